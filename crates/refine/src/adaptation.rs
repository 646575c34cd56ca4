use std::ops::ControlFlow;

use goal_estimator::{Estimate, EstimateError, Estimator, Marched};
use time_grid::Grid;

use crate::{CycleRecord, Marking, Outcome, RefineError, StopReason, mark};

/// Errors above this may stay put simply because the solution is not resolved yet.
const RESOLVED: f64 = 1e-5;

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    cycle: usize,
    fraction: f64,
    cells: usize,
    estimated_error: Option<f64>,
}

impl Progress {
    /// A pass that is `fraction` done and follows the cycles in `history`.
    pub fn new(history: &[CycleRecord], cells: usize, fraction: f64) -> Self {
        let estimated_error = history.last().map(CycleRecord::estimated_error);
        Self { cycle: history.len() + 1, fraction, cells, estimated_error }
    }

    /// The present cycle, counted from 1.
    pub fn cycle(&self) -> usize {
        self.cycle
    }

    /// The share of the present pass that is done.
    pub fn fraction(&self) -> f64 {
        self.fraction
    }

    /// The cells of the newest complete grid.
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// The error of the cycle before.
    pub fn estimated_error(&self) -> Option<f64> {
        self.estimated_error
    }
}

/// The adaptive loop, with its tolerance and budgets.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Adaptation {
    /// The relative error to reach.
    pub tolerance: f64,
    /// How the next grid is chosen.
    pub marking: Marking,
    /// No grid is refined beyond this many cells.
    pub max_cells: usize,
    /// The most solves. With 1 the first grid is never refined.
    pub max_cycles: usize,
}

type Solved = (Grid, Estimate);

