//! The one matrix type of the model, stored by compressed rows.

mod algebra;
mod products;

pub(crate) use algebra::dense_product;
use serde::{Deserialize, Serialize};

use crate::error::{ModelError, Result, at_most, has_length};
use crate::limits::MAX_DIMENSION;

/// A real matrix that stores only its nonzero entries, row by row.
///
/// It may hold NaN or infinities; a [`System`](crate::System) refuses those.
/// Methods that take vectors or indices panic if these do not fit the shape.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Matrix {
    cols: usize,
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
    /// Whether each row i holds just the entry in column i. Products then need no indices.
    #[serde(skip)]
    diagonal: bool,
}

fn check_size(rows: usize, cols: usize) -> Result<()> {
    at_most("rows in a matrix", rows, MAX_DIMENSION)?;
    at_most("columns in a matrix", cols, MAX_DIMENSION)
}

impl Matrix {
    /// From a list of rows of equal length.
    pub fn from_rows(rows: &[impl AsRef<[f64]>]) -> Result<Self> {
        let cols = rows.first().map_or(0, |row| row.as_ref().len());
        check_size(rows.len(), cols)?;
        if let Some(i) = rows.iter().position(|row| row.as_ref().len() != cols) {
            let (row, found) = (i + 1, rows[i].as_ref().len());
            let reason = format!("row {row} has length {found}, but row 1 has length {cols}");
            return Err(ModelError::MalformedMatrix { reason });
        }
        Ok(Self::from_fn(rows.len(), cols, |i, j| rows[i].as_ref()[j]))
    }

    /// From all entries, one row after another.
    pub fn from_row_major(rows: usize, cols: usize, values: &[f64]) -> Result<Self> {
        Self::from_strided(rows, cols, values, (cols, 1))
    }

    /// From all entries, one column after another.
    pub fn from_column_major(rows: usize, cols: usize, values: &[f64]) -> Result<Self> {
        Self::from_strided(rows, cols, values, (1, rows))
    }

    fn from_strided(rows: usize, cols: usize, values: &[f64], by: (usize, usize)) -> Result<Self> {
        check_size(rows, cols)?;
        let expected = rows.saturating_mul(cols);
        has_length("the list of entries", values.len(), expected, "rows times columns")?;
        Ok(Self::from_fn(rows, cols, |i, j| values[i * by.0 + j * by.1]))
    }

