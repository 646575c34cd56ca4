//! Steep inputs late in a run, where the rounding of the time is far above that of the values.

use ph_adapt::{Goal, Matrix, Sampling, Signal, System, solve};

use crate::{driven, matrix, options, true_error};

const DELAY: f64 = 0.7;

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

#[test]
fn an_output_that_cancels_the_input_is_right_or_says_that_it_is_not() {
    let mut faults = Vec::new();
    for (rise, share) in [1e-4, 1e-6, 1e-8].into_iter().flat_map(|it| [(it, 0.0), (it, 1e-5)]) {
        let fast_time = share * rise;
        let text = format!("1 - exp(-max(t - {DELAY}, 0) / {rise})");
        let signals = [Signal::exponential(1.0, DELAY, rise), Signal::formula(&text, vec![DELAY])];
        let times = (1..400).map(|k| DELAY + 0.02 * f64::from(k) * rise).chain([1.0]);
        let sampling = Sampling::Times(times.collect());
        for (signal, is_built_in) in signals.map(Result::unwrap).into_iter().zip([true, false]) {
            let problem = driven(bridge(fast_time), signal, 1.0);
            let methods = ["dg3", "dg5", "dg7", "exact"].into_iter();
            for (method, tolerance) in methods.flat_map(|it| [(it, 1e-5), (it, 1e-7), (it, 1e-9)]) {
                let mut options = options(Goal::Output, tolerance, method);
                (options.sampling, options.max_cells) = (sampling.clone(), 50_000);
                let solution = solve(&problem, &options).unwrap();
                let error = true_error(&solution, |t| response(fast_time, rise, t));
                // A formula is given the time as one double, which can cost it the tolerance.
                let is_right = if solution.converged() { error <= tolerance } else { !is_built_in };
                if !is_right {
                    let (reason, claimed) = (solution.stop_reason(), solution.estimated_error());
                    faults.push(format!(
                        "rise {rise}, share {share}, built in {is_built_in}, {method} at \
                         {tolerance}: {reason} with {error:.1e}, claimed {claimed:.1e}"
                    ));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
