//! The choice between exact steps, a projection and full steps.

use std::ops::ControlFlow;

use ph_adapt::{Error, Interpolation, Method, Pulse, Reduce, models, solve, solve_with};

use super::*;

/// The ramp u = t, as a table of uneven rows.
fn ramp(rows: usize) -> Signal {
    let times: Vec<f64> =
        (0..=rows).map(|row| (row as f64 / rows as f64).powf(1.3) * 5.0).collect();
    Signal::table(times.clone(), times, Interpolation::Linear).unwrap()
}

fn lag_under_ramp(t: f64) -> f64 {
    t + (-t).exp_m1()
}

fn mesh() -> Problem {
    driven(models::rc_mesh(40).unwrap(), Signal::pulse(Pulse::new(10.0, 20.0, 1.0)).unwrap(), 100.0)
}

fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let peak = b.iter().fold(0.0, |most, b| b.abs().max(most));
    a.iter().zip(b).map(|(a, b)| (a - b).abs() / peak).max_by(f64::total_cmp).unwrap()
}

#[test]
fn a_long_record_takes_exact_steps_and_a_short_one_does_not() {
    for (rows, method) in [(5000, Method::Exact), (20, Method::Dg(7))] {
        let solution = solve(&driven(lag(1.0), ramp(rows), 5.0), &Options::default()).unwrap();
        assert_eq!((solution.method(), solution.reduced_states()), (method, None));
        assert!(solution.converged() && solution.proven());
        assert!(true_error(&solution, lag_under_ramp) <= solution.estimated_error());
        assert_eq!(solution.energy_defects().len(), solution.grid().len());
    }
}

#[test]
fn a_small_model_that_rings_for_long_turns_to_exact_steps() {
    // Three linked states are no modal form. Full steps are quick, slow, and hopeless.
    let j = matrix(&[[0.0, 3.0, 0.0], [-3.0, 0.0, 4.0], [0.0, -4.0, 0.0]]);
    let system = System::port_hamiltonian().j(j).b(matrix(&[[0.0], [1.0], [0.0]])).build().unwrap();
    for (t_end, method) in [(1e3, Method::Dg(7)), (2e5, Method::Exact), (2e8, Method::Exact)] {
        let problem = Problem::new(system.clone(), Input::zero(1), t_end).unwrap();
        let problem = problem.with_initial_state(vec![0.6, 0.0, -0.8]).unwrap();
        let solution = solve(&problem, &options(Goal::Trajectory, 1e-3, "auto")).unwrap();
        assert_eq!(solution.method(), method);
        assert!(solution.converged() && solution.proven());
        assert!(true_error(&solution, |t| -(5.0 * t).sin()) <= solution.estimated_error());
    }
}

#[test]
fn modes_that_ring_for_long_take_exact_steps_at_once() {
    // Two modes are equal, one is beyond critical damping, and the load misses the last.
    let frequencies: [f64; 6] = [3.0, 40.0, 40.0, 7.0, 900.0, 5000.0];
    let (ratios, loads) = ([0.0, 0.01, 0.01, 1.25, 1e-3, 0.0], [1.0, -2.0, 5.0, 1.0, 3.0, 0.0]);
    let dampers: [f64; 6] = std::array::from_fn(|k| 2.0 * ratios[k] * frequencies[k]);
    let springs = Matrix::from_diagonal(&frequencies.map(|w| w * w));
    let structure =
        System::second_order(Matrix::identity(6), springs).d(Matrix::from_diagonal(&dampers));
    let system = structure.b(matrix(&loads.map(|load| [load]))).build().unwrap();
    let velocity = |k: usize, t: f64| {
        let (w, square) = (frequencies[k], 1.0 - ratios[k] * ratios[k]);
        let rate = w * square.abs().sqrt();
        let swing = if square > 0.0 { (rate * t).sin() } else { (rate * t).sinh() };
        loads[k] * (-ratios[k] * w * t).exp() * swing / rate
    };
    for (t_end, method) in [(0.02, Method::Dg(7)), (4.0, Method::Exact)] {
        let problem = driven(system.clone(), Signal::constant(1.0).unwrap(), t_end);
        let solution = solve(&problem, &Options::default()).unwrap();
        assert_eq!((solution.method(), solution.proven()), (method, true));
        let exact = |t: f64| (0..6).map(|k| loads[k] * velocity(k, t)).sum();
        assert!(true_error(&solution, exact) <= solution.estimated_error());
    }
}

