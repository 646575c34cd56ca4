//! Tells a function that interpolates a record, by its many kinks.
//!
//! Across a kink, a second difference is in proportion to its width. Where a function is smooth it
//! falls with the width's square, and at a jump or in noise it does not fall.

use super::sampled::{Sampled, jitter};

/// From about this many kinks and jumps up, a function is taken for a record.
const MANY: usize = 1000;

/// One in this many gaps between the samples is searched. That adds a quarter to the even samples,
/// and counts [`MANY`] kinks to within 18%.
const STRIDE: usize = 32;

/// A kink in the middle half of a stretch shows at least half of its change of slope. The rest
/// allows for the curvature beside it.
const SPREAD: f64 = 2.5;

/// A change of slope is a kink's if it stays within [`SPREAD`] on this many stretches, each half
/// the last. Where a curve gives way to noise, it does so on four.
const STEADY: usize = 7;

/// Whether the function has many kinks, counting the `known` jumps and breakpoints.
pub(super) fn are_many(sampled: &Sampled, known: usize) -> bool {
    let gaps = sampled.samples.len().saturating_sub(1);
    let searched = (0..gaps / STRIDE).map(|k| k * STRIDE + (jitter(k) * STRIDE as f64) as usize);
    let with_kink =
        |&i: &usize| holds_kink(sampled, sampled.samples[i].t, sampled.samples[i + 1].t);
    let wanted = MANY.saturating_sub(known).div_ceil(STRIDE);
    searched.filter(with_kink).take(wanted).count() == wanted
}

/// Follows the largest second difference down, through the left, middle or right half.
fn holds_kink(sampled: &Sampled, mut start: f64, end: f64) -> bool {
    let (function, mut step) = (sampled.function(), 0.5 * (end - start));
    let (mut values, mut turns) = ([0.0; 3], Vec::new());
    function.evaluate(&[start, start + step, end], &mut values);
    while step > sampled.shortest(end) {
        step *= 0.5;
        let mut between = [0.0; 2];
        function.evaluate(&[start + step, start + 3.0 * step], &mut between);
        let row = [values[0], between[0], values[1], between[1], values[2]];
        let bend = |k: usize| (row[k] - 2.0 * row[k + 1] + row[k + 2]).abs();
        let half = (0..3).max_by(|&a, &b| bend(a).total_cmp(&bend(b))).unwrap_or(1);
        if bend(half) <= sampled.resolution() || !bend(half).is_finite() {
            return false;
        }
        turns.push(bend(half) / step);
        if let Some(last) = turns.last_chunk::<STEADY>()
            && last.iter().all(|a| last.iter().all(|b| *a <= SPREAD * b))
        {
            return true;
        }
        start += half as f64 * step;
        values.copy_from_slice(&row[half..half + 3]);
    }
    false
}
