//! How many cells a tolerance will take, from the order that the cycles show.

use crate::CycleRecord;

/// An order is measured between grids whose cells differ by at least this factor.
const WINDOW_GROWTH: usize = 4;

/// Smaller grids cost nothing to go on from, and seldom show their order.
const LEAST_CELLS: usize = 1000;

/// No layer needs this many cells, and a small model takes about a second for them.
const DECISIVE_CELLS: usize = 100_000;

/// An error is falling as it will if it shows this share of the scheme's order, and the same order
/// twice if two measurements agree as closely.
const AGREEMENT: f64 = 0.75;

/// An error that keeps falling with a lower order than this is not resolved at all.
const LEAST_ORDER: f64 = 0.5;

/// What a forecast may be off by, from an order measured twice or once. The scheme's own order on
/// a decisive grid needs no margin.
const MARGIN_CONFIRMED: f64 = 1.2;
const MARGIN_MEASURED: f64 = 4.0;

/// The margin on a decisive grid that does not show the scheme's order. To wait for that order
/// costs in proportion to the cells, so the margin falls in that proportion.
const MARGIN_ASSUMED: f64 = 100.0;

/// An error that keeps this share of its size from one decisive grid to the next is not in a layer,
/// which marking would have found. It is a wiped-out oscillation, and falls only once that is resolved.
const LEVEL: f64 = 0.9;

/// The margin for such an error: its cells may be twice as many as a well-placed grid's.
const MARGIN_LEVEL: f64 = 2.0;

/// Below this error the solution is resolved, and cannot go on falling faster than its scheme allows.
const RESOLVED: f64 = 0.1;

/// The cells that a target error takes.
pub(crate) struct Forecast {
    pub cells: f64,
    pub at_least: f64,
}

/// Where the window starts that ends with the cycle `later`.
fn before<'a>(history: &'a [CycleRecord], later: &CycleRecord) -> Option<&'a CycleRecord> {
    history.iter().rev().find(|cycle| WINDOW_GROWTH * cycle.cells <= later.cells)
}

/// The orders of the last windows of cycles, the newest first.
fn orders(history: &[CycleRecord]) -> impl Iterator<Item = f64> {
    let ends = std::iter::successors(history.last(), |later| before(history, later));
    ends.clone().zip(ends.skip(1)).map(|(later, earlier)| {
        let gain = (earlier.estimated_error / later.estimated_error).ln();
        gain / (later.cells as f64 / earlier.cells as f64).ln()
    })
}

/// Whether the error has stayed where it was on a decisive grid, a window before `last`.
fn is_level(history: &[CycleRecord], last: &CycleRecord) -> bool {
    before(history, last).is_some_and(|earlier| {
        let kept = last.estimated_error / earlier.estimated_error;
        earlier.cells >= DECISIVE_CELLS && (LEVEL..LEVEL.recip()).contains(&kept)
    })
}

fn agree(a: f64, b: f64) -> bool {
    a.min(b) >= AGREEMENT * a.max(b)
}

/// Extrapolates the last cycle with the order that the cycles show, or with the one given.
pub(crate) fn forecast(history: &[CycleRecord], order: usize, target: f64) -> Option<Forecast> {
    let last = history.last().filter(|last| last.cells >= LEAST_CELLS)?;
    let (order, mut orders) = (order.max(1) as f64, orders(history));
    let seen = orders.next()?;
    let is_steady = orders.next().is_some_and(|earlier| agree(seen, earlier));
    let (is_decisive, resolved) = (last.cells >= DECISIVE_CELLS, last.estimated_error.min(1.0));
    let assumed = MARGIN_MEASURED.max(MARGIN_ASSUMED * DECISIVE_CELLS as f64 / last.cells as f64);
    let (error, order, margin) = if is_decisive && agree(seen, order) {
        (resolved, seen.max(order), 1.0)
    } else if is_decisive && resolved < RESOLVED && (order..2.0 * order).contains(&seen) {
        // From twice the order on, it may be a witness's error that falls.
        (resolved, order, MARGIN_MEASURED)
    } else if seen >= AGREEMENT * order {
        (resolved, seen.max(order), if is_steady { MARGIN_CONFIRMED } else { MARGIN_MEASURED })
    } else if is_decisive && is_steady && seen >= LEAST_ORDER {
        // So falls the error of cG where it keeps a stiff layer ringing.
        (last.estimated_error, seen, assumed)
    } else {
        let margin = if is_level(history, last) { MARGIN_LEVEL } else { assumed };
        (resolved, 2.0 * order - 1.0, margin)
    };
    let cells = last.cells as f64 * (error / target).powf(order.recip());
    Some(Forecast { cells, at_least: cells / margin })
}