#[test]
fn a_large_model_is_projected_unless_that_is_forbidden() {
    let (problem, mut options) = (mesh(), Options::default());
    let projected = solve(&problem, &options).unwrap();
    assert!(projected.reduced_states().unwrap() < 100 && projected.proven());

    options.tolerance = 1e-9;
    for (method, reduce) in [(Method::Auto, Reduce::Never), (Method::Dg(7), Reduce::Always)] {
        (options.method, options.reduce) = (method, reduce);
        let full = solve(&problem, &options).unwrap();
        assert_eq!((full.method(), full.reduced_states()), (Method::Dg(7), None));
        let (own, theirs) = (projected.samples(), full.samples());
        assert!(largest_difference(own.output(0), theirs.output(0)) <= projected.estimated_error());
        assert!(largest_difference(own.dissipated(), theirs.dissipated()) <= 1e-6);

        let times = [77.7, 0.0, 12.0];
        let [own, theirs] =
            [&projected, &full].map(|it| it.resample(&problem, &times, true).unwrap());
        let dense = projected.dense_output(&problem, 1 << 20).unwrap();
        assert!(largest_difference(own.state(2).unwrap(), theirs.state(2).unwrap()) < 1e-6);
        assert!(
            largest_difference(&dense.state_at(77.7).unwrap(), theirs.state(0).unwrap()) < 1e-6
        );
    }
    assert!(matches!(projected.dense_output(&problem, 10), Err(Error::Memory { .. })));
}

#[test]
fn every_goal_works_on_a_long_record() {
    let (problem, t) = (driven(lag(1.0), ramp(1000), 5.0), 5.0f64);
    let (last, supplied) =
        (lag_under_ramp(t), t.powi(3) / 3.0 - t * t / 2.0 + 1.0 - (1.0 + t) * (-t).exp());
    let goals = [
        (Goal::Final { output: 0 }, last),
        (Goal::Mean { output: 0 }, (t * t / 2.0 - last) / t),
        (Goal::FinalEnergy, 0.5 * last * last),
        (Goal::Supplied, supplied),
        (Goal::Dissipated, supplied - 0.5 * last * last),
    ];
    for (goal, exact) in goals {
        let solution = solve(&problem, &options(goal, 1e-9, "auto")).unwrap();
        assert_eq!((solution.method(), solution.proven()), (Method::Exact, true));
        assert!((solution.value().unwrap() / exact - 1.0).abs() < 1e-11, "{}", solution.goal());
    }
    let weighted = solve(&problem, &options(Goal::Weighted { rho: 1.0 }, 1e-6, "exact")).unwrap();
    assert!(weighted.converged() && weighted.notes()[0].contains("the goal is weighted"));
    let missing = solve(&problem, &options(Goal::Final { output: 1 }, 1e-6, "auto"));
    assert!(matches!(missing, Err(Error::Estimate(_))));
}

#[test]
fn outputs_only_keeps_no_energies_on_either_route() {
    let mut options = Options::default();
    options.outputs_only = true;
    for rows in [20, 5000] {
        let problem = driven(lag(1.0), ramp(rows), 5.0);
        let solution = solve(&problem, &options).unwrap();
        assert!(true_error(&solution, lag_under_ramp) <= 1e-6 && solution.goal() == "output");
        assert!(!solution.has_ledger() && solution.ledger().supplied().is_nan());
        assert!(solution.samples().energy().is_empty());
        let again = solution.resample(&problem, &[3.3], false).unwrap();
        assert!((again.output(0)[0] - lag_under_ramp(3.3)).abs() < 1e-6);
        assert!(matches!(solution.resample(&problem, &[3.3], true), Err(Error::OutputsOnly)));
        assert!(matches!(solution.dense_output(&problem, usize::MAX), Err(Error::OutputsOnly)));
    }
    options.goal = Goal::State;
    assert!(options.validate().unwrap_err().to_string().contains("outputs-only"));
}

#[test]
fn a_projection_reports_progress_and_can_be_cancelled() {
    let mut calls = 0;
    let result = solve_with(&mesh(), &Options::default(), &mut |_| {
        calls += 1;
        if calls < 10 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    assert!(matches!(result, Err(Error::Cancelled)));
    assert_eq!(calls, 10);
}
