use std::f64::consts::{E, PI};

use ph_model::Signal;
use ph_model::limits::{MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH};

use crate::support::*;

fn value(text: &str, t: f64) -> f64 {
    Signal::formula(text, vec![]).unwrap().value(t)
}

#[test]
fn precedence_and_functions_follow_mathematics() {
    let cases = [
        ("-2^2", -4.0),
        ("-t**2", -4.0),
        ("t^3^2", 512.0),
        ("2^-t", 0.25),
        ("(-t)^3 * t^-1", -4.0),
        ("8 / t / 2 - t - 1", -1.0),
        ("1e-3 + .5E+1 * 2. - +t", 8.001),
        ("2 * PI * e", 2.0 * PI * E),
        ("ln(e^t) + log(e) + log10(50 * t) + log2(4 * t)", 8.0),
        ("min(3, t, 5) * max(t, -1)", 4.0),
        ("mod(-t, 3) + mod(t, -3) + mod(7, t)", 1.0),
        ("floor(-t / 3) + ceil(t / 3) + round(t / 3) + abs(-t) + sign(-t)", 2.0),
        ("atan2(t, -t)", 0.75 * PI),
        ("sqrt(hypot(3, 2 * t) - 1) + cbrt(4 * t) + pow(t, t)", 8.0),
        ("cosh(t)^2 - sinh(t)^2 + tan(atan(t)) + atanh(tanh(t))", 5.0),
        ("sin(asin(1 / t)) + cos(acos(1 / t)) + expm1(log1p(t))", 3.0),
        ("heaviside(t - 1) + step(t - 3) + (t > 1) * (t <= 3) + (1 + 2 < t)", 2.0),
        ("if(t >= 3, sqrt(t - 3), 7)", 7.0),
    ];
    for (text, expected) in cases {
        assert!((value(text, 2.0) - expected).abs() < 1e-13, "{text} = {}", value(text, 2.0));
    }
}

#[test]
fn undefined_values_are_not_hidden() {
    for text in ["max(sqrt(-t), 1)", "sqrt(-t) < 1", "heaviside(ln(-t))", "if(sqrt(-t), 1, 1)"] {
        assert!(value(text, 2.0).is_nan(), "{text}");
    }
    assert_eq!(value("sin(t) / t", 0.0), 1.0);
}

#[test]
fn errors_give_the_place_and_a_hint() {
    let cases = [
        ("", "character 1: expected a number"),
        ("1 + sine(t)", "character 5: unknown name `sine`; did you mean `sin`?"),
        ("π * omega", "character 5: unknown name `omega`; the only variable is `t`"),
        ("t / T", "unknown name `T`"),
        ("2 t", "character 3: expected an operator"),
        ("(t + 1", "')', but found the end"),
        ("sin t", "'(' after `sin`"),
        ("atan2(t)", "takes 2 arguments, not 1"),
        ("1.2.3", "`1.2.3` is not a finite number"),
        ("1e999", "not a finite number"),
        ("0 < t < 1", "cannot be chained"),
    ];
    for (text, words) in cases {
        assert_refused(Signal::formula(text, vec![]), words);
    }
}

#[test]
fn length_is_free_but_nesting_is_limited() {
    assert_eq!(value(&("t+".repeat(100_000) + "t"), 0.0), 0.0);
    assert_eq!(value(&("t+".repeat(100_000) + "t"), 1.0), 100_001.0);
    let nested = |opening: &str, depth| opening.repeat(depth) + "t" + &")".repeat(depth);
    assert_eq!(value(&nested("t+t*(", MAX_FORMULA_DEPTH), 1.0), MAX_FORMULA_DEPTH as f64 + 1.0);
    assert_eq!(value(&nested("if(t,t,t<t+t*", MAX_FORMULA_DEPTH), 1.0), 1.0);
    for text in [nested("(", 100_000), "-".repeat(100_000), "t^".repeat(100_000)] {
        assert_refused(Signal::formula(&text, vec![]), "nested too deeply");
    }
    assert_refused(Signal::formula(&"1".repeat(MAX_FORMULA_LENGTH + 1), vec![]), "characters");
}

#[test]
fn arbitrary_text_never_panics_and_batches_agree_with_single_values() {
    let mut rng = fastrand::Rng::with_seed(9);
    let tokens =
        ["t", "t", "2", "e", ".", "+", "-", "*", "^", "(", ")", ",", "sin(", "é", " ", "<"];
    let offsets: Vec<f64> = (1..40).map(|k| 0.0251 * f64::from(k)).collect();
    let mut compared = 0;
    for _ in 0..20_000 {
        let text: String = (0..rng.usize(..8)).map(|_| rng.choice(tokens).unwrap()).collect();
        let Ok(signal) = Signal::formula(&text, vec![]) else { continue };
        let mut batch = vec![0.0; offsets.len()];
        if on_one_port(Ok(signal.clone())).values_after(0.0, &offsets, &mut batch).is_ok() {
            compared += 1;
            for (&t, found) in offsets.iter().zip(batch) {
                assert_close(found, signal.value(t), 1e-10 * (1.0 + found.abs()));
            }
        }
    }
    assert!(compared > 300);
}
