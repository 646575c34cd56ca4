//! Systems without an energy.

use ph_adapt::{Goal, Input, Matrix, Method, Options, Problem, Signal, System, solve};

use crate::{driven, matrix, options, true_error};

fn under_a_unit_step(numerator: &[f64], denominator: &[f64], t_end: f64) -> Problem {
    let system = System::transfer_function(numerator, denominator).unwrap();
    driven(system, Signal::constant(1.0).unwrap(), t_end)
}

#[test]
fn marginal_and_unstable_systems_follow_their_closed_forms() {
    type Case = (&'static [f64], &'static [f64], fn(f64) -> f64);
    let cases: [Case; 6] = [
        (&[1.0], &[1.0, 1.0, 0.0], |t| t - 1.0 + (-t).exp()),
        (&[1.0], &[1.0, 0.0, 0.0], |t| 0.5 * t * t),
        (&[1.0], &[1.0, -2.0], |t| 0.5 * (2.0 * t).exp_m1()),
        (&[2.0, 0.0], &[1.0, 0.0, 2.0, 0.0, 1.0], |t| t.sin() - t * t.cos()),
        (&[1.0, 0.0], &[1.0, 1.0], |t| (-t).exp()),
        (&[0.0, 6.0], &[2.0], |_| 3.0),
    ];
    for (numerator, denominator, exact) in cases {
        let methods = ["auto", "exact"].into_iter();
        for (method, tolerance) in methods.flat_map(|it| [(it, 1e-3), (it, 1e-6), (it, 1e-9)]) {
            let problem = under_a_unit_step(numerator, denominator, 12.0);
            let solution = solve(&problem, &options(Goal::Trajectory, tolerance, method)).unwrap();
            assert!(solution.converged(), "{denominator:?}: {}", solution.stop_reason());
            assert!(true_error(&solution, exact) <= tolerance, "{denominator:?} at {tolerance}");
        }
    }
}

#[test]
fn a_run_without_energy_has_no_ledger_and_says_so() {
    let problem = under_a_unit_step(&[1.0], &[1.0, -1.0], 1.0);
    let solution = solve(&problem, &Options::default()).unwrap();
    assert!(!solution.has_ledger() && !solution.proven() && solution.samples().energy().is_empty());
    assert!(solution.notes()[0].contains("without a ledger"), "{:?}", solution.notes());
    for goal in [Goal::Energy, Goal::Dissipated, Goal::Supplied, Goal::FinalEnergy] {
        let error = solve(&problem, &options(goal, 1e-6, "auto")).unwrap_err();
        assert!(error.to_string().contains("energy"), "{error}");
    }
    assert_eq!(problem.system().energy(&[3.0]), 0.0);
}

#[test]
fn overflow_and_a_high_index_are_named() {
    let error = solve(&under_a_unit_step(&[1.0], &[1.0, -1.0], 2000.0), &Options::default());
    assert!(error.unwrap_err().to_string().contains("overflows"));

    let e = matrix(&[[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, 0.0]]);
    let chain = System::state_space(Matrix::identity(3)).e(e).b(matrix(&[[0.0], [0.0], [1.0]]));
    let problem =
        driven(chain.any_dynamics().build().unwrap(), Signal::constant(1.0).unwrap(), 1.0);
    let error = solve(&problem, &Options::default()).unwrap_err().to_string();
    assert!(error.contains("index"), "{error}");
}

/// A coarse grid damps the fast mode away, and with it all sign of its growth.
#[test]
fn a_faint_mode_that_swings_and_grows_is_followed_whatever_q_hides() {
    let a = matrix(&[[-1.0, 0.0, 0.0], [0.0, 2.0, 700.0], [0.0, -700.0, 2.0]]);
    for q in [Matrix::identity(3), Matrix::from_diagonal(&[1.0, 0.0, 0.0])] {
        let builder = System::state_space(a.clone()).c(matrix(&[[1.0, 1.0, 0.0]])).q(q);
        let problem = Problem::new(builder.any_dynamics().build().unwrap(), Input::zero(0), 10.0);
        let problem = problem.unwrap().with_initial_state(vec![1.0, 1e-9, 0.0]).unwrap();
        let solution = solve(&problem, &options(Goal::Trajectory, 1e-3, "auto")).unwrap();
        assert!(solution.converged());
        let exact = |t: f64| (-t).exp() + 1e-9 * (2.0 * t).exp() * (700.0 * t).cos();
        assert!(true_error(&solution, exact) <= 1e-3);
    }
}

