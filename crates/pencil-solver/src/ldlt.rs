//! Supernodal `L D Lᵀ` without pivoting, for symmetric pairs.
//!
//! With `E ≥ 0` and `A ≤ 0` the real and imaginary parts of `μE − hA` are both semidefinite, which
//! bounds the growth of the entries. The matrix is complex symmetric, not Hermitian.

use std::ops::Range;
use std::sync::Arc;

use crate::lanes::vectorized;
use crate::pattern::Pattern;
use crate::scalar::Entry;
use crate::triangular::{Columns, SparseFactors, Triangle};

const NONE: u32 = u32::MAX;

/// Wider supernodes would fall out of the cache.
const WIDEST: usize = 16;

/// The pattern of `L`, which all step sizes share.
#[derive(Debug)]
pub(crate) struct Structure {
    columns: Arc<Columns>,
    /// Runs of columns that have the same rows below the run, and the run of each column.
    supernodes: Vec<Range<usize>>,
    supernode_of: Vec<u32>,
}

/// Calls `each(k, j)` for every entry of `L`, row by row. Row `k` is the union of the elimination
/// tree's paths from the matrix's entries in that row up to `k`.
fn each_entry(pattern: &Pattern, mut each: impl FnMut(u32, usize)) {
    let (mut parent, mut seen) = (vec![NONE; pattern.size()], vec![NONE; pattern.size()]);
    for k in 0..pattern.size() as u32 {
        seen[k as usize] = k;
        for (mut j, ..) in pattern.column(k as usize).filter(|&(j, ..)| j < k as usize) {
            while std::mem::replace(&mut seen[j], k) != k {
                each(k, j);
                parent[j] = parent[j].min(k);
                j = parent[j] as usize;
            }
        }
    }
}

impl Structure {
    pub fn new(pattern: &Pattern) -> Self {
        let n = pattern.size();
        let mut starts = vec![0u32; n + 1];
        each_entry(pattern, |_, j| starts[j + 1] += 1);
        (0..n).for_each(|j| starts[j + 1] += starts[j]);
        let (mut ends, mut rows) = (starts.clone(), vec![0; starts[n] as usize]);
        each_entry(pattern, |k, j| {
            rows[ends[j] as usize] = k;
            ends[j] += 1;
        });
        let columns = Columns { starts, rows };
        let (mut supernodes, mut supernode_of) =
            (Vec::<Range<usize>>::new(), Vec::with_capacity(n));
        for j in 0..n {
            let nested = || {
                let before = &columns.rows[columns.range(j - 1)];
                before.len() == columns.range(j).len() + 1 && before[0] as usize == j
            };
            match supernodes.last_mut() {
                Some(run) if run.len() < WIDEST && nested() => run.end += 1,
                _ => supernodes.push(j..j + 1),
            }
            supernode_of.push(supernodes.len() as u32 - 1);
        }
        Self { columns: Arc::new(columns), supernodes, supernode_of }
    }

    /// `None` if a pivot shows that the pair is not definite.
    pub fn factor<T: Entry>(
        &self,
        pattern: &Pattern,
        shift: T,
        h: f64,
    ) -> Option<SparseFactors<T>> {
        let (n, columns) = (pattern.size(), &*self.columns);
        let mut work = Elimination {
            columns,
            values: Vec::with_capacity(columns.rows.len()),
            diagonal: vec![T::default(); n],
            position: vec![0; n],
            scaled: [[T::default(); 2]; WIDEST],
        };
        // Each finished supernode waits in the list of the next one that it changes.
        let count = self.supernodes.len();
        let (mut first, mut next, mut used) =
            (vec![NONE; count], vec![NONE; count], vec![0; count]);
        vectorized(
            #[inline(always)]
            || {
                for (k, target) in self.supernodes.iter().enumerate() {
                    work.load(pattern, target, shift, h);
                    let mut waiting = first[k];
                    let mut enlist = |source: usize, used: usize| {
                        let below = &columns.rows[columns.range(self.supernodes[source].end - 1)];
                        let list =
                            below.get(used).map(|&row| self.supernode_of[row as usize] as usize);
                        let behind = list.map_or(NONE, |list| {
                            std::mem::replace(&mut first[list], source as u32)
                        });
                        std::mem::replace(&mut next[source], behind)
                    };
                    while waiting != NONE {
                        let source = waiting as usize;
                        used[source] = work.update(&self.supernodes[source], used[source], target);
                        waiting = enlist(source, used[source]);
                    }
                    work.finish(target)?;
                    enlist(k, 0);
                }
                work.diagonal.iter_mut().for_each(|pivot| *pivot = pivot.reciprocal());
                Some(())
            },
        )?;
        Some(SparseFactors {
            lower: Triangle { columns: Arc::clone(&self.columns), values: work.values },
            upper: None,
            inverse_diagonal: work.diagonal,
            row_slots: Arc::clone(&pattern.slots),
            column_slots: Arc::clone(&pattern.slots),
        })
    }
}

