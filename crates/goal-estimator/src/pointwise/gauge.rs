//! Reads errors and peaks off a pair of solutions, cell by cell.
//!
//! A *channel* is an output, or, after the last of them, the state in the energy norm.

use std::ops::Range;

use galerkin_hp::Discretization;
use galerkin_hp::kernel::{Moments, Polynomial, Series, diagonal, gram, left_value, project};
use pencil_solver::lanes::vectorized;
use ph_model::System;

use crate::estimate::relative;
use crate::pair::Pair;

/// An output's peak counts as at least this share of the largest output's.
const LEAST_PEAK: f64 = 1e-3;

/// The difference is seen at some points only, and the companion has an error too.
const MARGIN: f64 = 1.25;

/// What is wiped out can reach an output later, by at most the output's gain. That bound is far
/// from sharp for outputs that are small beside the state, so it is capped at this multiple.
const GREATEST_GAIN: f64 = 100.0;

/// Relative to the state's norm, anything smaller is rounding.
const NOISE: f64 = 32.0 * f64::EPSILON;

/// A channel that stays below this share of the terms it is summed from is zero, as in a balanced
/// bridge. Its error is then relative to those terms.
const ZERO: f64 = 256.0 * f64::EPSILON;

/// What a pass found out about each channel's size.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sizes {
    peaks: Vec<f64>,
    /// The magnitudes of its terms, added without their signs. Zero unless it seemed to matter.
    terms: Vec<f64>,
}

impl Sizes {
    /// For a pass that gauges only the state.
    pub fn of_state(norm: f64) -> Self {
        Self { peaks: vec![norm], terms: vec![0.0] }
    }

    fn counted(&self) -> Vec<f64> {
        let counted =
            |(&peak, &terms): (&f64, &f64)| if peak < ZERO * terms { terms } else { peak };
        self.peaks.iter().zip(&self.terms).map(counted).collect()
    }
}

/// The scale of each output: its peak, raised to a share of the largest.
pub(crate) fn output_scales(peaks: &[f64]) -> impl Iterator<Item = f64> {
    let least = LEAST_PEAK * peaks.iter().copied().fold(0.0, f64::max);
    peaks.iter().map(move |peak| peak.max(least))
}

/// The peak of each output on a cell. Adds the feedthrough to `outputs`.
#[inline(always)]
pub(crate) fn cell_peaks(system: &System, input: &Moments, outputs: &[Series], peaks: &mut [f64]) {
    for (j, (y, peak)) in outputs.iter().zip(peaks).enumerate() {
        let (mut y, (ports, values)) = (*y, system.d().row(j));
        ports
            .iter()
            .zip(values)
            .for_each(|(&port, &d)| y.add_scaled(d, &input.ports[port as usize]));
        *peak = y.peak(12);
    }
}

/// What becomes of the things that successive cells wipe out.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Loss {
    /// Without oscillations each would soon have decayed.
    Fades,
    /// Each breakpoint may ring the same mode.
    AddsInPhase,
    /// Each longer step takes other modes.
    AddsAsEnergy,
}

/// One number per channel, for the cell last read.
#[derive(Debug)]
struct Reading {
    peak: Vec<f64>,
    difference: Vec<f64>,
    /// The difference's highest terms: the part of it that this cell made.
    tail: Vec<f64>,
    wiped_out: Vec<f64>,
}

impl Reading {
    /// Takes the difference's `peak`, and the `size` of each of its highest `terms`.
    #[inline(always)]
    fn set(&mut self, j: usize, peak: f64, terms: Range<usize>, size: impl Fn(usize) -> f64) {
        let height = |k: usize| size(k) * left_value(k).abs();
        // A layer that neither solution resolves leaves both off by the whole jump, which is twice
        // the last term, while their difference shows only half of that.
        let jump = 2.0 * height(terms.end - 1);
        self.difference[j] = peak.max(jump);
        self.tail[j] = terms.map(height).sum::<f64>().max(jump);
    }
}

#[derive(Debug)]
pub(crate) struct Gauge {
    /// The outputs that count, and whether the state does.
    outputs: usize,
    state: bool,
    /// From this term on, a difference is the cell's own doing.
    first_own_term: usize,
    /// How large each output can be for a state of unit norm, roughly.
    gains: Vec<f64>,
    reading: Reading,
    /// The peaks that an earlier pass found.
    expected: Vec<f64>,
    largest_expected: f64,
    pub sizes: Sizes,
    scales: Vec<f64>,
    errors: Vec<f64>,

    lost_in_phase: Vec<f64>,
    lost_squared: Vec<f64>,
    series: [Vec<Series>; 2],
    /// A polynomial like the better solution's, and two states.
    scratch: (Polynomial, [Vec<f64>; 2]),
}

