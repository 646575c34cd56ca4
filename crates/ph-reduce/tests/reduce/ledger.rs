//! The ledger of exact steps, against that of dG(7), which integrates each power by itself.

use super::*;

/// A voltage source across a capacitor, which makes index 2, then a resistor to a node without
/// capacitance, which a current source feeds, and a coil to a damped capacitor. The states are three
/// voltages, the coil's current and the voltage source's.
fn circuit(signals: [Signal; 2]) -> Problem {
    let links = [(1, 3, -1.0), (2, 3, 1.0), (0, 4, 1.0)];
    let j = links.into_iter().flat_map(|(i, j, value)| [(i, j, value), (j, i, -value)]);
    let losses = [(0, 0, 2.0), (0, 1, -2.0), (1, 0, -2.0), (1, 1, 2.0), (2, 2, 0.25)];
    let resistors = [(0, 0, 2f64.sqrt()), (0, 1, -(2f64.sqrt())), (1, 2, 0.5)];
    let system = System::port_hamiltonian()
        .e(Matrix::from_diagonal(&[0.03, 0.0, 0.01, 0.02, 0.0]))
        .j(Matrix::from_triplets(5, 5, j).unwrap())
        .r(Matrix::from_triplets(5, 5, losses).unwrap())
        .b(units(&[4, 1], 5).transpose())
        .build()
        .unwrap();
    let problem =
        driven(system, signals, 1.0).with_initial_state(vec![0.0, 0.0, 0.3, -0.1, 0.0]).unwrap();
    problem.with_dissipators(Matrix::from_triplets(2, 5, resistors).unwrap()).unwrap()
}

#[test]
fn every_entry_equals_that_of_full_steps() {
    let (straight, held) =
        (noise(3, 50, 0.7, Interpolation::Linear), noise(4, 31, 0.0, Interpolation::Hold));
    for signals in [[straight, held.clone()], [Signal::sine(1.0, 4.0, 1.0).unwrap(), held]] {
        let problem = circuit(signals);
        let reduction = reduce(&problem, Aim::Trajectory, 1e-8);
        let (found, truth) = (
            reduction.simulate(&recording(&problem), &mut go_on).unwrap(),
            full_steps(&problem, 400, 0),
        );
        let (own, theirs, samples) = (found.ledger().unwrap(), truth.ledger(), truth.samples());
        let totals = |it: &galerkin_hp::Ledger| {
            [it.initial(), it.final_energy(), it.supplied(), it.dissipated()]
        };
        let pairs = [
            (&totals(own)[..], &totals(theirs)[..]),
            (own.supplied_by_port(), theirs.supplied_by_port()),
            (own.dissipated_by_element(), theirs.dissipated_by_element()),
            (found.samples().energy(), samples.energy()),
            (found.samples().supplied(), samples.supplied()),
            (found.samples().dissipated(), samples.dissipated()),
        ];
        for (number, (own, exact)) in pairs.into_iter().enumerate() {
            assert!(distance(own, exact) < 1e-11 * theirs.reference(), "{number}: {own:?}");
        }
        assert!((own.reference() / theirs.reference() - 1.0).abs() < 0.01);
        assert!(output_error(found.samples(), samples) < 1e-10);
        // The algebraic states store no energy, so they are compared one by one.
        let state =
            |k: usize| distance(found.samples().state(k).unwrap(), samples.state(k).unwrap());
        assert!(largest((0..98).map(state)) < 1e-9);
    }
}

#[test]
fn the_mean_of_a_source_current_is_its_charge_over_the_horizon() {
    // Under a constant voltage, the supplied energy is that voltage times the charge.
    let problem =
        circuit([Signal::constant(2.0).unwrap(), noise(5, 9, 0.5, Interpolation::Linear)]);
    let mean = reduce(&problem, Aim::Mean(0), 1e-8).verdict().value().unwrap();
    assert!(
        (2.0 * mean - full_steps(&problem, 400, 0).ledger().supplied_by_port()[0]).abs() < 1e-11
    );
}

#[test]
fn a_lossless_system_dissipates_nothing() {
    let chain = ph_model::models::MassSpringChain::default().size(5).damping(0.0).build().unwrap();
    let problem = driven(chain, [noise(6, 300, 0.5, Interpolation::Linear)], 50.0);
    let response =
        reduce(&problem, Aim::State, 1e-9).simulate(&recording(&problem), &mut go_on).unwrap();
    let ledger = response.ledger().unwrap();
    assert_eq!(
        (ledger.dissipated(), largest(response.samples().dissipated().iter().copied())),
        (0.0, 0.0)
    );
    assert!((ledger.final_energy() / ledger.supplied() - 1.0).abs() < 1e-11);
}
