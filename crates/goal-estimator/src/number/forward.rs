//! The forward pass of a goal that is one number: its values, and the bounds of the witness's cells.

use galerkin_hp::stepping::{Heartbeat, Recorder, Watch};
use galerkin_hp::{Discretization, GalerkinError, Ledger, Recording, Simulation};
use time_grid::{Cell, Grid};

use super::Number;
use super::checkpoints::Checkpoint;
use super::curvature::{Curvature, Doubt};
use super::evaluation::{Evaluated, Evaluation, Values};
use super::integrand::Point;
use super::sensitivity::{BoundedCell, CellPart, Sensitivity};
use crate::Goal;
use crate::bound::{Enclosure, JUMP_FACTOR, Prover};
use crate::pair::Pair;
use crate::rounding::{RoundingMeter, in_reading};
use crate::sizes::{SizeMeter, Sizes};

/// What is kept of each of the witness's cells. Errors of the state are in the energy norm.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trace {
    /// The most that the raw polynomial is off by the cell's own doing.
    pub local: f64,
    pub carried: f64,
    /// Whether `carried` is no more than a probe made of rounding alone.
    pub is_noise: bool,
    /// The part of `carried` that the input's remainder causes.
    pub from_remainder: f64,
    pub jump: f64,
    /// Its part in the proven bound.
    pub bound: CellPart,
    pub evaluated: Evaluated,
}

impl Trace {
    /// The goal's error that is none of the dynamic state's.
    pub fn beside_state(&self) -> f64 {
        self.bound.direct + self.evaluated.quadrature
    }
}

pub(super) struct Forward {
    pub values: Values,
    /// The rounding in evaluating the goal, from the size of its terms.
    pub in_evaluation: f64,
    pub traces: Vec<Trace>,
    pub sensitivity: Sensitivity,
    /// How much a goal that is evaluated by quadrature bends over the state's error.
    pub second_order: f64,
    /// The root mean square over time of the cells' local errors, if the goal integrates them.
    local: f64,
    pub sizes: Sizes,
    /// What the output of the goal is relative to, if it has one.
    pub output_scale: f64,
    pub solve_rounding: Vec<f64>,
    pub loses_digits: bool,
    pub enclosure: Enclosure,
    pub checkpoints: Vec<Checkpoint>,
    pub simulation: Simulation,
    pub witness_ledger: Ledger,
}

impl Forward {
    /// Whether the bound on the state is down to its rounding.
    pub fn is_at_rounding(&self) -> bool {
        let in_state = self.solve_rounding[self.solve_rounding.len() - 1];
        in_state.is_finite()
            && self.sensitivity.carried_in_state().max(self.local) <= JUMP_FACTOR * in_state
    }
}

pub(super) struct ForwardPass<'a> {
    number: &'a mut Number,
    pair: &'a mut Pair,
    recorder: Recorder<'a>,
    witness_recorder: Recorder<'a>,
    prover: Prover,
    rounding: RoundingMeter,
    meter: SizeMeter,
    sizes: Sizes,
    evaluation: Evaluation,
    sensitivity: Sensitivity,
    curvature: Curvature,
    second_order: f64,
    local_squares: f64,
    /// The most that a final output has shown of the rounding of the time.
    time_noise: f64,
    enclosure: Enclosure,
    traces: Vec<Trace>,
}

impl<'a> ForwardPass<'a> {
    /// The witness records `nothing`, and only keeps a ledger.
    pub fn new(
        number: &'a mut Number,
        discretization: &Discretization,
        pair: &'a mut Pair,
        recording: &'a Recording,
        nothing: &'a Recording,
    ) -> Result<Self, GalerkinError> {
        let Number { goal, channels, integrand, enclosure, .. } = &*number;
        let (scheme, with_sizes) =
            (pair.best().scheme(), integrand.needs_given_state() && channels.state() > 0);
        let meter = SizeMeter::new(discretization, number.output().is_some()).with_least_peaks();
        Ok(Self {
            recorder: Recorder::new(discretization, pair.primary.scheme(), recording)?,
            witness_recorder: Recorder::new(discretization, scheme, nothing)?,
            prover: Prover::new(discretization, scheme, channels, *enclosure)?,
            rounding: RoundingMeter::new(discretization, scheme, channels),
            sizes: meter.cell.clone(),
            meter,
            evaluation: Evaluation::new(discretization, goal, integrand.new_point(), with_sizes),
            sensitivity: Sensitivity::new(goal, discretization, channels),
            curvature: Curvature::new(integrand.new_point()),
            second_order: 0.0,
            local_squares: 0.0,
            time_noise: 0.0,
            enclosure: *enclosure,
            traces: Vec::new(),
            number,
            pair,
        })
    }

    /// Solves on `grid`, with a checkpoint every `stride` cells.
    pub fn solve(
        mut self,
        discretization: &mut Discretization,
        grid: &Grid,
        stride: usize,
        watch: &mut Watch<'_>,
    ) -> Result<Forward, GalerkinError> {
        let (mut heartbeat, mut checkpoints) =
            (Heartbeat::new(discretization.problem()), Vec::new());
        for (i, cell) in grid.cells().enumerate() {
            if i % stride == 0 {
                checkpoints.push(Checkpoint::of(self.pair));
            }
            self.pair.solve(discretization, &cell)?;
            self.recorder.record(&cell, &self.pair.primary, &self.pair.input)?;
            self.witness_recorder.record(&cell, self.pair.best(), self.pair.best_input())?;
            self.bound_witness(&cell)?;
            self.trace(&cell)?;
            self.pair.commit();
            heartbeat.tick(&cell, watch)?;
        }
        let energy = discretization.split().norm_matrix().quadratic_form(self.pair.best().state());
        self.sensitivity.finish(energy.abs().sqrt());
        self.finish(&grid.cell(grid.len() - 1), checkpoints)
    }

