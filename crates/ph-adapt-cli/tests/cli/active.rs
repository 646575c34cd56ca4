//! Netlists with controlled sources, negative values and parameters.

use crate::Scratch;

fn ran(body: &str, options: &str) -> Scratch {
    let scratch = Scratch::new().file("c.cir", format!("title\n{body}\n.tran 1u 2m uic\n"));
    scratch.call(&format!("run c.cir --out out --tol 1e-8 {options}")).exits(0);
    scratch
}

/// Each spelling drives 2 mA into 1 kΩ and 1 µF, or 2 V through that resistor.
#[test]
fn every_spelling_of_a_linear_source_charges_a_capacitor_alike() {
    let currents = [
        "G1 0 out in 0 2m",
        "G1 (0,out) (in,0) 1m m=2",
        "G1 0 out vccs in 0 2m",
        "G1 0 out value = {v(in) / 500}",
        "G1 0 out cur='2m * v(in)'",
        "G1 0 out poly(1) in 0 1m 1m 0",
        "F1 0 out V1 -2",
        "F1 0 out poly(2) V1 V1 0 -1 -1",
        "B1 0 out I = 1m + v(in) * 1m",
        "B1 0 out I=2m*(time >= 0 ? 1 : 5)",
        ".func twice(x) {2*x}\nB1 0 out I=twice(i(Rin))",
    ];
    let voltages = [
        "E1 a 0 in 0 2",
        "E1 a 0 poly(1) in 0 2",
        "E1 a 0 value {v(in) - v(0,in)}",
        "E1 a 0 vol='2*v(in)'",
        "H1 a 0 V1 -2k",
        "B1 a 0 V=2*(sin(time)**2 + cos(time)^2)",
    ];
    let sources = currents.map(|it| (it, "0")).into_iter().chain(voltages.map(|it| (it, "a")));
    for (source, far_end) in sources {
        let body = format!("V1 in 0 1\nRin in 0 1k\n{source}\nR1 out {far_end} 1k\nC1 out 0 1u");
        ran(&body, "").trajectory().assert_follows("v(out)", |t| -2.0 * (-1e3 * t).exp_m1(), 1e-8);
    }
}

#[test]
fn a_negative_resistor_makes_a_voltage_grow() {
    let scratch = ran("R1 a 0 -100\nC1 a 0 1u ic=1m", "");
    scratch.trajectory().assert_follows("v(a)", |t| 1e-3 * (1e4 * t).exp(), 1e-8);
    assert!(scratch.summary()["energy"].is_null());

    let passive = ran("R1 a 0 -2k\nR2 a 0 500\nC1 a 0 1u ic=1", "");
    passive.trajectory().assert_follows("v(a)", |t| (-1.5e3 * t).exp(), 1e-8);
    assert_eq!(passive.summary()["proven"], true);
}

#[test]
fn feedback_sets_the_operating_point() {
    let text = "t\nV1 in 0 3\nG1 0 out in out 1m\nC1 out 0 1u\nE1 b 0 out 0 2\nR1 b c 1\nL1 c 0 1m\n.tran 1u 1m\n.print tran v(out) i(l1)";
    let scratch = Scratch::new().file("c.cir", text);
    scratch.call("run c.cir --out out").exits(0);
    scratch.trajectory().assert_follows("v(out)", |_| 3.0, 1e-12);
    scratch.trajectory().assert_follows("i(l1)", |_| 6.0, 1e-12);
}

#[test]
fn what_is_not_linear_is_refused_by_name() {
    for (source, cause) in [
        ("B1 a 0 V=v(in)*v(in)", "nonlinear"),
        ("B1 a 0 V=v(in)*time", "nonlinear"),
        ("E1 a 0 poly(1) in 0 0 1 2", "degree 2"),
        ("E1 a 0 table {v(in)} = (0,0) (1,1)", "not supported"),
        ("E1 a 0 laplace {v(in)} {1/(1+s)}", "not supported"),
        ("E1 a 0 nowhere 0 1", "no node `nowhere`"),
        ("F1 a 0 Vnone 1", "no element `vnone`"),
        ("G1 a 0 in", "two controlling nodes"),
    ] {
        let text = format!("t\nV1 in 0 1\nR1 a in 1\n{source}\n.tran 1 2");
        Scratch::new().file("c.cir", text).call("run c.cir").exits(1).says(&["line 4", cause]);
    }
}

#[test]
fn a_parameter_is_overridden_with_all_that_depends_on_it() {
    let body = ".param r=1k c={1m/r/2}\nR1 a 0 {r}\nC1 a 0 {c} ic={r/1k}";
    let scratch = ran(body, "--param R=1 --param r=4.7k");
    scratch.trajectory().assert_follows("v(a)", |t| 4.7 * (-2e3 * t).exp(), 1e-8);
    scratch.call("run c.cir --param rr=1").exits(1).says(&["`rr`"]);
    scratch.call("run c.cir --param r=big").exits(2).says(&["not a number"]);

    let scratch = scratch.file("p.toml", "[system]\nnetlist = 'c.cir'\nparams = { r = '2k' }");
    scratch.call("run p.toml --out out").exits(0);
    scratch.trajectory().assert_follows("v(a)", |t| 2.0 * (-2e3 * t).exp(), 1e-6);
}
