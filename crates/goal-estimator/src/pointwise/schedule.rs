//! What the next cycle does, given how the last ones went.

use time_grid::Grid;

use super::Orders;
use super::allowance::Allowance;
use super::overshoot::{self, Trail};
use super::pass::Controlled;
use crate::Marched;
use crate::rounding::COSTLY_CELLS;

/// The share of the tolerance that a tightened pass aims for.
const AIM: f64 = 0.5;

/// A pass aims for at most this many times the cells of the one before, since predictions from
/// errors near 1 are poor.
const GREATEST_GROWTH: f64 = 32.0;

/// A low degree can take millions of cells for a first pass, only to show that it needs billions.
/// So a first pass that would take over `PILOTED_FROM` cells gives way to a *pilot* of about
/// `PILOT_CELLS`, which is enough to show the order and costs a fifth of it at most.
const PILOT_CELLS: f64 = 2000.0;
const PILOTED_FROM: f64 = 5.0 * PILOT_CELLS;

/// A run that may not fit its budget first aims for this many cells, on which the loop trusts its
/// forecast. From there it grows just enough for that to measure an order.
const DECISIVE_CELLS: f64 = 1.5 * Marched::SMALL_BUDGET as f64;
const TELLING_GROWTH: f64 = 5.0;

/// Below this error the solution is resolved, and finer cells lower it with their order.
const RESOLVED: f64 = 0.1;

/// Two bisections of all cells show that order, before more are spent on it.
const TELLING_BISECTIONS: f64 = 2.0;

/// A pass aims for at most this share of the cells allowed, as it can take more than predicted.
const BUDGET_SHARE: f64 = 0.6;

/// With less room to grow than this, another pass is not worth it.
const LEAST_GROWTH: f64 = 1.2;

/// A cycle was fruitless if the error kept this share of its size.
const NO_BETTER: f64 = 0.7;

/// After this many fruitless bisections of all cells, the error is taken to be stuck.
const MOST_FRUITLESS: usize = 2;

/// A lag does not add up, so it is never held below this share of the tolerance. Doubling a step
/// shows half of the lag, which then takes half of what a pass aims for.
const LAG_SHARE: f64 = AIM / 4.0;

/// Without input, dG(0) errs by `½ Σh² y''(t)` however early the long steps were, while a far
/// output shows no error of its own until late. So no step may exceed this many times the mean step
/// that the cells' own errors ask for. That takes at most twice the cells.
const MEAN_STEPS: f64 = 2.0;

/// How one cycle went.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cycle {
    pub cells: usize,
    pub error: f64,
    pub above_noise: f64,
    pub largest_indicator: f64,
    pub fresh_state: f64,
    pub time_in_motion: f64,
}

pub(super) enum Next {
    /// A pass that chooses its steps.
    Control(Allowance),
    /// So many times, where allowances no longer steer the cells: their indicators are at their
    /// noise, or fall too slowly.
    BisectAll(u8),
    /// Too few cells are left for a pass, and marking should place them.
    Mark,
    Stalled,
}

/// How the next grid comes about.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Mode {
    #[default]
    Controlled,
    /// All cells are bisected, since tighter allowances added none.
    AtNoise,
    /// The same since they added cells in the wrong places, for as long as it lowers the error.
    Astray,
}

#[derive(Debug, Default)]
pub(super) struct Schedule {
    /// That of the last controlled pass, and of the one before.
    allowance: Option<Allowance>,
    earlier: Option<Allowance>,
    last: Option<Cycle>,
    mode: Mode,
    fruitless: usize,
    /// How many times the cells before it the last controlled pass aimed for, at most.
    growth: f64,
    has_overshot: bool,
    /// Whether all cells were bisected in place of a pass, other than for noise.
    has_bisected: bool,
}

impl Schedule {
    /// Whether the error `above_noise` is no better than the last cycle's.
    pub fn stagnates(&self, above_noise: f64) -> bool {
        self.last.is_some_and(|last| above_noise > NO_BETTER * last.above_noise)
    }

    /// Forgets the allowances, after a change that makes them mean something else.
    pub fn restart(&mut self) {
        *self = Self { last: self.last, has_overshot: self.has_overshot, ..Self::default() };
    }

    /// Whether to try bisection after `cycle`: only once, and where passes are costly.
    fn may_bisect(&self, cycle: Cycle) -> bool {
        !self.has_bisected && cycle.error < RESOLVED && cycle.cells >= COSTLY_CELLS
    }

