use fastrand::Rng;
use ph_model::{Matrix, System};

use crate::support::*;

fn units(rng: &mut Rng, n: usize) -> Matrix {
    Matrix::from_diagonal(&(0..n).map(|_| 10f64.powf(40.0 * rng.f64() - 20.0)).collect::<Vec<_>>())
}

#[test]
fn indefinite_matrices_are_refused_in_any_units() {
    let mut rng = Rng::with_seed(5);
    let indefinite = [
        Matrix::from_diagonal(&[1.0, -1e-15]),
        matrix(&[[1.0, 2.0], [2.0, 1.0]]),
        matrix(&[[1.0, 1e-12], [1e-12, 0.0]]),
        // Every 2 x 2 minor is positive.
        matrix(&[[1.0, -0.501, -0.501], [-0.501, 1.0, -0.501], [-0.501, -0.501, 1.0]]),
    ];
    for bad in &indefinite {
        for round in 0..100 {
            let n = bad.rows();
            let d = if round == 0 { Matrix::identity(n) } else { units(&mut rng, n) };
            let (bad, one) = (product(&[&d, bad, &d]), || Matrix::identity(n));
            let j = tabulate(n, n, |i, j| i as f64 - j as f64);
            let lossless = || System::port_hamiltonian().j(j.clone());
            assert_refused(lossless().e(bad.clone()).build(), "E is indefinite");
            assert_refused(lossless().q(bad.clone()).build(), "Q is indefinite");
            assert_refused(lossless().r(bad.clone()).build(), "R is indefinite");
            assert_refused(System::second_order(bad.clone(), one()).build(), "M is indefinite");
            assert_refused(System::second_order(one(), bad.clone()).build(), "K is indefinite");
            let damped = System::second_order(one(), one()).d(bad.clone());
            assert_refused(damped.build(), "D is indefinite");
            let a = difference(&Matrix::zeros(n, n), &bad);
            assert_refused(System::state_space(a).build(), "Q = \"auto\"");
        }
    }
}

#[test]
fn asymmetry_is_refused_in_any_units() {
    let mut rng = Rng::with_seed(6);
    for _ in 0..100 {
        let d = units(&mut rng, 2);
        let scaled = |rows: &[[f64; 2]]| product(&[&d, &matrix(rows), &d]);
        let base = || System::port_hamiltonian().e(scaled(&[[1.0, 0.0], [0.0, 1.0]]));
        assert_refused(base().j(scaled(&[[0.0, 1.0], [-0.9999, 0.0]])).build(), "J is not skew");
        assert_refused(base().j(scaled(&[[1e-9, 1.0], [-1.0, 0.0]])).build(), "diagonal holds");
        assert_refused(base().n(scaled(&[[0.0, 1.0], [1.0, 0.0]])).build(), "N is not skew");
        let lopsided = || scaled(&[[1.0, 0.1], [0.1001, 1.0]]);
        assert_refused(base().r(lopsided()).build(), "R is not symmetric");
        assert_refused(base().s(lopsided()).build(), "S is not symmetric");
        assert_refused(base().e(lopsided()).build(), "E is not symmetric");
    }
}

#[test]
fn w_is_checked_as_a_whole() {
    let with = |p: f64, s: f64| {
        System::port_hamiltonian().r(matrix(&[[4.0]])).p(matrix(&[[p]])).s(matrix(&[[s]])).build()
    };
    assert!(with(2.0, 1.0).is_ok());
    assert_refused(with(2.001, 1.0), "W = [[R, P], [P^T, S]] is indefinite");
    assert_refused(with(1e-20, 0.0), "W = [[R, P], [P^T, S]] is indefinite");
    assert_refused(with(0.0, -1.0), "S is indefinite");
}

#[test]
fn slow_growth_beside_a_fast_oscillation_is_refused() {
    let a = matrix(&[[1e-3, 1e6], [-1e6, 0.0]]);
    assert_refused(System::state_space(a).build(), "not dissipative");
}

#[test]
fn rounding_from_a_change_of_basis_passes() {
    let mut rng = Rng::with_seed(7);
    for round in 0..1500 {
        let n = rng.usize(2..9);
        let mut spectrum = |rank: usize| {
            let entry = |i| f64::from(i < rank) * 10f64.powf(4.0 * rng.f64() - 2.0);
            Matrix::from_diagonal(&(0..n).map(entry).collect::<Vec<_>>())
        };
        let (e, q) = (spectrum(1 + round % 7), spectrum(1 + round % 11));
        let r = spectrum(round % 5);
        let j = random(&mut rng, n, n);
        let j = difference(&j, &j.transpose());
        let (u, d) = (orthogonal(&mut rng, n), units(&mut rng, n));
        let turn = |m: &Matrix| product(&[&u, m, &u.transpose()]);
        let a = turn(&product(&[&difference(&j, &r), &q]));
        let full = System::port_hamiltonian().j(turn(&j)).r(turn(&r));
        let inverse = tabulate(n, n, |i, j| f64::from(i == j) / d.get(i, i));
        let rescale = |m: &Matrix| product(&[&d, &turn(m), &d]);
        let outcomes = [
            full.clone().e(turn(&e)).build(),
            full.clone().q(turn(&q)).build(),
            full.e(turn(&e)).q(turn(&q)).build(),
            System::state_space(turn(&difference(&j, &r))).e(turn(&e)).build(),
            System::state_space(a.clone()).q(turn(&q)).build(),
            System::port_hamiltonian().e(rescale(&e)).j(rescale(&j)).r(rescale(&r)).build(),
            System::state_space(rescale(&difference(&j, &r))).e(rescale(&e)).build(),
            System::state_space(product(&[&inverse, &a, &d])).q(rescale(&q)).build(),
        ];
        for (variant, outcome) in outcomes.into_iter().enumerate() {
            outcome.unwrap_or_else(|error| panic!("round {round}, variant {variant}: {error}"));
        }
    }
}

#[test]
fn a_large_matrix_without_dominance_is_factored() {
    let n = 20_000;
    // Fourth differences: semidefinite with 6 on the diagonal, and not with less.
    let beam = |diagonal: f64| {
        let band = move |i: usize| {
            (i.saturating_sub(2)..n.min(i + 3))
                .map(move |j| (i, j, [diagonal, -4.0, 1.0][i.abs_diff(j)]))
        };
        System::port_hamiltonian().r(Matrix::from_triplets(n, n, (0..n).flat_map(band)).unwrap())
    };
    assert!(beam(6.0).build().is_ok());
    assert_refused(beam(5.999_999).build(), "negative eigenvalue");
}
