//! Problems that do not fit in the limit, or in the machine.

use std::fmt::Write;

use crate::Scratch;

/// Heat in a cube with `side` states along each edge.
fn cube(side: usize) -> Scratch {
    let (n, mut entries) = (side.pow(3), String::new());
    for i in 0..n {
        writeln!(entries, "{0} {0} 6", i + 1).unwrap();
        for stride in [1, side, side * side].into_iter().filter(|s| i / s % side > 0) {
            writeln!(entries, "{} {} -1", i + 1, i + 1 - stride).unwrap();
        }
    }
    let (header, count) = ("%%MatrixMarket matrix coordinate real", entries.lines().count());
    let system = "[system]\nR = 'R.mtx'\nB = 'B.mtx'\n";
    let run = "[simulation]\nt_end = 1\n[[input]]\nkind = 'constant'\nvalue = 1\n";
    Scratch::with_problem(&format!("{system}{run}"))
        .file("R.mtx", format!("{header} symmetric\n{n} {n} {count}\n{entries}"))
        .file("B.mtx", format!("{header} general\n{n} 1 1\n1 1 1\n"))
}

#[test]
fn a_step_that_exceeds_the_limit_is_refused_and_runs_with_what_it_asks_for() {
    let (scratch, run) = (cube(20), "run p.toml --method dg7 --tol 1e-2 --max-memory");
    let refusal = scratch.call(&format!("{run} 8M")).exits(1).says(&["factors", "max-memory"]);
    let needed: usize = refusal.stderr.split(' ').find_map(|word| word.parse().ok()).unwrap();
    scratch.call(&format!("{run} {}", needed + (1 << 20))).exits(0);
}

#[cfg(target_os = "linux")]
#[test]
fn a_machine_that_is_too_small_gives_exit_1_wherever_it_runs_out() {
    let scratch = cube(50);
    for (mebibytes, cause) in [(80, "memory ran out"), (1000, "the factors")] {
        let script = format!("ulimit -v {}; exec \"$0\" \"$@\"", mebibytes << 10);
        let run = scratch.command("run p.toml --method dg7 --threads 1");
        let mut shell = std::process::Command::new("sh");
        shell.current_dir(scratch.path("")).args(["-c", &script]);
        shell.arg(run.get_program()).args(run.get_args());
        crate::Outcome::of(&mut shell).exits(1).says(&["too large for this machine", cause]);
    }
}
