//! The bound of a projection holds, and its reduced system stands for the full one.

use ph_model::{Pulse, models};

use super::*;

fn pulse(start: f64) -> Signal {
    Signal::pulse(Pulse::new(start, 0.2, 1.0).rise(0.01)).unwrap()
}

fn problems() -> Vec<(&'static str, Problem)> {
    let record = || noise(2, 20, 0.5, Interpolation::Linear);
    let rough = (0..400).map(|i| f64::from(i % 7 == 0)).collect();
    let sine = Signal::sine(1.0, 3.0, 0.3).unwrap();
    let chain = models::MassSpringChain::default().size(200).build().unwrap();
    vec![
        ("a far output", driven(plate(20, false, &[0], &[0, 399]), [pulse(0.1)], 1.0)),
        ("singular E", driven(plate(20, true, &[0, 211], &[1, 210]), [pulse(0.1), sine], 1.0)),
        (
            "a rough start",
            driven(plate(20, false, &[0], &[30]), [], 1.0).with_initial_state(rough).unwrap(),
        ),
        ("second order", driven(membrane(17, &[144], &[144, 20]), [record()], 1.0)),
        ("a wave", driven(chain, [pulse(1.0)], 30.0)),
    ]
}

#[test]
fn the_true_error_is_below_the_bound_and_the_space_grows_with_the_demand() {
    for (name, problem) in problems() {
        let (truth, mut sizes) = (full_steps(&problem, 200, 8), Vec::new());
        for tolerance in [1e-2, 1e-5, 1e-7] {
            let reduction = reduce(&problem, Aim::Trajectory, tolerance);
            let found = reduction.simulate(&recording(&problem), &mut go_on).unwrap();
            let (verdict, found) = (reduction.verdict(), found.samples());
            let error = output_error(found, truth.samples()).max(state_error(
                problem.system(),
                found,
                truth.samples(),
            ));
            assert!(error <= verdict.error() && verdict.error() <= tolerance, "{name}: {error}");
            assert!(verdict.unproven_because().is_none());
            assert!(verdict.indicators().iter().sum::<f64>() <= verdict.error());
            sizes.push(verdict.reduced_states().unwrap());
        }
        assert!(
            sizes[0] < sizes[2] && 2 * sizes[1] < problem.system().states(),
            "{name}: {sizes:?}"
        );
    }
}

#[test]
fn the_reduced_problem_gives_the_full_outputs_and_states() {
    for (name, problem) in problems() {
        let reduction = reduce(&problem, Aim::Trajectory, 1e-6);
        let small = reduction.problem().unwrap();
        assert_eq!(Some(small.system().states()), reduction.verdict().reduced_states());
        let (found, truth) = (full_steps(&small, 200, 8), full_steps(&problem, 200, 8));
        assert!(output_error(found.samples(), truth.samples()) < 1e-6, "{name}");
        let ledgers = [found.ledger(), truth.ledger()];
        assert!(
            (ledgers[0].dissipated() - ledgers[1].dissipated()).abs()
                < 1e-6 * ledgers[1].reference()
        );

        let mut input = vec![0.0; problem.system().ports()];
        problem.input().value(truth.samples().times()[20], &mut input).unwrap();
        let lifted = reduction.lift(found.samples().state(20).unwrap(), &input).unwrap();
        let state = truth.samples().state(20).unwrap();
        assert!(distance(&lifted, state) < 1e-5 * largest(state.iter().copied()), "{name}");
        assert!(reduction.lift(&[], &input).is_err());
    }
}

#[test]
fn a_number_comes_with_its_signed_error() {
    let problem = driven(plate(20, true, &[0], &[1, 45]), [pulse(0.7)], 1.0);
    let truth = full_steps(&problem, 200, 8);
    let (ledger, y) = (truth.ledger(), truth.samples().output(1));
    let exact = [
        (Aim::Final(1), y[97], largest(y.iter().copied())),
        (Aim::FinalEnergy, ledger.final_energy(), ledger.reference()),
        (Aim::Supplied, ledger.supplied(), ledger.reference()),
        (Aim::Dissipated, ledger.dissipated(), ledger.reference()),
    ];
    for (aim, exact, scale) in exact {
        let reduction = reduce(&problem, aim, 0.3);
        let verdict = reduction.verdict();
        let (miss, estimate) = (exact - verdict.value().unwrap(), verdict.value_error().unwrap());
        assert!(miss.abs() <= verdict.error() * scale, "{aim:?}");
        assert!(
            (miss - estimate).abs() <= 0.5 * miss.abs() + 1e-11 * scale,
            "{aim:?}: {miss} {estimate}"
        );
    }
}

