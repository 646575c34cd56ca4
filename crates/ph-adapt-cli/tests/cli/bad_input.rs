//! Bad input gets exit code 1 and bad usage 2, each with its cause.

use crate::{DECAY, Scratch};

#[track_caller]
fn refused(scratch: &Scratch, phrases: &[&str]) {
    for command in ["run p.toml --out new/out", "check p.toml"] {
        let outcome = scratch.call(command).exits(1).says(&["error: p.toml"]).says(phrases);
        assert!(outcome.stdout.is_empty() && !scratch.path("new").exists());
    }
}

fn with_system(system: &str) -> Scratch {
    Scratch::with_problem(&format!("[system]\n{system}\n[simulation]\nt_end = 1\n"))
}

#[test]
fn a_broken_structure_names_the_matrix() {
    refused(&with_system("J = [[0, 1], [1, 0]]"), &["line 2", "J", "skew"]);
    refused(
        &with_system("J = [[0, 1], [-1, 0]]\nR = [[1, 2], [2, 1]]"),
        &["line 3", "R", "definite"],
    );
    refused(&with_system("R = [[1, 0], [0, 1]]\nQ = [[1, 0], [0, -1]]"), &["Q", "definite"]);
    refused(&with_system("R = [[1, 0], [0, 1]]\nB = [[1], [2], [3]]"), &["B", "3", "2"]);
    refused(&with_system("E = [[1, 0], [0, 0]]\nR = [[1, 0], [0, 0]]"), &["singular"]);
    refused(&with_system("R = [[nan]]"), &["R", "NaN"]);
}

#[test]
fn a_bad_data_file_is_named_with_its_matrix() {
    let banner = "%%MatrixMarket matrix coordinate real general\n";
    let with_file = |content: &str| with_system("R = 'R.mtx'").file("R.mtx", content);
    refused(&with_system("R = 'R.mtx'"), &["line 2", "R.mtx", "no such file"]);
    refused(&with_file(&format!("{banner}2 2 2\n1 1 1\n")), &["R.mtx", "cut off"]);
    refused(&with_file(&format!("{banner}1 1 1\n1 1 nan\n")), &["R.mtx", "NaN"]);
    refused(
        &with_file(&format!("{banner}99999999999 99999999999 1\n1 1 1\n")),
        &["R.mtx", "limit"],
    );
    refused(
        &with_file("%%MatrixMarket matrix array complex general\n1 1\n1 2\n"),
        &["R.mtx", "complex"],
    );
    let long = format!("{}R.txt", "./".repeat(50));
    refused(&with_system(&format!("R = '{long}'")).file("R.txt", "-1"), &[&long, "definite"]);
    refused(&Scratch::new(), &["no such file"]);
}

#[test]
fn bad_keys_inputs_and_sizes_are_named() {
    let with_input = |input: &str| Scratch::with_problem(&format!("{DECAY}[[input]]\n{input}\n"));
    refused(
        &with_input("kind = 'sine'\namplitude = 1\nfrequncy = 2"),
        &["line 10", "frequncy", "`frequency`"],
    );
    refused(&with_input("kind = 'constant'\nvalue = 1\nport = 2"), &["no port 2"]);
    refused(&with_input("kind = 'formula'\nformula = 'sqrt(1 - t)'"), &["port 1"]);
    refused(
        &with_input("kind = 'pulse'\nstart = 0\nwidth = 1e-13\nperiod = 1e-12\nvalue = 1"),
        &["breakpoints"],
    );
    refused(
        &with_input(&format!("kind = 'formula'\nformula = '{}t'", "(".repeat(100_000))),
        &["formula"],
    );
    refused(&with_system("model = 'rc-mesh'\nsize = 1e12"), &["model"]);
    refused(&with_system(&format!("R = {}", "[".repeat(100_000))), &["TOML"]);
    refused(&Scratch::with_problem(&DECAY[..16]), &["line 2", "TOML"]);
    refused(&Scratch::with_problem(&format!("{DECAY}goal = 'weighted'")), &["rho"]);
    refused(&Scratch::with_problem(&format!("{DECAY}goal = 'final:y2'")), &["no output `y2`"]);
}

#[test]
fn sample_times_outside_the_horizon_are_named_by_row() {
    let scratch = Scratch::with_problem(DECAY).file("late.csv", "t\n1\n2.5\n");
    scratch.call("run p.toml --times late.csv").exits(1).says(&["late.csv, line 3", "2.5"]);
}

#[test]
fn bad_usage_names_the_option() {
    let scratch = Scratch::with_problem(DECAY);
    for (options, phrase) in [
        ("--tol 0", "--tol"),
        ("--tol -1e-3", "--tol"),
        ("--tol nan", "--tol"),
        ("--method dg8", "--method"),
        ("--goal enrgy", "`energy`"),
        ("--goal final:y0", "--goal"),
        ("--goal weighted", "--rho"),
        ("--theta 1.5", "--theta"),
        ("--samples 1", "--samples"),
        ("--samples 5 --times t.csv", "--times"),
        ("--max-cycles 0", "--max-cycles"),
        ("--max-memory lots", "--max-memory"),
        ("--initial-cells 100 --max-cells 10", "cells"),
        ("--threads 0", "--threads"),
        ("--tolerence 1", "--tol"),
    ] {
        scratch.call(&format!("run p.toml {options}")).exits(2).says(&[phrase]);
    }
    scratch.call("example nothing").exits(2).says(&["toy"]);
    scratch.call("").exits(2);
}

#[test]
fn options_without_effect_get_a_note() {
    let outcome =
        Scratch::with_problem(DECAY).call("run p.toml --theta 0.3 --sweeps 2 --rho 1 --states");
    outcome.exits(0).says(&[
        "`theta` has no effect",
        "`sweeps` has no",
        "`rho` has no",
        "--states has no",
    ]);
}
