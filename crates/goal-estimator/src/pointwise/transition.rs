//! Judges a low degree's fresh error where the step changes.
//!
//! Fast states end each cell a little off the input, and the next cell has to make that up. A cell
//! of another length therefore shows an error that its own shortening does not lower. In a current
//! that follows the input's slope it even rises, so a descent would never end.

use time_grid::Cell;

use crate::control::is_same_size;

/// Near a zero of the error the step can double thrice in a row, and is then too long by as much. A
/// cell that misses by more has met something new.
const MOST_OVERGROWTH: f64 = 3.0;

#[derive(Debug)]
pub(super) struct Transition {
    /// The headroom that a change of step or input may lack.
    leniency: f64,
    /// The same for a longer cell with no breakpoint before it.
    for_lag: f64,
    last_step: f64,
    /// Whether a cell as long as the last was rejected here, and one halving should mend that.
    nearly_passed: bool,
    /// The headroom of the last cell tried here, unless that was longer than the one before.
    tried: Option<f64>,
}

impl Transition {
    pub fn new(leniency: f64, for_lag: f64, order: usize) -> Self {
        let [leniency, for_lag] = [leniency, for_lag].map(|factor| factor.log2() / order as f64);
        Self { leniency, for_lag, last_step: f64::INFINITY, nearly_passed: false, tried: None }
    }

    pub fn is_shorter(&self, cell: &Cell) -> bool {
        cell.step() < self.last_step && !is_same_size(cell.step(), self.last_step)
    }

    pub fn is_steady(&self, cell: &Cell) -> bool {
        !cell.follows_breakpoint() && is_same_size(cell.step(), self.last_step)
    }

    /// The headroom to act on, for a cell whose fresh error has this one.
    pub fn headroom(&mut self, cell: &Cell, headroom: f64) -> f64 {
        let is_miss = |tried: f64| (-MOST_OVERGROWTH..0.0).contains(&tried);
        let rises = self.tried.is_some_and(|tried| is_miss(tried) && headroom < tried);
        let is_inside =
            self.is_steady(cell) || (self.is_shorter(cell) && !cell.follows_breakpoint());
        self.tried = is_inside.then_some(headroom);
        if self.is_steady(cell) {
            self.nearly_passed = headroom >= -1.0;
            headroom
        } else if headroom >= -self.leniency || self.nearly_passed || rises {
            headroom.max(0.0)
        } else if cell.follows_breakpoint() || self.is_shorter(cell) {
            headroom
        } else {
            // A longer cell falls back to the last length, and no further.
            (headroom + self.for_lag).max((self.last_step / cell.step()).log2().round()).min(0.0)
        }
    }

    pub fn accept(&mut self, cell: &Cell) {
        (self.last_step, self.nearly_passed, self.tried) = (cell.step(), false, None);
    }
}

#[cfg(test)]
mod tests {
    use time_grid::Grid;

    use super::*;

    fn cell(count: usize) -> Cell {
        Grid::uniform(1.0, count).unwrap().cell(1)
    }

    fn after_an_eighth(leniency: f64) -> Transition {
        let mut transition = Transition::new(leniency, leniency, 2);
        transition.accept(&cell(8));
        transition
    }

    #[test]
    fn one_halving_is_trusted_after_a_near_miss_only() {
        for (first, second) in [(-0.5, 0.0), (-3.0, -2.0)] {
            let mut transition = after_an_eighth(1.0);
            assert_eq!(transition.headroom(&cell(8), first), first);
            assert_eq!(transition.headroom(&cell(16), -2.0), second);
        }
    }

    #[test]
    fn a_descent_ends_where_the_error_rises_after_a_moderate_miss() {
        for (first, second, acted_on) in [(-1.1, -1.5, 0.0), (-4.0, -5.0, -5.0)] {
            let mut transition = after_an_eighth(1.0);
            transition.headroom(&cell(8), first);
            assert_eq!(transition.headroom(&cell(32), second), acted_on);
        }
    }

    #[test]
    fn a_longer_cell_passes_within_the_leniency_or_falls_back() {
        assert_eq!(after_an_eighth(16.0).headroom(&cell(4), -1.9), 0.0);
        assert_eq!(after_an_eighth(16.0).headroom(&cell(2), -5.0), -2.0);
    }
}