/// Diffusion with a source of heat in each point: its sine modes are those of the passive rod, and
/// the first of them grows.
#[test]
fn a_large_active_model_is_projected() {
    let (n, gain, t_end) = (1500, 15.0, 0.5);
    let stiffness = ((n + 1) as f64).powi(2);
    let links = (1..n).flat_map(|i| [(i, i - 1, stiffness), (i - 1, i, stiffness)]);
    let a = links.chain((0..n).map(|i| (i, i, gain - 2.0 * stiffness)));
    let (source, sensor) = (400, 900);
    let system = System::state_space(Matrix::from_triplets(n, n, a).unwrap())
        .b(Matrix::from_triplets(n, 1, [(source, 0, 1.0)]).unwrap())
        .c(Matrix::from_triplets(1, n, [(0, sensor, 1.0)]).unwrap());
    let problem =
        driven(system.any_dynamics().build().unwrap(), Signal::constant(1.0).unwrap(), t_end);
    let exact = |t: f64| -> f64 {
        let mode = |k: usize| {
            let angle = std::f64::consts::PI * k as f64 / (n + 1) as f64;
            let rate = gain - 4.0 * stiffness * (0.5 * angle).sin().powi(2);
            let shape = |i: usize| (angle * (i + 1) as f64).sin();
            2.0 / (n + 1) as f64 * shape(source) * shape(sensor) * (rate * t).exp_m1() / rate
        };
        (1..=n).map(mode).sum()
    };
    let mut options = options(Goal::Output, 1e-2, "auto");
    options.reduce = ph_adapt::Reduce::Always;
    let solution = solve(&problem, &options).unwrap();
    assert_eq!(solution.method(), Method::Exact, "{:?}", solution.notes());
    assert!(solution.converged() && !solution.proven() && !solution.has_ledger());
    assert!(solution.reduced_states().is_some_and(|size| size < 150));
    assert!(solution.notes()[0].contains("without a ledger"), "{:?}", solution.notes());
    assert!(true_error(&solution, exact) <= solution.estimated_error());
}

/// The companion form of a narrow band-pass, whose energy spans twelve decades.
#[test]
fn a_badly_scaled_filter_gets_an_energy_and_a_ledger_that_closes() {
    for (pairs, width) in [(5, 100.0), (6, 200.0), (4, 50.0)] {
        // Pairs of poles on a half circle around 1000 rad/s, as in Butterworth's design.
        let mut denominator = vec![1.0];
        for k in 0..pairs {
            let angle = std::f64::consts::PI * (f64::from(k) + 0.5) / f64::from(pairs);
            let (re, im) = (0.5 * width * angle.sin(), 1e3 + 0.5 * width * angle.cos());
            let mut next = vec![0.0; denominator.len() + 2];
            for (i, value) in denominator.iter().enumerate() {
                let factor = [1.0, 2.0 * re, re * re + im * im];
                (0..3).for_each(|j| next[i + j] += value * factor[j]);
            }
            denominator = next;
        }
        let n = denominator.len() - 1;
        let first_row = (0..n).map(|j| (0, j, -denominator[j + 1]));
        let a = Matrix::from_triplets(n, n, first_row.chain((1..n).map(|i| (i, i - 1, 1.0))));
        let builder = System::state_space(a.unwrap())
            .b(Matrix::from_triplets(n, 1, [(0, 0, 1.0)]).unwrap())
            .c(Matrix::from_triplets(1, n, [(0, n / 2 - 1, 1.0)]).unwrap());
        let run = |system: System, tolerance: f64| {
            let problem = driven(system, Signal::sine(1.0, 160.0, 0.0).unwrap(), 0.3);
            solve(&problem, &options(Goal::Trajectory, tolerance, "auto")).unwrap()
        };
        let with = run(builder.clone().auto_q().build().unwrap(), 1e-8);
        assert!(with.converged() && with.proven(), "{pairs}: {:?}", with.unproven_because());
        let ledger = with.ledger();
        let gap = ledger.supplied() - ledger.dissipated() - ledger.final_energy();
        assert!(ledger.dissipated() > 0.0 && gap.abs() <= 1e-8 * ledger.supplied(), "{gap}");
        let without = run(builder.any_dynamics().build().unwrap(), 1e-6);
        assert!(without.converged() && !without.has_ledger());
        let at = |t: f64| with.samples().times().partition_point(|&time| time < t);
        assert!(true_error(&without, |t| with.samples().output(0)[at(t)]) <= 1e-6);
    }
}

