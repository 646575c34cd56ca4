//! Left-looking sparse LU with threshold pivoting, after Gilbert and Peierls.
//!
//! The lanes of an entry share their pivots, so the shifts of one scheme cost little more than
//! one of them. No library offers that, which is why this is written here.

use std::sync::Arc;

use crate::PencilError;
use crate::lanes::vectorized;
use crate::pages::prefer_huge_pages;
use crate::pattern::Pattern;
use crate::room::{Room, reserve};
use crate::scalar::Entry;
use crate::triangular::{Columns, SparseFactors, Triangle};

const UNPIVOTED: u32 = u32::MAX;

/// The diagonal stays the pivot, and the order keeps its low fill, down to this share of the best.
pub(crate) const DIAGONAL_PREFERENCE: f64 = 0.01;

/// A triangle that outgrows its prediction gets one part in this many more at a time.
const GROWTH: usize = 4;

/// The memory for each entry of the predicted fill, for numbers of `entry` bytes: both triangles
/// with their rows, and the edges of the search.
pub(crate) fn bytes_per_fill(entry: usize) -> usize {
    2 * entry + 3 * size_of::<u32>()
}

/// Makes a triangle able to take `count` more entries.
#[inline(always)]
fn make_room<T>(
    columns: &mut Columns,
    values: &mut Vec<T>,
    count: usize,
    room: &mut Room,
) -> Result<(), PencilError> {
    if values.len() + count > values.capacity() {
        let more = count + values.len() / GROWTH;
        room.take(more * bytes_per_fill(size_of::<T>()) / 2)?;
        reserve(&mut columns.rows, values.len() + more)?;
        reserve(values, values.len() + more)?;
    }
    Ok(())
}

/// `room` must hold the predicted fill already.
pub(crate) fn factor<T: Entry>(
    pattern: &Pattern,
    shift: T,
    h: f64,
    row_sizes: &[f64],
    mut room: Room,
) -> Result<SparseFactors<T>, PencilError> {
    let n = pattern.size();
    let start = || {
        let (mut rows, mut values) = (Vec::new(), Vec::<T>::new());
        reserve(&mut rows, pattern.fill.entries)?;
        reserve(&mut values, pattern.fill.entries)?;
        prefer_huge_pages(&mut values);
        Ok((Columns { starts: vec![0], rows }, values))
    };
    let ((mut lower, mut lower_values), (mut upper, mut upper_values)) = (start()?, start()?);
    let mut inverse_diagonal: Vec<T> = Vec::with_capacity(n);
    let mut pivots = Pivots::new(n);
    let mut reach = Reach::new(n);
    let mut x = vec![T::default(); n];
    vectorized(
        #[inline(always)]
        || {
            for k in 0..n {
                reach.clear();
                for (i, e, a) in pattern.column(k) {
                    x[i] = T::of_pencil(shift, e, h * a);
                    reach.extend(k, i, &lower, &pivots.step_of_row);
                }
                make_room(&mut upper, &mut upper_values, reach.pivoted.len(), &mut room)?;
                let below = reach.free.len().saturating_sub(1);
                make_room(&mut lower, &mut lower_values, below, &mut room)?;
                reserve(&mut reach.edges, lower.rows.capacity())?;
                for &i in reach.pivoted.iter().rev() {
                    let j = pivots.step_of_row[i as usize] as usize;
                    let entry = std::mem::take(&mut x[i as usize]).flushed();
                    let range = lower.range(j);
                    for (&i, &value) in lower.rows[range.clone()].iter().zip(&lower_values[range]) {
                        x[i as usize] = x[i as usize].minus(entry.times(value));
                    }
                    upper.rows.push(j as u32);
                    upper_values.push(entry.times(inverse_diagonal[j]).flushed());
                }
                let row = pivots.choose(k, &reach.free, &x, row_sizes);
                let row = row.ok_or(PencilError::Singular { step: h })?;
                let inverse = std::mem::take(&mut x[row]).reciprocal();
                inverse_diagonal.push(inverse);
                for &i in reach.free.iter().filter(|&&i| i as usize != row) {
                    lower.rows.push(i);
                    let entry = std::mem::take(&mut x[i as usize]);
                    lower_values.push(entry.times(inverse).flushed());
                }
                for triangle in [&mut lower, &mut upper] {
                    let end = u32::try_from(triangle.rows.len());
                    triangle.starts.push(end.map_err(|_| PencilError::TooLarge)?);
                }
                reach.prune(row, &upper.rows[upper.range(k)], &lower, &pivots.step_of_row);
            }
            Ok(())
        },
    )?;
    let step_of_row = pivots.step_of_row;
    lower.rows.iter_mut().for_each(|i| *i = step_of_row[*i as usize]);
    let triangle = |mut columns: Columns, mut values: Vec<T>| {
        columns.rows.shrink_to_fit();
        values.shrink_to_fit();
        Triangle { columns: Arc::new(columns), values }
    };
    Ok(SparseFactors {
        lower: triangle(lower, lower_values),
        upper: Some(triangle(upper, upper_values)),
        inverse_diagonal,
        row_slots: pattern.slots.iter().map(|&slot| step_of_row[slot as usize]).collect(),
        column_slots: Arc::clone(&pattern.slots),
    })
}

