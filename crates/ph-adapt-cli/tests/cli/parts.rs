//! Problem files of several parts.

use crate::{Scratch, distance, peak};

const TWO: &str =
    "[simulation]\nt_end = 1\n[[part]]\nname = 'a'\nB = 1\n[[part]]\nname = 'b'\nB = 1\n";

/// The example's equations, written out by hand. The gear puts the first disc's inertia and
/// damping on the motor, at a 25th of their size.
const DRIVE_IN_ONE_PIECE: &str = "[system]
form = 'state-space'
# choke current, voltage, motor current, motor speed, angles of the discs, speeds of the last two
E = [[2e-3,0,0,0,0,0,0,0,0], [0,2200e-6,0,0,0,0,0,0,0], [0,0,1.5e-3,0,0,0,0,0,0],
     [0,0,0,2.4e-5,0,0,0,0,0], [0,0,0,0,1,0,0,0,0], [0,0,0,0,0,1,0,0,0], [0,0,0,0,0,0,1,0,0],
     [0,0,0,0,0,0,0,2e-4,0], [0,0,0,0,0,0,0,0,1e-3]]
A = [[-0.05,-1,0,0,0,0,0,0,0], [1,0,-1,0,0,0,0,0,0], [0,1,-0.8,-0.05,0,0,0,0,0],
     [0,0,0.05,-4.4e-5,-8,8,0,1.6e-4,0], [0,0,0,0.2,0,0,0,0,0], [0,0,0,0,0,0,0,1,0],
     [0,0,0,0,0,0,0,0,1], [0,0,0,1.6e-4,40,-80,40,-1.7e-3,8e-4], [0,0,0,0,0,40,-40,8e-4,-1.3e-3]]
B = [[1,0], [0,0], [0,0], [0,0], [0,0], [0,0], [0,0], [0,0], [0,1]]
C = [[0,1,0,0,0,0,0,0,0], [0,0,1,0,0,0,0,0,0], [0,0,0,1,0,0,0,0,0], [0,0,0,0,0,0,0,0,1]]
[simulation]
t_end = 0.3
[[input]]
kind = 'pulse'
start = 0
rise = 10e-6
fall = 10e-6
width = 1.2e-3
period = 2e-3
value = 24
[[input]]
port = 2
kind = 'step'
time = 0.15
value = -0.4
";

#[test]
fn the_example_of_a_netlist_a_motor_and_a_shaft_equals_its_equations() {
    let whole = Scratch::with_problem(DRIVE_IN_ONE_PIECE);
    whole.call("run p.toml --out out --tol 1e-8").exits(0);
    let parts = Scratch::with_problem(&whole.call("example drive").exits(0).stdout);
    let printed = parts.call("run p.toml --out out").exits(0).stdout;
    let names = ["supply.v(out)", "motor.1", "motor.2", "shaft.v3"];
    for (name, number) in names.into_iter().zip(1..) {
        let exact = whole.trajectory().column(&format!("y{number}"));
        assert!(
            distance(&parts.trajectory().column(name), &exact) <= 1e-6 * peak(&exact),
            "{name}"
        );
    }

    let summary = parts.summary();
    assert_eq!(summary["proven"], true);
    let energy = &summary["energy"];
    let number = |list: &str, k: usize, key: &str| energy[list][k][key].as_f64().unwrap();
    let flows = [0.0, number("couplings", 0, "flow"), number("couplings", 1, "flow"), 0.0];
    for k in 0..3 {
        let kept = number("parts", k, "final") + number("parts", k, "dissipated");
        let entered = number("parts", k, "supplied") + flows[k] - flows[k + 1];
        assert!(
            kept > 0.1 && (kept - entered).abs() < 1e-6 * energy["reference"].as_f64().unwrap()
        );
    }
    assert!(energy["dissipated_by"]["supply.l1:rser"].as_f64().unwrap() > 0.0);
    assert!(printed.contains("motor.2 to shaft.f1"), "{printed}");
    assert!(parts.read("out/report.html").contains("<td>supply.iload to motor.1, feedback</td>"));
}

#[test]
fn a_signal_starts_at_a_node_and_parts_keep_their_own_starts() {
    let scratch = Scratch::with_problem(
        "[simulation]\nt_end = 3\n[[part]]\nname = 'RC'\nnetlist = 'rc.cir'\n\
         [[part]]\nname = 'store'\nB = 1\nx0 = 5\n\
         [[coupling]]\nkind = 'signal'\nports = ['rc.V(a)', 'store.1']\ngain = 2\n\
         [[input]]\nport = 'store.u1'\nkind = 'constant'\nvalue = 1",
    );
    let scratch = scratch.file("rc.cir", "t\nR1 a 0 1\nC1 a 0 1\n.ic v(a)=1");
    scratch.call("run p.toml --out out").exits(0);
    scratch.trajectory().assert_follows("store.1", |t| 5.0 + t - 2.0 * (-t).exp_m1(), 1e-6);
}

#[test]
fn bad_parts_and_couplings_get_their_cause() {
    let coupling =
        |kind: &str, ports: &str| format!("[[coupling]]\nkind = '{kind}'\nports = {ports}\n");
    let gain = "[[part]]\nname = 'g'\nform = 'transfer-function'\nnum = 2\nden = 1\n";
    for (more, cause) in [
        (coupling("feedback", "['a.1', 'c.1']"), "there is no part `c`"),
        (coupling("feedback", "['a.2', 'b.1']"), "there is no port `a.2`"),
        (coupling("rigid", "['a.1', 'a.1']"), "to itself"),
        (coupling("rigid", "['a.1']"), "two ports"),
        (coupling("rigid", "['a', 'b']"), "is no port"),
        (coupling("glue", "['a.1', 'b.1']"), "`feedback`"),
        (format!("{gain}{}gain = 0.5", coupling("signal", "['g.1', 'g.1']")), "ill-posed loop"),
        (gain.replace("num = 2", "num = [1, 0]"), "improper"),
        ("[[part]]\nname = 'A'\nB = 1".into(), "two parts are called `a`"),
        ("[[part]]\nB = 1".into(), "`name` is missing"),
        ("[system]\nB = 1".into(), "either [system] or [[part]]"),
        ("[[input]]\nport = 'c.1'\nkind = 'constant'\nvalue = 1".into(), "no port `c.1`"),
    ] {
        Scratch::with_problem(&format!("{TWO}{more}")).call("run p.toml").exits(1).says(&[cause]);
    }
    let unknown = TWO.replace("t_end = 1", "t_end = 1\noutputs = ['a.7']");
    Scratch::with_problem(&unknown).call("run p.toml").exits(1).says(&["no output `a.7`"]);
}