    /// How often to bisect all cells of `last`.
    fn bisect(&mut self, last: Cycle, target: Target) -> u8 {
        let [needed, affordable] = target.bisections(last);
        let trusted = if self.has_bisected { f64::INFINITY } else { TELLING_BISECTIONS };
        self.has_bisected = true;
        needed.min(affordable).min(trusted).max(1.0) as u8
    }

    pub fn record(&mut self, cycle: Cycle) {
        let stagnates = self.last.is_some_and(|last| cycle.error > NO_BETTER * last.error);
        let has_tightened = self.allowance.is_some_and(|a| a.fresh_state.is_finite());
        let has_grown = |last: Cycle| cycle.cells as f64 >= LEAST_GROWTH * last.cells as f64;
        match self.mode {
            Mode::AtNoise => self.fruitless = if stagnates { self.fruitless + 1 } else { 0 },
            Mode::Astray if stagnates => self.mode = Mode::Controlled,
            Mode::Controlled if stagnates && has_tightened && !self.last.is_some_and(has_grown) => {
                self.mode = Mode::AtNoise;
            }
            Mode::Controlled if stagnates && has_tightened && self.may_bisect(cycle) => {
                self.mode = Mode::Astray;
            }
            _ => {}
        }
        self.last = Some(cycle);
    }

    pub fn next(&mut self, first: Allowance, target: Target) -> Next {
        let Target { tolerance, orders, max_cells } = target;
        let (Some(mut allowance), Some(last)) = (self.allowance, self.last) else {
            let slack = self.last.map_or(1.0, |last| pilot_slack(last, first, orders));
            self.growth = GREATEST_GROWTH;
            return Next::Control(*self.allowance.insert(first.loosened(slack)));
        };
        let growth = GREATEST_GROWTH.min(BUDGET_SHARE * max_cells as f64 / last.cells as f64);
        if self.fruitless >= MOST_FRUITLESS {
            return Next::Stalled;
        } else if growth < LEAST_GROWTH {
            return Next::Mark;
        } else if self.mode == Mode::AtNoise {
            return Next::BisectAll(1);
        } else if self.mode == Mode::Astray {
            return Next::BisectAll(self.bisect(last, target));
        } else if self.may_bisect(last) && target.bisections(last) == [1.0; 2] {
            // This is sure to fit, while a pass may take twice its aim.
            return Next::BisectAll(self.bisect(last, target));
        }
        self.earlier = self.allowance;
        // Errors that add up fall with the order at nodes, which is below the cell's own for dG(0).
        let exponent = f64::max(1.0, orders.fresh as f64 / orders.at_nodes as f64);
        let wanted = (AIM * tolerance / last.error).min(AIM).powf(exponent).max(f64::MIN_POSITIVE);
        let cells = last.cells as f64;
        let may_not_fit =
            cells * wanted.powf(-1.0 / orders.fresh as f64) > BUDGET_SHARE * max_cells as f64;
        let growth = match may_not_fit {
            true => growth.min(TELLING_GROWTH.max(DECISIVE_CELLS / cells)),
            false => growth,
        };
        // Equal stages keep the last pass but one small.
        let passes = (-wanted.log(GREATEST_GROWTH) / orders.fresh as f64).ceil();
        let factor = wanted.powf(passes.recip()).max(growth.powi(-(orders.fresh as i32)));
        self.growth = factor.powf(-1.0 / orders.fresh as f64);
        allowance.fresh = factor * allowance.fresh.min(last.largest_indicator);
        allowance.leniency *= factor.powf(exponent.recip() - 1.0);
        allowance.for_lag = allowance.leniency;
        if orders.fresh > orders.at_nodes {
            allowance.for_lag = allowance.leniency.max(LAG_SHARE * tolerance / allowance.fresh);
            if allowance.longest_step.is_infinite() && last.time_in_motion > 0.0 {
                allowance.longest_step = MEAN_STEPS * last.time_in_motion / last.cells as f64;
            }
            allowance.longest_step *= factor.powf(exponent.recip());
        }
        // The bound keeps its allowance by itself, unless the scales were too large or a pilot
        // had a looser one.
        let tighten = |now: f64, first: f64| (AIM * now).min(first.max(factor * now));
        allowance.own = tighten(allowance.own, first.own);
        allowance.carried = tighten(allowance.carried, first.carried);
        allowance.ledger = first.ledger.max(factor * allowance.ledger);
        // An error in the state can reach an output long after the cell that made it.
        allowance.fresh_state = factor * allowance.fresh_state.min(last.fresh_state);
        Next::Control(*self.allowance.insert(allowance))
    }

