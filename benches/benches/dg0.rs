//! The speed of dG(0): a cycle against a plain version, block Jacobi, and growth with the cells.

use std::ops::ControlFlow;

use benches::plain;
use benches::ratios::{Ratios, timed};
use galerkin_dg0::{Adjoint, Pencil, Scheme};
use goal_estimator::dg0::{Balance, EnergyGoal, Estimate, Indicator, estimate};
use ph_model::{Input, InputRule, Problem, Signal, models};
use rayon::{ThreadPool, ThreadPoolBuilder};
use time_grid::Grid;

fn threads(count: usize) -> ThreadPool {
    ThreadPoolBuilder::new().num_threads(count).build().unwrap()
}

/// A chain of 1000 states, all in motion, so that no solve can skip zeros.
fn chain() -> Problem {
    let system = models::MassSpringChain::default().size(500).build().unwrap();
    let force = Input::zero(2).with(0, Signal::sine(1.0, 0.1, 0.0).unwrap()).unwrap();
    let start = (0..1000).map(|k| f64::from(k * k).sin()).collect();
    Problem::new(system, force, 20.0).unwrap().with_initial_state(start).unwrap()
}

/// A grid like an adapted one: four step sizes, in runs of 10 to 80 cells.
fn graded(problem: &Problem, cells: usize) -> Grid {
    let coarse = Grid::uniform(problem.t_end(), cells * 4 / 15).unwrap();
    coarse.bisect(&(0..coarse.len()).map(|i| (i / 10 % 4) as u8).collect::<Vec<_>>())
}

/// State, adjoint and indicators from nothing: the analysis and factorizations are included.
fn cycle(problem: &Problem, grid: &Grid) -> Estimate {
    let scheme = Scheme::new(problem, grid).unwrap().with_input_rule(InputRule::RightEndpoint);
    let mut pencil = Pencil::of_system(problem.system()).unwrap();
    let dwr = Indicator::Dwr { goal: EnergyGoal::Local, adjoint: Adjoint::Exact };
    estimate(scheme, &mut pencil, dwr, |_| ControlFlow::Continue(())).unwrap()
}

fn cycles(ratios: &mut Ratios) {
    let one = threads(1);
    for (problem, cells, target) in [
        (models::toy(), 6000, "at least 10"),
        (models::circuit(), 6000, "at least 10"),
        (chain(), 600, "at least 4"),
    ] {
        let n = problem.system().states();
        let (grid, longer) = (graded(&problem, cells), graded(&problem, 10 * cells));
        let (ours, theirs) = (cycle(&problem, &grid), plain::cycle(&problem, &grid));
        let gap: f64 = ours.indicators().iter().zip(&theirs).map(|(a, b)| (a - b).abs()).sum();
        assert!(gap < 1e-5 * theirs.iter().sum::<f64>(), "the two versions must agree");

        let group = format!("cycle-{n}");
        let slow = ratios.time(&group, "plain", || plain::cycle(&problem, &grid));
        let [fast, long] =
            [("cached", &grid), ("ten-times-the-cells", &longer)].map(|(name, grid)| {
                ratios.time_part(&group, name, || one.install(|| timed(|| cycle(&problem, grid))))
            });
        ratios.note(&format!("n = {n}: plain cycle / ours, on one thread"), slow, fast, target);
        ratios.note(&format!("n = {n}: {} cells / {cells}", 10 * cells), long, fast, "at most 12");
    }
}

fn adjoints(ratios: &mut Ratios) {
    let problem = chain();
    let grid = graded(&problem, 1500);
    let scheme = Scheme::new(&problem, &grid).unwrap();
    let mut pencil = Pencil::of_system(problem.system()).unwrap();
    let trajectory = scheme.solve(&mut pencil).unwrap();
    let derivative = Balance::new(&trajectory).derivative(EnergyGoal::Local).unwrap();
    let mut blocks = derivative.clone();
    let sweep = Adjoint::BlockJacobi { sweeps: 1 };
    let runs = [("exact", Adjoint::Exact, 1), ("sweep-on-1", sweep, 1), ("sweep-on-2", sweep, 2)];
    let [exact, one, two] = runs.map(|(name, method, count)| {
        let pool = threads(count);
        ratios.time_part("adjoint-1000", name, || {
            blocks.copy_from_slice(&derivative);
            let go_on = |_| ControlFlow::Continue(());
            let solve = || scheme.solve_adjoint_in_place(&mut pencil, method, &mut blocks, go_on);
            timed(|| pool.install(solve).unwrap())
        })
    });
    ratios.note("n = 1000: block-Jacobi sweep on one thread / on two", one, two, "at least 1.6");
    ratios.note("n = 1000: exact adjoint / sweep on two threads", exact, two, "at least 2.5");
}

fn main() {
    let mut ratios = Ratios::from_args();
    cycles(&mut ratios);
    adjoints(&mut ratios);
    ratios.finish();
}