/// The most cells for the next grid. A run that may not fit its `budget` goes to a decisive grid,
/// and from there on a window at a time.
pub(crate) fn next_cells(history: &[CycleRecord], target: f64, budget: usize) -> usize {
    let (Some(last), Some(seen)) = (history.last(), orders(history).next()) else { return budget };
    let growth = (last.estimated_error / target).powf(seen.max(LEAST_ORDER).recip());
    match last.cells as f64 * growth > budget as f64 {
        true => budget.min(DECISIVE_CELLS.max(WINDOW_GROWTH * last.cells) * 5 / 4),
        false => budget,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::history::tests::cycles;

    fn least(errors: &[(usize, f64)], order: usize, target: f64) -> f64 {
        forecast(&cycles(errors), order, target).map_or(0.0, |forecast| forecast.at_least)
    }

    #[test]
    fn a_first_order_error_is_extrapolated() {
        let history = cycles(&[(100, 0.1), (1000, 0.01), (10_000, 0.001)]);
        let forecast = forecast(&history, 1, 1e-9).unwrap();
        assert!((forecast.cells / 1e10 - 1.0).abs() < 1e-9 && forecast.at_least > 8e9);
    }

    #[test]
    fn a_decisive_grid_needs_no_margin() {
        assert!((least(&[(20_000, 1e-3), (200_000, 1e-4)], 1, 1e-6) / 2e7 - 1.0).abs() < 1e-9);
    }

    #[test]
    fn a_resolved_error_falls_no_faster_than_its_scheme_allows() {
        assert!(least(&[(50_000, 1.0), (200_000, 0.08)], 1, 3e-4) > 1e7);
        assert!(least(&[(50_000, 20.0), (200_000, 0.08)], 1, 3e-4) < 1e6);
    }

    #[test]
    fn an_error_that_does_not_show_its_order_yet_ends_only_a_hopeless_run() {
        assert!(least(&[(100, 1.0), (5000, 0.9)], 3, 1e-9) < 5000.0);
        assert!(least(&[(50, 2e-2), (25_000, 1e-3)], 1, 1e-6) < 1e6);
        assert!(least(&[(50, 2e-2), (25_000, 1e-3)], 1, 1e-9) > 1e7);
    }

    #[test]
    fn a_low_order_counts_once_it_has_lasted_up_to_a_decisive_grid() {
        let errors = [1000, 5000, 25_000, 125_000].map(|cells| (cells, 1e8 / cells as f64));
        assert!(least(&errors[..3], 4, 1e-3) < 25_000.0);
        assert!(least(&errors, 4, 1e-3) > 1e8);
    }

    #[test]
    fn an_error_that_is_level_between_decisive_grids_needs_little_margin() {
        assert!(least(&[(125_000, 0.125), (1_250_000, 0.124)], 1, 5e-3) > 1e7);
        for earlier in [(50_000, 0.125), (125_000, 0.2), (125_000, 0.06)] {
            assert!(least(&[earlier, (1_250_000, 0.124)], 1, 5e-3) < 1e7, "{earlier:?}");
        }
    }

    #[test]
    fn only_a_run_in_doubt_is_held_to_a_decisive_grid() {
        let (history, budget) = (cycles(&[(1000, 1e-2), (16_000, 6.25e-4)]), 10_000_000);
        assert_eq!(next_cells(&history, 1e-5, budget), budget);
        assert!((DECISIVE_CELLS..2 * DECISIVE_CELLS).contains(&next_cells(&history, 9e-7, budget)));
    }
}
