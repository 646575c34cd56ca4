//! Errors at all times, from the difference of two schemes.
//!
//! The first pass is on a coarse grid and finds the scales. The next chooses its steps so that
//! each cell's own error is small. If the cells' errors add up to too much, later passes tighten.

mod controller;
mod gauge;
mod pass;

use galerkin_hp::kernel::Watch;
use galerkin_hp::{Discretization, Recording, Scheme};
use gauge::Sizes;
pub(crate) use gauge::{cell_peaks, output_scales};
pub(crate) use pass::can_oscillate;
use pass::{Channels, Findings, Pass, worse_of_pair};
use time_grid::Grid;

use crate::estimate::{relative, sum_of_squares};
use crate::{Estimate, EstimateError, Goal, Marched};

/// The share of the tolerance that a pass aims for.
const AIM: f64 = 0.5;

/// No local tolerance is lower, because no step is more accurate.
const LEAST_LOCAL_TOLERANCE: f64 = 4e-15;

/// A pass aims for at most this many times the cells of the one before. One that takes four times
/// more again is chasing noise.
const GREATEST_GROWTH: f64 = 32.0;

/// Passes on given grids take the samples if they have more cells than this.
const RECORDED_CELLS: usize = 1000;

/// What the passes so far have learnt.
#[derive(Debug)]
pub(crate) struct Pointwise {
    scheme: Scheme,
    channels: Channels,
    with_energy: bool,
    tolerance: f64,
    sizes: Sizes,
    /// The grid that passes refine, and the last pass's error and largest local error.
    coarse: Option<Grid>,
    last: (f64, f64),
    /// Into how many parts the last fixed grid's cells are best divided before any bisection.
    parts: u8,
    /// The local tolerance of the last controlled pass.
    local_tolerance: Option<f64>,
    out_of_cells: bool,
    /// How many passes in a row ended with an error that rounding explains, and no better.
    noisy_passes: usize,
}

impl Pointwise {
    pub fn new(scheme: Scheme, goal: &Goal, tolerance: f64) -> Self {
        Self {
            scheme,
            channels: Channels {
                outputs: matches!(goal, Goal::Trajectory | Goal::Output),
                state: !matches!(goal, Goal::Output),
            },
            with_energy: matches!(goal, Goal::Trajectory),
            tolerance,
            sizes: Sizes::default(),
            coarse: None,
            parts: 1,
            last: (f64::INFINITY, f64::INFINITY),
            local_tolerance: None,
            out_of_cells: false,
            noisy_passes: 0,
        }
    }

    pub fn estimate(
        &mut self,
        discretization: &mut Discretization,
        grid: &Grid,
        recording: &Recording,
        watch: &mut Watch<'_>,
    ) -> Result<Estimate, EstimateError> {
        // On a coarse grid the samples would cost as much as the solve, and are seldom the last.
        let (nothing, records) = (Recording::default(), grid.len() > RECORDED_CELLS);
        let recording = if records { recording } else { &nothing };
        let pass = Pass::new(discretization, self.scheme, self.channels, &self.sizes, recording)?;
        let estimate = self.conclude(pass.on_grid(grid, watch)?)?;
        (self.coarse, self.local_tolerance) = (None, None);
        self.parts = best_division(
            &estimate.indicators,
            estimate.order + 1,
            self.first_local_tolerance(discretization),
        );
        Ok(if records { estimate } else { Estimate { simulation: None, ..estimate } })
    }

    /// Lets the next pass start from the first local tolerance again.
    pub fn repeat_last_pass(&mut self) {
        self.local_tolerance = None;
        self.noisy_passes = 0;
    }

    pub fn march(
        &mut self,
        discretization: &mut Discretization,
        (last, max_cells): (&Grid, usize),
        recording: &Recording,
        watch: &mut Watch<'_>,
    ) -> Result<Marched, EstimateError> {
        let cells = last.len() as f64;
        let growth = GREATEST_GROWTH.min(0.6 * max_cells as f64 / cells);
        let no_room = self.local_tolerance.is_some() && growth < 1.2;
        if no_room && self.out_of_reach(cells / max_cells as f64)? {
            return Ok(Marched::OutOfCells);
        }
        if self.out_of_cells || no_room {
            return Ok(Marched::Declined);
        }
        let (local_tolerance, budget) = match self.local_tolerance {
            None => (self.first_local_tolerance(discretization), max_cells),
            Some(before) if before <= LEAST_LOCAL_TOLERANCE || self.noisy_passes > 1 => {
                return Ok(Marched::Stalled);
            }
            Some(before) if self.noisy_passes == 1 => {
                discretization.set_corrects_rounding(true);
                (0.125 * before, max_cells.min(4 * last.len() + 1000))
            }
            Some(before) => {
                let budget = (4.0 * GREATEST_GROWTH * cells) as usize + 1000;
                (before.min(self.last.1) * self.tightening(growth)?, budget.min(max_cells))
            }
        };
        let local_tolerance = local_tolerance.max(LEAST_LOCAL_TOLERANCE);
        // Other step sizes need other factors, so they are taken only where those are cheap.
        let parts = if discretization.pencil().factor_to_solve() < 4.0 { self.parts } else { 1 };
        let divided = || last.divide(parts).filter(|grid| 2 * grid.len() < max_cells);
        let coarse = self.coarse.get_or_insert_with(|| divided().unwrap_or_else(|| last.clone()));
        let pass = Pass::new(discretization, self.scheme, self.channels, &self.sizes, recording)?;
        let tolerances = (local_tolerance, self.tolerance.max(LEAST_LOCAL_TOLERANCE));
        let Some((grid, findings)) = pass.controlled(coarse, tolerances, budget, watch)? else {
            self.out_of_cells = true;
            return Ok(if budget < max_cells { Marched::Stalled } else { Marched::Declined });
        };
        self.local_tolerance = Some(local_tolerance);
        Ok(Marched::Done(grid, Box::new(self.conclude(findings)?)))
    }

