//! One pass of a pair through the horizon, on a given grid or choosing its own.

use galerkin_hp::kernel::{Pulse, Recorder, Watch};
use galerkin_hp::{Discretization, GalerkinError, Recording, Scheme, Simulation};
use ph_model::System;
use time_grid::{Cell, Grid};

use super::controller::Controller;
use super::gauge::{Gauge, Loss, Sizes};
use crate::estimate::relative;
use crate::pair::Pair;

/// From this degree up, dG is checked by the degree below: that is cheaper, and errs on the safe
/// side by about a factor of ten, which costs such a scheme few cells.
const CHECKED_FROM_BELOW: usize = 5;

/// What a pass gauges.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Channels {
    pub outputs: bool,
    pub state: bool,
}

/// What a pass found.
#[derive(Debug)]
pub(crate) struct Findings {
    pub error: f64,
    /// Each cell's own relative error.
    pub indicators: Vec<f64>,
    pub sizes: Sizes,
    /// The largest local error that was put down to rounding.
    pub noise: f64,
    pub simulation: Simulation,
}

pub(crate) struct Pass<'a> {
    discretization: &'a mut Discretization,
    system: System,
    pair: Pair,
    gauge: Gauge,
    recorder: Recorder<'a>,
    pulse: Pulse,

    oscillates: bool,
    last_step: f64,
    worst: Vec<(usize, f64)>,
}

/// The companion of `scheme`.
pub(crate) fn companion(scheme: Scheme) -> Result<Scheme, GalerkinError> {
    if !scheme.is_continuous() && scheme.degree() >= CHECKED_FROM_BELOW {
        return Scheme::dg(scheme.degree() - 1);
    }
    Pair::better_than(scheme)
}

/// The scheme of the pair whose error the difference shows.
pub(crate) fn worse_of_pair(scheme: Scheme) -> Result<Scheme, GalerkinError> {
    let other = companion(scheme)?;
    Ok(if other.dense_degree() < scheme.dense_degree() { other } else { scheme })
}

/// Symmetric `E` and `A` with `E ≥ 0` have real eigenvalues.
pub(crate) fn can_oscillate(discretization: &Discretization) -> bool {
    !(discretization.pencil().is_symmetric() && discretization.problem().system().q().is_identity())
}

impl<'a> Pass<'a> {
    pub fn new(
        discretization: &'a mut Discretization,
        scheme: Scheme,
        channels: Channels,
        expected: &Sizes,
        recording: &'a Recording,
    ) -> Result<Self, GalerkinError> {
        let system = discretization.problem().system().clone();
        let pair = Pair::new(discretization, scheme, companion(scheme)?)?;
        let outputs = if channels.outputs { system.outputs() } else { 0 };
        let state = channels.state || outputs == 0;
        Ok(Self {
            gauge: Gauge::new(discretization, &pair, outputs, state, expected),
            recorder: Recorder::new(discretization, recording)?,
            pulse: Pulse::new(discretization.problem()),
            oscillates: can_oscillate(discretization),
            discretization,
            system,
            pair,
            last_step: 0.0,
            worst: Vec::new(),
        })
    }

    fn cross(&mut self, cell: &Cell) -> Result<(), GalerkinError> {
        let supplied = self.pair.cross(self.discretization, cell)?;
        self.recorder.book_impulses(&supplied);
        Ok(())
    }

    fn attempt(&mut self, cell: &Cell, watch: &mut Watch<'_>) -> Result<(), GalerkinError> {
        self.pair.attempt(self.discretization, cell)?;
        let with_norm = self.worst.len().is_multiple_of(8) || cell.follows_breakpoint();
        self.gauge.read(&self.system, &self.pair, with_norm);
        self.pulse.tick(cell, watch)
    }

