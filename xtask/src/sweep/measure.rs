//! True errors, by the definition of each goal, with what the truth itself leaves open.

use ph_adapt::Solution;

use super::dense::Dense;
use super::families::Model;
use super::goal::{Aim, Target};
use super::truth::{LEAST_PEAK, NEGLIGIBLE, Truth, has_known_norm};

/// A quantity below this share of the terms that it is summed from counts as zero.
const ZERO: f64 = 256.0 * f64::EPSILON;

/// The same for the truth's own sums, which are in double-double.
const ZERO_IN_TRUTH: f64 = ZERO * f64::EPSILON;

/// The solver's documented limit: it drops smaller values.
const DROPPED: f64 = 1e-154;

/// What the truth drops adds up over its steps and entries, which are far fewer than `1/ε`.
const DROPPED_IN_TRUTH: f64 = NEGLIGIBLE / f64::EPSILON;

/// What storing the terms as doubles and summing them may cost.
const STORAGE: f64 = 4.0 * f64::EPSILON;

/// The twin is one draw of roundings, and another may lie this many times as far away.
const TWIN_MARGIN: f64 = 4.0;

/// A parabola finds the peak of a sine with ten steps to a period to 0.4%.
const PEAK_UNCERTAINTY: f64 = 0.01;

/// A relative error, which is at least `least` whatever the truth's own error is.
#[derive(Clone, Copy, Default)]
pub struct TrueError {
    pub measured: f64,
    pub least: f64,
}

impl TrueError {
    /// The worse of the two. A NaN is worse than any number.
    fn or(self, other: Self) -> Self {
        let worse =
            |a: f64, b: f64| if a.is_nan() || b.is_nan() { f64::INFINITY } else { a.max(b) };
        Self {
            measured: worse(self.measured, other.measured),
            least: worse(self.least, other.least),
        }
    }
}

/// What one error is relative to, and how well that and the quantity are known.
#[derive(Clone, Copy)]
struct Gauge {
    scale: f64,
    /// The share by which the scale may be too small.
    scale_uncertainty: f64,
    /// The twin's distance from the truth.
    twin: f64,
    /// The magnitudes of the terms that the quantity is summed from.
    terms: f64,
    /// What the quantity loses where values are dropped.
    underflow: f64,
}

pub struct Measure {
    pub truth: Truth,
    outputs: Vec<Gauge>,
    state: Option<Gauge>,
    energy: Option<Gauge>,
    number: Option<Gauge>,
    input_uncertainty: f64,
}

fn length(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(|x| x * x).sum::<f64>().sqrt()
}

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |most, x| if x.is_nan() { f64::INFINITY } else { most.max(x.abs()) })
}

impl Measure {
    pub fn new(model: &Model, target: &Target, truth: Truth, input_uncertainty: f64) -> Self {
        let (path, system) = (&truth.path, model.problem.system());
        let pairs = || path.samples.iter().zip(&truth.twin.samples);
        // A state that cancels, as the voltage across an inductor at rest does, has only the truth's
        // rounding for a size. Its terms stand in.
        let state_terms = model.flows.exact.state.map(|it| it.0.abs()).apply(&path.head_peaks);
        let size = |(i, &terms): (usize, &f64)| {
            let peak = largest(path.samples.iter().map(|it| it.state[i]));
            if peak < ZERO_IN_TRUTH * terms { terms } else { peak }
        };
        let sizes: Vec<f64> = state_terms.iter().enumerate().map(size).collect();
        let terms = |rows: &Dense| rows.map(|entry| entry.abs()).apply(&sizes);

        let (peaks, output_terms) =
            (&path.peaks[..system.outputs()], terms(&Dense::of(system.c())));
        // The truth's own rounding sets no scale for the other outputs.
        let real = peaks
            .iter()
            .zip(&output_terms)
            .filter(|(peak, terms)| **peak >= ZERO_IN_TRUTH * **terms);
        let least = LEAST_PEAK * largest(real.map(|(peak, _)| *peak));
        let output = |j: usize| {
            let counted =
                if peaks[j] < ZERO * output_terms[j] { output_terms[j] } else { peaks[j] };
            Gauge {
                scale: counted.max(least),
                scale_uncertainty: PEAK_UNCERTAINTY,
                twin: largest(pairs().map(|(own, twin)| own.outputs[j] - twin.outputs[j])),
                terms: output_terms[j].max(peaks[j]),
                underflow: DROPPED,
            }
        };
        let outputs: Vec<Gauge> = (0..system.outputs()).map(output).collect();

        let norm = path.peaks[system.outputs()];
        let apart = pairs()
            .map(|(own, twin)| length(own.normed.iter().zip(&twin.normed).map(|(a, b)| a - b)));
        let is_zero = norm < ZERO * length(terms(&model.flows.exact.state_root));
        let state = Gauge {
            scale: if is_zero { 0.0 } else { norm },
            scale_uncertainty: PEAK_UNCERTAINTY,
            twin: largest(apart),
            terms: norm,
            underflow: DROPPED,
        };
        let reference = path.reference_energy;
        let energy = Gauge {
            scale: reference,
            scale_uncertainty: PEAK_UNCERTAINTY + path.reference_uncertainty / reference,
            twin: 0.0,
            terms: 0.0,
            underflow: DROPPED_IN_TRUTH,
        };

        let values = [path, &truth.twin].map(|path| target.value(path, model.flows.t_end));
        let number = values[0].zip(values[1]).map(|(value, twins)| {
            let (twin, seen) = ((value - twins).abs(), outputs[target.output]);
            let (scale, underflow) = (value.abs(), DROPPED_IN_TRUTH);
            let own = Gauge { scale, scale_uncertainty: 0.0, twin, terms: scale, underflow };
            match target.aim {
                Aim::Final | Aim::Mean => Gauge { twin: twin.max(seen.twin), ..seen },
                Aim::Custom => Gauge { terms: 2.0 * value.sqrt() * seen.terms, ..own },
                Aim::Weighted => own,
                _ => Gauge { twin: twin.max(norm * state.twin), terms: reference, ..energy },
            }
        });
        let state = has_known_norm(&model.problem).then_some(state);
        let energy = system.has_energy().then_some(energy);
        Self { truth, outputs, state, energy, number, input_uncertainty }
    }

