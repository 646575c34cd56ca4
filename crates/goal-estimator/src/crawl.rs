//! Notices when marking only crawls through an oscillation, and says how far to resolve the state.

use galerkin_hp::Scheme;

/// Marking is stuck if a cycle leaves this share of the error that wiped-out oscillations cause.
/// Where it works, it gains a factor of hundreds.
const STUCK: f64 = 0.1;

/// From this relative energy defect up, dG has wiped out whole oscillations.
const SATURATED_DEFECT: f64 = 0.02;

/// A state that is off by δ leaves δ² in an energy, or in a product with the adjoint's error.
/// It is first resolved to this share of the tolerance's root, but not beyond these limits.
const FIRST_SHARE: f64 = 0.25;
const LOOSEST: f64 = 0.03;
const TIGHTEST_AT_FIRST: f64 = 1e-4;

/// Each further time it is resolved this much more closely, down to where rounding sets in.
const TIGHTENING: f64 = 0.01;
const TIGHTEST: f64 = 1e-13;

/// Only dG loses energy by wiping out, and dG(0) loses it evenly over all its cells.
pub(crate) fn wipes_out(scheme: Scheme) -> bool {
    !scheme.is_continuous() && scheme.degree() > 0
}

#[derive(Debug, Default)]
pub(crate) struct Crawl {
    /// The part of the last cycle's error that may come from what was wiped out.
    unresolved: f64,
    stuck: bool,
    /// The relative error to which the state has been resolved.
    resolved_to: Option<f64>,
}

impl Crawl {
    /// Counts a cycle, with its `unresolved` error and its relative energy `defect`.
    pub fn record(&mut self, unresolved: f64, defect: f64, tolerance: f64) {
        let no_better = self.unresolved > 0.0 && unresolved > STUCK * self.unresolved;
        self.stuck = no_better || defect > SATURATED_DEFECT.max(tolerance);
        self.unresolved = unresolved;
    }

    pub fn is_stuck(&self) -> bool {
        self.stuck
    }

    pub fn has_resolved_state(&self) -> bool {
        self.resolved_to.is_some()
    }

    /// The error to resolve the state to, if marking is stuck.
    pub fn next_resolution(&mut self, tolerance: f64) -> Option<f64> {
        let first = (FIRST_SHARE * tolerance.sqrt()).clamp(TIGHTEST_AT_FIRST, LOOSEST);
        let next = self.resolved_to.map_or(first, |before| TIGHTENING * before);
        (self.stuck && next > TIGHTEST).then(|| *self.resolved_to.insert(next))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_state_is_resolved_only_once_marking_gains_little() {
        let mut crawl = Crawl::default();
        for unresolved in [1.0, 1e-2, 1e-4] {
            crawl.record(unresolved, 0.0, 1e-6);
            assert_eq!(crawl.next_resolution(1e-6), None);
        }
        crawl.record(5e-5, 0.0, 1e-6);
        assert_eq!(crawl.next_resolution(1e-6), Some(2.5e-4));
        assert!(crawl.next_resolution(1e-6).is_some_and(|next| next < 3e-6));
    }
}
