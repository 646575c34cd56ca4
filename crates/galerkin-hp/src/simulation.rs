use std::ops::ControlFlow;

use ph_model::InputRule;
use time_grid::{Cell, Grid};

use crate::kernel::{March, Moments, Pulse, Recorder, Watch};
use crate::{Discretization, GalerkinError, Ledger, Recording, Samples, Scheme};

/// What one pass through the horizon leaves.
#[derive(Clone, Debug)]
pub struct Simulation {
    samples: Samples,
    ledger: Ledger,
    energy_defects: Vec<f64>,
}

impl Simulation {
    pub(crate) fn new(samples: Samples, ledger: Ledger, energy_defects: Vec<f64>) -> Self {
        Self { samples, ledger, energy_defects }
    }

    /// The solution at the recorded times.
    pub fn samples(&self) -> &Samples {
        &self.samples
    }

    /// The energy balance.
    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    /// `G_i` for each cell: the change in stored energy, plus dissipated, less supplied.
    pub fn energy_defects(&self) -> &[f64] {
        &self.energy_defects
    }

    /// The samples, the ledger and the defects.
    pub fn into_parts(self) -> (Samples, Ledger, Vec<f64>) {
        (self.samples, self.ledger, self.energy_defects)
    }
}

impl Discretization {
    /// Solves on `grid`, which should hold the input's breakpoints. Only one cell's polynomial is
    /// in memory at a time.
    pub fn simulate(
        &mut self,
        scheme: Scheme,
        grid: &Grid,
        recording: &Recording,
    ) -> Result<Simulation, GalerkinError> {
        self.simulate_with(scheme, grid, recording, &mut |_| ControlFlow::Continue(()))
    }

    /// [`simulate`](Self::simulate), telling `watch` the share of the horizon that is done.
    /// It cancels by returning `Break`.
    pub fn simulate_with(
        &mut self,
        scheme: Scheme,
        grid: &Grid,
        recording: &Recording,
        watch: &mut (dyn FnMut(f64) -> ControlFlow<()> + Send + '_),
    ) -> Result<Simulation, GalerkinError> {
        let mut recorder = Recorder::new(self, recording)?;
        let march = self.each_cell(scheme, grid, watch, |cell, march, input, supplied| {
            recorder.book_impulses(supplied);
            recorder.record(cell, march, input)
        })?;
        recorder.finish(&march, grid.t_end())
    }

    /// Solves cell by cell. `visit` also gets the energy that impulses supplied at the cell's start.
    pub(crate) fn each_cell(
        &mut self,
        scheme: Scheme,
        grid: &Grid,
        watch: &mut Watch<'_>,
        mut visit: impl FnMut(&Cell, &March, &Moments, &[f64]) -> Result<(), GalerkinError>,
    ) -> Result<March, GalerkinError> {
        self.check_grid(grid)?;
        let problem = self.problem().clone();
        let (mut march, mut pulse) = (self.march(scheme)?, Pulse::new(&problem));
        let mut input = Moments::new(scheme, problem.system().ports());
        for cell in grid.cells() {
            let supplied = self.cross(&cell, &mut [&mut march])?;
            self.prepare(&cell, &mut [&mut march])?;
            self.sample_input(scheme, &cell, &mut input)?;
            march.attempt(problem.system(), &cell, &input.ports);
            visit(&cell, &march, &input, &supplied)?;
            march.commit();
            pulse.tick(&cell, watch)?;
        }
        Ok(march)
    }

    /// Whether `scheme` takes the input at right endpoints.
    #[doc(hidden)]
    pub fn holds_input(&self, scheme: Scheme) -> bool {
        scheme.degree() == 0 && self.input_rule() == InputRule::RightEndpoint
    }

    /// The input on `cell` as `scheme` sees it.
    #[doc(hidden)]
    pub fn sample_input(
        &self,
        scheme: Scheme,
        cell: &Cell,
        moments: &mut Moments,
    ) -> Result<(), GalerkinError> {
        Ok(match self.holds_input(scheme) {
            true => moments.sample_right_endpoint(self.problem().input(), cell),
            false => moments.sample(self.problem().input(), cell),
        }?)
    }
}