    /// From `(row, column, value)` in any order. Entries at the same place add up.
    pub fn from_triplets(
        rows: usize,
        cols: usize,
        triplets: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        check_size(rows, cols)?;
        let mut given = Vec::new();
        // Triplets often come from nested iterators, which a `for` loop walks at half the speed.
        triplets.into_iter().try_for_each(|(i, j, value)| {
            if i >= rows || j >= cols {
                let (i, j) = (i.saturating_add(1), j.saturating_add(1));
                let reason = format!("row {i}, column {j} is outside a {rows} x {cols} matrix");
                return Err(ModelError::MalformedMatrix { reason });
            }
            given.push((i as u32, j as u32, value));
            Ok(())
        })?;
        let mut matrix = Self::without_rows(cols);
        if given.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1)) {
            matrix.columns.reserve(given.len());
            matrix.values.reserve(given.len());
            for (i, j, value) in given {
                (matrix.rows()..i as usize).for_each(|_| matrix.end_row());
                matrix.push(j as usize, value);
            }
            (matrix.rows()..rows).for_each(|_| matrix.end_row());
            return Ok(matrix);
        }
        // A counting sort by row, which leaves each row's end in `ends`.
        let mut ends = bucket_starts(rows, given.iter().map(|entry| entry.0));
        let mut by_row = vec![(0, 0.0); given.len()];
        for (i, j, value) in given {
            by_row[ends[i as usize]] = (j, value);
            ends[i as usize] += 1;
        }
        let mut start = 0;
        for &end in &ends[..rows] {
            let row = &mut by_row[start..end];
            row.sort_by_key(|entry| entry.0);
            for same in row.chunk_by(|a, b| a.0 == b.0) {
                matrix.push(same[0].0 as usize, same.iter().map(|entry| entry.1).sum());
            }
            matrix.end_row();
            start = end;
        }
        Ok(matrix)
    }

    /// The `n` × `n` identity.
    pub fn identity(n: usize) -> Self {
        Self::from_diagonal(&vec![1.0; n])
    }

    /// A matrix of zeros.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self::from_parts(cols, vec![0; rows + 1], Vec::new(), Vec::new())
    }

    /// A square matrix with this diagonal.
    pub fn from_diagonal(diagonal: &[f64]) -> Self {
        let mut matrix = Self::without_rows(diagonal.len());
        for (i, &value) in diagonal.iter().enumerate() {
            matrix.push(i, value);
            matrix.end_row();
        }
        matrix
    }

    pub(crate) fn from_fn(rows: usize, cols: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::without_rows(cols);
        for i in 0..rows {
            (0..cols).for_each(|j| matrix.push(j, entry(i, j)));
            matrix.end_row();
        }
        matrix
    }

    fn from_parts(cols: usize, starts: Vec<usize>, columns: Vec<u32>, values: Vec<f64>) -> Self {
        let diagonal = starts.iter().copied().eq(0..starts.len())
            && columns.iter().enumerate().all(|(i, &j)| i == j as usize);
        Self { cols, starts, columns, values, diagonal }
    }

    fn without_rows(cols: usize) -> Self {
        Self::zeros(0, cols)
    }

    /// Appends to the row being built; columns must ascend.
    fn push(&mut self, column: usize, value: f64) {
        if value != 0.0 {
            self.columns.push(column as u32);
            self.values.push(value);
        }
    }

    fn end_row(&mut self) {
        let row = self.rows();
        self.diagonal &= self.columns.get(row..) == Some(&[row as u32]);
        self.starts.push(self.values.len());
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of columns.
    #[inline]
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// The number of entries that are not zero.
    #[inline]
    pub fn nonzeros(&self) -> usize {
        self.values.len()
    }

    /// The entry in row `i` and column `j`.
    pub fn get(&self, i: usize, j: usize) -> f64 {
        assert!(j < self.cols, "column {j} is outside the matrix");
        let (columns, values) = self.row(i);
        columns.binary_search(&(j as u32)).map_or(0.0, |k| values[k])
    }

    /// The ascending columns and the values of the nonzero entries in row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> (&[u32], &[f64]) {
        let range = self.starts[i]..self.starts[i + 1];
        (&self.columns[range.clone()], &self.values[range])
    }

    #[inline]
    pub(crate) fn row_entries(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let (columns, values) = self.row(i);
        columns.iter().zip(values).map(|(&j, &value)| (j as usize, value))
    }

    /// The nonzero entries as `(row, column, value)`, row by row.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        (0..self.rows()).flat_map(|i| self.row_entries(i).map(move |(j, value)| (i, j, value)))
    }

    /// Every entry, zeros included, as a list of rows.
    pub fn to_rows(&self) -> Vec<Vec<f64>> {
        let mut rows = vec![vec![0.0; self.cols]; self.rows()];
        self.entries().for_each(|(i, j, value)| rows[i][j] = value);
        rows
    }

    /// The transposed matrix.
    pub fn transpose(&self) -> Self {
        let starts = bucket_starts(self.cols, self.columns.iter().copied());
        let mut next = starts.clone();
        let mut columns = vec![0; self.nonzeros()];
        let mut values = vec![0.0; self.nonzeros()];
        self.entries().for_each(|(i, j, value)| {
            (columns[next[j]], values[next[j]]) = (i as u32, value);
            next[j] += 1;
        });
        Self::from_parts(self.rows(), starts, columns, values)
    }

    /// Whether this is exactly the identity.
    pub fn is_identity(&self) -> bool {
        self.as_diagonal().is_some_and(|diagonal| diagonal.iter().all(|&value| value == 1.0))
    }

    /// The diagonal, if the matrix is square and exactly its diagonal entries are not zero.
    #[inline]
    pub fn as_diagonal(&self) -> Option<&[f64]> {
        (self.diagonal && self.values.len() == self.cols).then_some(&self.values)
    }
}

/// Where each of `buckets` runs begins once `keys` are sorted, and then the total.
fn bucket_starts(buckets: usize, keys: impl Iterator<Item = u32>) -> Vec<usize> {
    let mut starts = vec![0; buckets + 1];
    keys.for_each(|key| starts[key as usize + 1] += 1);
    (0..buckets).for_each(|k| starts[k + 1] += starts[k]);
    starts
}

/// A matrix as loaded, before its invariants are checked.
#[derive(Deserialize)]
struct Stored {
    cols: usize,
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl TryFrom<Stored> for Matrix {
    type Error = ModelError;

    fn try_from(Stored { cols, starts, columns, values }: Stored) -> Result<Self> {
        check_size(starts.len().saturating_sub(1), cols)?;
        let valid = starts.first() == Some(&0)
            && starts.last() == Some(&values.len())
            && starts.is_sorted()
            && columns.len() == values.len()
            && columns.iter().all(|&j| (j as usize) < cols)
            && !values.contains(&0.0)
            && starts.windows(2).all(|row| columns[row[0]..row[1]].is_sorted_by(|a, b| a < b));
        if valid {
            Ok(Self::from_parts(cols, starts, columns, values))
        } else {
            let reason = "the stored rows of a matrix are damaged".into();
            Err(ModelError::MalformedMatrix { reason })
        }
    }
}
