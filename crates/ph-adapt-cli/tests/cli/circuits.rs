//! Circuits that are hard on error control, against closed forms. Each run must be proven, and its
//! true error must lie below the bound.

use std::f64::consts::TAU;

use crate::{Scratch, distance, peak};

const TOLERANCES: [f64; 3] = [1e-2, 1e-6, 1e-9];

/// The rounding of a closed form, whose phase can be thousands of radians.
const CLOSED_FORM_ERROR: f64 = 1e-12;

/// Runs `netlist`, which prints `output` alone, and gives the result and its bound.
#[track_caller]
fn proven(netlist: &str, options: &str) -> (Scratch, f64) {
    let scratch = Scratch::new().file("c.cir", format!("A test\n{netlist}\n.end\n"));
    let summary = scratch.call(&format!("run c.cir --json --out out {options}")).exits(0).json();
    assert_eq!(summary["proven"], true, "{netlist}\n{options}: {}", summary["unproven_because"]);
    (scratch, summary["estimated_error"].as_f64().unwrap() + CLOSED_FORM_ERROR)
}

/// Checks the whole output, and its final value as a goal of its own.
#[track_caller]
fn assert_bounded(netlist: &str, output: &str, exact: impl Fn(f64) -> f64) {
    let netlist = format!("{netlist}\n.print tran {output}");
    for tolerance in TOLERANCES {
        let (scratch, bound) = proven(&netlist, &format!("--tol {tolerance}"));
        let samples = scratch.trajectory();
        // At 0 the sources have not acted yet.
        let (times, computed) = (&samples.column("t")[1..], &samples.column(output)[1..]);
        let values: Vec<f64> = times.iter().map(|&t| exact(t)).collect();
        let scale = peak(&values).max(exact(0.0).abs());
        let error = distance(computed, &values) / scale;
        assert!(error <= bound, "{netlist}\nis off by {error:e}, beyond {bound:e}");

        let options = format!("--tol {tolerance} --goal final:{output}");
        let last = values[values.len() - 1];
        let miss = |run: &Scratch| (run.summary()["value"].as_f64().unwrap() - last).abs() / scale;
        let (proof, bound) = proven(&netlist, &format!("{options} --prove"));
        assert!(miss(&proof) <= bound, "{netlist}\nends {:e} off", miss(&proof));
        scratch.call(&format!("run c.cir --out out {options}")).exits(0);
        assert!(miss(&scratch) <= tolerance, "{netlist}\nends {:e} off", miss(&scratch));
    }
}

#[test]
fn a_floating_capacitor_of_any_size_passes_an_edge() {
    for farads in [1e-15, 1e-6, 1e4] {
        for constants in [3.0, 1e5] {
            let tau = 1050.0 * farads;
            let netlist = format!(
                "v1 in 0 2\nr1 in a 50\nc1 a out {farads:e}\nr2 out 0 1k\n.tran 0 {:e} uic",
                constants * tau
            );
            assert_bounded(&netlist, "v(out)", |t| 2.0 / 1.05 * (-t / tau).exp());
        }
    }
}

#[test]
fn a_femtofarad_works_beside_ten_kilofarads() {
    // The small branch loads the large one by 1e-19.
    let netlist = "v1 in 0 1\nr1 in a 1m\nc1 a 0 10k\nc2 a b 1f\nr2 b 0 1e15\n.tran 0 30 uic";
    assert_bounded(netlist, "v(b)", |t| ((-t / 10.0).exp() - (-t).exp()) / 9.0);
}

#[test]
fn a_small_charge_that_a_huge_capacitor_takes_over_keeps_its_digits() {
    let netlist = "c1 a 0 1n ic=0.7\nc2 a 0 10k\nr1 a 0 1\n.tran 0 1e4 uic";
    assert_bounded(netlist, "v(a)", |t| 0.7e-9 / (1e4 + 1e-9) * (-t / (1e4 + 1e-9)).exp());
}

#[test]
fn a_perfect_transformer_reflects_its_load() {
    // Three turns for one make 90 ohms look like 10.
    for coupling in [1.0, -1.0] {
        let netlist = format!(
            "v1 in 0 1\nr1 in a 10\nl1 a 0 1m\nl2 b 0 9m\nk1 l1 l2 {coupling}\nr2 b 0 90\n\
             .tran 0 1m uic"
        );
        assert_bounded(&netlist, "v(b)", |t| 1.5 * coupling * (-5e3 * t).exp());
    }
}

#[test]
fn the_leakage_of_a_tight_transformer_rings() {
    let coupling = 1.0 - 0.5f64.powi(17);
    let rate = ((1.0 - coupling) * (1.0 + coupling) * 1e-3).sqrt().recip();
    let netlist =
        format!("v1 a 0 1\nl1 a 0 1\nl2 b 0 1\nk1 l1 l2 {coupling}\nc1 b 0 1m\n.tran 0 30m uic");
    assert_bounded(&netlist, "v(b)", |t| coupling * (1.0 - (rate * t).cos()));
}