    /// The kind of loss that `cell` may cause. What is too fast for it was too fast for an equal
    /// cell before it, and is already gone.
    fn loss(&self, cell: &Cell) -> Option<Loss> {
        match (cell.follows_breakpoint(), self.oscillates) {
            (true, true) => Some(Loss::AddsInPhase),
            (true, false) => Some(Loss::Fades),
            (false, true) if cell.step() > self.last_step => Some(Loss::AddsAsEnergy),
            _ => None,
        }
    }

    fn accept(&mut self, cell: &Cell) -> Result<(), GalerkinError> {
        self.worst.push(self.gauge.accept(self.loss(cell).unwrap_or(Loss::Fades)));
        self.recorder.record(cell, &self.pair.primary, &self.pair.input)?;
        self.pair.commit();
        self.last_step = cell.step();
        Ok(())
    }

    fn finish(mut self, noise: f64) -> Result<Findings, GalerkinError> {
        self.gauge.note_energy(self.recorder.ledger.reference());
        let t_end = self.discretization.problem().t_end();
        let simulation = self.recorder.finish(&self.pair.primary, t_end)?;
        let scales = self.gauge.final_scales();
        let indicators = self.worst.iter().map(|&(j, error)| relative(error, scales[j])).collect();
        Ok(Findings {
            error: self.gauge.error(),
            indicators,
            sizes: self.gauge.sizes,
            noise,
            simulation,
        })
    }

    pub fn on_grid(
        mut self,
        grid: &Grid,
        watch: &mut Watch<'_>,
    ) -> Result<Findings, GalerkinError> {
        for cell in grid.cells() {
            self.cross(&cell)?;
            self.attempt(&cell, watch)?;
            if self.loss(&cell).is_some() {
                self.gauge.read_wiped_out(&self.system, &mut self.pair);
            }
            self.accept(&cell)?;
        }
        self.finish(0.0)
    }

    /// Refines `coarse` on the way, so that each cell's own error is at most `local_tolerance`.
    /// `None` if that takes more than `max_cells`.
    pub fn controlled(
        mut self,
        coarse: &Grid,
        (local_tolerance, tolerance): (f64, f64),
        max_cells: usize,
        watch: &mut Watch<'_>,
    ) -> Result<Option<(Grid, Findings)>, GalerkinError> {
        let scheme = self.pair.primary.scheme();
        let order = self.pair.ranked().1.scheme().dense_degree() + 1;
        let factor_cost = 0.5 * self.discretization.pencil().factor_to_solve();
        let mut controller =
            Controller::new(order, factor_cost, self.discretization.shortest_step());
        // Losses are summed over the pass, so each may have only its share of the tolerance.
        let breakpoints = coarse.cells().filter(Cell::follows_breakpoint).count() as f64;
        let (mut walk, mut crossed) = (coarse.walk(), false);
        while let Some(cell) =
            controller.propose(&walk, |step| self.discretization.has_factors(scheme, step))
        {
            if walk.accepted() >= max_cells {
                return Ok(None);
            }
            if !std::mem::replace(&mut crossed, true) {
                self.cross(&cell)?;
            }
            self.attempt(&cell, watch)?;
            let mut ratio = self.gauge.local_error(tolerance) / local_tolerance;
            if ratio <= controller.threshold()
                && let Some(loss) = self.loss(&cell)
            {
                self.gauge.read_wiped_out(&self.system, &mut self.pair);
                let weight = match loss {
                    Loss::Fades => 1.0,
                    Loss::AddsInPhase => 6.0 * breakpoints,
                    Loss::AddsAsEnergy => 16.0,
                };
                ratio = ratio.max(weight * self.gauge.local_loss(tolerance) / local_tolerance);
            }
            let can_split = || walk.propose(0.5 * cell.step()) != Some(cell);
            if controller.judge(&cell, ratio, can_split) {
                self.accept(&cell)?;
                walk.accept(&cell);
                crossed = false;
            }
        }
        Ok(Some((walk.finish(), self.finish(controller.greatest_noise() * local_tolerance)?)))
    }
}
