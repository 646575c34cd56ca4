//! One scheme's way through the horizon.

use std::sync::Arc;

use pencil_solver::shifted::ShiftedFactor;
use ph_model::System;
use time_grid::Cell;

use super::polynomial::Polynomial;
use super::series::Series;
use super::stepper::Stepper;
use crate::Scheme;
use crate::constraints::Filter;

/// The state at a node, and the last cell tried from there.
///
/// At each node: [`Discretization::cross`](crate::Discretization::cross) once, then
/// [`prepare`](crate::Discretization::prepare) and [`attempt`](Self::attempt) until a cell is good,
/// then [`commit`](Self::commit).
#[derive(Debug)]
pub struct March {
    pub state: Vec<f64>,
    pub solution: Polynomial,
    pub end: Vec<f64>,
    /// `‖jump‖²_H`, which dG loses half of.
    pub jump_squared: f64,
    stepper: Stepper,
    pub(crate) step: f64,
    pub(crate) factors: Vec<Arc<ShiftedFactor>>,
    pub(crate) filter: Option<Filter>,
}

impl March {
    pub(crate) fn new(system: &System, scheme: Scheme, state: Vec<f64>, corrected: bool) -> Self {
        Self {
            solution: Polynomial::zero(scheme, state.len()),
            end: vec![0.0; state.len()],
            state,
            jump_squared: 0.0,
            stepper: Stepper::new(system, scheme, corrected),
            step: 0.0,
            factors: Vec::new(),
            filter: None,
        }
    }

    pub fn scheme(&self) -> Scheme {
        self.solution.scheme()
    }

    /// Solves `cell` from the present state, which stays as it is.
    pub fn attempt(&mut self, system: &System, cell: &Cell, input: &[Series]) {
        let Self { state, solution, end, stepper, factors, .. } = self;
        stepper.step(system, (factors, cell.step()), state, input, (solution, end));
        self.jump_squared = system.energy_matrix().quadratic_form(&solution.jump).abs();
        // Algebraic variables truly jump with the input, so that part must not be smoothed away.
        if cell.follows_breakpoint()
            && let Some(filter) = &mut self.filter
        {
            let (energy, jump) = (system.energy_matrix(), &mut solution.jump);
            let terms: f64 = jump.iter().enumerate().map(|(i, x)| energy.get(i, i) * x * x).sum();
            filter.keep_dynamic_part(system, jump);
            // Where the algebraic part cancels in the energy, it leaves only its rounding.
            if self.jump_squared < 64.0 * f64::EPSILON * terms {
                self.jump_squared = energy.quadratic_form(jump).abs();
            }
        }
    }

    pub fn commit(&mut self) {
        std::mem::swap(&mut self.state, &mut self.end);
    }

    /// Steps once more, from the last jump and without input, into `echo`.
    ///
    /// A step hardly jumps on what it resolves and jumps by all of what it does not, so the jump of
    /// `echo` is the part of the state that this step size wipes out unseen.
    pub fn echo(&mut self, system: &System, echo: &mut Polynomial, scratch: &mut [Vec<f64>; 2]) {
        let [start, end] = scratch;
        start.clone_from(&self.solution.jump);
        end.resize(start.len(), 0.0);
        if let Some(filter) = &mut self.filter {
            filter.keep_dynamic_part(system, start);
        }
        self.stepper.step(system, (&self.factors, self.step), start, &[], (echo, end));
    }
}