#[test]
fn the_far_tail_of_a_bump_is_not_resolved_to_its_last_digit() {
    let (growth, turn, centre, width) = (1.0, 1500.0, 0.85, 3e-3);
    let system = System::state_space(matrix(&[[growth, turn], [-turn, growth]]))
        .b(matrix(&[[0.0], [1.0]]))
        .c(matrix(&[[1.0, 0.0]]));
    let bump = Signal::formula(&format!("exp(-((t - {centre}) / {width})^2)"), vec![]).unwrap();
    let problem = driven(system.any_dynamics().build().unwrap(), bump, 1.0);
    // The imaginary part of √π w exp(λ (1 − centre) + (λw / 2)²), with λ = growth + i turn.
    let (age, quarter) = (1.0 - centre, 0.25 * width * width);
    let size = (growth * age + quarter * (growth * growth - turn * turn)).exp();
    let size = std::f64::consts::PI.sqrt() * width * size;
    let exact = size * (turn * age + 2.0 * quarter * growth * turn).sin();
    for method in ["cg1", "cg5", "dg2"] {
        let mut options = options(Goal::Final { output: 0 }, 1e-3, method);
        options.max_cells = 200_000;
        let solution = solve(&problem, &options).unwrap();
        assert!(solution.converged(), "{method}");
        assert!((solution.value().unwrap() - exact).abs() < 1e-3 * width, "{method}");
        assert!(solution.history().iter().all(|cycle| cycle.cells() < 50_000), "{method}");
    }
}

/// An error of the first cells grows by e²⁰, so those must be as short as the last.
#[test]
fn a_growing_oscillation_is_followed_closely_from_its_start() {
    let (growth, turn) = (2.0, 30.0);
    let system = System::state_space(matrix(&[[growth, turn], [-turn, growth]]))
        .b(matrix(&[[0.0], [1.0]]))
        .c(matrix(&[[1.0, 0.0]]));
    let problem =
        driven(system.any_dynamics().build().unwrap(), Signal::constant(1.0).unwrap(), 10.0);
    let exact = |t: f64| {
        let swing = growth * (turn * t).sin() - turn * (turn * t).cos();
        ((growth * t).exp() * swing + turn) / (growth * growth + turn * turn)
    };
    let solution = solve(&problem, &options(Goal::Trajectory, 1e-5, "dg1")).unwrap();
    assert!(solution.converged() && true_error(&solution, exact) <= 1e-5);
    assert!(solution.grid().len() < 100_000, "{}", solution.grid().len());
}

/// The first grid misses the growth, so that the next pass shortens its steps ever more.
#[test]
fn a_pass_that_overshoots_in_a_growing_state_is_given_up_early() {
    let system = System::state_space(matrix(&[[30.0]])).b(matrix(&[[1.0]])).c(matrix(&[[1.0]]));
    let problem =
        driven(system.any_dynamics().build().unwrap(), Signal::constant(1.0).unwrap(), 10.0);
    let (options, mut reports) = (options(Goal::Output, 6e-6, "dg0"), 0);
    let count = &mut |_| {
        reports += 1;
        std::ops::ControlFlow::Continue(())
    };
    let solution = ph_adapt::solve_with(&problem, &options, count).unwrap();
    assert_eq!(*solution.stop_reason(), ph_adapt::StopReason::MaxCells);
    // A report comes every 1900 cells.
    assert!(1900 * reports < options.max_cells / 5, "{reports}: {:?}", solution.history());
}

/// A fast oscillation that the output sees and the energy does not.
fn hidden_oscillation() -> Problem {
    let a = matrix(&[[-1.0, 0.0, 0.0], [0.0, 0.0, 700.0], [0.0, -700.0, 0.0]]);
    let builder = System::state_space(a).c(matrix(&[[1.0, 1.0, 0.0]]));
    let system = builder.q(Matrix::from_diagonal(&[1.0, 0.0, 0.0])).any_dynamics().build().unwrap();
    let problem = Problem::new(system, Input::zero(0), 10.0).unwrap();
    problem.with_initial_state(vec![1.0, 1.0, 0.0]).unwrap()
}

#[test]
fn hidden_dynamics_that_take_too_many_cells_end_the_run_with_advice() {
    let options = options(Goal::Trajectory, 1e-7, "cg1");
    let solution = solve(&hidden_oscillation(), &options).unwrap();
    assert_eq!((solution.stop_reason(), solution.cycles()), (&ph_adapt::StopReason::MaxCells, 1));
    let advice = solution.notes().iter().filter(|note| note.contains("takes the fewest"));
    assert_eq!(advice.count(), 1, "{:?}", solution.notes());
}

#[test]
fn a_grid_that_does_not_resolve_the_hidden_dynamics_is_not_solved_twice() {
    let mut options = options(Goal::Trajectory, 1e-3, "cg1");
    options.max_cells = 20_000;
    let solution = solve(&hidden_oscillation(), &options).unwrap();
    assert_eq!(*solution.stop_reason(), ph_adapt::StopReason::MaxCells);
    assert!(solution.estimated_error() >= 1.0 && solution.grid().len() < 1000);
}
