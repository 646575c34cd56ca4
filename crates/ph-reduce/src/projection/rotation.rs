//! The orthogonal factor of a matrix with few diagonals below its own, as plane rotations.
//!
//! With w such diagonals, making it and applying it take w n² multiplications in place of n³.

use faer::{Mat, MatMut, MatRef};
use pencil_solver::lanes::vectorized;

/// A rotation of the rows `row` and `row + 1`.
#[derive(Clone, Copy, Debug)]
struct Turn {
    row: usize,
    cosine: f64,
    sine: f64,
}

impl Turn {
    /// Matrices are transposed here, so that a row is contiguous.
    #[inline(always)]
    fn apply(self, transposed: MatMut<f64>) {
        let (upper, lower) = transposed.two_cols_mut(self.row, self.row + 1);
        let [upper, lower] = [upper, lower]
            .map(|row| row.try_as_col_major_mut().expect("columns are contiguous").as_slice_mut());
        for (a, b) in upper.iter_mut().zip(lower) {
            (*a, *b) = (self.cosine * *a + self.sine * *b, self.cosine * *b - self.sine * *a);
        }
    }
}

/// A square Q.
#[derive(Clone, Debug)]
pub(super) struct Rotation {
    rows: usize,
    /// In the order in which Qᵀ takes them.
    turns: Vec<Turn>,
}

impl Rotation {
    pub fn none(rows: usize) -> Self {
        Self { rows, turns: Vec::new() }
    }

    /// Q and the square R of the matrix with these columns, which are filled up with zeros.
    pub fn factor(rows: usize, columns: &[&[f64]]) -> (Self, Mat<f64>) {
        let (size, mut turns, mut height) = (columns.len(), Vec::new(), 0);
        let mut transposed = Mat::from_fn(size, rows, |j, i| *columns[j].get(i).unwrap_or(&0.0));
        vectorized(
            #[inline(always)]
            || {
                for (j, column) in columns.iter().enumerate() {
                    height = column.len().max(height);
                    for row in (j..height.saturating_sub(1)).rev() {
                        let (a, b) = (transposed[(j, row)], transposed[(j, row + 1)]);
                        if b != 0.0 {
                            let norm = a.hypot(b);
                            let turn = Turn { row, cosine: a / norm, sine: b / norm };
                            turn.apply(transposed.subrows_mut(j, size - j));
                            transposed[(j, row + 1)] = 0.0;
                            turns.push(turn);
                        }
                    }
                }
            },
        );
        (Self { rows, turns }, transposed.subcols(0, size).transpose().to_owned())
    }

    /// Qᵀ times the matrix with `count` columns and these entries.
    pub fn transpose_times(&self, count: usize, entry: impl Fn(usize, usize) -> f64) -> Mat<f64> {
        turned(Mat::from_fn(count, self.rows, |j, i| entry(i, j)), self.turns.iter().copied())
    }

    /// The first columns of Q, times `matrix`.
    pub fn times(&self, matrix: MatRef<f64>) -> Mat<f64> {
        let mut transposed = Mat::zeros(matrix.ncols(), self.rows);
        transposed.subcols_mut(0, matrix.nrows()).copy_from(matrix.transpose());
        turned(transposed, self.turns.iter().rev().map(|&turn| Turn { sine: -turn.sine, ..turn }))
    }
}

fn turned(mut transposed: Mat<f64>, turns: impl Iterator<Item = Turn>) -> Mat<f64> {
    vectorized(
        #[inline(always)]
        || {
            for turn in turns {
                turn.apply(transposed.as_mut());
            }
        },
    );
    transposed.transpose().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_factors_are_orthogonal_and_triangular_and_give_the_matrix() {
        let mut random = fastrand::Rng::with_seed(0);
        for (size, width) in [(1, 0), (1, 1), (9, 1), (12, 4), (7, 7)] {
            let rows = size + width;
            // Some columns end early, as where a vector was dropped.
            let mut column = |j: usize| -> Vec<f64> {
                (0..j + 1 + random.usize(..=width)).map(|_| random.f64() - 0.5).collect()
            };
            let columns: Vec<_> = (0..size).map(&mut column).collect();
            let entry = |i: usize, j: usize| *columns[j].get(i).unwrap_or(&0.0);
            let slices: Vec<_> = columns.iter().map(Vec::as_slice).collect();
            let (rotation, triangle) = Rotation::factor(rows, &slices);
            assert!((0..size).all(|i| (0..i).all(|j| triangle[(i, j)] == 0.0)));
            let product = rotation.times(triangle.as_ref());
            assert!((product - Mat::from_fn(rows, size, entry)).norm_max() < 1e-14);

            let identity = Mat::<f64>::identity(rows, rows);
            let q = rotation.times(identity.as_ref());
            assert!((q.transpose() * &q - &identity).norm_max() < 1e-14);
            assert!(
                (rotation.transpose_times(rows, |i, j| q[(i, j)]) - identity).norm_max() < 1e-14
            );
        }
    }
}
