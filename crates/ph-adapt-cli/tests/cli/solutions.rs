//! Results against closed forms.

use std::f64::consts::TAU;

use crate::{Columns, DECAY, Scratch, distance, fixture, peak};

fn solve(problem: &str, options: &str) -> Columns {
    let scratch = Scratch::with_problem(problem);
    scratch.call(&format!("run p.toml --out out {options}")).exits(0);
    scratch.trajectory()
}

#[test]
fn a_decay_has_its_output_state_and_energies() {
    let result = solve(DECAY, "--states --tol 1e-9");
    assert_eq!(result.names, ["t", "y1", "energy", "supplied", "dissipated", "x1"]);
    assert_eq!((result.rows.len(), result.rows[0][0], result.rows[1000][0]), (1001, 0.0, 2.0));
    result.assert_follows("y1", |t| (-t).exp(), 1e-9);
    result.assert_follows("x1", |t| (-t).exp(), 1e-9);
    result.assert_follows("energy", |t| 0.5 * (-2.0 * t).exp(), 1e-8);
    result.assert_follows("dissipated", |t| 0.5 - 0.5 * (-2.0 * t).exp(), 1e-8);
}

#[test]
fn each_kind_of_input_gives_its_response() {
    let step = |t: f64| if t > 0.0 { 1.0 - (-t).exp() } else { 0.0 };
    let ramp = |t: f64| t.max(0.0) - step(t);
    let wave = |t: f64| ((TAU * t + 0.5).sin() - TAU * (TAU * t + 0.5).cos()) / (1.0 + TAU * TAU);
    let cases: [(&str, &dyn Fn(f64) -> f64); 7] = [
        ("kind = 'constant'\nvalue = 3", &|t| 3.0 * step(t)),
        ("kind = 'step'\ntime = 0.7\nvalue = -2", &|t| -2.0 * step(t - 0.7)),
        ("kind = 'sine'\namplitude = 4\nfrequency = 1\nphase = 0.5", &|t| {
            4.0 * (wave(t) - wave(0.0) * (-t).exp())
        }),
        ("kind = 'pulse'\nstart = 0.3\nrise = 0.5\nwidth = 0.1\nvalue = 1", &|t| {
            2.0 * (ramp(t - 0.3) - ramp(t - 0.8)) - step(t - 0.9)
        }),
        ("kind = 'table'\ntimes = [0.5, 1.5]\nvalues = [1, 3]\ninterpolation = 'linear'", &|t| {
            step(t) + 2.0 * (ramp(t - 0.5) - ramp(t - 1.5))
        }),
        ("kind = 'table'\ntimes = [0.5, 1.5]\nvalues = [1, 3]\ninterpolation = 'hold'", &|t| {
            step(t) + 2.0 * step(t - 1.5)
        }),
        ("kind = 'formula'\nformula = '2 * t'", &|t| 2.0 * ramp(t)),
    ];
    for (input, response) in cases {
        solve(&format!("{DECAY}[[input]]\n{input}"), "").assert_follows(
            "y1",
            |t| (-t).exp() + response(t),
            1e-6,
        );
    }
}

#[test]
fn the_three_forms_give_the_same_oscillator() {
    let frequency = 3.99f64.sqrt();
    let position = |t: f64| {
        (-0.1 * t).exp() * ((frequency * t).cos() + 0.1 / frequency * (frequency * t).sin())
    };
    for system in [
        "J = [[0, 1], [-1, 0]]\nR = [[0, 0], [0, 0.2]]\nQ = [[4, 0], [0, 1]]\nC = [1, 0]",
        "form = 'state-space'\nA = [[0, 1], [-4, -0.2]]\nQ = 'auto'\nC = [[1, 0]]",
        "form = 'second-order'\nM = [[2]]\nD = [[0.4]]\nK = [[8]]\nC = [[1]]",
    ] {
        let problem = format!("[system]\n{system}\n[simulation]\nt_end = 10\nx0 = [1, 0]");
        solve(&problem, "").assert_follows("y1", position, 1e-6);
    }
}

