//! Which runs are proven, how they say so, and why others stop.

use serde_json::{Value, json};

use crate::{DECAY, Scratch};

const SINE: &str = "[[input]]\nkind = 'formula'\nformula = 'sin(t)'";

fn driven() -> Scratch {
    Scratch::with_problem(&format!("{DECAY}{SINE}"))
}

fn exact(t: f64) -> f64 {
    0.5 * (t.sin() - t.cos()) + 1.5 * (-t).exp()
}

#[track_caller]
fn assert_proven(summary: &Value) {
    assert_eq!(summary["proven"], true, "{summary}");
    assert_eq!(summary.get("unproven_because"), Some(&Value::Null));
}

#[test]
fn dg_is_proven_by_default() {
    let scratch = driven();
    for goal in ["trajectory", "state", "output", "energy"] {
        let outcome = scratch.call(&format!("run p.toml --out out --goal {goal}")).exits(0);
        let summary = scratch.summary();
        assert_proven(&summary);
        assert!(outcome.stdout.starts_with("Tolerance met: proven error bound"));
        assert!(scratch.read("out/report.html").contains("Proven error bound"));
        if goal != "energy" {
            let bound = summary["estimated_error"].as_f64().unwrap();
            scratch.trajectory().assert_follows("y1", exact, bound + 1e-14);
        }
    }
}

#[test]
fn one_number_is_proven_on_demand() {
    for goal in ["final:y1", "mean:y1", "final-energy", "dissipated", "supplied"] {
        assert_proven(
            &driven().call(&format!("run p.toml --json --prove --goal {goal}")).exits(0).json(),
        );
    }
}

#[test]
fn an_estimate_says_why_it_is_one() {
    let scratch = driven();
    let outcome = scratch.call("run p.toml --out out --method cg3").exits(0);
    let summary = scratch.summary();
    let reason = summary["unproven_because"].as_str().unwrap();
    assert!(summary["proven"] == false && !reason.is_empty());
    assert!(outcome.stdout.starts_with("Tolerance met: estimated error"));
    assert!(outcome.stdout.contains("not proven") && outcome.stdout.contains(reason));
    assert!(scratch.read("out/report.html").contains("an estimate, not a proof: "));
}

#[test]
fn a_proof_that_cannot_be_had_gives_exit_3_with_the_best_result() {
    let scratch = driven().file("proof.toml", format!("{DECAY}prove = true\n{SINE}"));
    for problem in ["p.toml --prove", "proof.toml"] {
        let outcome = scratch.call(&format!("run {problem} --out out --method cg3")).exits(3);
        let summary = scratch.summary();
        outcome.says(&[summary["unproven_because"].as_str().unwrap(), "accept an estimate"]);
        assert_eq!(
            (&summary["converged"], &summary["stop_reason"]),
            (&json!(false), &json!("unproven"))
        );
        scratch.trajectory().assert_follows("y1", exact, 1e-6);
    }
    Scratch::with_problem(&format!("{DECAY}prove = 'surely'"))
        .call("run p.toml")
        .exits(1)
        .says(&["prove"]);
}

#[test]
fn a_hopeless_method_stops_early_and_names_a_better_one() {
    let outcome = driven().call("run p.toml --json --method dg0 --tol 1e-10").exits(3);
    let summary = outcome.says(&["--max-cells"]).json();
    assert_eq!(summary["stop_reason"], "max-cells");
    assert!(summary["cells"].as_u64().unwrap() < 1_000_000, "{}", summary["cells"]);
    assert!(summary["notes"].to_string().contains("dg"), "{}", summary["notes"]);
}

#[test]
fn so_does_one_whose_first_grid_wipes_out_a_resonance() {
    let scratch = Scratch::with_problem(
        "[system]\nJ = [[0, 150, 0], [-150, 0, 0], [0, 0, 0]]\nR = [[0, 0, 0], [0, 0, 0], [0, 0, 1]]\n\
         B = [0, 1, 1]\n[simulation]\nt_end = 30\n\
         [[input]]\nkind = \"formula\"\nformula = \"sin(t) + 0.004*sin(150*t)\"\n",
    );
    let summary = scratch.call("run p.toml --json --method dg0 --tol 1e-9").exits(3).json();
    assert_eq!(summary["stop_reason"], "max-cells");
    assert!(summary["cells"].as_u64().unwrap() < 1_000_000, "{}", summary["cells"]);
    assert!(summary["notes"].to_string().contains("dg7"), "{}", summary["notes"]);
}

#[test]
fn rounding_is_the_reason_below_the_precision_of_floats() {
    let summary =
        driven().call("run p.toml --json --tol 1e-18").exits(3).says(&["Raise --tol"]).json();
    assert_eq!(summary["stop_reason"], "rounding");
    assert!(summary["estimated_error"].as_f64().unwrap() < 1e-12);
}

#[test]
fn a_removable_singularity_costs_no_accuracy() {
    // Under this input x = exp(−t) Σ t^k / (k k!), as differentiating the sum shows.
    let scratch = Scratch::with_problem(
        "[system]\nR = 1\nB = 1\n[simulation]\nt_end = 4\n\
         [[input]]\nkind = 'formula'\nformula = '(1 - exp(-t)) / t'",
    );
    let exact = |t: f64| {
        let terms = (1..50).map(f64::from).scan(1.0, |power, k| {
            *power *= t / k;
            Some(*power / k)
        });
        (-t).exp() * terms.sum::<f64>()
    };
    scratch.call("run p.toml --out out --tol 1e-9").exits(0);
    scratch.trajectory().assert_follows("y1", exact, 1e-9);
}

#[test]
fn a_summary_without_the_keys_of_a_proof_reads_as_an_estimate() {
    let mut summary = driven().call("run p.toml --json").json();
    summary.as_object_mut().unwrap().retain(|key, _| !key.contains("proven"));
    let scratch = Scratch::new().file("summary.json", summary.to_string());
    let summary = ph_io::Summary::read(scratch.path("summary.json")).unwrap();
    assert!(!summary.proven() && summary.unproven_because().is_some());
}