/// Large enough for the basis to be read by several threads, and for steps to be taken ahead. The
/// mesh has its second pole factored ahead, or takes Lanczos's chain over the shorter horizon.
#[test]
fn threads_change_no_bit() {
    let sine = |frequency| [Signal::sine(1.0, frequency, 0.0).unwrap()];
    let problems = [
        driven(membrane(60, &[1830], &[100]), sine(3.0), 0.5),
        driven(models::rc_mesh(40).unwrap(), sine(0.0003), 5000.0),
        driven(models::rc_mesh(40).unwrap(), sine(0.003), 500.0),
    ];
    for (problem, least_poles) in problems.iter().zip([1, 2, 0]) {
        let run = |threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let recording = recording(problem).with_states(false);
            pool.install(|| {
                let reduction = reduce(problem, Aim::Outputs, 1e-5);
                let response = reduction.simulate(&recording, &mut go_on).unwrap();
                (response, reduction.verdict().factorizations())
            })
        };
        let ((one, poles), (three, again)) = (run(1), run(3));
        assert_eq!((one.samples(), one.ledger(), poles), (three.samples(), three.ledger(), again));
        assert!(poles >= least_poles);
        assert!(output_error(one.samples(), full_steps(problem, 40, 2).samples()) < 1e-5);
    }
}

/// Steps taken ahead with a slow shift repeat each other here, which must not cost the digits.
#[test]
fn a_wave_that_needs_a_large_space_keeps_its_digits() {
    let chain = models::MassSpringChain::default().size(500).damping(0.01).build().unwrap();
    let problem = driven(chain, [Signal::sine(1.0, 0.16, 0.0).unwrap()], 250.0);
    let reduction = reduce(&problem, Aim::Outputs, 1e-5);
    let found = reduction.simulate(&recording(&problem), &mut go_on).unwrap();
    assert!(output_error(found.samples(), full_steps(&problem, 200, 2).samples()) < 1e-5);
}

/// A gyrator far too weak to matter takes the symmetry away, and with it the sharper bound.
#[test]
fn heat_under_a_record_needs_fewer_states_for_a_bound_that_still_holds() {
    for (seed, singular, mean) in [(0, false, 0.0), (1, true, 0.0), (2, false, 5.0), (3, true, 5.0)]
    {
        let symmetric = plate(12, singular, &[0, 77], &[0]);
        let twist = Matrix::from_triplets(144, 144, [(2, 3, 1e-9), (3, 2, -1e-9)]).unwrap();
        let twisted = System::port_hamiltonian()
            .e(symmetric.e().clone())
            .j(twist)
            .r(symmetric.dissipation_matrix().clone())
            .b(symmetric.forcing().clone())
            .build()
            .unwrap();
        let interpolation = if seed < 2 { Interpolation::Linear } else { Interpolation::Hold };
        let signals = [noise(seed, 300, 0.5, interpolation), Signal::constant(mean).unwrap()];
        let [problem, twin] = [symmetric, twisted].map(|it| driven(it, signals.clone(), 1.0));
        let (truth, mut sizes) = (full_steps(&problem, 1, 3), [0; 2]);
        for tolerance in [0.3, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9] {
            let pair = [&problem, &twin].map(|it| reduce(it, Aim::State, tolerance));
            let found = pair[0].simulate(&recording(&problem), &mut go_on).unwrap();
            let error = state_error(problem.system(), found.samples(), truth.samples());
            let bound = pair[0].verdict().error();
            assert!(error <= bound && bound <= tolerance, "{seed}: {error} {bound}");
            (0..2).for_each(|k| sizes[k] += pair[k].verdict().reduced_states().unwrap_or(144));
        }
        assert!(sizes[0] < sizes[1], "{seed}: {sizes:?}");
    }
}

/// A sine on every mass of a chain, whose rates are at most 2.
fn shaken_chain(masses: usize, damping: f64, t_end: f64) -> Problem {
    let chain = models::MassSpringChain::default().size(masses).damping(damping).build().unwrap();
    let (n, mut random) = (chain.states(), fastrand::Rng::with_seed(4));
    let shares = (1..n).step_by(2).map(|p| (p, 0, random.f64() - 0.5));
    let system = System::state_space(chain.a().clone())
        .q(chain.q().clone())
        .b(Matrix::from_triplets(n, 1, shares).unwrap())
        .c(units(&[1, masses + 1], n))
        .build()
        .unwrap();
    driven(system, [Signal::sine(1.0, 0.2, 0.0).unwrap()], t_end)
}