impl Adaptation {
    /// Predictive marking, with up to ten million cells and ten thousand cycles.
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, marking: Marking::default(), max_cells: 10_000_000, max_cycles: 10_000 }
    }

    /// Refines `grid` until the tolerance is met or a budget ends.
    pub fn run(&self, estimator: &mut dyn Estimator, grid: Grid) -> Result<Outcome, RefineError> {
        self.run_with(estimator, grid, &mut |_| ControlFlow::Continue(()))
    }

    /// [`run`](Self::run), reporting to `monitor`, which cancels by returning `Break`.
    pub fn run_with(
        &self,
        estimator: &mut dyn Estimator,
        grid: Grid,
        monitor: &mut (dyn FnMut(Progress) -> ControlFlow<()> + Send + '_),
    ) -> Result<Outcome, RefineError> {
        self.marking.validate()?;
        if !(self.tolerance > 0.0 && self.tolerance.is_finite()) {
            return Err(EstimateError::Tolerance(self.tolerance).into());
        }
        let mut history = Vec::new();
        let watch = &mut |done| monitor(Progress::new(&[], grid.len(), done));
        let estimate = estimator.estimate(&grid, watch)?;
        let (mut last, mut best): (Solved, Option<Solved>) = ((grid, estimate), None);
        let stop_reason = loop {
            let (cells, estimate) = (last.0.len(), &last.1);
            history.push(CycleRecord {
                cells,
                i_loc: estimate.i_loc(),
                estimated_error: estimate.error(),
            });
            if let Some(reason) = self.reason_to_stop(estimate, &history) {
                break reason;
            }
            let watch = &mut |done| monitor(Progress::new(&history, cells, done));
            let next = match self.next_cycle(estimator, &last, &history, watch) {
                Ok(ControlFlow::Continue(next)) => next,
                Ok(ControlFlow::Break(reason)) => break reason,
                Err(EstimateError::Memory { .. }) => break StopReason::MaxMemory,
                Err(error) if error.is_singular_step() => break StopReason::Rounding,
                Err(error) => return Err(error.into()),
            };
            // A low estimate from a grid that resolves nothing is luck, and not worth keeping.
            let before = std::mem::replace(&mut last, next);
            let kept =
                best.take().filter(|best| best.1.error() < before.1.error()).unwrap_or(before);
            best = Some(kept).filter(|kept| kept.1.error() < f64::min(0.5 * last.1.error(), 0.01));
        };
        let (grid, estimate) = best.filter(|_| !stop_reason.is_converged()).unwrap_or(last);
        Ok(Outcome { grid, estimate, history, stop_reason })
    }

    fn reason_to_stop(&self, estimate: &Estimate, history: &[CycleRecord]) -> Option<StopReason> {
        let at_floor =
            estimate.floor() > self.tolerance && estimate.error() <= 4.0 * estimate.floor();
        if estimate.error() <= self.tolerance {
            Some(StopReason::ToleranceMet)
        } else if history.len() >= self.max_cycles {
            Some(StopReason::MaxCycles)
        } else {
            (at_floor || self.has_stalled(history)).then_some(StopReason::Rounding)
        }
    }

    /// Whether the error has not fallen over several cycles that should each have lowered it much.
    fn has_stalled(&self, history: &[CycleRecord]) -> bool {
        let mut best = 0;
        for (k, cycle) in history.iter().enumerate() {
            if cycle.estimated_error < 0.7 * history[best].estimated_error {
                best = k;
            }
        }
        let (cycles, last) = (history.len() - 1 - best, &history[history.len() - 1]);
        let growth = last.cells as f64 / history[best].cells as f64;
        let resolved = history[best].estimated_error < RESOLVED;
        match self.marking {
            Marking::Predictive if resolved => (cycles >= 4 && growth > 32.0) || cycles >= 12,
            Marking::Predictive => cycles >= 24,
            _ => resolved && growth > 8.0,
        }
    }

    fn predict(&self, estimate: &Estimate, history: &[CycleRecord], room: usize) -> Vec<u8> {
        let target = estimate.aim() * self.tolerance.max(estimate.floor());
        let splits =
            mark::predictive(estimate.shares(), estimate.order(), target / estimate.error(), room);
        // In a layer that is not resolved yet, a high order promises far more than a bisection gives.
        // The few cells concerned are then bisected more often.
        let fell_short = |pair: &&[CycleRecord]| {
            let (before, after) = (pair[0].estimated_error, pair[1].estimated_error);
            after / before > (target / before).powf(0.4)
                && 4 * pair[1].cells < 5 * pair[0].cells + 160
        };
        let extra = history.windows(2).rev().take(2).take_while(fell_short).count() as u8;
        let deeper: Vec<u8> =
            splits.iter().map(|&k| if k > 0 { k.max(2 * extra) } else { 0 }).collect();
        let added: usize = deeper.iter().map(|&k| (1 << k) - 1).sum();
        if estimate.order() > 1 && added <= room.min(splits.len() + 160) { deeper } else { splits }
    }

    fn next_cycle(
        &self,
        estimator: &mut dyn Estimator,
        (grid, estimate): &Solved,
        history: &[CycleRecord],
        watch: &mut (dyn FnMut(f64) -> ControlFlow<()> + Send + '_),
    ) -> Result<ControlFlow<StopReason, Solved>, EstimateError> {
        let room = self.max_cells.saturating_sub(grid.len());
        // The last few cells of a budget are not worth a cycle.
        if room <= grid.len() / 64 {
            return Ok(ControlFlow::Break(StopReason::MaxCells));
        }
        let splits = match self.marking {
            Marking::Uniform if room < grid.len() => {
                return Ok(ControlFlow::Break(StopReason::MaxCells));
            }
            Marking::Uniform => mark::uniform(grid.len()),
            Marking::Doerfler { theta } => mark::doerfler(estimate.indicators(), theta, room),
            Marking::Predictive => match estimator.march(grid, self.max_cells, watch)? {
                Marched::Done(grid, estimate) => {
                    return Ok(ControlFlow::Continue((grid, *estimate)));
                }
                Marched::OutOfCells => return Ok(ControlFlow::Break(StopReason::MaxCells)),
                Marched::Stalled => return Ok(ControlFlow::Break(StopReason::Rounding)),
                _ => self.predict(estimate, history, room),
            },
        };
        let mut finer = grid.bisect(&splits);
        // Indicators can all vanish while the error does not.
        if splits.iter().all(|&count| count == 0) && room >= grid.len() {
            finer = grid.bisect(&mark::uniform(grid.len()));
        }
        if finer.len() == grid.len() {
            let marked = splits.iter().any(|&count| count > 0);
            return Ok(ControlFlow::Break(if marked {
                StopReason::Rounding
            } else {
                StopReason::MaxCells
            }));
        }
        let estimate = estimator.estimate(&finer, watch)?;
        Ok(ControlFlow::Continue((finer, estimate)))
    }
}
