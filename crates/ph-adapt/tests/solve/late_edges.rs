//! Steep inputs late in a run, where the rounding of the time is far above that of the values.

use ph_adapt::{Goal, Matrix, Sampling, Signal, Solution, System, solve};

use crate::{driven, matrix, options};

const DELAY: f64 = 0.7;

/// The fast state is about 1. Storing it as a double costs this much, which no run counts.
const STORAGE: f64 = 2.0 * f64::EPSILON;

/// An error below this is within the rounding of a solve.
const FAINT: f64 = 256.0 * f64::EPSILON;

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| value.abs().max(most))
}

/// The output is a thousandth of a slow state, and what a fast one lacks of the input.
fn bridge(fast_time: f64) -> System {
    System::state_space(Matrix::from_diagonal(&[-1.0, -1.0]))
        .e(Matrix::from_diagonal(&[1.0, fast_time]))
        .b(matrix(&[[1.0], [1.0]]))
        .c(matrix(&[[1e-3, 1.0]]))
        .d(matrix(&[[-1.0]]))
        .any_dynamics()
        .build()
        .unwrap()
}

/// That output under an exponential rise with the time constant `rise`.
fn response(fast_time: f64, rise: f64, t: f64) -> f64 {
    let age = (t - DELAY).max(0.0);
    let lack = |own: f64| own / (rise - own) * ((-age / own).exp() - (-age / rise).exp());
    let of_fast = if fast_time > 0.0 { lack(fast_time) } else { 0.0 };
    1e-3 * (lack(1.0) - (-age / rise).exp_m1()) + of_fast
}

/// Runs the bridge until `ages` rise times into the edge, or else to 1. Gives the runs that are wrong.
fn faults(goal: &Goal, ages: Option<f64>, error: impl Fn(&Solution, &[f64]) -> f64) -> Vec<String> {
    let mut faults = Vec::new();
    let shares = [0.0, 1e-3, 1e-5, 1e-7];
    for (rise, share) in [1e-4, 1e-6, 1e-8].into_iter().flat_map(|it| shares.map(|k| (it, k))) {
        let (fast_time, t_end) = (share * rise, ages.map_or(1.0, |ages| DELAY + ages * rise));
        let text = format!("1 - exp(-max(t - {DELAY}, 0) / {rise})");
        let signals = [Signal::exponential(1.0, DELAY, rise), Signal::formula(&text, vec![DELAY])];
        let times = (1..400).map(|k| DELAY + 0.02 * f64::from(k) * rise).filter(|&t| t < t_end);
        let sampling = Sampling::Times(times.chain([t_end]).collect());
        for (signal, is_built_in) in signals.map(Result::unwrap).into_iter().zip([true, false]) {
            let problem = driven(bridge(fast_time), signal, t_end);
            let methods = ["dg3", "dg5", "dg7", "exact"].into_iter();
            for (method, tolerance) in methods.flat_map(|it| [(it, 1e-5), (it, 1e-7), (it, 1e-9)]) {
                let mut options = options(goal.clone(), tolerance, method);
                (options.sampling, options.max_cells) = (sampling.clone(), 50_000);
                let solution = solve(&problem, &options).unwrap();
                let times = solution.samples().times();
                let exact = Vec::from_iter(times.iter().map(|&t| response(fast_time, rise, t)));
                let (error, allowed) = (error(&solution, &exact), tolerance * largest(exact));
                // A formula is given the time as one double, which can cost it the tolerance.
                let is_right = match solution.converged() {
                    true => error <= allowed + STORAGE,
                    false => !is_built_in || allowed < FAINT,
                };
                if !is_right {
                    let reason = solution.stop_reason();
                    faults.push(format!(
                        "rise {rise}, share {share}, built in {is_built_in}, {method} at \
                         {tolerance}: {reason:?}, off by {error:.1e} of {allowed:.1e}"
                    ));
                }
            }
        }
    }
    faults
}

#[test]
fn an_output_that_cancels_the_input_is_right_or_says_that_it_is_not() {
    let faults = faults(&Goal::Output, None, |solution, exact| {
        largest(solution.samples().output(0).iter().zip(exact).map(|(y, exact)| y - exact))
    });
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn so_is_its_value_in_the_middle_of_the_edge() {
    let faults = faults(&Goal::Final { output: 0 }, Some(1.3), |solution, exact| {
        (solution.value().unwrap() - exact[exact.len() - 1]).abs()
    });
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn a_formula_reaches_its_corner_at_the_end_of_a_steep_ramp() {
    let (start, corner) = (0.75, 0.75 + 0.5f64.powi(27));
    let text = format!("min(max(t - {start}, 0) * 2^27, 1)");
    let system = System::transfer_function(&[1.0, 0.0], &[1.0, 1.0]).unwrap();
    let problem = driven(system, Signal::formula(&text, vec![start, corner]).unwrap(), 1.0);
    let mut options = options(Goal::Output, 1e-7, "dg7");
    options.sampling = Sampling::Times(vec![corner]);
    let solution = solve(&problem, &options).unwrap();
    let exact = -(start - corner).exp_m1() / (corner - start);
    assert!(solution.converged());
    assert!((solution.samples().output(0)[0] - exact).abs() <= 1e-7);
}

#[test]
fn a_jump_just_before_its_declared_time_is_not_doubled() {
    for roundings in 20..60 {
        let jump = 1.0 - f64::from(roundings) * f64::EPSILON;
        let signal = Signal::closure(move |t| f64::from(t > jump), vec![1.0]).unwrap();
        assert_eq!(signal.value(1.0), 1.0, "{roundings}");
    }
}