impl Gauge {
    /// Gauges the first `outputs` outputs. `expected` may be empty.
    pub fn new(
        discretization: &Discretization,
        pair: &Pair,
        outputs: usize,
        state: bool,
        expected: &Sizes,
    ) -> Self {
        let system = discretization.problem().system();
        // Algebraic variables follow the input's projection, whose error at the cell's end shows
        // only in the term that a lower companion takes it into.
        let algebraic = discretization.has_singular_e() && pair.primary_is_better();
        let first_own_term = pair.ranked().1.scheme().dense_degree() - usize::from(algebraic);
        let energy = system.energy_matrix();
        let gain = |j: usize| {
            let (states, weights) = system.c().row(j);
            let term = |(&i, c): (&u32, &f64)| match energy.get(i as usize, i as usize) {
                stored if stored > 0.0 => c * c / stored,
                _ => 0.0,
            };
            states.iter().zip(weights).map(term).sum::<f64>().sqrt()
        };
        let known = !expected.peaks.is_empty();
        let zeros = || vec![0.0; outputs + 1];
        let polynomial = Polynomial::zero(pair.ranked().0.scheme(), system.states());
        Self {
            outputs,
            state,
            first_own_term,
            gains: (0..outputs).map(gain).chain([1.0]).collect(),
            reading: Reading {
                peak: zeros(),
                difference: zeros(),
                tail: zeros(),
                wiped_out: zeros(),
            },
            largest_expected: expected.peaks.iter().take(outputs).copied().fold(0.0, f64::max),
            expected: if known { expected.counted() } else { zeros() },
            sizes: Sizes {
                peaks: zeros(),
                terms: if known { expected.terms.clone() } else { zeros() },
            },
            scales: zeros(),
            errors: zeros(),
            lost_in_phase: zeros(),
            lost_squared: zeros(),
            series: Default::default(),
            scratch: (polynomial, Default::default()),
        }
    }

    fn channels(&self) -> Range<usize> {
        0..self.outputs + usize::from(self.state)
    }

    /// Reads the cell that `pair` has just solved. Without the state in the goal, its norm only
    /// sets a noise level, and is measured when `with_norm` says so.
    pub fn read(&mut self, system: &System, pair: &Pair, with_norm: bool) {
        let (high, low) = (&pair.ranked().0.solution, &pair.ranked().1.solution);
        let (terms, first) = (high.scheme().dense_degree() + 1, self.first_own_term);
        let (reading, last) = (&mut self.reading, self.outputs);
        if last > 0 {
            let [fine, coarse] = &mut self.series;
            project(system.c(), high, true, fine);
            project(system.c(), low, true, coarse);
            vectorized(
                #[inline(always)]
                || {
                    cell_peaks(system, &pair.input, fine, &mut reading.peak[..last]);
                    for (j, (fine, coarse)) in fine.iter_mut().zip(&*coarse).enumerate() {
                        fine.add_scaled(-1.0, coarse);
                        reading.set(j, fine.peak(terms), first..terms, |k| fine[k].abs());
                    }
                },
            );
        }
        let energy = system.energy_matrix();
        if self.state {
            let difference = &mut self.scratch.0;
            difference.set_difference(high, low);
            let gram = gram(energy, difference, true);
            reading.set(last, gram.peak(), first..terms, |k| gram.rows[k][k].abs().sqrt());
        }
        if self.state || with_norm {
            let better = pair.ranked().0;
            let mut square = energy.quadratic_form(&better.end).max(diagonal(energy, high).sum());
            if self.sizes.peaks[last] == 0.0 {
                square = square.max(energy.quadratic_form(&better.state));
            }
            reading.peak[last] = square.max(0.0).sqrt();
        }
        reading.wiped_out.fill(0.0);
        let seen = self.expected.iter().zip(&self.sizes.peaks).zip(&reading.peak);
        self.scales
            .iter_mut()
            .zip(seen)
            .for_each(|(scale, ((a, b), c))| *scale = a.max(*b).max(*c));
        let largest = self.sizes.peaks[..last].iter().chain(&self.reading.peak[..last]);
        let least = LEAST_PEAK * largest.copied().fold(self.largest_expected, f64::max);
        self.scales[..last].iter_mut().for_each(|scale| *scale = scale.max(least));
        if self.channels().any(|j| self.reading.difference[j] > 0.01 * self.scales[j]) {
            self.measure_terms(system, high);
        }
    }

