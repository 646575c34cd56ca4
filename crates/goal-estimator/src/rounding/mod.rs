//! Rounding, which the proof leaves out, measured in two ways.
//!
//! The residual of a few solves gives a cautious figure at little cost. Where that is too large
//! to ignore, a [`shadow`] pass measures what rounding really does to each channel.

mod escalation;
mod shadow;

use dae_split::Split;
pub(crate) use escalation::{COSTLY_CELLS, Escalation, Remedy};
use galerkin_hp::stepping::{Series, Stepper};
use galerkin_hp::{Discretization, Scheme};
pub(crate) use shadow::{Rounded, shadow};

use crate::arithmetic::scatter;
use crate::bound::{CellBound, Channels, Prover};
use crate::pair::Pair;

/// Probes come after this many cells at first, and then ever more seldom up to the longest gap.
/// One costs as much as two cells, so they add 3% to a long pass.
const FIRST_GAP: usize = 8;
const LONGEST_GAP: usize = 64;

/// Rounding in stiff rows grows with the step, so a step this much longer is probed at once.
const LONGER_STEP: f64 = 16.0;

/// Reading a channel off the coefficients rounds its terms about this often.
const READING_ROUNDINGS: f64 = 8.0;

/// A probe shows one sample of the noise. The largest of many is several times a typical one.
const NOISE_MARGIN: f64 = 8.0;

/// An indicator is worth a probe if it is within this factor of the rounding seen so far.
const WORTH_A_PROBE: f64 = 1e3;

/// Up to this many states, three times the cost of a solve is no reason to take a risk.
const ALWAYS_CORRECTED_STATES: usize = 2000;

/// Whether to correct every solve from the start. Rounding in a constraint of index 2 is never
/// damped, and acts like a source however little energy it has. dG(0) errs by far more anyway.
pub(crate) fn needs_corrections(split: &Split, scheme: Scheme) -> bool {
    !split.constraint_rows().is_empty()
        && split.states() <= ALWAYS_CORRECTED_STATES
        && scheme.degree() > 0
}

/// What a cell loses of its variation, even where a probe saw less. The modes of its equations
/// have a condition that triples with each degree; at degree 7, 1e-13 was measured.
fn loss_of_variation(scheme: Scheme, corrected: bool) -> f64 {
    f64::EPSILON * if corrected { 1.0 } else { 0.25 * 3f64.powi(scheme.degree() as i32) }
}

/// Follows the rounding of one scheme through a pass.
#[derive(Debug)]
pub(crate) struct RoundingMeter {
    split: Split,
    /// Whether each step size is probed. Without energies to choose pivots by, the factors for one
    /// can lose digits that its neighbours' keep.
    doubts_factors: bool,
    /// What the last two probes saw a cell lose, relative to the state's peak.
    levels: [f64; 2],
    loss_of_variation: f64,
    /// The losses of the cells so far, and the peaks of those that wait for a probe.
    lost: f64,
    unprobed_peaks: f64,
    cells: usize,
    probes: usize,
    gap: usize,
    since_probe: usize,
    last_step: f64,
    longest_step: f64,
    /// What noise alone made of the bound at the last probe.
    noise: CellBound,
    /// The largest rounding that a probe saw in each row itself.
    in_rows: Vec<f64>,
    /// The largest norm of the state's entries, added without their signs.
    pub state_terms: f64,
    /// Whether a probe saw a solve lose half its digits.
    pub loses_digits: bool,
    vectors: [Vec<f64>; 2],
}

impl RoundingMeter {
    pub fn new(discretization: &Discretization, scheme: Scheme, channels: &Channels) -> Self {
        Self {
            split: discretization.split().clone(),
            doubts_factors: discretization.has_singular_e() && !discretization.corrects_rounding(),
            levels: [f64::EPSILON; 2],
            loss_of_variation: loss_of_variation(scheme, discretization.corrects_rounding()),
            lost: 0.0,
            unprobed_peaks: 0.0,
            cells: 0,
            probes: 0,
            gap: FIRST_GAP,
            since_probe: 0,
            last_step: f64::INFINITY,
            longest_step: f64::INFINITY,
            noise: CellBound::zero(channels),
            in_rows: channels.zeros(),
            state_terms: 0.0,
            loses_digits: false,
            vectors: Default::default(),
        }
    }

    fn level(&self) -> f64 {
        self.levels[0].max(self.levels[1])
    }

    /// Whether a cell of this length should be probed in any case.
    pub fn is_due(&self, step: f64) -> bool {
        self.since_probe >= self.gap
            || step >= LONGER_STEP * self.longest_step
            || (self.doubts_factors && step != self.last_step)
    }

    /// Whether noise could explain an `indicator` in a channel whose terms can reach `size`.
    pub fn may_explain(&self, indicator: f64, size: f64, prover: &Prover) -> bool {
        let noisy = prover.misfits().iter().filter(|port| port.peak > 0.0);
        let level = noisy.fold(self.level().max(self.loss_of_variation), |level, port| {
            level.max(port.noise / port.peak)
        });
        indicator <= WORTH_A_PROBE * level * size * prover.amplification
    }

