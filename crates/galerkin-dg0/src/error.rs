//! Why a solve failed.

use std::ops::ControlFlow;

use pencil_solver::PencilError;
use ph_model::ModelError;

/// Why a state or adjoint system was not solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum Dg0Error {
    /// The input could not be evaluated.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// A diagonal block could not be factored.
    #[error(transparent)]
    Pencil(#[from] PencilError),
    /// The grid and the problem end at different times.
    #[error("the grid ends at t = {grid:?}, but must end at t = {problem:?} like the problem")]
    Horizon { grid: f64, problem: f64 },
    /// A pencil or vector does not belong to this problem and grid.
    #[error("{what} has size {found}, but must have size {expected}")]
    Size { what: &'static str, found: usize, expected: usize },
    /// Block Jacobi was asked for no sweeps.
    #[error("block Jacobi needs at least one sweep")]
    NoSweeps,
    /// The state or its energy left the range of floating point.
    #[error("the solution overflows at t = {time:?}; rescale the model or its input")]
    Overflow { time: f64 },
    /// A vector for each cell does not fit in memory.
    #[error("there is not enough memory for {cells} cells of {size} numbers each")]
    OutOfMemory { cells: usize, size: usize },
    /// The caller's callback broke off the solve.
    #[error("the solve was cancelled")]
    Cancelled,
    /// Grids start at 0, and the problem does not.
    #[error("the problem must start at t = 0; pass it through `with_clock_at_zero`")]
    LateStart,
}

pub(crate) type Result<T> = std::result::Result<T, Dg0Error>;

pub(crate) fn go_on(flow: ControlFlow<()>) -> Result<()> {
    flow.continue_value().ok_or(Dg0Error::Cancelled)
}

/// An empty vector with room for `size` numbers on each of `cells` cells.
pub(crate) fn reserve(cells: usize, size: usize) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    match values.try_reserve_exact(cells.saturating_mul(size)) {
        Ok(()) => Ok(values),
        Err(_) => Err(Dg0Error::OutOfMemory { cells, size }),
    }
}
