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
        if end - start <= longest {
            return Self::between(start, end, 1);
        }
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
    if !ends.is_sorted() {
        ends.sort_by(f64::total_cmp);
    }
    ends.dedup_by(|late, early| !apart(*early, *late));
    ends.push(t_end);
    Ok(ends)
}

/// Steps that may share one mantissa, because that lies within the rounding of each.
#[derive(Clone, Copy)]
struct Group {
    low: f64,
    high: f64,
    /// The first member's mantissa, and the sum of all members' distances from it.
    first: f64,
    distances: f64,
    size: usize,
}

impl Group {
    fn of(segment: &Segment) -> Self {
        let slack = (2.0 * f64::EPSILON * segment.end / (segment.end - segment.start)).min(1e-10);
        let first = segment.step / octave(segment.step);
        Self {
            low: first - first * slack,
            high: first + first * slack,
            first,
            distances: 0.0,
            size: 1,
        }
    }

    /// Takes `other` in, if a common value is left.
    fn join(&mut self, other: &Self) -> bool {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        if low <= high {
            self.distances += other.distances + (other.first - self.first) * other.size as f64;
            (self.low, self.high, self.size) = (low, high, self.size + other.size);
        }
        low <= high
    }

    fn common(&self) -> f64 {
        (self.first + self.distances / self.size as f64).max(self.low).min(self.high)
    }
}

/// Octaves start at an odd place, so that round numbers do not sit on their borders.
fn octave(step: f64) -> f64 {
    f64::from_bits((step * 1.137).to_bits() & EXPONENT).max(f64::MIN_POSITIVE)
}

/// Makes steps that differ by rounding, up to a power of two, exactly equal.
pub(crate) fn unify_steps(segments: &mut [Segment]) {
    // Neighbours join first, which leaves nothing to sort in an even record.
    let mut runs: Vec<(usize, Group)> = Vec::new();
    for (start, own) in segments.iter().map(Group::of).enumerate() {
        if !runs.last_mut().is_some_and(|(_, run)| run.join(&own)) {
            runs.push((start, own));
        }
    }
    // Positive floats are ordered like their bits.
    let mut order: Vec<(u64, usize)> =
        runs.iter().map(|run| run.1.common().to_bits()).zip(0..).collect();
    order.sort_unstable();
    let mut rest = &order[..];
    while let Some(&(_, first)) = rest.first() {
        let mut group = runs[first].1;
        let count = 1 + rest[1..].iter().take_while(|&&(_, k)| group.join(&runs[k].1)).count();
        let common = group.common();
        for (start, run) in rest[..count].iter().map(|&(_, k)| runs[k]) {
            let members = segments[start..][..run.size].iter_mut();
            members.for_each(|segment| segment.step = common * octave(segment.step));
        }
        rest = &rest[count..];
    }
}
