//! How accurate a result is, and what it took.

use time_grid::Grid;

/// No smaller error is claimed unless the tolerance asks for it, since no probe sees the rounding
/// of the split's matrices to doubles, or of the edges' times.
const LEAST_ERROR: f64 = 1e-12;

/// An error far below the tolerance is mostly rounding, which was measured in a few draws. The
/// ratio of two draws has a long tail, so it gets this margin more where that costs nothing.
const SPARE_MARGIN: f64 = 16.0;

/// The error of a result, which is within the tolerance, and the work behind it.
#[derive(Clone, Debug)]
pub struct Verdict {
    pub(crate) error: f64,
    pub(crate) is_sampled: bool,
    pub(crate) has_energy: bool,
    pub(crate) value: Option<f64>,
    pub(crate) value_error: Option<f64>,
    pub(crate) reduced_states: Option<usize>,
    pub(crate) factorizations: usize,
    pub(crate) grid: Grid,
    pub(crate) indicators: Vec<f64>,
}

pub(crate) fn claimed(error: f64, tolerance: f64) -> f64 {
    let widened = (SPARE_MARGIN * error).min(tolerance / SPARE_MARGIN);
    error.max(widened).max(LEAST_ERROR.min(tolerance))
}

impl Verdict {
    /// The bound on the aim's relative error, with the measured rounding.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// Why that is only an estimate, as a clause in lower case.
    pub fn unproven_because(&self) -> Option<&'static str> {
        if !self.has_energy {
            return Some("the system has no energy, so the growth of errors is measured");
        }
        self.is_sampled.then_some("an input is a function that can only be sampled")
    }

    /// The value of an aim that is one number.
    pub fn value(&self) -> Option<f64> {
        self.value
    }

    /// Its true value less the computed one, estimated from a larger space or a longer chain.
    pub fn value_error(&self) -> Option<f64> {
        self.value_error
    }

    /// The size of the projection, or of the largest if each output has its own. `None` if no state
    /// was left out.
    pub fn reduced_states(&self) -> Option<usize> {
        self.reduced_states
    }

    /// How many sparse matrices were factored: one for each shift, and none for chains of Lanczos.
    pub fn factorizations(&self) -> usize {
        self.factorizations
    }

    /// The cells on which the input is a polynomial.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Each cell's share of the error of leaving states out.
    pub fn indicators(&self) -> &[f64] {
        &self.indicators
    }

    /// The grid and the indicators, without a copy.
    pub fn into_parts(self) -> (Grid, Vec<f64>) {
        (self.grid, self.indicators)
    }
}
