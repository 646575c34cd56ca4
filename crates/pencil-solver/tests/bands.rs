//! Narrow bands that are solved many times.

use pencil_solver::{Pencil, Workspace};
use ph_model::Matrix;

/// Random conductances up to `width` states apart. A `flow` makes the matrix unsymmetric.
fn band(n: usize, width: usize, flow: f64) -> Matrix {
    let (mut rng, mut entries) = (fastrand::Rng::with_seed(1), Vec::new());
    for (i, j) in (0..n).flat_map(|i| (i + 1..n).take(width).map(move |j| (i, j))) {
        let (g, w) = (rng.f64(), flow * rng.f64());
        entries.extend([(i, i, -g), (j, j, -g), (i, j, g + w), (j, i, g - w)]);
    }
    Matrix::from_triplets(n, n, entries).unwrap()
}

fn pencil(a: &Matrix) -> Pencil {
    Pencil::new(&Matrix::identity(a.rows()), a).unwrap()
}

#[test]
fn bands_of_every_width_invert_the_pencil_and_its_transpose() {
    let workspace = &mut Workspace::default();
    // The strongest flow needs pivots, which leave the band.
    for (width, flow) in (0..=5).flat_map(|width| [0.0, 0.7, 1e5].map(|flow| (width, flow))) {
        let a = band(1021 + width, width, flow);
        let (mut plain, mut many) = (pencil(&a), pencil(&a).for_many_solves());
        let (factor, _) = (many.factor(2.0).unwrap(), plain.factor(2.0).unwrap());
        if width <= 4 && flow < 1.0 {
            assert!(many.cached_bytes() < plain.cached_bytes(), "width {width} keeps its indices");
        }
        let b: Vec<f64> = (0..a.rows()).map(|i| (i as f64).sin()).collect();
        let [mut x, mut y] = [b.clone(), b.clone()];
        factor.solve(&mut x, workspace);
        factor.solve_transpose(&mut y, workspace);
        for (x, a) in [(x, a.clone()), (y, a.transpose())] {
            let mut residual: Vec<f64> = x.iter().zip(&b).map(|(x, b)| x - b).collect();
            a.apply_add(-2.0, &x, &mut residual);
            let size = x.iter().fold(0.0, |size, x| x.abs().max(size)) * (1.0 + flow);
            assert!(residual.iter().all(|r| r.abs() < 1e-12 * size), "width {width}, flow {flow}");
        }
    }
}

#[test]
fn a_fading_solution_ends_in_zeros_and_not_in_subnormal_numbers() {
    let a = band(9000, 2, 0.3);
    let factor = pencil(&a).for_many_solves().factor(1.0).unwrap();
    let mut x = vec![0.0; a.rows()];
    x[4500] = 1.0;
    factor.solve(&mut x, &mut Workspace::default());
    assert!(x[4500] > 0.0 && x[0] == 0.0 && x[8999] == 0.0);
    assert!(!x.iter().any(|x| x.is_subnormal()));
}
