//! Dirac impulses in the input.

use ph_adapt::{Goal, Input, Options, Problem, Signal, StopReason, System, solve};

use crate::{driven, lag, matrix, options, oscillator, true_error};

#[test]
fn an_impulse_moves_the_state_at_once_and_supplies_its_energy() {
    for (t_start, time) in [(0.0, 0.0), (0.0, 0.7), (0.0, 1e-30), (1e6, 1e6), (-3.0, -2.5)] {
        for method in ["auto", "dg2", "cg4", "exact"] {
            let input = Input::zero(1).with(0, Signal::impulse(time, 3.0).unwrap()).unwrap();
            let system = oscillator(1.0).system().clone();
            let problem = Problem::between(system, input, t_start, t_start + 10.0).unwrap();
            let solution = solve(&problem, &options(Goal::Trajectory, 1e-7, method)).unwrap();
            assert!(solution.converged(), "{time}, {method}: {}", solution.stop_reason());
            let exact = |t: f64| if t > time { 3.0 * (t - time).cos() } else { 0.0 };
            assert!(true_error(&solution, exact) <= 1e-7, "{time}, {method}");
            assert!((solution.ledger().supplied() - 4.5).abs() < 1e-9, "{time}, {method}");
        }
    }
}

#[test]
fn one_that_passes_to_an_output_is_left_out_and_reported() {
    let high_pass = System::transfer_function(&[1.0, 0.0], &[1.0, 1.0]).unwrap();
    let problem = driven(high_pass, Signal::impulse(1.0, 2.0).unwrap(), 9.0);
    let solution = solve(&problem, &options(Goal::Output, 1e-8, "auto")).unwrap();
    assert_eq!(*solution.stop_reason(), StopReason::Impulse { time: 1.0 });
    let exact = |t: f64| if t > 1.0 { -2.0 * (1.0 - t).exp() } else { 0.0 };
    assert!(true_error(&solution, exact) <= 1e-8);
}

/// A voltage impulse on a resistor and a capacitor in series, whose current is algebraic.
#[test]
fn infinite_energy_leaves_no_ledger() {
    let builder = System::port_hamiltonian().e(matrix(&[[1.0, 0.0], [0.0, 0.0]]));
    let builder =
        builder.j(matrix(&[[0.0, 1.0], [-1.0, 0.0]])).r(matrix(&[[0.0, 0.0], [0.0, 2.0]]));
    let system = builder.b(matrix(&[[0.0], [1.0]])).c(matrix(&[[1.0, 0.0]])).build().unwrap();
    let solution =
        solve(&driven(system, Signal::impulse(1.0, 1.0).unwrap(), 9.0), &Options::default())
            .unwrap();
    assert!(solution.converged() && !solution.has_ledger());
    let exact = |t: f64| if t > 1.0 { 0.5 * (0.5 - 0.5 * t).exp() } else { 0.0 };
    assert!(true_error(&solution, exact) <= 1e-6);
}

#[test]
fn a_mode_that_dies_within_the_rounding_of_the_time_is_not_passed_as_met() {
    let problem = driven(lag(1e12), Signal::impulse(1.0, 1.0).unwrap(), 2.0);
    assert!(!solve(&problem, &Options::default()).unwrap().converged());
}
