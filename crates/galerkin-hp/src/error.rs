use dae_split::SplitError;
use pencil_solver::PencilError;
use ph_model::ModelError;

/// Why a problem cannot be stepped through.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GalerkinError {
    /// The input could not be evaluated.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// A step's matrix could not be factored.
    #[error(transparent)]
    Pencil(#[from] PencilError),
    /// There is no scheme of this degree.
    #[error("there is no scheme of degree {0}: dG starts at 0, cG at 1, and both end at 9")]
    Degree(usize),
    /// cG was asked for on a system with algebraic equations.
    #[error(
        "cG cannot solve a system with singular E, because it does not damp errors in the \
         algebraic equations; use a dG method"
    )]
    ContinuousOnSingular,
    /// A sample time, or the grid, does not fit the problem's horizon.
    #[error("the time {time} does not fit the horizon, which runs from 0 to {t_end}")]
    #[non_exhaustive]
    OutsideHorizon {
        /// The time that was given.
        time: f64,
        /// The end of the horizon.
        t_end: f64,
    },
    /// A sample time does not fit a horizon that starts at another time than 0.
    #[error("the time {time} does not fit the horizon, which runs from {t_start} to {t_end}")]
    #[non_exhaustive]
    OutsideSpan {
        /// The time that was given.
        time: f64,
        /// The start of the horizon.
        t_start: f64,
        /// The end of the horizon.
        t_end: f64,
    },
    /// A sample time is negative or not finite.
    #[error("a sample time must be finite and not negative, but one is {0}")]
    SampleTime(f64),
    /// A vector does not have one entry per state.
    #[error("a vector has {found} entries, but the system has {states} states")]
    #[non_exhaustive]
    Length {
        /// The entries that were given.
        found: usize,
        /// The number of states.
        states: usize,
    },
    /// The solution left the range of floating-point numbers.
    #[error(
        "the solution or its energy overflows at t = {0:e}; rescale the model or its input, or shorten the horizon if it is unstable"
    )]
    Overflow(f64),
    /// The initial state and the input are so small that energies would underflow.
    #[error(
        "the initial state and the input never exceed {0:e}, so energies underflow; rescale them"
    )]
    Underflow(f64),
    /// The caller's callback asked to stop.
    #[error("the solve was cancelled")]
    Cancelled,
    /// The algebraic equations cannot be told from the others.
    #[error(transparent)]
    Split(SplitError),
}

impl From<SplitError> for GalerkinError {
    fn from(error: SplitError) -> Self {
        match error {
            SplitError::Model(error) => Self::Model(error),
            SplitError::Pencil(error) => Self::Pencil(error),
            error => Self::Split(error),
        }
    }
}

impl GalerkinError {
    /// The error for a `time` outside the horizon from `t_start` to `t_end`.
    pub fn outside(time: f64, t_start: f64, t_end: f64) -> Self {
        match t_start == 0.0 {
            true => Self::OutsideHorizon { time, t_end },
            false => Self::OutsideSpan { time, t_start, t_end },
        }
    }
}
