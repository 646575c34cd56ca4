//! Systems without an energy.

use ph_adapt::{Goal, Input, Matrix, Options, Problem, Signal, System, solve};

use crate::{driven, matrix, options, true_error};

fn under_a_unit_step(numerator: &[f64], denominator: &[f64], t_end: f64) -> Problem {
    let system = System::transfer_function(numerator, denominator).unwrap();
    driven(system, Signal::constant(1.0).unwrap(), t_end)
}

#[test]
fn marginal_and_unstable_systems_follow_their_closed_forms() {
    type Case = (&'static [f64], &'static [f64], fn(f64) -> f64);
    let cases: [Case; 6] = [
        (&[1.0], &[1.0, 1.0, 0.0], |t| t - 1.0 + (-t).exp()),
        (&[1.0], &[1.0, 0.0, 0.0], |t| 0.5 * t * t),
        (&[1.0], &[1.0, -2.0], |t| 0.5 * (2.0 * t).exp_m1()),
        (&[2.0, 0.0], &[1.0, 0.0, 2.0, 0.0, 1.0], |t| t.sin() - t * t.cos()),
        (&[1.0, 0.0], &[1.0, 1.0], |t| (-t).exp()),
        (&[0.0, 6.0], &[2.0], |_| 3.0),
    ];
    for (numerator, denominator, exact) in cases {
        for tolerance in [1e-3, 1e-6, 1e-9] {
            let problem = under_a_unit_step(numerator, denominator, 12.0);
            let solution = solve(&problem, &options(Goal::Trajectory, tolerance, "auto")).unwrap();
            assert!(solution.converged(), "{denominator:?}: {}", solution.stop_reason());
            assert!(true_error(&solution, exact) <= tolerance, "{denominator:?} at {tolerance}");
        }
    }
}

#[test]
fn a_run_without_energy_has_no_ledger_and_says_so() {
    let problem = under_a_unit_step(&[1.0], &[1.0, -1.0], 1.0);
    let solution = solve(&problem, &Options::default()).unwrap();
    assert!(!solution.has_ledger() && !solution.proven() && solution.samples().energy().is_empty());
    assert!(solution.notes()[0].contains("without a ledger"), "{:?}", solution.notes());
    for goal in [Goal::Energy, Goal::Dissipated, Goal::Supplied, Goal::FinalEnergy] {
        let error = solve(&problem, &options(goal, 1e-6, "auto")).unwrap_err();
        assert!(error.to_string().contains("energy"), "{error}");
    }
    assert_eq!(problem.system().energy(&[3.0]), 0.0);
}

#[test]
fn overflow_and_a_high_index_are_named() {
    let error = solve(&under_a_unit_step(&[1.0], &[1.0, -1.0], 2000.0), &Options::default());
    assert!(error.unwrap_err().to_string().contains("overflows"));

    let e = matrix(&[[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, 0.0]]);
    let chain = System::state_space(Matrix::identity(3)).e(e).b(matrix(&[[0.0], [0.0], [1.0]]));
    let problem =
        driven(chain.any_dynamics().build().unwrap(), Signal::constant(1.0).unwrap(), 1.0);
    let error = solve(&problem, &Options::default()).unwrap_err().to_string();
    assert!(error.contains("index"), "{error}");
}

/// A coarse grid damps the fast mode away, and with it all sign of its growth.
#[test]
fn a_faint_mode_that_swings_and_grows_is_followed_whatever_q_hides() {
    let a = matrix(&[[-1.0, 0.0, 0.0], [0.0, 2.0, 700.0], [0.0, -700.0, 2.0]]);
    for q in [Matrix::identity(3), Matrix::from_diagonal(&[1.0, 0.0, 0.0])] {
        let builder = System::state_space(a.clone()).c(matrix(&[[1.0, 1.0, 0.0]])).q(q);
        let problem = Problem::new(builder.any_dynamics().build().unwrap(), Input::zero(0), 10.0);
        let problem = problem.unwrap().with_initial_state(vec![1.0, 1e-9, 0.0]).unwrap();
        let solution = solve(&problem, &options(Goal::Trajectory, 1e-3, "auto")).unwrap();
        assert!(solution.converged());
        let exact = |t: f64| (-t).exp() + 1e-9 * (2.0 * t).exp() * (700.0 * t).cos();
        assert!(true_error(&solution, exact) <= 1e-3);
    }
}
