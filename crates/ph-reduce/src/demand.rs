//! What is asked of a reduction.

use dae_split::Split;
use serde::{Deserialize, Serialize};

use crate::error::{ReduceError, Result};

/// What must be accurate.
///
/// The state is relative to its largest energy norm, and an output to its peak, which counts as at
/// least 1e-3 of the largest output's. Energies are relative to the most that was ever there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Aim {
    /// The state and every output, at all times.
    Trajectory,
    /// The state at all times.
    State,
    /// Every output at all times. Without outputs, the state.
    Outputs,
    /// The last value of this output, counted from 0.
    Final(usize),
    /// The mean of this output over the horizon.
    Mean(usize),
    /// The stored energy at the end.
    FinalEnergy,
    /// The supplied energy.
    Supplied,
    /// The dissipated energy.
    Dissipated,
}

impl Aim {
    pub(crate) fn is_energy(self) -> bool {
        matches!(self, Self::FinalEnergy | Self::Supplied | Self::Dissipated)
    }

    pub(crate) fn is_number(self) -> bool {
        self.is_energy() || matches!(self, Self::Final(_) | Self::Mean(_))
    }
}

/// An aim, its tolerance, and what may be done and spent to meet it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Demand {
    /// What must be accurate.
    pub aim: Aim,
    /// The relative error allowed.
    pub tolerance: f64,
    /// Whether states may be left out, as by default. If not, the space holds all that the input
    /// and the initial state can reach.
    pub projects: bool,
    /// Whether to give up once full steps are expected to be quicker. By default it does not.
    pub must_pay: bool,
    /// Whether the modes should be few, as by default. The [reduced system](crate::Reduction::problem)
    /// needs that, and many states take less time. If not, a structure may get a thousand modes where
    /// those are found sooner.
    pub wants_few_modes: bool,
    /// The most cells that the input may be divided into; ten million by default.
    pub max_cells: usize,
    /// The bytes that the factors, the space and the cells may take; 2 GiB by default.
    pub max_memory: usize,
}

impl Demand {
    /// The defaults, for this aim and tolerance.
    pub fn new(aim: Aim, tolerance: f64) -> Self {
        let (max_cells, max_memory) = (10_000_000, 2 << 30);
        Self {
            aim,
            tolerance,
            projects: true,
            must_pay: false,
            wants_few_modes: true,
            max_cells,
            max_memory,
        }
    }

    pub(crate) fn check(&self, split: &Split) -> Result<()> {
        match self.aim {
            Aim::Final(output) | Aim::Mean(output) if output >= split.outputs() => {
                Err(ReduceError::Demand("an output that the system has"))
            }
            _ if self.tolerance > 0.0 && self.tolerance.is_finite() => Ok(()),
            _ => Err(ReduceError::Demand("a finite tolerance above 0")),
        }
    }
}
