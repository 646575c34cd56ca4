//! Errors at all times: the goals `trajectory`, `output` and `state`.
//!
//! The first pass is on a coarse grid and finds the scales. The next chooses its steps so that the
//! bound meets the tolerance. A scheme of low order would pay dearly for the bound's slack, so its
//! error is its distance from a witness plus the witness's bound, and later passes tighten.

mod allowance;
mod difference;
mod findings;
mod gauge;
mod ledger_misfit;
mod lookahead;
mod overshoot;
mod pass;
mod patience;
mod schedule;
mod tally;
mod transition;

use std::sync::Arc;

use allowance::Allowance;
use findings::{Errors, Findings};
use galerkin_hp::stepping::{CellInput, Watch};
use galerkin_hp::{Discretization, GalerkinError, Recording, Scheme};
use ledger_misfit::LedgerMisfit;
use overshoot::Trail;
use pass::{Controlled, Pass};
use patience::Patience;
use schedule::{Cycle, Guarded, Next, Schedule, Target};
use time_grid::Grid;

use crate::amplification::Amplification;
use crate::arithmetic::sum_of_squares;
use crate::bound::{Channels, DualNorm, Enclosure};
use crate::control::best_division;
use crate::estimate::Unproven;
use crate::pair::witness_of;
use crate::rounding::{Escalation, Remedy, shadow};
use crate::sizes::Sizes;
use crate::{Estimate, EstimateError, Goal, Marched};

/// From this degree up, dG is bounded by itself. A bound that is a hundred times too large then
/// costs half as many cells again, which is less than a witness does.
const BOUNDED_BY_ITSELF: usize = 5;

/// Passes on given grids take the samples if they have more cells than this. On a coarser grid the
/// samples would cost as much as the solve, and are seldom the last.
const RECORDED_CELLS: usize = 1000;

/// Other step sizes need other factors, so the first grid is divided by an odd number only where a
/// factorization costs fewer solves than this.
const CHEAP_FACTORS: f64 = 4.0;

/// An output that the state could make this many times larger than it is costs at least half as
/// many cells again, which repays the search for a smoother gain.
const LARGE_GAIN: f64 = 1e3;

/// Whether a scheme is too low to be bounded by itself.
pub(crate) fn needs_witness(scheme: Scheme) -> bool {
    scheme.is_continuous() || scheme.degree() < BOUNDED_BY_ITSELF
}

/// What a pass solves and gauges.
#[derive(Debug)]
struct Task {
    scheme: Scheme,
    with_witness: bool,
    channels: Arc<Channels>,
    with_state: bool,
    with_ledger: bool,
    /// These two are handed from pass to pass.
    ledger_misfit: LedgerMisfit,
    enclosure: Enclosure,
}

/// The powers of the step that a cell's errors go with.
#[derive(Clone, Copy, Debug)]
struct Orders {
    own: usize,
    carried: usize,
    fresh: usize,
    /// That of the reported scheme's errors once they have added up.
    at_nodes: usize,
}

impl Orders {
    fn new(reported: Scheme, bounded: Scheme) -> Self {
        Self {
            own: bounded.dense_degree() + 1,
            carried: bounded.nodal_order() + 1,
            fresh: reported.dense_degree() + 1,
            at_nodes: reported.nodal_order(),
        }
    }
}

impl Task {
    fn bounded_scheme(&self) -> Result<Scheme, GalerkinError> {
        if self.with_witness { witness_of(self.scheme) } else { Ok(self.scheme) }
    }
}

/// What the passes so far have learnt.
#[derive(Debug)]
pub(crate) struct Pointwise {
    task: Task,
    tolerance: f64,
    sizes: Sizes,
    /// Whether the witness stands in for the part of the bound that is lost in noise.
    ignores_noise: bool,
    patience: Patience,
    /// The grid that controlled passes refine, and into how many parts its cells are best divided.
    coarse: Option<Grid>,
    parts: u8,
    schedule: Schedule,
    out_of_cells: bool,
}

