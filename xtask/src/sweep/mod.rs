//! Random problems against their exact solutions: does a run deserve what it claims?

mod dense;
mod dump;
mod effort;
mod excitation;
mod families;
mod goal;
mod measure;
mod number;
mod random;
mod report;
mod route;
mod shape;
mod trial;
mod truth;
mod verdict;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use ph_adapt::Method;

use crate::Failure;

/// Runs seeded random problems and compares true with estimated errors.
#[derive(clap::Parser)]
pub struct Arguments {
    /// The number of problems.
    #[arg(long, default_value_t = 5000)]
    problems: u64,
    /// The first seed. A seed gives the same problem again under the same choices.
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    choices: Choices,
    /// A run that takes longer is cancelled, and counts as not converged.
    #[arg(long, default_value_t = 30.0)]
    seconds: f64,
    /// Print a line for every problem, not only for those that fail.
    #[arg(long)]
    verbose: bool,
    /// Write each problem and its true outputs to this folder.
    #[arg(long, value_name = "DIR")]
    dump: Option<PathBuf>,
}

/// What is fixed for every problem, in place of being drawn.
#[derive(clap::Args)]
struct Choices {
    /// The family of every problem.
    #[arg(long)]
    family: Option<families::Family>,
    /// Draw active, marginal, unstable and coupled systems, and transfer functions.
    #[arg(long, conflicts_with = "family")]
    general: bool,
    /// The goal of every problem.
    #[arg(long)]
    goal: Option<goal::Aim>,
    /// The method for every problem. Where E is singular, dG stands in for cG.
    #[arg(long)]
    method: Option<Method>,
    /// What every run with the method `auto` is asked to do.
    #[arg(long)]
    route: Option<route::Request>,
    /// The tolerance of every problem, even where doubles do not settle it that well.
    #[arg(long, value_parser = tolerance)]
    tol: Option<f64>,
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| *value > 0.0 && *value < 1.0)
        .ok_or("expected a number between 0 and 1")
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let fits = arguments.problems > 0 && arguments.seed.checked_add(arguments.problems).is_some();
    if !fits {
        return Err(
            "there must be at least one problem, and the last seed must fit in 64 bits".into()
        );
    }
    // Plain threads, since a solver that waits in a shared pool would take up other seeds meanwhile.
    let (taken, stopped) = (AtomicU64::new(0), AtomicBool::new(false));
    let work = || {
        let numbers = std::iter::repeat_with(|| taken.fetch_add(1, Ordering::Relaxed));
        let judge = |number| {
            let verdict = verdict::judge(arguments.seed + number, arguments)
                .inspect_err(|_| stopped.store(true, Ordering::Relaxed))?;
            if let Some(label) = verdict.findings.fault().or(arguments.verbose.then_some("ok")) {
                println!("{label} {}", verdict.line);
            }
            Ok(verdict)
        };
        let wanted =
            |&number: &u64| number < arguments.problems && !stopped.load(Ordering::Relaxed);
        numbers.take_while(wanted).map(judge).collect()
    };
    let shares: Result<Vec<Vec<_>>, Failure> = std::thread::scope(|scope| {
        let workers: Vec<_> =
            (0..rayon::current_num_threads()).map(|_| scope.spawn(work)).collect();
        workers.into_iter().map(|worker| worker.join().map_err(|_| "a worker panicked")?).collect()
    });
    let verdicts: Vec<_> = shares?.into_iter().flatten().collect();
    report::print(&verdicts);
    report::check(&verdicts)
}

#[test]
fn a_quick_sweep_keeps_every_promise() {
    run(&clap::Parser::parse_from(["sweep", "--problems", "300"])).unwrap();
}

#[test]
fn so_does_one_of_general_systems() {
    run(&clap::Parser::parse_from(["sweep", "--general", "--problems", "150"])).unwrap();
}
