//! What the next cycle does, given how the last ones went.

use super::Orders;
use super::allowance::Allowance;
use super::pass::Controlled;
use crate::Marched;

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

/// A coarse grid can wipe out a resonance, so that the next pass takes far more cells than it aims
/// for. One that aims for a decisive grid at most is given up at this many, which take seconds.
const OVERSHOT_CELLS: usize = 10 * Marched::SMALL_BUDGET;

/// It is tried again with steps this much longer, so that ten times those cells would fit.
const RETREAT: f64 = 16.0;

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
    /// Tighter allowances no longer add cells: the cells' indicators are at their noise.
    BisectAll,
    /// Too few cells are left for a pass, and marking should place them.
    Mark,
    Stalled,
}

#[derive(Debug, Default)]
pub(super) struct Schedule {
    /// That of the last controlled pass.
    allowance: Option<Allowance>,
    last: Option<Cycle>,
    bisects: bool,
    fruitless: usize,
    /// Whether the last controlled pass aimed for a decisive grid at most.
    aims_low: bool,
    has_overshot: bool,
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

    pub fn record(&mut self, cycle: Cycle) {
        let stagnates = self.last.is_some_and(|last| cycle.error > NO_BETTER * last.error);
        if self.bisects {
            self.fruitless = if stagnates { self.fruitless + 1 } else { 0 };
        } else if let Some(last) =
            self.last.filter(|_| self.allowance.is_some_and(|a| a.fresh_state.is_finite()))
        {
            self.bisects = stagnates && (cycle.cells as f64) < LEAST_GROWTH * last.cells as f64;
        }
        self.last = Some(cycle);
    }

    pub fn next(
        &mut self,
        first: Allowance,
        tolerance: f64,
        orders: Orders,
        max_cells: usize,
    ) -> Next {
        let (Some(mut allowance), Some(last)) = (self.allowance, self.last) else {
            let slack = self.last.map_or(1.0, |last| pilot_slack(last, first, orders));
            let is_small = |last: Cycle| GREATEST_GROWTH * last.cells as f64 <= DECISIVE_CELLS;
            self.aims_low = self.last.is_some_and(is_small);
            return Next::Control(*self.allowance.insert(first.loosened(slack)));
        };
        let growth = GREATEST_GROWTH.min(BUDGET_SHARE * max_cells as f64 / last.cells as f64);
        if self.fruitless >= MOST_FRUITLESS {
            return Next::Stalled;
        } else if growth < LEAST_GROWTH {
            return Next::Mark;
        } else if self.bisects {
            return Next::BisectAll;
        }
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
        let aim = cells * factor.powf(-1.0 / orders.fresh as f64);
        self.aims_low = aim.round() <= DECISIVE_CELLS;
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

    /// Runs the pass that is due, where `pass` takes an allowance and the most cells. If it
    /// overshoots, a coarser one may show that the run is hopeless. A run pays for that once.
    pub fn guard_overshoot<E>(
        &mut self,
        allowance: Allowance,
        orders: Orders,
        max_cells: usize,
        mut pass: impl FnMut(Allowance, usize) -> Result<Controlled, E>,
    ) -> Result<Controlled, E> {
        if self.aims_low && !self.has_overshot && max_cells > 2 * OVERSHOT_CELLS {
            if let done @ Controlled::Done(..) = pass(allowance, OVERSHOT_CELLS)? {
                return Ok(done);
            }
            self.has_overshot = true;
            let coarser = allowance.coarsened(RETREAT, orders.fresh);
            if let Controlled::Done(grid, findings) = pass(coarser, OVERSHOT_CELLS)?
                && self.last.is_some_and(|last| grid.len() >= 2 * last.cells)
            {
                self.allowance = Some(coarser);
                return Ok(Controlled::Done(grid, findings));
            }
        }
        pass(allowance, max_cells)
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
        schedule.next(Allowance::new(1e-3, true, 32), 1e-3, orders, 1_000_000)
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
        assert!(matches!(after(&mut schedule, 100, 0.01), Next::BisectAll));
        assert!(matches!(after(&mut schedule, 200, 0.01), Next::BisectAll));
        assert!(matches!(after(&mut schedule, 400, 0.01), Next::Stalled));
    }

    #[test]
    fn an_error_that_stays_while_the_grid_grows_is_no_stall() {
        let mut schedule = Schedule::default();
        for cells in [32, 100, 3000, 100_000] {
            assert!(matches!(after(&mut schedule, cells, 1.0), Next::Control(_)));
        }
    }
}
