//! The problem that the solvers see, and the way back to the user's.

use std::borrow::Cow;

use crate::impulses::{self, Impulses};
use crate::{Error, Options, Problem, Sampling, Solution, clock, notes};

pub(crate) struct Prepared {
    /// Its clock starts at 0.
    pub problem: Problem,
    impulses: Option<Impulses>,
}

impl Prepared {
    pub fn new(given: &Problem, after_jumps: bool) -> Result<Self, Error> {
        let mut problem = given.with_clock_at_zero();
        if after_jumps {
            problem = problem.with_horizon(0.0, clock::past_the_end(problem.t_end()))?;
        }
        if !impulses::any_in(&problem) {
            return Ok(Self { problem, impulses: None });
        }
        let (impulses, problem) = Impulses::of(&problem)?;
        Ok(Self { problem, impulses: Some(impulses) })
    }
}

/// Has `solve` work on the prepared problem, and gives its result in the user's terms.
pub(crate) fn with_prepared(
    given: &Problem,
    options: &Options,
    solve: impl FnOnce(&Problem, &Options) -> Result<Solution, Error>,
) -> Result<Solution, Error> {
    let t_start = given.t_start();
    let labels = (t_start != 0.0 || options.after_jumps).then(|| options.sampling.times(given));
    let local = match &labels {
        None => Cow::Borrowed(options),
        Some(labels) => Cow::Owned(Options {
            sampling: Sampling::Times(clock::since_start(given, labels, options.after_jumps)?),
            goal: clock::goal_since(t_start, &options.goal),
            after_jumps: false,
            ..options.clone()
        }),
    };
    let on_users_clock = |error| clock::on_users_clock(t_start, error);
    let prepared = Prepared::new(given, options.after_jumps).map_err(on_users_clock)?;
    let mut solution = solve(&prepared.problem, &local).map_err(on_users_clock)?;
    (solution.t_start, solution.t_end) = (t_start, given.t_end());
    solution.after_jumps = options.after_jumps;
    if let Some(labels) = labels {
        solution.samples = solution.samples.with_times(labels);
    }
    solution.notes.splice(0..0, notes::on_tables(given));
    prepared.impulses.inspect(|impulses| impulses.allow_for(&options.goal, &mut solution));
    Ok(solution)
}
