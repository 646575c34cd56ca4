//! The signals on all ports of a system.

use std::collections::{BTreeMap, HashSet};
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use crate::Signal;
use crate::chebyshev::MAX_TERMS;
use crate::error::{ModelError, Result, at_most, positive};
use crate::instant::slack;
use crate::limits::{MAX_BREAKPOINTS, MAX_DIMENSION};
use crate::signal::{Kind, Lean, Span};

/// Which value of the input a piecewise constant scheme takes for a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum InputRule {
    /// The mean over the cell, as the Galerkin method has it.
    #[default]
    CellMean,
    /// The left limit at the cell's end, which gives the implicit Euler method.
    RightEndpoint,
}

/// An input u(t): on each port, the sum of any number of signals.
///
/// An edge within a relative 16 ε of a time counts as being at that time, so that edges which
/// differ only by rounding act as one. Methods that fill a slice panic if its length is wrong.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Input {
    ports: usize,
    signals: Vec<(usize, Signal)>,
    /// The same signals, so that a question about one port does not visit the others.
    #[serde(skip)]
    by_port: BTreeMap<usize, Vec<Signal>>,
}

/// Refuses a value that is not finite.
#[inline]
pub(crate) fn checked(port: usize, time: f64, value: f64) -> Result<f64> {
    if value.is_finite() {
        Ok(value)
    } else {
        Err(ModelError::NonFiniteInput { port, time, value })
    }
}

impl Input {
    /// The input that is zero on each of `ports` ports.
    pub fn zero(ports: usize) -> Self {
        Self { ports, signals: Vec::new(), by_port: BTreeMap::new() }
    }

    /// Adds a signal to a port, counted from 0.
    pub fn with(mut self, port: usize, signal: Signal) -> Result<Self> {
        if port >= self.ports {
            return Err(ModelError::UnknownPort { port, ports: self.ports });
        }
        self.by_port.entry(port).or_default().push(signal.clone());
        self.signals.push((port, signal));
        Ok(self)
    }

    /// The number of ports.
    pub fn ports(&self) -> usize {
        self.ports
    }

    /// Each signal with its port, in the order they were added.
    pub fn signals(&self) -> impl Iterator<Item = (usize, &Signal)> {
        self.signals.iter().map(|(port, signal)| (*port, signal))
    }

    /// The input on a clock that starts at `start`.
    pub(crate) fn since(&self, start: f64) -> Result<Self> {
        self.signals().try_fold(Self::zero(self.ports), |sum, (port, signal)| {
            sum.with(port, signal.since(start)?)
        })
    }

    /// Whether the input is known to be zero at all times.
    pub fn is_zero(&self) -> bool {
        self.signals().all(|(_, signal)| signal.is_zero())
    }

    fn signals_on(&self, port: usize) -> impl Iterator<Item = &Signal> {
        self.by_port.get(&port).into_iter().flatten()
    }

    /// Whether a signal on this port is a closure, which can only be sampled.
    pub fn is_sampled(&self, port: usize) -> bool {
        self.signals_on(port).any(Signal::is_closure)
    }

    /// Whether all the port's signals are straight lines between their knots.
    /// Formulas and closures never count as such.
    pub fn is_piecewise_linear(&self, port: usize) -> bool {
        self.signals_on(port).all(Signal::is_piecewise_linear)
    }

    /// Sets `u` to the input at `t`, which at a jump is the left limit.
    pub fn value(&self, t: f64, u: &mut [f64]) -> Result<()> {
        self.sum_by_port(t, u, Signal::value)
    }

    /// Sets `du` to the right limit at `t` minus the left: exactly 0 on continuous ports.
    pub fn jump(&self, t: f64, du: &mut [f64]) -> Result<()> {
        self.sum_by_port(t, du, Signal::jump)
    }

    fn sum_by_port(&self, t: f64, sums: &mut [f64], f: impl Fn(&Signal, f64) -> f64) -> Result<()> {
        assert_eq!(sums.len(), self.ports, "there must be one value for each port");
        sums.fill(0.0);
        for (port, signal) in self.signals() {
            sums[port] = checked(port, t, sums[port] + f(signal, t))?;
        }
        Ok(())
    }

    /// Sets `out[port * offsets.len() + k]` to the input at `origin + offsets[k]`, without
    /// allocating. The offsets must ascend and not be negative.
    ///
    /// An offset of 0 gives the right limit at `origin`; at any later jump the value is the left
    /// limit. On a ramp that starts at `origin`, small offsets keep all their digits.
    pub fn values_after(&self, origin: f64, offsets: &[f64], out: &mut [f64]) -> Result<()> {
        self.values_leaning(origin, offsets, Lean::Left, out)
    }

