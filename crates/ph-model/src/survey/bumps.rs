//! Hunts for bumps between a formula's samples.
//!
//! Interval arithmetic bounds the formula on each gap. A bound that exceeds the values at the
//! gap's ends is either loose, and then tightens under bisection, or hides a bump, and does not.

use std::collections::BTreeMap;

use super::sampled::{Sample, Sampled};
use crate::error::Result;
use crate::formula::{Formula, Interval};
use crate::signal::Source;

/// The instructions that one hunt may spend on bisections.
const WORK: usize = 1 << 22;

/// An excess that keeps this much of itself through a bisection is no mere looseness.
const PERSISTENT: f64 = 0.7;

/// An excess above this part of the range is followed even while it shrinks.
const CONSPICUOUS: f64 = 0.05;

fn formula(sampled: &Sampled) -> Option<&Formula> {
    match &sampled.function().source {
        Source::Formula(formula) => Some(formula),
        Source::Closure(_) => None,
    }
}

/// How far the bounds on a gap reach beyond the values at its ends.
fn excess(sampled: &Sampled, [left, right]: [Sample; 2]) -> f64 {
    let mut bounds = [Interval { low: left.t, high: right.t }];
    if let Some(formula) = formula(sampled) {
        formula.evaluate(&mut bounds);
    }
    let ends = Interval::around([left.value, right.value]);
    (bounds[0].high - ends.high).max(ends.low - bounds[0].low)
}

/// Adds samples on the bumps that the present ones miss.
pub(super) fn hunt(sampled: &mut Sampled) -> Result<()> {
    let Some(cost) = formula(sampled).map(Formula::cost) else {
        return Ok(());
    };
    // Gaps by excess, whose bits sort like the positive number, and then by start.
    let mut suspects = BTreeMap::new();
    for gap in sampled.samples.windows(2).map(|pair| [pair[0], pair[1]]) {
        let excess = excess(sampled, gap);
        if excess > sampled.tolerance() {
            suspects.insert((excess.to_bits(), gap[0].t.to_bits()), gap);
        }
    }
    let mut found = Vec::new();
    for _ in 0..(WORK / (cost + 16)).max(1000) {
        let Some(((bits, _), [left, right])) = suspects.pop_last() else {
            break;
        };
        if right.t - left.t <= sampled.shortest(right.t) {
            continue;
        }
        let middle = sampled.probe(left.t.midpoint(right.t))?;
        found.push(middle);
        let suspicious = (PERSISTENT * f64::from_bits(bits)).min(CONSPICUOUS * sampled.range());
        for half in [[left, middle], [middle, right]] {
            let excess = excess(sampled, half);
            if excess > suspicious.max(sampled.tolerance()) {
                suspects.insert((excess.to_bits(), half[0].t.to_bits()), half);
            }
        }
    }
    sampled.store(found);
    Ok(())
}
