//! Sums of stamps and their solution, with the digits that 1 fF needs beside 10 kF.

use std::sync::Arc;

use dae_split::Split;
use pencil_solver::{Factor, Pencil, Workspace};
use ph_model::{Input, Matrix, ModelError, Problem, Signal, System};
use qd::Quad;

use crate::{Error, Result};

/// A matrix is factored only if a solve gains three digits. So many rounds of refinement then
/// reach the last digit of entries eight decades below the largest, and see that they have.
const ROUNDS: usize = 9;

pub(super) type Triplets = Vec<(usize, usize, f64)>;

pub(super) fn matrix(rows: usize, cols: usize, entries: Triplets) -> Result<Matrix> {
    Matrix::from_triplets(rows, cols, entries).map_err(Error::invalid)
}

/// A square matrix whose entries were added up in double-double arithmetic.
pub(super) struct Summed {
    pub rounded: Matrix,
    pub remainder: Matrix,
}

impl Summed {
    pub fn new(size: usize, mut entries: Triplets) -> Result<Self> {
        entries.sort_by_key(|&(row, col, _)| (row, col));
        let (mut rounded, mut remainder) = (Triplets::new(), Triplets::new());
        for same in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (row, col, first) = same[0];
            let add =
                |sum: Quad, term: &(usize, usize, f64)| sum.add_accurate(Quad::from_f64(term.2));
            let Quad(high, low) = same[1..].iter().fold(Quad::from_f64(first), add);
            rounded.push((row, col, high));
            remainder.extend((low != 0.0).then_some((row, col, low)));
        }
        Ok(Self {
            rounded: matrix(size, size, rounded)?,
            remainder: matrix(size, size, remainder)?,
        })
    }

    /// `right` less the product with `x`.
    fn residual(&self, right: &[f64], x: &[Quad]) -> Vec<f64> {
        let mut sums: Vec<Quad> = right.iter().map(|&value| Quad::from_f64(value)).collect();
        for (row, col, value) in self.rounded.entries().chain(self.remainder.entries()) {
            sums[row] = sums[row].sub_accurate(x[col] * Quad::from_f64(value));
        }
        sums.iter().map(|sum| sum.0).collect()
    }

    /// `None` if doubles cannot factor the matrix.
    fn factor(&self) -> Result<Option<Arc<Factor>>> {
        let zero = Matrix::zeros(self.rounded.rows(), self.rounded.rows());
        match Pencil::new(&self.rounded, &zero).and_then(|mut pencil| pencil.factor(1.0)) {
            Err(error) if error.is_about_size() => Err(Error::limit(error)),
            outcome => Ok(outcome.ok()),
        }
    }

    /// By iterative refinement. `None` if `factor` is not accurate enough.
    fn refined_solution(&self, factor: &Factor, right: &[f64]) -> Option<Vec<f64>> {
        let size = right.len();
        let (mut x, mut workspace) = (vec![Quad::ZERO; size], Workspace::default());
        for _ in 0..ROUNDS {
            let mut change = self.residual(right, &x);
            factor.solve(&mut change, &mut workspace);
            x.iter_mut().zip(&change).for_each(|(x, &dx)| *x = x.add_accurate(Quad::from_f64(dx)));
            let largest = x.iter().fold(0.0, |largest, x| x.0.abs().max(largest));
            // An entry that is zero keeps the rounding of the others' low parts.
            let is_settled = |(x, dx): (&Quad, &f64)| {
                dx.abs() <= f64::EPSILON * x.0.abs().max(f64::EPSILON.powf(0.5) * largest)
            };
            if x.iter().zip(&change).all(is_settled) {
                return Some(x.iter().map(|x| x.0).collect());
            }
        }
        None
    }

    /// As the answer of a system without energy to a unit input, which a [`Split`] finds in
    /// coordinates that suit the matrix. `None` if that is singular.
    fn split_solution(self, right: &[f64]) -> Option<Vec<f64>> {
        let size = right.len();
        let problem = || -> Result<Problem, ModelError> {
            let zero = || Matrix::zeros(size, size);
            let builder = System::state_space(self.rounded).e(zero()).q(zero());
            let system = builder.b(Matrix::from_column_major(size, 1, right)?).build()?;
            let input = Input::zero(1).with(0, Signal::constant(-1.0)?)?;
            Problem::new(system.with_remainders(zero(), self.remainder)?, input, 1.0)
        };
        let (split, mut x) = (Split::new(&problem().ok()?).ok()?, vec![0.0; size]);
        split.lift(split.initial_dynamic_state(), &[-1.0], &[0.0], &mut x);
        Some(x)
    }
}

/// Solves a sparse square system, or gives `None` if it is singular.
pub(super) fn solve(mut entries: Triplets, mut right: Vec<f64>) -> Result<Option<Vec<f64>>> {
    if right.iter().all(|&value| value == 0.0) {
        return Ok(Some(right));
    }
    // Rows are in amperes, volts, coulombs or webers.
    let mut largest = vec![f64::MIN_POSITIVE; right.len()];
    for &(row, _, value) in &entries {
        largest[row] = largest[row].max(value.abs());
    }
    let scales: Vec<f64> = largest.iter().map(|value| (-value.log2().round()).exp2()).collect();
    entries.iter_mut().for_each(|(row, _, value)| *value *= scales[*row]);
    right.iter_mut().zip(&scales).for_each(|(value, scale)| *value *= scale);

    let coefficients = Summed::new(right.len(), entries)?;
    let refined =
        coefficients.factor()?.and_then(|factor| coefficients.refined_solution(&factor, &right));
    let solution = refined.or_else(|| coefficients.split_solution(&right));
    Ok(solution.filter(|solution| solution.iter().all(|x| x.is_finite())))
}
