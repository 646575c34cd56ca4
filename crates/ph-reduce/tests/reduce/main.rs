//! Exact steps and projections, against closed forms and against dG(7) on fine grids.

mod chains;
mod declines;
mod elements;
mod ledger;
mod outputs_only;
mod projection;
mod records;
mod vibration;

use std::ops::ControlFlow;

use dae_split::Split;
use galerkin_hp::{Discretization, Recording, Samples, Scheme, Simulation};
use ph_model::{Input, Interpolation, Matrix, Problem, Signal, System};
use ph_reduce::{Aim, Demand, ReduceError, Reduction};
use time_grid::Grid;

fn go_on(_: f64) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

fn try_reduce(problem: &Problem, demand: &Demand) -> Result<Reduction, ReduceError> {
    Reduction::new(&Split::new(problem).unwrap(), demand, &mut go_on)
}

fn reduce(problem: &Problem, aim: Aim, tolerance: f64) -> Reduction {
    try_reduce(problem, &Demand::new(aim, tolerance)).unwrap()
}

/// Times that fall on no breakpoint but the ends, with the states.
fn recording(problem: &Problem) -> Recording {
    let times: Vec<f64> = (0..=97).map(|k| problem.t_end() * (f64::from(k) / 97.0)).collect();
    Recording::at(&times).unwrap().with_states(true)
}

/// dG(7) on at least `cells` cells, graded towards each breakpoint by `layers` halvings.
fn full_steps(problem: &Problem, cells: usize, layers: usize) -> Simulation {
    let (t_end, mut discretization) = (problem.t_end(), Discretization::new(problem).unwrap());
    let breakpoints = problem.input().breakpoints(t_end).unwrap();
    let mut grid = Grid::with_breakpoints(t_end, &breakpoints, cells).unwrap();
    for _ in 0..layers {
        let splits: Vec<u8> = grid.cells().map(|cell| cell.follows_breakpoint().into()).collect();
        grid = grid.bisect(&splits);
    }
    discretization.set_corrects_rounding(true);
    discretization
        .simulate(Scheme::dg(7).unwrap(), &grid.bisect(&vec![1; grid.len()]), &recording(problem))
        .unwrap()
}

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |most, x| if x.is_nan() { f64::INFINITY } else { most.max(x.abs()) })
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest(a.iter().zip(b).map(|(a, b)| a - b))
}

/// The largest error of an output, relative as the aims have it.
fn output_error(found: &Samples, truth: &Samples) -> f64 {
    let peak = |j: usize| largest(truth.output(j).iter().copied());
    let least = 1e-3 * largest((0..truth.outputs()).map(peak));
    largest(
        (0..truth.outputs())
            .map(|j| distance(found.output(j), truth.output(j)) / peak(j).max(least)),
    )
}

fn state_error(system: &System, found: &Samples, truth: &Samples) -> f64 {
    let states =
        || (0..truth.times().len()).map(|k| (found.state(k).unwrap(), truth.state(k).unwrap()));
    let miss = |(a, b): (&[f64], &[f64])| {
        system.energy(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>())
    };
    (largest(states().map(miss)) / largest(states().map(|(_, x)| system.energy(x)))).sqrt()
}

/// That no factors are taken, and all results are within the bound.
fn check_chains(problem: &Problem, demand: &Demand, truth: &Simulation) {
    let reduction = try_reduce(problem, demand).unwrap();
    let response = reduction.simulate(&recording(problem), &mut go_on).unwrap();
    let (verdict, found, exact) = (reduction.verdict(), response.samples(), truth.samples());
    assert_eq!(verdict.factorizations(), 0, "{}", demand.tolerance);
    let error = output_error(found, exact).max(state_error(problem.system(), found, exact));
    assert!(error <= verdict.error() && verdict.error() <= demand.tolerance, "{error}");
    for column in [Samples::energy, Samples::supplied, Samples::dissipated] {
        let miss = distance(column(found), column(exact));
        assert!(miss <= verdict.error() * truth.ledger().reference(), "{miss}");
    }
    let late = reduction.trajectory().unwrap().state_at(found.times()[60]).unwrap();
    assert!(distance(&late, found.state(60).unwrap()) < 1e-10 * largest(late.clone()));
}

/// Random values at times from 0 to 1, each moved by up to `jitter` of the spacing.
fn noise(seed: u64, rows: usize, jitter: f64, interpolation: Interpolation) -> Signal {
    let mut random = fastrand::Rng::with_seed(seed);
    let times = (0..rows).map(|row| (row as f64 + jitter * random.f64()) / rows as f64).collect();
    let values = (0..rows).map(|_| random.f64() - 0.5).collect();
    Signal::table(times, values, interpolation).unwrap()
}

fn driven(system: System, signals: impl IntoIterator<Item = Signal>, t_end: f64) -> Problem {
    let zero = Input::zero(system.ports());
    let input =
        signals.into_iter().enumerate().fold(zero, |sum, (port, it)| sum.with(port, it).unwrap());
    Problem::new(system, input, t_end).unwrap()
}

fn units(rows: &[usize], states: usize) -> Matrix {
    Matrix::from_triplets(rows.len(), states, rows.iter().enumerate().map(|(i, &j)| (i, j, 1.0)))
        .unwrap()
}

/// The five-point Laplacian of a square with fixed edges, times `scale`.
fn laplacian(side: usize, scale: f64) -> Matrix {
    let neighbours = |i: usize| [(i % side + 1 < side, i + 1), (i + side < side * side, i + side)];
    let links =
        (0..side * side).flat_map(|i| neighbours(i).map(|(exists, j)| exists.then_some((i, j))));
    let links = links.flatten().flat_map(|(i, j)| [(i, j, -scale), (j, i, -scale)]);
    let diagonal = (0..side * side).map(|i| (i, i, 4.0 * scale));
    Matrix::from_triplets(side * side, side * side, links.chain(diagonal)).unwrap()
}

/// Heat in a square, where every third node has no capacity if `singular`.
fn plate(side: usize, singular: bool, ports: &[usize], outputs: &[usize]) -> System {
    let n = side * side;
    let capacity = |i: usize| if singular && i % 3 == 1 { 0.0 } else { 1.0 + (i % 5) as f64 };
    System::port_hamiltonian()
        .e(Matrix::from_diagonal(&(0..n).map(capacity).collect::<Vec<_>>()))
        .r(laplacian(side, n as f64))
        .b(units(ports, n).transpose())
        .c(units(outputs, n))
        .build()
        .unwrap()
}

/// A square membrane with Rayleigh damping. Its symmetry repeats most of its modes.
fn membrane(side: usize, ports: &[usize], outputs: &[usize]) -> System {
    let (n, scale) = (side * side, 30.0 * (side * side) as f64);
    let damping = laplacian(side, 2e-3 * scale)
        .entries()
        .chain((0..n).map(|i| (i, i, 0.5)))
        .collect::<Vec<_>>();
    System::second_order(Matrix::identity(n), laplacian(side, scale))
        .d(Matrix::from_triplets(n, n, damping).unwrap())
        .b(units(ports, n).transpose())
        .c(units(outputs, n))
        .build()
        .unwrap()
}