    /// [`values_after`](Self::values_after) for times that are at no undeclared jump, such as Gauss
    /// points. To find a left limit, that reads formulas and closures a few roundings early, which
    /// shows on a steep edge late in a run. This does not.
    pub fn values_inside(&self, origin: f64, offsets: &[f64], out: &mut [f64]) -> Result<()> {
        self.values_leaning(origin, offsets, Lean::None, out)
    }

    #[inline]
    fn values_leaning(
        &self,
        origin: f64,
        offsets: &[f64],
        lean: Lean,
        out: &mut [f64],
    ) -> Result<()> {
        let count = offsets.len();
        assert_eq!(out.len(), self.ports * count, "there must be one value for each port and time");
        out.fill(0.0);
        for (port, signal) in self.signals() {
            let values = &mut out[port * count..][..count];
            signal.add_values_after(origin, offsets, lean, values);
            for (&value, offset) in values.iter().zip(offsets) {
                checked(port, origin + offset, value)?;
            }
        }
        Ok(())
    }

    /// Sets `lines[k * ports + port]` to the input just after the start of span `k`, and to its rise
    /// over that span. Each span is a start and a length, and must hold no breakpoint. Signals that are
    /// not [piecewise linear](Self::is_piecewise_linear) are left out.
    ///
    /// On the rows of a record this is several times faster than [`values_after`](Self::values_after).
    pub fn lines_on(&self, spans: &[[f64; 2]], lines: &mut [[f64; 2]]) -> Result<()> {
        assert_eq!(
            lines.len(),
            self.ports * spans.len(),
            "there must be one line for each span and port"
        );
        lines.fill([0.0; 2]);
        for (port, signal) in self.signals().filter(|_| !spans.is_empty()) {
            match (signal.piecewise(), signal.kind()) {
                (Some(pieces), _) => pieces.add_lines(spans, &mut lines[port..], self.ports),
                (_, Kind::Constant(value)) => {
                    lines[port..].iter_mut().step_by(self.ports).for_each(|line| line[0] += value);
                }
                _ => {}
            }
        }
        let end = |[start, rise]: [f64; 2]| start + rise;
        match lines.iter().position(|&line| !end(line).is_finite()) {
            Some(i) => checked(i % self.ports, spans[i / self.ports][0], end(lines[i])).map(drop),
            None => Ok(()),
        }
    }

    /// Sets `out[k]` to the slope of the input on `port` at `origin + offsets[k]`, from the side
    /// that [`values_after`](Self::values_after) takes.
    ///
    /// Built-in signals and formulas are differentiated exactly. Closures are differentiated
    /// numerically, on stencils between 0 and `t_end` that cross no jump or kink. The result is the
    /// largest estimated absolute error of that, and 0 without closures.
    ///
    /// Fails if a slope is not finite, like that of `sqrt(t)` at 0.
    pub fn slopes_after(
        &self,
        port: usize,
        origin: f64,
        offsets: &[f64],
        t_end: f64,
        out: &mut [f64],
    ) -> Result<f64> {
        assert_eq!(out.len(), offsets.len(), "there must be one slope for each time");
        positive("t_end", t_end)?;
        if port >= self.ports {
            return Err(ModelError::UnknownPort { port, ports: self.ports });
        }
        out.fill(0.0);
        let mut error = 0.0;
        for signal in self.signals_on(port) {
            let mut largest = 0.0;
            for (sum, &offset) in out.iter_mut().zip(offsets) {
                let slope = signal.slope_after(origin, offset, t_end);
                *sum += slope.value;
                largest = slope.error.max(largest);
                if !sum.is_finite() {
                    let time = origin + offset;
                    return Err(ModelError::NonFiniteSlope { port, time, slope: *sum });
                }
            }
            error += largest;
        }
        Ok(error)
    }

    /// Sets `out[port]` to an upper bound on how far the input stays from the nearest polynomial
    /// with `terms` terms, on the open interval of `length` that starts at `origin + offset`.
    ///
    /// The bound is infinite where none can be given, and terms beyond 16 do not lower it. From two
    /// terms on it is exactly 0 for constants, and for steps, pulses and tables with no knot inside.
    /// Closures are left out of the sum: see [`is_sampled`](Self::is_sampled).
    ///
    /// ```
    /// use ph_model::{Input, Signal};
    ///
    /// let input = Input::zero(1).with(0, Signal::sine(1.0, 1.0, 0.0)?)?;
    /// let mut distance = [0.0];
    /// input.polynomial_distance(3.0, 0.0, 0.1, 8, &mut distance);
    /// assert!(distance[0] < 1e-10);
    /// # Ok::<(), ph_model::ModelError>(())
    /// ```
    pub fn polynomial_distance(
        &self,
        origin: f64,
        offset: f64,
        length: f64,
        terms: usize,
        out: &mut [f64],
    ) {
        self.sum_distances(
            Span { origin, offset, length },
            terms,
            out,
            Signal::polynomial_distance,
        );
    }

