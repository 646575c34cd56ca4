//! Tests of the scheme against closed forms and its defining equations.

mod adjoint;
mod state;

use time_grid::Grid;

/// A grid whose equal steps are scattered, and whose roots have `roots` different lengths.
fn ragged_grid(t_end: f64, roots: usize, seed: u64) -> Grid {
    let mut rng = fastrand::Rng::with_seed(seed);
    let breakpoints: Vec<f64> = (1..roots).map(|_| t_end * rng.f64()).collect();
    let coarse = Grid::with_breakpoints(t_end, &breakpoints, 60).unwrap();
    coarse.bisect(&(0..coarse.len()).map(|_| rng.u8(..3)).collect::<Vec<_>>())
}
