//! Functions with kinks that nobody declared.

use std::sync::Arc;

use ph_adapt::{Functional, Goal, Problem, Signal, System, solve};

use crate::{driven, lag, matrix, options};

/// A unit capacitor across a voltage source, beside a lag: `x = (u, u', x₃)` and `x₃' = u − x₃`.
fn capacitor(signal: Signal) -> Problem {
    let system = System::port_hamiltonian()
        .e(matrix(&[[1.0, 0.0, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 1.0]]))
        .j(matrix(&[[0.0, 1.0, -1.0], [-1.0, 0.0, 0.0], [1.0, 0.0, 0.0]]))
        .r(matrix(&[[0.0, 0.0, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 1.0]]))
        .b(matrix(&[[0.0], [1.0], [0.0]]));
    driven(system.build().unwrap(), signal, 1.0)
}

/// The integral of the square of the capacitor's current.
struct Heating;

impl Functional for Heating {
    fn running(&self, _: f64, x: &[f64], _: &[f64], gradient: &mut [f64]) -> f64 {
        let current = x[1] - x[2];
        (gradient[1], gradient[2]) = (2.0 * current, -2.0 * current);
        current * current
    }
}

/// The goals' values under a unit ramp that lasts for `s`. The source's current is `1 + x₃`.
fn after_ramp(s: f64) -> Vec<(Goal, f64)> {
    let rest = (-s).exp();
    let last = s - 1.0 + rest;
    let (integral, by_input) =
        (s * s / 2.0 - last, s.powi(3) / 3.0 - s * s / 2.0 + 1.0 - (1.0 + s) * rest);
    let square = by_input - last * last / 2.0;
    vec![
        (Goal::Custom(Arc::new(Heating)), s),
        (Goal::Weighted { rho: 1.0 }, s.powi(3) / 3.0 + s + 2.0 * integral + 2.0 * square),
        (Goal::Final { output: 0 }, 1.0 + last),
        (Goal::Mean { output: 0 }, s + integral),
        (Goal::Supplied, s * s / 2.0 + by_input),
        (Goal::Dissipated, square),
        (Goal::FinalEnergy, (s * s + last * last) / 2.0),
    ]
}

#[test]
fn a_kink_counts_wherever_it_is_if_the_state_holds_the_slope() {
    let gaps = (3..20).map(|k| 0.5f64.powf(1.3 * f64::from(k)));
    let places = gaps.flat_map(|gap| [gap, 0.5 - gap, 0.5 + gap, 0.75 - gap, 0.75 + gap]);
    for (k, place) in places.enumerate() {
        let signal = match k % 2 {
            0 => Signal::closure(move |t| (t - place).max(0.0), vec![]),
            _ => Signal::formula(&format!("max(t - {place}, 0)"), vec![]),
        };
        let problem = capacitor(signal.unwrap());
        for (goal, exact) in after_ramp(1.0 - place) {
            let scale = match goal {
                Goal::Custom(_) | Goal::Weighted { .. } => exact,
                Goal::Final { .. } | Goal::Mean { .. } => after_ramp(1.0 - place)[2].1,
                _ => after_ramp(1.0 - place)[4].1,
            };
            for (tolerance, prove) in [(1e-3, false), (1e-3, true), (1e-5, true), (1e-8, false)] {
                let mut options = options(goal.clone(), tolerance, "dg4");
                options.prove = prove;
                let solution = solve(&problem, &options).unwrap();
                let error = (solution.value().unwrap() - exact).abs() / scale;
                let (estimate, case) = (solution.estimated_error(), format!("{goal} at {place}"));
                assert!(estimate <= tolerance, "{case}: {estimate:e} for {tolerance:e}");
                assert!(error <= tolerance, "{case}: {error:e} for {tolerance:e}");
                let is_quadrature = matches!(goal, Goal::Custom(_) | Goal::Weighted { .. });
                assert!(!is_quadrature || error <= estimate, "{case}: {error:e} over {estimate:e}");
            }
        }
    }
}

/// Straight lines through `rows` values of `f`, from 0 to `end`.
fn record(rows: usize, end: f64, f: impl Fn(f64) -> f64) -> Signal {
    let step = end / (rows - 1) as f64;
    let values: Vec<f64> = (0..rows).map(|k| f(k as f64 * step)).collect();
    let line = move |t: f64| {
        let place = t.min(end) / step;
        let k = (place as usize).min(rows - 2);
        values[k] + (place - k as f64) * (values[k + 1] - values[k])
    };
    Signal::closure(line, vec![]).unwrap()
}

fn points_to_tables(signal: Signal) -> bool {
    let mut options = options(Goal::Output, 1e-3, "auto");
    options.max_cells = 100;
    let solution = solve(&driven(lag(1.0), signal, 10.0), &options).unwrap();
    solution.notes().iter().any(|note| note.contains("port 1") && note.contains("Signal.table"))
}

#[test]
fn a_function_that_interpolates_a_record_is_pointed_to_tables() {
    let rough = |t: f64| (1e6 * t * t).sin();
    for rows in [2000, 4097, 100_000] {
        assert!(points_to_tables(record(rows, 10.0, rough)), "{rows} rough rows");
        assert!(points_to_tables(record(rows, 10.0, f64::sin)), "{rows} smooth rows");
    }
    assert!(points_to_tables(record(3000, 0.5, rough)));
    let held = Signal::closure(move |t| rough((200.0 * t).floor()), vec![]);
    assert!(points_to_tables(held.unwrap()));
}

#[test]
fn other_functions_are_not() {
    let others: [fn(f64) -> f64; 5] = [
        f64::sin,
        |t| (1e4 * t).sin(),
        |t| (30.0 * t).sin().abs(),
        |t| f64::from((t as f32).cos()),
        |t| t.sin() + 1e-9 * (1e15 * t).sin(),
    ];
    for (k, function) in others.into_iter().enumerate() {
        assert!(!points_to_tables(Signal::closure(function, vec![]).unwrap()), "function {k}");
    }
    assert!(!points_to_tables(record(300, 10.0, |t| (1e6 * t * t).sin())));
}
