//! Formulas and closures, whose limits at a jump can only be had from values beside it.

use std::fmt;

use serde::{Deserialize, Serialize, Serializer};

use super::difference::{self, Slope};
use super::span::Span;
use crate::error::{Result, finite};
use crate::formula::{Formula, Interval, LANES, Times};
use crate::instant::{margin, slack};

/// A jump outweighs the change over this many margins beside it; a slope does not.
const FLANK: f64 = 1024.0;

/// A logarithm is the slowest unbounded slope. Each step toward its pole adds ln √FLANK, which is
/// 1.5% of its value at the least margin.
const LEAST_GAIN: f64 = 0.01;

/// Those steps are equal. This part of one allows for rounding.
const KEPT_GAIN: f64 = 0.9;

/// Leaning left keeps a cell's end on its own side of an undeclared jump. It also delays the function
/// by a few roundings of the time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lean {
    Left,
    None,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Function {
    pub source: Source,
    /// Those after 0. A function need not be defined before, so no left limit is taken there.
    pub breakpoints: Vec<f64>,
    /// The others, for a run that starts before 0.
    #[serde(default)]
    earlier: Vec<f64>,
}

#[derive(Deserialize)]
#[serde(from = "Formula")]
pub(crate) enum Source {
    Formula(Formula),
    Closure(Box<BatchClosure>),
}

/// Replaces each time by the value there.
type BatchClosure = dyn Fn(&mut [f64]) + Send + Sync;

impl From<Formula> for Source {
    fn from(formula: Formula) -> Self {
        Self::Formula(formula)
    }
}

impl Serialize for Source {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Formula(formula) => serializer.serialize_str(formula.text()),
            Self::Closure(_) => Err(serde::ser::Error::custom("a closure cannot be serialized")),
        }
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Formula(formula) => formula.text().fmt(f),
            Self::Closure(_) => f.write_str("closure"),
        }
    }
}

impl Function {
    pub fn new(source: Source, breakpoints: Vec<f64>) -> Self {
        Self { source, breakpoints, earlier: Vec::new() }
    }

    pub fn all_breakpoints(&self) -> impl Iterator<Item = f64> {
        self.earlier.iter().chain(&self.breakpoints).copied()
    }

    pub fn sort_breakpoints(&mut self) -> Result<()> {
        self.breakpoints.append(&mut self.earlier);
        self.breakpoints.iter().try_for_each(|&t| finite("a breakpoint", t))?;
        self.breakpoints.sort_by(f64::total_cmp);
        self.breakpoints.dedup();
        self.earlier = self.breakpoints.extract_if(.., |t| *t <= 0.0).collect();
        Ok(())
    }

    /// The plain value at `t`.
    pub fn at(&self, t: f64) -> f64 {
        let mut value = [0.0];
        self.evaluate(&[t], &mut value);
        value[0]
    }

    /// The plain values at `times`.
    pub fn evaluate(&self, times: &[f64], values: &mut [f64]) {
        values.copy_from_slice(times);
        match &self.source {
            Source::Closure(closure) => closure(values),
            Source::Formula(formula) => {
                formula.values(values);
                // Step off an isolated time at which it is undefined, as sin(1/t) is at 0.
                for (value, &t) in values.iter_mut().zip(times).filter(|pair| pair.0.is_nan()) {
                    *value = if t == 0.0 { margin(t) } else { t - margin(t) };
                    formula.values(std::slice::from_mut(value));
                }
            }
        }
    }

    pub fn replace_by_values(&self, times: &mut [f64]) {
        let given = times.to_vec();
        self.evaluate(&given, times);
    }

    /// The time just before the declared breakpoint at `t`, if there is one.
    fn before_breakpoint(&self, t: f64) -> Option<f64> {
        let next = self.breakpoints.partition_point(|&b| b < t - slack(t));
        self.breakpoints.get(next).filter(|&&b| b <= t + slack(t)).map(|&b| b - slack(b))
    }

    pub fn left_limit(&self, t: f64) -> f64 {
        if let Some(before) = self.before_breakpoint(t) {
            // On a steep edge that is too early, so the line through it is continued. Of two rises
            // the smaller is taken, since the other may be a jump.
            let [near, middle, far] = [0.0, 1.0, 2.0].map(|k| self.at(before - k * (t - before)));
            let (last, first) = (near - middle, middle - far);
            let rise = if last.abs() < first.abs() { last } else { first };
            return if rise.is_finite() { near + rise } else { near };
        }
        let value = self.at(t);
        if t == 0.0 || !value.is_finite() {
            return value;
        }
        // An undeclared jump at `t` shows against the value just before.
        let before = self.at(t - slack(t));
        let step = (value - before).abs();
        let jumps =
            step > 1e-12 * value.abs() && step > (before - self.at(t - FLANK * slack(t))).abs();
        if jumps { before } else { value }
    }

