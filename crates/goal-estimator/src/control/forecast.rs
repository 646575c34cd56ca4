//! Foresees that a pass will run out of cells.

use time_grid::{Cell, Grid};

use super::Verdict;

/// The first window has this many cells, enough to average over the beats of a few modes. Each
/// later one has twice as many.
const FIRST_WINDOW: usize = 256;

/// The forecast must exceed the cells left by this factor. Steps are powers of two apart, so it
/// can be off by two, and an input can ease off.
const MARGIN: f64 = 4.0;

/// A window of this many cells shows a trend of a percent, so a smaller margin will do.
const LONG_WINDOW: usize = 1 << 15;
const MARGIN_WHEN_SURE: f64 = 1.25;

/// A high degree takes windows of this many cells only in a ringing, which does not end by getting
/// faster, nor at a breakpoint once it has outlasted one. Longer ones would only delay the verdict.
const RINGING_WINDOW: usize = 1 << 18;

/// The pass itself shortens its steps: what a cell may carry falls by up to 4 from one window to the
/// next, which at order 12 or more is this many halvings. That is no trend of the solution.
const OWN_TIGHTENING: f64 = 2.0 / 12.0;

/// A cell with no error has infinite headroom. This much stands for it.
const MOST_HEADROOM: f64 = 32.0;

/// With this many breakpoints in a window, they are part of what repeats.
const RECURRING_BREAKPOINTS: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
struct Window {
    cells: usize,
    duration: f64,
    breakpoints: usize,
    /// The logarithms of the steps that would just have passed, summed.
    log_steps: f64,
}

/// Extrapolates the step that just passes from two windows of cells. An oscillation that decays
/// lets it grow exponentially, so any change between the windows is taken to go on that way.
#[derive(Debug)]
pub(crate) struct Forecast {
    /// The coarse grid's breakpoints that lie ahead, the nearest last, after the end itself.
    ahead: Vec<f64>,
    max_cells: usize,
    is_of_high_degree: bool,
    /// Whether a breakpoint has passed in a ringing that still goes on.
    outlasts_breakpoints: bool,
    cells: usize,
    window: Window,
    before: Option<Window>,
    /// Whether the last window's forecast was over the budget too.
    warned: bool,
    /// The cells since the last breakpoint that were accepted only because none is shorter.
    forced: usize,
}

impl Forecast {
    pub fn new(coarse: &Grid, max_cells: usize, is_of_high_degree: bool) -> Self {
        let starts = coarse.cells().rev().filter(Cell::follows_breakpoint).map(|cell| cell.start());
        let ahead = std::iter::once(coarse.t_end()).chain(starts).collect();
        Self {
            ahead,
            max_cells,
            is_of_high_degree,
            outlasts_breakpoints: false,
            cells: 0,
            window: Window::default(),
            before: None,
            warned: false,
            forced: 0,
        }
    }

