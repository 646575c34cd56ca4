//! A problem on a grid.

use std::sync::Arc;

use pencil_solver::{Factor, Pencil};
use ph_model::{InputRule, Problem};
use time_grid::Grid;

use crate::error::{Dg0Error, Result};

/// The dG(0) discretization of a problem on a grid.
///
/// Vectors on the grid are flat slices that hold one block of `states` numbers after another.
/// Every method takes a [`Pencil`], which must be that of the problem's system.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Scheme<'a> {
    problem: &'a Problem,
    grid: &'a Grid,
    rule: InputRule,
}

impl<'a> Scheme<'a> {
    /// The scheme that takes the input's mean on each cell. The grid must span the horizon.
    pub fn new(problem: &'a Problem, grid: &'a Grid) -> Result<Self> {
        if problem.t_start() != 0.0 {
            return Err(Dg0Error::LateStart);
        }
        if (grid.t_end() - problem.t_end()).abs() > 1e-9 * problem.t_end() {
            return Err(Dg0Error::Horizon { grid: grid.t_end(), problem: problem.t_end() });
        }
        Ok(Self { problem, grid, rule: InputRule::CellMean })
    }

    /// Chooses which value of the input stands for a cell.
    pub fn with_input_rule(self, rule: InputRule) -> Self {
        Self { rule, ..self }
    }

    /// The problem.
    pub fn problem(&self) -> &'a Problem {
        self.problem
    }

    /// The grid.
    pub fn grid(&self) -> &'a Grid {
        self.grid
    }

    /// Which value of the input stands for a cell.
    pub fn input_rule(&self) -> InputRule {
        self.rule
    }

    pub(crate) fn states(&self) -> usize {
        self.problem.system().states()
    }

    pub(crate) fn check_pencil(&self, pencil: &Pencil) -> Result<()> {
        check_size("the pencil", pencil.size(), self.states())
    }

    pub(crate) fn check_blocks(&self, blocks: &[f64]) -> Result<()> {
        let expected = self.grid.len().saturating_mul(self.states());
        check_size("the right-hand side", blocks.len(), expected)
    }
}

fn check_size(what: &'static str, found: usize, expected: usize) -> Result<()> {
    if found == expected { Ok(()) } else { Err(Dg0Error::Size { what, found, expected }) }
}

/// The factor in use, which spares a run of equal steps the cache lookup.
#[derive(Default)]
pub(crate) struct CurrentFactor(Option<(f64, Arc<Factor>)>);

impl CurrentFactor {
    #[inline]
    pub fn get(&mut self, pencil: &mut Pencil, step: f64) -> Result<&Factor> {
        self.0.take_if(|held| held.0 != step);
        Ok(match &mut self.0 {
            Some(held) => &held.1,
            empty => &empty.insert((step, pencil.factor(step)?)).1,
        })
    }
}
