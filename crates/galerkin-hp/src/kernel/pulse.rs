//! Progress reports at a steady rate of work.

use std::ops::ControlFlow;

use time_grid::Cell;

use crate::GalerkinError;

/// Hears the share of the horizon that a pass has covered, and may stop it.
pub type Watch<'a> = dyn FnMut(f64) -> ControlFlow<()> + Send + 'a;

/// Calls a [`Watch`] every few milliseconds of stepping.
pub struct Pulse {
    period: usize,
    countdown: usize,
    t_end: f64,
}

impl Pulse {
    pub fn new(problem: &ph_model::Problem) -> Self {
        let system = problem.system();
        let period = (200_000 / (system.states() + system.a().nonzeros() + 100)).max(1);
        Self { period, countdown: 1, t_end: problem.t_end() }
    }

    pub fn tick(&mut self, cell: &Cell, watch: &mut Watch<'_>) -> Result<(), GalerkinError> {
        self.countdown -= 1;
        if self.countdown == 0 {
            self.countdown = self.period;
            if watch(cell.end() / self.t_end).is_break() {
                return Err(GalerkinError::Cancelled);
            }
        }
        Ok(())
    }
}