impl Pointwise {
    pub fn new(
        discretization: &Discretization,
        scheme: Scheme,
        goal: &Goal,
        tolerance: f64,
        awaits_proof: bool,
        amplification: &Arc<Amplification>,
    ) -> Result<Self, GalerkinError> {
        let (split, t_end) = (discretization.split(), discretization.problem().t_end());
        let channels = match *goal == Goal::State || split.outputs() == 0 {
            true => Channels::state_alone(split),
            false => Channels::new(split.c().clone(), split, &mut DualNorm::new(split)?, t_end),
        };
        let channels = channels.with_amplification(amplification);
        let with_ledger = *goal == Goal::Trajectory && split.problem().system().has_energy();
        Ok(Self {
            sizes: Sizes::zero(channels.state()),
            patience: Patience::new(awaits_proof && channels.are_bounded()),
            task: Task {
                scheme,
                with_witness: needs_witness(scheme) || !channels.are_bounded(),
                channels: Arc::new(channels),
                with_state: *goal != Goal::Output,
                with_ledger,
                ledger_misfit: if with_ledger {
                    LedgerMisfit::new(split)
                } else {
                    LedgerMisfit::default()
                },
                enclosure: Enclosure::Complete,
            },
            tolerance,
            ignores_noise: false,
            coarse: None,
            parts: 1,
            schedule: Schedule::default(),
            out_of_cells: false,
        })
    }

    pub fn estimate(
        &mut self,
        discretization: &mut Discretization,
        grid: &Grid,
        recording: &Recording,
        watch: &mut Watch<'_>,
    ) -> Result<Estimate, EstimateError> {
        let (nothing, records) = (Recording::default(), grid.len() > RECORDED_CELLS);
        let recording = if records { recording } else { &nothing };
        self.schedule.restart();
        let findings = self.pass_on(discretization, grid, recording, watch)?;
        let mut estimate = self.conclude(discretization, grid, findings, recording, watch)?;
        let allowed = self.first_allowance(grid).fresh;
        self.parts = best_division(&estimate.indicators, estimate.order + 1, allowed);
        self.coarse = None;
        estimate.simulation.take_if(|_| !records);
        Ok(estimate)
    }

