use std::f64::consts::{PI, TAU};

use ph_model::{Input, ModelError, Pulse, Signal, Survey};

use crate::support::*;

fn formula(text: &str) -> Input {
    on_one_port(Signal::formula(text, vec![]))
}

fn closure(f: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Input {
    on_one_port(Signal::closure(f, vec![]))
}

/// The coarsest bisection of the horizon 10 that the survey accepts.
fn resolve(input: &Input, accuracy: f64, degree: usize) -> (Survey, Vec<(f64, f64)>) {
    let survey = Survey::new(input, 10.0, accuracy).unwrap();
    let nodes = [&[0.0], survey.breakpoints(), &[10.0]].concat();
    let mut open: Vec<_> = nodes.windows(2).map(|t| (t[0], t[1])).collect();
    let mut cells = Vec::new();
    while let Some((start, end)) = open.pop() {
        assert!(cells.len() < 200_000, "refinement of {input:?} does not end");
        if survey.resolves(start, end, degree).unwrap() {
            cells.push((start, end));
        } else {
            open.extend([(start, start.midpoint(end)), (start.midpoint(end), end)]);
        }
    }
    (survey, cells)
}

/// The integral as a scheme would see it: five Gauss points on each cell.
fn integral(input: &Input, cells: &[(f64, f64)]) -> f64 {
    let points =
        [-0.906179845938664, -0.538469310105683, 0.0, 0.538469310105683, 0.906179845938664];
    let (outer, inner) = (0.236926885056189, 0.478628670499366);
    let weights = [outer, inner, 128.0 / 225.0, inner, outer];
    let part = |&(start, end): &(f64, f64)| {
        let (half, mut values) = (0.5 * (end - start), [0.0; 5]);
        input.values_after(start, &points.map(|x| half * (1.0 + x)), &mut values).unwrap();
        half * dot(&weights, &values)
    };
    cells.iter().map(part).sum()
}

#[test]
fn no_frequency_aliases() {
    for frequency in [0.8, 16.0, 409.6, 819.2] {
        let inputs = [
            on_one_port(Signal::sine(1e-9, frequency, 0.0)),
            formula(&format!("1e6 + sin(2 * pi * {frequency} * t)")),
            closure(move |t| t + 1e-3 * (TAU * frequency * t).cos()),
        ];
        for input in inputs {
            let (survey, cells) = resolve(&input, 1e-6, 4);
            // Twelve points cannot follow more than 12/π periods.
            assert!(cells.iter().all(|(start, end)| (end - start) * frequency < 3.0), "{input:?}");
            assert!(cells.len() as f64 <= 40.0 * frequency, "{} for {input:?}", cells.len());
            assert_eq!((survey.breakpoints().len(), survey.unresolved()), (0, 0.0));
        }
    }
}

#[test]
fn bumps_of_any_width_are_found_in_formulas() {
    let mut rng = fastrand::Rng::with_seed(10);
    for exponent in 1..10 {
        let (c, w) = (3.0 + 4.0 * rng.f64(), 10f64.powi(-exponent));
        let bumps = [
            (format!("exp(-((t - {c}) / {w})^2)"), PI.sqrt()),
            (format!("exp(-(t - {c}) * (t - {c}) / {w}^2)"), PI.sqrt()),
            (format!("1 / cosh((t - {c}) / {w})^2"), 2.0),
            (format!("tanh((t - {c}) / {w}) - tanh((t - {c}) / {w} - 1)"), 2.0),
            (format!("max(0, 1 - abs(t - {c}) / {w})"), 1.0),
            (format!("(t > {c}) * (t < {c} + {w})"), 1.0),
            (format!("t / {w} * exp(-t / {w})"), 1.0),
        ];
        for (bump, area) in bumps {
            for text in [bump.clone(), format!("t * cos(t) - 0.1 * ({bump})")] {
                let (survey, cells) = resolve(&formula(&text), 1e-6, 4);
                let found = integral(&formula(&bump), &cells) / w;
                assert!((found - area).abs() < 1e-2, "{text}: area {found}");
                assert!(cells.len() < 150, "{text}: {} cells", cells.len());
                assert_eq!(survey.unresolved(), 0.0, "{text}");
            }
        }
    }
}

#[test]
fn narrow_bumps_are_found_in_closures() {
    let mut rng = fastrand::Rng::with_seed(11);
    for _ in 0..30 {
        let centre = 0.1 + 9.8 * rng.f64();
        // Of compact support, 1/2000 of the horizon wide.
        let bump = move |t: f64| (1.0 - (400.0 * (t - centre)).powi(2)).max(0.0).powi(2);
        let cells = resolve(&closure(move |t| t.sin() + bump(t)), 1e-6, 3).1;
        assert_close(integral(&closure(bump), &cells), 16.0 / 15.0 / 400.0, 1e-8);
    }
}

#[test]
fn undeclared_jumps_become_breakpoints() {
    let cases = [
        (closure(|t| f64::from(t > 1.0)), vec![(1.0, 1.0)]),
        (closure(|t| t.sin() - 1e-4 * f64::from(t >= 5.0)), vec![(5.0, -1e-4)]),
        (closure(|t| 1e9 + f64::from(t > 1e-7)), vec![(1e-7, 1.0)]),
        (formula("sign(t - 0.7) * exp(t - 0.7)"), vec![(0.7, 2.0)]),
        (formula("floor(10 * t)"), (1..100).map(|k| (0.1 * f64::from(k), 1.0)).collect()),
        (formula("mod(t, 3)"), vec![(3.0, -3.0), (6.0, -3.0), (9.0, -3.0)]),
        (formula("abs(t - 1) + sqrt(t) + tanh(1e7 * (t - 2))"), vec![]),
    ];
    for (input, jumps) in cases {
        let (survey, cells) = resolve(&input, 1e-8, 4);
        assert_eq!(survey.breakpoints().len(), jumps.len(), "{input:?}");
        assert!(cells.len() < 150 && survey.unresolved() == 0.0);
        for (&found, (time, size)) in survey.breakpoints().iter().zip(jumps) {
            assert_close(found, time, 4.0 * f64::EPSILON * time);
            let mut jump = [0.0];
            input.jump(found, &mut jump).unwrap();
            assert_close(jump[0], size, 1e-12);
        }
    }
}

#[test]
fn noise_is_reported_and_not_refined_for_ever() {
    let hash = |t: f64| fastrand::Rng::with_seed(t.to_bits()).f64();
    let cases = [
        (closure(|t| f64::from((t as f32).cos())), 1e-8..1e-6),
        (closure(move |t| t.sin() + 1e-5 * hash(t)), 1e-6..1e-4),
        (closure(hash), 0.1..1.1),
    ];
    for (input, expected) in cases {
        let (survey, cells) = resolve(&input, 1e-10, 4);
        assert!(expected.contains(&survey.unresolved()), "{}", survey.unresolved());
        assert!(cells.len() < 200 && survey.breakpoints().is_empty(), "{} cells", cells.len());
    }
    assert_eq!(resolve(&closure(|t| f64::from((t as f32).cos())), 1e-4, 4).0.unresolved(), 0.0);
    assert_eq!(resolve(&formula("sin(300 * t)"), 0.0, 7).0.unresolved(), 0.0);
}

#[test]
fn poles_are_errors_and_sharp_peaks_are_not() {
    let poles = ["1 / (t - 1)", "1 / t", "tan(t)", "1 / (t^2 - 2)^2", "1 / sqrt(abs(t^2 - 2))"];
    let others = [closure(f64::tan), closure(|t| 1.0 / (t * t - 2.0)), formula("1 / (10 - t)")];
    for input in poles.map(formula).into_iter().chain(others) {
        let outcome = Survey::new(&input, 10.0, 1e-6).map(drop);
        use ModelError::{NonFiniteInput, UnboundedInput};
        assert!(matches!(outcome, Err(UnboundedInput { .. } | NonFiniteInput { .. })), "{input:?}");
    }
    assert_refused(Survey::new(&formula("sqrt(5 - t)"), 10.0, 1e-6), "is NaN at t = 5.0");
    let peak = formula("1e-7 / ((t - 1)^2 + 1e-14)");
    assert_close(integral(&peak, &resolve(&peak, 1e-9, 4).1), PI, 1e-3);
}

#[test]
fn transients_are_graded() {
    let rise = on_one_port(Signal::exponential(1.0, 2.0, 1e-6));
    let ring = on_one_port(Signal::damped_sine(1.0, 1e4 / TAU, 0.0, 2.0, 1e4));
    for (input, area) in [(rise, 8.0 - 1e-6), (ring, 5e-5)] {
        let cells = resolve(&input, 1e-9, 2).1;
        assert!(cells.len() < 50);
        assert_close(integral(&input, &cells), area, 1e-11);
    }
}

#[test]
fn only_degree_zero_divides_ramps() {
    let input = on_one_port(Signal::pulse(Pulse::new(1.0, 1.0, 5.0).rise(0.1)));
    assert_eq!(resolve(&input, 1e-6, 1).1.len(), 4);
    let (survey, cells) = resolve(&input, 1e-6, 0);
    assert_eq!(cells.len(), 7);
    assert!(!survey.resolves(2.0, 3.0, 7).unwrap());
}