    /// [`polynomial_distance`](Self::polynomial_distance) for the input's slope. It is infinite
    /// where the interval holds a jump or a kink.
    pub fn slope_distance(
        &self,
        origin: f64,
        offset: f64,
        length: f64,
        terms: usize,
        out: &mut [f64],
    ) {
        self.sum_distances(Span { origin, offset, length }, terms, out, Signal::slope_distance);
    }

    #[inline]
    fn sum_distances(
        &self,
        span: Span,
        terms: usize,
        out: &mut [f64],
        distance: impl Fn(&Signal, Span, usize) -> f64,
    ) {
        assert_eq!(out.len(), self.ports, "there must be one distance for each port");
        let length = span.length;
        let answerable = terms > 0 && length >= 0.0 && span.end().is_finite();
        out.fill(if answerable { 0.0 } else { f64::INFINITY });
        if answerable && length > 0.0 {
            for (port, signal) in self.signals() {
                let distance = distance(signal, span, terms.min(MAX_TERMS));
                out[port] += if distance.is_nan() { f64::INFINITY } else { distance };
            }
        }
    }

    /// The declared jumps and kinks strictly between 0 and `t_end`, ascending.
    /// A [`Survey`](crate::Survey) also finds jumps that were not declared.
    pub fn breakpoints(&self, t_end: f64) -> Result<Vec<f64>> {
        positive("t_end", t_end)?;
        let (signals, mut times) = (self.with_own_breakpoints(t_end)?, Vec::new());
        signals.into_iter().for_each(|signal| signal.push_breakpoints(t_end, &mut times));
        tidy_breakpoints(&mut times, t_end);
        Ok(times)
    }

    pub(crate) fn check_breakpoint_count(&self, t_end: f64) -> Result<()> {
        self.with_own_breakpoints(t_end).map(drop)
    }

    /// The signals, but for those that list the same times as an earlier one, as the columns of
    /// one record do. Fails if they have too many breakpoints.
    fn with_own_breakpoints(&self, t_end: f64) -> Result<Vec<&Signal>> {
        let mut seen = HashSet::new();
        let mut signals: Vec<&Signal> = self.signals().map(|(_, signal)| signal).collect();
        let is_alone = signals.len() == 1;
        signals.retain(|signal| {
            let times = signal.listed_breakpoints(t_end);
            is_alone || times.is_empty() || seen.insert(Times(times))
        });
        let counts = signals.iter().map(|signal| signal.count_breakpoints(t_end));
        let count = counts.fold(0, usize::saturating_add);
        at_most("breakpoints in the input", count, MAX_BREAKPOINTS).map(|()| signals)
    }
}

/// A list of finite times, as the key of a set.
#[derive(PartialEq)]
struct Times<'a>(&'a [f64]);

impl Eq for Times<'_> {}

impl Hash for Times<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0.iter().fold(0, |sum, t| sum.wrapping_add(t.to_bits())));
    }
}

/// Sorts the times, and keeps the distinct ones inside the horizon.
pub(crate) fn tidy_breakpoints(times: &mut Vec<f64>, t_end: f64) {
    // A record's rows are tidy as they come.
    let rising = times.iter().zip(times.iter().skip(1)).fold(true, |all, (a, b)| all & (a < b));
    let is_inside = |&t: &f64| t > 0.0 && t < t_end - slack(t_end);
    if rising && times.first().into_iter().chain(times.last()).all(is_inside) {
        return;
    }
    times.retain(is_inside);
    if !times.is_sorted() {
        times.sort_by(f64::total_cmp);
    }
    times.dedup();
}

#[derive(Deserialize)]
struct Stored {
    ports: usize,
    signals: Vec<(usize, Signal)>,
}

impl TryFrom<Stored> for Input {
    type Error = ModelError;

    fn try_from(Stored { ports, signals }: Stored) -> Result<Self> {
        at_most("ports", ports, MAX_DIMENSION)?;
        signals.into_iter().try_fold(Self::zero(ports), |sum, (port, s)| sum.with(port, s))
    }
}
