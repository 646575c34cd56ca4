//! One cycle of dG(0) as one would first write it, with faer's LU on every cell.
//!
//! It is not slowed on purpose: products are sparse, vectors are reused, and the sparse LU keeps
//! its symbolic analysis. The input is taken at right endpoints.

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Mat, MatMut};
use ph_model::{Problem, System};
use time_grid::Grid;

/// Above this many states the sparse LU is used.
const DENSE: usize = 64;

/// E − hA, factored anew for each solve.
enum StepMatrix {
    Dense { e: Mat<f64>, a: Mat<f64>, work: Mat<f64> },
    Sparse { e: Vec<f64>, a: Vec<f64>, work: SparseColMat<usize, f64>, symbolic: SymbolicLu<usize> },
}

impl StepMatrix {
    fn new(system: &System) -> Self {
        let (n, e, a) = (system.states(), system.e(), system.a());
        if n <= DENSE {
            let [e, a] = [e, a].map(|m| Mat::from_fn(n, n, |i, j| m.get(i, j)));
            return Self::Dense { work: e.clone(), e, a };
        }
        let places = e.entries().chain(a.entries()).map(|(i, j, _)| Triplet::new(i, j, 1.0));
        let work = SparseColMat::try_new_from_triplets(n, n, &places.collect::<Vec<_>>()).unwrap();
        let [e, a] = [e, a].map(|m| work.triplet_iter().map(|at| m.get(at.row, at.col)).collect());
        Self::Sparse { e, a, symbolic: SymbolicLu::try_new(work.symbolic()).unwrap(), work }
    }

    fn solve(&mut self, h: f64, transpose: bool, x: &mut [f64]) {
        fn apply(lu: impl Solve<f64>, transpose: bool, x: &mut [f64]) {
            let n = x.len();
            let x = MatMut::from_column_major_slice_mut(x, n, 1);
            if transpose { lu.solve_transpose_in_place(x) } else { lu.solve_in_place(x) }
        }
        match self {
            Self::Dense { e, a, work } => {
                faer::zip!(&mut *work, &*e, &*a).for_each(|faer::unzip!(m, e, a)| *m = e - h * a);
                apply(work.partial_piv_lu(), transpose, x);
            }
            Self::Sparse { e, a, work, symbolic } => {
                for (m, (e, a)) in work.val_mut().iter_mut().zip(e.iter().zip(&*a)) {
                    *m = e - h * a;
                }
                let lu = Lu::try_new_with_symbolic(symbolic.clone(), work.as_ref()).unwrap();
                apply(lu, transpose, x);
            }
        }
    }
}

/// The indicators |ηᵢ| of I_loc, with the exact adjoint.
pub fn cycle(problem: &Problem, grid: &Grid) -> Vec<f64> {
    let (system, cells) = (problem.system(), grid.len());
    let (n, ports) = (system.states(), system.ports());
    let mut matrix = StepMatrix::new(system);
    let mut inputs = vec![0.0; (cells + 1) * ports];
    for (t, u) in grid.nodes().into_iter().zip(inputs.chunks_mut(ports)) {
        problem.input().value(t, u).unwrap();
    }
    let input = |node: usize| &inputs[node * ports..][..ports];

    let (mut states, mut defects) = (vec![0.0; (cells + 1) * n], vec![0.0; cells + 1]);
    states[..n].copy_from_slice(problem.initial_state());
    let mut energy = system.energy(problem.initial_state());
    for (i, cell) in grid.cells().enumerate() {
        let (h, u, (old, x)) =
            (cell.step(), input(i + 1), states[i * n..][..2 * n].split_at_mut(n));
        system.e().apply(old, x);
        system.forcing().apply_add(h, u, x);
        matrix.solve(h, false, x);
        let before = std::mem::replace(&mut energy, system.energy(x));
        let loss = system.dissipated_power(x, u) - system.supplied_power(x, u);
        defects[i] = energy - before + h * loss;
    }
    let state = |node: usize| &states[node * n..][..n];

    let (mut lambda, mut later, mut work) = (vec![0.0; n], vec![0.0; n], vec![0.0; n]);
    let mut indicators = vec![0.0; cells];
    for (i, cell) in grid.cells().enumerate().rev() {
        let (h, x, u, defect) = (cell.step(), state(i + 1), input(i + 1), defects[i]);
        system.e().apply_transpose(&later, &mut lambda);
        system.energy_matrix().apply_add(2.0 * (defect - defects[i + 1]), x, &mut lambda);
        system.dissipation_matrix().apply_add(4.0 * h * defect, x, &mut lambda);
        system.dissipation_coupling().apply_transpose_add(4.0 * h * defect, u, &mut lambda);
        system.port_c().apply_transpose_add(-2.0 * h * defect, u, &mut lambda);
        matrix.solve(h, true, &mut lambda);

        system.e().apply(x, &mut work);
        system.e().apply_add(-1.0, state(i), &mut work);
        let mut eta: f64 = (0..n).map(|k| work[k] * (later[k] - lambda[k])).sum();
        system.forcing().apply(input(i), &mut work);
        system.forcing().apply_add(-1.0, u, &mut work);
        eta += h * work.iter().zip(&lambda).map(|(f, lambda)| f * lambda).sum::<f64>();
        indicators[i] = 0.5 * eta.abs();
        std::mem::swap(&mut lambda, &mut later);
    }
    indicators
}
