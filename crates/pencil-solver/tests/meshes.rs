//! Large factors: their order, their memory, and their independence of threads.

use pencil_solver::lanes::{Complex4, Real4};
use pencil_solver::shifted::Shifts;
use pencil_solver::{Pencil, PencilError, Workspace};
use ph_model::Matrix;

const SHIFTS: Shifts =
    Shifts(Complex4 { re: Real4([3.0, 1.0, 2.0, 5.0]), im: Real4([0.0, 9.0, 4.0, -1.0]) });

/// Random conductances between the neighbours of a block. A `flow` makes the matrix unsymmetric,
/// and a `hub` joins the first state to every seventh.
fn block([a, b, c]: [usize; 3], flow: f64, hub: bool) -> Matrix {
    let (n, mut rng, mut entries) = (a * b * c, fastrand::Rng::with_seed(1), Vec::new());
    for i in 0..n {
        let neighbours = [
            (i % a + 1 < a).then_some(i + 1),
            (i / a % b + 1 < b).then_some(i + a),
            (i + a * b < n).then_some(i + a * b),
            (hub && i % 7 == 3).then_some(0),
        ];
        for j in neighbours.into_iter().flatten() {
            let (g, w) = (rng.f64(), flow * rng.f64());
            entries.extend([(i, i, -g), (j, j, -g), (i, j, g + w), (j, i, g - w)]);
        }
    }
    Matrix::from_triplets(n, n, entries).unwrap()
}

fn pencil(a: &Matrix) -> Pencil {
    Pencil::new(&Matrix::identity(a.rows()), a).unwrap()
}

/// The solution of `(1 − hA) x = b`, and the real parts of that with the first shift, which is 3.
fn solutions(a: &Matrix, h: f64, b: &[f64], threads: usize) -> [Vec<f64>; 2] {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let (mut pencil, workspace) = (pencil(a), &mut Workspace::default());
    let mut real = b.to_vec();
    pool.install(|| pencil.factor(h).unwrap().solve(&mut real, workspace));
    let factor = pool.install(|| pencil.factor_shifted(&[SHIFTS], h)).unwrap().remove(0);
    let ((inputs, outputs), mut x) = (factor.slots(false), vec![Complex4::ZERO; b.len()]);
    inputs.iter().zip(b).for_each(|(&slot, &b)| x[slot as usize].re = Real4::splat(b));
    factor.solve(false, &mut x, workspace);
    [real, outputs.iter().map(|&slot| x[slot as usize].re.0[0]).collect()]
}

#[test]
fn siblings_can_be_first_factored_side_by_side() {
    use rayon::prelude::*;

    let (a, pool) =
        (block([70, 70, 1], 0.0, false), rayon::ThreadPoolBuilder::new().num_threads(4));
    let (first, accuracy) = (pencil(&a), pencil(&a).factor(1.0).unwrap().accuracy());
    let agrees = |_| first.sibling().factor(1.0).unwrap().accuracy() == accuracy;
    assert!(pool.build().unwrap().install(|| (0..16).into_par_iter().all(agrees)));
}

#[test]
fn meshes_are_solved_alike_on_any_number_of_threads() {
    let cube = block([12, 12, 12], 0.0, false);
    let twice = cube.entries().flat_map(|(i, j, a)| [(2 * i, 2 * j, a), (2 * i + 1, 2 * j + 1, a)]);
    let two_cubes = Matrix::from_triplets(2 * cube.rows(), 2 * cube.rows(), twice).unwrap();
    let cases = [
        (block([18, 17, 16], 0.0, false), 30.0),
        // Its halves are shared out again in a solve.
        (block([23, 22, 21], 0.0, false), 30.0),
        (block([15, 15, 15], 0.0, true), 30.0),
        (block([70, 60, 1], 0.0, false), 30.0),
        (block([4, 3000, 1], 0.0, false), 30.0),
        (block([11, 12, 13], 5.0, false), 30.0),
        (two_cubes, 1e-9),
        // Not definite, so pivots are needed.
        (cube, -0.7),
    ];
    for (a, h) in cases {
        let b: Vec<f64> = (0..a.rows()).map(|i| (i as f64).sin()).collect();
        let found = solutions(&a, h, &b, 1);
        for (x, shift) in found.iter().zip([1.0, 3.0]) {
            let mut residual: Vec<f64> = x.iter().zip(&b).map(|(x, b)| shift * x - b).collect();
            a.apply_add(-h, x, &mut residual);
            let size = x.iter().fold(1.0, |size, x| x.abs().max(size));
            assert!(residual.iter().all(|r| r.abs() < 1e-9 * size), "{} states", a.rows());
        }
        assert!(found == solutions(&a, h, &b, 3), "{} states", a.rows());
    }
}

