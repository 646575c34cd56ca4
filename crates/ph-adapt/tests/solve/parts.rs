//! Coupled systems against the same systems in one piece.

use ph_adapt::{
    Coupling, CouplingKind, Goal, Input, Matrix, Port, Problem, Signal, Solution, System, solve,
};

use crate::{driven, lag, matrix, options, true_error};

const TOLERANCE: f64 = 1e-8;

fn run(problem: &Problem) -> Solution {
    let solution = solve(problem, &options(Goal::Trajectory, TOLERANCE, "auto")).unwrap();
    assert!(solution.converged(), "{}", solution.stop_reason());
    solution
}

/// States `range` of a line of masses and springs in turn, with a port at each end.
fn line(range: std::ops::Range<usize>, shares: [f64; 2]) -> System {
    let n = range.len();
    let share = |k: usize| {
        if k == 0 {
            shares[0]
        } else if k == n - 1 {
            shares[1]
        } else {
            1.0
        }
    };
    let diagonal = |of: fn(f64) -> f64| {
        let entries = range.clone().enumerate().map(|(k, i)| share(k) * of(i as f64));
        Matrix::from_diagonal(&entries.collect::<Vec<_>>())
    };
    let j = (1..n).flat_map(|k| [(k, k - 1, 1.0), (k - 1, k, -1.0)]);
    System::port_hamiltonian()
        .e(diagonal(|i| 1.0 + 0.5 * i.sin()))
        .r(diagonal(|i| 0.02 * (1.0 + i.cos())))
        .j(Matrix::from_triplets(n, n, j).unwrap())
        .b(Matrix::from_triplets(n, 2, [(0, 0, 1.0), (n - 1, 1, 1.0)]).unwrap())
        .build()
        .unwrap()
}

/// Feedback cuts between two states. A rigid coupling cuts one state in halves.
#[test]
fn a_chain_cut_into_ten_parts_equals_the_whole_and_its_ledgers_add_up() {
    let force = || Signal::sine(1.0, 0.11, 0.3).unwrap();
    for kind in [CouplingKind::Feedback, CouplingKind::Rigid] {
        let overlap = usize::from(kind == CouplingKind::Rigid);
        let mut builder = System::coupled();
        for k in 0..10 {
            let shares =
                [k > 0, k < 9].map(|is_cut| if is_cut && overlap == 1 { 0.5 } else { 1.0 });
            builder = builder.part(format!("p{k}"), line(6 * k..6 * k + 6 + overlap, shares));
        }
        for k in 1..10 {
            let (a, b) = (Port::new(format!("p{}", k - 1), 1), Port::new(format!("p{k}"), 0));
            builder = builder.coupling(Coupling::new(kind, a, b));
        }
        let system = builder.build().unwrap();
        assert!(system.a().nonzeros() < 4 * system.states());
        let parts = run(&driven(system, force(), 80.0));
        let whole = run(&driven(line(0..60 + overlap, [1.0; 2]), force(), 80.0));
        assert!(parts.proven());
        for (own, other) in [(0, 0), (19, 1)] {
            let (own, other) = (parts.samples().output(own), whole.samples().output(other));
            let peak = other.iter().fold(0.0, |peak, y| y.abs().max(peak));
            assert!(
                peak > 0.1
                    && own.iter().zip(other).all(|(a, b)| (a - b).abs() <= 2.0 * TOLERANCE * peak)
            );
        }

        let (ledger, reference) = (parts.ledger(), whole.ledger());
        let accounts = ledger.accounts().unwrap();
        let is_near = |a: f64, b: f64| (a - b).abs() <= 10.0 * TOLERANCE * reference.reference();
        assert!(is_near(accounts.final_energy().iter().sum(), reference.final_energy()));
        assert!(is_near(accounts.dissipated().iter().sum(), reference.dissipated()));
        assert!(is_near(ledger.supplied(), reference.supplied()));
        let mut entered = ledger.supplied();
        for k in 0..10 {
            let [back, on] = accounts.fed().get(k).copied().unwrap_or_default();
            assert!(is_near(back, -on) && accounts.final_energy()[k] > 1e-3);
            assert!(
                is_near(entered + back, accounts.final_energy()[k] + accounts.dissipated()[k]),
                "{kind}: {k}"
            );
            entered = on;
        }
    }
}

