//! faer's dense LU, for large matrices with few zeros.

use faer::linalg::solvers::PartialPivLu;
use faer::linalg::triangular_solve as triangular;
use faer::traits::ComplexField;
use faer::{Mat, MatMut, Par};

use crate::pattern::Pattern;

#[derive(Debug)]
pub(crate) struct DenseFactors<T> {
    lu: PartialPivLu<T>,
    /// Each row was multiplied by this before pivoting.
    row_factors: Vec<f64>,
}

impl<T: ComplexField + Copy + std::ops::Mul<f64, Output = T>> DenseFactors<T> {
    pub fn new(pattern: &Pattern, row_sizes: &[f64], entry: impl Fn(f64, f64) -> T) -> Self {
        let n = pattern.size();
        let row_factors: Vec<f64> = row_sizes.iter().map(|size| 1.0 / size).collect();
        let mut matrix = Mat::zeros(n, n);
        for j in 0..n {
            pattern.column(j).for_each(|(i, e, a)| matrix[(i, j)] = entry(e, a) * row_factors[i]);
        }
        Self { lu: matrix.partial_piv_lu(), row_factors }
    }

    /// Solves in the pattern's order.
    pub fn solve(&self, transpose: bool, x: &mut [T], scratch: &mut Vec<T>) {
        let n = self.row_factors.len();
        let (lower, upper, rows) = (self.lu.L(), self.lu.U(), self.lu.P().arrays().0);
        scratch.clear();
        if transpose {
            scratch.extend_from_slice(x);
            let mut y = MatMut::from_column_major_slice_mut(scratch, n, 1);
            triangular::solve_lower_triangular_in_place(upper.transpose(), y.as_mut(), Par::Seq);
            triangular::solve_unit_upper_triangular_in_place(lower.transpose(), y, Par::Seq);
            rows.iter().zip(&*scratch).for_each(|(&i, &y)| x[i] = y * self.row_factors[i]);
        } else {
            scratch.extend(rows.iter().map(|&i| x[i] * self.row_factors[i]));
            let mut y = MatMut::from_column_major_slice_mut(scratch, n, 1);
            triangular::solve_unit_lower_triangular_in_place(lower, y.as_mut(), Par::Seq);
            triangular::solve_upper_triangular_in_place(upper, y, Par::Seq);
            x.copy_from_slice(scratch);
        }
    }

    pub fn bytes(&self) -> usize {
        2 * self.row_factors.len().pow(2) * size_of::<T>()
    }
}