/// A factorization under way, from the left.
struct Elimination<'a, T> {
    columns: &'a Columns,
    values: Vec<T>,
    diagonal: Vec<T>,
    /// Where each row stands in the first column of the supernode being worked on.
    position: Vec<u32>,
    /// Two rows of a supernode, times its pivots.
    scaled: [[T; 2]; WIDEST],
}

impl<T: Entry> Elimination<'_, T> {
    /// Entry `(row, column)` of `target`, on or below the diagonal.
    #[inline(always)]
    fn entry(&mut self, target: &Range<usize>, row: usize, column: usize) -> &mut T {
        if row == column {
            return &mut self.diagonal[row];
        }
        let at = self.columns.starts[column] + self.position[row];
        &mut self.values[at as usize - (column - target.start)]
    }

    #[inline(always)]
    fn load(&mut self, pattern: &Pattern, target: &Range<usize>, shift: T, h: f64) {
        self.values.resize(self.columns.starts[target.end] as usize, T::default());
        for (at, &row) in (0..).zip(&self.columns.rows[self.columns.range(target.start)]) {
            self.position[row as usize] = at;
        }
        for column in target.clone() {
            for (row, e, a) in pattern.column(column).filter(|&(row, ..)| row >= column) {
                *self.entry(target, row, column) = T::of_pencil(shift, e, h * a);
            }
        }
    }

    /// Takes what `source` contributes from `target`, two columns at a time. The first `used` rows
    /// below `source` are done with; gives the new number.
    #[inline(always)]
    fn update(&mut self, source: &Range<usize>, used: usize, target: &Range<usize>) -> usize {
        let columns = self.columns;
        let below = &columns.rows[columns.range(source.end - 1)];
        let end =
            used + below[used..].iter().take_while(|&&row| (row as usize) < target.end).count();
        let column_ends = &columns.starts[source.start + 1..=source.end];
        let at = |column_end: u32, b: usize| column_end as usize - below.len() + b;
        for a in (used..end).step_by(2) {
            let second = (a + 1).min(end - 1);
            let pivots = &self.diagonal[source.clone()];
            for ((scaled, &last), &pivot) in self.scaled.iter_mut().zip(column_ends).zip(pivots) {
                *scaled = [
                    self.values[at(last, a)].times(pivot),
                    self.values[at(last, second)].times(pivot),
                ];
            }
            for (b, &row) in below.iter().enumerate().skip(a) {
                let mut sums = [T::default(); 2];
                for (scaled, &last) in self.scaled.iter().zip(column_ends) {
                    let value = self.values[at(last, b)];
                    sums = [sums[0] + value.times(scaled[0]), sums[1] + value.times(scaled[1])];
                }
                let entry = self.entry(target, row as usize, below[a] as usize);
                *entry = entry.minus(sums[0]);
                if second > a && b > a {
                    let entry = self.entry(target, row as usize, below[second] as usize);
                    *entry = entry.minus(sums[1]);
                }
            }
        }
        end
    }

    /// Eliminates within `target`.
    #[inline(always)]
    fn finish(&mut self, target: &Range<usize>) -> Option<()> {
        for column in target.clone() {
            let (done, own) = self.values.split_at_mut(self.columns.starts[column] as usize);
            let (own, mut pivot) =
                (&mut own[..self.columns.range(column).len()], self.diagonal[column]);
            for j in target.start..column {
                let from_row = &done[self.columns.range(j)][column - j - 1..];
                let scaled = from_row[0].times(self.diagonal[j]);
                pivot = pivot.minus(scaled.times(from_row[0]));
                for (entry, &value) in own.iter_mut().zip(&from_row[1..]) {
                    *entry = entry.minus(scaled.times(value));
                }
            }
            if !pivot.has_positive_real_part() {
                return None;
            }
            self.diagonal[column] = pivot;
            let inverse = pivot.reciprocal();
            for entry in own {
                *entry = entry.times(inverse).flushed();
            }
        }
        Some(())
    }
}
