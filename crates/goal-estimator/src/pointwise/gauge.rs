//! Reads a cell's errors, judges them against the allowance, and adds them up.

use std::sync::Arc;

use dae_split::Split;
use galerkin_hp::stepping::{InputLag, Series};
use galerkin_hp::{Discretization, GalerkinError, Simulation};
use time_grid::Cell;

use super::allowance::Allowance;
use super::difference::Difference;
use super::findings::Findings;
use super::ledger_misfit::LedgerMisfit;
use super::tally::Tally;
use super::transition::Transition;
use super::{Orders, Task};
use crate::arithmetic::relative;
use crate::bound::{Basis, Channels, Enclosure, Misfit, Prover, add_scaled};
use crate::control::Verdict;
use crate::pair::Pair;
use crate::rounding::{RoundingMeter, in_reading};
use crate::sizes::{SizeMeter, Sizes};

/// The state's free bound is good enough while it is below this share of the allowance, since
/// the step can then be doubled anyway.
const HARMLESS: f64 = 1e-3;

/// A lag sums a few moments at heights of up to 5, and so has this many times their noise.
const LAG_NOISE: f64 = 8.0;

/// What solves drop is the rounding of a number this large. A shorter step may not lower a smaller error.
const NEAR_UNDERFLOW: f64 = 1e-154 / f64::EPSILON;

/// The channel in which a cell did worst, and its error there.
#[derive(Clone, Copy, Debug)]
struct Blame {
    channel: usize,
    error: f64,
}

/// The indicator of one kind that is largest beside what it may be.
#[derive(Clone, Copy, Debug, Default)]
struct Worst {
    ratio: f64,
    channel: usize,
    indicator: f64,
    at_noise: bool,
}

impl Worst {
    #[inline]
    fn consider(&mut self, channel: usize, indicator: f64, allowed: f64, noise: f64) {
        let noise = noise.max(NEAR_UNDERFLOW);
        let ratio = relative(indicator, allowed.max(noise));
        if ratio > self.ratio {
            *self = Self { ratio, channel, indicator, at_noise: indicator <= noise };
        }
    }

    fn verdict(&self, order: usize) -> Verdict {
        Verdict { headroom: -self.ratio.log2() / order as f64, at_noise: self.at_noise }
    }
}

#[derive(Debug)]
pub(super) struct Gauge {
    split: Split,
    channels: Arc<Channels>,
    with_state: bool,
    with_ledger: bool,
    orders: Orders,
    allowance: Allowance,
    prover: Prover,
    difference: Option<Difference>,
    lag: InputLag,
    rounding: RoundingMeter,
    meter: SizeMeter,
    /// What an earlier pass and this one have seen; the same with the present cell; this pass's alone.
    expected: Sizes,
    present: Sizes,
    sizes: Sizes,
    scales: Vec<f64>,
    ledger_misfit: LedgerMisfit,
    cell_ledger_misfit: f64,
    /// By channel, what passed for the input's noise: in the present cell, and at most so far.
    cell_input_noise: Vec<f64>,
    input_noise: Vec<f64>,
    bound: Tally,
    above_noise: Tally,
    blames: Vec<Blame>,
    /// How many times a fresh error of the present cell counts, since it may grow.
    growth: f64,
    largest_fresh_state: f64,
    time_in_motion: f64,
    transition: Transition,
    enclosure: Enclosure,
}

