//! Dynamics that a singular Q hides from the energy.
//!
//! The bound cannot see them, so the problem is first solved as one without energy. The run that
//! keeps the ledger then starts from that grid.

use galerkin_hp::Scheme;

use crate::{Error, Goal, Grid, Method, Options, Problem, Sampling, Solution, StopReason};

/// The problem and the options of that first run.
pub(crate) fn without_energy(
    problem: &Problem,
    options: &Options,
    scheme: Scheme,
) -> Result<(Problem, Options), Error> {
    let bare = problem.with_system(problem.system().without_energy()?, problem.input().clone())?;
    let goal = match options.effective_goal() {
        Goal::Trajectory => Goal::Output,
        Goal::Weighted { .. } => Goal::State,
        goal => goal,
    };
    let options = Options {
        goal,
        method: Method::of(scheme),
        prove: false,
        sampling: Sampling::Uniform(2),
        keep_states: false,
        threads: None,
        ..options.clone()
    };
    Ok((bare, options))
}

/// The grid to start from. A `guide` that ran out of cells without a correct digit has none that is
/// worth solving again.
pub(crate) fn grid_of(guide: &Solution) -> Option<Grid> {
    let is_lost = guide.stop_reason == StopReason::MaxCells && guide.estimated_error >= 1.0;
    (!is_lost).then(|| guide.grid.clone())
}

/// The solution is no better than the `guide` that found its first grid.
pub(crate) fn allow_for(guide: Solution, solution: &mut Solution) {
    solution.factorizations += guide.factorizations;
    solution.estimated_error = solution.estimated_error.max(guide.estimated_error);
    if !guide.converged() {
        solution.stop_reason = guide.stop_reason;
    }
}
