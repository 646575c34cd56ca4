//! A stored solution.

use std::ops::ControlFlow;

use pencil_solver::Pencil;

use crate::error::{Result, reserve};
use crate::{Scheme, Step};

/// The states at all nodes, with what each [`Step`] told about its cell.
///
/// Nodes count from 0 to M and cells from 0 to M − 1, so the state on cell i is that at node
/// i + 1. Methods panic on an index beyond these.
#[derive(Clone, Debug)]
pub struct Trajectory<'a> {
    scheme: Scheme<'a>,
    size: usize,
    ports: usize,
    states: Vec<f64>,
    /// For each cell, the input and then its change.
    inputs: Vec<f64>,
    jump_energies: Vec<f64>,
}

impl<'a> Scheme<'a> {
    /// Solves for the state and stores it.
    pub fn solve(&self, pencil: &mut Pencil) -> Result<Trajectory<'a>> {
        self.solve_with(pencil, |_| ControlFlow::Continue(()))
    }

    /// Like [`solve`](Self::solve), but also shows each step to `visit`, which may cancel.
    pub fn solve_with(
        &self,
        pencil: &mut Pencil,
        mut visit: impl FnMut(Step<'_>) -> ControlFlow<()>,
    ) -> Result<Trajectory<'a>> {
        let (cells, size, ports) =
            (self.grid().len(), self.states(), self.problem().input().ports());
        let mut states = reserve(cells + 1, size)?;
        let mut inputs = reserve(cells, 2 * ports)?;
        let mut jump_energies = reserve(cells, 1)?;
        states.extend_from_slice(self.problem().initial_state());
        self.march(pencil, |step| {
            states.extend_from_slice(step.state());
            inputs.extend(step.input().iter().chain(step.input_change()));
            jump_energies.push(step.jump_energy());
            visit(step)
        })?;
        Ok(Trajectory { scheme: *self, size, ports, states, inputs, jump_energies })
    }
}

impl<'a> Trajectory<'a> {
    /// The scheme that was solved.
    #[inline]
    pub fn scheme(&self) -> Scheme<'a> {
        self.scheme
    }

    /// The state at a node; node 0 has the initial state.
    #[inline]
    pub fn state(&self, node: usize) -> &[f64] {
        &self.states[node * self.size..][..self.size]
    }

    /// The states at all nodes, one after another.
    #[inline]
    pub fn states(&self) -> &[f64] {
        &self.states
    }

    /// The [`Step::input`] of a cell.
    #[inline]
    pub fn input(&self, cell: usize) -> &[f64] {
        &self.inputs[2 * cell * self.ports..][..self.ports]
    }

    /// The [`Step::input_change`] of a cell.
    #[inline]
    pub fn input_change(&self, cell: usize) -> &[f64] {
        &self.inputs[(2 * cell + 1) * self.ports..][..self.ports]
    }

    /// The [`Step::jump_energy`] of every cell.
    #[inline]
    pub fn jump_energies(&self) -> &[f64] {
        &self.jump_energies
    }
}
