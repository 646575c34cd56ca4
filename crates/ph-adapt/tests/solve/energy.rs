use ph_adapt::{Goal, Indicator, Input, Matrix, Options, Problem, Signal, System, models, solve};

use crate::{driven, lag, options, oscillator};

#[test]
fn dg0_needs_few_cycles_and_nearly_the_fewest_cells() {
    for problem in [models::toy(), models::circuit()] {
        let solution = solve(&problem, &options(Goal::Energy, 1e-3, "dg0")).unwrap();
        let allowed = 1e-3 * solution.ledger().reference();
        let length: f64 = solution.energy_defects().iter().map(|g| (-2.0 * g).sqrt()).sum();
        let ratio = solution.grid().len() as f64 / (length * length / (2.0 * allowed));
        println!("{ratio:.3} times the fewest cells: {:?}", solution.history());
        assert!(solution.converged() && solution.ledger().defect() <= allowed);
        assert!(solution.cycles() <= 6 && ratio <= 1.25);
    }
}

#[test]
fn every_family_and_indicator_meets_the_energy_goal() {
    for problem in [models::toy(), models::circuit(), oscillator(1000.0)] {
        for method in ["dg2", "dg7", "cg1", "cg4"] {
            for indicator in [Indicator::Defect, Indicator::Dwr] {
                let mut options = options(Goal::Energy, 1e-5, method);
                options.indicator = indicator;
                let solution = solve(&problem, &options).unwrap();
                let (ledger, case) = (solution.ledger(), (method, indicator, solution.history()));
                let gained = ledger.supplied() - ledger.dissipated();
                let missed = ledger.final_energy() - ledger.initial() - gained;
                assert!(solution.converged() && solution.cycles() <= 12, "{case:?}");
                assert!(missed.abs() <= 1e-5 * ledger.reference(), "{case:?}");
            }
        }
    }
}

#[test]
fn an_aliased_input_is_resolved_or_warned_of() {
    // Every one of ten cells holds whole periods.
    let problem = driven(lag(1.0), Signal::sine(1.0, 16.0, 0.0).unwrap(), 10.0);
    let mut options = options(Goal::Energy, 1e-1, "dg0");
    options.initial_cells = Some(10);
    let solution = solve(&problem, &options).unwrap();
    let amplitude = 1.0 / (32.0 * std::f64::consts::PI);
    assert!((solution.ledger().dissipated() / (5.5 * amplitude * amplitude) - 1.0).abs() < 0.1);

    let mut paper = Options::paper();
    paper.max_cycles = 1;
    assert!(solve(&problem, &paper).unwrap().notes()[0].contains("does not resolve the input"));
}

/// The toy with another unit of time, and of energy.
fn rescaled_toy(time: f64, energy: f64) -> Problem {
    let toy = models::toy();
    let scaled = |m: &Matrix, factor: f64| {
        Matrix::from_triplets(m.rows(), m.cols(), m.entries().map(|(i, j, v)| (i, j, v * factor)))
            .unwrap()
    };
    let system = System::state_space(scaled(toy.system().a(), energy / time))
        .e(scaled(&Matrix::identity(3), energy))
        .b(scaled(toy.system().forcing(), energy / time));
    let input = Input::zero(1).with(0, Signal::step(5.0 * time, 10.0).unwrap()).unwrap();
    let problem = Problem::new(system.build().unwrap(), input, 10.0 * time).unwrap();
    problem.with_initial_state(toy.initial_state().to_vec()).unwrap()
}

#[test]
fn units_of_time_and_energy_leave_the_grid_as_it_is() {
    let mut paper = Options::paper();
    paper.max_cycles = 30;
    let number = options(Goal::Dissipated, 1e-8, "dg2");
    let mut rng = fastrand::Rng::with_seed(8);
    for options in [paper, options(Goal::Energy, 1e-2, "dg0"), number, Options::default()] {
        let plain = solve(&rescaled_toy(1.0, 1.0), &options).unwrap().grid().nodes();
        for _ in 0..5 {
            let [time, energy] = [(); 2].map(|()| 10f64.powf(24.0 * rng.f64() - 15.0));
            let nodes = solve(&rescaled_toy(time, energy), &options).unwrap().grid().nodes();
            assert_eq!(
                nodes.len(),
                plain.len(),
                "{} with units {time:e}, {energy:e}",
                options.goal
            );
            assert!(nodes.iter().zip(&plain).all(|(t, plain)| (t / time - plain).abs() < 1e-12));
        }
    }
}
