//! The runs of equal cells that a grid starts from.

use serde::{Deserialize, Serialize};

use crate::{GridError, MAX_CELLS};

/// The bits of a float that hold the power of two below it.
const EXPONENT: u64 = 0x7ff << 52;

/// `count` cells of length `step` from `start` to `end`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Segment {
    pub origin: f64,
    pub offset: f64,
    pub start: f64,
    pub end: f64,
    pub step: f64,
    pub count: u64,
}

impl Segment {
    /// Equal cells between two breakpoints.
    pub fn between(start: f64, end: f64, count: u64) -> Self {
        Self { origin: start, offset: 0.0, start, end, step: (end - start) / count as f64, count }
    }

    /// The fewest equal cells no longer than `longest`.
    pub fn divided(start: f64, end: f64, longest: f64) -> Self {
        let count = ((end - start) / longest * (1.0 - 1e-12)).ceil().max(1.0);
        Self::between(start, end, count as u64)
    }

    /// Cells of `longest` over a power of two, then one cell for what is left.
    pub fn on_ladder(start: f64, end: f64, longest: f64) -> Vec<Self> {
        let length = end - start;
        let mut step = longest;
        while step > length * (1.0 + 1e-12) {
            step *= 0.5;
        }
        let mut count = (length / step * (1.0 + 1e-12)).floor();
        if length - count * step <= 2e-12 * length {
            return vec![Self::between(start, end, count as u64)];
        }
        // A sliver at the end would magnify rounding in algebraic variables.
        if length - count * step < step / 8.0 {
            if count == 1.0 { step *= 0.5 } else { count -= 1.0 }
        }
        let (offset, origin) = (count * step, start);
        let joint = origin + offset;
        vec![
            Self { origin, offset: 0.0, start, end: joint, step, count: count as u64 },
            Self { origin, offset, start: joint, end, step: length - offset, count: 1 },
        ]
    }
}

pub(crate) fn check_size(t_end: f64, cells: usize) -> Result<(), GridError> {
    if !(1e-200..=1e200).contains(&t_end) {
        return Err(GridError::Horizon(t_end));
    }
    if !(1..=MAX_CELLS).contains(&cells) {
        return Err(GridError::CellCount(cells));
    }
    Ok(())
}

/// 0, the breakpoints inside the horizon and `t_end`, with times that differ by rounding merged.
pub(crate) fn interval_ends(t_end: f64, breakpoints: &[f64]) -> Result<Vec<f64>, GridError> {
    if let Some(&bad) = breakpoints.iter().find(|t| !t.is_finite()) {
        return Err(GridError::Breakpoint(bad));
    }
    let apart = |early: f64, late: f64| late - early > 16.0 * f64::EPSILON * early.max(1e-280);
    let mut ends = vec![0.0];
    ends.extend(breakpoints.iter().filter(|&&t| t > 0.0 && apart(t, t_end)));
    ends.sort_by(f64::total_cmp);
    ends.dedup_by(|late, early| !apart(*early, *late));
    ends.push(t_end);
    Ok(ends)
}

/// Makes steps that differ by rounding, up to a power of two, exactly equal.
pub(crate) fn unify_steps(segments: &mut [Segment]) {
    // Octaves start at an odd place, so that round numbers do not sit on their borders.
    let octave =
        |step: f64| f64::from_bits((step * 1.137).to_bits() & EXPONENT).max(f64::MIN_POSITIVE);
    let mut mantissas: Vec<(f64, usize)> =
        segments.iter().enumerate().map(|(k, s)| (s.step / octave(s.step), k)).collect();
    mantissas.sort_by(|a, b| a.0.total_cmp(&b.0));
    let slack = |s: &Segment| (2.0 * f64::EPSILON * s.end / (s.end - s.start)).min(1e-10);
    let mut rest = &mantissas[..];
    while let Some(&(first, _)) = rest.first() {
        // The group grows while one value lies within the rounding of all its members.
        let (mut low, mut high, mut sum, mut size) = (0.0, f64::INFINITY, 0.0, 0);
        for &(mantissa, k) in rest {
            let margin = mantissa * slack(&segments[k]);
            if mantissa - margin > high {
                break;
            }
            low = f64::max(low, mantissa - margin);
            high = high.min(mantissa + margin);
            sum += mantissa - first;
            size += 1;
        }
        let common = (first + sum / size as f64).max(low).min(high);
        for &(_, k) in &rest[..size] {
            segments[k].step = common * octave(segments[k].step);
        }
        rest = &rest[size..];
    }
}
