//! Random problems against the matrix exponential: does a run that reports success deserve it?

mod excitation;
mod generate;
mod reference;

use std::collections::BTreeMap;

use generate::Case;
use ph_adapt::{Goal, Method, Options, Sampling, Solution, solve};
use rayon::prelude::*;
use reference::Reference;

use crate::Failure;

/// Runs seeded random problems and compares true with estimated errors.
#[derive(clap::Args)]
pub struct Arguments {
    /// The number of problems.
    #[arg(long, default_value_t = 5000)]
    problems: u64,
    /// The first seed.
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The method for every problem.
    #[arg(long, default_value = "auto")]
    method: Method,
    /// Print a line for every problem, not only for those that fail.
    #[arg(long)]
    verbose: bool,
}

struct Verdict {
    seed: u64,
    case: Case,
    solution: Solution,
    /// The true error over the tolerance.
    overshoot: f64,
}

impl Verdict {
    fn is_false_success(&self) -> bool {
        self.solution.converged() && (self.overshoot > 1.0 || self.overshoot.is_nan())
    }

    fn describe(&self) -> String {
        let Self { seed, case, solution, overshoot } = self;
        let indicators = solution.indicators().iter().enumerate();
        let worst = solution
            .grid()
            .cell(indicators.max_by(|a, b| a.1.total_cmp(b.1)).map_or(0, |(i, _)| i));
        let cycles = solution.history().iter();
        let cycles = cycles.map(|c| format!("{} ({:.0e})", c.cells(), c.estimated_error()));
        format!(
            "seed {seed}: {}, {}, {} to {:.1e}: {}, true error {overshoot:.2e} of it, cells {}; the worst cell starts at {:.6} and is {:.1e} long",
            case.kind,
            case.signals,
            solution.goal(),
            solution.tolerance(),
            solution.stop_reason().name(),
            cycles.collect::<Vec<_>>().join(", "),
            worst.start() / case.t_end(),
            worst.step() / case.t_end(),
        )
    }
}

/// The exponential gives no integrals of powers, so these are taken from a far tighter run with the
/// default goal, which the rest of the sweep checks.
fn ledger_error(case: &Case, goal: &Goal, solution: &Solution) -> Result<f64, Failure> {
    let mut options = Options::default();
    options.tolerance = 1e-2 * solution.tolerance().min(1e-6);
    let tight = solve(&case.problem, &options)?;
    let ledger = tight.ledger();
    let exact = if *goal == Goal::Supplied { ledger.supplied() } else { ledger.dissipated() };
    Ok((solution.value().unwrap_or(f64::NAN) - exact).abs() / ledger.reference())
}

fn judge(seed: u64, method: Method) -> Result<Verdict, Failure> {
    let mut rng = fastrand::Rng::with_seed(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let case = Case::random(&mut rng).map_err(|error| format!("seed {seed}: {error}"))?;
    let reference = Reference::new(&case, &mut rng);
    let mut options = Options::default();
    options.goal = match rng.u8(0..12) {
        0..=3 => Goal::Trajectory,
        4..=5 => Goal::Output,
        6 => Goal::State,
        7 => Goal::Final { output: 0 },
        8 => Goal::Mean { output: 0 },
        9 => Goal::FinalEnergy,
        10 => Goal::Dissipated,
        _ => Goal::Supplied,
    };
    options.tolerance = 10f64.powf(-2.0 - 6.0 * rng.f64());
    options.method = match method {
        Method::Cg(degree) if case.algebraic > 0 => Method::Dg(degree),
        method => method,
    };
    options.sampling = Sampling::Times(reference.times.iter().map(|t| t * case.t_end()).collect());
    options.keep_states = true;
    let solution =
        solve(&case.problem, &options).map_err(|error| format!("seed {seed}: {error}"))?;
    let error = match options.goal {
        Goal::Dissipated | Goal::Supplied => ledger_error(&case, &options.goal, &solution)?,
        _ => reference.error(&case, &options.goal, &solution),
    };
    let overshoot = error / options.tolerance;
    Ok(Verdict { seed, case, solution, overshoot })
}

fn sweep(arguments: &Arguments) -> Result<Vec<Verdict>, Failure> {
    let seeds = arguments.seed..arguments.seed + arguments.problems;
    seeds.into_par_iter().map(|seed| judge(seed, arguments.method)).collect()
}

fn check(verdicts: &[Verdict]) -> Result<(), Failure> {
    let wrong = verdicts.iter().filter(|verdict| verdict.is_false_success()).count();
    let missed = verdicts.iter().filter(|verdict| !verdict.solution.converged()).count();
    if wrong > 0 || 100 * missed > verdicts.len() {
        return Err(format!("{wrong} false successes, and {missed} runs did not converge").into());
    }
    Ok(())
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let verdicts = sweep(arguments)?;
    let mut groups: BTreeMap<(u8, &str), Vec<&Verdict>> = BTreeMap::new();
    for verdict in &verdicts {
        if arguments.verbose || verdict.is_false_success() || !verdict.solution.converged() {
            println!("{}", verdict.describe());
        }
        for group in [(0, verdict.case.kind), (1, verdict.solution.goal()), (2, "all")] {
            groups.entry(group).or_default().push(verdict);
        }
    }
    println!(
        "| Group | Runs | Converged | False successes | True error / tolerance: median | worst | Most cycles |"
    );
    println!("|---|---|---|---|---|---|---|");
    for ((_, name), group) in groups {
        let converged = || group.iter().filter(|verdict| verdict.solution.converged());
        let mut ratios: Vec<f64> = converged().map(|verdict| verdict.overshoot).collect();
        ratios.sort_by(f64::total_cmp);
        println!(
            "| {name} | {} | {} | {} | {:.3} | {:.2} | {} |",
            group.len(),
            ratios.len(),
            group.iter().filter(|verdict| verdict.is_false_success()).count(),
            ratios.get(ratios.len() / 2).unwrap_or(&f64::NAN),
            ratios.last().unwrap_or(&f64::NAN),
            converged().map(|verdict| verdict.solution.cycles()).max().unwrap_or(0),
        );
    }
    check(&verdicts)
}

#[test]
fn a_quick_sweep_has_no_false_success() {
    run(&Arguments { problems: 300, seed: 0, method: Method::Auto, verbose: false }).unwrap();
}
