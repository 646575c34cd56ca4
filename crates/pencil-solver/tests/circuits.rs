//! Meshes of resistors, capacitors, inductors and voltage sources, whose factors need one triangle.

use pencil_solver::lanes::{Complex4, Real4};
use pencil_solver::shifted::Shifts;
use pencil_solver::{Factor, Pencil, Workspace};
use ph_model::Matrix;

/// The shares of a mesh's links that are inductors and voltage sources. The others are resistors.
#[derive(Clone, Copy)]
struct Links {
    inductors: f64,
    sources: f64,
}

const MIXED: Links = Links { inductors: 0.1, sources: 0.1 };

/// E and A of nodal analysis. Every second node has a capacitor, and the others a leak.
fn mesh(side: usize, Links { inductors, sources }: Links, seed: u64) -> [Matrix; 2] {
    let (mut rng, mut n) = (fastrand::Rng::with_seed(seed), side * side);
    let (mut e, mut a) = (Vec::new(), Vec::new());
    for i in 0..side * side {
        if i % 2 == 0 {
            e.push((i, i, 1.0 + rng.f64()))
        } else {
            a.push((i, i, -1e-3))
        }
        let right = (i % side + 1 < side).then_some(i + 1);
        for j in right.into_iter().chain((i + side < side * side).then_some(i + side)) {
            let (kind, size) = (rng.f64(), 0.5 + rng.f64());
            // Sources along the rows alone close no loop.
            if kind < inductors || (kind > 1.0 - sources && j == i + 1) {
                e.extend((kind < inductors).then_some((n, n, size)));
                a.extend([(i, n, -1.0), (j, n, 1.0), (n, i, 1.0), (n, j, -1.0)]);
                n += 1;
            } else {
                a.extend([(i, i, -size), (j, j, -size), (i, j, size), (j, i, size)]);
            }
        }
    }
    [e, a].map(|entries| Matrix::from_triplets(n, n, entries).unwrap())
}

/// `(shift · E − hA) x`, or the transpose's product.
fn product([e, a]: &[Matrix; 2], shift: f64, h: f64, transpose: bool, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; x.len()];
    for (matrix, scale) in [(e, shift), (a, -h)] {
        match transpose {
            true => matrix.apply_transpose_add(scale, x, &mut y),
            false => matrix.apply_add(scale, x, &mut y),
        }
    }
    y
}

fn distance(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| (x - y).powi(2)).sum::<f64>().sqrt()
}

/// Short vectors give what their whole ones do, in a batch and left over from one.
fn solve_on_some_states(factor: &Factor, right: &[f64]) {
    let (states, workspace) =
        (Vec::from_iter((1..right.len()).step_by(3)), &mut Workspace::default());
    let on_states = |x: &[f64]| Vec::from_iter(states.iter().map(|&i| x[i]));
    let mut whole = vec![0.0; right.len()];
    states.iter().for_each(|&i| whole[i] = right[i]);
    factor.solve_transpose(&mut whole, workspace);
    for count in [2, 10, 19] {
        let mut vectors = vec![on_states(right); count];
        factor.solve_transpose_each(
            vectors.iter_mut().map(Vec::as_mut_slice),
            Some(&states),
            workspace,
        );
        assert_eq!(vectors, vec![on_states(&whole); count]);
    }
}