impl Gauge {
    pub fn new(
        discretization: &Discretization,
        pair: &Pair,
        task: &Task,
        expected: &Sizes,
        allowance: Allowance,
    ) -> Result<Self, GalerkinError> {
        let (split, channels) = (discretization.split().clone(), &task.channels);
        let best = pair.best().scheme();
        let orders = Orders::new(task.scheme, best);
        Ok(Self {
            channels: Arc::clone(channels),
            with_state: task.with_state,
            with_ledger: task.with_ledger,
            orders,
            allowance,
            prover: Prover::new(discretization, best, channels, task.enclosure)?,
            difference: pair.witness.as_ref().map(|_| Difference::new(best, channels)),
            lag: InputLag::new(discretization, task.scheme),
            rounding: RoundingMeter::new(discretization, best, channels),
            meter: SizeMeter::new(discretization, channels.state() > 0),
            expected: expected.clone(),
            present: expected.clone(),
            sizes: Sizes::zero(channels.state()),
            scales: channels.zeros(),
            cell_ledger_misfit: 0.0,
            ledger_misfit: task.ledger_misfit.clone(),
            cell_input_noise: channels.zeros(),
            input_noise: channels.zeros(),
            bound: Tally::new(channels),
            above_noise: Tally::new(channels),
            blames: Vec::new(),
            growth: 1.0,
            largest_fresh_state: 0.0,
            time_in_motion: 0.0,
            transition: Transition::new(allowance.leniency, allowance.for_lag, orders.fresh),
            enclosure: task.enclosure,
            split,
        })
    }

    /// Reads the cell that `pair` has just solved.
    pub fn read(&mut self, cell: &Cell, pair: &Pair) -> Result<(), GalerkinError> {
        let state = self.channels.state();
        self.meter.read(cell, pair.best(), pair.best_input())?;
        self.present.copy_from(&self.expected);
        self.present.raise_to(&self.meter.cell);
        self.present.set_scales(self.with_state, &mut self.scales);
        let harmless = HARMLESS * self.allowance.own * self.scales[state];
        self.prover.bound(cell, pair.best(), pair.best_input(), harmless)?;
        self.cell_ledger_misfit = self.ledger_misfit.read(
            pair.best_input(),
            self.prover.misfits(),
            pair.primary.scheme().degree(),
        );
        self.lag.read(&pair.input);
        self.growth = self.growth_after(cell);
        if let Some(difference) = &mut self.difference {
            let (primary, witness) = (pair.primary.solution(), pair.best().solution());
            difference.read(primary, witness, &self.lag, &self.channels, self.split.norm_matrix());
            if self.transition.is_shorter(cell) && self.orders.fresh > self.orders.at_nodes {
                difference.forgive_inherited();
            }
            // A dense output can be exact while the jump beneath it loses energy.
            if self.with_ledger {
                let defect = relative(pair.primary.jump_norm().powi(2), self.scales[state]);
                difference.fresh[state] = difference.fresh[state].max(defect);
            }
        }
        self.add_lag(cell);
        Ok(())
    }

    /// Where the state grows by itself, so do its errors: as far as the state has yet to grow, and
    /// no further than anything can. With an energy this is 1.
    fn growth_after(&self, cell: &Cell) -> f64 {
        let [from_here, at_once] =
            [cell.start(), f64::INFINITY].map(|time| self.channels.amplification_after(time));
        let so_far = self.sizes.state_peak().max(self.meter.cell.state_peak());
        (from_here / at_once).min(self.present.state_peak() / so_far).max(1.0)
    }

    /// Adds what the algebraic states lack of the input, unless a difference has it with its sign.
    fn add_lag(&mut self, cell: &Cell) {
        let (lags, state) = (self.lag.series(), self.channels.state());
        self.cell_input_noise.fill(0.0);
        if lags.iter().all(|lag| *lag == Series::ZERO) {
            return;
        }
        let misfits = self.prover.misfits();
        let of_port = |(lag, misfit): (&Series, &Misfit)| {
            let largest = Basis::legendre(Series::TERMS - 1).supremum(lag);
            let clear = (largest - LAG_NOISE * misfit.noise).max(0.0);
            (clear, largest.min(LAG_NOISE * misfit.time_noise))
        };
        let (largest, in_noise): (Vec<f64>, Vec<f64>) =
            lags.iter().zip(misfits).map(of_port).unzip();
        let stored = |(port, largest): (usize, &f64)| {
            largest * self.split.input_energy().get(port, port).abs().sqrt()
        };
        let in_state: f64 = largest.iter().enumerate().map(stored).sum();
        self.cell_input_noise[state] = in_noise.iter().enumerate().map(stored).sum();
        if let Some(difference) = &mut self.difference {
            difference.largest[state] += in_state;
            // Where the step changes, the transition is lenient itself.
            let Allowance { leniency, for_lag, .. } = self.allowance;
            let is_steady = self.transition.is_steady(cell);
            difference.fresh[state] += in_state / if is_steady { for_lag } else { leniency };
            return;
        }
        self.prover.cell.own[state] += in_state;
        for (j, port, d) in self.lag.to_outputs().entries().filter(|_| state > 0) {
            self.prover.cell.own[j] += d.abs() * largest[port];
            self.cell_input_noise[j] += d.abs() * in_noise[port];
        }
    }

