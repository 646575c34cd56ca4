//! The energy balance of a stored trajectory.

use galerkin_dg0::{Dg0Error, Trajectory};
use ph_model::System;
use time_grid::Grid;

use super::Result;

/// The defects of a trajectory, from which the goals and their derivatives follow.
#[derive(Clone, Debug)]
pub struct Balance<'a> {
    pub(super) trajectory: &'a Trajectory<'a>,
    pub(super) system: &'a System,
    pub(super) grid: &'a Grid,
    pub(super) states: &'a [f64],
    pub(super) size: usize,
    pub(super) defects: Vec<f64>,
}

impl<'a> Balance<'a> {
    /// The balance of the scheme's solution. Its defects are minus the energies of the jumps,
    /// and so suffer no cancellation.
    pub fn new(trajectory: &'a Trajectory<'a>) -> Self {
        let scheme = trajectory.scheme();
        let system = scheme.problem().system();
        Self {
            trajectory,
            system,
            grid: scheme.grid(),
            states: trajectory.states(),
            size: system.states(),
            defects: trajectory.jump_energies().iter().map(|&energy| defect(energy)).collect(),
        }
    }

    /// The balance of any `states` at the trajectory's nodes, under its inputs. The defects come
    /// from their definition.
    pub fn of_states(trajectory: &'a Trajectory<'a>, states: &'a [f64]) -> Result<Self> {
        check_size("the list of states", states.len(), trajectory.states().len())?;
        let mut balance = Self { states, ..Self::new(trajectory) };
        let energy = |node| balance.system.energy(balance.state(node));
        let cells = balance.grid.cells().enumerate();
        let defects =
            cells.map(|(i, cell)| energy(i + 1) - energy(i) + cell.step() * balance.loss(i));
        balance.defects = defects.collect();
        Ok(balance)
    }

    /// The signed defect Gᵢ of each cell.
    pub fn defects(&self) -> &[f64] {
        &self.defects
    }

    #[inline]
    pub(super) fn state(&self, node: usize) -> &'a [f64] {
        &self.states[node * self.size..][..self.size]
    }

    /// The dissipated minus the supplied power on a cell.
    pub(super) fn loss(&self, cell: usize) -> f64 {
        let (x, u) = (self.state(cell + 1), self.trajectory.input(cell));
        self.system.dissipated_power(x, u) - self.system.supplied_power(x, u)
    }
}

/// The defect of a cell with this jump. Unlike a negation, it gives no negative zero.
pub(super) fn defect(jump_energy: f64) -> f64 {
    0.0 - jump_energy
}

pub(super) fn check_size(what: &'static str, found: usize, expected: usize) -> Result<()> {
    if found != expected {
        Err(Dg0Error::Size { what, found, expected })?;
    }
    Ok(())
}
