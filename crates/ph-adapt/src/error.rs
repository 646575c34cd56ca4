use galerkin_hp::GalerkinError;
use goal_estimator::EstimateError;
use ph_model::ModelError;
use ph_reduce::ReduceError;
use refine::RefineError;
use time_grid::GridError;

/// Why there is no solution. A missed tolerance is not an error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model or its input is at fault.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// The first grid cannot be built.
    #[error(transparent)]
    Grid(#[from] GridError),
    /// The equations cannot be solved.
    #[error(transparent)]
    Galerkin(GalerkinError),
    /// The goal does not fit the problem, or its error cannot be estimated.
    #[error(transparent)]
    Estimate(EstimateError),
    /// The adaptive loop is set up wrongly.
    #[error(transparent)]
    Refine(RefineError),
    /// This is not the name of a method.
    #[error("`{0}` is not a method; use auto, exact, dg0 to dg7, cg1 to cg7, or midpoint")]
    UnknownMethod(String),
    /// An option is out of range.
    #[error("{name} must be {expected}, but it is {found}")]
    #[non_exhaustive]
    Option {
        /// The option's name.
        name: &'static str,
        /// What it may be.
        expected: &'static str,
        /// What it is.
        found: String,
    },
    /// What was asked for does not fit in the memory allowed.
    #[error("{what} would take {needed} bytes, but the memory limit (max-memory) is {limit} bytes")]
    #[non_exhaustive]
    Memory {
        /// What needs the memory.
        what: &'static str,
        /// The bytes it needs.
        needed: usize,
        /// The bytes allowed.
        limit: usize,
    },
    /// A solution that took exact steps cannot be found again, as when given another problem.
    #[error(transparent)]
    Reduce(ReduceError),
    /// States or dense output were asked of a run that kept the outputs only.
    #[error("this run had outputs-only, so it has no states; it can be resampled for its outputs")]
    OutputsOnly,
    /// The threads could not be started.
    #[error("the threads could not be started: {0}")]
    Threads(String),
    /// The caller's callback asked to stop.
    #[error("the solve was cancelled")]
    Cancelled,
}

impl From<GalerkinError> for Error {
    fn from(error: GalerkinError) -> Self {
        match error {
            GalerkinError::Cancelled => Self::Cancelled,
            GalerkinError::Model(error) => Self::Model(error),
            error => Self::Galerkin(error),
        }
    }
}

impl From<EstimateError> for Error {
    fn from(error: EstimateError) -> Self {
        match error {
            EstimateError::Cancelled => Self::Cancelled,
            EstimateError::Galerkin(error) => error.into(),
            error => Self::Estimate(error),
        }
    }
}

impl From<ReduceError> for Error {
    fn from(error: ReduceError) -> Self {
        match error {
            ReduceError::Cancelled => Self::Cancelled,
            ReduceError::Model(error) => Self::Model(error),
            ReduceError::Galerkin(error) => error.into(),
            error => Self::Reduce(error),
        }
    }
}

impl From<RefineError> for Error {
    fn from(error: RefineError) -> Self {
        match error {
            RefineError::Estimate(error) => error.into(),
            RefineError::Model(error) => Self::Model(error),
            error => Self::Refine(error),
        }
    }
}
