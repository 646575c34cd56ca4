use std::ops::ControlFlow;

use galerkin_dg0::{Adjoint, Dg0Error, Pencil, Scheme};
use pencil_solver::Workspace;
use ph_model::{Input, Problem, models};

use crate::ragged_grid;

/// Large enough that a sweep is shared out among several tasks.
fn ladder() -> Problem {
    Problem::new(models::ladder_circuit(170).unwrap(), Input::zero(1), 1e-6).unwrap()
}

fn noise(length: usize) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(3);
    (0..length).map(|_| rng.f64() - 0.5).collect()
}

/// One sweep as it is defined, cell by cell.
fn plain_sweep(scheme: &Scheme, pencil: &mut Pencil, derivative: &[f64], old: &[f64]) -> Vec<f64> {
    let (mut new, n) = (derivative.to_vec(), pencil.size());
    for (i, block) in new.chunks_mut(n).enumerate() {
        if let Some(later) = old.chunks(n).nth(i + 1) {
            scheme.problem().system().e().apply_transpose_add(1.0, later, block);
        }
        let factor = pencil.factor(scheme.grid().cell(i).step()).unwrap();
        factor.solve_transpose(block, &mut Workspace::default());
    }
    new
}

#[test]
fn sweeps_have_the_bits_of_their_definition_on_any_number_of_threads() {
    let problem = ladder();
    let pools = [1, 2, 5].map(|n| rayon::ThreadPoolBuilder::new().num_threads(n).build().unwrap());
    // The second grid has more distinct steps than a window holds.
    for grid in [ragged_grid(1e-6, 1, 4), ragged_grid(1e-6, 40, 5)] {
        let scheme = Scheme::new(&problem, &grid).unwrap();
        let mut pencil = Pencil::of_system(problem.system()).unwrap();
        let derivative = noise(grid.len() * pencil.size());
        let mut expected = Vec::new();
        for sweeps in 1..5 {
            expected = plain_sweep(&scheme, &mut pencil, &derivative, &expected);
            for pool in &pools {
                let method = Adjoint::BlockJacobi { sweeps };
                let found = pool.install(|| scheme.solve_adjoint(&mut pencil, method, &derivative));
                assert!(found.unwrap() == expected, "{sweeps} sweeps");
            }
        }
    }
}

#[test]
fn progress_rises_and_can_cancel() {
    let (problem, grid) = (ladder(), ragged_grid(1e-6, 40, 6));
    let scheme = Scheme::new(&problem, &grid).unwrap();
    let mut pencil = Pencil::of_system(problem.system()).unwrap();
    let mut blocks = noise(grid.len() * pencil.size());
    for method in [Adjoint::Exact, Adjoint::BlockJacobi { sweeps: 3 }] {
        let mut fractions = vec![0.0];
        let record = |fraction| {
            fractions.push(fraction);
            ControlFlow::Continue(())
        };
        scheme.solve_adjoint_in_place(&mut pencil, method, &mut blocks, record).unwrap();
        fractions.push(1.0);
        assert!(fractions.len() > 2 && fractions.is_sorted(), "{fractions:?}");
        let stop = |_| ControlFlow::Break(());
        let outcome = scheme.solve_adjoint_in_place(&mut pencil, method, &mut blocks, stop);
        assert_eq!(outcome, Err(Dg0Error::Cancelled));
    }
    let none = Adjoint::BlockJacobi { sweeps: 0 };
    assert_eq!(scheme.solve_adjoint(&mut pencil, none, &blocks), Err(Dg0Error::NoSweeps));
    let short = scheme.solve_adjoint(&mut pencil, Adjoint::Exact, &blocks[1..]);
    assert!(matches!(short, Err(Dg0Error::Size { .. })));
}
