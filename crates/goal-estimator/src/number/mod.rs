//! Errors in one number, from adjoint-weighted residuals.
//!
//! The signed error is the witness's value less the reported one. The adjoint tells which cells it
//! comes from, and the [`Leftover`] covers the witness's own error.

mod backward;
mod checkpoints;
mod curvature;
mod evaluation;
mod forward;
mod integrand;
mod leftover;
mod quadrature;
mod sensitivity;

use std::sync::Arc;

use backward::{Backward, Weighted};
use checkpoints::Checkpoint;
use forward::{Forward, ForwardPass};
use galerkin_hp::stepping::{BackwardSweep, CellInput, Watch};
use galerkin_hp::{AdjointSolver, Discretization, GalerkinError, Recording, Scheme};
use integrand::{Integrand, Point};
use leftover::Leftover;
use time_grid::Grid;

use crate::amplification::Amplification;
use crate::arithmetic::{relative, sum_of_squares};
use crate::bound::{Channels, DualNorm, Enclosure};
use crate::crawl::wipes_out;
use crate::estimate::Unproven;
use crate::pair::{Pair, witness_of};
use crate::rounding::{COSTLY_CELLS, Escalation, Remedy, Rounded, shadow};
use crate::{Estimate, EstimateError, Goal, Indicator};

/// Scales are those of the computed solution, and `E_ref` integrates across the kinks of
/// `max(0, uᵀy)`. This covers a scale that is a tenth too large.
const SCALE_MARGIN: f64 = 1.1;

/// A proof is given unasked within this share of the tolerance, which leaves room for rounding.
const ROOM: f64 = 0.85;

/// The product is put down to a layer at the end if the adjoint's last jump makes this share of it.
const FINAL_SHARE: f64 = 0.5;

/// A layer is approached by this many halvings in a cycle. Each is a step size to factor, and four
/// cycles reach the shortest step that doubles can place.
const HALVINGS_TO_LAYER: usize = 12;

/// An error has stopped falling if it keeps this share of the last cycle's.
const NO_BETTER: f64 = 0.5;

/// An error falls slowly if it keeps this share. Noise was seen to keep a third in each cycle.
const SLOW: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub tolerance: f64,
    pub prove: bool,
    pub indicator: Indicator,
    pub adjoint: AdjointSolver,
    pub max_memory: usize,
}

/// After this many cycles without gain, the reported scheme is taken to wipe out what its witness keeps.
const FRUITLESS_CYCLES: usize = 3;

/// An estimate, with the part of its error that wiped-out oscillations may cause.
pub(crate) struct Weighing {
    pub estimate: Estimate,
    pub unresolved: f64,
}

/// A goal that is one number. For the energy goal, that number is `I_loc`.
#[derive(Debug)]
pub(crate) struct Number {
    scheme: Scheme,
    goal: Goal,
    integrand: Integrand,
    norm: DualNorm,
    channels: Arc<Channels>,
    /// Why the bound on the channels does not bound the goal, if so.
    obstacle: Option<Unproven>,
    /// Whether the goal is an output that neither the input nor any consistent state reaches.
    /// A proof cannot rest on that, and treats it like any other.
    is_null: bool,
    enclosure: Enclosure,
    last_error: f64,
    /// That of the witness on the last grid.
    pub state_peak: f64,
    /// Whether the comparison with the witness stands in for a leftover that is all noise.
    ignores_noise: bool,
    /// Whether most of the last error was a product with the adjoint's jump at the end.
    ends_in_layer: bool,
    /// How many cycles in a row left the distance from the witness as most of an error no better.
    fruitless: usize,
}

/// Both passes on one grid.
struct Passes {
    forward: Forward,
    adjoint: Weighted,
    /// The rounding that the solves leave in the goal.
    in_solves: f64,
}