/// A lag of rate 1 behind a gain of 3 and a feedthrough of its own, in negative feedback.
#[test]
fn a_loop_of_feedthroughs_is_solved() {
    let plant = System::transfer_function(&[0.5, 1.5], &[1.0, 1.0]).unwrap();
    let gain = System::transfer_function(&[3.0], &[1.0]).unwrap();
    let (plant_port, gain_port) = (Port::new("plant", 0), Port::new("gain", 0));
    let by_feedback = vec![Coupling::feedback(plant_port.clone(), gain_port.clone())];
    let by_signals = vec![
        Coupling::signal(plant_port.clone(), gain_port.clone()),
        Coupling::signal(gain_port, plant_port).gain(-1.0),
    ];
    for couplings in [by_feedback, by_signals] {
        let parts = System::coupled().part("plant", plant.clone()).part("gain", gain.clone());
        let system =
            couplings.into_iter().fold(parts, |it, next| it.coupling(next)).build().unwrap();
        let solution = run(&driven(system, Signal::constant(1.0).unwrap(), 3.0));
        // The loop is (0.5 s + 1.5) / (2.5 s + 5.5).
        let exact = |t: f64| 3.0 / 11.0 + (0.2 - 3.0 / 11.0) * (-2.2 * t).exp();
        assert!(true_error(&solution, exact) <= TOLERANCE && !solution.has_ledger());
    }
}

/// Two lags with S = 1 and 2: y_a = x_a + u_a and y_b = x_b + 2 u_b.
#[test]
fn passive_feedthroughs_keep_the_balance_of_the_whole() {
    let part = |s: f64| {
        let one = || matrix(&[[1.0]]);
        let builder = System::port_hamiltonian().r(one()).b(one()).p(matrix(&[[0.3]]));
        builder.s(matrix(&[[s]])).build().unwrap()
    };
    for kind in [CouplingKind::Feedback, CouplingKind::Rigid] {
        let coupling = Coupling::new(kind, Port::new("a", 0), Port::new("b", 0)).gain(0.7);
        let system = System::coupled().part("a", part(1.0)).part("b", part(2.0)).coupling(coupling);
        let solution =
            run(&driven(system.build().unwrap(), Signal::sine(1.0, 0.3, 1.0).unwrap(), 5.0));
        let (ledger, accounts) = (solution.ledger(), solution.ledger().accounts().unwrap());
        let kept = |k: usize| accounts.final_energy()[k] + accounts.dissipated()[k];
        assert!((ledger.final_energy() + ledger.dissipated() - ledger.supplied()).abs() < 1e-8);
        assert!((kept(0) + kept(1) - ledger.supplied()).abs() < 1e-7, "{kind}");
        assert!((kept(1) - accounts.fed()[0][1]).abs() < 1e-7 && solution.proven(), "{kind}");
    }
}

/// A free lag from 1 drives a store: x_a = exp(−t), and x_b = 2 (1 − exp(−t)).
#[test]
fn a_signal_supplies_what_it_feeds() {
    let coupling = Coupling::signal(Port::new("a", 0), Port::new("b", 0)).gain(2.0);
    let system = System::coupled()
        .part("a", lag(1.0))
        .part("b", lag(0.0))
        .coupling(coupling)
        .build()
        .unwrap();
    assert!(!system.has_energy());
    let problem = Problem::new(system, Input::zero(2), 3.0).unwrap();
    let solution = run(&problem.with_initial_state(vec![1.0, 0.0]).unwrap());
    let samples = solution.samples();
    for (k, &t) in samples.times().iter().enumerate() {
        let (own, fed) = (0.5 * (-2.0 * t).exp(), 2.0 * (-t).exp_m1().powi(2));
        assert!((samples.energy()[k] - own - fed).abs() < 1e-7);
        assert!((samples.supplied()[k] - fed).abs() < 1e-6);
        assert!((samples.dissipated()[k] - (0.5 - own)).abs() < 1e-6);
    }
    let fed = 2.0 * (-3f64).exp_m1().powi(2);
    assert!((solution.ledger().supplied() - fed).abs() < 1e-7);
    assert!((solution.ledger().accounts().unwrap().fed()[0][1] - fed).abs() < 1e-7);
}
