use std::ops::ControlFlow;

use galerkin_dg0::{Dg0Error, Scheme};
use goal_estimator::dg0::{Balance, BalanceError, EnergyGoal, Indicator, estimate};
use ph_model::{Input, InputRule, Matrix, Problem, Signal, System, models};
use time_grid::Grid;

use crate::{assert_agree, cycle, dwr, pencil_of};

/// x' = −x + u on the horizon 1.
fn leaky_tank(inflow: &str, level: f64) -> Problem {
    let one = || Matrix::identity(1);
    let input = Input::zero(1).with(0, Signal::formula(inflow, vec![]).unwrap()).unwrap();
    let problem =
        Problem::new(System::port_hamiltonian().b(one()).r(one()).build().unwrap(), input, 1.0);
    problem.unwrap().with_initial_state(vec![level]).unwrap()
}

#[test]
fn the_weighted_goal_is_estimated_with_its_sign() {
    // The solution is t², so ∫ x² = 1/5 and ∫ u x = 7/10.
    let (problem, grid) = (leaky_tank("2 * t + t^2", 0.0), Grid::uniform(1.0, 2000).unwrap());
    for rule in [InputRule::CellMean, InputRule::RightEndpoint] {
        let scheme = Scheme::new(&problem, &grid).unwrap().with_input_rule(rule);
        let result = cycle(scheme, &mut pencil_of(scheme), dwr(10.0, None));
        assert_agree(&[result.value_error()], &[2.0 - result.value()], 0.01);
        assert_agree(&[result.reference_energy()], &[0.7], 0.01);
    }
}

#[test]
fn only_inflow_counts_for_the_reference_energy() {
    let (problem, grid) = (leaky_tank("-1", 4.0), Grid::uniform(1.0, 10).unwrap());
    let scheme = Scheme::new(&problem, &grid).unwrap();
    assert_eq!(cycle(scheme, &mut pencil_of(scheme), Indicator::Defect).reference_energy(), 8.0);
}

#[test]
fn defects_on_a_fixed_grid_follow_the_definition() {
    // One cell takes the state from 2 to 1: the energy drops by 3/2, and the power 1 is lost.
    let (problem, grid) = (leaky_tank("0", 2.0), Grid::uniform(1.0, 1).unwrap());
    let scheme = Scheme::new(&problem, &grid).unwrap();
    let trajectory = scheme.solve(&mut pencil_of(scheme)).unwrap();
    let (balance, fixed) = (Balance::new(&trajectory), Grid::from_nodes(&[0.0, 0.25, 0.5, 1.0]));
    assert_agree(&balance.defects_on(&fixed.unwrap()).unwrap(), &[-1.25, 0.25, 0.5], 1e-15);
    assert!(balance.defects_on(&Grid::uniform(2.0, 1).unwrap()).is_err());
}

#[test]
fn a_coarser_grid_sums_the_defects_even_if_nodes_differ_by_rounding() {
    let problem = models::circuit();
    let uniform = |cells| Grid::uniform(problem.t_end(), cells).unwrap();
    let grid = uniform(7 * 30);
    let scheme = Scheme::new(&problem, &grid).unwrap();
    let trajectory = scheme.solve(&mut pencil_of(scheme)).unwrap();
    let balance = Balance::new(&trajectory);
    let sums: Vec<f64> = balance.defects().chunks(7).map(|part| part.iter().sum()).collect();
    assert_agree(&balance.defects_on(&uniform(30)).unwrap(), &sums, 1e-14);
    for (cells, goal) in [(210, EnergyGoal::Local), (1, EnergyGoal::Global)] {
        let on_fixed = balance.local_value_on(&uniform(cells)).unwrap();
        assert_agree(&[on_fixed], &[balance.value(goal).unwrap()], 1e-14);
    }
}

#[test]
fn failures_are_errors() {
    let (problem, grid) = (leaky_tank("1e100", 0.0), Grid::uniform(1.0, 10).unwrap());
    let scheme = Scheme::new(&problem, &grid).unwrap();
    let failure = |indicator, flow| estimate(scheme, &mut pencil_of(scheme), indicator, |_| flow);
    let go_on = ControlFlow::Continue(());
    assert_eq!(failure(dwr(-1.0, None), go_on), Err(BalanceError::Weight(-1.0)));
    assert_eq!(failure(dwr(0.0, None), go_on), Err(BalanceError::Overflow));
    assert_eq!(failure(Indicator::Defect, ControlFlow::Break(())), Err(Dg0Error::Cancelled.into()));
}