#[test]
fn factors_for_many_solves_invert_the_pencil_singly_and_in_batches() {
    let workspace = &mut Workspace::default();
    // The sizes leave every remainder beside strips of four, and the strong flow needs pivots.
    let meshes = [(30, 30, 0.0), (31, 27, 0.3), (34, 25, 50.0), (33, 27, 0.0)];
    for a in meshes.map(|(rows, columns, flow)| block([rows, columns, 1], flow, false)) {
        let (n, mut plain, mut many) = (a.rows(), pencil(&a), pencil(&a).for_many_solves());
        let (factor, _) = (many.factor(30.0).unwrap(), plain.factor(30.0).unwrap());
        assert_ne!(many.cached_bytes(), plain.cached_bytes(), "{n} states are not in tiles");
        let b: Vec<f64> = (0..18 * n).map(|i| (i as f64).sin()).collect();
        let mut batch = b.clone();
        factor.solve_transpose_batch(&mut batch, workspace);
        for (b, in_batch) in b.chunks(n).zip(batch.chunks(n)) {
            let [mut x, mut y] = [b.to_vec(), b.to_vec()];
            factor.solve(&mut x, workspace);
            factor.solve_transpose(&mut y, workspace);
            assert!(y == in_batch, "{n} states");
            for (x, a) in [(x, a.clone()), (y, a.transpose())] {
                let mut residual: Vec<f64> = x.iter().zip(b).map(|(x, b)| x - b).collect();
                a.apply_add(-30.0, &x, &mut residual);
                assert!(residual.iter().all(|r| r.abs() < 1e-10), "{n} states");
            }
        }
    }
}

#[test]
fn the_predicted_memory_holds_the_factors_with_little_to_spare() {
    for a in [block([20, 20, 20], 0.0, false), block([12, 12, 12], 0.1, false)] {
        let mut pencil = pencil(&a);
        let predicted = [pencil.factor_bytes().unwrap(), pencil.complex_factor_bytes().unwrap()];
        pencil.factor(1.0).unwrap();
        let real = pencil.cached_bytes();
        pencil.factor_shifted(&[SHIFTS], 1.0).unwrap();
        for (used, predicted) in [real, pencil.cached_bytes() - real].into_iter().zip(predicted) {
            assert!(used <= predicted && predicted < used * 3 / 2, "{used} of {predicted}");
        }
    }
}

#[test]
fn a_cube_has_far_less_fill_than_its_band() {
    let band = size_of::<f64>() * 30usize.pow(5);
    for hub in [false, true] {
        assert!(pencil(&block([30, 30, 30], 0.0, hub)).factor_bytes().unwrap() < band / 4);
    }
}

#[test]
fn factors_beyond_the_limit_are_refused_and_those_within_it_are_not() {
    let mut pencil = pencil(&block([10, 10, 10], 0.0, false));
    pencil.set_memory_limit(pencil.factor_bytes().unwrap());
    pencil.factor(1.0).unwrap();
    pencil.factor(2.0).unwrap();
    assert!(matches!(pencil.factor_all(&[3.0, 4.0]), Err(PencilError::MemoryLimit { .. })));
    assert!(matches!(pencil.factor_shifted(&[SHIFTS], 1.0), Err(PencilError::MemoryLimit { .. })));
}

#[test]
fn growth_from_pivoting_stops_at_the_limit() {
    let mut pencil = pencil(&block([10, 10, 10], 1e6, false));
    let predicted = pencil.factor_bytes().unwrap();
    pencil.set_memory_limit(predicted);
    pencil.factor(1e-9).unwrap();
    assert!(matches!(pencil.factor(1.0), Err(PencilError::MemoryLimit { .. })));
    pencil.set_memory_limit(usize::MAX);
    pencil.factor(1.0).unwrap();
    assert!(pencil.cached_bytes() > predicted);
}
