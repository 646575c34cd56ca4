//! The cell-by-cell machinery. Shared with this workspace's estimators; not a stable interface.

mod backward;
mod forms;
mod legendre;
mod march;
mod moments;
mod polynomial;
mod pulse;
mod recorder;
mod series;
mod stepper;
mod tableau;

pub use backward::BackwardMarch;
pub use forms::{Gram, diagonal, gram, project};
pub(crate) use legendre::{LongSeries, legendre_lanes};
pub use legendre::{Quadrature, left_value};
pub use march::March;
pub use moments::Moments;
pub use polynomial::Polynomial;
pub use pulse::{Pulse, Watch};
pub use recorder::Recorder;
pub use series::Series;
pub(crate) use series::{CHECK_POINTS, check_point};
pub(crate) use tableau::shifts_of;

/// From this many states up, a cell holds enough work to share between threads.
pub const PARALLEL_STATES: usize = 1000;

/// Runs two jobs, side by side if a system of this size gains from it.
pub fn both<A: Send, B: Send>(
    states: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if states >= PARALLEL_STATES { rayon::join(first, second) } else { (first(), second()) }
}
