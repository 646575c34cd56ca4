//! Decides whether a sparse symmetric matrix is positive semidefinite, in any units.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::factorize_symbolic_cholesky;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Par, Side};

use crate::error::{ModelError, Result};
use crate::limits::LARGE_BLOCK;
use crate::{Matrix, available_memory};

/// The relative violation of a structure that still counts as rounding.
pub(super) const TOLERANCE: f64 = 1e-9;

/// Evidence that `matrix + diag(floor)` has a negative eigenvalue, if it has one.
pub(super) fn find_negative_direction(
    name: &'static str,
    matrix: &Matrix,
    floor: &[f64],
) -> Result<Option<String>> {
    let mut diagonal = matrix.diagonal();
    if let Some(i) = (0..diagonal.len()).find(|&i| diagonal[i] + floor[i] < 0.0) {
        let (row, value) = (i + 1, diagonal[i]);
        return Ok(Some(format!("its diagonal holds the negative {value:?} in row {row}")));
    }
    diagonal.iter_mut().zip(floor).for_each(|(d, floor)| *d = (*d + floor) * (1.0 + TOLERANCE));
    if is_dominant(matrix, &diagonal) {
        return Ok(None);
    }
    let roots: Vec<f64> = diagonal.iter().map(|d| d.sqrt()).collect();
    let too_large =
        |&(i, j, value): &(usize, usize, f64)| i < j && value.abs() > roots[i] * roots[j];
    if let Some((i, j, value)) = matrix.entries().find(too_large) {
        let (first, second, row, column) = (matrix.get(i, i), matrix.get(j, j), i + 1, j + 1);
        return Ok(Some(format!(
            "{value:?} in row {row}, column {column} outweighs the diagonal entries \
             {first:?} and {second:?}"
        )));
    }
    match has_cholesky_factor(matrix, &roots) {
        Some(true) => Ok(None),
        Some(false) => Ok(Some("it has a negative eigenvalue beyond rounding".into())),
        None => Err(ModelError::OutOfMemory { matrix: name }),
    }
}

/// Gershgorin's test, which settles networks without a factorization.
fn is_dominant(matrix: &Matrix, diagonal: &[f64]) -> bool {
    diagonal.iter().enumerate().all(|(i, &d)| {
        let others = matrix.row_entries(i).filter(|entry| entry.0 != i);
        others.map(|entry| entry.1.abs()).sum::<f64>() <= d
    })
}

/// Factors the matrix scaled to a unit diagonal. `None` if memory runs out.
fn has_cholesky_factor(matrix: &Matrix, roots: &[f64]) -> Option<bool> {
    let n = roots.len();
    let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
    for j in 0..n {
        for (i, value) in matrix.row_entries(j).take_while(|entry| entry.0 < j) {
            rows.push(i);
            values.push(value / roots[i] / roots[j]);
        }
        rows.push(j);
        values.push(1.0);
        starts.push(rows.len());
    }
    let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &rows);
    let symbolic =
        factorize_symbolic_cholesky(pattern, Side::Upper, Default::default(), Default::default())
            .ok()?;
    let bytes = symbolic.len_val().saturating_mul(size_of::<f64>());
    if bytes >= LARGE_BLOCK && available_memory().is_some_and(|available| bytes > available) {
        return None;
    }
    let mut factor = Vec::new();
    factor.try_reserve_exact(symbolic.len_val()).ok()?;
    factor.resize(symbolic.len_val(), 0.0);
    let scratch = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
    let outcome = symbolic.factorize_numeric_llt(
        &mut factor,
        SparseColMatRef::new(pattern, &values),
        Side::Upper,
        Default::default(),
        Par::Seq,
        MemStack::new(&mut MemBuffer::try_new(scratch).ok()?),
        Default::default(),
    );
    Some(outcome.is_ok())
}
