//! Where there can be no proof, the cause is named.

use super::*;

fn heated() -> Problem {
    driven(plate(20, false, &[0], &[0]), [Signal::step(0.1, 1.0).unwrap()], 1.0)
}

fn refusal(problem: &Problem, change: impl FnOnce(&mut Demand)) -> ReduceError {
    let mut demand = Demand::new(Aim::Trajectory, 1e-6);
    change(&mut demand);
    try_reduce(problem, &demand).unwrap_err()
}

#[test]
fn a_demand_that_cannot_be_met_or_makes_no_sense() {
    let problem = heated();
    assert!(matches!(refusal(&problem, |it| it.tolerance = 1e-15), ReduceError::Rounding));
    assert!(matches!(refusal(&problem, |it| it.tolerance = f64::NAN), ReduceError::Demand(_)));
    assert!(matches!(refusal(&problem, |it| it.aim = Aim::Final(1)), ReduceError::Demand(_)));
    assert!(matches!(refusal(&problem, |it| it.max_memory = 100_000), ReduceError::Memory));
    assert!(matches!(refusal(&problem, |it| it.max_cells = 1), ReduceError::RoughInput));
}

#[test]
fn a_problem_that_does_not_suit() {
    let (one, step) = (Matrix::identity(1), || [Signal::step(0.5, 1.0).unwrap()]);
    let free_mass =
        System::second_order(one.clone(), Matrix::zeros(1, 1)).b(one.clone()).build().unwrap();
    assert!(matches!(
        refusal(&driven(free_mass, step(), 1.0), |_| ()),
        ReduceError::StatesWithoutEnergy
    ));

    let across_a_capacitor = System::port_hamiltonian()
        .e(Matrix::from_diagonal(&[1.0, 0.0]))
        .j(Matrix::from_rows(&[[0.0, 1.0], [-1.0, 0.0]]).unwrap())
        .b(units(&[1], 2).transpose());
    let impulse = driven(across_a_capacitor.build().unwrap(), step(), 1.0);
    assert!(matches!(refusal(&impulse, |_| ()), ReduceError::UnknownSlope));

    let at_rest = driven(plate(3, false, &[0], &[0]), [], 1.0);
    assert!(matches!(refusal(&at_rest, |_| ()), ReduceError::NoScale));

    let single = Signal::closure(|t| f64::from((9.0 * t).sin() as f32), vec![]).unwrap();
    let noisy = driven(plate(3, false, &[0], &[0]), [single], 1.0);
    assert!(matches!(refusal(&noisy, |_| ()), ReduceError::RoughInput));
}

#[test]
fn a_wave_that_needs_every_state_is_left_to_full_steps() {
    let chain =
        ph_model::models::MassSpringChain::default().size(2000).damping(0.0).build().unwrap();
    let problem = driven(chain, [Signal::sine(1.0, 0.1, 0.0).unwrap()], 1500.0);
    assert!(matches!(refusal(&problem, |it| it.must_pay = true), ReduceError::WouldNotPay));
}

#[test]
fn the_watcher_can_cancel_at_any_of_its_calls() {
    let (split, demand) = (Split::new(&heated()).unwrap(), Demand::new(Aim::State, 1e-3));
    for allowed in 0.. {
        let mut calls = 0;
        let result = Reduction::new(&split, &demand, &mut |done| {
            assert!((0.0..=1.0).contains(&done));
            calls += 1;
            if calls > allowed { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        match result {
            Ok(_) => return assert!(allowed > 10 && calls == allowed),
            Err(error) => assert!(matches!(error, ReduceError::Cancelled)),
        }
    }
}
