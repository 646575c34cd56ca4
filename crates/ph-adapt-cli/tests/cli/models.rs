//! The keys that let a model run as its user has it.

use crate::{Columns, Scratch};

#[test]
fn a_late_start_keeps_all_times_absolute() {
    let scratch = Scratch::with_problem(
        "[system]\nform = 'transfer-function'\nnum = 1\nden = [1, 1]\n\
         [simulation]\nt_start = -4\nt_end = -1\nx0 = 1\ntimes = [-4, -3, -2, -1]\n\
         [[input]]\nkind = 'impulse'\ntime = -3\nvalue = 2",
    );
    let exact =
        |t: f64, is_past: bool| (-4.0 - t).exp() + f64::from(is_past) * 2.0 * (-3.0 - t).exp();
    scratch.call("run p.toml --out out").exits(0);
    scratch.trajectory().assert_follows("y1", |t| exact(t, t > -3.0), 1e-6);
    assert_eq!(Columns::read(&scratch.path("out/cells.csv")).column("t_start")[0], -4.0);
    assert_eq!(scratch.summary()["t_start"], -4.0);
    scratch.call("run p.toml --out out --after-jumps").exits(0);
    scratch.trajectory().assert_follows("y1", |t| exact(t, t >= -3.0), 1e-6);
}

#[test]
fn a_netlist_starts_from_the_operating_point_of_its_start() {
    let problem = "[system]\nnetlist = 'c.cir'\n[simulation]\nt_start = 2\noutputs = ['v(b)']";
    let netlist = "t\nV1 a 0 PWL(0 0 4 4)\nR1 a b 1\nC1 b 0 1\n.tran 1m 4";
    let scratch = Scratch::with_problem(problem).file("c.cir", netlist);
    scratch.call("run p.toml --out out").exits(0);
    scratch.trajectory().assert_follows("v(b)", |t| t - 1.0 + (2.0 - t).exp(), 1e-6);
}

/// 2 q'' + 4 q' + 2 q = −2 · 3 + 8, critically damped.
#[test]
fn a_structure_takes_damping_loads_and_a_base_without_matrices() {
    let scratch = Scratch::with_problem(
        "[system]\nform = 'second-order'\nM = 2\nK = -2\nnegate = ['K']\nrayleigh = [1.5, 0.5]\n\
         loads = [1]\nbase = true\ndisplacements = [1]\naccelerations = 1\n[simulation]\nt_end = 5\n\
         [[input]]\nport = 'base'\nkind = 'constant'\nvalue = 3\n\
         [[input]]\nport = 'f1'\nkind = 'constant'\nvalue = 8",
    );
    scratch.call("run p.toml --out out").exits(0);
    scratch.trajectory().assert_follows("q1", |t| 1.0 - (1.0 + t) * (-t).exp(), 1e-6);
    scratch.trajectory().assert_follows("a1", |t| 3.0 + (1.0 - t) * (-t).exp(), 1e-6);
}

#[test]
fn faults_in_those_keys_are_named() {
    let structure = "form = 'second-order'\nM = 1\nK = 1\n";
    for (system, simulation, cause) in [
        (format!("{structure}loads = [0]"), "", "count from 1"),
        (format!("{structure}velocities = [2]"), "", "no degree of freedom 2"),
        (format!("{structure}rayleigh = [1]"), "", "two numbers"),
        (format!("{structure}damping_ratio = 0.1"), "", "damping_frequencies"),
        (format!("{structure}base = [1, 1]"), "", "base is 2 x 1"),
        (format!("{structure}negate = 'D'"), "", "no D is given"),
        ("R = 1\nloads = [1]".into(), "", "second-order"),
        ("R = 1".into(), "t_start = 900", "after t_start"),
        ("form = 'state-space'\nA = 1".into(), "x0 = 1", "overflows"),
        ("form = 'transfer-function'\nnum = [1, 0]\nden = 1".into(), "", "improper"),
    ] {
        let text = format!("[system]\n{system}\n[simulation]\nt_end = 900\n{simulation}");
        Scratch::with_problem(&text).call("run p.toml").exits(1).says(&[cause]);
    }
}
