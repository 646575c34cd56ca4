//! `L D Lᵀ` without pivoting, for symmetric pairs.
//!
//! With `E ≥ 0` and `A ≤ 0` the real and imaginary parts of `μE − hA` are both semidefinite, which
//! bounds the growth of the entries. The matrix is complex symmetric, not Hermitian.

use std::sync::Arc;

use crate::lanes::vectorized;
use crate::pattern::Pattern;
use crate::scalar::Entry;
use crate::triangular::{Columns, SparseFactors, Triangle};

const NONE: u32 = u32::MAX;

/// The pattern of `L`, which all step sizes share.
#[derive(Debug)]
pub(crate) struct Structure {
    columns: Arc<Columns>,
    /// The transpose, each row in an order that elimination allows.
    rows: Columns,
}

impl Structure {
    pub fn new(pattern: &Pattern) -> Self {
        let n = pattern.size();
        let (mut parent, mut seen) = (vec![NONE; n], vec![NONE; n]);
        let mut starts = vec![0u32; n + 1];
        let mut rows = Columns { starts: vec![0], rows: Vec::new() };
        // Row k of L is the union of the elimination tree's paths from row k's entries up to k.
        for k in 0..n {
            let first = rows.rows.len();
            seen[k] = k as u32;
            for (mut j, ..) in pattern.column(k).filter(|&(j, ..)| j < k) {
                let path = rows.rows.len();
                while seen[j] != k as u32 {
                    seen[j] = k as u32;
                    rows.rows.push(j as u32);
                    starts[j + 1] += 1;
                    if parent[j] == NONE {
                        parent[j] = k as u32;
                    }
                    j = parent[j] as usize;
                }
                rows.rows[path..].reverse();
            }
            rows.rows[first..].reverse();
            rows.starts.push(rows.rows.len() as u32);
        }
        (0..n).for_each(|j| starts[j + 1] += starts[j]);
        let (mut ends, mut indices) = (starts.clone(), vec![0; rows.rows.len()]);
        for k in 0..n {
            for &j in &rows.rows[rows.range(k)] {
                indices[ends[j as usize] as usize] = k as u32;
                ends[j as usize] += 1;
            }
        }
        Self { columns: Arc::new(Columns { starts, rows: indices }), rows }
    }

    /// `None` if a pivot shows that the pair is not definite.
    pub fn factor<T: Entry>(
        &self,
        pattern: &Pattern,
        shift: T,
        h: f64,
    ) -> Option<SparseFactors<T>> {
        let n = pattern.size();
        let mut values = vec![T::default(); self.columns.rows.len()];
        let mut inverse_diagonal: Vec<T> = Vec::with_capacity(n);
        let mut row = vec![T::default(); n];
        let mut ends = self.columns.starts.clone();
        vectorized(
            #[inline(always)]
            || {
                for k in 0..n {
                    for (j, e, a) in pattern.column(k).take_while(|&(j, ..)| j <= k) {
                        row[j] = T::of_pencil(shift, e, h * a);
                    }
                    let mut pivot = std::mem::take(&mut row[k]);
                    for &j in &self.rows.rows[self.rows.range(k)] {
                        let j = j as usize;
                        let entry = std::mem::take(&mut row[j]).flushed();
                        let done = self.columns.starts[j] as usize..ends[j] as usize;
                        let indices = &self.columns.rows[done.clone()];
                        for (&i, &value) in indices.iter().zip(&values[done.clone()]) {
                            row[i as usize] = row[i as usize].minus(entry.times(value));
                        }
                        let multiplier = entry.times(inverse_diagonal[j]);
                        pivot = pivot.minus(entry.times(multiplier));
                        values[done.end] = multiplier.flushed();
                        ends[j] += 1;
                    }
                    if !pivot.has_positive_real_part() {
                        return None;
                    }
                    inverse_diagonal.push(pivot.reciprocal());
                }
                Some(())
            },
        )?;
        Some(SparseFactors {
            lower: Triangle { columns: Arc::clone(&self.columns), values },
            upper: None,
            inverse_diagonal,
            row_slots: Arc::clone(&pattern.slots),
            column_slots: Arc::clone(&pattern.slots),
        })
    }
}
