//! Circuits, from the netlist to the result files.

use crate::Scratch;

/// 2 V charges 1 µF through 1 kΩ for five time constants.
fn charging(node: &str, extra: &str) -> String {
    format!(
        "<b>title</b>\nV1 in 0 2\nR1 in {node} 1k\nC1 {node} 0 1u\n.tran 1u 5m uic\n{extra}\n.end\n"
    )
}

#[test]
fn outputs_and_energies_carry_the_circuits_names() {
    let scratch = Scratch::new().file("rc.cir", charging("OUT", ".print tran v(in,out) V(OUT)"));
    let summary = scratch.call("run rc.cir --goal final:V(out) --tol 1e-8 --json").exits(0).json();
    assert_eq!(summary["goal"], "final:v(out)");
    assert!((summary["value"].as_f64().unwrap() - 2.0 * (1.0 - (-5.0f64).exp())).abs() < 2e-8);

    scratch.call("run rc.cir --out out").exits(0);
    scratch.trajectory().assert_follows("v(in,out)", |t| 2.0 * (-1e3 * t).exp(), 1e-6);
    let energy = &scratch.summary()["energy"];
    assert!(
        (energy["supplied_by"]["v1"].as_f64().unwrap() - 4e-6 * (1.0 - (-5.0f64).exp())).abs()
            < 1e-11
    );
    assert!(
        (energy["dissipated_by"]["r1"].as_f64().unwrap() - 2e-6 * (1.0 - (-10.0f64).exp())).abs()
            < 1e-11
    );
    assert!(scratch.read("out/report.html").contains("<td>r1</td><td>1.9999 µJ</td>"));
}

#[test]
fn a_problem_file_can_drive_a_netlist_of_any_name() {
    let problem = "[system]\nnetlist = 'rc'\n[simulation]\nt_end = 2e-3\n[[input]]\nport = 'V1'\nkind = 'constant'\nvalue = -3";
    let scratch = Scratch::with_problem(problem).file("rc", charging("out", ""));
    scratch.call("check rc").exits(0);
    scratch
        .call("run p.toml --out out")
        .exits(0)
        .says(&["replaces the netlist's waveform of `v1`"]);
    assert_eq!(scratch.summary()["t_end"], 2e-3);
    scratch.trajectory().assert_follows("v(out)", |t| -3.0 * (1.0 - (-1e3 * t).exp()), 1e-6);
}

#[test]
fn hostile_names_stay_text() {
    let scratch =
        Scratch::new().file("rc.cir", charging("<script>&@x", "").replace("title", "\u{1b}[2J"));
    scratch.call("run rc.cir --out out").exits(0);
    assert_eq!(scratch.trajectory().names[2], "v(<script>&@x)");
    let page = scratch.read("out/report.html");
    assert!(
        page.contains("v(&lt;script&gt;&amp;@x)")
            && !page.contains("<script")
            && !page.contains("<b>")
    );
    assert!(!scratch.call("check rc.cir").exits(0).stdout.contains('\u{1b}'));
}