impl Number {
    pub fn new(
        discretization: &Discretization,
        scheme: Scheme,
        goal: &Goal,
        prove: bool,
        amplification: &Arc<Amplification>,
    ) -> Result<Self, GalerkinError> {
        let (split, problem) = (discretization.split(), discretization.problem());
        let mut norm = DualNorm::new(split)?;
        let rows = sensitivity::rows_of(goal, split, problem.input(), prove)?;
        let mut channels = Channels::new(rows, split, &mut norm, problem.t_end())
            .with_amplification(amplification);
        if prove {
            channels = channels.smoothed(discretization)?;
        }
        let is_null = !prove
            && matches!(*goal, Goal::Final { output } | Goal::Mean { output }
            if [split.d(), split.output_slopes()].iter().all(|direct| direct.row(output).0.is_empty())
                && channels.gain(0).of_norm == 0.0
                && !channels.gain(0).drifts);
        let obstacle = match goal {
            _ if is_null => Some(Unproven::Vanishing),
            Goal::Custom(_) => Some(Unproven::OwnGoal),
            Goal::Weighted { .. } if !prove => Some(Unproven::Adjoint),
            _ if !channels.are_bounded() => Some(Unproven::HiddenDynamics),
            _ => None,
        };
        Ok(Self {
            scheme,
            goal: goal.clone(),
            integrand: Integrand::new(discretization, goal),
            norm,
            channels: Arc::new(channels),
            obstacle,
            is_null,
            enclosure: Enclosure::Complete,
            last_error: f64::INFINITY,
            state_peak: 0.0,
            ignores_noise: false,
            ends_in_layer: false,
            fruitless: 0,
        })
    }

    /// Whether it is the reported scheme, not its witness, whose state has to be resolved.
    pub fn loses_oscillations(&self) -> bool {
        self.fruitless >= FRUITLESS_CYCLES
    }

    /// `grid` with ever shorter cells toward its end, if the adjoint starts with a layer there.
    ///
    /// An output with a huge gain sees fast modes that die at once. Once the adjoint shows that,
    /// the errors of the state meet only its small remainder, and need not be resolved.
    pub fn graded_to_end(&self, grid: &Grid) -> Option<Grid> {
        let halve_last = |grid: Grid, _| {
            let mut splits = vec![0; grid.len()];
            splits[grid.len() - 1] = 1;
            grid.bisect(&splits)
        };
        let graded = || (0..HALVINGS_TO_LAYER).fold(grid.clone(), halve_last);
        self.ends_in_layer.then(graded).filter(|graded| graded.len() > grid.len())
    }

