//! The part of the solution that follows the input at once. It takes the input itself, not the
//! record's polynomials.

use dae_split::Split;
use ph_model::{Input, ModelError};
use time_grid::Cell;

use crate::error::{ReduceError, Result};
use crate::exact::offset_in;

/// Refuses an input whose slope enters the state and is an impulse, or is known only numerically.
pub(crate) fn check_slopes(split: &Split) -> Result<()> {
    let (problem, mut on_slopes) = (split.problem(), Input::zero(split.ports()));
    for (port, signal) in problem.input().signals() {
        if split.slope_ports().binary_search(&port).is_ok() {
            on_slopes = on_slopes.with(port, signal.clone())?;
        }
    }
    if on_slopes.is_zero() {
        return Ok(());
    }
    let survey = ph_model::Survey::new(&on_slopes, problem.t_end(), 0.0)?;
    let mut jumps = vec![0.0; split.ports()];
    for &t in [0.0].iter().chain(survey.breakpoints()) {
        on_slopes.jump(t, &mut jumps)?;
        let is_unknown =
            |&port: &usize| jumps[port] != 0.0 || (t == 0.0 && on_slopes.is_sampled(port));
        if split.slope_ports().iter().any(is_unknown) {
            return Err(ReduceError::UnknownSlope);
        }
    }
    Ok(())
}

#[derive(Debug)]
pub(crate) struct Direct {
    split: Split,
    /// The signals that matter here.
    input: Input,
    is_idle: bool,
    pub values: Vec<f64>,
    slopes: Vec<f64>,
}

impl Direct {
    pub fn new(split: &Split, with_states: bool) -> std::result::Result<Self, ModelError> {
        let mut matters = vec![with_states && split.is_singular(); split.ports()];
        for matrix in [split.d(), split.output_slopes(), split.input_energy()] {
            matrix.entries().for_each(|(_, port, _)| matters[port] = true);
        }
        let mut signals = split.problem().input().signals().filter(|(port, _)| matters[*port]);
        let zero = Input::zero(split.ports());
        let input = signals.try_fold(zero, |sum, (port, signal)| sum.with(port, signal.clone()))?;
        let zeros = vec![0.0; split.ports()];
        Ok(Self {
            split: split.clone(),
            is_idle: input.is_zero(),
            input,
            values: zeros.clone(),
            slopes: zeros,
        })
    }

    /// Takes the input at the time `t` in `cell`.
    pub fn move_to(&mut self, cell: &Cell, t: f64) -> std::result::Result<(), ModelError> {
        if self.is_idle {
            return Ok(());
        }
        let (offset, t_end) = (cell.offset() + offset_in(cell, t), self.split.problem().t_end());
        self.input.value(t.min(cell.end()), &mut self.values)?;
        for &port in self.split.slope_ports() {
            let slope = &mut self.slopes[port..=port];
            self.input.slopes_after(port, cell.origin(), &[offset], t_end, slope)?;
        }
        Ok(())
    }

    pub fn add_to_outputs(&self, y: &mut [f64]) {
        if !self.is_idle {
            self.split.d().apply_add(1.0, &self.values, y);
            self.split.output_slopes().apply_add(1.0, &self.slopes, y);
        }
    }

    /// The energy that the input stores by itself.
    pub fn energy(&self) -> f64 {
        if self.is_idle {
            0.0
        } else {
            0.5 * self.split.input_energy().quadratic_form(&self.values)
        }
    }

    /// The problem's state, given its whole dynamic part.
    pub fn lift(&self, dynamic: &[f64]) -> Vec<f64> {
        let mut state = vec![0.0; dynamic.len()];
        self.split.lift(dynamic, &self.values, &self.slopes, &mut state);
        state
    }
}
