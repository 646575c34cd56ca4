//! The bound where ports outnumber the terms of a cell's input.

use std::f64::consts::TAU;

use ph_adapt::{Goal, Input, Matrix, Problem, Sampling, Signal, System, solve};

use crate::{options, true_error};

/// An integrator's jump is all but blind to the input's higher moments, so these make the error.
#[test]
fn an_integrator_of_many_sines_stays_within_its_bound() {
    for (ports, tolerance) in [(9, 1e-3), (40, 1e-5), (40, 1e-9), (300, 1e-7)] {
        let rate = |port: usize| 30.0 + 20.0 * (port as f64).sin();
        let weight = |port: usize| (2.0 * port as f64).cos();
        let b = Matrix::from_triplets(1, ports, (0..ports).map(|port| (0, port, weight(port))));
        let system = System::state_space(Matrix::zeros(1, 1)).b(b.unwrap()).build().unwrap();
        let add = |input: Input, port| input.with(port, Signal::sine(1.0, rate(port) / TAU, 0.0)?);
        let input = (0..ports).try_fold(Input::zero(ports), add).unwrap();
        let mut options = options(Goal::Output, tolerance, "dg7");
        options.sampling = Sampling::Uniform(5001);
        let solution = solve(&Problem::new(system, input, 10.0).unwrap(), &options).unwrap();
        let part = |port, t: f64| weight(port) * (1.0 - (rate(port) * t).cos()) / rate(port);
        let error = true_error(&solution, |t| (0..ports).map(|port| part(port, t)).sum());
        let bound = solution.estimated_error();
        assert!(solution.converged() && solution.unproven_because().is_none());
        assert!(error <= bound && bound < 100.0 * error, "{ports} ports: {error:e}, {bound:e}");
    }
}
