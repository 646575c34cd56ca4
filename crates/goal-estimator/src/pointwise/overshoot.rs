//! Stops a pass that takes far more cells than it aims for, and scouts ahead of it.
//!
//! A coarse grid can wipe out a resonance or miss how far the state grows, and an error can fall
//! with a lower order than its scheme's. The aim is then far too low.

use time_grid::Grid;

use crate::Marched;

/// Steps are powers of two apart, so a sound aim can be off by two.
const OVERSHOOT: f64 = 3.0;

/// No pass is stopped below this many cells, which take a small model two seconds.
const LEAST_STOPPED: usize = 5 * Marched::SMALL_BUDGET;

/// A *scout* is a pass with steps this much longer, so that about as many cells stand for the whole
/// of the usual budget.
pub(super) const RETREAT: f64 = 16.0;

/// Layers and breakpoints take the same cells in both, so a scout gets this much more than its share.
const SCOUT_MARGIN: f64 = 1.25;

/// A trail notes the time after every so many cells.
const STRIDE: usize = 64;

/// Where a scout is stopped.
pub(super) fn scout_limit(max_cells: usize) -> usize {
    LEAST_STOPPED.max((SCOUT_MARGIN * max_cells as f64 / RETREAT) as usize)
}

/// How far a pass came with how many cells.
#[derive(Debug, Default)]
pub(super) struct Trail<'a> {
    times: Vec<f64>,
    /// The last grid, and how many cells the pass aims to make of each of its own.
    aim: Option<(&'a Grid, f64)>,
    pub has_overshot: bool,
}

impl<'a> Trail<'a> {
    /// Within a small budget, to stop a pass would waste more than it saves.
    pub fn aimed(last: &'a Grid, growth: f64, max_cells: usize) -> Self {
        Self { aim: (max_cells > 2 * LEAST_STOPPED).then_some((last, growth)), ..Self::default() }
    }

    /// Notes that the first `cells` end at `time`. True if they are far more than the aim so far.
    #[inline]
    pub fn overshoots(&mut self, cells: usize, time: f64) -> bool {
        if cells.is_multiple_of(STRIDE) {
            self.times.push(time);
            let is_over = |(last, growth): (&Grid, f64)| {
                cells as f64 > OVERSHOOT * growth * (last.locate(time) + 1) as f64
            };
            self.has_overshot = cells >= LEAST_STOPPED && self.aim.is_some_and(is_over);
        }
        self.has_overshot
    }

    /// Whether this pass needs over `max_cells`, given that its `scout` ran out of cells too. At
    /// kinks the two take nearly the same cells, so their ratio is measured where both have been.
    pub fn is_hopeless(&self, scout: &Trail<'_>, max_cells: usize) -> bool {
        let Some(&end) = self.times.last() else { return false };
        let of_scout = scout.times.iter().position(|&time| time >= end);
        let ratio = of_scout.map_or(0.0, |k| self.times.len() as f64 / (k + 1) as f64);
        ratio.min(RETREAT) * scout_limit(max_cells) as f64 >= max_cells as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BUDGET: usize = 10_000_000;

    fn trail(cells: usize, step: f64) -> Trail<'static> {
        let mut trail = Trail::default();
        assert!((1..=cells).all(|k| !trail.overshoots(k, k as f64 * step)));
        trail
    }

    #[test]
    fn a_pass_is_held_to_its_aim_up_to_the_time_it_has_reached() {
        let last = Grid::uniform(1.0, 100_000).unwrap();
        let stopped = |total: usize, max_cells| {
            let mut trail = Trail::aimed(&last, 20.0, max_cells);
            (1..=total.min(BUDGET)).find(|&k| trail.overshoots(k, k as f64 / total as f64))
        };
        assert_eq!(stopped(4_000_000, BUDGET), None);
        assert!(stopped(8_000_000, BUDGET).is_some_and(|cells| cells < LEAST_STOPPED + STRIDE));
        assert_eq!(stopped(8_000_000, 1_000_000), None);
    }

    #[test]
    fn a_scout_tells_only_if_it_took_longer_steps() {
        let (stopped, cells) = (trail(LEAST_STOPPED, 1.0), scout_limit(BUDGET));
        assert!(stopped.is_hopeless(&trail(cells, RETREAT), BUDGET));
        assert!(!stopped.is_hopeless(&trail(cells, 2.0), BUDGET));
        assert!(!stopped.is_hopeless(&trail(1000, RETREAT), BUDGET));
    }
}
