//! Sums, products and blocks, for deriving a system's matrices from those given.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use super::Matrix;

impl Matrix {
    #[inline]
    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.rows(), self.cols)
    }

    pub(crate) fn diagonal(&self) -> Vec<f64> {
        (0..self.rows()).map(|i| self.get(i, i)).collect()
    }

    /// Applies `f(row, column, value)` to the nonzero entries.
    pub(crate) fn map(&self, f: impl Fn(usize, usize, f64) -> f64) -> Self {
        let mut result = Self::without_rows(self.cols);
        for i in 0..self.rows() {
            self.row_entries(i).for_each(|(j, value)| result.push(j, f(i, j, value)));
            result.end_row();
        }
        result
    }

    /// The matrix of these rows, in this order.
    ///
    /// # Panics
    /// If there is no such row.
    #[must_use]
    pub fn select_rows(&self, rows: &[usize]) -> Self {
        let mut result = Self::without_rows(self.cols);
        for &i in rows {
            self.row_entries(i).for_each(|(j, value)| result.push(j, value));
            result.end_row();
        }
        result
    }

    pub(crate) fn abs(&self) -> Self {
        self.map(|_, _, value| value.abs())
    }

    /// The matrix with the opposite sign.
    #[must_use]
    pub fn negated(&self) -> Self {
        self.map(|_, _, value| -value)
    }

    /// Applies `f` wherever either matrix has an entry.
    pub(crate) fn zip(&self, other: &Self, f: impl Fn(f64, f64) -> f64) -> Self {
        assert_eq!(self.shape(), other.shape());
        let mut result = Self::without_rows(self.cols);
        for i in 0..self.rows() {
            let mut right = other.row_entries(i).peekable();
            for (j, a) in self.row_entries(i) {
                while let Some((k, b)) = right.next_if(|entry| entry.0 < j) {
                    result.push(k, f(0.0, b));
                }
                let b = right.next_if(|entry| entry.0 == j).map_or(0.0, |entry| entry.1);
                result.push(j, f(a, b));
            }
            right.for_each(|(k, b)| result.push(k, f(0.0, b)));
            result.end_row();
        }
        result
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        self.zip(other, |a, b| a + b)
    }

    pub(crate) fn symmetric_part(&self) -> Self {
        self.zip(&self.transpose(), f64::midpoint)
    }

    pub(crate) fn skew_part(&self) -> Self {
        self.zip(&self.transpose(), |a, b| a.midpoint(-b))
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        assert_eq!(self.cols, other.rows());
        if self.is_identity() {
            return other.clone();
        }
        if other.is_identity() {
            return self.clone();
        }
        let sparse_work: usize = self.columns.iter().map(|&k| other.row(k as usize).0.len()).sum();
        let dense_work = self.rows() as f64 * self.cols as f64 * other.cols as f64;
        if sparse_work > 100_000 && sparse_work as f64 > 0.1 * dense_work {
            let product = dense_product(self.to_dense().as_ref(), other.to_dense().as_ref());
            return Self::from_dense(&product);
        }
        let mut result = Self::without_rows(other.cols);
        let mut sums = vec![0.0; other.cols];
        let mut last_row = vec![usize::MAX; other.cols];
        let mut touched = Vec::new();
        for i in 0..self.rows() {
            for (k, a) in self.row_entries(i) {
                for (j, b) in other.row_entries(k) {
                    if std::mem::replace(&mut last_row[j], i) != i {
                        touched.push(j);
                    }
                    sums[j] += a * b;
                }
            }
            touched.sort_unstable();
            touched.drain(..).for_each(|j| result.push(j, std::mem::take(&mut sums[j])));
            result.end_row();
        }
        result
    }

    /// Joins rows of blocks whose shapes agree.
    pub(crate) fn from_blocks<const N: usize>(blocks: &[[&Self; N]]) -> Self {
        let mut result = Self::without_rows(blocks[0].iter().map(|block| block.cols).sum());
        for band in blocks {
            for i in 0..band[0].rows() {
                let mut shift = 0;
                for block in band {
                    block.row_entries(i).for_each(|(j, value)| result.push(shift + j, value));
                    shift += block.cols;
                }
                result.end_row();
            }
        }
        result
    }

    pub(crate) fn to_dense(&self) -> Mat<f64> {
        let mut dense = Mat::zeros(self.rows(), self.cols);
        self.entries().for_each(|(i, j, value)| dense[(i, j)] = value);
        dense
    }

    pub(crate) fn from_dense(dense: &Mat<f64>) -> Self {
        Self::from_fn(dense.nrows(), dense.ncols(), |i, j| dense[(i, j)])
    }
}

pub(crate) fn dense_product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    matmul(&mut product, Accum::Replace, left, right, 1.0, Par::Seq);
    product
}
