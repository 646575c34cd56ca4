//! Times ph-adapt.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use ph_adapt::{Error, Goal, Options, Problem, Solution, solve_with};
use serde::{Deserialize, Serialize};

use super::record::{Outcome, TARGET, TARGETS};
use super::reference::{Reference, sample_by_sample};
use super::{FINAL_REPEATS, least_time};
use crate::Failure;

/// A run that goes astray must not hold up the other models.
pub const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Variant {
    TwoThreads,
    OneThread,
    DefaultGoal,
}

impl Variant {
    pub fn name(self) -> &'static str {
        match self {
            Self::TwoThreads => "ph-adapt",
            Self::OneThread => "ph-adapt on one thread",
            Self::DefaultGoal => "ph-adapt with the default goal",
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct OurRun {
    pub variant: Variant,
    pub tolerance: f64,
    pub outcome: Outcome,
    /// The method and the work counters.
    pub work: String,
}

pub fn options(goal: Goal, tolerance: f64) -> Options {
    let mut options = Options::default();
    (options.goal, options.tolerance) = (goal, tolerance);
    options
}

pub fn solve(
    problem: &Problem,
    options: &Options,
    patience: Duration,
) -> Result<Solution, Failure> {
    let deadline = Instant::now() + patience;
    let result = solve_with(problem, options, &mut |_| match Instant::now() < deadline {
        true => ControlFlow::Continue(()),
        false => ControlFlow::Break(()),
    });
    result.map_err(|error| match error {
        Error::Cancelled => format!("ph-adapt took over {patience:.0?}").into(),
        error => error.into(),
    })
}

fn time(
    problem: &Problem,
    reference: &Reference,
    variant: Variant,
    tolerance: f64,
) -> Result<(Outcome, String), Failure> {
    let goal = if variant == Variant::DefaultGoal { Goal::default() } else { Goal::Output };
    let (options, threads) =
        (options(goal, tolerance), 1 + usize::from(variant != Variant::OneThread));
    let timed = || -> Result<(f64, Solution), Failure> {
        let clock = Instant::now();
        let solution = solve(problem, &options, PATIENCE)?;
        Ok((clock.elapsed().as_secs_f64(), solution))
    };
    rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(|| {
        let (first, solution) = timed()?;
        let seconds = least_time(first, FINAL_REPEATS, || Ok(timed()?.0))?;
        let work = format!(
            "{}; {} cells; {} cycles; {} factorizations; {}",
            solution.method(),
            solution.grid().len(),
            solution.cycles(),
            solution.factorizations(),
            solution.stop_reason().name(),
        );
        Ok((Outcome::of(seconds, reference.error(&sample_by_sample(solution.samples()))), work))
    })
}

pub fn measure(problem: &Problem, reference: &Reference) -> Vec<OurRun> {
    let runs = TARGETS.map(|tolerance| (Variant::TwoThreads, tolerance)).into_iter();
    let runs = runs.chain([(Variant::OneThread, TARGET), (Variant::DefaultGoal, TARGET)]);
    runs.map(|(variant, tolerance)| {
        let (outcome, work) = time(problem, reference, variant, tolerance)
            .unwrap_or_else(|error| (Outcome::Failed(error.to_string()), String::new()));
        eprintln!("  {:<32}{tolerance:<10.0e}{outcome} ({work})", variant.name());
        OurRun { variant, tolerance, outcome, work }
    })
    .collect()
}
