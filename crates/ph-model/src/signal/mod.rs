//! Scalar functions of time.

mod arithmetic;
mod difference;
mod function;
mod impulse;
mod piecewise;
mod pulse;
mod shift;
mod span;
mod table;
mod wave;

use std::sync::Arc;

use difference::Slope;
pub(crate) use function::{Function, Lean, Source};
use impulse::Impulse;
pub(crate) use piecewise::Piecewise;
use piecewise::Step;
pub use pulse::Pulse;
use serde::{Deserialize, Serialize};
use span::ROUNDED_UP;
pub(crate) use span::Span;
pub use table::Interpolation;
use table::Table;
use wave::{Exponential, Sine};

use crate::chebyshev::MAX_TERMS;
use crate::error::{ModelError, Result, finite};
use crate::formula::Formula;

/// A real function of time that knows its own jumps and kinks. Clones share their data.
///
/// At a jump a signal takes its left limit. Every signal but a closure can be serialized.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "Arc<Kind>", try_from = "Kind")]
pub struct Signal(Arc<Kind>);

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Kind {
    Constant(f64),
    Step(Step),
    Pulse(Pulse),
    Table(Table),
    Sine(Sine),
    Exponential(Exponential),
    Function(Function),
    Impulse(Impulse),
}

impl From<Signal> for Arc<Kind> {
    fn from(signal: Signal) -> Self {
        signal.0
    }
}

impl TryFrom<Kind> for Signal {
    type Error = ModelError;

    fn try_from(mut kind: Kind) -> Result<Self> {
        match &mut kind {
            Kind::Constant(value) => finite("value", *value),
            Kind::Step(step) => step.validate(),
            Kind::Pulse(pulse) => pulse.validate(),
            Kind::Table(table) => table.validate(),
            Kind::Sine(sine) => sine.validate(),
            Kind::Exponential(exponential) => exponential.validate(),
            Kind::Function(function) => function.sort_breakpoints(),
            Kind::Impulse(impulse) => impulse.shape(),
        }?;
        Ok(Self(Arc::new(kind)))
    }
}

impl Signal {
    /// The same value at all times.
    pub fn constant(value: f64) -> Result<Self> {
        Kind::Constant(value).try_into()
    }

    /// Zero up to and including `time`, then `value`.
    pub fn step(time: f64, value: f64) -> Result<Self> {
        Kind::Step(Step { time, value }).try_into()
    }

    /// A Dirac impulse of this `area`. Samples at its `time` show the state before it.
    ///
    /// It acts as a pulse that lasts 40 ε of the time since the start of the run, which is about
    /// the rounding within which any edge counts as being at a time.
    pub fn impulse(time: f64, area: f64) -> Result<Self> {
        Kind::Impulse(Impulse::new(time, area)).try_into()
    }

    /// `amplitude` · sin(2π · `frequency` · t + `phase`), with the phase in radians.
    pub fn sine(amplitude: f64, frequency: f64, phase: f64) -> Result<Self> {
        Kind::Sine(Sine { amplitude, frequency, phase, delay: None, damping: 0.0 }).try_into()
    }

    /// `amplitude` · exp(−`damping` · s) · sin(2π · `frequency` · s + `phase`), where s is the
    /// time since `delay`, and 0 before it.
    pub fn damped_sine(
        amplitude: f64,
        frequency: f64,
        phase: f64,
        delay: f64,
        damping: f64,
    ) -> Result<Self> {
        Kind::Sine(Sine { amplitude, frequency, phase, delay: Some(delay), damping }).try_into()
    }

    /// Zero up to `delay`, then `value` · (1 − exp(−(t − `delay`) / `time_constant`)).
    pub fn exponential(value: f64, delay: f64, time_constant: f64) -> Result<Self> {
        Kind::Exponential(Exponential { value, delay, time_constant }).try_into()
    }

    /// A trapezoidal pulse, or a train of them.
    pub fn pulse(pulse: Pulse) -> Result<Self> {
        Kind::Pulse(pulse).try_into()
    }

    /// Values at ascending times, which may be uneven. The end values continue.
    ///
    /// In a linear table a time may stand twice, for a jump from the first value to the second.
    pub fn table(times: Vec<f64>, values: Vec<f64>, interpolation: Interpolation) -> Result<Self> {
        Kind::Table(Table::new(times, values, interpolation)).try_into()
    }

