//! A sparse matrix that is laid out for the hundreds of products that a projection takes.

use pencil_solver::lanes::{Real4, vectorized};
use ph_model::Matrix;

/// Four rows are summed side by side, so that no sum waits for its last term, and a mesh's rows of
/// uneven length cost a quarter of the mispredicted branches.
const ROWS: usize = 4;

#[derive(Clone, Debug)]
pub(super) enum Product {
    Diagonal(Vec<f64>),
    /// Groups of rows, each filled up with zeros to the length of its longest.
    Grouped {
        rows: usize,
        starts: Vec<usize>,
        columns: Vec<[u32; ROWS]>,
        values: Vec<Real4>,
    },
}

impl Product {
    pub fn new(matrix: &Matrix) -> Self {
        if let Some(diagonal) = matrix.as_diagonal() {
            return Self::Diagonal(diagonal.to_vec());
        }
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for first in (0..matrix.rows()).step_by(ROWS) {
            let start = values.len();
            for (lane, i) in (first..matrix.rows()).take(ROWS).enumerate() {
                let (indices, entries) = matrix.row(i);
                let end = values.len().max(start + indices.len());
                columns.resize(end, [0; ROWS]);
                values.resize(end, Real4::ZERO);
                for (place, (&j, &entry)) in (start..).zip(indices.iter().zip(entries)) {
                    (columns[place][lane], values[place].0[lane]) = (j, entry);
                }
            }
            starts.push(values.len());
        }
        Self::Grouped { rows: matrix.rows(), starts, columns, values }
    }

    pub fn rows(&self) -> usize {
        match self {
            Self::Diagonal(diagonal) => diagonal.len(),
            Self::Grouped { rows, .. } => *rows,
        }
    }

    /// The matrix times `x`.
    pub fn of(&self, x: &[f64]) -> Vec<f64> {
        vectorized(
            #[inline(always)]
            || match self {
                Self::Diagonal(diagonal) => diagonal.iter().zip(x).map(|(d, x)| d * x).collect(),
                Self::Grouped { rows, starts, columns, values } => {
                    let mut sums = Vec::with_capacity(starts.len());
                    for range in starts.windows(2).map(|ends| ends[0]..ends[1]) {
                        let mut sum = Real4::ZERO;
                        for (&[a, b, c, d], &entries) in
                            columns[range.clone()].iter().zip(&values[range])
                        {
                            let at = |j: u32| x[j as usize];
                            sum += entries * Real4([at(a), at(b), at(c), at(d)]);
                        }
                        sums.push(sum.0);
                    }
                    let mut sums = sums.into_flattened();
                    sums.truncate(*rows);
                    sums
                }
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uneven_and_empty_rows_give_the_plain_product() {
        let mut random = fastrand::Rng::with_seed(0);
        for rows in 1..30 {
            let mut entry = |_| (random.usize(..rows), random.usize(..9), random.f64());
            let entries: Vec<_> = (0..2 * rows).map(&mut entry).collect();
            let matrix = Matrix::from_triplets(rows, 9, entries).unwrap();
            let (x, mut plain) = ((1..=9).map(f64::from).collect::<Vec<_>>(), vec![0.0; rows]);
            matrix.apply(&x, &mut plain);
            assert_eq!(Product::new(&matrix).of(&x), plain);
        }
    }
}