/// Solves for known vectors in every way, and gives the bytes of the real and the complex factors.
fn solve_in_every_way(pair: &[Matrix; 2], h: f64, is_tiled: bool) -> [usize; 2] {
    let (n, mut rng, workspace) =
        (pair[0].rows(), fastrand::Rng::with_seed(0), &mut Workspace::default());
    let [re, im] = [(); 2].map(|()| Vec::from_iter((0..n).map(|_| rng.f64() - 0.5)));
    let pencil = Pencil::new(&pair[0], &pair[1]).unwrap();
    let mut pencil = if is_tiled { pencil.for_many_solves() } else { pencil };
    let (real, real_bytes) = (pencil.factor(h).unwrap(), pencil.cached_bytes());
    let shifts = Complex4 { re: Real4([3.0, 1.0, 2.0, 5.0]), im: Real4([0.0, 9.0, 4.0, -1.0]) };
    let complex = pencil.factor_shifted(&[Shifts(shifts)], h).unwrap().remove(0);
    for transpose in [false, true] {
        let mut x = product(pair, 1.0, h, transpose, &re);
        let mut batch = x.repeat(5);
        if transpose {
            real.solve_transpose(&mut x, workspace);
            real.solve_transpose_batch(&mut batch, workspace);
            assert_eq!(batch, x.repeat(5));
            solve_on_some_states(&real, &re);
        } else {
            real.solve(&mut x, workspace);
        }
        assert!(distance(&x, &re) < 1e-7, "{h}: {}", distance(&x, &re));

        let ((inputs, outputs), mut z) = (complex.slots(transpose), vec![Complex4::ZERO; n]);
        for lane in 0..4 {
            let [[a, b], [c, d]] = [&re, &im].map(|x| {
                [(shifts.re, h), (shifts.im, 0.0)]
                    .map(|(mu, h)| product(pair, mu.0[lane], h, transpose, x))
            });
            for (i, &slot) in inputs.iter().enumerate() {
                (z[slot as usize].re.0[lane], z[slot as usize].im.0[lane]) =
                    (a[i] - d[i], b[i] + c[i]);
            }
        }
        complex.solve(transpose, &mut z, workspace);
        for lane in 0..4 {
            let (x, y): (Vec<_>, Vec<_>) = outputs
                .iter()
                .map(|&slot| z[slot as usize])
                .map(|z| (z.re.0[lane], z.im.0[lane]))
                .unzip();
            assert!(distance(&x, &re) + distance(&y, &im) < 1e-7, "{h}, lane {lane}");
        }
    }
    [real_bytes, pencil.cached_bytes() - real_bytes]
}

/// The same with one controlled source, which no signs make symmetric.
fn with_gain([e, a]: &[Matrix; 2]) -> [Matrix; 2] {
    [
        e.clone(),
        Matrix::from_triplets(e.rows(), e.rows(), a.entries().chain([(0, 1, 1e-4)])).unwrap(),
    ]
}

#[test]
fn a_circuit_has_one_triangle_and_is_solved_in_every_way() {
    // The larger has panels.
    for (side, seed) in [(30, 0), (30, 1), (30, 2), (110, 3)] {
        let pair = mesh(side, MIXED, seed);
        solve_in_every_way(&pair, 0.7, true);
        let [own, of_lu] = [&pair, &with_gain(&pair)].map(|it| solve_in_every_way(it, 0.7, false));
        assert!((0..2).all(|k| 3 * own[k] < 2 * of_lu[k]), "{own:?} and {of_lu:?}");
    }
}

#[test]
fn steps_and_circuits_of_all_kinds_are_solved() {
    for (seed, (inductors, sources)) in (0..).zip([(0.1, 0.1), (0.0, 1.0), (0.5, 0.5), (0.9, 0.0)])
    {
        for h in [1e-3, 0.1, 10.0, 1e3] {
            solve_in_every_way(&mesh(25, Links { inductors, sources }, seed), h, seed % 2 == 0);
        }
    }
}

#[test]
fn pivots_leave_the_diagonal_on_steps_far_beyond_a_period() {
    let pair = mesh(40, Links { inductors: 1.0, sources: 0.0 }, 0);
    let bytes = |h: f64| {
        let mut pencil = Pencil::new(&pair[0], &pair[1]).unwrap().known_regular();
        let right = Vec::from_iter((0..pencil.size()).map(|i| (i as f64).sin()));
        let mut x = right.clone();
        pencil.factor(h).unwrap().solve(&mut x, &mut Workspace::default());
        // The matrix is far from well conditioned, so only the residual can be small.
        let terms = (1.0 + h) * distance(&x, &vec![0.0; x.len()]);
        assert!(distance(&product(&pair, 1.0, h, false, &x), &right) < 1e-12 * terms);
        pencil.cached_bytes()
    };
    assert!(bytes(1e7) > 2 * bytes(0.01));
}

#[test]
fn a_loop_with_one_gyrator_has_no_signs() {
    let [e, a] = mesh(30, Links { inductors: 0.0, sources: 0.0 }, 0);
    let turned = a.entries().map(|(i, j, a)| (i, j, if (i, j) == (0, 1) { -a } else { a }));
    let a = Matrix::from_triplets(e.rows(), e.rows(), turned).unwrap();
    assert!(!Pencil::new(&e, &a).unwrap().has_one_triangle());
    solve_in_every_way(&[e, a], 0.7, false);
}