    fn bound_witness(&mut self, cell: &Cell) -> Result<(), GalerkinError> {
        let Self { pair, meter, prover, rounding, number, .. } = self;
        meter.read(cell, pair.best(), pair.best_input())?;
        self.sizes.raise_to(&meter.cell);
        prover.bound(cell, pair.best(), pair.best_input(), f64::INFINITY)?;
        self.enclosure = self.enclosure.max(prover.enclosure());
        if let Goal::Final { output } = number.goal
            && let Some(by_channel) = prover.effect_of_time_noise(cell.step(), pair.best(), output)
        {
            self.time_noise = self.time_noise.max(by_channel[0]);
        }
        let state = number.channels.state();
        let (carried, size) = (prover.cell.carried[state], self.sizes.state_peak());
        let is_suspect = number.ignores_noise
            && carried > rounding.carried_noise(state, cell.step())
            && rounding.may_explain(carried, size.max(rounding.state_terms), prover);
        if is_suspect || rounding.is_due(cell.step()) {
            rounding.probe(cell.step(), pair, prover, &number.channels, self.sizes.state_peak());
        }
        rounding.count(self.sizes.state_peak(), meter.variation, pair.best(), prover);
        Ok(())
    }

    fn trace(&mut self, cell: &Cell) -> Result<(), GalerkinError> {
        let Self { pair, prover, evaluation, sensitivity, .. } = self;
        let Number { integrand, channels, norm, .. } = &mut *self.number;
        let evaluated = evaluation.add_cell(integrand, channels.rows(), cell, pair)?;
        let (witness, input, state_sizes) =
            (pair.best(), pair.best_input(), &evaluation.state_sizes);
        let bound = sensitivity
            .add_cell(&BoundedCell { cell, witness, input, prover, state_sizes }, channels);
        let (jump, carried) = (witness.jump_norm(), prover.cell.carried[channels.state()]);
        let (local, from_remainder) =
            (prover.cell.own[channels.state()] + jump, prover.from_remainder);
        if integrand.is_integral() {
            self.local_squares += cell.step() * local * local;
        }
        if integrand.needs_given_state() {
            let doubt = Doubt {
                error: local + sensitivity.carried_in_state(),
                size: self.sizes.state_peak(),
            };
            let running = |point: &mut Point| _ = integrand.running(point);
            self.second_order +=
                cell.step() * self.curvature.second_order(&evaluation.point, doubt, norm, running);
        }
        let is_noise = carried <= self.rounding.carried_noise(channels.state(), cell.step());
        self.traces.push(Trace {
            local,
            carried,
            is_noise,
            from_remainder,
            jump,
            bound,
            evaluated,
        });
        Ok(())
    }

    fn finish(
        mut self,
        last: &Cell,
        checkpoints: Vec<Checkpoint>,
    ) -> Result<Forward, GalerkinError> {
        let output_scale = self.number.output().map_or(0.0, |it| self.meter.least_scale(it));
        let Number { goal, integrand, channels, norm, .. } = self.number;
        let from_lag = self.evaluation.add_end(integrand, last, self.pair)?;
        self.traces.last_mut().into_iter().for_each(|trace| trace.evaluated.from_lag += from_lag);
        if matches!(goal, Goal::Custom(_)) {
            let doubt =
                Doubt { error: self.sensitivity.carried_in_state(), size: self.sizes.state_peak() };
            let mut curvature = Curvature::new(integrand.new_point());
            let terminal = |point: &mut Point| _ = integrand.terminal(point);
            self.second_order +=
                curvature.second_order(&self.evaluation.point, doubt, norm, terminal);
        }
        let simulation = self.recorder.finish(&self.pair.primary)?;
        let witness_ledger = self.witness_recorder.finish(self.pair.best())?.into_parts().1;
        self.evaluation.add_ledgers(&simulation, &witness_ledger);
        let (of_start, peak) = (self.evaluation.split.rounding_of_start(), self.sizes.state_peak());
        let in_evaluation = match *goal {
            Goal::Final { output } => {
                in_reading(self.sizes.terms[output])
                    + self.time_noise
                    + integrand.error_of_last_slopes(output, last)?
            }
            Goal::Mean { output } => in_reading(self.sizes.terms[output]),
            Goal::FinalEnergy | Goal::Dissipated => {
                in_reading(self.evaluation.terms + self.rounding.state_terms.powi(2))
                    + of_start * peak
            }
            Goal::Supplied => {
                // The start's rounding supplies only as much as the ports show of it.
                let ports = self.sensitivity.weights.iter().enumerate();
                let shown: f64 = ports.map(|(j, weight)| weight * channels.gain(j).of_norm).sum();
                in_reading(self.evaluation.terms) + of_start * peak.min(shown)
            }
            _ => in_reading(self.evaluation.terms),
        };
        Ok(Forward {
            values: self.evaluation.values,
            in_evaluation,
            traces: self.traces,
            sensitivity: self.sensitivity,
            second_order: self.second_order,
            local: (self.local_squares / last.end()).sqrt(),
            output_scale,
            sizes: self.sizes,
            solve_rounding: self.rounding.worst_case(channels),
            loses_digits: self.rounding.loses_digits,
            enclosure: self.enclosure,
            checkpoints,
            simulation,
            witness_ledger,
        })
    }
}
