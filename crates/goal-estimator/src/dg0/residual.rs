//! Dual weighted residuals.
//!
//! The residual on a cell is weighted with the linear interpolant of the adjoint. The scheme's own
//! equation removes A from the result, which leaves ½ E Δx · Δλ and a term for the input.

use ph_model::{InputRule, Matrix};
use rayon::prelude::*;

use super::balance::check_size;
use super::{Balance, Result, cells_per_task};

impl Balance<'_> {
    /// The signed indicator ηᵢ of each cell, for the `adjoint` λ₀..λ_M₋₁ of any goal. Their sum
    /// estimates the goal's true value minus the computed one. The states must be the scheme's
    /// solution.
    pub fn weighted_residuals(&self, adjoint: &[f64]) -> Result<Vec<f64>> {
        let (cells, n) = (self.grid.len(), self.size);
        check_size("the adjoint", adjoint.len(), cells * n)?;
        let forcing = self.system.forcing().transpose();
        // The weights of λ at a cell's two ends in the term for the input's change. For a cell
        // mean they come from exact integration, and otherwise from the trapezoidal rule.
        let ends = match self.trajectory.scheme().input_rule() {
            InputRule::RightEndpoint => [-0.5, 0.0],
            _ => [-1.0 / 12.0, 1.0 / 12.0],
        };
        let last = vec![0.0; n];
        let mut residuals = vec![0.0; cells];
        let share = cells_per_task(n);
        residuals.par_chunks_mut(share).enumerate().for_each(|(task, residuals)| {
            for (i, residual) in (task * share..).zip(residuals) {
                let later = adjoint.get((i + 1) * n..(i + 2) * n).unwrap_or(&last);
                let lambda = [&adjoint[i * n..][..n], later];
                let jumps =
                    jump_product(self.system.e(), [self.state(i), self.state(i + 1)], lambda);
                let mut input = 0.0;
                for (port, change) in self.trajectory.input_change(i).iter().enumerate() {
                    input += change * row_product(&forcing, port, lambda, ends);
                }
                *residual = 0.5 * jumps + self.grid.cell(i).step() * input;
            }
        });
        Ok(residuals)
    }
}

/// A row of the matrix times a combination of two vectors.
#[inline(always)]
fn row_product(matrix: &Matrix, row: usize, [a, b]: [&[f64]; 2], weights: [f64; 2]) -> f64 {
    let (columns, values) = matrix.row(row);
    columns.iter().zip(values).fold(0.0, |sum, (&j, value)| {
        sum + value * (weights[0] * a[j as usize] + weights[1] * b[j as usize])
    })
}

/// E Δx · Δλ.
#[inline]
fn jump_product(e: &Matrix, x: [&[f64]; 2], [before, after]: [&[f64]; 2]) -> f64 {
    if let Some(diagonal) = e.as_diagonal() {
        let jumps = x[0].iter().zip(x[1]).zip(before.iter().zip(after));
        let terms = jumps.zip(diagonal).map(|(((x0, x1), (l0, l1)), e)| e * (x1 - x0) * (l1 - l0));
        return terms.sum();
    }
    before.iter().zip(after).enumerate().fold(0.0, |sum, (row, (before, after))| {
        sum + (after - before) * row_product(e, row, x, [-1.0, 1.0])
    })
}
