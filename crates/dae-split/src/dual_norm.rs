//! How large a linear function of the state can be, for a consistent state of unit energy norm.

use std::sync::Arc;

use pencil_solver::{Factor, Pencil, PencilError, Workspace};
use ph_model::Matrix;

use crate::Split;

/// An energy matrix counts as regular if a solve with it keeps four digits, which is ample here.
const REGULAR: f64 = 1e-4;

/// A singular one gets this share of its diagonal added. That leaves a solve six digits.
const SHIFT: f64 = 1e-10;

/// The shift is undone by a series, whose terms fall by `SHIFT` over an eigenvalue, and stay as
/// they are in the kernel. With five terms, eigenvalues down to 1e-7 count as in the range.
const SERIES_TERMS: usize = 5;

/// A last term below this share of the sum shows that the row has no part in the kernel.
const IN_RANGE: f64 = 1e-12;

/// The dual norm of a row.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct RowNorm {
    /// The row's largest value on the consistent states of unit energy norm.
    pub value: f64,
    /// False if the row also sees states that store no energy. `value` then bounds nothing.
    pub is_finite: bool,
}

#[derive(Clone, Debug)]
enum Inverse {
    Diagonal,
    /// The energy matrix is `E`, whose factors the split has.
    Rate,
    Factored {
        factor: Arc<Factor>,
        shift: f64,
    },
}

/// The dual of the energy norm, for rows that act on the dynamic part of a [`Split`].
#[derive(Debug)]
pub struct DualNorm {
    split: Split,
    diagonal: Vec<f64>,
    inverse: Inverse,
    /// The energy matrix's inverse times the last row.
    solved: Vec<f64>,
    workspace: Workspace,
}

/// Clones share their factors.
impl Clone for DualNorm {
    fn clone(&self) -> Self {
        Self {
            split: self.split.clone(),
            diagonal: self.diagonal.clone(),
            inverse: self.inverse.clone(),
            solved: self.solved.clone(),
            workspace: Workspace::default(),
        }
    }
}

impl DualNorm {
    /// Factors the energy matrix, unless it is diagonal or the split has its factors.
    pub fn new(split: &Split) -> Result<Self, PencilError> {
        let energy = split.norm_matrix();
        let diagonal: Vec<f64> = (0..split.states()).map(|i| energy.get(i, i).max(0.0)).collect();
        let inverse = match energy.entries().all(|(i, j, _)| i == j) {
            true => Inverse::Diagonal,
            false if energy == split.e() => Inverse::Rate,
            false => factor(energy, &diagonal)?,
        };
        let (solved, workspace) = (vec![0.0; diagonal.len()], Workspace::default());
        Ok(Self { split: split.clone(), diagonal, inverse, solved, workspace })
    }

    /// Whether every dynamic state stores energy, so that the energy norm sees all errors.
    pub fn is_definite(&self) -> bool {
        let stores =
            |(i, &stored): (usize, &f64)| stored > 0.0 || self.split.e().row(i).0.is_empty();
        self.diagonal.iter().enumerate().all(stores)
            && !matches!(self.inverse, Inverse::Factored { shift, .. } if shift > 0.0)
    }

    /// The norm of row `j` of `matrix`.
    pub fn of_row(&mut self, matrix: &Matrix, j: usize) -> RowNorm {
        let (states, weights) = matrix.row(j);
        let entries = states.iter().map(|&i| i as usize).zip(weights.iter().copied());
        if matches!(self.inverse, Inverse::Diagonal) && !self.split.is_singular() {
            let stored = entries.clone().filter(|&(i, _)| self.diagonal[i] > 0.0);
            let square: f64 = stored.clone().map(|(i, c)| c * (c / self.diagonal[i])).sum();
            return RowNorm { value: square.sqrt(), is_finite: stored.count() == states.len() };
        }
        let mut row = vec![0.0; self.diagonal.len()];
        entries.for_each(|(i, c)| row[i] = c);
        self.of(&mut row)
    }

    /// The norm of `row`, which is left restricted to the consistent states.
    pub fn of(&mut self, row: &mut [f64]) -> RowNorm {
        self.split.restrict(row);
        let Self { split, diagonal, inverse, solved, workspace } = self;
        let mut is_finite = true;
        for ((solved, &c), &stored) in solved.iter_mut().zip(&*row).zip(&*diagonal) {
            is_finite &= stored > 0.0 || c == 0.0;
            *solved = if stored > 0.0 { c } else { 0.0 };
        }
        match inverse {
            Inverse::Diagonal => {
                let stored = solved.iter_mut().zip(&*diagonal).filter(|(_, stored)| **stored > 0.0);
                stored.for_each(|(solved, stored)| *solved /= stored);
            }
            Inverse::Rate => split.rate_transposed(solved),
            Inverse::Factored { factor, .. } => factor.solve(solved, workspace),
        }
        let dot = |vector: &[f64]| row.iter().zip(vector).map(|(c, x)| c * x).sum::<f64>().abs();
        let mut square = dot(solved);
        if let Inverse::Factored { factor, shift } = inverse
            && *shift > 0.0
        {
            let (mut term, mut last) = (solved.clone(), square);
            for _ in 1..SERIES_TERMS {
                term.iter_mut().zip(&*diagonal).for_each(|(x, stored)| *x *= *shift * stored);
                factor.solve(&mut term, workspace);
                last = dot(&term);
                square += last;
            }
            is_finite &= last <= IN_RANGE * square;
        }
        RowNorm { value: square.sqrt(), is_finite }
    }

    /// A consistent state on which the last row given to [`of`](Self::of) attains its norm. Its
    /// energy product with any other is the row's value there.
    pub fn direction(&self, state: &mut [f64]) {
        state.copy_from_slice(&self.solved);
        if self.split.is_singular() {
            self.split.e().apply(&self.solved, state);
            self.split.rate(state);
        }
    }

    /// The diagonal of the energy matrix.
    pub fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }
}

/// Factors the energy matrix, with ones in place of its empty rows.
fn factor(energy: &Matrix, diagonal: &[f64]) -> Result<Inverse, PencilError> {
    let n = diagonal.len();
    let empty = (0..n).filter(|&i| diagonal[i] == 0.0).map(|i| (i, i, 1.0));
    let filled = Matrix::from_triplets(n, n, energy.entries().chain(empty));
    let less_diagonal: Vec<f64> = diagonal.iter().map(|stored| -stored).collect();
    let filled = filled.map_err(|_| PencilError::TooLarge)?;
    let mut pencil = Pencil::new(&filled, &Matrix::from_diagonal(&less_diagonal))?;
    Ok(match pencil.factor(0.0) {
        Ok(factor) if factor.accuracy() <= REGULAR => Inverse::Factored { factor, shift: 0.0 },
        _ => Inverse::Factored { factor: pencil.factor(SHIFT)?, shift: SHIFT },
    })
}
