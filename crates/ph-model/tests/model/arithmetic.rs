//! Products of signals, and signals on another clock, against the plain values.

use ph_model::{Input, Interpolation, Matrix, Problem, Pulse, Signal, System};

fn signals() -> Vec<Signal> {
    let train = Pulse::new(-0.375, 0.25, 2.0).period(1.0);
    [
        Signal::constant(-1.5),
        Signal::step(0.5, 2.0),
        Signal::sine(-2.0, 0.7, -0.4),
        Signal::damped_sine(1.0, 1.3, 0.2, -0.25, -0.3),
        Signal::exponential(-3.0, 0.25, 0.6),
        Signal::pulse(Pulse::new(0.25, 1.0, -1.0).rise(0.5)),
        Signal::pulse(train.count(3)),
        Signal::pulse(train.rise(0.125).fall(0.25)),
        Signal::table(vec![-1.0, 0.5, 0.5, 2.0], vec![1.0, 2.0, -1.0, 0.0], Interpolation::Linear),
        Signal::formula(
            "tan(t / 9) + sqrt(abs(t)) * (t < 2) + mod(t, 0.75) - (1 - t)",
            vec![-0.75, 2.0],
        ),
        Signal::closure(|t| if t > -0.5 { t * t } else { 7.0 }, vec![-0.5]),
    ]
    .map(Result::unwrap)
    .into()
}

/// They include every edge of the signals.
fn times() -> impl Iterator<Item = f64> {
    (1..256).map(|k| f64::from(k) / 64.0)
}

#[test]
fn a_product_has_the_product_of_the_values() {
    for (i, left) in signals().iter().enumerate() {
        for (j, right) in signals().iter().enumerate() {
            let product = left.times(right).unwrap();
            for t in times() {
                let exact = left.value(t) * right.value(t);
                assert!((product.value(t) - exact).abs() < 1e-11, "{i} times {j} at {t}");
            }
        }
    }
}

#[test]
fn an_impulse_takes_the_value_of_its_factor() {
    let impulse = Signal::impulse(2.0, 3.0).unwrap();
    let product = Signal::formula("t^2", vec![]).unwrap().times(&impulse).unwrap();
    let span = product.impulse_span().unwrap();
    assert!((product.value(span.end) * (span.end - span.start) - 12.0).abs() < 1e-13);
    assert!(impulse.times(&impulse).is_err());
}

#[test]
fn another_clock_keeps_every_value() {
    let system = System::port_hamiltonian().b(Matrix::identity(1)).build().unwrap();
    for (kind, signal) in signals().into_iter().enumerate() {
        for t_start in [-1.5, 0.5, 1.75] {
            let input = Input::zero(1).with(0, signal.clone()).unwrap();
            let problem = Problem::between(system.clone(), input, t_start, 9.0).unwrap();
            let (shifted, mut value) = (problem.with_clock_at_zero(), [0.0]);
            assert_eq!([shifted.t_start(), shifted.t_end()], [0.0, 9.0 - t_start]);
            // Between the edges, since a function has no left limits before 0 on its own clock.
            for s in times().map(|s| s - 1e-3) {
                shifted.input().value(s, &mut value).unwrap();
                assert!((value[0] - signal.value(t_start + s)).abs() < 1e-11, "{kind} at {s}");
            }
        }
    }
}
