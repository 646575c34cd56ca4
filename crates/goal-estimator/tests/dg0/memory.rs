use allocation_counter::{AllocationInfo, measure};
use galerkin_dg0::Scheme;
use goal_estimator::dg0::Indicator;
use ph_model::{Input, Problem, Signal, models};
use time_grid::Grid;

use crate::{cycle, dwr, pencil_of};

fn driven_chain() -> Problem {
    let force = Input::zero(2).with(1, Signal::formula("sin(t)^2", vec![]).unwrap()).unwrap();
    Problem::new(models::MassSpringChain::default().build().unwrap(), force, 50.0).unwrap()
}

/// The allocations of a cycle whose factors are cached, on a grid whose step keeps changing.
fn allocations(problem: &Problem, cells: usize, indicator: Indicator) -> AllocationInfo {
    let grid = Grid::uniform(problem.t_end(), cells / 3 * 2).unwrap();
    let grid = grid.bisect(&[0, 1].repeat(cells / 3));
    let scheme = Scheme::new(problem, &grid).unwrap();
    let mut pencil = pencil_of(scheme);
    cycle(scheme, &mut pencil, indicator);
    // The counter sees only its own thread.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| measure(|| drop(cycle(scheme, &mut pencil, indicator))))
}

#[test]
fn nothing_is_allocated_for_each_cell() {
    for problem in [models::toy(), models::circuit(), driven_chain()] {
        for indicator in [Indicator::Defect, dwr(1.0, None), dwr(0.0, Some(1)), dwr(0.0, Some(3))] {
            let counts =
                [600, 6000].map(|cells| allocations(&problem, cells, indicator).count_total);
            // The longer run may use a second task, with its scratch space.
            assert!(counts[0] > 0 && counts[1] <= counts[0] + 16, "{counts:?} for {indicator:?}");
        }
    }
}

#[test]
fn peak_memory_is_within_three_trajectories() {
    let cells = 6000;
    for problem in [models::toy(), models::circuit(), driven_chain()] {
        let (n, ports) = (problem.system().states(), problem.system().ports());
        let trajectory = 8 * cells * (n + 2 * ports + 1);
        for sweeps in [None, Some(1), Some(3)] {
            let peak = allocations(&problem, cells, dwr(0.0, sweeps)).bytes_max as usize;
            assert!((trajectory..3 * trajectory).contains(&peak), "{peak} for {trajectory}");
        }
        // Two numbers a cell, and no states.
        assert!(allocations(&problem, cells, Indicator::Defect).bytes_max < 8 * 3 * cells as u64);
    }
}
