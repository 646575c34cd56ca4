//! Sparse factors `P M Qᵀ = L D U` with unit triangles, and their solves.

use std::sync::Arc;

use crate::scalar::{Entry, Unknown};

/// Row indices by column.
#[derive(Debug, Default)]
pub(crate) struct Columns {
    pub starts: Vec<u32>,
    pub rows: Vec<u32>,
}

impl Columns {
    #[inline(always)]
    pub fn range(&self, column: usize) -> std::ops::Range<usize> {
        self.starts[column] as usize..self.starts[column + 1] as usize
    }

    #[inline(always)]
    pub fn of(&self, column: usize) -> &[u32] {
        &self.rows[self.range(column)]
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }
}

/// The entries of a unit triangle off its diagonal.
#[derive(Debug)]
pub(crate) struct Triangle<T> {
    pub columns: Arc<Columns>,
    pub values: Vec<T>,
}

impl<T: Entry> Triangle<T> {
    /// The rows and the values of each column.
    pub fn by_columns(&self) -> impl Iterator<Item = (&[u32], &[T])> + Clone {
        (0..self.columns.len()).map(|j| (self.columns.of(j), &self.values[self.columns.range(j)]))
    }

    /// Visits column `j`. Backward sweeps go up each column too, so that memory is read as one
    /// stream, which the processor fetches ahead.
    #[inline(always)]
    fn each<const UPWARDS: bool>(&self, j: usize, mut visit: impl FnMut(usize, T)) {
        let range = self.columns.range(j);
        let mut entries = self.columns.rows[range.clone()].iter().zip(&self.values[range]);
        while let Some((&i, &value)) = if UPWARDS { entries.next_back() } else { entries.next() } {
            visit(i as usize, value);
        }
    }

    /// Takes `pivot` times column `j` from `x`.
    #[inline(always)]
    fn scatter<const UPWARDS: bool, V: Unknown<T>>(&self, j: usize, pivot: V, x: &mut [V]) {
        self.each::<UPWARDS>(
            j,
            #[inline(always)]
            |i, value| x[i] = x[i].minus(pivot.times(value)),
        );
    }

    /// `start` less the product of column `j` and `x`.
    #[inline(always)]
    fn gather<const UPWARDS: bool, V: Unknown<T>>(&self, j: usize, start: V, x: &[V]) -> V {
        let mut rest = start;
        self.each::<UPWARDS>(
            j,
            #[inline(always)]
            |i, value| rest = rest.minus(x[i].times(value)),
        );
        rest.flushed()
    }

    fn bytes(&self) -> usize {
        self.values.capacity() * size_of::<T>()
    }
}

#[derive(Debug)]
pub(crate) struct SparseFactors<T> {
    pub lower: Triangle<T>,
    /// `None` where it is the transpose of `lower`.
    pub upper: Option<Triangle<T>>,
    pub inverse_diagonal: Vec<T>,
    /// Where each row of the matrix stands in the factors.
    pub row_slots: Arc<[u32]>,
    /// Where each column stands.
    pub column_slots: Arc<[u32]>,
}

impl<T: Entry> SparseFactors<T> {
    /// The slots of the right-hand side's entries, and those of the solution's.
    pub fn slots(&self, transpose: bool) -> (&[u32], &[u32]) {
        let (rows, columns) = (&*self.row_slots, &*self.column_slots);
        if transpose { (columns, rows) } else { (rows, columns) }
    }

    /// Solves in the order of [`slots`](Self::slots).
    #[inline(always)]
    pub fn solve<V: Unknown<T>>(&self, transpose: bool, x: &mut [V]) {
        let n = self.inverse_diagonal.len();
        let x = &mut x[..n];
        if transpose && let Some(upper) = &self.upper {
            for j in 0..n {
                x[j] = upper.gather::<false, V>(j, x[j], x);
            }
            for j in (0..n).rev() {
                x[j] = self.lower.gather::<true, V>(j, x[j].times(self.inverse_diagonal[j]), x);
            }
            return;
        }
        for j in 0..n {
            if x[j].is_negligible() {
                x[j] = V::default();
            } else {
                let pivot = x[j].flushed_by_lane();
                self.lower.scatter::<false, V>(j, pivot, x);
                x[j] = pivot.times(self.inverse_diagonal[j]);
            }
        }
        let Some(upper) = &self.upper else {
            for j in (0..n).rev() {
                x[j] = self.lower.gather::<true, V>(j, x[j], x);
            }
            return;
        };
        for j in (0..n).rev() {
            if x[j].is_negligible() {
                x[j] = V::default();
            } else {
                upper.scatter::<true, V>(j, x[j], x);
            }
        }
    }

    /// Multiplications in one solve.
    pub fn solve_work(&self) -> usize {
        let upper = self.upper.as_ref().unwrap_or(&self.lower);
        self.lower.values.len() + upper.values.len() + self.inverse_diagonal.len()
    }

    pub fn bytes(&self) -> usize {
        let own_indices = |upper: &Triangle<T>| upper.bytes() + 4 * self.solve_work();
        self.lower.bytes()
            + self.upper.as_ref().map_or(0, own_indices)
            + self.inverse_diagonal.len() * (size_of::<T>() + 12)
    }
}
