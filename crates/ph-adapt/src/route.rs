//! Chooses between exact steps and full steps.

use std::ops::ControlFlow;
use std::time::Instant;

use dae_split::Split;
use goal_estimator::Marched;

use crate::exact::{Attempt, Occasion, attempt};
use crate::monitor::Monitor;
use crate::{Error, Options, Problem, Solution, StopReason};

/// Full steps report after a fixed amount of work, some 8 ms, and at the start of each pass. Runs
/// that end within this many reports are left alone.
const QUICK_REPORTS: usize = 16;

/// The modes of n states take about as long as n³ over this many reports.
const CUBES_PER_REPORT: usize = 4_000_000;

/// `full_steps` gets the split if it was made, and a note for a user who asked for exact steps.
pub(crate) fn take(
    problem: &Problem,
    options: &Options,
    clock: Instant,
    monitor: &mut Monitor<'_>,
    full_steps: impl FnOnce(Option<Split>, Option<String>, &mut Monitor<'_>) -> Result<Solution, Error>,
) -> Result<Solution, Error> {
    match Occasion::of(problem, options) {
        None => full_steps(None, None, monitor),
        Some(Occasion::SlowSteps) => {
            let try_exact = |monitor: &mut Monitor<'_>| match attempt(
                problem,
                options,
                Occasion::SlowSteps,
                clock,
                monitor,
            ) {
                Ok(Attempt::Solved(exact)) if exact.converged() => Some(Ok(*exact)),
                Err(Error::Cancelled) => Some(Err(Error::Cancelled)),
                _ => None,
            };
            if ph_reduce::rings_in_modal_form(problem, options.tolerance) {
                return try_exact(monitor).unwrap_or_else(|| full_steps(None, None, monitor));
            }
            // How long a small circuit rings shows only in its steps. By the rule for renting skis,
            // exact steps are tried once those have cost as much.
            let due = QUICK_REPORTS + problem.system().states().pow(3) / CUBES_PER_REPORT;
            let (mut reports, mut ending) = (0, None);
            let stepped = full_steps(None, None, &mut |progress| {
                reports += 1;
                if reports == due {
                    ending = try_exact(monitor);
                }
                if ending.is_some() { ControlFlow::Break(()) } else { monitor(progress) }
            });
            let is_hopeless =
                stepped.as_ref().is_ok_and(|it| it.stop_reason == StopReason::MaxCells);
            if is_hopeless && reports < due && options.max_cells > Marched::SMALL_BUDGET {
                ending = try_exact(monitor);
            }
            ending.unwrap_or(stepped)
        }
        Some(occasion) => match attempt(problem, options, occasion, clock, monitor)? {
            Attempt::Solved(solution) => Ok(*solution),
            Attempt::Declined(note, split) => full_steps(split.map(|it| *it), note, monitor),
        },
    }
}