    /// For `blames_state`, see [`Leftover::product`].
    pub fn estimate(
        &mut self,
        discretization: &mut Discretization,
        grid: &Grid,
        settings: Settings,
        blames_state: bool,
        recording: &Recording,
        watch: &mut Watch<'_>,
    ) -> Result<Weighing, EstimateError> {
        let mut passes = self.solve(discretization, grid, settings, recording, watch)?;
        let (mut measured, mut at_rounding) = (false, passes.forward.is_at_rounding());
        let blames_state = blames_state || grid.cell(grid.len() - 1).spare_splits() == 0;
        loop {
            let forward = &passes.forward;
            let product = match self.ignores_noise {
                true => Leftover::by_comparison(forward, &passes.adjoint),
                false => Leftover::product(&self.goal, forward, &passes.adjoint, blames_state),
            };
            let bound = Leftover::bound(forward);
            let unproven = self.obstacle(forward, &bound, &product, settings);
            let leftover =
                if unproven.is_none_or(|why| why == Unproven::Formula) { &bound } else { &product };
            let scale = self.scale(forward, leftover.total()) / SCALE_MARGIN;
            let unresolved = relative(leftover.total(), scale);
            let distance = relative(self.value_error(forward).abs(), scale);
            let error = distance + unresolved;
            let (rounding, stagnates) = (
                relative(forward.in_evaluation + passes.in_solves, scale),
                error > NO_BETTER * self.last_error,
            );
            // Noise falls slowly with the step. Only a proof is worth waiting for that.
            let awaits_proof = settings.prove && unproven.is_none();
            let is_slow =
                unresolved >= 1.0 || error > SLOW * self.last_error || grid.len() >= COSTLY_CELLS;
            let is_settled = stagnates || (is_slow && !awaits_proof);
            let is_noise = at_rounding && is_settled && !self.ignores_noise;
            let noise = if is_noise { unresolved } else { 0.0 };
            let escalation = Escalation {
                tolerance: settings.tolerance,
                error: if is_noise { distance } else { error },
                noise,
                rounding,
                measured,
                loses_digits: forward.loses_digits,
                corrected: discretization.corrects_rounding(),
                stagnates,
            };
            let rounding = match escalation.remedy() {
                _ if self.goal == Goal::Energy => 0.0,
                Remedy::Refine => 0.0,
                Remedy::IgnoreNoise => {
                    // The product comes first, and may be small enough.
                    self.ignores_noise = self.obstacle.is_some();
                    self.obstacle.get_or_insert(Unproven::FaintOutput);
                    if self.ignores_noise {
                        // Each cell that could be noise is probed from now on.
                        passes = self.solve(discretization, grid, settings, recording, watch)?;
                        measured = false;
                    }
                    continue;
                }
                Remedy::None => rounding,
                Remedy::Measure => {
                    self.measure_rounding(discretization, grid, &mut passes, watch)?;
                    measured = true;
                    continue;
                }
                Remedy::Correct => {
                    discretization.set_corrects_rounding(true);
                    passes = self.solve(discretization, grid, settings, recording, watch)?;
                    (measured, at_rounding) = (false, passes.forward.is_at_rounding());
                    continue;
                }
            };
            let rounding = rounding + self.output().map_or(0.0, |_| forward.sizes.underflow());
            let puts_noise_off = escalation.puts_noise_off(grid.len());
            let is_mostly_leftover = 2.0 * unresolved >= error;
            let in_witness = is_mostly_leftover && !puts_noise_off;
            self.ends_in_layer = in_witness
                && self.goal != Goal::Energy
                && !self.ignores_noise
                && !awaits_proof
                && Leftover::at_end(forward, &passes.adjoint) >= FINAL_SHARE * product.total();
            let is_fruitless = stagnates && !is_mostly_leftover && wipes_out(self.scheme);
            (self.last_error, self.fruitless) =
                (error, if is_fruitless { self.fruitless + 1 } else { 0 });
            let (error, left) =
                if puts_noise_off { (distance, 0.0) } else { (error, leftover.total()) };
            let unproven = unproven
                .or(puts_noise_off.then_some(Unproven::FaintOutput))
                .or((error >= 1.0).then_some(Unproven::Unresolved));
            let estimate = Estimate::new(error + rounding, Vec::new(), self.scheme.nodal_order());
            let estimate = estimate.with_floor(rounding).proven_unless(unproven);
            // The product can be lowered through the adjoint too, so it marks even where it is larger.
            let marks = if settings.prove { leftover } else { &product }.marks(grid, left);
            return Ok(Weighing {
                estimate: self.with_marks(estimate, passes, &marks, settings.tolerance * scale),
                unresolved: if in_witness {
                    unresolved
                } else if self.loses_oscillations() {
                    error
                } else {
                    0.0
                },
            });
        }
    }

