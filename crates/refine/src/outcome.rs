use std::fmt;

use goal_estimator::Estimate;
use serde::{Deserialize, Serialize};
use time_grid::Grid;

/// Why a run ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum StopReason {
    /// The error, bounded or estimated, is within the tolerance.
    ToleranceMet,
    /// A finer grid would have more cells than allowed.
    MaxCells,
    /// The last cycle allowed did not meet the tolerance.
    MaxCycles,
    /// A finer grid would need more memory than allowed.
    MaxMemory,
    /// The rounding that was measured exceeds the tolerance.
    Rounding,
    /// The allowed cells do not resolve the input, so no estimate can be trusted.
    UnresolvedInput,
    /// The exact solution has a Dirac impulse where the goal looks.
    Impulse {
        /// When the first one happens.
        time: f64,
    },
    /// Refinement no longer lowers the error, and rounding does not explain that.
    Stalled,
    /// A proof was asked for, and the error is only an estimate.
    Unproven,
}

impl StopReason {
    /// Whether the tolerance was met.
    pub fn is_converged(&self) -> bool {
        *self == Self::ToleranceMet
    }

    /// A short name for programs, such as `max-cells`. `Display` gives a sentence.
    pub fn name(&self) -> &'static str {
        match self {
            Self::ToleranceMet => "tolerance-met",
            Self::MaxCells => "max-cells",
            Self::MaxCycles => "max-cycles",
            Self::MaxMemory => "max-memory",
            Self::Rounding => "rounding",
            Self::UnresolvedInput => "unresolved-input",
            Self::Impulse { .. } => "impulse",
            Self::Stalled => "stalled",
            Self::Unproven => "unproven",
        }
    }
}

impl fmt::Display for StopReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ToleranceMet => "the estimated error is within the tolerance",
            Self::MaxCells => "the limit on cells (max-cells) does not allow a finer result",
            Self::MaxCycles => "the limit on cycles (max-cycles) was reached",
            Self::MaxMemory => "the limit on memory (max-memory) was reached",
            Self::Rounding => "rounding errors keep the error from falling further",
            Self::UnresolvedInput => "the input varies too fast for the limit on cells (max-cells)",
            Self::Stalled => "finer cells no longer lower the error",
            Self::Unproven => "a proof was asked for, and the error is only an estimate",
            Self::Impulse { time } => {
                return write!(
                    f,
                    "the solution has an impulse at t = {time:?}, where the input jumps on a port \
                     of index 2; give that jump a rise time"
                );
            }
        })
    }
}

/// One solve and estimate.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CycleRecord {
    pub(crate) cells: usize,
    pub(crate) i_loc: f64,
    pub(crate) estimated_error: f64,
}

impl CycleRecord {
    /// The one cycle of a solver whose steps are exact, and so have no energy defects.
    pub fn exact(cells: usize, estimated_error: f64) -> Self {
        Self { cells, i_loc: 0.0, estimated_error }
    }

    /// The cells of its grid.
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// The sum of the squared energy defects.
    pub fn i_loc(&self) -> f64 {
        self.i_loc
    }

    /// The goal's estimated relative error.
    pub fn estimated_error(&self) -> f64 {
        self.estimated_error
    }
}

/// The end of the adaptive loop.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(crate) grid: Grid,
    pub(crate) estimate: Estimate,
    pub(crate) history: Vec<CycleRecord>,
    pub(crate) stop_reason: StopReason,
    pub(crate) needed_cells: Option<f64>,
}

impl Outcome {
    /// The last grid, or an earlier one if that was clearly better.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The estimate on [`grid`](Self::grid).
    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    /// Every cycle, in order.
    pub fn history(&self) -> &[CycleRecord] {
        &self.history
    }

    /// Why the loop ended.
    pub fn stop_reason(&self) -> &StopReason {
        &self.stop_reason
    }

    /// The cells that the tolerance would take, if the loop foresaw that they exceed its budget.
    pub fn needed_cells(&self) -> Option<f64> {
        self.needed_cells
    }

    /// The grid and its estimate, without a copy.
    pub fn into_parts(self) -> (Grid, Estimate) {
        (self.grid, self.estimate)
    }
}
