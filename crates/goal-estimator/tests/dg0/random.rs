//! Random problems in which E, Q, P, S and N all take part.

use fastrand::Rng;
use ph_model::{Input, InputRule, Matrix, Problem, Signal, System};
use time_grid::Grid;

pub fn vector(rng: &mut Rng, length: usize) -> Vec<f64> {
    (0..length).map(|_| 2.0 * rng.f64() - 1.0).collect()
}

pub fn inner(a: &[f64], b: &[f64]) -> f64 {
    std::iter::zip(a, b).fold(0.0, |sum, (a, b)| sum + a * b)
}

fn matrix(rows: usize, cols: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    let triplets = (0..rows * cols).map(|k| (k / cols, k % cols, entry(k / cols, k % cols)));
    Matrix::from_triplets(rows, cols, triplets).unwrap()
}

fn problem(rng: &mut Rng) -> Problem {
    let (n, m) = (rng.usize(1..8), rng.usize(1..4));
    let mut square = || (0..n + m).map(|_| vector(rng, n + m)).collect::<Vec<_>>();
    let (root, mixed, basis) = (square(), square(), square());
    let w = |i: usize, j: usize| inner(&root[i], &root[j]) / n as f64;
    let skew = |i: usize, j: usize| mixed[i][j] - mixed[j][i];
    // E and Q scale the rows of one matrix, so neither is symmetric but EᵀQ is. E may be singular.
    let singular = n > 1 && rng.bool();
    let scaled = |i: usize, j: usize, by: f64| by * (f64::from(i == j) + 0.1 * basis[i][j]);
    let system = System::port_hamiltonian()
        .e(matrix(n, n, |i, j| scaled(i, j, i as f64 + f64::from(!singular))))
        .q(matrix(n, n, |i, j| scaled(i, j, 1.5 + mixed[i][i])))
        .j(matrix(n, n, skew))
        .r(matrix(n, n, w))
        .p(matrix(n, m, |i, j| w(i, n + j)))
        .s(matrix(m, m, |i, j| w(n + i, n + j)))
        .n(matrix(m, m, |i, j| skew(n + i, n + j)))
        .b(matrix(n, m, |i, j| basis[i][n + j]));
    let mut input = Input::zero(m).with(0, Signal::step(rng.f64(), 2.0).unwrap()).unwrap();
    for port in 0..m {
        input = input.with(port, Signal::sine(1.0, rng.f64(), rng.f64()).unwrap()).unwrap();
    }
    let at_rest = Problem::new(system.build().unwrap(), input, 2.0).unwrap();
    at_rest.with_initial_state(vector(rng, n)).unwrap()
}

/// Checks a property on random problems, uneven grids and both input rules.
pub fn for_all(mut property: impl FnMut(galerkin_dg0::Scheme, &mut Rng)) {
    for seed in 0..100 {
        let mut rng = Rng::with_seed(seed);
        let problem = problem(&mut rng);
        let breakpoints = problem.input().breakpoints(2.0).unwrap();
        let coarse = Grid::with_breakpoints(2.0, &breakpoints, rng.usize(1..7)).unwrap();
        let grid = coarse.bisect(&[0, 1, 2, 3].map(|_| rng.u8(..3)));
        let rule = if seed % 2 == 0 { InputRule::CellMean } else { InputRule::RightEndpoint };
        println!("seed {seed}");
        property(
            galerkin_dg0::Scheme::new(&problem, &grid).unwrap().with_input_rule(rule),
            &mut rng,
        );
    }
}
