//! Decides when a new step size repays its factorization.

use super::{BETWEEN_SIZES, is_same_size};

/// A cell takes two solves: its own and its echo.
const SOLVES_PER_CELL: f64 = 2.0;

/// A step that skips a size spares that size's factorization, and the next one's is put off. It is
/// charged this share of the price, which took the least time on the heat models.
const SKIPPING_DISCOUNT: f64 = 0.4;

/// This is the ski-rental rule: factor once the cells that the longer step would have saved cost
/// as much as the factorization. The total is then within twice the best choice in hindsight.
#[derive(Clone, Debug)]
pub(super) struct FactorBudget {
    /// The cost of one factorization, in cells.
    price: f64,
    step: f64,
    /// How many cells in a row had that step.
    run: usize,
}

impl FactorBudget {
    pub fn new(factor_to_solve: f64) -> Self {
        Self { price: factor_to_solve / SOLVES_PER_CELL, step: f64::INFINITY, run: 0 }
    }

    pub fn count(&mut self, step: f64) {
        let same = is_same_size(step, self.step);
        (self.step, self.run) = (step, if same { self.run + 1 } else { 1 });
    }

    /// The longest step up to `wanted` that is worth having.
    pub fn longer_step(&self, wanted: f64, has_factors: impl Fn(f64) -> bool) -> f64 {
        let is_worth_it = |step: f64| {
            let skips = step > 2.0 * BETWEEN_SIZES * self.step;
            let price = self.price * if skips { SKIPPING_DISCOUNT } else { 1.0 };
            let wasted = self.run as f64 * (1.0 - self.step / step);
            step < BETWEEN_SIZES * self.step || wasted >= price || has_factors(step)
        };
        let mut step = wanted;
        while !is_worth_it(step) {
            step *= 0.5;
        }
        step
    }

    /// `wanted`, or half of it if that is factored already and two more cells cost less than factors.
    pub fn shorter_step(&self, wanted: f64, has_factors: impl Fn(f64) -> bool) -> f64 {
        let cheaper = self.price > 2.0 && !has_factors(wanted) && has_factors(0.5 * wanted);
        if cheaper { 0.5 * wanted } else { wanted }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_longer_step_is_bought_when_the_short_one_has_wasted_its_price() {
        // Factors cost 10 cells, and each cell of half the length wastes half a cell.
        let mut budget = FactorBudget::new(20.0);
        let cells = (1..).find(|_| {
            budget.count(1.0);
            budget.longer_step(2.0, |_| false) == 2.0
        });
        assert_eq!(cells, Some(20));
    }

    #[test]
    fn factors_at_hand_are_free() {
        let mut budget = FactorBudget::new(1000.0);
        budget.count(1.0);
        assert_eq!(budget.longer_step(8.0, |step| step == 4.0), 4.0);
        assert_eq!(budget.shorter_step(0.5, |step| step == 0.25), 0.25);
        assert_eq!(FactorBudget::new(1.0).shorter_step(0.5, |step| step == 0.25), 0.5);
    }
}
