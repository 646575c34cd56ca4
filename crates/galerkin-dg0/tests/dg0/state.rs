use std::ops::ControlFlow;

use galerkin_dg0::{Dg0Error, Pencil, Scheme};
use ph_model::{Input, InputRule, Matrix, ModelError, Problem, Pulse, Signal, System, models};
use time_grid::Grid;

use crate::ragged_grid;

/// x' = −x + u on the horizon 2.
fn decay(signal: Result<Signal, ModelError>) -> (Problem, Pencil) {
    let system = System::port_hamiltonian().r(Matrix::identity(1)).b(Matrix::identity(1));
    let input = Input::zero(1).with(0, signal.unwrap()).unwrap();
    let problem = Problem::new(system.build().unwrap(), input, 2.0).unwrap();
    let pencil = Pencil::of_system(problem.system()).unwrap();
    (problem, pencil)
}

#[test]
fn both_input_rules_converge_with_order_one() {
    let (problem, mut pencil) = decay(Signal::formula("sin(t)", vec![]));
    let exact = |t: f64| 0.5 * (t.sin() - t.cos() + (-t).exp());
    for rule in [InputRule::CellMean, InputRule::RightEndpoint] {
        let mut error = |splits: u8| {
            let coarse = ragged_grid(2.0, 3, 1);
            let grid = coarse.bisect(&vec![splits; coarse.len()]);
            let scheme = Scheme::new(&problem, &grid).unwrap().with_input_rule(rule);
            let trajectory = scheme.solve(&mut pencil).unwrap();
            let errors = grid.nodes().into_iter().zip(trajectory.states());
            errors.map(|(t, x)| (x - exact(t)).abs()).fold(0.0, f64::max)
        };
        let order = (error(1) / error(2)).log2();
        assert!((order - 1.0).abs() < 0.01, "order {order} for {rule:?}");
    }
}

#[test]
fn cell_means_hold_even_where_the_grid_misses_a_breakpoint() {
    let grid = Grid::uniform(2.0, 2).unwrap();
    let cases = [
        (Signal::formula("t^4", vec![]), InputRule::CellMean, [31.0 / 5.0, 14.4]),
        (Signal::formula("t^4", vec![]), InputRule::RightEndpoint, [16.0, 15.0]),
        (Signal::step(1.0, 3.0), InputRule::CellMean, [3.0, 0.0]),
        (Signal::pulse(Pulse::new(1.2, 0.01, 100.0)), InputRule::CellMean, [1.0, -3.54]),
    ];
    for (signal, rule, [value, change]) in cases {
        let (problem, mut pencil) = decay(signal);
        let scheme = Scheme::new(&problem, &grid).unwrap().with_input_rule(rule);
        let trajectory = scheme.solve(&mut pencil).unwrap();
        assert!((trajectory.input(1)[0] - value).abs() < 1e-12);
        assert!((trajectory.input_change(1)[0] - change).abs() < 1e-12);
    }
}

#[test]
fn the_march_solves_the_block_system() {
    let problem = models::circuit();
    let (system, grid) = (problem.system(), ragged_grid(problem.t_end(), 2, 2));
    let mut pencil = Pencil::of_system(system).unwrap();
    let scheme = Scheme::new(&problem, &grid).unwrap();
    let trajectory = scheme.solve(&mut pencil).unwrap();
    let mut blocks = vec![0.0; 16 * grid.len()];
    system.e().apply(problem.initial_state(), &mut blocks[..16]);
    for (i, block) in blocks.chunks_mut(16).enumerate() {
        system.forcing().apply_add(grid.cell(i).step(), trajectory.input(i), block);
    }
    scheme.solve_state_in_place(&mut pencil, &mut blocks).unwrap();
    assert!(blocks.iter().zip(&trajectory.states()[16..]).all(|(a, b)| (a - b).abs() < 1e-14));
    assert_eq!(pencil.factorizations(), 2 * 3);
}

#[test]
fn tiny_jumps_keep_their_digits() {
    let (problem, mut pencil) = decay(Signal::constant(0.0));
    let problem = problem.with_initial_state(vec![1.0]).unwrap();
    let grid = Grid::from_nodes(&[0.0, 1e-20, 2.0]).unwrap();
    let trajectory = Scheme::new(&problem, &grid).unwrap().solve(&mut pencil).unwrap();
    assert!((trajectory.jump_energies()[0] / 0.5e-40 - 1.0).abs() < 1e-14);
}

#[test]
fn an_algebraic_state_forgets_its_initial_value() {
    let system = System::state_space(Matrix::from_rows(&[[0.0, 1.0], [-1.0, -1.0]]).unwrap())
        .e(Matrix::from_diagonal(&[1.0, 0.0]))
        .build()
        .unwrap();
    let mut pencil = Pencil::of_system(&system).unwrap();
    let problem = Problem::new(system, Input::zero(0), 1.0).unwrap();
    let problem = problem.with_initial_state(vec![4.0, 99.0]).unwrap();
    let grid = Grid::uniform(1.0, 1).unwrap();
    let trajectory = Scheme::new(&problem, &grid).unwrap().solve(&mut pencil).unwrap();
    assert_eq!(trajectory.state(1), [2.0, -2.0]);
}

#[test]
fn failures_are_errors() {
    let grid = Grid::uniform(2.0, 10).unwrap();
    let failure = |signal| {
        let (problem, mut pencil) = decay(signal);
        Scheme::new(&problem, &grid).unwrap().solve(&mut pencil).unwrap_err()
    };
    assert!(failure(Signal::formula("sqrt(1 - t)", vec![])).to_string().contains("NaN"));
    assert!(matches!(failure(Signal::constant(1e200)), Dg0Error::Overflow { .. }));
    assert!(matches!(Scheme::new(&models::toy(), &grid), Err(Dg0Error::Horizon { .. })));

    let (problem, mut pencil) = decay(Signal::constant(1.0));
    let scheme = Scheme::new(&problem, &grid).unwrap();
    let mut foreign = Pencil::of_system(models::toy().system()).unwrap();
    assert!(matches!(scheme.solve(&mut foreign), Err(Dg0Error::Size { found: 3, .. })));
    let mut visits = 0;
    let outcome = scheme.march(&mut pencil, |step| {
        visits += 1;
        if step.index() == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert_eq!((outcome, visits), (Err(Dg0Error::Cancelled), 4));
}
