use std::sync::Arc;

use ph_adapt::{
    AdjointSolver, Functional, Goal, Indicator, Input, Matrix, Problem, Signal, Solution, System,
    models, solve,
};

use crate::{driven, lag, matrix, options, oscillator};

/// `∫ x cos(40 t) dt`.
struct Harmonic;

impl Functional for Harmonic {
    fn running(&self, t: f64, x: &[f64], _: &[f64], gradient: &mut [f64]) -> f64 {
        gradient[0] = (40.0 * t).cos();
        gradient[0] * x[0]
    }
}

/// `x = 1 + exp(−3t)` up to `t = 2`, and the goals' exact values.
fn decay() -> (Problem, Vec<(Goal, f64)>) {
    let problem = driven(lag(3.0), Signal::constant(3.0).unwrap(), 2.0);
    let rest = (-6.0f64).exp();
    let integral = 2.0 + (1.0 - rest) / 3.0;
    let square = 2.0 * integral - 2.0 + (1.0 - rest * rest) / 6.0;
    let goals = vec![
        (Goal::Final { output: 0 }, 1.0 + rest),
        (Goal::FinalEnergy, 0.5 * (1.0 + rest).powi(2)),
        (Goal::Mean { output: 0 }, integral / 2.0),
        (Goal::Supplied, 3.0 * integral),
        (Goal::Dissipated, 3.0 * square),
        (Goal::Weighted { rho: 10.0 }, 10.0 * square),
    ];
    (problem.with_initial_state(vec![2.0]).unwrap(), goals)
}

fn effectivity(solution: &Solution, exact: f64) -> f64 {
    solution.value_error().unwrap() / (exact - solution.value().unwrap())
}

#[test]
fn the_signed_estimate_is_the_true_error() {
    let (problem, goals) = decay();
    for (method, cells) in
        [("dg0", 40), ("dg1", 8), ("dg2", 4), ("dg3", 2), ("cg1", 20), ("cg2", 6), ("cg3", 3)]
    {
        for (goal, exact) in &goals {
            let mut options = options(goal.clone(), 1e-12, method);
            (options.initial_cells, options.max_cycles) = (Some(cells), 1);
            let ratio = effectivity(&solve(&problem, &options).unwrap(), *exact);
            println!("{method} {goal}: {ratio:.4}");
            assert!((0.8..1.25).contains(&ratio), "{method} {goal}: {ratio}");
        }
    }
}

#[test]
fn numbers_meet_their_tolerance_with_any_adjoint() {
    let (problem, goals) = decay();
    for adjoint in [AdjointSolver::Exact, AdjointSolver::BlockJacobi { sweeps: 1 }] {
        for (goal, exact) in &goals {
            for (method, tolerance, indicator) in [
                ("auto", 1e-10, Indicator::Defect),
                ("cg1", 1e-5, Indicator::Dwr),
                ("dg0", 1e-3, Indicator::Dwr),
            ] {
                let mut options = options(goal.clone(), tolerance, method);
                (options.adjoint, options.indicator) = (adjoint, indicator);
                let solution = solve(&problem, &options).unwrap();
                let scale = match goal {
                    Goal::Final { .. } | Goal::Mean { .. } => 2.0,
                    Goal::Weighted { .. } => *exact,
                    _ => solution.ledger().reference(),
                };
                let case = format!("{method} {goal} {adjoint:?} {:?}", solution.history());
                assert!(solution.converged(), "{case}");
                assert!((solution.value().unwrap() - exact).abs() <= tolerance * scale, "{case}");
            }
        }
    }
}

#[test]
fn a_final_value_is_not_taken_from_a_wiped_out_oscillation() {
    for adjoint in [AdjointSolver::Exact, AdjointSolver::BlockJacobi { sweeps: 2 }] {
        for (tolerance, method) in [(1e-2, "auto"), (1e-6, "auto"), (1e-2, "dg1"), (1e-4, "cg3")] {
            let mut options = options(Goal::Final { output: 0 }, tolerance, method);
            options.adjoint = adjoint;
            let solution = solve(&oscillator(1000.0), &options).unwrap();
            assert!(
                solution.converged() && solution.cycles() <= 10,
                "{method} {:?}",
                solution.history()
            );
            assert!((solution.value().unwrap() + 1000f64.sin()).abs() <= tolerance);
        }
    }
}

#[test]
fn an_own_goal_with_a_fast_weight_is_integrated_accurately() {
    let solution =
        solve(&decay().0, &options(Goal::Custom(Arc::new(Harmonic)), 1e-8, "auto")).unwrap();
    let (sin, cos) = 80f64.sin_cos();
    let exact = sin / 40.0 + (3.0 + (-6.0f64).exp() * (40.0 * sin - 3.0 * cos)) / 1609.0;
    assert!(solution.converged());
    assert!((solution.value().unwrap() / exact - 1.0).abs() < 1e-8);
}

#[test]
fn the_adjoint_spares_a_ringing_that_the_final_value_forgets() {
    // A fast mode rings out early. The output, exp(−t/10) + exp(−t) cos 40t, ends without it.
    let system = System::port_hamiltonian()
        .j(matrix(&[[0.0, 0.0, 0.0], [0.0, 0.0, 40.0], [0.0, -40.0, 0.0]]))
        .r(Matrix::from_diagonal(&[0.1, 1.0, 1.0]))
        .c(matrix(&[[1.0, 1e-3, 0.0]]));
    let problem = Problem::new(system.build().unwrap(), Input::zero(0), 30.0).unwrap();
    let problem = problem.with_initial_state(vec![1.0, 1.0, 0.0]).unwrap();
    let heat = driven(
        models::rc_mesh(10).unwrap(),
        Signal::formula("exp(-t) * sin(60 * t)", vec![]).unwrap(),
        30.0,
    );
    for problem in [problem, heat] {
        let last = |solution: &Solution| solution.samples().output(0)[1000];
        let exact = last(&solve(&problem, &options(Goal::Output, 1e-11, "auto")).unwrap());
        let number = solve(&problem, &options(Goal::Final { output: 0 }, 1e-6, "dg1")).unwrap();
        let error = (last(&number) - exact).abs();
        let loosest = (0..40).map(|k| 0.7f64.powi(k)).find_map(|tolerance| {
            let state = solve(&problem, &options(Goal::State, 0.1 * tolerance, "dg1")).unwrap();
            ((last(&state) - exact).abs() <= error).then(|| state.grid().len())
        });
        println!("{} cells against {loosest:?} for an error of {error:e}", number.grid().len());
        assert!(number.converged() && 3 * number.grid().len() <= loosest.unwrap());
    }
}

#[test]
fn few_checkpoints_give_the_same_estimate() {
    let problem = driven(models::rc_mesh(20).unwrap(), Signal::sine(1.0, 20.0, 0.0).unwrap(), 5.0);
    let mut options = options(Goal::Dissipated, 1e-7, "dg2");
    options.sampling = ph_adapt::Sampling::Uniform(2);
    for adjoint in [AdjointSolver::Exact, AdjointSolver::BlockJacobi { sweeps: 3 }] {
        (options.adjoint, options.max_memory) = (adjoint, 1 << 30);
        let roomy = solve(&problem, &options).unwrap();
        options.max_memory = 600_000;
        let tight = solve(&problem, &options).unwrap();
        assert!(8 * 400 * tight.grid().len() > 2 * options.max_memory, "the states would fit");
        assert_eq!(tight.indicators(), roomy.indicators());
    }
}