    pub fn march(
        &mut self,
        discretization: &mut Discretization,
        last: &Grid,
        max_cells: usize,
        recording: &Recording,
        watch: &mut Watch<'_>,
    ) -> Result<Marched, EstimateError> {
        if self.out_of_cells {
            return Ok(Marched::Declined);
        }
        self.patience.max_cells = max_cells;
        if self.coarse.is_none() && !self.task.channels.is_smoothed() && self.has_large_gain() {
            self.task.channels = Arc::new(self.task.channels.smoothed(discretization)?);
        }
        let parts = if discretization.factor_to_solve() < CHEAP_FACTORS { self.parts } else { 1 };
        let divided = || last.divide(parts).filter(|grid| 2 * grid.len() < max_cells);
        let coarse = self.coarse.take().or_else(divided).unwrap_or_else(|| last.clone());
        let orders = Orders::new(self.task.scheme, self.task.bounded_scheme()?);
        let target = Target { tolerance: self.tolerance, orders, max_cells };
        let first = self.first_allowance(&coarse);
        let coarse = self.coarse.insert(coarse);
        let next = match self.patience.take_wait() && 2 * last.len() <= max_cells {
            true => Next::BisectAll(1),
            false => self.schedule.next(first, target),
        };
        let guarded = match next {
            Next::Control(allowance) => {
                let Self { task, sizes, schedule, .. } = self;
                let mut pass = |allowance, max_cells, trail: &mut Trail<'_>| {
                    Pass::new(discretization, task, sizes, allowance, recording)?
                        .controlled(coarse, max_cells, trail, watch)
                };
                // A high degree takes about the same cells whatever its allowance.
                match needs_witness(task.scheme) {
                    true => schedule.guard_overshoot(allowance, last, target, pass)?,
                    false => Guarded::Passed(pass(allowance, max_cells, &mut Trail::default())?),
                }
            }
            Next::BisectAll(times) => Guarded::BisectAll(times),
            Next::Mark => {
                self.out_of_cells = true;
                return Ok(Marched::Declined);
            }
            Next::Stalled => return Ok(Marched::Stalled),
        };
        let (grid, findings) = match guarded {
            Guarded::Passed(Controlled::Done(grid, findings)) => (grid, *findings),
            Guarded::Passed(_) if max_cells > Marched::SMALL_BUDGET => {
                return Ok(Marched::OutOfCells);
            }
            Guarded::Passed(_) => {
                self.out_of_cells = true;
                return Ok(Marched::Declined);
            }
            Guarded::BisectAll(times) => {
                let grid = last.bisect(&vec![times; last.len()]);
                let findings = self.pass_on(discretization, &grid, recording, watch)?;
                (grid, findings)
            }
        };
        let estimate = self.conclude(discretization, &grid, findings, recording, watch)?;
        Ok(Marched::Done(grid, Box::new(estimate)))
    }

    fn has_large_gain(&self) -> bool {
        let mut gains = self.sizes.output_scales().enumerate();
        gains.any(|(j, scale)| {
            self.task.channels.gain(j).of_norm * self.sizes.state_peak() > LARGE_GAIN * scale
        })
    }

    fn first_allowance(&self, coarse: &Grid) -> Allowance {
        Allowance::new(self.tolerance, self.task.with_witness, coarse.len())
    }

    fn pass_on(
        &self,
        discretization: &mut Discretization,
        grid: &Grid,
        recording: &Recording,
        watch: &mut Watch<'_>,
    ) -> Result<Findings, GalerkinError> {
        let allowance = self.first_allowance(grid);
        Pass::new(discretization, &self.task, &self.sizes, allowance, recording)?
            .on_grid(grid, watch)
    }

    fn errors(&self, findings: &Findings) -> Errors {
        let errors = findings.errors(&self.task, &findings.above_noise);
        match self.ignores_noise {
            true => Errors { bound: errors.above_noise, ..errors },
            false => Errors { bound: findings.errors(&self.task, &findings.bound).bound, ..errors },
        }
    }

    /// Turns a pass into an estimate. If the grid is fine enough but for rounding, this measures
    /// the rounding, and solves again with whatever lowers it.
    fn conclude(
        &mut self,
        discretization: &mut Discretization,
        grid: &Grid,
        mut findings: Findings,
        recording: &Recording,
        watch: &mut Watch<'_>,
    ) -> Result<Estimate, EstimateError> {
        let (mut measured, mut puts_noise_off) = (false, false);
        let rounding = loop {
            self.sizes = findings.sizes.clone();
            self.task.ledger_misfit = findings.ledger_misfit.renewed();
            self.task.enclosure = findings.enclosure.renewed();
            let Errors { bound, above_noise, rounding } = self.errors(&findings);
            let escalation = Escalation {
                tolerance: self.tolerance,
                error: above_noise,
                noise: bound - above_noise,
                rounding,
                measured,
                loses_digits: findings.loses_digits,
                corrected: discretization.corrects_rounding(),
                stagnates: self.schedule.stagnates(above_noise),
            };
            let noise = escalation.noise / self.tolerance;
            match escalation.remedy() {
                Remedy::Refine => {
                    puts_noise_off = escalation.puts_noise_off(grid.len());
                    break 0.0;
                }
                Remedy::None => break rounding,
                Remedy::Measure => {
                    let (scheme, channels) = (self.task.bounded_scheme()?, &self.task.channels);
                    let input = CellInput::new(discretization, self.task.scheme).without_hold();
                    findings.solve_rounding =
                        shadow(discretization, scheme, input, channels, grid, |_| Ok(()), watch)?;
                    if discretization.corrects_rounding() {
                        findings.note_rounding(channels);
                    }
                    measured = true;
                    continue;
                }
                Remedy::Correct => discretization.set_corrects_rounding(true),
                Remedy::IgnoreNoise if self.patience.waits(noise, grid.len()) => break rounding,
                Remedy::IgnoreNoise => (self.task.with_witness, self.ignores_noise) = (true, true),
            }
            self.schedule.restart();
            (findings, measured) = (self.pass_on(discretization, grid, recording, watch)?, false);
        };
        let rounding = rounding + findings.sizes.underflow();
        let Errors { bound, above_noise, .. } = self.errors(&findings);
        let error = if puts_noise_off { above_noise } else { bound } + rounding;
        let largest_indicator = findings.indicators.iter().copied().fold(0.0, f64::max);
        self.schedule.record(Cycle {
            cells: grid.len(),
            error,
            above_noise,
            largest_indicator,
            fresh_state: findings.fresh_state,
            time_in_motion: findings.time_in_motion,
        });
        let unproven =
            self.obstacle(&findings, error).or(puts_noise_off.then_some(Unproven::FaintOutput));
        let Findings { indicators, simulation, .. } = findings;
        let scheme = self.task.scheme;
        let mut estimate = Estimate::new(error, indicators, scheme.dense_degree());
        estimate.overall_order = scheme.nodal_order().min(scheme.dense_degree() + 1);
        Ok(estimate
            .with_floor(rounding)
            .with_i_loc(sum_of_squares(simulation.energy_defects()))
            .with_simulation(simulation)
            .proven_unless(unproven))
    }

    fn obstacle(&self, findings: &Findings, error: f64) -> Option<Unproven> {
        let (sizes, (state, outputs)) = (&findings.sizes, findings.bound.split_last()?);
        let no_scale = (sizes.outputs_vanish() && outputs.iter().any(|&bound| bound > 0.0))
            || (sizes.state_vanishes() && self.task.with_state && *state > 0.0);
        let obstacles = [
            (!self.task.channels.are_bounded(), Unproven::HiddenDynamics),
            (findings.enclosure != Enclosure::Complete, Unproven::Formula),
            (self.ignores_noise, Unproven::FaintOutput),
            (no_scale, Unproven::Vanishing),
            (error >= 1.0, Unproven::Unresolved),
        ];
        obstacles.into_iter().find_map(|(holds, obstacle)| holds.then_some(obstacle))
    }
}