    /// A formula in `t`, with the times of its jumps and kinks as far as they are known.
    ///
    /// | Part | Spelling |
    /// |---|---|
    /// | Constants | `1.5`, `1e-3`, `pi`, `e` |
    /// | Operators, loosest first | `<` `<=` `>` `>=` (giving 0 or 1); `+` `-`; `*` `/`; a sign; `^` or `**` |
    /// | Powers and logarithms | `sqrt` `cbrt` `exp` `expm1` `ln` `log` (both natural) `log1p` `log2` `log10` `pow(x, y)` `hypot(x, y)` |
    /// | Angles | `sin` `cos` `tan` `asin` `acos` `atan` `atan2(y, x)` `sinh` `cosh` `tanh` `asinh` `acosh` `atanh` |
    /// | Kinks and jumps | `abs` `sign` `floor` `ceil` `round` `heaviside` or `step` (0 at 0) `min(x, y, ..)` `max(x, y, ..)` `mod(x, y)` (with the sign of y) `if(condition, x, y)` |
    ///
    /// Powers group from the right and bind tighter than a sign, so `-2^2` is −4.
    /// Names other than `t` may be in any case.
    pub fn formula(text: &str, breakpoints: Vec<f64>) -> Result<Self> {
        let source = Source::Formula(Formula::try_from(text.to_owned())?);
        Kind::Function(Function::new(source, breakpoints)).try_into()
    }

    /// Any function, with the times of its jumps and kinks as far as they are known.
    ///
    /// A solver sees it only through samples. Give a breakpoint on any feature narrower than
    /// about 1/2000 of the horizon.
    pub fn closure(
        function: impl Fn(f64) -> f64 + Send + Sync + 'static,
        breakpoints: Vec<f64>,
    ) -> Result<Self> {
        let each = move |times: &mut [f64]| times.iter_mut().for_each(|t| *t = function(*t));
        Self::batch_closure(each, breakpoints)
    }

    /// Like [`closure`](Self::closure), for a function that is cheaper on many times at once.
    /// It replaces each time in the slice by the value there.
    pub fn batch_closure(
        function: impl Fn(&mut [f64]) + Send + Sync + 'static,
        breakpoints: Vec<f64>,
    ) -> Result<Self> {
        let source = Source::Closure(Box::new(function));
        Kind::Function(Function::new(source, breakpoints)).try_into()
    }

    /// The value at `t`, which at a jump is the left limit.
    pub fn value(&self, t: f64) -> f64 {
        match self.kind() {
            Kind::Constant(value) => *value,
            Kind::Step(step) => step.left_limit(t),
            Kind::Pulse(pulse) => pulse.left_limit(t),
            Kind::Table(table) => table.left_limit(t),
            Kind::Sine(sine) => sine.at(t, 0.0),
            Kind::Exponential(exponential) => exponential.at(t, 0.0),
            Kind::Function(function) => function.left_limit(t),
            Kind::Impulse(impulse) => impulse.pulse.left_limit(t),
        }
    }

    /// The times that the signal lists as a [table](Self::table), if it is one.
    pub fn table_times(&self) -> Option<&[f64]> {
        if let Kind::Table(table) = self.kind() { Some(&table.times) } else { None }
    }

    /// From when to when the signal acts, if it is an [impulse](Self::impulse).
    pub fn impulse_span(&self) -> Option<std::ops::Range<f64>> {
        let Kind::Impulse(impulse) = self.kind() else { return None };
        Some(impulse.time..impulse.time + impulse.width())
    }

    /// Replaces each time by the plain value there, with no search for a jump.
    fn replace_by_values(&self, times: &mut [f64]) {
        match (self.kind(), self.piecewise()) {
            (Kind::Function(function), _) => function.replace_by_values(times),
            (_, Some(pieces)) => times.iter_mut().for_each(|t| *t = pieces.plain_value(*t)),
            _ => times.iter_mut().for_each(|t| *t = self.value(*t)),
        }
    }

    #[inline]
    pub(crate) fn kind(&self) -> &Kind {
        &self.0
    }

    pub(crate) fn piecewise(&self) -> Option<&dyn Piecewise> {
        match self.kind() {
            Kind::Step(step) => Some(step),
            Kind::Pulse(pulse) | Kind::Impulse(Impulse { pulse, .. }) => Some(pulse),
            Kind::Table(table) => Some(table),
            _ => None,
        }
    }

    pub(crate) fn is_zero(&self) -> bool {
        match self.kind() {
            Kind::Constant(value) => *value == 0.0,
            Kind::Sine(sine) => sine.amplitude == 0.0,
            Kind::Exponential(exponential) => exponential.value == 0.0,
            _ => self.piecewise().is_some_and(|pieces| pieces.extremes() == (0.0, 0.0)),
        }
    }

    pub(crate) fn is_closure(&self) -> bool {
        matches!(self.kind(), Kind::Function(Function { source: Source::Closure(_), .. }))
    }

    pub(crate) fn is_piecewise_linear(&self) -> bool {
        matches!(self.kind(), Kind::Constant(_)) || self.piecewise().is_some() || self.is_zero()
    }

