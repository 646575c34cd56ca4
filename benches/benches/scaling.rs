//! What adaptivity costs, what a second thread gains, and how time grows with the problem.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use benches::ratios::{Ratios, timed};
use ph_adapt::galerkin_hp::{Discretization, Recording, Scheme};
use ph_adapt::{
    Goal, Input, Matrix, Method, Options, Problem, Pulse, Reduce, Signal, Solution, System, models,
    solve,
};
use rayon::{ThreadPool, ThreadPoolBuilder};

/// The chain and the mesh of `cargo xtask peers`, at any size.
fn chain(states: usize, damping: f64, periods: f64) -> Problem {
    let system = models::MassSpringChain::default().size(states / 2).damping(damping).build();
    let input = Input::zero(2).with(0, Signal::sine(1.0, 1.0 / TAU, 0.0).unwrap());
    Problem::new(system.unwrap(), input.unwrap(), periods * TAU).unwrap()
}

fn mesh(size: usize) -> Problem {
    let input = Input::zero(1).with(0, Signal::pulse(Pulse::new(100.0, 200.0, 1.0)).unwrap());
    Problem::new(models::rc_mesh(size).unwrap(), input.unwrap(), 1000.0).unwrap()
}

/// The same pattern without an energy: one link in a hundred is three times as strong one way, and
/// a tenth as strong the other, like an amplifier.
fn active(passive: &Problem) -> Problem {
    let (system, n) = (passive.system(), passive.system().states());
    let gain = |i: usize, j: usize| match i.min(j) % 100 == 7 && i.abs_diff(j) == 1 {
        true if i > j => 3.0,
        true => 0.1,
        false => 1.0,
    };
    let entries = system.a().entries().map(|(i, j, value)| (i, j, gain(i, j) * value));
    let builder = System::state_space(Matrix::from_triplets(n, n, entries).unwrap());
    let builder = builder.e(system.e().clone()).b(system.forcing().clone()).c(system.c().clone());
    let system = builder.any_dynamics().build().unwrap();
    assert!(!system.has_energy());
    passive.with_system(system, passive.input().clone()).unwrap()
}

fn pool(threads: usize) -> ThreadPool {
    ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}

fn adapt(problem: &Problem) -> Solution {
    let mut options = Options::default();
    (options.goal, options.reduce) = (Goal::Output, Reduce::Never);
    let solution = solve(problem, &options).unwrap();
    assert!(solution.converged(), "{}", solution.stop_reason());
    solution
}

/// The time of a whole adaptive run.
fn adaptive(ratios: &mut Ratios, name: &str, problem: &Problem, threads: usize) -> Option<f64> {
    let pool = pool(threads);
    let work = || pool.install(|| timed(|| adapt(problem)));
    ratios.time_part(name, &format!("adaptive-on-{threads}"), work)
}

/// The time of one solve on the adaptive run's last grid, with its method and its samples.
fn plain(ratios: &mut Ratios, name: &str, problem: &Problem) -> Option<f64> {
    // Found on first use, so that a benchmark that is filtered out costs nothing.
    let (pool, solution) = (pool(2), OnceLock::new());
    let work = || {
        let solution = solution.get_or_init(|| adapt(problem));
        let scheme = match solution.method() {
            Method::Dg(degree) => Scheme::dg(degree.into()),
            Method::Cg(degree) => Scheme::cg(degree.into()),
            other => unreachable!("a solution's method is never {other}"),
        };
        timed(|| {
            let recording = Recording::at(solution.samples().times()).unwrap().with_ranges(true);
            let mut discretization = Discretization::new(problem).unwrap();
            discretization.simulate(scheme.unwrap(), solution.grid(), &recording).unwrap()
        })
    };
    ratios.time_part(name, "plain-on-2", || pool.install(work))
}

fn main() {
    let mut ratios = Ratios::with_samples(10);
    let (faster, no_slower) = (Some("at least 1.5"), Some("about 1"));
    let problems = [
        ("toy", models::toy(), None),
        ("circuit", models::circuit(), no_slower),
        ("chain-1000-damped", chain(1000, 1.0, 40.0), None),
        ("chain-1000-light", chain(1000, 0.01, 40.0), None),
        ("chain-10000-light", chain(10_000, 0.01, 40.0), faster),
        ("chain-100000-damped", chain(100_000, 1.0, 40.0), None),
        ("chain-100000-light", chain(100_000, 0.01, 40.0), faster),
        ("rc-mesh-100", mesh(100), faster),
        ("rc-mesh-317", mesh(317), faster),
    ];
    let [_, _, _, small, medium, _, large, _, _] = problems.map(|(name, problem, threads)| {
        let (two, plain) =
            (adaptive(&mut ratios, name, &problem, 2), plain(&mut ratios, name, &problem));
        ratios.note(&format!("{name}: adaptive run / plain solve"), two, plain, "at most 3");
        if let Some(target) = threads {
            let one = adaptive(&mut ratios, name, &problem, 1);
            ratios.note(&format!("{name}: one thread / two"), one, two, target);
        }
        two
    });
    let long = adaptive(&mut ratios, "chain-10000-light-long", &chain(10_000, 0.01, 400.0), 2);
    ratios.note("light chain: 10,000 states / 1000", medium, small, "at most 12");
    ratios.note("light chain: 100,000 states / 10,000", large, medium, "at most 12");
    ratios.note("light chain, 10,000 states: 400 periods / 40", long, medium, "at most 12");
    for (name, passive) in [("chain", chain(10_000, 1.0, 40.0)), ("mesh", mesh(100))] {
        let (pool, mut options) = (pool(2), Options::default());
        let mut time = |label: &str, problem: &Problem, reduce: Reduce| {
            options.reduce = reduce;
            let run = || assert!(solve(problem, &options).unwrap().converged());
            ratios.time_part(&format!("active-{name}"), label, || pool.install(|| timed(run)))
        };
        let without = time("active", &active(&passive), Reduce::Auto);
        let stepped = time("passive-stepped", &passive, Reduce::Never);
        let projected = time("passive", &passive, Reduce::Auto);
        ratios.note(
            &format!("{name}: active / passive, in full steps"),
            without,
            stepped,
            "at most 3",
        );
        ratios.note(&format!("{name}: active / passive"), without, projected, "at most 3");
    }
    ratios.finish();
}