/// How closely [`resolve_state`] follows the state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Resolution {
    pub scheme: Scheme,
    /// The error allowed, relative to `norm` or to the state's peak if that is larger.
    pub tolerance: f64,
    pub norm: f64,
}

/// Refines `grid` until the state is within the resolution. `None` if that takes too many cells.
///
/// Marking cannot do this quickly: the first cell that is too long for an oscillation wipes it
/// out, and so hides that the cells after it are too long as well.
pub(crate) fn resolve_state(
    discretization: &mut Discretization,
    resolution: Resolution,
    amplification: &Arc<Amplification>,
    grid: &Grid,
    max_cells: usize,
    watch: &mut Watch<'_>,
) -> Result<Option<Grid>, EstimateError> {
    let task = Task {
        scheme: resolution.scheme,
        with_witness: false,
        channels: Arc::new(
            Channels::state_alone(discretization.split()).with_amplification(amplification),
        ),
        with_state: true,
        with_ledger: false,
        ledger_misfit: LedgerMisfit::default(),
        enclosure: Enclosure::Complete,
    };
    let (sizes, nothing) = (Sizes::of_state(resolution.norm), Recording::default());
    let allowance = Allowance::new(resolution.tolerance, false, grid.len());
    let pass = Pass::new(discretization, &task, &sizes, allowance, &nothing)?;
    Ok(match pass.controlled(grid, max_cells, &mut Trail::default(), watch)? {
        Controlled::Done(grid, _) => Some(grid),
        Controlled::OutOfCells => None,
    })
}