#[test]
fn one_number_comes_with_its_signed_error() {
    let exact = 0.5 * (1.0 - (-2.0f64).exp());
    let summary = Scratch::with_problem(DECAY)
        .call("run p.toml --json --goal mean:y1 --method dg1 --tol 1e-5")
        .exits(0)
        .json();
    let error = exact - summary["value"].as_f64().unwrap();
    let ratio = summary["value_error"].as_f64().unwrap() / error;
    assert!(error.abs() <= 1e-5 && (0.8..=1.25).contains(&ratio), "{error:e} {ratio}");
}

#[test]
fn the_paper_preset_starts_with_implicit_euler_on_ten_cells() {
    let scratch = Scratch::with_problem(DECAY);
    scratch.call("run p.toml --preset paper --max-cycles 1 --out out").exits(3);
    let jumps: Vec<f64> = (1..=10).map(|cell| -0.5 * (0.2 / 1.2f64.powi(cell)).powi(2)).collect();
    let cells = Columns::read(&scratch.path("out/cells.csv"));
    assert_eq!(cells.names, ["t_start", "t_end", "energy_defect", "indicator"]);
    assert!(distance(&cells.column("energy_defect"), &jumps) < 1e-15);
    assert_eq!(
        (&scratch.summary()["method"], &scratch.summary()["goal"]),
        (&"dg0".into(), &"energy".into())
    );
}

#[test]
fn a_system_at_rest_converges_at_once() {
    let summary = Scratch::with_problem(&DECAY.replace("x0 = [1]", ""))
        .call("run p.toml --json")
        .exits(0)
        .json();
    assert_eq!((&summary["cycles"], &summary["estimated_error"]), (&1.into(), &0.0.into()));
}

#[test]
fn samples_follow_the_users_times_in_their_order() {
    let scratch = Scratch::with_problem(DECAY).file("times.txt", "0.1\n1.75\n0.3\n");
    scratch
        .call("run p.toml --times times.txt --out out")
        .exits(0)
        .says(&["row 3 is out of order"]);
    assert_eq!(scratch.trajectory().column("t"), [0.1, 1.75, 0.3]);
    scratch.trajectory().assert_follows("y1", |t| (-t).exp(), 1e-6);
}

#[test]
fn the_fixtures_run_and_balance_their_energy() {
    for name in ["circuit.toml", "bracket/problem.toml"] {
        let scratch = Scratch::new();
        scratch.run(&fixture(name), "").exits(0);
        let [stored, supplied, dissipated] =
            ["energy", "supplied", "dissipated"].map(|name| scratch.trajectory().column(name));
        let balance: Vec<f64> =
            supplied.iter().zip(&dissipated).map(|(s, d)| stored[0] + s - d).collect();
        let reference = scratch.summary()["energy"]["reference"].as_f64().unwrap();
        assert!(
            peak(&dissipated) > 0.0 && distance(&stored, &balance) <= 2e-6 * reference,
            "{name}"
        );
    }
}

#[test]
fn the_frozen_problem_still_gives_its_frozen_results() {
    let scratch = Scratch::new();
    scratch.run(&fixture("version-1/problem.toml"), "").exits(0);
    let (frozen, fresh) =
        (Columns::read(&fixture("version-1/results/trajectory.csv")), scratch.trajectory());
    assert_eq!(frozen.names, fresh.names);
    // The goal is the last value of the output alone.
    assert!((frozen.rows[4][1] - fresh.rows[4][1]).abs() <= 2e-8 * peak(&frozen.column("y1")));
    let cells = [fixture("version-1/results/cells.csv"), scratch.path("out/cells.csv")]
        .map(|path| Columns::read(&path).names);
    assert_eq!(cells[0], cells[1]);
    let frozen = std::fs::read_to_string(fixture("version-1/results/summary.json")).unwrap();
    let frozen: serde_json::Map<_, _> = serde_json::from_str(&frozen).unwrap();
    assert!(frozen.keys().all(|key| scratch.summary().get(key).is_some()));
}
