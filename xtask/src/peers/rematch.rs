//! Times the runs behind a row's ratios again, in turn.
//!
//! A shared machine is slow for seconds at a time, and the search for a peer's setting puts a minute
//! between its time and ours. Taking turns gives both sides the same quiet moments.

use super::contest::Contest;
use super::driver::Driver;
use super::install::Program;
use super::least_time;
use super::ours::{OurRun, Request};
use super::outcome::Outcome;
use crate::Failure;

const ROUNDS: usize = 6;

/// The seconds for which a run is repeated in its turn.
const TURN: f64 = 0.15;

/// A run of more seconds than this takes no turns, on either side.
const LONGEST: f64 = 3.0;

pub fn run(contest: &mut Contest, program: &Program) -> Result<(), Failure> {
    let (rivals, mut driver) = (contest.rivals(LONGEST), Driver::new(program, contest.row.name));
    for _ in 0..ROUNDS {
        rivals.iter().try_for_each(|peer| contest.time_again(peer, TURN))?;
        contest.record.ours.iter_mut().try_for_each(|run| take_turn(run, &mut driver))?;
    }
    Ok(())
}

fn take_turn(run: &mut OurRun, driver: &mut Driver) -> Result<(), Failure> {
    if let Outcome::Done { seconds, .. } = &mut run.outcome
        && *seconds < LONGEST
    {
        let (request, cap) =
            (Request::Solve { variant: run.variant, tolerance: run.tolerance }, 10.0 * LONGEST);
        let mut again = || Ok(request.ask(driver, cap)?.seconds().unwrap_or(cap));
        let first = again()?;
        *seconds = seconds.min(least_time(first, TURN, again)?);
    }
    Ok(())
}
