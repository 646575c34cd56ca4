use galerkin_dg0::{Adjoint, Backend};
use goal_estimator::dg0::{Balance, EnergyGoal, Indicator};
use ph_model::InputRule;

use crate::random::{for_all, inner, vector};
use crate::{assert_agree, cycle, dwr, pencil_of};

#[test]
fn derivatives_agree_with_finite_differences() {
    for_all(|scheme, rng| {
        let trajectory = scheme.solve(&mut pencil_of(scheme)).unwrap();
        let states = vector(rng, trajectory.states().len());
        for goal in [EnergyGoal::Local, EnergyGoal::Global, EnergyGoal::Weighted { rho: 3.0 }] {
            // The goals are quartic, so this stencil is exact.
            let difference = |k: usize| {
                let value = |shift: f64| {
                    let mut moved = states.clone();
                    moved[k] += shift;
                    Balance::of_states(&trajectory, &moved).unwrap().value(goal).unwrap()
                };
                (8.0 * (value(0.1) - value(-0.1)) - (value(0.2) - value(-0.2))) / 1.2
            };
            let unknowns = scheme.problem().system().states()..states.len();
            let expected: Vec<f64> = unknowns.map(difference).collect();
            let found = Balance::of_states(&trajectory, &states).unwrap().derivative(goal).unwrap();
            assert_agree(&found, &expected, 1e-11);
        }
    });
}

#[test]
fn the_adjoint_is_the_transpose_of_the_state_system() {
    for_all(|scheme, rng| {
        let mut pencil = pencil_of(scheme);
        let length = scheme.grid().len() * pencil.size();
        let (source, derivative) = (vector(rng, length), vector(rng, length));
        let adjoint = scheme.solve_adjoint(&mut pencil, Adjoint::Exact, &derivative).unwrap();
        let mut state = source.clone();
        scheme.solve_state_in_place(&mut pencil, &mut state).unwrap();
        let gap = inner(&derivative, &state) - inner(&adjoint, &source);
        assert!(gap.abs() < 1e-12 * inner(&state, &state).sqrt());
    });
}

#[test]
fn as_many_sweeps_as_cells_are_exact_and_fewer_are_not() {
    for_all(|scheme, rng| {
        let (mut pencil, cells) = (pencil_of(scheme), scheme.grid().len());
        let derivative = vector(rng, cells * pencil.size());
        let mut solve = |method| scheme.solve_adjoint(&mut pencil, method, &derivative).unwrap();
        let exact = solve(Adjoint::Exact);
        assert_agree(&solve(Adjoint::BlockJacobi { sweeps: cells }), &exact, 1e-13);
        assert_ne!(solve(Adjoint::BlockJacobi { sweeps: cells - 1 }), exact);
    });
}

#[test]
fn the_defect_is_minus_the_energy_of_the_jump() {
    for_all(|scheme, _| {
        let mut pencil = pencil_of(scheme);
        let trajectory = scheme.solve(&mut pencil).unwrap();
        let by_definition = Balance::of_states(&trajectory, trajectory.states()).unwrap();
        let streamed = cycle(scheme, &mut pencil, Indicator::Defect);
        assert_agree(streamed.defects(), by_definition.defects(), 1e-11);
        let squares: Vec<f64> = by_definition.defects().iter().map(|g| g * g).collect();
        assert_agree(streamed.indicators(), &squares, 1e-10);
        let stored = cycle(scheme, &mut pencil, dwr(0.0, None));
        assert_eq!(stored.defects(), streamed.defects());
        assert_eq!(stored.reference_energy(), streamed.reference_energy());
    });
}

#[test]
fn dense_and_sparse_factors_agree() {
    for_all(|scheme, _| {
        let [auto, dense, sparse] =
            [Backend::Auto, Backend::Dense, Backend::Sparse].map(|backend| {
                cycle(scheme, &mut pencil_of(scheme).with_backend(backend), dwr(1.0, None))
            });
        for other in [auto, sparse] {
            assert_agree(other.defects(), dense.defects(), 1e-10);
            assert_agree(other.indicators(), dense.indicators(), 1e-10);
        }
    });
}

/// η = −(h/2) A x·Δλ + E Δx·Δλ + (h/2)(λ·f at the start − λ·f at the end).
#[test]
fn indicators_agree_with_the_formula_that_has_a() {
    for_all(|scheme, rng| {
        let scheme = scheme.with_input_rule(InputRule::RightEndpoint);
        let trajectory = scheme.solve(&mut pencil_of(scheme)).unwrap();
        let (system, input) = (scheme.problem().system(), scheme.problem().input());
        let (n, cells) = (system.states(), scheme.grid().len());
        let lambda = [vector(rng, cells * n), vec![0.0; n]].concat();
        let indicator = |(i, cell): (usize, time_grid::Cell)| {
            let mut common = vec![0.0; n];
            system.e().apply(trajectory.state(i + 1), &mut common);
            system.e().apply_add(-1.0, trajectory.state(i), &mut common);
            system.a().apply_add(-0.5 * cell.step(), trajectory.state(i + 1), &mut common);
            let at = |node: usize, t: f64| {
                let (mut u, mut residual) = (vec![0.0; input.ports()], common.clone());
                input.value(t, &mut u).unwrap();
                system.forcing().apply_add(-0.5 * cell.step(), &u, &mut residual);
                inner(&residual, &lambda[node * n..])
            };
            at(i + 1, cell.end()) - at(i, cell.start())
        };
        let expected: Vec<f64> = scheme.grid().cells().enumerate().map(indicator).collect();
        let found = Balance::new(&trajectory).weighted_residuals(&lambda[..cells * n]).unwrap();
        assert_agree(&found, &expected, 1e-11);
    });
}