    /// Runs the pass that is due after the grid `before`, where `pass` takes an allowance and the
    /// most cells. If it overshoots, there may be a cheaper way on. A run pays for that once.
    pub fn guard_overshoot<E>(
        &mut self,
        allowance: Allowance,
        before: &Grid,
        target: Target,
        mut pass: impl FnMut(Allowance, usize, &mut Trail<'_>) -> Result<Controlled, E>,
    ) -> Result<Guarded, E> {
        let Target { orders, max_cells, .. } = target;
        let mut trail = match self.has_overshot {
            true => Trail::default(),
            false => Trail::aimed(before, self.growth, max_cells),
        };
        let controlled = pass(allowance, max_cells, &mut trail)?;
        let (Controlled::OutOfCells, Some(last)) = (&controlled, self.last) else {
            return Ok(Guarded::Passed(controlled));
        };
        self.has_overshot |= trail.has_overshot;
        let [needed, affordable] = target.bisections(last);
        let would_fit = needed <= affordable && !self.has_bisected && last.error < RESOLVED;
        if self.earlier.is_some() && (would_fit || trail.has_overshot && self.may_bisect(last)) {
            (self.mode, self.allowance) = (Mode::Astray, self.earlier);
            return Ok(Guarded::BisectAll(self.bisect(last, target)));
        } else if !trail.has_overshot {
            return Ok(Guarded::Passed(controlled));
        }
        let (coarser, mut of_scout) =
            (allowance.coarsened(overshoot::RETREAT, orders.fresh), Trail::default());
        match pass(coarser, overshoot::scout_limit(max_cells), &mut of_scout)? {
            Controlled::Done(grid, findings) if grid.len() >= 2 * last.cells => {
                self.allowance = Some(coarser);
                return Ok(Guarded::Passed(Controlled::Done(grid, findings)));
            }
            Controlled::OutOfCells if trail.is_hopeless(&of_scout, max_cells) => {
                return Ok(Guarded::Passed(Controlled::OutOfCells));
            }
            _ => {}
        }
        pass(allowance, max_cells, &mut Trail::default()).map(Guarded::Passed)
    }
}

/// What came of a pass that might overshoot.
pub(super) enum Guarded {
    Passed(Controlled),
    BisectAll(u8),
}

/// What a run is to reach, and with what.
#[derive(Clone, Copy, Debug)]
pub(super) struct Target {
    pub tolerance: f64,
    pub orders: Orders,
    pub max_cells: usize,
}

impl Target {
    /// How many bisections of all cells of `last` the tolerance needs, and the budget allows.
    fn bisections(self, last: Cycle) -> [f64; 2] {
        let order = self.orders.fresh.min(self.orders.at_nodes);
        let needed = (last.error / self.tolerance).log2() / order as f64;
        [needed.ceil(), (self.max_cells as f64 / last.cells as f64).log2().floor()]
    }
}

/// How many times the `first` allowance a pilot gets after the cycle `last`; 1 if none is needed.
fn pilot_slack(last: Cycle, first: Allowance, orders: Orders) -> f64 {
    let (cells, order) = (last.cells as f64, orders.fresh as f64);
    // An indicator above 1 says only that its cell resolves nothing.
    let expected = cells * (last.largest_indicator.min(1.0) / first.fresh).powf(order.recip());
    let affordable = PILOT_CELLS.max(GREATEST_GROWTH * cells);
    match expected * PILOT_CELLS > affordable * PILOTED_FROM {
        true => (expected / affordable).powf(order),
        false => 1.0,
    }
}

#[cfg(test)]
mod tests {
    use galerkin_hp::Scheme;

    use super::*;

    fn after(schedule: &mut Schedule, cells: usize, error: f64) -> Next {
        let orders = Orders::new(Scheme::dg(0).unwrap(), Scheme::dg(3).unwrap());
        schedule.record(Cycle {
            cells,
            error,
            above_noise: error,
            largest_indicator: 1.0,
            fresh_state: 1.0,
            time_in_motion: 1.0,
        });
        schedule.next(
            Allowance::new(1e-3, true, 32),
            Target { tolerance: 1e-3, orders, max_cells: 1_000_000 },
        )
    }