    /// Compares the cell last read with the allowance, after a probe of its noise if that is due.
    pub fn judge(&mut self, cell: &Cell, pair: &mut Pair) -> Verdict {
        let (state, mut worst) = (self.channels.state(), self.worst(cell.step()));
        if self.rounding.is_due(cell.step()) || worst.iter().any(|worst| self.is_suspect(worst)) {
            let peak = self.sizes.peaks[state].max(self.meter.cell.peaks[state]);
            self.rounding.probe(cell.step(), pair, &mut self.prover, &self.channels, peak);
            self.expected.note_state_term(self.rounding.state_terms);
            worst = self.worst(cell.step());
        }
        let [own, carried, fresh] = worst;
        let ledger =
            Worst { ratio: self.cell_ledger_misfit / self.allowance.ledger, ..Worst::default() };
        let mut of_fresh = fresh.verdict(self.orders.fresh);
        of_fresh.headroom = self.transition.headroom(cell, of_fresh.headroom);
        let verdicts = [
            own.verdict(self.orders.own),
            carried.verdict(self.orders.carried),
            of_fresh,
            ledger.verdict(self.orders.fresh - 1),
            self.by_length(cell),
        ];
        let tighter = |a: Verdict, b: Verdict| if b.headroom < a.headroom { b } else { a };
        verdicts.into_iter().fold(Verdict::UNLIMITED, tighter)
    }

    fn is_at_rest(&self) -> bool {
        self.meter.cell.state_peak() == 0.0
    }

    fn by_length(&self, cell: &Cell) -> Verdict {
        match self.allowance.longest_step {
            longest if longest.is_infinite() || self.is_at_rest() => Verdict::UNLIMITED,
            longest => Verdict { headroom: (longest / cell.step()).log2(), at_noise: false },
        }
    }

    /// The cell's own, carried and fresh errors.
    fn worst(&self, step: f64) -> [Worst; 3] {
        let Self { allowance, rounding, prover: Prover { cell: bound, .. }, .. } = self;
        let [mut own, mut carried, mut fresh] = [Worst::default(); 3];
        for (j, &scale) in self.scales.iter().enumerate() {
            let noise = rounding.own_noise(j);
            if let Some(difference) = &self.difference {
                let allowed = match j == self.channels.state() && scale.is_infinite() {
                    true => allowance.fresh_state * self.present.state_scale(),
                    false => allowance.fresh * scale,
                };
                fresh.consider(j, difference.fresh[j], allowed / self.growth, noise);
            }
            own.consider(j, bound.own[j], allowance.own * scale, noise);
            let spent = relative(self.above_noise.carried[j], scale);
            let allowed = allowance.carried_by(self.blames.len(), spent) * scale;
            carried.consider(j, bound.carried[j], allowed, rounding.carried_noise(j, step));
        }
        [own, carried, fresh]
    }

    /// Whether an indicator would reject the cell, and might be noise.
    fn is_suspect(&self, worst: &Worst) -> bool {
        let (j, state) = (worst.channel, self.channels.state());
        let state_size = self.present.peaks[state].max(self.present.terms[state]);
        let size = self.channels.gain(j).of_norm * state_size + self.present.terms[j];
        worst.ratio > 1.0 && self.rounding.may_explain(worst.indicator, size, &self.prover)
    }

