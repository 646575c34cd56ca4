//! `.meas`, against closed forms.

use std::f64::consts::LN_2;

use crate::Scratch;

/// v(out) = 1 − exp(−t), and the current is exp(−t).
const CHARGING: &str =
    "t\n.param half=0.5\nV1 in 0 1\nR1 in out 1\nC1 out 0 1\n.tran 1m 4 uic\n.print tran v(out)\n";

#[test]
fn each_kind_of_measurement_has_its_value_with_two_samples() {
    let decayed = |t: f64| (-t).exp();
    let cases = [
        ("ratio param {half_time / rise}", LN_2 / 9f64.ln()),
        ("half_time when v(out)=half", LN_2),
        ("rise trig v(out) val=0.1 rise=1 targ v(out) val=0.9 rise=last", 9f64.ln()),
        ("short trig v(out)=0.5 targ at 3", 3.0 - LN_2),
        ("top max v(out) from 1 to 2", 1.0 - decayed(2.0)),
        ("when_least min_at i(c1)", 4.0),
        ("swing pp v(in,out) from=half_time", 0.5 - decayed(4.0)),
        ("mean avg out to=1", decayed(1.0)),
        ("current rms i(r1)", ((1.0 - decayed(8.0)) / 8.0).sqrt()),
        ("heat integ v(in,out) * i(r1)", 0.5 * (1.0 - decayed(8.0))),
        ("distance integ abs(v(out)-half) to=1", 0.5 - LN_2 + decayed(1.0)),
        ("meeting find time*2 when v(out)=v(in,out)", 2.0 * LN_2),
        ("sample find v1#branch at=1", -decayed(1.0)),
        ("slope deriv v(out) at=1", decayed(1.0)),
    ];
    let lines: String = cases.iter().map(|case| format!(".meas tran {}\n", case.0)).collect();
    let scratch = Scratch::new().file("c.cir", format!("{CHARGING}{lines}"));
    for options in ["", "--goal final:v(out)", "--method exact"] {
        scratch.call(&format!("run c.cir --out out --samples 2 --tol 1e-9 {options}")).exits(0);
        for (statement, exact) in cases {
            let found = &scratch.summary()["measurements"][statement.split(' ').next().unwrap()];
            let error = found.as_f64().map(|found| (found - exact).abs());
            assert!(
                error.is_some_and(|error| error < 2e-8),
                "{statement} {options}: {found}, not {exact}"
            );
        }
        assert_eq!(scratch.trajectory().names[..3], ["t", "v(out)", "energy"]);
    }
    assert!(scratch.read("out/report.html").contains("<td>half_time</td><td>0.6931472</td>"));
}

#[test]
fn one_that_fails_gets_a_note_and_stops_nothing() {
    for (statement, cause) in [
        ("m when v(out)=2", "crossed 0 time(s)"),
        ("m max v(nowhere)", "no node"),
        ("m find v(out) at=9", "horizon"),
        ("m err1 v(out) v(in)", "not supported"),
        ("m param m+1", "depends on itself"),
        ("m max sqrt(-v(out))", "finite"),
        ("m when v(out)=0.5 rise=0", "count from 1"),
        ("m", "what to measure"),
    ] {
        let text =
            format!("{CHARGING}.meas {statement}\n.control\nrun\nmeas tran good max v(in)\n.endc");
        let outcome = Scratch::new().file("c.cir", text).call("run c.cir --json").exits(0);
        let summary = outcome.says(&["`m` has no value", cause]).json();
        assert!(summary["measurements"]["m"].is_null());
        assert!((summary["measurements"]["good"].as_f64().unwrap() - 1.0).abs() < 1e-12);
    }
}
