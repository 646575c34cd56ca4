use fastrand::Rng;
use ph_model::{Matrix, System};

use crate::support::*;

#[test]
fn stable_systems_get_an_energy_that_decays() {
    let mut rng = Rng::with_seed(8);
    let mut needed = 0;
    for round in 0..100 {
        let n = rng.usize(2..9);
        // Triangular, so the eigenvalues are on the diagonal; the rest makes it far from normal.
        let triangle = tabulate(n, n, |i, j| match j.cmp(&i) {
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal => -0.5 - rng.f64(),
            std::cmp::Ordering::Greater => 3.0 + rng.f64(),
        });
        let u = orthogonal(&mut rng, n);
        let plain = product(&[&u, &triangle, &u.transpose()]);
        let unit: Vec<f64> = (0..n).map(|_| 10f64.powi(rng.i32(-6..7))).collect();
        let rate = 10f64.powi(rng.i32(-9..10));
        let flow = tabulate(n, n, |i, j| rate * plain.get(i, j) * unit[j] / unit[i]);
        let e = match round % 2 {
            0 => Matrix::identity(n),
            _ => product(&[&orthogonal(&mut rng, n), &Matrix::from_diagonal(&unit)]),
        };
        let builder = System::state_space(product(&[&e, &flow])).e(e);
        needed += usize::from(builder.clone().build().is_err());
        let system = builder.auto_q().build().unwrap_or_else(|e| panic!("round {round}: {e}"));
        for _ in 0..10 {
            let x: Vec<f64> = unit.iter().map(|unit| (rng.f64() - 0.5) / unit).collect();
            let (mut velocity, mut gradient) = (x.clone(), x.clone());
            flow.apply(&x, &mut velocity);
            system.energy_matrix().apply(&x, &mut gradient);
            assert!(system.energy(&x) > 0.0 && dot(&gradient, &velocity) < 0.0);
        }
    }
    assert!(needed > 90);
}

#[test]
fn a_lightly_damped_companion_form_is_accepted() {
    let a = matrix(&[[0.0, 1.0], [-1e8, -1e-2]]);
    let q = System::state_space(a).auto_q().build().unwrap().q().clone();
    assert_close(q.get(0, 0) / q.get(1, 1), 1e8, 1e3);
}

#[test]
fn the_identity_is_kept_where_it_works() {
    let lossless = matrix(&[[0.0, 1.0], [-1.0, 0.0]]);
    assert!(System::state_space(lossless).auto_q().build().unwrap().q().is_identity());
}

#[test]
fn refusals_give_the_reason() {
    let auto = |a: Matrix| System::state_space(a).auto_q();
    assert_refused(auto(matrix(&[[-1.0, 5.0], [0.0, 0.1]])).build(), "unstable: 1 of its 2");
    assert_refused(auto(matrix(&[[0.0, 1.0], [-4.0, 1e-3]])).build(), "unstable: 2 of its 2");
    assert_refused(auto(matrix(&[[0.0, 1.0], [0.0, 0.0]])).build(), "not asymptotically stable");
    let stable = || auto(matrix(&[[-1.0, 5.0], [0.0, -1.0]]));
    assert_refused(stable().e(Matrix::from_diagonal(&[1.0, 0.0])).build(), "E is singular");
    assert_refused(stable().e(matrix(&[[0.1, 0.3], [0.3, 0.9]])).build(), "E is singular");
    assert_refused(auto(Matrix::identity(2001)).build(), "the limit is 2000");
}