    /// Counts an accepted cell. True once two forecasts in a row are far over the budget.
    pub fn is_hopeless(&mut self, cell: &Cell, verdict: Verdict) -> bool {
        // Late in a pass, two windows would take millions of such cells, which cover no time.
        self.forced = if cell.follows_breakpoint() {
            0
        } else {
            self.forced + usize::from(!verdict.passes())
        };
        if self.forced >= LONG_WINDOW {
            return true;
        }
        self.cells += 1;
        self.window.cells += 1;
        self.window.duration += cell.step();
        let headroom = if verdict.at_noise { 0.0 } else { verdict.headroom };
        self.window.log_steps += cell.step().log2() + headroom.clamp(0.0, MOST_HEADROOM);
        if cell.follows_breakpoint() && self.ahead.len() > 1 {
            self.window.breakpoints += 1;
            self.ahead.pop();
        }
        let rings = self.is_of_high_degree && self.window.cells >= RINGING_WINDOW;
        if !rings && self.window.cells < self.before.map_or(FIRST_WINDOW, |before| 2 * before.cells)
        {
            return false;
        }
        let window = std::mem::take(&mut self.window);
        let Some(before) = self.before.replace(window) else { return false };
        let mean = |window: Window| window.log_steps / window.cells as f64;
        let (change, is_sure) = (mean(window) - mean(before), window.cells >= LONG_WINDOW);
        // A breakpoint that only stirs a fading ringing up again shows as a change of the step.
        let is_level = rings && change < 1.0;
        self.outlasts_breakpoints =
            is_level && (self.outlasts_breakpoints || window.breakpoints > 0);
        let recurs = window.breakpoints >= RECURRING_BREAKPOINTS || self.outlasts_breakpoints;
        let horizon = self.ahead[if recurs { 0 } else { self.ahead.len() - 1 }];
        let explained = match (change < 0.0, rings) {
            (true, true) => f64::INFINITY,
            (true, false) if is_sure => OWN_TIGHTENING,
            _ => 0.0,
        };
        let growth = (change.abs() - explained).max(0.0) * std::f64::consts::LN_2;
        let rate = growth / before.duration.midpoint(window.duration);
        let time_left = (horizon - cell.end()).min(rate.recip());
        let needed = time_left * window.cells as f64 / window.duration;
        let margin = if is_sure { MARGIN_WHEN_SURE } else { MARGIN };
        let over = needed > margin * self.max_cells.saturating_sub(self.cells) as f64;
        std::mem::replace(&mut self.warned, over) && over
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The cells after which a pass gives up, where a step of `allowed(t)` just passes.
    fn gives_up(breakpoints: &[f64], allowed: impl Fn(f64) -> f64) -> Option<usize> {
        gives_up_with(1_000_000, false, breakpoints, allowed)
    }

    fn gives_up_with(
        max_cells: usize,
        is_of_high_degree: bool,
        breakpoints: &[f64],
        allowed: impl Fn(f64) -> f64,
    ) -> Option<usize> {
        let coarse = Grid::with_breakpoints(1.0, breakpoints, 1).unwrap();
        let (mut walk, mut forecast) =
            (coarse.walk(), Forecast::new(&coarse, max_cells, is_of_high_degree));
        let mut t = 0.0;
        while let Some(cell) = walk.propose(allowed(t)) {
            walk.accept(&cell);
            let headroom = (allowed(t) / cell.step()).log2();
            if forecast.is_hopeless(&cell, Verdict { headroom, at_noise: false }) {
                return Some(walk.accepted());
            }
            t = cell.end();
        }
        None
    }

    #[test]
    fn an_endless_oscillation_is_given_up_early() {
        assert!(gives_up(&[], |_| 1e-9).is_some_and(|cells| cells < 2000));
        assert!(gives_up(&[], |_| 5e-7).is_some_and(|cells| cells < 200_000));
        assert_eq!(gives_up(&[], |_| 2e-6), None);
    }

    #[test]
    fn so_is_one_whose_steps_shrink_with_their_allowance() {
        let allowed = |t: f64| 1e-8 * (t + 1e-9).powf(-1.0 / 8.0);
        assert!(gives_up(&[], allowed).is_some_and(|cells| cells < 200_000));
    }

    #[test]
    fn so_is_one_that_sticks_at_the_shortest_cell_late_in_the_pass() {
        let cells = gives_up(&[], |t| if t < 0.5 { 2e-6 } else { 1e-30 });
        assert!(cells.is_some_and(|cells| cells < 300_000), "{cells:?}");
    }

    #[test]
    fn a_high_degree_gives_up_a_ringing_that_outlasts_breakpoints_or_speeds_up() {
        let (budget, breakpoints) = (10_000_000, [0.01, 0.1, 0.2, 0.4, 0.6, 0.8]);
        let early = |cells: Option<usize>| cells.is_some_and(|cells| cells < budget / 4);
        assert!(early(gives_up_with(budget, true, &breakpoints, |_| 3e-8)));
        assert!(early(gives_up_with(budget, true, &[], |t| 1e-6 * (-100.0 * t).exp())));
        let fading = |t: f64| 1e-8 * (40.0 * t).exp();
        assert_eq!(gives_up_with(budget, true, &breakpoints, fading), None);
    }

    #[test]
    fn one_that_decays_or_ends_is_not() {
        assert_eq!(gives_up(&[], |t| 1e-9 * (2e4 * t).min(40.0).exp()), None);
        assert_eq!(gives_up(&[1e-4], |t| if t < 1e-4 { 1e-9 } else { 1.0 }), None);
    }
}