struct Pivots {
    step_of_row: Vec<u32>,
    /// The row that counts as each column's diagonal. A swap hands the displaced row on.
    diagonal_row: Vec<u32>,
    diagonal_column: Vec<u32>,
}

impl Pivots {
    fn new(n: usize) -> Self {
        let natural: Vec<u32> = (0..n as u32).collect();
        Self {
            step_of_row: vec![UNPIVOTED; n],
            diagonal_row: natural.clone(),
            diagonal_column: natural,
        }
    }

    #[inline(always)]
    fn choose<T: Entry>(
        &mut self,
        k: usize,
        free: &[u32],
        x: &[T],
        sizes: &[f64],
    ) -> Option<usize> {
        let merit = |i: usize| x[i].size_range().0 / sizes[i];
        let (mut row, mut best) = (0, 0.0);
        for &i in free {
            let candidate = merit(i as usize);
            if candidate > best {
                (row, best) = (i as usize, candidate);
            }
        }
        if best == 0.0 || !best.is_finite() {
            return None;
        }
        let diagonal = self.diagonal_row[k] as usize;
        if merit(diagonal) >= DIAGONAL_PREFERENCE * best {
            row = diagonal;
        } else {
            let column = self.diagonal_column[row];
            self.diagonal_row[column as usize] = diagonal as u32;
            self.diagonal_column[diagonal] = column;
        }
        self.step_of_row[row] = k as u32;
        Some(row)
    }
}

/// The rows that a column fills, by a depth-first search through the finished columns of `L`.
struct Reach {
    /// Rows that have been pivots, each after all that depend on it.
    pivoted: Vec<u32>,
    free: Vec<u32>,
    seen: Vec<u32>,
    stack: Vec<(u32, u32)>,
    /// The rows to search from each column: all of its rows at first, fewer once it is pruned.
    edges: Vec<u32>,
    edge_ends: Vec<u32>,
    pruned: Vec<bool>,
}

impl Reach {
    fn new(n: usize) -> Self {
        Self {
            pivoted: Vec::new(),
            free: Vec::new(),
            seen: vec![u32::MAX; n],
            stack: Vec::new(),
            edges: Vec::new(),
            edge_ends: Vec::with_capacity(n),
            pruned: vec![false; n],
        }
    }

    fn clear(&mut self) {
        self.pivoted.clear();
        self.free.clear();
    }

    #[inline(always)]
    fn extend(&mut self, k: usize, root: usize, lower: &Columns, step_of_row: &[u32]) {
        let mut next = Some(root as u32);
        loop {
            if let Some(i) = next.take()
                && std::mem::replace(&mut self.seen[i as usize], k as u32) != k as u32
            {
                match step_of_row[i as usize] {
                    UNPIVOTED => self.free.push(i),
                    j => self.stack.push((i, lower.starts[j as usize])),
                }
            }
            let Some((i, edge)) = self.stack.last_mut() else { return };
            if *edge < self.edge_ends[step_of_row[*i as usize] as usize] {
                next = Some(self.edges[*edge as usize]);
                *edge += 1;
            } else {
                self.pivoted.push(*i);
                self.stack.pop();
            }
        }
    }

    /// Eisenstat and Liu's pruning: a column that reaches the new pivot row and was used by the new
    /// column reaches its free rows through that column.
    #[inline(always)]
    fn prune(&mut self, pivot_row: usize, used: &[u32], lower: &Columns, step_of_row: &[u32]) {
        self.edges.extend_from_slice(&lower.rows[self.edges.len()..]);
        self.edge_ends.push(self.edges.len() as u32);
        for &j in used {
            let range = lower.range(j as usize);
            if self.pruned[j as usize] || !lower.rows[range.clone()].contains(&(pivot_row as u32)) {
                continue;
            }
            let mut end = range.start;
            for &i in lower.rows[range].iter().filter(|&&i| step_of_row[i as usize] != UNPIVOTED) {
                self.edges[end] = i;
                end += 1;
            }
            (self.edge_ends[j as usize], self.pruned[j as usize]) = (end as u32, true);
        }
    }
}
