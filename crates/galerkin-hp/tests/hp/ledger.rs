use galerkin_hp::Scheme;
use ph_model::{Input, Problem, Signal, System};

use crate::{full_problem, matrix, schemes, simulate};

#[test]
fn the_defects_are_what_the_balance_misses() {
    for scheme in schemes() {
        let run = simulate(&full_problem(), scheme, 2, &[3.0]);
        let ledger = run.ledger();
        let missed =
            ledger.final_energy() - ledger.initial() + ledger.dissipated() - ledger.supplied();
        let defects: f64 = run.energy_defects().iter().sum();
        assert!((missed - defects).abs() < 1e-10, "{scheme}: {missed} against {defects}");
        assert!(
            scheme.degree() > 3 || defects.abs() > 1e-4,
            "{scheme}: the grid is too fine to tell"
        );
        assert!((run.samples().supplied()[0] - ledger.supplied()).abs() < 1e-12);
        assert!((run.samples().dissipated()[0] - ledger.dissipated()).abs() < 1e-12);
    }
}

#[test]
fn sampled_energies_balance_inside_cells() {
    let times: Vec<f64> = (0..=100).map(|k| 0.03 * f64::from(k)).collect();
    for scheme in [Scheme::dg(7).unwrap(), Scheme::cg(7).unwrap()] {
        let problem = full_problem();
        let run = simulate(&problem, scheme, 30, &times);
        let samples = run.samples();
        for k in 0..times.len() {
            let stored = problem.system().energy(samples.state(k).unwrap());
            assert!((samples.energy()[k] - stored).abs() < 1e-13);
            let gained = samples.supplied()[k] - samples.dissipated()[k];
            assert!((stored - run.ledger().initial() - gained).abs() < 1e-10, "{scheme} at {k}");
        }
    }
}

#[test]
fn a_charging_capacitor_has_the_ledger_of_its_closed_form() {
    let one = || matrix(&[[1.0]]);
    let system = System::port_hamiltonian().r(one()).b(one()).build().unwrap();
    let input = Input::zero(1).with(0, Signal::constant(1.0).unwrap()).unwrap();
    let problem = Problem::new(system, input, 2.0).unwrap();
    let problem = problem.with_dissipators(matrix(&[[0.6], [0.8]])).unwrap();
    let run = simulate(&problem, Scheme::dg(5).unwrap(), 8, &[]);
    let (ledger, rest) = (run.ledger(), (-2.0f64).exp());
    let (supplied, stored) = (1.0 + rest, 0.5 * (1.0 - rest).powi(2));
    let pairs = [
        (ledger.supplied_by_port()[0], supplied),
        (ledger.reference(), supplied),
        (ledger.final_energy(), stored),
        (ledger.dissipated(), supplied - stored),
        (ledger.dissipated_by_element()[0], 0.36 * (supplied - stored)),
    ];
    pairs
        .iter()
        .for_each(|(found, exact)| assert!((found - exact).abs() < 1e-13, "{found} {exact}"));
}

#[test]
fn cg_keeps_a_lossless_energy_over_100_000_cells() {
    let system = System::port_hamiltonian()
        .j(matrix(&[[0.0, 1.0, 0.3], [-1.0, 0.0, 0.5], [-0.3, -0.5, 0.0]]))
        .q(matrix(&[[2.0, 0.3, 0.0], [0.3, 1.0, 0.0], [0.0, 0.0, 0.7]]));
    let problem = Problem::new(system.build().unwrap(), Input::zero(0), 5e4).unwrap();
    let problem = problem.with_initial_state(vec![1.0, -0.5, 0.3]).unwrap();
    for degree in 1..=7 {
        let run = simulate(&problem, Scheme::cg(degree).unwrap(), 100_000, &[]);
        let drift = run.ledger().final_energy() / run.ledger().initial() - 1.0;
        println!("cg{degree}: {drift:e}");
        // Two roundings for each cell.
        assert!(drift.abs() < 2.0 * 100_000.0 * f64::EPSILON, "cg{degree}: {drift:e}");
    }
}
