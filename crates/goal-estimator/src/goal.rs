use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::{EstimateError, Functional};

/// What must be accurate. Each error is relative, to the scale named here.
///
/// An output's *peak* is its largest magnitude, but at least 1e-3 of the largest output's. `E_ref`
/// is the initial energy plus all that flowed in.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Goal {
    /// [`State`](Self::State), [`Output`](Self::Output) and [`Energy`](Self::Energy) together.
    #[default]
    Trajectory,
    /// Each output at all times, relative to its peak. Without outputs, the state.
    Output,
    /// The state at all times in the energy norm, relative to the largest norm.
    State,
    /// The summed defects of the energy balance, relative to `E_ref`.
    Energy,
    /// [`Energy`](Self::Energy), and `I_loc + ρ ∫‖x‖² dt` relative to its value.
    Weighted {
        /// The weight of the state's norm, above 0.
        rho: f64,
    },
    /// An output at the end, relative to its peak.
    Final {
        /// The output, counted from 0.
        output: usize,
    },
    /// An output's mean over the horizon, relative to its peak.
    Mean {
        /// The output, counted from 0.
        output: usize,
    },
    /// The stored energy at the end, relative to `E_ref`.
    FinalEnergy,
    /// The dissipated energy, relative to `E_ref`.
    Dissipated,
    /// The supplied energy, relative to `E_ref`.
    Supplied,
    /// A number of the caller's, relative to its [`scale`](Functional::scale).
    Custom(Arc<dyn Functional>),
}

impl Goal {
    /// Whether the goal is one number, which a run reports with its signed error.
    pub fn is_number(&self) -> bool {
        !self.is_pointwise() && !matches!(self, Self::Energy)
    }

    /// Whether the goal bounds an error at all times.
    pub fn is_pointwise(&self) -> bool {
        matches!(self, Self::Trajectory | Self::Output | Self::State)
    }

    /// Whether the goal is defined by the system's energy.
    pub(crate) fn needs_energy(&self) -> bool {
        use Goal::{Dissipated, Energy, FinalEnergy, Supplied, Weighted};
        matches!(self, Energy | Weighted { .. } | FinalEnergy | Dissipated | Supplied)
    }

    pub(crate) fn check(&self, system: &ph_model::System) -> Result<(), EstimateError> {
        if let Some(cause) = system.no_energy_because().filter(|_| self.needs_energy()) {
            return Err(EstimateError::NoEnergy { goal: self.to_string(), cause: cause.into() });
        }
        let outputs = system.outputs();
        match *self {
            Self::Final { output } | Self::Mean { output } if output >= outputs => {
                Err(EstimateError::NoSuchOutput { output, outputs })
            }
            Self::Weighted { rho } if !(rho > 0.0 && rho.is_finite()) => {
                Err(EstimateError::Weight(rho))
            }
            _ => Ok(()),
        }
    }
}

impl fmt::Display for Goal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Trajectory => "trajectory",
            Self::Output => "output",
            Self::State => "state",
            Self::Energy => "energy",
            Self::Weighted { .. } => "weighted",
            Self::Final { output } => return write!(f, "final:y{}", output + 1),
            Self::Mean { output } => return write!(f, "mean:y{}", output + 1),
            Self::FinalEnergy => "final-energy",
            Self::Dissipated => "dissipated",
            Self::Supplied => "supplied",
            Self::Custom(functional) => functional.name(),
        })
    }
}

impl fmt::Debug for Goal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Weighted { rho } => write!(f, "{self} (rho = {rho:?})"),
            _ => write!(f, "{self}"),
        }
    }
}

/// Custom goals are equal if they are the same object.
impl PartialEq for Goal {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Custom(one), Self::Custom(other)) => Arc::ptr_eq(one, other),
            (Self::Custom(_), _) | (_, Self::Custom(_)) => false,
            _ => format!("{self:?}") == format!("{other:?}"),
        }
    }
}

/// Reads what `Display` writes, in any letter case. `weighted` comes with a `rho` of 0, to be set.
impl FromStr for Goal {
    type Err = EstimateError;

    fn from_str(text: &str) -> Result<Self, EstimateError> {
        let name = text.trim().to_ascii_lowercase().replace('_', "-");
        let output = name.split_once(":y").and_then(|(_, number)| number.parse::<usize>().ok());
        let output = output.and_then(|number| number.checked_sub(1)).unwrap_or(0);
        let known = [
            Self::Trajectory,
            Self::Output,
            Self::State,
            Self::Energy,
            Self::Weighted { rho: 0.0 },
            Self::Final { output },
            Self::Mean { output },
            Self::FinalEnergy,
            Self::Dissipated,
            Self::Supplied,
        ];
        let found = known.into_iter().find(|goal| goal.to_string() == name);
        found.ok_or_else(|| EstimateError::UnknownGoal(text.to_owned()))
    }
}

/// What cells are marked by when the goal is the energy balance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Indicator {
    /// The square of the cell's own defect. It needs no adjoint.
    #[default]
    Defect,
    /// The residual weighted with the adjoint of `I_loc`, as in the paper.
    Dwr,
}

impl fmt::Display for Indicator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Dwr { "dwr" } else { "defect" })
    }
}

impl FromStr for Indicator {
    type Err = EstimateError;

    fn from_str(text: &str) -> Result<Self, EstimateError> {
        let named = |indicator: &Self| text.trim().eq_ignore_ascii_case(&indicator.to_string());
        let found = [Self::Defect, Self::Dwr].into_iter().find(named);
        found.ok_or_else(|| EstimateError::UnknownIndicator(text.to_owned()))
    }
}
