use std::ops::ControlFlow;

use ph_model::Problem;
use time_grid::Grid;

use crate::kernel::{Polynomial, Series};
use crate::samples::{position, within_rounding};
use crate::{Discretization, GalerkinError, Scheme};

/// A solution's polynomials, which can be evaluated at any time. At a jump it has its left limit.
#[derive(Clone, Debug)]
pub struct Trajectory {
    problem: Problem,
    grid: Grid,
    initial: Vec<f64>,
    cells: Vec<Polynomial>,
}

impl Discretization {
    /// Solves on `grid` and keeps every cell's polynomial, which takes
    /// [`Trajectory::bytes`] of memory.
    pub fn trajectory(&mut self, scheme: Scheme, grid: &Grid) -> Result<Trajectory, GalerkinError> {
        let mut cells = Vec::with_capacity(grid.len());
        self.each_cell(scheme, grid, &mut |_| ControlFlow::Continue(()), |cell, march, _, _| {
            cells.push(march.solution.clone());
            let finite = march.end.iter().all(|x| x.is_finite());
            if finite { Ok(()) } else { Err(GalerkinError::Overflow(cell.end())) }
        })?;
        let (problem, initial) = (self.problem().clone(), self.initial_state().to_vec());
        Ok(Trajectory { problem, grid: grid.clone(), initial, cells })
    }
}

/// The cell that holds `t`, and the Legendre polynomials there.
pub(crate) fn locate(grid: &Grid, t: f64) -> Result<(usize, Series), GalerkinError> {
    let t_end = grid.t_end();
    if !(0.0..=within_rounding(t_end)).contains(&t) {
        return Err(GalerkinError::OutsideHorizon { time: t, t_end });
    }
    let mut i = grid.locate(t);
    if i > 0 && t <= within_rounding(grid.cell(i).start()) {
        i -= 1;
    }
    Ok((i, Series::basis_at(position(&grid.cell(i), t))))
}

impl Trajectory {
    /// The memory that a trajectory of this size takes.
    pub fn bytes(scheme: Scheme, states: usize, cells: usize) -> usize {
        cells.saturating_mul(Polynomial::bytes(scheme, states))
    }

    /// The state at time `t`.
    pub fn state_at(&self, t: f64) -> Result<Vec<f64>, GalerkinError> {
        let (i, basis) = locate(&self.grid, t)?;
        let mut x = self.initial.clone();
        if t > 0.0 {
            self.cells[i].dense_output(&basis, &mut x);
        }
        Ok(x)
    }

    /// The outputs at time `t`.
    pub fn output_at(&self, t: f64) -> Result<Vec<f64>, GalerkinError> {
        let (system, x) = (self.problem.system(), self.state_at(t)?);
        let (mut u, mut y) = (vec![0.0; system.ports()], vec![0.0; system.outputs()]);
        if system.d().nonzeros() > 0 {
            let end = self.grid.cell(locate(&self.grid, t)?.0).end();
            self.problem.input().value(t.min(end), &mut u)?;
        }
        system.output(&x, &u, &mut y);
        Ok(y)
    }
}