    #[test]
    fn first_order_errors_that_add_up_tighten_with_the_square() {
        let mut schedule = Schedule::default();
        let Next::Control(first) = after(&mut schedule, 32, 0.5) else { panic!() };
        let Next::Control(second) = after(&mut schedule, 100, 5e-3) else { panic!() };
        assert!((second.fresh / first.fresh - 0.01).abs() < 1e-12);
    }

    #[test]
    fn a_pilot_comes_only_before_a_large_first_pass() {
        let orders = Orders::new(Scheme::dg(1).unwrap(), Scheme::dg(3).unwrap());
        let coarse = Cycle {
            cells: 10,
            error: 1.0,
            above_noise: 1.0,
            largest_indicator: 1.0,
            fresh_state: 1.0,
            time_in_motion: 1.0,
        };
        // A cell of dG(1) errs with the cube of its length.
        let cells = |fresh: f64| {
            let mut first = Allowance::new(fresh, true, 10);
            first.fresh = fresh;
            10.0 / first.loosened(pilot_slack(coarse, first, orders)).fresh.cbrt()
        };
        assert!((cells(8e-9) - 5000.0).abs() < 1e-6);
        assert!((cells(1e-12) - PILOT_CELLS).abs() < 1e-6);
    }

    #[test]
    fn passes_that_add_nothing_give_way_to_bisection_and_then_stall() {
        let mut schedule = Schedule::default();
        assert!(matches!(after(&mut schedule, 32, 0.5), Next::Control(_)));
        assert!(matches!(after(&mut schedule, 100, 0.01), Next::Control(_)));
        assert!(matches!(after(&mut schedule, 100, 0.01), Next::BisectAll(1)));
        assert!(matches!(after(&mut schedule, 200, 0.01), Next::BisectAll(1)));
        assert!(matches!(after(&mut schedule, 400, 0.01), Next::Stalled));
    }

    #[test]
    fn a_pass_that_leaves_a_resolved_error_gives_way_to_bisection_while_that_helps() {
        let mut schedule = Schedule::default();
        assert!(matches!(after(&mut schedule, 32, 0.5), Next::Control(_)));
        assert!(matches!(after(&mut schedule, 2000, 0.03), Next::Control(_)));
        assert!(matches!(after(&mut schedule, 10_000, 0.03), Next::BisectAll(2)));
        assert!(matches!(after(&mut schedule, 40_000, 0.0075), Next::BisectAll(3)));
        assert!(matches!(after(&mut schedule, 320_000, 0.007), Next::Control(_)));
    }

    #[test]
    fn near_the_budget_one_bisection_is_preferred_if_it_will_do() {
        for (error, bisects) in [(1.5e-3, true), (3e-3, false)] {
            let mut schedule = Schedule::default();
            after(&mut schedule, 32, 0.5);
            assert_eq!(matches!(after(&mut schedule, 450_000, error), Next::BisectAll(1)), bisects);
        }
    }

    #[test]
    fn a_tightened_pass_that_runs_out_of_cells_gives_way_to_bisection_if_that_fits() {
        let orders = Orders::new(Scheme::dg(0).unwrap(), Scheme::dg(3).unwrap());
        let target = Target { tolerance: 1e-3, orders, max_cells: 1_000_000 };
        for (cells, bisects) in [(1000, true), (100_000, false)] {
            let (mut schedule, grid) = (Schedule::default(), Grid::uniform(1.0, cells).unwrap());
            after(&mut schedule, 32, 0.5);
            let Next::Control(allowance) = after(&mut schedule, cells, 0.05) else { panic!() };
            let pass = |_, _, _: &mut Trail<'_>| Ok::<_, ()>(Controlled::OutOfCells);
            let guarded = schedule.guard_overshoot(allowance, &grid, target, pass);
            assert_eq!(matches!(guarded, Ok(Guarded::BisectAll(2))), bisects);
        }
    }

    #[test]
    fn an_error_that_stays_while_the_grid_grows_is_no_stall() {
        let mut schedule = Schedule::default();
        for cells in [32, 100, 3000, 100_000] {
            assert!(matches!(after(&mut schedule, cells, 1.0), Next::Control(_)));
        }
    }
}