    fn solve(
        &mut self,
        discretization: &mut Discretization,
        grid: &Grid,
        settings: Settings,
        recording: &Recording,
        watch: &mut Watch<'_>,
    ) -> Result<Passes, EstimateError> {
        let mut pair = Pair::new(discretization, self.scheme, true)?;
        let (split, witness) = (discretization.split(), pair.best().scheme());
        let (n, cell_bytes) = (split.states(), Backward::cell_bytes(&pair, split));
        let sweeps = settings.adjoint.sweeps().filter(|&sweeps| sweeps < grid.len()).unwrap_or(1);
        let limit = settings.max_memory.saturating_sub(sweeps.saturating_mul(n * size_of::<f64>()));
        let strides = checkpoints::strides(grid.len(), Checkpoint::bytes(n), cell_bytes, limit)?;

        let first_half = &mut |done: f64| watch(0.5 * done);
        let nothing = Recording::default();
        let forward = ForwardPass::new(self, discretization, &mut pair, recording, &nothing)?
            .solve(discretization, grid, strides[0], first_half)?;
        (self.enclosure, self.state_peak) =
            (forward.enclosure.renewed(), forward.sizes.state_peak());
        let mut earliest = 1.0;
        let second_half = &mut |at: f64| {
            earliest = at.min(earliest);
            watch(1.0 - 0.5 * earliest)
        };
        let with_defects = matches!(self.goal, Goal::Energy | Goal::Weighted { .. })
            && settings.indicator == Indicator::Dwr;
        let defects = if with_defects { forward.simulation.energy_defects() } else { &[] };
        let sweep = BackwardSweep::new(witness, settings.adjoint, grid.len(), n);
        let backward = Backward::new(self, discretization, &mut pair, grid, sweep, defects);
        let mut adjoint = backward.solve(&forward.checkpoints, &strides, second_half)?;
        let by_cell = adjoint.residuals.iter_mut().zip(&forward.traces);
        by_cell.for_each(|(residual, trace)| *residual += trace.evaluated.from_lag);
        let sum =
            forward.values.primary + forward.values.witness + adjoint.residuals.iter().sum::<f64>();
        if !sum.is_finite() {
            return Err(EstimateError::NotFinite(self.goal.to_string()));
        }
        Ok(Passes { in_solves: self.rounding_by_channels(&forward, &adjoint), forward, adjoint })
    }

    /// Why the proven `bound` is not what is reported. It is if it is asked for, if it is the
    /// smaller, or if the tolerance has room for it.
    fn obstacle(
        &self,
        forward: &Forward,
        bound: &Leftover,
        product: &Leftover,
        settings: Settings,
    ) -> Option<Unproven> {
        let error = SCALE_MARGIN * (self.value_error(forward).abs() + bound.total());
        let suffices = error <= ROOM * settings.tolerance * self.scale(forward, bound.total());
        let is_chosen = settings.prove || suffices || bound.total() <= product.total();
        self.obstacle
            .or((self.vanishes(forward) && bound.total() > 0.0).then_some(Unproven::Vanishing))
            .or((!is_chosen).then_some(Unproven::Adjoint))
            .or((forward.enclosure != Enclosure::Complete).then_some(Unproven::Formula))
    }

    /// The output that the goal reads.
    fn output(&self) -> Option<usize> {
        match self.goal {
            Goal::Final { output } | Goal::Mean { output } => Some(output),
            _ => None,
        }
    }

    fn vanishes(&self, forward: &Forward) -> bool {
        self.output().is_some_and(|output| forward.sizes.output_vanishes(output))
    }

    /// The part of the value that is 0 in the exact solution.
    fn i_loc_in_value(&self, forward: &Forward) -> f64 {
        let counts = matches!(self.goal, Goal::Weighted { .. } | Goal::Energy);
        if counts { sum_of_squares(forward.simulation.energy_defects()) } else { 0.0 }
    }

    fn value_error(&self, forward: &Forward) -> f64 {
        forward.values.witness - forward.values.primary - self.i_loc_in_value(forward)
    }

    /// What the error is relative to, where the witness may be off by `leftover`.
    fn scale(&self, forward: &Forward, leftover: f64) -> f64 {
        let least = |scale: f64| (scale - leftover).max(0.5 * scale);
        match &self.goal {
            _ if self.is_null => f64::INFINITY,
            &(Goal::Final { output } | Goal::Mean { output }) if self.vanishes(forward) => {
                let by_state = self.channels.gain(0).of_norm * forward.sizes.state_peak();
                by_state.max(forward.sizes.terms[output])
            }
            Goal::Final { .. } | Goal::Mean { .. } => least(forward.output_scale),
            Goal::FinalEnergy | Goal::Dissipated | Goal::Supplied => {
                forward.witness_ledger.reference().min(forward.simulation.ledger().reference())
            }
            Goal::Custom(own) => own.scale().map_or(least(forward.values.witness.abs()), f64::abs),
            _ => least(forward.values.witness),
        }
    }