    /// Counts the cell last read.
    pub fn accept(&mut self, cell: &Cell, pair: &Pair) {
        self.lag.commit();
        self.transition.accept(cell);
        if let Some(effect) = self.prover.effect_of_time_noise(cell.step(), pair.best(), 0) {
            add_scaled(&mut self.cell_input_noise, 1.0, &effect);
        }
        let noises = self.input_noise.iter_mut().zip(&self.cell_input_noise);
        noises.for_each(|(most, noise)| *most = most.max(*noise));
        self.time_in_motion += if self.is_at_rest() { 0.0 } else { cell.step() };
        self.sizes.raise_to(&self.meter.cell);
        self.expected.raise_to(&self.meter.cell);
        let (bound, state) = (&self.prover.cell, self.channels.state());
        let (mut blame, mut largest) = (Blame { channel: state, error: 0.0 }, 0.0);
        for (j, &scale) in self.scales.iter().enumerate() {
            let (own, carried) = (bound.own[j], bound.carried[j]);
            let (distance, fresh) =
                self.difference.as_ref().map_or((0.0, 0.0), |d| (d.largest[j], d.fresh[j]));
            self.bound.add(j, distance + own, carried);
            let clear = |error: f64, noise: f64| if error <= noise { 0.0 } else { error };
            let own = clear(own, self.rounding.own_noise(j));
            let carried = clear(carried, self.rounding.carried_noise(j, cell.step()));
            self.above_noise.add(j, distance + own, carried);
            let error = self.growth * fresh + own + carried;
            if relative(error, scale) > largest {
                (blame, largest) = (Blame { channel: j, error }, relative(error, scale));
            }
        }
        self.blames.push(blame);
        if let Some(difference) = &mut self.difference {
            difference.accept();
            self.largest_fresh_state =
                self.largest_fresh_state.max(self.growth * difference.fresh[state]);
        }
        self.ledger_misfit.accept();
        self.enclosure = self.enclosure.max(self.prover.enclosure());
        self.rounding.count(
            self.sizes.peaks[state],
            self.meter.variation,
            pair.best(),
            &self.prover,
        );
    }

    pub fn finish(mut self, simulation: Simulation) -> Findings {
        self.sizes.note_state_term(self.rounding.state_terms);
        let (state, solve_rounding) =
            (self.channels.state(), self.rounding.worst_case(&self.channels));
        self.sizes
            .note_supply((2.0 * simulation.ledger().reference()).sqrt(), solve_rounding[state]);
        self.sizes.set_scales(self.with_state, &mut self.scales);
        let of_outputs = self.sizes.terms.iter().zip(&self.meter.differentiation_errors);
        let mut in_reading_channels: Vec<f64> =
            of_outputs.map(|(&terms, slope_error)| in_reading(terms) + slope_error).collect();
        // A state that counts as zero has the rounding of its start for all its content.
        let of_start =
            if self.sizes.state_vanishes() { 0.0 } else { self.split.rounding_of_start() };
        in_reading_channels
            .push(in_reading(self.sizes.peaks[state].max(self.rounding.state_terms)) + of_start);
        add_scaled(&mut in_reading_channels, 1.0, &self.input_noise);
        let indicator = |blame: &Blame| relative(blame.error, self.scales[blame.channel]);
        Findings {
            bound: self.bound.largest,
            above_noise: self.above_noise.largest,
            solve_rounding,
            reading_rounding: in_reading_channels,
            indicators: self.blames.iter().map(indicator).collect(),
            fresh_state: relative(self.largest_fresh_state, self.sizes.state_scale()),
            time_in_motion: self.time_in_motion,
            ledger_misfit: self.ledger_misfit,
            loses_digits: self.rounding.loses_digits,
            enclosure: self.enclosure,
            sizes: self.sizes,
            simulation,
        }
    }
}
