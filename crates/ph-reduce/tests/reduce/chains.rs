//! Diffusion that is reduced with no factorization, against dG(7).

use ph_model::Pulse;

use super::*;

/// Short beside the plate's fastest time constant, as a large model's horizon is.
const T_END: f64 = 0.1;

fn pulse(start: f64) -> Signal {
    Signal::pulse(Pulse::new(start, 0.02, 1.0).rise(1e-3)).unwrap()
}

fn rough() -> Vec<f64> {
    (0..400).map(|i| f64::from(i % 7 == 0)).collect()
}

/// The second port has no signal.
fn heated() -> Problem {
    driven(plate(20, false, &[42, 85], &[42, 147]), [pulse(0.01)], T_END)
}

#[test]
fn states_outputs_and_energies_are_within_the_bound() {
    let cooling = driven(plate(20, false, &[0], &[30]), [], T_END).with_initial_state(rough());
    let shaken = [noise(2, 200, 0.5, Interpolation::Hold)];
    let insulated = driven(ph_model::models::rc_mesh(20).unwrap(), [pulse(0.0)], 40.0);
    for problem in [
        heated(),
        cooling.unwrap(),
        driven(plate(20, false, &[9], &[70]), shaken, T_END),
        insulated,
    ] {
        let truth = full_steps(&problem, 200, 6);
        for tolerance in [1e-2, 1e-5, 1e-7] {
            check_chains(&problem, &Demand::new(Aim::Trajectory, tolerance), &truth);
        }
    }
}

#[test]
fn the_reduced_problem_has_every_port() {
    let (problem, ports) = (heated(), |it: &Problem| it.system().port_c().clone());
    let reduction = reduce(&problem, Aim::Trajectory, 1e-7);
    assert_eq!(reduction.verdict().factorizations(), 0);
    let small = reduction.problem().unwrap();
    let (found, truth) = (full_steps(&small, 200, 6), full_steps(&problem, 200, 6));
    assert!(output_error(found.samples(), truth.samples()) < 1e-7);
    let (state, exact) = (found.samples().state(40).unwrap(), truth.samples().state(40).unwrap());
    let (mut read, mut expected) = ([0.0; 2], [0.0; 2]);
    ports(&small).apply(state, &mut read);
    ports(&problem).apply(exact, &mut expected);
    assert!(distance(&read, &expected) < 1e-6 * expected[1], "{read:?} {expected:?}");
    let lifted = reduction.lift(state, &[0.0; 2]).unwrap();
    assert!(distance(&lifted, exact) < 1e-6 * largest(exact.iter().copied()));
}

#[test]
fn several_sources_take_chains_for_their_outputs_alone() {
    let system = plate(30, false, &[62, 300], &[63, 215]);
    let problem = driven(system, [pulse(0.0), Signal::sine(1.0, 60.0, 0.3).unwrap()], 0.04);
    let start = (0..900).map(|i| 1e-3 * f64::from(i % 7 == 0)).collect();
    let problem = problem.with_initial_state(start).unwrap();
    let (split, demand) = (Split::new(&problem).unwrap(), Demand::new(Aim::Outputs, 1e-6));
    let asked = recording(&problem).with_states(false);
    let (found, verdict) = ph_reduce::solve_outputs(&split, &demand, &asked, &mut go_on).unwrap();
    assert_eq!(verdict.factorizations(), 0);
    assert!(output_error(&found, full_steps(&problem, 100, 6).samples()) <= verdict.error());
    assert!(reduce(&problem, Aim::Outputs, 1e-6).verdict().factorizations() > 0);
}

#[test]
fn a_long_horizon_takes_factors() {
    let problem = driven(plate(20, false, &[42], &[147]), [pulse(0.01)], 100.0);
    assert!(reduce(&problem, Aim::Trajectory, 1e-6).verdict().factorizations() > 0);
}