    fn measure_terms(&mut self, system: &System, x: &Polynomial) {
        let (sizes, last) = (&mut self.scratch.1[0], self.outputs);
        sizes.resize(system.states(), 0.0);
        x.magnitudes(sizes);
        for (j, terms) in self.sizes.terms[..last].iter_mut().enumerate() {
            let (states, weights) = system.c().row(j);
            *terms = terms
                .max(states.iter().zip(weights).map(|(&i, c)| c.abs() * sizes[i as usize]).sum());
        }
        if self.state {
            let own = |(i, size): (usize, &f64)| system.energy_matrix().get(i, i) * size * size;
            let energy = 0.5 * sizes.iter().enumerate().map(own).sum::<f64>();
            self.note_energy(energy);
        }
    }

    /// Takes `energy` as one of the terms that the stored energy comes from.
    pub fn note_energy(&mut self, energy: f64) {
        let terms = &mut self.sizes.terms[self.outputs];
        *terms = terms.max((2.0 * energy).sqrt());
    }

    /// Measures what the cell wiped out in both solutions alike, being too fast for it.
    pub fn read_wiped_out(&mut self, system: &System, pair: &mut Pair) {
        let (better, last) = (pair.better_mut(), self.outputs);
        let noise = NOISE * self.scales[last];
        if better.jump_squared <= noise * noise {
            return;
        }
        let ((echo, vectors), energy) = (&mut self.scratch, system.energy_matrix());
        better.echo(system, echo, vectors);
        let lost = energy.quadratic_form(&echo.jump).abs().sqrt();
        if lost <= noise {
            return;
        }
        self.reading.wiped_out[last] = lost;
        if last == 0 {
            return;
        }
        // The jump shows a fast oscillation at one phase, and the top term a quarter period later.
        let top = echo.scheme().degree();
        let rotated = diagonal(energy, echo)[top].abs().sqrt();
        let [lifted, _] = &mut self.series;
        project(system.c(), echo, true, lifted);
        for (j, y) in lifted.iter().enumerate() {
            let in_phase = 2.0 * left_value(top + 1) * y[top + 1];
            let top_term = y[top] - 0.5 * in_phase / left_value(top);
            let quadrature = if rotated > 0.0 { top_term * lost / rotated } else { 0.0 };
            let gain = self.gains[j].min(GREATEST_GAIN * self.scales[j] / self.scales[last]);
            self.reading.wiped_out[j] = in_phase.hypot(quadrature).max(gain * lost);
        }
    }

    /// The channel whose local error is largest beside its scale, and that error.
    fn worst(&self, values: &[f64], floor: f64) -> (usize, f64) {
        let least = floor * self.scales[self.outputs];
        let ratio = |j: usize| (j, relative(values[j], self.scales[j].max(least * self.gains[j])));
        self.channels()
            .map(ratio)
            .fold((0, 0.0), |worst, next| if next.1 > worst.1 { next } else { worst })
    }

    /// The cell's own relative error. Outputs that are rounding at `tolerance` are let off.
    pub fn local_error(&self, tolerance: f64) -> f64 {
        self.worst(&self.reading.tail, NOISE / tolerance).1
    }

    pub fn local_loss(&self, tolerance: f64) -> f64 {
        self.worst(&self.reading.wiped_out, NOISE / tolerance).1
    }

    /// Counts the cell last read. Gives its worst channel and its own error there.
    pub fn accept(&mut self, loss: Loss) -> (usize, f64) {
        let Reading { peak, difference, tail, wiped_out } = &mut self.reading;
        for j in 0..=self.outputs {
            self.sizes.peaks[j] = self.sizes.peaks[j].max(peak[j]);
            self.errors[j] = self.errors[j].max(difference[j]);
            match loss {
                Loss::Fades => self.errors[j] = self.errors[j].max(wiped_out[j]),
                Loss::AddsInPhase => self.lost_in_phase[j] += wiped_out[j],
                Loss::AddsAsEnergy => self.lost_squared[j] += wiped_out[j] * wiped_out[j],
            }
            tail[j] = tail[j].max(wiped_out[j]);
        }
        let channel = self.worst(&self.reading.tail, 0.0).0;
        (channel, self.reading.tail[channel])
    }

    /// Each channel's scale, from this pass alone.
    pub fn final_scales(&self) -> Vec<f64> {
        let (counted, last) = (self.sizes.counted(), self.outputs);
        // The terms of an output that is zero must not lift the scales of the others.
        let floored = output_scales(&self.sizes.peaks[..last]).zip(&counted);
        floored.map(|(scale, counted)| scale.max(*counted)).chain([counted[last]]).collect()
    }

    /// The relative error over all cells so far.
    pub fn error(&self) -> f64 {
        let scales = self.final_scales();
        // What was wiped out swings both ways about the value that the dense output starts from.
        let lost = |j: usize| 2.0 * (self.lost_in_phase[j] + self.lost_squared[j].sqrt());
        let error = |j: usize| relative(MARGIN * self.errors[j] + lost(j), scales[j]);
        self.channels().map(error).fold(0.0, f64::max)
    }
}