    /// What rounding in the solves could do to the goal.
    fn rounding_by_channels(&self, forward: &Forward, adjoint: &Weighted) -> f64 {
        match self.integrand.needs_given_state() {
            true => {
                sensitivity::dot(&[adjoint.norm], &forward.solve_rounding[self.channels.state()..])
            }
            false => sensitivity::dot(&forward.sensitivity.weights, &forward.solve_rounding),
        }
    }

    /// A goal that no few rows read weighs the rounding with its own gradient. The supplied
    /// power weighs it cell by cell, since an output may round only while it briefly rings.
    fn measure_rounding(
        &mut self,
        discretization: &mut Discretization,
        grid: &Grid,
        passes: &mut Passes,
        watch: &mut Watch<'_>,
    ) -> Result<(), GalerkinError> {
        let (integrand, t_end) = (&mut self.integrand, grid.t_end());
        let (mut point, mut weighed, weighs) =
            (integrand.new_point(), 0.0, integrand.needs_given_state());
        let is_power = matches!(self.goal, Goal::Supplied | Goal::Dissipated);
        let weigh = |Rounded { cell, stepper, input, error, in_rows }: Rounded<'_>| {
            if is_power {
                let ports = input.series().iter().zip(in_rows);
                weighed += cell.step() * ports.map(|(u, y)| u.dot(u).sqrt() * y).sum::<f64>();
            }
            let change = |point: &Point| {
                point.gradient.iter().zip(error).map(|(g, e)| g * e).sum::<f64>().abs()
            };
            if weighs {
                let last_point = input.rule().points().len() - 1;
                integrand.move_to(&mut point, cell, stepper.solution(), input, last_point)?;
                integrand.running(&mut point);
                weighed += cell.step() * change(&point);
            }
            if weighs && cell.end() == t_end {
                integrand.move_to_end(&mut point, cell, stepper.end())?;
                integrand.terminal(&mut point);
                weighed += change(&point);
            }
            Ok(())
        };
        let (scheme, input) =
            (witness_of(self.scheme)?, CellInput::new(discretization, self.scheme).without_hold());
        passes.forward.solve_rounding =
            shadow(discretization, scheme, input, &self.channels, grid, weigh, watch)?;
        let Forward { sizes, solve_rounding, sensitivity, .. } = &mut passes.forward;
        if let Some(output) = self.output().filter(|_| discretization.corrects_rounding()) {
            sizes.note_rounding(output, self.channels.gain(0).of_norm, solve_rounding[0]);
        }
        passes.in_solves = if weighs {
            weighed
        } else if is_power {
            let state = self.channels.state();
            weighed + sensitivity::dot(&sensitivity.weights[state..], &solve_rounding[state..])
        } else {
            self.rounding_by_channels(&passes.forward, &passes.adjoint)
        };
        Ok(())
    }

    /// Adds the value, the indicators and the shares. `allowed` is the tolerance in the goal's units.
    fn with_marks(
        &self,
        mut estimate: Estimate,
        passes: Passes,
        leftover: &Leftover,
        allowed: f64,
    ) -> Estimate {
        let Passes { forward, adjoint, .. } = passes;
        let (defects, ledger) = (forward.simulation.energy_defects(), forward.simulation.ledger());
        let (value, value_error) =
            (forward.values.primary + self.i_loc_in_value(&forward), self.value_error(&forward));
        estimate.indicators = adjoint.residuals.iter().map(|eta| eta.abs()).collect();
        // Residuals that cancel are not marked for, unless the cancellation is all that is wrong.
        let sum: f64 = estimate.indicators.iter().sum();
        let placed = sum.min(value_error.abs().max(allowed));
        // An approximate adjoint misses some of the error. That goes to where energy is lost.
        let unplaced = (value_error.abs() - sum).max(0.0);
        let share = |i: usize| {
            let by_defect = unplaced * relative(defects[i].abs(), ledger.defect());
            placed * relative(estimate.indicators[i], sum) + by_defect + leftover.by_cell[i]
        };
        let shares = (0..defects.len()).map(share).collect();
        let estimate = estimate.with_shares(shares).with_i_loc(sum_of_squares(defects));
        estimate.with_value(value, value_error).with_simulation(forward.simulation)
    }
}
