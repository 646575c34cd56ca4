//! The solution at the caller's times.

use ph_model::Problem;
use serde::{Deserialize, Serialize};
use time_grid::{Cell, within_rounding};

use crate::GalerkinError;

/// Ranges are kept for this many outputs, which is more than a plot shows.
const RANGED_OUTPUTS: usize = 32;

/// The position of `t` in `cell`, from 0 to 1.
pub(crate) fn position(cell: &Cell, t: f64) -> f64 {
    (((t - cell.origin()) - cell.offset()) / cell.step()).clamp(0.0, 1.0)
}

/// What to keep of a run.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    pub(crate) times: Vec<f64>,
    /// The indices of `times`, earliest first.
    pub(crate) order: Vec<usize>,
    pub(crate) states: bool,
    pub(crate) ranges: bool,
    omits_energies: bool,
}

impl Recording {
    /// Outputs and energies at these times, in any order. The default records none.
    pub fn at(times: &[f64]) -> Result<Self, GalerkinError> {
        if let Some(&bad) = times.iter().find(|t| !(0.0..f64::INFINITY).contains(*t)) {
            return Err(GalerkinError::SampleTime(bad));
        }
        let mut order: Vec<usize> = (0..times.len()).collect();
        if !times.is_sorted() {
            order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
        }
        Ok(Self { times: times.to_vec(), order, ..Self::default() })
    }

    /// Refuses times past the problem's horizon, as a pass would.
    pub fn check(&self, problem: &Problem) -> Result<(), GalerkinError> {
        let t_end = problem.t_end() - problem.t_start();
        let late =
            self.order.last().map(|&k| self.times[k]).filter(|&t| t > within_rounding(t_end));
        late.map_or(Ok(()), |time| Err(GalerkinError::OutsideHorizon { time, t_end }))
    }

    /// Also keeps the whole state at each time.
    #[must_use]
    pub fn with_states(self, states: bool) -> Self {
        Self { states, ..self }
    }

    /// Also keeps [`Samples::output_range`], if the times ascend.
    #[must_use]
    pub fn with_ranges(self, ranges: bool) -> Self {
        Self { ranges: ranges && !self.times.is_empty() && self.times.is_sorted(), ..self }
    }

    /// Whether to keep the stored, supplied and dissipated energy at each time, as by default.
    #[must_use]
    pub fn with_energies(self, energies: bool) -> Self {
        Self { omits_energies: !energies, ..self }
    }

    /// The times, in the order they were given.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The indices of the times, earliest first.
    pub fn order(&self) -> &[usize] {
        &self.order
    }

    /// Whether the states are kept.
    pub fn keeps_states(&self) -> bool {
        self.states
    }

    /// Whether the energies are kept.
    pub fn keeps_energies(&self) -> bool {
        !self.omits_energies
    }

    /// For how many of this many outputs the ranges are kept.
    pub fn ranged_outputs(&self, outputs: usize) -> usize {
        if self.ranges { outputs.min(RANGED_OUTPUTS) } else { 0 }
    }
}

/// The solution at chosen times, in the order they were given. At a jump, each has its left limit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Samples {
    pub(crate) times: Vec<f64>,
    pub(crate) outputs: Vec<Vec<f64>>,
    pub(crate) energy: Vec<f64>,
    pub(crate) supplied: Vec<f64>,
    pub(crate) dissipated: Vec<f64>,
    pub(crate) states: Vec<Vec<f64>>,
    pub(crate) ranges: Vec<[Vec<f64>; 2]>,
}

impl Samples {
    /// The samples of another solver, with a column for each output. Every column, here and in
    /// what is added, has an entry for each time.
    pub fn new(times: Vec<f64>, outputs: Vec<Vec<f64>>) -> Self {
        Self { times, outputs, ..Self::default() }
    }

    /// Adds the stored, the supplied and the dissipated energy.
    #[must_use]
    pub fn with_energies(self, energy: Vec<f64>, supplied: Vec<f64>, dissipated: Vec<f64>) -> Self {
        Self { energy, supplied, dissipated, ..self }
    }

    /// Adds the state at each time.
    #[must_use]
    pub fn with_states(self, states: Vec<Vec<f64>>) -> Self {
        Self { states, ..self }
    }

    /// Adds the least and the greatest values of the first outputs between the samples. They are
    /// widened to hold the samples themselves.
    #[must_use]
    pub fn with_ranges(self, mut ranges: Vec<[Vec<f64>; 2]>) -> Self {
        for ([low, high], output) in ranges.iter_mut().zip(&self.outputs) {
            for ((low, high), &value) in low.iter_mut().zip(high).zip(output) {
                (*low, *high) = (low.min(value), high.max(value));
            }
        }
        Self { ranges, ..self }
    }

    /// Gives the times as they read on another clock.
    #[must_use]
    pub fn with_times(self, times: Vec<f64>) -> Self {
        Self { times, ..self }
    }

    /// The sample times.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    /// Output `j`, counted from 0, at each time.
    ///
    /// # Panics
    /// If there is no such output.
    pub fn output(&self, j: usize) -> &[f64] {
        &self.outputs[j]
    }

    /// The stored energy at each time. Like the next two, it is empty if no energies were kept.
    pub fn energy(&self) -> &[f64] {
        &self.energy
    }

    /// The energy supplied from the start to each time.
    pub fn supplied(&self) -> &[f64] {
        &self.supplied
    }

    /// The energy dissipated from the start to each time.
    pub fn dissipated(&self) -> &[f64] {
        &self.dissipated
    }

    /// The state at time number `k`, if states were kept.
    pub fn state(&self, k: usize) -> Option<&[f64]> {
        self.states.get(k).map(Vec::as_slice)
    }

    /// The least and the greatest value of output `j` from the sample before up to each sample, so
    /// that a plot can show peaks between them. Kept on request, for the first 32 outputs.
    pub fn output_range(&self, j: usize) -> Option<(&[f64], &[f64])> {
        self.ranges.get(j).map(|[low, high]| (&low[..], &high[..]))
    }
}
