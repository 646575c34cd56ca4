//! Runs the solver on one seed, and judges what it claims.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use fastrand::Rng;
use ph_adapt::{Solution, StopReason, solve_with};

use super::goal::Aim;
use super::route::Route;
use super::trial::{Plan, Trial};
use super::{Arguments, dump};
use crate::Failure;

/// A line shows the first and the last few cycles.
const CYCLES_SHOWN: usize = 4;

#[derive(Clone, Default)]
pub struct Findings {
    /// It met the tolerance, or rightly said that the proof asked for cannot exist.
    pub converged: bool,
    pub false_success: bool,
    pub proven: bool,
    /// The true error exceeds a bound that was called proven.
    pub violated: bool,
    /// The run is of the kind that should be proven by default.
    pub proof_expected: bool,
    pub blurred: bool,
    pub route: Route,
    /// The true error over the tolerance.
    pub overshoot: f64,
}

pub struct Verdict {
    pub plan: Plan,
    pub findings: Findings,
    pub truth_seconds: f64,
    pub solver_seconds: f64,
    pub line: String,
}

impl Findings {
    fn new(trial: &Trial, solution: &Solution) -> Self {
        let error = trial.measure.error(&trial.model, &trial.target, solution);
        let bounded = trial.measure.proven_error(&trial.model, &trial.target, solution);
        let (tolerance, bound) = (trial.options.tolerance, solution.estimated_error());
        let reads_outputs =
            matches!(trial.target.aim, Aim::Trajectory | Aim::Output | Aim::Final | Aim::Mean);
        let has_no_proof =
            !trial.is_provable() || (reads_outputs && trial.measure.outputs_vanish());
        let is_unproven = *solution.stop_reason() == StopReason::Unproven;
        let lacks_proof = trial.options.prove && !solution.proven();
        // A run that only lacks its proof still says that its estimate meets the tolerance.
        let claims_tolerance = solution.converged() || is_unproven;
        Self {
            converged: solution.converged() || (is_unproven && has_no_proof),
            false_success: (claims_tolerance && error.least > tolerance)
                || (solution.converged() && lacks_proof),
            proven: solution.proven(),
            violated: solution.proven() && (bounded.least > bound || bound.is_nan()),
            overshoot: error.measured / tolerance,
            route: Route::of(&trial.model.problem, &trial.options, solution),
            ..Self::default()
        }
    }

    /// What went wrong, if anything did.
    pub fn fault(&self) -> Option<&'static str> {
        let faults = [
            (self.false_success, "FALSE SUCCESS"),
            (self.violated, "VIOLATED PROOF"),
            (!self.converged, "MISS"),
        ];
        faults.into_iter().find(|fault| fault.0).map(|fault| fault.1)
    }
}

fn account(solution: &Solution, overshoot: f64) -> String {
    let history = solution.history().iter();
    let mut cycles: Vec<String> = history
        .map(|cycle| format!("{} ({:.1e})", cycle.cells(), cycle.estimated_error()))
        .collect();
    if cycles.len() > 2 * CYCLES_SHOWN {
        let hidden = CYCLES_SHOWN..cycles.len() - CYCLES_SHOWN;
        cycles.splice(hidden.clone(), [format!("{} more", hidden.len())]);
    }
    format!(
        "{}{}, {}, {}; true {overshoot:.2e} and estimated {:.2e} of the tolerance; cells {}",
        solution.method(),
        solution.reduced_states().map_or(String::new(), |size| format!(" on {size} states")),
        solution.stop_reason().name(),
        solution.unproven_because().map_or("proven".into(), |why| format!("unproven ({why})")),
        solution.estimated_error() / solution.tolerance(),
        cycles.join(", "),
    )
}

/// Turns a panic into an error, so that it ends one seed and not the sweep.
fn guarded<T>(job: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        Err(format!("panic: {}", text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("?"))
            .into())
    })
}

fn run_solver(trial: &Trial, seconds: f64) -> Result<Solution, Failure> {
    let clock = Instant::now();
    let mut watch = |_| match clock.elapsed().as_secs_f64() < seconds {
        true => ControlFlow::Continue(()),
        false => ControlFlow::Break(()),
    };
    guarded(|| Ok(solve_with(&trial.model.problem, &trial.options, &mut watch)?))
}