    /// Whether every output is zero, so that no error in one has a scale to be proven against.
    pub fn outputs_vanish(&self) -> bool {
        self.outputs.iter().zip(&self.truth.path.peaks).all(|(it, peak)| *peak <= ZERO * it.terms)
    }

    fn gauges(&self, aim: Aim) -> Vec<Gauge> {
        match aim {
            Aim::Trajectory => {
                [&self.outputs[..], self.state.as_slice(), self.energy.as_slice()].concat()
            }
            Aim::Output => self.outputs.clone(),
            Aim::State | Aim::Energy => self.state.into_iter().chain(self.energy).collect(),
            _ => self.number.into_iter().collect(),
        }
    }

    /// The relative change in the goal that roundings of the data and of the state make, or
    /// underflow. It is infinite if the goal has nothing to be relative to.
    pub fn blur(&self, aim: Aim) -> f64 {
        let blur = |it: Gauge| it.twin.max(f64::EPSILON * it.terms).max(it.underflow) / it.scale;
        largest(self.gauges(aim).into_iter().map(blur))
    }

    fn relative(&self, gauge: &Gauge, error: f64) -> TrueError {
        let twin = if self.truth.like_twin { TWIN_MARGIN * gauge.twin } else { 0.0 };
        let open = twin + (STORAGE + self.input_uncertainty) * gauge.terms;
        let least = (error - open) / (gauge.scale * (1.0 + gauge.scale_uncertainty));
        TrueError::default().or(TrueError { measured: error / gauge.scale, least })
    }

    fn output_error(&self, solution: &Solution) -> TrueError {
        let error = |(j, gauge)| {
            let pairs = solution.samples().output(j).iter().zip(&self.truth.path.samples);
            let error = largest(pairs.map(|(y, exact)| y - exact.outputs[j]));
            self.relative(gauge, error)
        };
        self.outputs.iter().enumerate().map(error).fold(TrueError::default(), TrueError::or)
    }

    /// States in doubles blur a small voltage between two large ones, so each coordinate of the
    /// energy is let off what storing its terms costs, now or in the initial state.
    fn state_error(&self, gauge: &Gauge, model: &Model, solution: &Solution) -> TrueError {
        let (root, initial) = (&model.flows.exact.state_root, model.problem.initial_state());
        let magnitudes = root.map(|entry| STORAGE * entry.abs());
        let kept = solution.samples();
        let again =
            kept.state(0).is_none().then(|| solution.resample(&model.problem, kept.times(), true));
        let Ok(again) = again.transpose() else { return self.relative(gauge, f64::INFINITY) };
        let error = |(k, exact): (usize, &Vec<f64>)| {
            let state = again.as_ref().unwrap_or(kept).state(k).unwrap_or_default();
            let miss = root.apply(&state.iter().zip(exact).map(|(a, b)| a - b).collect::<Vec<_>>());
            let size = |((x, given), x0): ((&f64, &f64), &f64)| largest([*x, *given, *x0]);
            let sizes = exact.iter().zip(state).zip(initial).map(size);
            let blur = magnitudes.apply(&sizes.collect::<Vec<_>>());
            let beyond =
                length(miss.iter().zip(blur).map(|(miss, blur)| miss.abs() - blur.min(miss.abs())));
            self.relative(gauge, beyond)
        };
        let states = self.truth.path.samples.iter().map(|sample| &sample.state);
        states.enumerate().map(error).fold(TrueError::default(), TrueError::or)
    }

    /// The error that a proof is about. Its energy balance is relative to the run's own ledger.
    pub fn proven_error(&self, model: &Model, target: &Target, solution: &Solution) -> TrueError {
        let own = self.energy.map(|it| Gauge { scale: solution.ledger().reference(), ..it });
        self.error_against(own, model, target, solution)
    }

    pub fn error(&self, model: &Model, target: &Target, solution: &Solution) -> TrueError {
        self.error_against(self.energy, model, target, solution)
    }

    fn error_against(
        &self,
        energy: Option<Gauge>,
        model: &Model,
        target: &Target,
        solution: &Solution,
    ) -> TrueError {
        let state =
            || self.state.map(|it| self.state_error(&it, model, solution)).unwrap_or_default();
        let defects = solution.energy_defects().iter().map(|defect| defect.abs()).sum();
        let energy = energy.map(|gauge| self.relative(&gauge, defects)).unwrap_or_default();
        let exact = target.value(&self.truth.path, model.flows.t_end);
        let miss =
            solution.value().zip(exact).map_or(f64::NAN, |(value, exact)| (value - exact).abs());
        let number = self.number.map(|gauge| self.relative(&gauge, miss)).unwrap_or_default();
        match target.aim {
            Aim::Trajectory => self.output_error(solution).or(state()).or(energy),
            Aim::Output => self.output_error(solution),
            Aim::State => state(),
            Aim::Energy => energy,
            Aim::Weighted => number.or(energy),
            _ => number,
        }
    }
}