    /// For `terms` from 1 to [`MAX_TERMS`].
    #[inline]
    pub(crate) fn polynomial_distance(&self, span: Span, terms: usize) -> f64 {
        match self.kind() {
            Kind::Constant(_) => 0.0,
            Kind::Sine(sine) => sine.polynomial_distance(span, terms),
            Kind::Exponential(rise) => rise.polynomial_distance(span, terms),
            Kind::Step(step) => step.polynomial_distance(span, terms),
            Kind::Pulse(pulse) | Kind::Impulse(Impulse { pulse, .. }) => {
                pulse.polynomial_distance(span, terms)
            }
            Kind::Table(table) => table.polynomial_distance(span, terms),
            Kind::Function(function) => function.polynomial_distance(span, terms),
        }
    }

    /// The same for the slope.
    pub(crate) fn slope_distance(&self, span: Span, terms: usize) -> f64 {
        // The m-th derivative of a wave's slope is at most its rate times that of the wave.
        let of_wave = |edge: f64, rate: f64| match span.useful_terms(edge, MAX_TERMS) {
            Some(1) => f64::INFINITY,
            _ => ROUNDED_UP * rate * self.polynomial_distance(span, terms),
        };
        match self.kind() {
            Kind::Sine(sine) => of_wave(sine.delay.unwrap_or(f64::NEG_INFINITY), sine.rate()),
            Kind::Exponential(rise) => of_wave(rise.delay, 1.0 / rise.time_constant),
            Kind::Function(function) => function.slope_distance(span, terms),
            _ if self.polynomial_distance(span, 2) == 0.0 => 0.0,
            _ => f64::INFINITY,
        }
    }

    pub(crate) fn slope_after(&self, origin: f64, offset: f64, t_end: f64) -> Slope {
        Slope::exact(match self.kind() {
            Kind::Constant(_) | Kind::Step(_) => 0.0,
            Kind::Sine(sine) => sine.slope_after(origin, offset),
            Kind::Exponential(rise) => rise.slope_after(origin, offset),
            Kind::Pulse(pulse) | Kind::Impulse(Impulse { pulse, .. }) => {
                pulse.slope_after(origin, offset)
            }
            Kind::Table(table) => table.slope_after(origin, offset),
            Kind::Function(function) => return function.slope_after(origin, offset, t_end),
        })
    }

    pub(crate) fn jump(&self, t: f64) -> f64 {
        match self.kind() {
            Kind::Function(function) => function.jump(t),
            _ => self.piecewise().map_or(0.0, |pieces| pieces.jump(t)),
        }
    }

    #[inline]
    pub(crate) fn add_values_after(
        &self,
        origin: f64,
        offsets: &[f64],
        lean: Lean,
        sums: &mut [f64],
    ) {
        let pairs = sums.iter_mut().zip(offsets);
        match self.kind() {
            Kind::Constant(value) => pairs.for_each(|(sum, _)| *sum += value),
            Kind::Sine(sine) => pairs.for_each(|(sum, &s)| *sum += sine.at(origin, s)),
            Kind::Exponential(rise) => pairs.for_each(|(sum, &s)| *sum += rise.at(origin, s)),
            Kind::Step(step) => step.add_values_after(origin, offsets, sums),
            Kind::Pulse(pulse) | Kind::Impulse(Impulse { pulse, .. }) => {
                pulse.add_values_after(origin, offsets, sums)
            }
            Kind::Table(table) => table.add_values_after(origin, offsets, sums),
            Kind::Function(function) => function.add_values_after(origin, offsets, lean, sums),
        }
    }

    fn stored_breakpoints(&self) -> &[f64] {
        match self.kind() {
            Kind::Constant(_) | Kind::Pulse(_) | Kind::Impulse(_) => &[],
            Kind::Step(step) => std::slice::from_ref(&step.time),
            Kind::Table(table) => &table.times,
            Kind::Sine(sine) => sine.delay.as_slice(),
            Kind::Exponential(exponential) => std::slice::from_ref(&exponential.delay),
            Kind::Function(function) => &function.breakpoints,
        }
    }

    /// The breakpoints up to `t_end` of a signal that stores them.
    pub(crate) fn listed_breakpoints(&self, t_end: f64) -> &[f64] {
        let times = self.stored_breakpoints();
        &times[times.partition_point(|&t| t <= 0.0)..times.partition_point(|&t| t < t_end)]
    }

    /// About how many times [`Self::push_breakpoints`] gives, found without listing them.
    pub(crate) fn count_breakpoints(&self, t_end: f64) -> usize {
        match self.kind() {
            Kind::Pulse(pulse) | Kind::Impulse(Impulse { pulse, .. }) => pulse.count_edges(t_end),
            _ => self.listed_breakpoints(t_end).len(),
        }
    }

    pub(crate) fn push_breakpoints(&self, t_end: f64, times: &mut Vec<f64>) {
        match self.kind() {
            Kind::Pulse(pulse) | Kind::Impulse(Impulse { pulse, .. }) => {
                pulse.push_edges(t_end, times)
            }
            _ => times.extend(self.listed_breakpoints(t_end)),
        }
    }
}
