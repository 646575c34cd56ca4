//! What the adaptive loop needs from an estimator.

use std::ops::ControlFlow;

use galerkin_hp::Simulation;
use time_grid::Grid;

use crate::EstimateError;

/// A scheme and a goal, as the adaptive loop sees them.
///
/// `watch` hears the share of a pass that is done, and cancels by returning `Break`.
pub trait Estimator {
    /// Solves on `grid` and estimates the error.
    fn estimate(
        &mut self,
        grid: &Grid,
        watch: &mut (dyn FnMut(f64) -> ControlFlow<()> + Send + '_),
    ) -> Result<Estimate, EstimateError>;

    /// Chooses a better grid than `last` cell by cell while solving, if that beats marking.
    fn march(
        &mut self,
        last: &Grid,
        max_cells: usize,
        watch: &mut (dyn FnMut(f64) -> ControlFlow<()> + Send + '_),
    ) -> Result<Marched, EstimateError> {
        let _ = (last, max_cells, watch);
        Ok(Marched::Declined)
    }
}

/// The outcome of [`Estimator::march`].
#[derive(Debug)]
#[non_exhaustive]
pub enum Marched {
    /// The new grid, and the estimate on it.
    Done(Grid, Box<Estimate>),
    /// The caller should mark cells instead.
    Declined,
    /// The cells allowed cannot meet the tolerance, and most of them are in use.
    OutOfCells,
    /// Finer cells only chase rounding errors.
    Stalled,
}

/// A goal's error on one grid, and where it comes from.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub(crate) error: f64,
    pub(crate) floor: f64,
    pub(crate) aim: f64,
    pub(crate) order: usize,
    pub(crate) indicators: Vec<f64>,
    /// `None` where the indicators are the shares.
    pub(crate) shares: Option<Vec<f64>>,
    pub(crate) i_loc: f64,
    pub(crate) value: Option<(f64, f64)>,
    pub(crate) simulation: Option<Simulation>,
}

impl Estimate {
    /// A relative `error` that the cells share in proportion to their `indicators`. Bisecting a
    /// cell divides its share by `2^order`.
    pub fn new(error: f64, indicators: Vec<f64>, order: usize) -> Self {
        let (shares, value, simulation) = (None, None, None);
        Self {
            error,
            floor: 0.0,
            aim: 0.5,
            order,
            indicators,
            shares,
            i_loc: 0.0,
            value,
            simulation,
        }
    }

    /// The estimated error, relative to the goal's scale.
    pub fn error(&self) -> f64 {
        self.error.max(self.floor)
    }

    /// The part of [`error`](Self::error) that rounding causes and refinement cannot remove.
    pub fn floor(&self) -> f64 {
        self.floor
    }

    /// The share of the tolerance that a prediction should aim for; near 1 where it is reliable.
    pub fn aim(&self) -> f64 {
        self.aim
    }

    /// Bisecting a cell divides its share of the error by `2^order`.
    pub fn order(&self) -> usize {
        self.order
    }

    /// `|η_i|` for each cell.
    pub fn indicators(&self) -> &[f64] {
        &self.indicators
    }

    /// Numbers in proportion to each cell's part in the error.
    pub fn shares(&self) -> &[f64] {
        self.shares.as_deref().unwrap_or(&self.indicators)
    }

    /// `I_loc`, the sum of the squared energy defects.
    pub fn i_loc(&self) -> f64 {
        self.i_loc
    }

    /// The computed value of a goal that is one number.
    pub fn value(&self) -> Option<f64> {
        self.value.map(|(value, _)| value)
    }

    /// The true value less the computed one, estimated.
    pub fn value_error(&self) -> Option<f64> {
        self.value.map(|(_, error)| error)
    }

    /// The indicators, and the samples and ledger if the pass recorded them.
    pub fn into_parts(self) -> (Vec<f64>, Option<Simulation>) {
        (self.indicators, self.simulation)
    }
}

/// `error / scale`, where no error is none on any scale and the result stays finite.
pub(crate) fn relative(error: f64, scale: f64) -> f64 {
    if error == 0.0 { 0.0 } else { (error / scale).min(1e100) }
}

pub(crate) fn sum_of_squares(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}
