//! Runs diffsol's solvers for `cargo xtask peers`, whose driver.rs describes the requests.

mod equations;
mod problem;

use std::ops::Range;
use std::time::Instant;

use diffsol::matrix::MatrixRef;
use diffsol::{
    DefaultDenseMatrix, FaerSparseLU, FaerSparseMat, LinearSolver, Matrix, NalgebraLU, NalgebraMat,
    OdeBuilder, OdeSolverMethod, OdeSolverProblem, OdeSolverState, OdeSolverStopReason, Vector,
    VectorRef,
};
use equations::{Stretch, divide};
use faer::sparse::linalg::solvers::Llt;
use faer::sparse::{SparseColMat, Triplet};
use problem::{Mass, Problem, Rows};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn matrix<M: Matrix<T = f64>>(rows: &Rows, n: usize) -> Result<M> {
    let (indices, values) = rows.entries().map(|(i, j, value)| ((i, j), value)).unzip();
    Ok(M::try_from_triplets(n, n, indices, values, M::C::default())?)
}

fn cholesky(rows: &Rows, n: usize) -> Result<Llt<usize, f64>> {
    let entries: Vec<_> = rows.entries().map(|(i, j, value)| Triplet::new(i, j, value)).collect();
    Ok(SparseColMat::try_new_from_triplets(n, n, &entries)?.sp_cholesky(faer::Side::Lower)?)
}

/// The state at the start of a stretch. diffsol's own search for one needs index 1, and is not
/// needed: a model with singular E starts in a steady state.
fn first_state<M: Matrix<T = f64>, S: OdeSolverState<M::V>>(
    ode: &OdeSolverProblem<Stretch<'_, M>>,
    mass_factor: Option<&Llt<usize, f64>>,
    order: usize,
) -> Result<S> {
    let mut state = S::new_without_initialise(ode)?;
    state.set_step_size(ode.h0, &ode.atol, ode.rtol, &ode.eqn, order);
    if let Some(factor) = mass_factor {
        state.as_mut().dy.for_each_batch_host([], |dy, [], _| divide(factor, dy));
    }
    Ok(state)
}

/// Steps through `segments`, appends the outputs at their samples, and gives the last state.
fn march<'a, M: Matrix<T = f64>>(
    mut solver: impl OdeSolverMethod<'a, Stretch<'a, M>>,
    segments: Range<usize>,
    y: &mut Vec<f64>,
) -> Result<M::V> {
    let Stretch { problem, start, .. } = solver.problem().eqn;
    let begin = problem.edges[segments.start];
    let mut times = problem.times.iter().copied().filter(|&t| begin < t).peekable();
    let mut x = start.clone();
    for segment in segments {
        let end = problem.edges[segment + 1];
        problem.enter(segment);
        solver.set_stop_time(end)?;
        let mut finished = false;
        while !finished {
            finished = solver.step()? == OdeSolverStopReason::TstopReached;
            let now = solver.state().t;
            while let Some(t) = times.next_if(|&t| t <= if finished { end } else { now }) {
                solver.interpolate_inplace(t.min(now), &mut x)?;
                x.for_each_batch_host([], |x, [], _| problem.record(t, x, y));
            }
        }
    }
    Ok(solver.state().y.clone())
}

/// The outputs at the samples.
fn solve<M, L>(problem: &Problem, method: &str, tolerance: f64, sizes: usize) -> Result<Vec<f64>>
where
    M: Matrix<T = f64, V: DefaultDenseMatrix<T = f64, C = M::C>>,
    L: LinearSolver<M>,
    for<'a> &'a M::V: VectorRef<M::V>,
    for<'a> &'a M: MatrixRef<M>,
{
    let (n, implicit) = (problem.x0.len(), method != "tsit45");
    let has_mass = problem.mass != Mass::Identity;
    let jacobian = implicit.then(|| matrix::<M>(&problem.a, n)).transpose()?;
    let mass = (implicit && has_mass).then(|| matrix::<M>(&problem.e, n)).transpose()?;
    let factor = (problem.mass == Mass::Regular).then(|| cholesky(&problem.e, n)).transpose()?;
    let (outside, inside) =
        if implicit { (factor.as_ref(), None) } else { (None, factor.as_ref()) };
    let mut x = M::V::from_slice(&problem.x0, M::C::default());
    let mut y = Vec::new();
    problem.enter(0);
    problem.record(0.0, &problem.x0, &mut y);
    let mut first = 0;
    while first + 1 < problem.edges.len() {
        let segments = problem.stretch(first);
        problem.enter(first);
        let (jacobian, mass) = (jacobian.as_ref(), mass.as_ref());
        let stretch = Stretch { problem, start: &x, jacobian, mass, mass_factor: inside };
        let absolute = problem.sizes[sizes * n..][..n].iter().map(|size| tolerance * size);
        let builder = OdeBuilder::<M>::new().t0(problem.edges[first]).rtol(tolerance);
        let mut ode = builder.atol(absolute).build_from_eqn(stretch)?;
        let options = &mut ode.ode_options;
        options.max_number_timesteps = usize::MAX;
        options.max_nonlinear_solver_failures = 50;
        options.min_timestep = f64::EPSILON * problem.edges[1].min(1.0);
        // The Jacobian is constant: only a change of step calls for new factors.
        options.update_jacobian_after_steps = usize::MAX;
        options.update_rhs_jacobian_after_steps = usize::MAX;
        first = segments.end;
        x = match method {
            "bdf" => march(ode.bdf_solver::<L>(first_state(&ode, outside, 1)?)?, segments, &mut y),
            "esdirk34" => {
                march(ode.esdirk34_solver::<L>(first_state(&ode, outside, 3)?)?, segments, &mut y)
            }
            _ => march(ode.tsit45_solver(first_state(&ode, outside, 4)?)?, segments, &mut y),
        }?;
    }
    Ok(y)
}

/// Subnormals ahead of a travelling wave would slow every operation.
fn flush_subnormals() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: this is the default control word with flush-to-zero and denormals-are-zero set.
    // Nothing in this program depends on gradual underflow.
    unsafe {
        std::arch::asm!("ldmxcsr [{}]", in(reg) &0x9fc0_u32, options(nostack, readonly));
    }
}

fn main() -> Result<()> {
    let path = std::env::args_os().nth(1).ok_or("usage: diffsol-driver PROBLEM")?;
    let problem = Problem::read(&std::fs::read(path)?);
    faer::set_global_parallelism(faer::Par::Seq);
    flush_subnormals();
    println!("ready");
    for request in std::io::stdin().lines() {
        let request = request?;
        let [method, linear, tolerance, sizes, _] = request.split(' ').collect::<Vec<_>>()[..]
        else {
            return Err(format!("not a request: {request}").into());
        };
        let solve = match linear {
            "nalgebra" => solve::<NalgebraMat<f64>, NalgebraLU<f64>>,
            _ => solve::<FaerSparseMat<f64>, FaerSparseLU<f64>>,
        };
        println!("started");
        let clock = Instant::now();
        let result = solve(&problem, method, tolerance.parse()?, sizes.parse()?);
        let seconds = clock.elapsed().as_secs_f64();
        match result {
            Ok(y) => {
                let values: Vec<_> = y.iter().map(|value| format!("{value:e}")).collect();
                println!("done {seconds} {}", values.join(" "));
            }
            Err(error) => println!("failed {}", error.to_string().replace('\n', " ")),
        }
    }
    Ok(())
}
