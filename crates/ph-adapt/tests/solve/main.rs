//! Whole adaptive runs against closed forms.

mod clock;
mod curves;
mod energy;
mod faint;
mod general;
mod impulses;
mod kinks;
mod late_edges;
mod many_ports;
mod numbers;
mod parts;
mod pointwise;
mod routes;
mod stopping;
mod threads;

use ph_adapt::{Goal, Input, Matrix, Options, Problem, Signal, Solution, System};

fn matrix<const N: usize>(rows: &[[f64; N]]) -> Matrix {
    Matrix::from_rows(rows).unwrap()
}

fn options(goal: Goal, tolerance: f64, method: &str) -> Options {
    let mut options = Options::default();
    (options.goal, options.tolerance, options.method) = (goal, tolerance, method.parse().unwrap());
    options
}

fn driven(system: System, signal: Signal, t_end: f64) -> Problem {
    let input = Input::zero(system.ports()).with(0, signal).unwrap();
    Problem::new(system, input, t_end).unwrap()
}

/// `x' = −rate · x + u`, with `y = x`.
fn lag(rate: f64) -> System {
    System::port_hamiltonian().r(matrix(&[[rate]])).b(matrix(&[[1.0]])).build().unwrap()
}

/// An undamped oscillator whose output is `−sin t`.
fn oscillator(t_end: f64) -> Problem {
    let (j, b) = (matrix(&[[0.0, 1.0], [-1.0, 0.0]]), matrix(&[[0.0], [1.0]]));
    let system = System::port_hamiltonian().j(j).b(b).build().unwrap();
    Problem::new(system, Input::zero(1), t_end).unwrap().with_initial_state(vec![1.0, 0.0]).unwrap()
}

/// The first output's largest error at the samples, over its peak there.
fn true_error(solution: &Solution, exact: impl Fn(f64) -> f64) -> f64 {
    let samples = solution.samples();
    let pairs = || samples.times().iter().map(|&t| exact(t)).zip(samples.output(0));
    let peak = pairs().map(|(exact, _)| exact.abs()).fold(0.0, f64::max);
    pairs().map(|(exact, y)| (exact - y).abs()).fold(0.0, f64::max) / peak
}
