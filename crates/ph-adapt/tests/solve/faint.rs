//! Goals far below the state, and states far below the energy supplied.

use std::sync::Arc;

use ph_adapt::{Functional, Goal, Input, Matrix, Problem, Signal, StopReason, System, solve};

use crate::{driven, matrix, options};

/// The square of the last state at the end.
struct LastSquare;

impl Functional for LastSquare {
    fn terminal(&self, x: &[f64], _: &[f64], gradient: &mut [f64]) -> f64 {
        let last = x.len() - 1;
        gradient[last] = 2.0 * x[last];
        x[last] * x[last]
    }
}

/// Unit lags in a row, each driven by `link` times the one before.
fn cascade(states: usize, link: f64) -> System {
    let pairs = |below: f64, above: f64| {
        (1..states).flat_map(move |k| [(k, k - 1, below), (k - 1, k, above)])
    };
    let losses = pairs(-0.5 * link, -0.5 * link).chain((0..states).map(|k| (k, k, 1.0)));
    System::port_hamiltonian()
        .j(Matrix::from_triplets(states, states, pairs(0.5 * link, -0.5 * link)).unwrap())
        .r(Matrix::from_triplets(states, states, losses).unwrap())
        .b(Matrix::from_triplets(states, 1, [(0, 0, 1.0)]).unwrap())
        .build()
        .unwrap()
}

/// The square of the last state of a cascade under a unit step.
fn last_square(states: i32, link: f64, t_end: f64) -> f64 {
    let term = |k: i32| t_end.powi(k) / f64::from((1..=k).product::<i32>());
    let step_response = 1.0 - (-t_end).exp() * (0..states).map(term).sum::<f64>();
    (link.powi(states - 1) * step_response).powi(2)
}

#[test]
fn a_goal_below_the_states_rounding_is_met() {
    let (states, t_end) = (8, 9.0f64);
    for link in [1e-2, 1e-3, 1e-6f64] {
        let exact = last_square(states, link, t_end);
        let problem = driven(cascade(states as usize, link), Signal::constant(1.0).unwrap(), t_end);
        for (method, tolerance) in [("dg1", 1e-5), ("cg2", 1e-7), ("auto", 1e-4), ("auto", 1e-9)] {
            let mut options = options(Goal::Custom(Arc::new(LastSquare)), tolerance, method);
            options.max_cells = 50_000;
            let solution = solve(&problem, &options).unwrap();
            let error = (solution.value().unwrap() / exact - 1.0).abs();
            assert!(solution.converged(), "{link:e}, {method}: {:?}", solution.history());
            assert!(error <= tolerance, "{link:e}, {method}: {error:e}");
        }
    }
}

#[test]
fn a_faint_state_beside_a_load_is_not_taken_for_zero() {
    for coupling in [1e-12, 1e-15, 1e-20] {
        let system = System::port_hamiltonian()
            .r(matrix(&[[1.0]]))
            .b(matrix(&[[coupling]]))
            .s(matrix(&[[1.0]]));
        let sine = Signal::sine(1.0, 1.0 / std::f64::consts::TAU, 0.0).unwrap();
        let problem = driven(system.build().unwrap(), sine, 10.0);
        for method in ["dg2", "dg7"] {
            let mut options = options(Goal::State, 1e-9, method);
            options.keep_states = true;
            let solution = solve(&problem, &options).unwrap();
            assert!(solution.converged() && solution.proven(), "{coupling:e}, {method}");
            for (k, t) in solution.samples().times().iter().enumerate() {
                let found = solution.samples().state(k).unwrap()[0] / coupling;
                let exact = (t.sin() - t.cos() + (-t).exp()) / 2.0;
                assert!((found - exact).abs() <= 0.76e-9, "{coupling:e}, {method} at {t}");
            }
        }
    }
}

#[test]
fn noise_does_not_hide_that_a_faint_goal_needs_too_many_cells() {
    let problem = driven(cascade(8, 1e-6), Signal::constant(1.0).unwrap(), 9.0);
    let options = options(Goal::Custom(Arc::new(LastSquare)), 1e-9, "dg0");
    let (solution, exact) = (solve(&problem, &options).unwrap(), last_square(8, 1e-6, 9.0));
    let (history, error) = (solution.history(), (solution.value().unwrap() / exact - 1.0).abs());
    assert_eq!(*solution.stop_reason(), ph_adapt::StopReason::MaxCells);
    assert!(history.iter().map(|cycle| cycle.cells()).sum::<usize>() < 500_000, "{history:?}");
    assert!((error..3.0 * error).contains(&solution.estimated_error()), "{error}: {history:?}");
}

/// Solves drop what is below 1e-154, which no shorter step makes up for. The longest rod is just above that.
#[test]
fn an_output_near_underflow_ends_the_run_soon_and_honestly() {
    for length in 85..=98 {
        // Heat in a rod, from a unit at its first node.
        let links = (1..length).flat_map(|i| [(i, i - 1, 1.0), (i - 1, i, 1.0)]);
        let links = Matrix::from_triplets(length, length, links).unwrap();
        let a = links.entries().chain((0..length).map(|i| (i, i, -2.0)));
        let system = System::state_space(Matrix::from_triplets(length, length, a).unwrap())
            .c(Matrix::from_triplets(1, length, [(0, length - 1, 1.0)]).unwrap());
        let mut term = Vec::from_iter((0..length).map(|i| f64::from(i == 0)));
        let problem = Problem::new(system.build().unwrap(), Input::zero(0), 1.0).unwrap();
        let problem = problem.with_initial_state(term.clone()).unwrap();
        // The series of the links' exponential has no negative term.
        let mut exact = 0.0;
        for order in 1..length + 40 {
            let before = Vec::from_iter(term.iter().map(|it| it / order as f64));
            links.apply(&before, &mut term);
            exact += (-2f64).exp() * term[length - 1];
        }
        for goal in [Goal::Output, Goal::Final { output: 0 }] {
            let (options, mut reports) = (options(goal, 1e-8, "auto"), 0);
            let count = &mut |_| {
                reports += 1;
                assert!(reports < 200, "{length} {}", options.goal);
                std::ops::ControlFlow::Continue(())
            };
            let solution = ph_adapt::solve_with(&problem, &options, count).unwrap();
            let miss = (solution.samples().output(0).last().unwrap() / exact - 1.0).abs();
            match solution.stop_reason() {
                StopReason::Rounding => {
                    assert!(exact < 1e-138, "{length} {exact:e}")
                }
                _ => assert!(solution.converged() && miss <= 1e-8, "{length} {exact:e} {miss:e}"),
            }
        }
    }
}