    /// What an indicator of a cell's own error in `channel` can owe to noise.
    pub fn own_noise(&self, channel: usize) -> f64 {
        NOISE_MARGIN * self.noise.own[channel]
    }

    /// The same for the carried error. A shorter step resolves more of the noise, and shows less.
    pub fn carried_noise(&self, channel: usize, step: f64) -> f64 {
        if step >= self.last_step { NOISE_MARGIN * self.noise.carried[channel] } else { 0.0 }
    }

    /// Measures the rounding of the cell that `pair` has just solved and `prover` has bounded.
    pub fn probe(
        &mut self,
        step: f64,
        pair: &mut Pair,
        prover: &mut Prover,
        channels: &Channels,
        peak: f64,
    ) {
        let (stepper, input) = pair.best_with_input();
        let ([noise, magnitudes], energy) = (&mut self.vectors, self.split.norm_matrix());
        noise.resize(self.split.states(), 0.0);
        magnitudes.resize(self.split.states(), 0.0);
        stepper.solution().magnitudes(magnitudes);
        let error = stepper.rounding_error(input.series());
        error.combine(&Series::basis_at(1.0), noise);
        let mut terms = 0.0;
        for (i, (noise, magnitude)) in noise.iter_mut().zip(&*magnitudes).enumerate() {
            *noise += error.jump()[i] + f64::EPSILON * magnitude * scatter(i);
            terms += energy.get(i, i) * magnitude * magnitude;
        }
        self.state_terms = self.state_terms.max(f64::sqrt(terms));

        let moments =
            |size: f64| std::array::from_fn::<_, { Series::TERMS }, _>(|k| size * scatter(k));
        let ports = prover.misfits().iter().zip(input.series());
        // The noise of a moment is a ceiling, and a line has none in its higher moments.
        let size = |noise: f64, u: &Series| {
            if u[2] == 0.0 && u[3] == 0.0 { 0.0 } else { noise / NOISE_MARGIN }
        };
        let input_noise: Vec<Series> =
            ports.map(|(port, u)| Series::from_slice(&moments(size(port.noise, u)))).collect();
        let at_end = prover.bound_noise(stepper, noise, &input_noise, &mut self.noise);
        for j in 0..channels.state() {
            let (states, weights) = channels.rows().row(j);
            let terms = states.iter().zip(weights).map(|(&i, c)| c.abs() * magnitudes[i as usize]);
            let seen = channels.read(j, noise).abs();
            self.noise.own[j] += seen + f64::EPSILON * terms.sum::<f64>();
            self.in_rows[j] = self.in_rows[j].max(seen);
        }
        let in_solve = energy.quadratic_form(noise).abs().sqrt();
        let lost = in_solve.max(at_end);
        self.loses_digits |= in_solve > f64::EPSILON.sqrt() * self.state_terms;
        let level = if lost > 0.0 { lost / peak.max(lost) } else { 0.0 };
        self.levels = [self.levels[1], level.max(f64::EPSILON)];
        // The cells between two probes get the larger of their levels.
        self.lost += self.level() * std::mem::take(&mut self.unprobed_peaks);
        if self.since_probe >= self.gap {
            self.gap = (2 * self.gap).min(LONGEST_GAP);
        }
        self.longest_step = if self.probes > 0 { self.longest_step.max(step) } else { step };
        self.probes += 1;
        (self.since_probe, self.last_step) = (0, step);
    }

    /// Counts a cell that was accepted, when the state's `peak` so far is as given.
    pub fn count(&mut self, peak: f64, variation: f64, stepper: &Stepper, prover: &Prover) {
        if peak > 0.0 || self.cells > 0 || stepper.end().iter().any(|&x| x != 0.0) {
            self.lost += self.loss_of_variation * variation * prover.amplification;
            self.unprobed_peaks += peak * prover.amplification;
            self.cells += 1;
            self.since_probe += 1;
        }
    }

    /// The rounding in each channel if all of it added up and reached every row in full.
    /// Infinite if the pass was too short for a probe.
    pub fn worst_case(&self, channels: &Channels) -> Vec<f64> {
        if self.probes == 0 {
            return vec![if self.cells == 0 { 0.0 } else { f64::INFINITY }; channels.state() + 1];
        }
        // Few probes can all happen to see little.
        let margin = 1.0 + NOISE_MARGIN / self.probes as f64;
        let lost = margin * (self.lost + self.level() * self.unprobed_peaks);
        let worst = |(j, in_row): (usize, &f64)| {
            let gain = channels.gain(j);
            let repeats = if gain.drifts { self.cells as f64 } else { 1.0 };
            gain.of_norm * lost + NOISE_MARGIN * repeats * in_row
        };
        self.in_rows.iter().enumerate().map(worst).collect()
    }
}

/// The rounding in reading a value whose terms add up to `terms`.
pub(crate) fn in_reading(terms: f64) -> f64 {
    READING_ROUNDINGS * f64::EPSILON * terms
}
