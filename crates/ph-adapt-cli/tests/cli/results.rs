//! The result files: budgets, threads, and runs that fail.

use std::fs;

use crate::{DECAY, Scratch};

const FILES: [&str; 4] = ["cells.csv", "report.html", "summary.json", "trajectory.csv"];

/// The names and contents of everything in `out`.
fn contents(scratch: &Scratch) -> Vec<(String, String)> {
    let entries = fs::read_dir(scratch.path("out")).unwrap().map(|entry| entry.unwrap());
    let mut files: Vec<_> = entries
        .map(|entry| {
            (
                entry.file_name().into_string().unwrap(),
                fs::read_to_string(entry.path()).unwrap_or_default(),
            )
        })
        .collect();
    files.sort();
    files
}

#[test]
fn a_spent_budget_gives_exit_3_with_the_best_result() {
    for (budget, reason) in [
        ("--max-cycles 2", "max-cycles"),
        ("--max-cells 300", "max-cells"),
        ("--max-memory 1M", "max-memory"),
    ] {
        let scratch = Scratch::with_problem(DECAY);
        let command =
            format!("run p.toml --method dg0 --goal energy --tol 1e-9 --json --out out {budget}");
        let printed = scratch.call(&command).exits(3).says(&["tolerance not met"]).json();
        assert_eq!(printed, scratch.summary());
        assert_eq!(
            (&printed["converged"], &printed["stop_reason"]),
            (&false.into(), &reason.into())
        );
        assert_eq!(printed["history"].as_array().unwrap().len(), printed["cycles"]);
        assert_eq!(scratch.read("out/cells.csv").lines().count() - 1, printed["cells"]);
        scratch.trajectory().assert_follows("y1", |t| (-t).exp(), 0.05);
        assert!(scratch.read("out/report.html").contains("Tolerance not met"));
    }
}

#[test]
fn the_number_of_threads_changes_no_digit() {
    let chain = Scratch::new().call("example chain").stdout.replace("size = 50", "size = 3000");
    let scratch = Scratch::with_problem(&chain);
    for options in ["", "--preset paper --adjoint block-jacobi --sweeps 2 --max-cycles 12"] {
        let [one, two] = [1, 2].map(|threads| {
            let outcome =
                scratch.call(&format!("run p.toml --out out --json --threads {threads} {options}"));
            let mut summary = outcome.json();
            summary["seconds"].take();
            (summary, scratch.read("out/trajectory.csv"), scratch.read("out/cells.csv"))
        });
        assert!(one == two, "{options}");
    }
}

#[test]
fn failed_and_killed_runs_leave_earlier_results_alone() {
    let broken = format!("{DECAY}[[input]]\nkind = 'formula'\nformula = 'sqrt(1 - t)'");
    let endless = "[system]\nmodel = 'mass-spring-chain'\nsize = 5000\n[simulation]\nt_end = 1e4\nx0 = 1\ntheta = 0.5";
    let scratch =
        Scratch::with_problem(DECAY).file("broken.toml", broken).file("endless.toml", endless);
    scratch.call("run p.toml --out out").exits(0);
    let before = contents(&scratch);
    assert!(before.iter().map(|(name, _)| name).eq(FILES));

    scratch.call("run broken.toml --out out").exits(1);
    let mut command = scratch.command("run endless.toml --out out --method dg0");
    let mut child = command.stderr(std::process::Stdio::piped()).spawn().unwrap();
    // The note about theta is the last thing that happens before solving.
    std::io::Read::read_exact(child.stderr.as_mut().unwrap(), &mut [0; 4]).unwrap();
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    assert!(before == contents(&scratch));
}

#[test]
fn a_bad_destination_is_found_before_solving() {
    // Solving this would end in another error.
    let scratch = Scratch::with_problem(&format!(
        "{DECAY}[[input]]\nkind = 'formula'\nformula = 'sqrt(1 - t)'"
    ));
    fs::create_dir_all(scratch.path("out/summary.json")).unwrap();
    for out in ["p.toml", "p.toml/below", "out"] {
        scratch
            .call(&format!("run p.toml --out {out}"))
            .exits(1)
            .says(&["cannot write the results"]);
    }
    assert_eq!(contents(&scratch).len(), 1);
}