    /// The change across `t`, and the changes on its two flanks together.
    pub fn change_across(&self, t: f64) -> (f64, f64) {
        let times = [-FLANK, -1.0, 1.0, FLANK].map(|k| t + k * margin(t));
        let mut values = [0.0; 4];
        self.evaluate(&times.map(|time| time.max(t.min(0.0))), &mut values);
        let [far_left, left, right, far_right] = values;
        let rounding = 64.0 * f64::EPSILON * left.abs().max(right.abs());
        (right - left, (left - far_left).abs() + (far_right - right).abs() + rounding)
    }

    pub fn jump(&self, t: f64) -> f64 {
        let (change, flanks) = self.change_across(t);
        if change.is_finite() && change.abs() <= flanks { 0.0 } else { change }
    }

    /// The time whose plain value stands for `origin + offset`.
    #[inline]
    fn time_after(&self, origin: f64, offset: f64, lean: Lean) -> f64 {
        let t = origin + offset;
        let leaning = if lean == Lean::Left { t - 0.25 * slack(t) } else { t };
        self.before_breakpoint(t).unwrap_or(leaning).max(origin + margin(origin))
    }

    pub fn add_values_after(&self, origin: f64, offsets: &[f64], lean: Lean, sums: &mut [f64]) {
        let (mut times, mut values) = ([0.0; LANES], [0.0; LANES]);
        for (offsets, sums) in offsets.chunks(LANES).zip(sums.chunks_mut(LANES)) {
            let count = offsets.len();
            for (time, &offset) in times.iter_mut().zip(offsets) {
                *time = self.time_after(origin, offset, lean);
            }
            self.evaluate(&times[..count], &mut values[..count]);
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        }
    }

    pub fn slope_after(&self, origin: f64, offset: f64, t_end: f64) -> Slope {
        let t = self.time_after(origin, offset, Lean::Left);
        let from_right = t == origin + margin(origin);
        match &self.source {
            Source::Closure(_) => {
                let evaluate = |times: &[f64], values: &mut [f64]| self.evaluate(times, values);
                difference::slope(&evaluate, &self.breakpoints, t, from_right, t_end)
            }
            Source::Formula(formula) => {
                let slope = formula.slope(t);
                let vertical = offset == 0.0 && is_vertical(formula, origin, slope);
                Slope::exact(if vertical { slope * f64::INFINITY } else { slope })
            }
        }
    }

    /// Zero for a closure, of which nothing is known.
    pub fn polynomial_distance(&self, span: Span, terms: usize) -> f64 {
        match &self.source {
            Source::Formula(formula) => {
                formula.polynomial_distance(times_of(span), span.length, terms)
            }
            Source::Closure(_) => 0.0,
        }
    }

    pub fn slope_distance(&self, span: Span, terms: usize) -> f64 {
        match &self.source {
            Source::Formula(formula) => formula.slope_distance(times_of(span), span.length, terms),
            Source::Closure(_) => 0.0,
        }
    }
}

fn times_of(span: Span) -> Times {
    let mut times = Times::between(span.start(), span.end());
    // Each sum of the span rounds once.
    times.outer = times.outer.widened(1.0);
    let earliest = span.origin + margin(span.origin);
    if span.offset >= 0.0 && times.inner.high < earliest {
        times.inner = Interval::point(earliest);
    }
    times
}

/// Whether the slope, which is `nearest` one margin after `t`, grows without bound toward `t`.
/// It then gains no less at each step there, while a bounded slope gains ever less.
fn is_vertical(formula: &Formula, t: f64, nearest: f64) -> bool {
    let [middle, far] =
        [FLANK.sqrt(), FLANK].map(|k| nearest.signum() * formula.slope(t + k * margin(t)));
    let (last_gain, first_gain) = (nearest.abs() - middle, middle - far);
    let grows = first_gain > LEAST_GAIN * far.abs() && last_gain > KEPT_GAIN * first_gain;
    // Rounding can make a slope of zero seem to grow.
    grows && !formula.has_bounded_slope(Times::between(t, t + FLANK * margin(t)))
}
