//! Decides when to try a longer step.

use super::Verdict;

/// A doubling needs this much headroom to spare. At order 9 that is an error of 0.8 of what is
/// allowed, the usual safety factor of step control.
const SPARE: f64 = 0.035;

/// One cell earns at most this many doublings. Beyond them its error says nothing.
const MOST_DOUBLINGS: f64 = 8.0;

/// The cells to wait after a rejection, at first and at most. With the longest wait, a step that
/// always fails costs under half a percent.
const FIRST_WAIT: usize = 2;
const LONGEST_WAIT: usize = 256;

/// An error of lower order than assumed earns no doubling, though one would pass. So one is tried
/// after this many waits' worth of equal cells.
const TRIAL_WAITS: usize = 8;

/// Exponential back-off: each rejection doubles the wait before the next attempt to grow, and a
/// longer step that passes well resets it.
#[derive(Clone, Debug)]
pub(super) struct Growth {
    wait: usize,
    next_wait: usize,
    unchanged: usize,
}

impl Default for Growth {
    fn default() -> Self {
        Self { wait: 0, next_wait: FIRST_WAIT, unchanged: 0 }
    }
}

impl Growth {
    /// The doublings that a cell's error allows.
    pub fn earned(verdict: Verdict) -> f64 {
        let by_order = (verdict.headroom - SPARE).floor().clamp(0.0, MOST_DOUBLINGS);
        by_order.max(f64::from(verdict.at_noise))
    }

    pub fn back_off(&mut self) {
        (self.wait, self.unchanged) = (self.next_wait, 0);
        self.next_wait = (2 * self.next_wait).min(LONGEST_WAIT);
    }

    /// The doublings to try after a cell that passed, and that was `grown` from the one before.
    pub fn doublings(&mut self, verdict: Verdict, grown: bool) -> f64 {
        let earned = Self::earned(verdict);
        if grown && earned > 0.0 {
            *self = Self::default();
        }
        self.unchanged = if grown { 0 } else { self.unchanged + 1 };
        if self.wait > 0 {
            self.wait -= 1;
            return 0.0;
        }
        earned.max(f64::from(self.unchanged >= TRIAL_WAITS * self.next_wait))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROOMY: Verdict = Verdict { headroom: 2.5, at_noise: false };
    const TIGHT: Verdict = Verdict { headroom: 0.5, at_noise: false };

    fn cells_until_growth(growth: &mut Growth, verdict: Verdict) -> usize {
        (0..).take_while(|_| growth.doublings(verdict, false) == 0.0).count()
    }

    #[test]
    fn each_rejection_doubles_the_wait_and_success_resets_it() {
        let mut growth = Growth::default();
        for wait in [2, 4, 8, 16] {
            growth.back_off();
            assert_eq!(cells_until_growth(&mut growth, ROOMY), wait);
        }
        assert_eq!(growth.doublings(ROOMY, true), 2.0);
        growth.back_off();
        assert_eq!(cells_until_growth(&mut growth, ROOMY), 2);
    }

    #[test]
    fn noise_and_long_runs_try_a_longer_step() {
        assert_eq!(Growth::default().doublings(Verdict { at_noise: true, ..TIGHT }, false), 1.0);
        assert_eq!(cells_until_growth(&mut Growth::default(), TIGHT), 15);
    }
}
