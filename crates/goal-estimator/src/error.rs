use galerkin_dg0::Dg0Error;
use galerkin_hp::GalerkinError;
use pencil_solver::PencilError;

use crate::dg0::BalanceError;

/// Why an error could not be estimated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum EstimateError {
    /// The problem could not be solved.
    #[error(transparent)]
    Galerkin(GalerkinError),
    /// The dG(0) energy balance could not be evaluated.
    #[error(transparent)]
    Balance(BalanceError),
    /// This text is not the name of a goal.
    #[error(
        "`{0}` is not a goal; use trajectory, output, state, energy, weighted, final:y1, mean:y1, \
         final-energy, dissipated or supplied"
    )]
    UnknownGoal(String),
    /// This text is not the name of an indicator.
    #[error("`{0}` is not an indicator; use defect or dwr")]
    UnknownIndicator(String),
    /// The goal names an output that the system does not have.
    #[error("the goal asks for output y{}, but the system has {outputs}", output + 1)]
    #[non_exhaustive]
    NoSuchOutput {
        /// The output, counted from 0.
        output: usize,
        /// The number of outputs.
        outputs: usize,
    },
    /// The goal is about energy, and the system has none.
    #[error(
        "the goal `{goal}` needs an energy, and the system has none: {cause}. Use trajectory, \
         output, state, final or mean"
    )]
    #[non_exhaustive]
    NoEnergy {
        /// The goal's name.
        goal: String,
        /// Why the system has none.
        cause: String,
    },
    /// The weighted goal's `rho` is out of range.
    #[error("the weighted goal needs a finite rho above 0, but it is {0:?}")]
    Weight(f64),
    /// The tolerance is out of range.
    #[error("the tolerance must be a finite number above 0, but it is {0:?}")]
    Tolerance(f64),
    /// There is no witness to check this one with.
    #[error("errors are estimated for degrees up to 7, but the scheme has degree {0}")]
    Degree(usize),
    /// The goal's value or its derivative is NaN or infinite.
    #[error("the goal `{0}` or its derivative is not finite")]
    NotFinite(String),
    /// Even the fewest checkpoints do not fit.
    #[error("the adjoint needs {} MiB, more than the memory limit leaves it", needed.div_ceil(1 << 20))]
    #[non_exhaustive]
    Memory {
        /// The bytes that would do.
        needed: usize,
    },
    /// The caller's callback asked to stop.
    #[error("the solve was cancelled")]
    Cancelled,
}

impl EstimateError {
    /// Whether a step's matrix was singular. Once a coarser grid has been solved, that means a
    /// step so short that rounding drowns the algebraic equations.
    pub fn is_singular_step(&self) -> bool {
        matches!(
            self,
            Self::Galerkin(GalerkinError::Pencil(PencilError::Singular { .. }))
                | Self::Balance(BalanceError::Scheme(Dg0Error::Pencil(
                    PencilError::Singular { .. }
                )))
        )
    }
}

impl From<GalerkinError> for EstimateError {
    fn from(error: GalerkinError) -> Self {
        if matches!(error, GalerkinError::Cancelled) {
            Self::Cancelled
        } else {
            Self::Galerkin(error)
        }
    }
}

impl From<BalanceError> for EstimateError {
    fn from(error: BalanceError) -> Self {
        let cancelled = matches!(error, BalanceError::Scheme(Dg0Error::Cancelled));
        if cancelled { Self::Cancelled } else { Self::Balance(error) }
    }
}