/// Fails only if no problem suits the choices, or the files of `--dump` cannot be written.
pub fn judge(seed: u64, arguments: &Arguments) -> Result<Verdict, Failure> {
    let clock = Instant::now();
    let mut rng = Rng::with_seed(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let mut plan = Plan::new(&mut rng, &arguments.choices);
    let trial = guarded(|| plan.trial(&mut rng, &arguments.choices));
    let truth_seconds = clock.elapsed().as_secs_f64();
    let (mut findings, mut solver_seconds) = (Findings::default(), 0.0);
    let story = match trial {
        Err(error) => format!("not set up: {}", error.to_string().replace('\n', " | ")),
        Ok(None) => {
            let Plan { family, method, tolerance, .. } = plan;
            let family = name(family);
            return Err(format!(
                "seed {seed}: {method} reaches {tolerance:.1e} on no {family} problem"
            )
            .into());
        }
        Ok(Some(trial)) => {
            if let Some(folder) = &arguments.dump {
                dump::write(folder, seed, &trial)?;
            }
            let clock = Instant::now();
            let solution = run_solver(&trial, arguments.seconds);
            solver_seconds = clock.elapsed().as_secs_f64();
            let outcome = solution.and_then(|solution| {
                findings = guarded(|| Ok(Findings::new(&trial, &solution)))?;
                Ok(account(&solution, findings.overshoot))
            });
            plan.method = trial.options.method;
            findings.blurred = trial.blurred;
            findings.proof_expected = trial.is_provable() && plan.aim.is_pointwise() && !plan.prove;
            let outcome = outcome.unwrap_or_else(|error| format!("error: {error}"));
            format!("{}: {outcome}", trial.describe())
        }
    };
    let line = format!(
        "seed {seed}: {}, {story}; {solver_seconds:.3} s, and {truth_seconds:.3} s for the truth",
        name(plan.family)
    );
    Ok(Verdict { plan, findings, truth_seconds, solver_seconds, line })
}

/// What the command line calls a choice.
pub fn name(choice: impl clap::ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use clap::{Parser, ValueEnum};

    use super::*;

    /// A coarse run passes for met at its own tolerance, and is convicted once a tolerance just
    /// below its true error is put in its place.
    #[test]
    fn every_goal_convicts_an_error_a_tenth_too_large() {
        for &aim in Aim::value_variants() {
            let words = "sweep --family damped --method dg1 --tol 1e-3";
            let choices = Arguments::parse_from(words.split(' ')).choices;
            let mut rng = Rng::with_seed(1);
            let plan = Plan { aim, prove: false, ..Plan::new(&mut rng, &choices) };
            let mut trial = plan.trial(&mut rng, &choices).unwrap().unwrap();
            let solution = run_solver(&trial, f64::INFINITY).unwrap();
            let findings = Findings::new(&trial, &solution);
            assert_eq!(findings.fault(), None, "{aim:?}");
            trial.options.tolerance *= findings.overshoot / 1.1;
            assert!(Findings::new(&trial, &solution).false_success, "{aim:?}");
        }
    }

    #[test]
    fn a_run_that_rightly_lacks_its_proof_is_judged_by_its_error() {
        let words = "sweep --family damped --goal output --method cg2 --tol 1e-3";
        let choices = Arguments::parse_from(words.split(' ')).choices;
        let mut rng = Rng::with_seed(1);
        let plan = Plan { prove: true, ..Plan::new(&mut rng, &choices) };
        let mut trial = plan.trial(&mut rng, &choices).unwrap().unwrap();
        let solution = run_solver(&trial, f64::INFINITY).unwrap();
        assert_eq!(*solution.stop_reason(), StopReason::Unproven);
        let findings = Findings::new(&trial, &solution);
        assert_eq!(findings.fault(), None);
        trial.options.tolerance *= findings.overshoot / 1.1;
        assert!(Findings::new(&trial, &solution).false_success);
    }

    /// The output is the current beside an inductor at its operating point.
    #[test]
    fn the_truths_own_rounding_is_no_scale() {
        let arguments = Arguments::parse_from(["sweep", "--family", "wide-netlist"]);
        let verdict = judge(64_342, &arguments).unwrap();
        assert!(verdict.line.contains("zero to within rounding"), "{}", verdict.line);
        assert_eq!(verdict.findings.fault(), None, "{}", verdict.line);
    }

    /// The state peaks inside the fall of a short pulse, 2.4% above the ends of the truth's steps.
    #[test]
    fn the_truth_finds_a_peak_inside_a_long_step() {
        let verdict = judge(13_017_171, &Arguments::parse_from(["sweep"])).unwrap();
        assert_eq!(verdict.findings.fault(), None, "{}", verdict.line);
    }

    #[test]
    fn a_ripple_in_a_function_counts_in_full_where_it_meets_a_resonance() {
        let verdict = judge(15_004_308, &Arguments::parse_from(["sweep"])).unwrap();
        assert_eq!(verdict.findings.fault(), None, "{}", verdict.line);
    }

    #[test]
    fn the_truth_follows_the_slope_of_a_bump() {
        let verdict = judge(16_016_673, &Arguments::parse_from(["sweep"])).unwrap();
        assert_eq!(verdict.findings.fault(), None, "{}", verdict.line);
    }

    /// In doubles, the truth of this Jordan chain is off by 1.2e-6.
    #[test]
    fn the_truth_of_a_growing_system_keeps_its_digits() {
        let verdict = judge(6_002_049, &Arguments::parse_from(["sweep", "--general"])).unwrap();
        assert_eq!(verdict.findings.fault(), None, "{}", verdict.line);
    }

    /// The far end of a rod warms to 3e-129, and the goal is its square.
    #[test]
    fn the_truth_keeps_the_square_of_a_very_faint_output() {
        let verdict = judge(44_018_779, &Arguments::parse_from(["sweep"])).unwrap();
        assert!(verdict.line.contains("104 states"), "{}", verdict.line);
        assert_eq!(verdict.findings.fault(), None, "{}", verdict.line);
    }

    #[test]
    fn rounding_stays_within_what_is_claimed() {
        let cases = [
            (5_008_239, "the current in a small resistor, read from an exact step"),
            (5_005_424, "exact steps at index 2, far below the tolerance"),
            (5_008_492, "full steps in wild units, far below the tolerance"),
        ];
        for (seed, case) in cases {
            let Verdict { findings, line, .. } =
                judge(seed, &Arguments::parse_from(["sweep"])).unwrap();
            assert!(matches!(findings.fault(), None | Some("MISS")), "{case}: {line}");
        }
    }

    #[test]
    fn a_start_that_doubles_cannot_hold_is_counted() {
        let arguments = Arguments::parse_from(["sweep", "--family", "wide-netlist"]);
        // The last has a conserved charge that a truth of 448 bits takes for a slow mode.
        for seed in [100_719, 102_316, 100_370] {
            let Verdict { findings, line, .. } = judge(seed, &arguments).unwrap();
            assert!(matches!(findings.fault(), None | Some("MISS")), "{line}");
        }
    }

    /// It lacks the proof that it asks for, but its value is right.
    #[test]
    fn an_output_with_large_errors_inside_the_cells_does_not_count_as_zero() {
        let arguments =
            Arguments::parse_from("sweep --family wide-netlist --goal final".split(' '));
        let Verdict { findings, line, .. } = judge(100_990, &arguments).unwrap();
        assert!(findings.overshoot <= 1.0, "{line}");
    }

    #[test]
    fn far_outputs_get_their_proof_and_their_first_order_steps() {
        for seed in [5_000_095, 5_009_069, 5_009_072, 5_017_681, 5_017_236] {
            let verdict = judge(seed, &Arguments::parse_from(["sweep"])).unwrap();
            assert_eq!(verdict.findings.fault(), None, "{}", verdict.line);
        }
    }

    #[test]
    fn circuits_with_values_far_apart_get_what_they_ask_for() {
        let cases = [
            ("sweep", 4_013_119, "a faint ringing, under an output with a huge gain"),
            ("sweep", 4_009_296, "an output below the noise of its bound"),
            ("sweep", 4_018_925, "an output that cancels in the split"),
            ("sweep", 4_012_631, "a proof for an output that nothing reaches"),
            ("sweep", 6_010_751, "a mean whose output errs by more than its peak inside the cells"),
            (
                "sweep --family wide-netlist --goal mean",
                101_679,
                "a femtovolt in a floating cluster",
            ),
            ("sweep --family wide-netlist --goal mean", 102_035, "an error that passes for a peak"),
            ("sweep --family coupled-netlist", 401_396, "rounding in the factors of an exact step"),
            ("sweep", 8_002_173, "attovolts across a shorted winding"),
            (
                "sweep --family coupled-netlist",
                400_688,
                "a circuit at rest, with only zeros to show",
            ),
            ("sweep --family wide-netlist", 12_000_824, "a ringing 1e-17 of the state, in a mean"),
            ("sweep --family wide-netlist", 305_957, "a constrained node beside 12 kV"),
            ("sweep", 5_001_204, "a final value that is nothing but noise"),
            ("sweep", 5_019_270, "outputs that are nothing but noise"),
            ("sweep", 5_002_439, "a supply that the start's rounding does not reach"),
            ("sweep", 5_003_513, "a supply whose output rounds only while it rings"),
            ("sweep --family wide-netlist", 122_845, "energy between two large voltages"),
            ("sweep --family wide-netlist", 120_904, "a layer shorter than any cell"),
        ];
        for (words, seed, case) in cases {
            let verdict = judge(seed, &Arguments::parse_from(words.split(' '))).unwrap();
            assert_eq!(verdict.findings.fault(), None, "{case}: {}", verdict.line);
        }
    }
}
