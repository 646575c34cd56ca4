//! Runs that do not start at 0, and samples after jumps.

use std::f64::consts::TAU;
use std::sync::Arc;

use ph_adapt::{
    Functional, Goal, Input, Interpolation, Options, Problem, Pulse, Sampling, Signal, System,
    solve,
};

use crate::{driven, lag, options, true_error};

fn late(system: System, signal: Signal, t_start: f64, length: f64) -> Problem {
    Problem::between(system, Input::zero(1).with(0, signal).unwrap(), t_start, t_start + length)
        .unwrap()
}

/// s / (s + 1), whose output jumps with its input.
fn high_pass() -> System {
    System::transfer_function(&[1.0, 0.0], &[1.0, 1.0]).unwrap()
}

#[test]
fn every_kind_of_jump_stays_at_its_absolute_time() {
    for t_start in [-7.0, -0.5, 3.0, 1.7e9] {
        let at = t_start + 0.5;
        let jumps = [
            Signal::step(at, 1.0),
            Signal::pulse(Pulse::new(at - 4096.0, 4.0, 1.0).period(8.0)),
            Signal::table(vec![at - 9.0, at - 2.0, at], vec![5.0, 0.0, 1.0], Interpolation::Hold),
            Signal::formula(&format!("t >= {at:?}"), vec![at]),
            Signal::formula(&format!("step(t - {at:?})"), vec![]),
            Signal::closure(move |t| f64::from(t >= at), vec![at]),
        ];
        for (kind, jump) in jumps.into_iter().enumerate() {
            let problem = late(high_pass(), jump.unwrap(), t_start, 2.0);
            let solution = solve(&problem, &Options::default()).unwrap();
            assert!(solution.converged(), "{kind} from {t_start}: {}", solution.stop_reason());
            let exact = |t: f64| if t > at { (at - t).exp() } else { 0.0 };
            assert!(true_error(&solution, exact) <= 1e-6, "{kind} from {t_start}");
            let (nodes, times) = (solution.nodes(), solution.samples().times());
            assert_eq!([nodes[0], nodes[nodes.len() - 1]], [t_start, t_start + 2.0]);
            assert_eq!([times[0], times[1000]], [t_start, t_start + 2.0]);
            let dense = solution.dense_output(&problem, usize::MAX).unwrap();
            assert!((dense.output_at(at + 1.0).unwrap()[0] - exact(at + 1.0)).abs() < 1e-6);
            assert!(dense.output_at(t_start - 1.0).is_err());
            assert!(solution.resample(&problem, &[t_start + 3.0], false).is_err());
        }
    }
}

#[test]
fn a_sine_keeps_its_phase_after_a_billion_turns() {
    let t_start = 1e9 + 0.125;
    for method in ["auto", "exact"] {
        let problem = late(lag(1.0), Signal::sine(1.0, 2.0, 0.0).unwrap(), t_start, 4.0);
        let solution = solve(&problem, &options(Goal::Trajectory, 1e-9, method)).unwrap();
        // The input is cos(w s) in the time s since the start.
        let exact = |t: f64| {
            let (s, w) = (t - t_start, 2.0 * TAU);
            ((w * s).cos() + w * (w * s).sin() - (-s).exp()) / (1.0 + w * w)
        };
        assert!(solution.converged() && solution.proven() && true_error(&solution, exact) <= 1e-9);
    }
}

#[test]
fn goals_and_messages_see_absolute_times() {
    struct Moment;
    impl Functional for Moment {
        fn running(&self, t: f64, x: &[f64], _: &[f64], gradient: &mut [f64]) -> f64 {
            gradient[0] = t;
            t * x[0]
        }
    }
    let ramp = late(lag(0.0), Signal::constant(1.0).unwrap(), 10.0, 2.0);
    let solution = solve(&ramp, &options(Goal::Custom(Arc::new(Moment)), 1e-9, "auto")).unwrap();
    assert!((solution.value().unwrap() - (20.0 + 8.0 / 3.0)).abs() < 1e-7);

    let pole = late(lag(1.0), Signal::formula("1 / (t - 11.3)", vec![]).unwrap(), 10.0, 2.0);
    let error = solve(&pole, &Options::default()).unwrap_err().to_string();
    assert!(error.contains("1.13") || error.contains("11.3"), "{error}");
}

#[test]
fn tables_that_do_not_fit_the_horizon_get_a_note() {
    let notes = |t_start| {
        let table = Signal::table(vec![5.0, 6.0, 7.0], vec![0.0, 1.0, 0.0], Interpolation::Linear);
        let problem = late(lag(1.0), table.unwrap(), t_start, 2.0);
        solve(&problem, &Options::default()).unwrap().notes().join("; ")
    };
    assert!(notes(0.0).starts_with("warning: ") && notes(8.0).contains("misses the horizon"));
    assert!(notes(6.5).contains("2 row(s) before the start"));
    assert_eq!(notes(5.0), "");
}

#[test]
fn a_held_input_is_sampled_after_its_jumps_on_request() {
    let (times, values) = (vec![0.0, 0.1, 0.2, 0.3], vec![1.0, 3.0, -2.0, 5.0]);
    let table = Signal::table(times.clone(), values.clone(), Interpolation::Hold).unwrap();
    let problem = driven(high_pass(), table, 0.3);
    for method in ["dg3", "auto", "exact"] {
        let mut options = options(Goal::Trajectory, 1e-9, method);
        (options.after_jumps, options.sampling) = (true, Sampling::Uniform(4));
        let solution = solve(&problem, &options).unwrap();
        let again = solution.resample(&problem, &times, false).unwrap();
        let mut state = 0.0;
        for (k, value) in values.iter().enumerate() {
            assert!((solution.samples().output(0)[k] - (value - state)).abs() < 1e-8, "{method}");
            assert!((again.output(0)[k] - (value - state)).abs() < 1e-8, "{method}");
            state = value + (state - value) * (-0.1f64).exp();
        }
        assert!(solution.converged() && solution.nodes().last() == Some(&0.3));
    }
}
