//! Measurements against closed forms.

use std::f64::consts::{PI, TAU};

use ph_adapt::{Curve, Goal, Input, Problem, Sampling, Signal, System, solve};

use crate::{driven, matrix, options, oscillator};

fn curve(problem: &Problem, method: &str) -> Curve {
    let mut options = options(Goal::Output, 1e-9, method);
    options.sampling = Sampling::Uniform(2);
    let solution = solve(problem, &options).unwrap();
    assert!(solution.converged() && (method == "auto" || solution.method().to_string() == method));
    solution.curves(problem, &[0]).unwrap().remove(0)
}

#[track_caller]
fn assert_near(found: f64, exact: f64) {
    assert!((found - exact).abs() < 3e-9, "{found} is not {exact}");
}

#[test]
fn a_sine_has_its_extremes_means_and_crossings_on_every_route() {
    for method in ["auto", "dg3", "cg5", "exact"] {
        let wave = curve(&oscillator(50.0 * TAU + 1.0), method);
        let window = wave.between(1.0, 6.0).unwrap();
        assert_near(window.min().value, -1.0);
        assert_near(window.max().value, 1.0);
        assert!((window.max().time - 1.5 * PI).abs() < 1e-4);
        assert_near(wave.between(2.0, 3.0).unwrap().max().value, -3f64.sin());
        assert_near(window.integral(), 6f64.cos() - 1f64.cos());
        assert_near(wave.between(0.0, 50.0 * TAU).unwrap().rms(), 0.5f64.sqrt());
        assert!((wave.slope(2.0).unwrap() + 2f64.cos()).abs() < 1e-5);
        let crossings = wave.crossings(0.0);
        assert_eq!(crossings.len(), 100, "{method}");
        for (k, crossing) in crossings.iter().enumerate() {
            assert_near(crossing.time, (k + 1) as f64 * PI);
            assert_eq!(crossing.rising, k % 2 == 0);
        }
        assert!(wave.crossings(1.0).is_empty(), "a touch is no crossing");
        let rectified = Curve::combine(&[&wave], |_, values| values[0].abs()).unwrap();
        assert_near(rectified.between(0.0, 7.0 * PI).unwrap().mean(), 2.0 / PI);
        assert!(wave.between(3.0, 2.0).is_err() && wave.value(-1.0).is_err());
    }
}

/// The difference of two lags, a millionth of the horizon long.
#[test]
fn a_spike_between_two_samples_is_found() {
    let builder = System::port_hamiltonian().r(matrix(&[[1e6, 0.0], [0.0, 2e6]]));
    let system = builder.b(matrix(&[[1e6], [2e6]])).c(matrix(&[[-1.0, 1.0]])).build().unwrap();
    let problem = driven(system, Signal::step(0.25, 1.0).unwrap(), 1.0);
    for method in ["auto", "exact"] {
        let mut options = options(Goal::Output, 1e-6, method);
        options.sampling = Sampling::Uniform(2);
        let peak = solve(&problem, &options).unwrap().curves(&problem, &[0]).unwrap()[0].max();
        assert!((peak.value - 0.25).abs() < 1e-6, "{method}: {peak:?}");
        assert!((peak.time - 0.25 - 2f64.ln() / 1e6).abs() < 1e-8);
    }
}

#[test]
fn a_jump_crosses_at_its_own_absolute_time() {
    let high_pass = System::transfer_function(&[1.0, 0.0], &[1.0, 1.0]).unwrap();
    let input = Input::zero(1).with(0, Signal::step(101.0, 2.0).unwrap()).unwrap();
    let curve = curve(&Problem::between(high_pass, input, 100.0, 105.0).unwrap(), "auto");
    let crossings = curve.crossings(1.0);
    assert_eq!((crossings.len(), crossings[0].time), (2, 101.0));
    assert_near(crossings[1].time, 101.0 + 2f64.ln());
    assert_near(curve.max().value, 2.0);
}
