//! Lumped masses with Rayleigh damping, which take no factorization.

use std::f64::consts::PI;

use ph_model::{Pulse, SecondOrderBuilder, models};

use super::*;

const SIDE: usize = 20;
const MASSES: usize = SIDE * SIDE;

fn quick(aim: Aim, tolerance: f64) -> Demand {
    let mut demand = Demand::new(aim, tolerance);
    demand.wants_few_modes = false;
    demand
}

/// A net of uneven masses with rates up to about 90.
fn net(stiffness: Matrix) -> SecondOrderBuilder {
    let masses = Vec::from_iter((0..MASSES).map(|i| 1.0 + (i % 7) as f64 / 3.0));
    System::second_order(Matrix::from_diagonal(&masses), stiffness).loads(&[47, 230])
}

fn held() -> SecondOrderBuilder {
    net(laplacian(SIDE, 1500.0)).displacements(&[47, 152]).velocities(&[90])
}

fn pulse() -> Signal {
    Signal::pulse(Pulse::new(0.1, 0.05, 1.0).rise(0.01)).unwrap()
}

fn pushed(builder: SecondOrderBuilder) -> Problem {
    driven(builder.build().unwrap(), [pulse()], 1.0)
}

/// A start in the positions for the `order` 0, and in the velocities for 1.
fn start(order: usize) -> Vec<f64> {
    (0..2 * MASSES).map(|i| f64::from(i / MASSES == order && i % 11 == 0)).collect()
}

#[test]
fn states_outputs_and_energies_are_within_the_bound() {
    let released = |order| {
        let system = held().rayleigh(0.3, 1e-3).build().unwrap();
        driven(system, [], 1.0).with_initial_state(start(order)).unwrap()
    };
    let links = laplacian(SIDE, 1500.0).entries().filter(|(i, j, _)| i != j).collect::<Vec<_>>();
    let links = links.into_iter().flat_map(|(i, j, k)| [(i, j, k), (i, i, -k)]);
    let free = net(Matrix::from_triplets(MASSES, MASSES, links).unwrap()).displacements(&[47]);
    let shaken = [noise(2, 100, 0.5, Interpolation::Hold)];
    let chain = models::MassSpringChain::default().size(600).build().unwrap();
    for problem in [
        pushed(held()),
        pushed(held().rayleigh(40.0, 0.0)),
        pushed(held().rayleigh(0.0, 0.04)),
        pushed(held().rayleigh(1.0, 1e-3).accelerations(&[47, 48])),
        pushed(free),
        released(0),
        released(1),
        driven(held().rayleigh(0.5, 5e-3).build().unwrap(), shaken, 1.0),
        driven(chain, [Signal::sine(1.0, 0.1, 0.3).unwrap()], 40.0),
    ] {
        let truth = full_steps(&problem, 200, 3);
        for tolerance in [1e-2, 1e-5, 1e-8] {
            check_chains(&problem, &quick(Aim::Trajectory, tolerance), &truth);
        }
    }
}

#[test]
fn numbers_are_within_the_bound_and_know_their_error() {
    let problem = pushed(held().rayleigh(1.0, 1e-3));
    let truth = full_steps(&problem, 200, 3);
    let (exact, reference) = (truth.samples(), truth.ledger().reference());
    let peak = largest(exact.output(1).iter().copied());
    for (aim, column, scale) in [
        (Aim::Final(1), exact.output(1), peak),
        (Aim::FinalEnergy, exact.energy(), reference),
        (Aim::Supplied, exact.supplied(), reference),
        (Aim::Dissipated, exact.dissipated(), reference),
    ] {
        let reduction = try_reduce(&problem, &quick(aim, 1e-2)).unwrap();
        let (verdict, miss) =
            (reduction.verdict(), column[97] - reduction.verdict().value().unwrap());
        assert!(verdict.factorizations() == 0 && miss.abs() <= verdict.error() * scale, "{aim:?}");
        let doubt = (miss - verdict.value_error().unwrap()).abs();
        assert!(doubt <= 0.1 * miss.abs() + 1e-12 * scale, "{aim:?} {miss} {doubt}");
        let state = reduction.trajectory().unwrap().state_at(1.0).unwrap();
        assert!(distance(&state, exact.state(97).unwrap()) < 1e-2 * largest(state.clone()));
    }
}

#[test]
fn states_are_the_same_without_room_for_the_vectors() {
    let system = models::MassSpringChain::default().size(20_000).build().unwrap();
    let problem = driven(system, [pulse()], 40.0);
    let mut demand = quick(Aim::State, 1e-6);
    let states = |demand: &Demand| {
        let reduction = try_reduce(&problem, demand).unwrap();
        assert_eq!(reduction.verdict().factorizations(), 0);
        reduction.trajectory().unwrap().state_at(33.0).unwrap()
    };
    let kept = states(&demand);
    demand.max_memory = 12 << 20;
    assert!(distance(&kept, &states(&demand)) < 1e-13 * largest(kept.clone()));
}

