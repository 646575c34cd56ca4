use galerkin_hp::GalerkinError;
use pencil_solver::PencilError;
use ph_model::ModelError;
use time_grid::GridError;

pub(crate) type Result<T> = std::result::Result<T, ReduceError>;

/// Why exact steps cannot meet a demand.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReduceError {
    /// The input could not be evaluated.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// The horizon cannot be divided into cells.
    #[error(transparent)]
    Grid(#[from] GridError),
    /// A shifted matrix could not be factored.
    #[error(transparent)]
    Pencil(#[from] PencilError),
    /// A time does not fit the horizon.
    #[error(transparent)]
    Galerkin(#[from] GalerkinError),
    /// The demand is out of range, or names an output that the system lacks.
    #[error("the demand needs {0}")]
    Demand(&'static str),
    /// The energy norm, in which the error is bounded, does not see the whole state.
    #[error("some states store no energy")]
    StatesWithoutEnergy,
    /// The split of a singular `E` was a close call.
    #[error("a rank of the model is in doubt")]
    DoubtfulRank,
    /// The state follows the slope of an input that has none, or only a numerical one.
    #[error("a port of index 2 has a jump or a function on it")]
    UnknownSlope,
    /// No polynomials follow the input closely enough within the cells allowed.
    #[error("the input is too rough for the cells allowed")]
    RoughInput,
    /// The dynamic states, or the quantities that the tolerance is relative to, stay zero.
    #[error("the solution has no size that an error could be relative to")]
    NoScale,
    /// Full steps are expected to be quicker.
    #[error("a space that is large enough would cost more than full steps")]
    WouldNotPay,
    /// The space that is needed does not fit.
    #[error("a space that is large enough would take more memory than allowed")]
    Memory,
    /// The model is too stiff, or its modes too close to dependent, for the tolerance.
    #[error("rounding in the modes could exceed the tolerance")]
    Rounding,
    /// The reduced problem was asked for, and has no form as a system.
    #[error("the outputs follow the slope of an input, which a system of index 0 cannot")]
    SlopeInOutputs,
    /// The caller's callback asked to stop.
    #[error("the solve was cancelled")]
    Cancelled,
}