    /// The first controlled pass takes the cells' errors not to add up. An algebraic variable's
    /// error at the end of a cell is carried into the next one, and needs room.
    fn first_local_tolerance(&self, discretization: &Discretization) -> f64 {
        self.tolerance * if discretization.has_singular_e() { 0.3 } else { 0.65 }
    }

    /// Whether the last pass, which used this share of the cells allowed, shows that all would not do.
    fn out_of_reach(&self, used: f64) -> Result<bool, EstimateError> {
        let order = worse_of_pair(self.scheme)?.nodal_order() as i32;
        Ok(self.last.0 * used.powi(order) > 1.5 * self.tolerance)
    }

    /// The factor on the local tolerance that should meet the goal, within `growth` times the cells.
    fn tightening(&self, growth: f64) -> Result<f64, EstimateError> {
        let worse = worse_of_pair(self.scheme)?;
        let local_order = (worse.dense_degree() + 1) as f64;
        let exponent = f64::max(1.0, local_order / worse.nodal_order() as f64);
        let wanted = (AIM * self.tolerance / self.last.0).min(AIM).powf(exponent);
        Ok(wanted.max(growth.powf(-local_order)))
    }

    fn conclude(&mut self, findings: Findings) -> Result<Estimate, EstimateError> {
        let Findings { mut error, indicators, sizes, noise, simulation } = findings;
        if self.with_energy {
            let ledger = simulation.ledger();
            error = error.max(relative(ledger.defect(), ledger.reference()));
        }
        let so_far = if error < 0.5 * self.last.0 { 0 } else { self.noisy_passes };
        self.noisy_passes = if error < 8.0 * noise { so_far + 1 } else { 0 };
        self.last = (error, indicators.iter().copied().fold(0.0, f64::max));
        self.sizes = sizes;
        let order = worse_of_pair(self.scheme)?.dense_degree();
        let i_loc = sum_of_squares(simulation.energy_defects());
        Ok(Estimate {
            i_loc,
            simulation: Some(simulation),
            ..Estimate::new(error, indicators, order)
        })
    }
}

/// Bisection alone can take twice the cells needed. This is the odd number of parts, from which to
/// bisect, that the cells' `errors` predict to take the fewest.
fn best_division(errors: &[f64], order: usize, local_tolerance: f64) -> u8 {
    // Long cells fall short of their order, so the prediction is padded.
    let needed = |error: &f64| 1.15 * (error / local_tolerance).powf(1.0 / order as f64);
    let needed: Vec<f64> = errors.iter().map(needed).collect();
    let cells = |parts: u8| {
        let bisected =
            |needed: &f64| ((needed / f64::from(parts)).ceil().min(1e6) as u64).next_power_of_two();
        // Plain bisection wins close calls.
        needed.iter().map(bisected).sum::<u64>()
            * u64::from(parts)
            * if parts == 1 { 9 } else { 10 }
    };
    [1, 3, 5].into_iter().min_by_key(|&parts| cells(parts)).unwrap_or(1)
}

/// Refines `grid` until no cell changes the state by more than `local_tolerance` times `norm`.
///
/// Marking cannot do this quickly: the first cell that is too long for an oscillation wipes it
/// out, and so hides that the cells after it are too long as well.
pub(crate) fn resolve_state(
    discretization: &mut Discretization,
    scheme: Scheme,
    (grid, max_cells): (&Grid, usize),
    (local_tolerance, norm): (f64, f64),
    watch: &mut Watch<'_>,
) -> Result<Option<Grid>, EstimateError> {
    let (channels, nothing) = (Channels { outputs: false, state: true }, Recording::default());
    let pass = Pass::new(discretization, scheme, channels, &Sizes::of_state(norm), &nothing)?;
    let resolved = pass.controlled(grid, (local_tolerance, local_tolerance), max_cells, watch)?;
    Ok(resolved.map(|(grid, _)| grid))
}
