//! Chooses step sizes, all powers of two apart, while a pass moves on.
//!
//! Control only decides what a run costs. The bound is computed for whatever cells it accepts.
//!
//! | Mechanism | Decides |
//! |---|---|
//! | [`Descent`] | How far to shorten a cell that was rejected |
//! | [`Growth`] | When to try a longer one |
//! | [`FactorBudget`] | Whether a new step size repays its factorization |
//! | [`Forecast`] | Whether the cells allowed can reach the end |
//! | [`best_division`] | Which odd number of parts to bisect from |

mod descent;
mod division;
mod factor_budget;
mod forecast;
mod growth;

use descent::Descent;
pub(crate) use division::best_division;
use factor_budget::FactorBudget;
pub(crate) use forecast::Forecast;
use growth::Growth;
use time_grid::{Cell, Walk};

/// Limits lie between two step sizes, so that steps which differ by rounding fall alike.
const BETWEEN_SIZES: f64 = 1.5;

pub(crate) fn is_same_size(a: f64, b: f64) -> bool {
    a < BETWEEN_SIZES * b && b < BETWEEN_SIZES * a
}

/// How a cell's errors compare with what they may be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Verdict {
    /// How often the step could be doubled, by the errors' orders. Negative if it is too long.
    pub headroom: f64,
    /// Whether the error that sets the headroom is noise, which says nothing of longer steps.
    pub at_noise: bool,
}

impl Verdict {
    pub const UNLIMITED: Self = Self { headroom: f64::INFINITY, at_noise: false };

    pub fn passes(&self) -> bool {
        self.headroom >= 0.0
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Controller {
    descent: Descent,
    growth: Growth,
    factors: FactorBudget,
    /// The longest step to try next.
    limit: f64,
    /// The one to start with after a breakpoint. Layers there tend to be alike.
    after_breakpoint: f64,
    last_step: f64,
    last_verdict: Verdict,
}

impl Controller {
    pub fn new(factor_to_solve: f64) -> Self {
        Self {
            descent: Descent::default(),
            growth: Growth::default(),
            factors: FactorBudget::new(factor_to_solve),
            limit: f64::INFINITY,
            after_breakpoint: f64::INFINITY,
            last_step: f64::INFINITY,
            last_verdict: Verdict::UNLIMITED,
        }
    }

    /// The next cell to try. `has_factors` tells which steps cost no factorization.
    pub fn propose(&self, walk: &Walk<'_>, has_factors: impl Fn(f64) -> bool) -> Option<Cell> {
        let cell = walk.propose(self.limit)?;
        let step = if self.descent.has_begun() {
            self.factors.shorter_step(cell.step(), has_factors)
        } else if cell.follows_breakpoint() {
            return walk.propose(self.after_breakpoint);
        } else {
            self.factors.longer_step(cell.step(), has_factors)
        };
        if step == cell.step() { Some(cell) } else { walk.propose(step) }
    }

    /// What would be proposed after `cell`, if the step that the last cell allowed held for it too.
    pub fn foresee(
        &self,
        walk: &Walk<'_>,
        cell: &Cell,
        has_factors: impl Fn(f64) -> bool,
    ) -> Option<Cell> {
        let is_alike = !cell.follows_breakpoint() && !self.descent.has_begun();
        let headroom = self.last_verdict.headroom + (self.last_step / cell.step()).log2();
        let headroom = if is_alike { headroom.max(0.0) } else { 0.0 };
        let mut later = self.clone();
        later.accept(cell, Verdict { headroom, at_noise: is_alike && self.last_verdict.at_noise });
        later.propose(&walk.beyond(cell), has_factors)
    }

    pub fn reject(&mut self, cell: &Cell, verdict: Verdict) {
        if !self.descent.has_begun() && !cell.follows_breakpoint() {
            self.growth.back_off();
        }
        self.limit = BETWEEN_SIZES * self.descent.shorten(cell.step(), verdict.headroom);
    }

    pub fn accept(&mut self, cell: &Cell, verdict: Verdict) {
        let step = cell.step();
        if cell.follows_breakpoint() {
            self.after_breakpoint = BETWEEN_SIZES * step * Growth::earned(verdict).exp2();
            self.growth = Growth::default();
        }
        let grown = step > BETWEEN_SIZES * self.last_step;
        let earned = BETWEEN_SIZES * step * self.growth.doublings(verdict, grown).exp2();
        // A cell that the coarse grid or its alignment cut short says nothing against the limit.
        let cut_short = !self.descent.has_begun()
            && !cell.follows_breakpoint()
            && BETWEEN_SIZES * step < self.last_step;
        self.limit = if cut_short { earned.max(BETWEEN_SIZES * self.last_step) } else { earned };
        self.factors.count(step);
        (self.last_step, self.last_verdict, self.descent) = (step, verdict, Descent::default());
    }
}

#[cfg(test)]
mod tests {
    use time_grid::Grid;

    use super::*;

    /// Walks the unit interval where a step of `allowed(t)` just passes. Gives cells and rejections.
    fn walk(allowed: impl Fn(f64) -> f64) -> (usize, usize) {
        let coarse = Grid::uniform(1.0, 1).unwrap();
        let (mut walk, mut controller, mut rejections) = (coarse.walk(), Controller::new(1.0), 0);
        while let Some(cell) = controller.propose(&walk, |_| false) {
            let verdict =
                Verdict { headroom: (allowed(cell.start()) / cell.step()).log2(), at_noise: false };
            if verdict.passes() {
                controller.accept(&cell, verdict);
                walk.accept(&cell);
            } else {
                controller.reject(&cell, verdict);
                rejections += 1;
            }
        }
        (walk.accepted(), rejections)
    }

    #[test]
    fn a_steady_error_gets_the_longest_step_and_few_trials() {
        let (cells, rejections) = walk(|_| 1.3 / 1024.0);
        assert!(
            cells == 1024 && rejections <= 1024 / 100,
            "{cells} cells, {rejections} rejections"
        );
    }

    #[test]
    fn most_changes_of_step_in_a_layer_are_foreseen() {
        let coarse = Grid::uniform(1.0, 1).unwrap();
        let (mut walk, mut controller) = (coarse.walk(), Controller::new(20.0));
        let (mut guess, mut changes, mut foreseen) = (None, 0, 0);
        while let Some(cell) = controller.propose(&walk, |_| false) {
            if cell.step() > controller.last_step {
                (changes, foreseen) = (changes + 1, foreseen + usize::from(guess == Some(cell)));
            }
            guess = controller.foresee(&walk, &cell, |_| false);
            let headroom = ((1e-9 + cell.start()) / cell.step()).log2();
            let verdict = Verdict { headroom, at_noise: false };
            if verdict.passes() {
                controller.accept(&cell, verdict);
                walk.accept(&cell);
            } else {
                controller.reject(&cell, verdict);
            }
        }
        assert!(changes >= 10 && 4 * foreseen >= 3 * changes, "{foreseen} of {changes}");
    }

    #[test]
    fn a_layer_costs_a_few_cells_for_each_doubling() {
        let (cells, rejections) = walk(|t| 0.5f64.powi(40) + 0.5 * t);
        assert!(cells <= 4 * 40 && rejections <= 8, "{cells} cells, {rejections} rejections");
    }
}
