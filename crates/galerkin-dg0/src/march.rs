//! The state system, solved from left to right.

use std::ops::ControlFlow;

use pencil_solver::{Pencil, Workspace};
use time_grid::Cell;

use crate::Scheme;
use crate::cell_input::CellInput;
use crate::error::{Dg0Error, Result, go_on};
use crate::scheme::CurrentFactor;

/// The solution on one cell, as a march passes it.
#[derive(Clone, Copy, Debug)]
pub struct Step<'a> {
    index: usize,
    cell: &'a Cell,
    state: &'a [f64],
    increment: &'a [f64],
    input: &'a [f64],
    input_change: &'a [f64],
    jump_energy: f64,
}

impl Step<'_> {
    /// The cell's place in the grid, from 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The cell.
    pub fn cell(&self) -> &Cell {
        self.cell
    }

    /// The state on the cell.
    pub fn state(&self) -> &[f64] {
        self.state
    }

    /// The jump Δx from the previous state. It is solved for, and so has all its digits.
    pub fn increment(&self) -> &[f64] {
        self.increment
    }

    /// The input that stands for the cell.
    pub fn input(&self) -> &[f64] {
        self.input
    }

    /// The input's change across the cell: that of the best-fitting line under the rule of cell
    /// means, and from the previous node's value under the rule of right endpoints.
    pub fn input_change(&self) -> &[f64] {
        self.input_change
    }

    /// The energy of the jump, ½ ΔxᵀEᵀQ Δx. The scheme loses exactly this much on the cell.
    pub fn jump_energy(&self) -> f64 {
        self.jump_energy
    }
}

impl Scheme<'_> {
    /// Solves for the state and shows each step to `visit`, storing nothing.
    /// A `Break` ends the march with [`Dg0Error::Cancelled`].
    pub fn march(
        &self,
        pencil: &mut Pencil,
        mut visit: impl FnMut(Step<'_>) -> ControlFlow<()>,
    ) -> Result<()> {
        self.check_pencil(pencil)?;
        let system = self.problem().system();
        // With a row for each port, the product skips the states that no port drives.
        let forcing = system.forcing().transpose();
        let mut input = CellInput::new(self)?;
        let mut state = self.problem().initial_state().to_vec();
        let mut increment = vec![0.0; state.len()];
        let (mut factor, mut workspace) = (CurrentFactor::default(), Workspace::default());
        for (index, cell) in self.grid().cells().enumerate() {
            input.advance(&cell)?;
            // (E − hA) Δx = h (A x + F u)
            let h = cell.step();
            system.a().apply(&state, &mut increment);
            forcing.apply_transpose_add(1.0, &input.value, &mut increment);
            factor.get(pencil, h)?.solve(&mut increment, &mut workspace);
            for (x, dx) in state.iter_mut().zip(&mut increment) {
                *dx *= h;
                *x += *dx;
            }
            let jump_energy = system.energy(&increment);
            if !jump_energy.is_finite() {
                return Err(Dg0Error::Overflow { time: cell.end() });
            }
            go_on(visit(Step {
                index,
                cell: &cell,
                state: &state,
                increment: &increment,
                input: &input.value,
                input_change: &input.change,
                jump_energy: jump_energy.max(0.0),
            }))?;
        }
        // The energy does not see every state.
        if state.iter().all(|x| x.is_finite()) {
            Ok(())
        } else {
            Err(Dg0Error::Overflow { time: self.grid().t_end() })
        }
    }

    /// Solves the state system (E − hᵢA) xᵢ − E xᵢ₋₁ = rᵢ from x₀ = 0 for any right-hand side.
    /// `blocks` holds r₁..r_M, and is overwritten with x₁..x_M.
    pub fn solve_state_in_place(&self, pencil: &mut Pencil, blocks: &mut [f64]) -> Result<()> {
        self.check_pencil(pencil)?;
        self.check_blocks(blocks)?;
        let (mut factor, mut workspace) = (CurrentFactor::default(), Workspace::default());
        let mut previous = None;
        for (block, cell) in blocks.chunks_exact_mut(self.states()).zip(self.grid().cells()) {
            if let Some(previous) = previous {
                self.problem().system().e().apply_add(1.0, previous, block);
            }
            factor.get(pencil, cell.step())?.solve(block, &mut workspace);
            previous = Some(block);
        }
        Ok(())
    }
}