#[test]
fn waves_that_hardly_decay_take_about_a_state_for_each_radian() {
    for damping in [0.0, 0.03, 0.7] {
        let problem = shaken_chain(1000, damping, 100.0);
        let reduction = reduce(&problem, Aim::Trajectory, 1e-6);
        let (verdict, truth) = (reduction.verdict(), full_steps(&problem, 100, 0));
        let found = reduction.simulate(&recording(&problem), &mut go_on).unwrap();
        assert!(output_error(found.samples(), truth.samples()) <= verdict.error());
        assert!(state_error(problem.system(), found.samples(), truth.samples()) <= verdict.error());
        // The last step may double the size.
        assert!(verdict.reduced_states().unwrap() <= 2 * 200, "{:?}", verdict.reduced_states());
        assert_eq!(verdict.factorizations(), 1);
    }
}

#[test]
fn a_damped_wave_in_very_many_states_is_worth_projecting() {
    let mut demand = Demand::new(Aim::Outputs, 1e-6);
    demand.must_pay = true;
    let reduction = try_reduce(&shaken_chain(50_000, 1.0, 250.0), &demand);
    assert!(reduction.unwrap().verdict().reduced_states().is_some());
}

/// Rounding piles up over a long record, but a sensor at a point soon forgets it.
#[test]
fn a_long_record_on_a_mesh_is_not_lost_to_rounding() {
    let meshes = [(models::rc_mesh(30).unwrap(), 2e6), (plate(24, true, &[300], &[300, 52]), 2e3)];
    for (system, t_end) in meshes {
        let mut random = fastrand::Rng::with_seed(5);
        let times: Vec<f64> = (0..=50).map(|k| t_end * f64::from(k) / 50.0).collect();
        let values = times.iter().map(|_| random.f64() - 0.5).collect();
        let record = Signal::table(times, values, Interpolation::Linear).unwrap();
        let problem = driven(system, [record], t_end);
        let reduction = reduce(&problem, Aim::Outputs, 1e-8);
        let found = reduction.simulate(&recording(&problem), &mut go_on).unwrap();
        let error = output_error(found.samples(), full_steps(&problem, 1, 16).samples());
        assert!(error <= reduction.verdict().error(), "{error}");
    }
}

/// Noise rings through the whole chain. The first spaces fall short, and then give way to the states.
#[test]
fn a_space_that_ends_with_all_states_is_as_right_as_one_that_starts_so() {
    let n = 240;
    let links = (1..n).flat_map(|i| [(i, i - 1, 400.0), (i - 1, i, -400.0)]);
    let system = System::port_hamiltonian()
        .e(Matrix::from_diagonal(&Vec::from_iter((0..n).map(|i| 1.0 + (i % 3) as f64))))
        .j(Matrix::from_triplets(n, n, links).unwrap())
        .r(Matrix::from_diagonal(&Vec::from_iter((0..n).map(|i| 0.3 * (i % 2) as f64))))
        .b(units(&[0], n).transpose())
        .c(units(&[1, n - 1], n));
    let problem = driven(system.build().unwrap(), [noise(7, 60, 0.5, Interpolation::Hold)], 3.0);
    let start = (0..n).map(|i| 1e-3 * f64::from(i == 100)).collect();
    let problem = problem.with_initial_state(start).unwrap();
    let truth = full_steps(&problem, 500, 0);
    for projects in [true, false] {
        let mut demand = Demand::new(Aim::Trajectory, 1e-8);
        demand.projects = projects;
        let reduction = try_reduce(&problem, &demand).unwrap();
        assert_eq!(reduction.verdict().reduced_states(), None);
        let response = reduction.simulate(&recording(&problem), &mut go_on).unwrap();
        let (found, exact) = (response.samples(), truth.samples());
        assert!(output_error(found, exact).max(state_error(problem.system(), found, exact)) < 1e-9);
        assert!(distance(found.supplied(), exact.supplied()) < 1e-9 * truth.ledger().reference());
        let small = full_steps(&reduction.problem().unwrap(), 500, 0);
        assert!(output_error(small.samples(), exact) < 1e-8);
    }
}
