/// Why a grid cannot be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GridError {
    /// The horizon is not a usable length of time.
    #[error("t_end must be positive, between 1e-200 and 1e200, but is {0:e}")]
    Horizon(f64),
    /// No cells, or more than [`MAX_CELLS`](crate::MAX_CELLS), were asked for.
    #[error("a grid has from 1 to {limit} cells, but {0} were asked for", limit = crate::MAX_CELLS)]
    CellCount(usize),
    /// A breakpoint is NaN or infinite.
    #[error("a breakpoint is {0}")]
    Breakpoint(f64),
    /// The node with this index is not after the one before it, or the first node is not 0.
    #[error("the nodes must start at 0 and increase, but node {0} does not")]
    NodeOrder(usize),
    /// A deserialized grid does not cover its horizon.
    #[error("the stored cells do not cover the horizon")]
    Corrupt,
}