/// A step on every mass of a square with equal masses, as a sum over its sines.
fn by_sines(side: usize, scale: f64, [alpha, beta]: [f64; 2], place: usize, t: f64) -> f64 {
    let angle = |k: usize| PI * k as f64 / (side + 1) as f64;
    let share = |k: usize, i: usize| {
        2.0 / (side + 1) as f64 * (angle(k) * (i + 1) as f64).sin() / (0.5 * angle(k)).tan()
    };
    let odd = || (1..=side).step_by(2);
    let mode = |(k, l): (usize, usize)| {
        let stiffness =
            4.0 * scale * [k, l].map(|it| (0.5 * angle(it)).sin().powi(2)).iter().sum::<f64>();
        let decay = 0.5 * (alpha + beta * stiffness);
        let root = faer::c64::from(decay * decay - stiffness).sqrt();
        let [slow, fast] = [root - decay, -root - decay];
        let left = (slow * (fast * t).exp() - fast * (slow * t).exp()) / (slow - fast);
        share(k, place % side) * share(l, place / side) * (1.0 - left.re) / stiffness
    };
    odd().flat_map(|k| odd().map(move |l| (k, l))).map(mode).sum()
}

/// Waves cross this square hundreds of times, so only the low modes' convergence ends the chain.
/// The many outputs get their gains from factors.
#[test]
fn a_stiff_square_over_a_long_horizon_follows_its_sines() {
    let (side, scale, damping) = (60, 1e5, [0.4, 1e-3]);
    for places in [vec![1830, 777], Vec::from_iter((0..12).map(|k| 400 + 211 * k))] {
        let builder = System::second_order(Matrix::identity(side * side), laplacian(side, scale))
            .b(Matrix::from_row_major(side * side, 1, &vec![1.0; side * side]).unwrap());
        let system = builder.rayleigh(damping[0], damping[1]).displacements(&places).build();
        let problem = driven(system.unwrap(), [Signal::constant(1.0).unwrap()], 20.0);
        let (split, asked) = (Split::new(&problem).unwrap(), recording(&problem));
        for tolerance in [1e-3, 1e-6] {
            let demand = quick(Aim::Outputs, tolerance);
            let (found, verdict) =
                ph_reduce::solve_outputs(&split, &demand, &asked, &mut go_on).unwrap();
            assert!(verdict.factorizations() == 0 && verdict.error() <= tolerance);
            for (j, &place) in places.iter().enumerate() {
                let at = |&t: &f64| by_sines(side, scale, damping, place, t);
                let exact = Vec::from_iter(found.times().iter().map(at));
                assert!(distance(found.output(j), &exact) <= verdict.error() * largest(exact));
            }
        }
    }
}

#[test]
fn several_sources_take_chains_for_their_outputs_alone() {
    let system = held().rayleigh(0.5, 1e-3).build().unwrap();
    let problem = driven(system, [pulse(), Signal::sine(1.0, 6.0, 0.3).unwrap()], 0.3);
    let both = start(0).iter().zip(start(1)).map(|(q, v)| 1e-4 * q + 1e-2 * v).collect();
    let problem = problem.with_initial_state(both).unwrap();
    let (split, demand) = (Split::new(&problem).unwrap(), quick(Aim::Outputs, 1e-6));
    let (found, verdict) =
        ph_reduce::solve_outputs(&split, &demand, &recording(&problem), &mut go_on).unwrap();
    assert_eq!(verdict.factorizations(), 0);
    assert!(output_error(&found, full_steps(&problem, 100, 3).samples()) <= verdict.error());
    assert!(try_reduce(&problem, &demand).unwrap().verdict().factorizations() > 0);
}

#[test]
fn damping_that_is_not_quite_rayleighs_is_counted_or_takes_factors() {
    let with_damper = |size: f64| {
        let dampers = (40..MASSES).map(|i| (i, i, size));
        pushed(
            held().rayleigh(20.0, 0.0).d(Matrix::from_triplets(MASSES, MASSES, dampers).unwrap()),
        )
    };
    let nearly = with_damper(1e-6);
    check_chains(&nearly, &quick(Aim::Trajectory, 1e-5), &full_steps(&nearly, 200, 3));
    for (problem, tolerance) in [(nearly, 1e-8), (with_damper(1e-3), 1e-2)] {
        let reduction = try_reduce(&problem, &quick(Aim::Trajectory, tolerance)).unwrap();
        assert!(reduction.verdict().factorizations() > 0);
    }
}

/// The seed is an eigenvector with the stiffness 4, so the chain has one row.
#[test]
fn a_critically_damped_mode_follows_its_closed_form() {
    let pairs = (0..MASSES).flat_map(|i| [(i, i, 5.0), (i, i ^ 1, -1.0)]);
    let stiffness = Matrix::from_triplets(MASSES, MASSES, pairs).unwrap();
    let builder = System::second_order(Matrix::identity(MASSES), stiffness).rayleigh(4.0, 0.0);
    let velocities = (0..2 * MASSES).map(|i| f64::from(i >= MASSES)).collect();
    let problem = driven(builder.displacements(&[3]).build().unwrap(), [], 3.0);
    let problem = problem.with_initial_state(velocities).unwrap();
    let reduction = try_reduce(&problem, &quick(Aim::Trajectory, 1e-4)).unwrap();
    let (found, verdict) =
        (reduction.simulate(&recording(&problem), &mut go_on), reduction.verdict());
    assert_eq!((verdict.factorizations(), verdict.reduced_states()), (0, Some(2)));
    let samples = found.unwrap().into_parts().0;
    let exact = Vec::from_iter(samples.times().iter().map(|t| t * (-2.0 * t).exp()));
    assert!(distance(samples.output(0), &exact) <= verdict.error() * largest(exact));
}

#[test]
fn the_reduced_system_needs_few_modes() {
    let problem = pushed(held());
    let error = try_reduce(&problem, &quick(Aim::State, 1e-4)).unwrap().problem().unwrap_err();
    assert!(error.to_string().contains("wants_few_modes"), "{error}");
    assert!(reduce(&problem, Aim::State, 1e-4).problem().unwrap().system().states() < MASSES);
}