#[test]
fn a_capacitor_across_a_source_draws_its_derivative() {
    let (netlist, rate) = ("v1 a 0 sin(0 1 1k)\nc1 a 0 1u\nr1 a 0 100\n.tran 0 3m", TAU * 1e3);
    let current = |t: f64| -1e-6 * rate * (rate * t).cos() - 0.01 * (rate * t).sin();
    assert_bounded(netlist, "i(v1)", current);
}

#[test]
fn a_ripple_on_a_large_current_builds_up_a_resonance() {
    let netlist = format!("i1 0 a sin(1 1e-3 {})\nl1 a 0 1m\nc1 a 0 1m\n.tran 0 0.5", 1e3 / TAU);
    assert_bounded(&netlist, "v(a)", |t| 0.5 * t * (1e3 * t).sin());
}

#[test]
fn coils_in_parallel_share_a_steady_current_without_flux() {
    let netlist = "i1 0 a 0.7m\nr1 a b 330\nr2 a 0 470\nl1 b 0 1m\nl2 b 0 3m\n.tran 0 1";
    assert_bounded(netlist, "i(l1)", |_| 0.75 * 0.7e-3 * 470.0 / 800.0);
}

#[test]
fn low_orders_get_the_current_through_a_tiny_resistance() {
    let (rate, lag) = (TAU, 1e-7);
    let netlist = "v1 a 0 sin(0 1 1 0 0 90)\nr1 a b 1e-7\nc1 b 0 1\n.tran 0 1\n.print tran i(r1)";
    let current = |t: f64| rate * (rate * lag * (rate * t).cos() - (rate * t).sin());
    let runs = [("dg1", 1e-3), ("dg2", 1e-3), ("dg2", 3e-4), ("dg2", 1e-4), ("dg4", 1e-3)];
    for (method, tolerance) in runs {
        let (scratch, bound) = proven(netlist, &format!("--method {method} --tol {tolerance}"));
        let samples = scratch.trajectory();
        let exact: Vec<f64> = samples.column("t").into_iter().map(current).collect();
        let error = distance(&samples.column("i(r1)")[1..], &exact[1..]) / rate;
        assert!(error <= bound, "{method} is off by {error:e}, beyond {bound:e}");
    }
}

#[test]
fn a_voltage_that_is_all_but_shorted_by_a_coil_keeps_its_digits() {
    // The resistor alone would give 1e10 times as much, and the coil's layer lasts 1e-19.
    let netlist = "A test\ni1 0 a sin(0 1m 80meg)\nl1 a 0 12p\nr1 a b 72meg\nc1 b 0 70n\n\
                   .tran 0 20n\n.print tran v(b)\n";
    let scratch = Scratch::new().file("c.cir", netlist);
    scratch.call("run c.cir --goal output --tol 1e-8 --out out").exits(0);
    let (rate, leak) = (TAU * 80e6, 1.0 / (72e6 * 70e-9));
    let exact =
        |t: f64| 12e-15 * leak * ((rate * t).sin() + leak / rate * ((rate * t).cos() - 1.0));
    scratch.trajectory().assert_follows("v(b)", exact, 1e-8);
}

#[test]
fn a_tiny_coil_in_series_with_a_large_one_adds_no_drift() {
    let netlist = "v1 in 0 1\nr1 in a 160u\nl1 a b 20n\nl2 b c 3.2\nc1 c 0 150n\n.tran 0 6m uic\n\
                   .print tran v(c)";
    let (scratch, _) = proven(netlist, "--tol 1e-11");
    let decay: f64 = 80e-6 / (3.2 + 20e-9);
    let rate = (1.0 / ((3.2 + 20e-9) * 150e-9) - decay * decay).sqrt();
    let exact =
        |t: f64| 1.0 - (-decay * t).exp() * ((rate * t).cos() + decay / rate * (rate * t).sin());
    scratch.trajectory().assert_follows("v(c)", exact, 1e-11);
}

#[test]
fn the_final_current_into_a_dead_end_is_zero() {
    let netlist = "A test\nv1 a 0 exp(0 -0.1 3m 60n 11m 60n)\nr1 a b 72.6k\nr2 b a 2.17k\nr3 a b 219\n\
                   l1 0 a 0.6\nc1 0 a 5n\n.tran 0 5.7m\n.print tran i(r1)\n";
    let scratch = Scratch::new().file("c.cir", netlist);
    let summary = scratch.call("run c.cir --json --method dg1 --goal final:y1").exits(0).json();
    assert!(summary["value"].as_f64().unwrap().abs() < 1e-20, "{}", summary["value"]);
}
