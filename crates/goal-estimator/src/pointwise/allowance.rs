//! How a pass shares the tolerance out among its cells.

/// The shares of the tolerance for a cell's own error, and for all that is carried. The rest is
/// left for rounding, and for scales that the pass before found a little too large.
const OWN_SHARE: f64 = 0.5;
const CARRIED_SHARE: f64 = 0.3;

/// A witness has two more orders, and gets this part of those shares at hardly any cost.
const WITNESS_PART: f64 = 0.2;

/// What a scheme with a witness may add in one cell at first, when errors are hoped not to add up.
const FRESH_SHARE: f64 = 0.5;

/// The layer at the start takes about this many cells, beside those of the coarse grid.
const LAYER_CELLS: usize = 32;

/// Halving a step divides its carried error by 2^8 to 2^16, so a typical cell uses a tenth or less
/// of its share. Shares are overbooked by this factor, which must stay below the cells expected.
const OVERBOOKING: f64 = 16.0;

/// The part of the carried share that all cells together may add once it is spent.
const RESERVE: f64 = 0.25;

/// The usual budget of cells. A second reserve is spread evenly over that many, since an ever smaller
/// share would shorten a low degree's steps faster than the pass moves on.
const MOST_CELLS: f64 = 1e7;

/// What each cell may add, relative to its channel's scale.
#[derive(Clone, Copy, Debug)]
pub(super) struct Allowance {
    /// For the error that ends with the cell.
    pub own: f64,
    /// For the carried errors of all cells together.
    pub carried: f64,
    /// For what the cell adds to the distance from the witness.
    pub fresh: f64,
    /// How many times `fresh` a cell may add if its step or the input has just changed.
    ///
    /// Fast states lag half a step behind dG(0)'s input. That error does not add up, so it needs
    /// less tightening than the rest, and it only shows as fresh where the lag changes.
    pub leniency: f64,
    /// The same for an error that can only be a lag: that of a cell which is longer than the last,
    /// and that of the algebraic states. It is never below `leniency`.
    pub for_lag: f64,
    /// For what the ledger misses of the input.
    pub ledger: f64,
    /// `fresh` for the state, where the goal does not ask for that. It is infinite at first.
    pub fresh_state: f64,
    /// The longest step while the state is not zero. It is infinite at first.
    pub longest_step: f64,
    /// The cells that the pass is known to take at least.
    expected_cells: usize,
}

impl Allowance {
    pub fn new(tolerance: f64, with_witness: bool, coarse_cells: usize) -> Self {
        let part = tolerance * if with_witness { WITNESS_PART } else { 1.0 };
        Self {
            own: OWN_SHARE * part,
            carried: CARRIED_SHARE * part,
            fresh: FRESH_SHARE * tolerance,
            leniency: 1.0,
            for_lag: 1.0,
            ledger: OWN_SHARE * tolerance,
            fresh_state: f64::INFINITY,
            longest_step: f64::INFINITY,
            expected_cells: coarse_cells + LAYER_CELLS,
        }
    }

    /// The first allowance of a tolerance that is `slack` times as large.
    pub fn loosened(self, slack: f64) -> Self {
        let [own, carried, fresh, ledger] =
            [self.own, self.carried, self.fresh, self.ledger].map(|share| slack * share);
        Self { own, carried, fresh, ledger, ..self }
    }

    /// That of a pass whose steps are `ratio` times as long, if a cell errs with this `order`.
    pub fn coarsened(self, ratio: f64, order: usize) -> Self {
        let slack = ratio.powi(order as i32);
        let (fresh_state, longest_step) = (slack * self.fresh_state, ratio * self.longest_step);
        Self { fresh_state, longest_step, ..self.loosened(slack) }
    }

    /// What cell number `cell` may carry, when those before it have `spent` as much.
    ///
    /// Nobody knows how many cells are to come, so each takes its share of what is left, as if
    /// there were as many again as so far. Noise can overspend, so a reserve is kept apart.
    pub fn carried_by(&self, cell: usize, spent: f64) -> f64 {
        let cells = (self.expected_cells + cell) as f64;
        let reserve = RESERVE * self.carried * self.expected_cells as f64 / cells;
        let least = RESERVE * self.carried / MOST_CELLS;
        ((OVERBOOKING * (self.carried - spent)).max(reserve) / cells).max(least)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_million_cells_stay_within_the_carried_share() {
        let allowance = Allowance::new(1.0, false, 4);
        let spent =
            (0..1_000_000).fold(0.0, |spent, cell| spent + allowance.carried_by(cell, spent));
        assert!((CARRIED_SHARE..=(1.0 + RESERVE) * CARRIED_SHARE).contains(&spent), "{spent}");
    }

    #[test]
    fn what_early_cells_leave_goes_to_later_ones() {
        let allowance = Allowance::new(1.0, false, 4);
        assert!(allowance.carried_by(10_000, 0.0) > CARRIED_SHARE / 10_036.0);
        assert!(allowance.carried_by(10_000, 1.0) > 0.0);
    }

    #[test]
    fn a_share_that_is_spent_stops_falling() {
        let allowance = Allowance::new(1.0, false, 4);
        assert_eq!(allowance.carried_by(100_000, 1.0), allowance.carried_by(5_000_000, 1.0));
    }
}
