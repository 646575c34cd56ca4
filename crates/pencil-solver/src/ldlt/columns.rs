//! Factors that are stored column by column, for shifts in lanes and for little fill.

use std::sync::Arc;

use super::elimination::{Block, Kernel, Target, eliminate};
use super::supernodes::{Supernodes, Update};
use crate::PencilError;
use crate::pattern::Pattern;
use crate::room::reserve;
use crate::scalar::Entry;
use crate::triangular::{Columns, SparseFactors, Triangle};

/// Wider supernodes would fall out of the cache.
const WIDEST: usize = 16;

const LANES: usize = 4;

/// The pattern of `L`, which all step sizes share.
#[derive(Debug)]
pub(crate) struct ColumnLayout {
    supernodes: Supernodes,
    columns: Arc<Columns>,
}

impl ColumnLayout {
    pub fn new(pattern: &Pattern) -> Result<Self, PencilError> {
        u32::try_from(pattern.fill.entries + pattern.size()).map_err(|_| PencilError::TooLarge)?;
        let mut columns = Columns { starts: vec![0], rows: Vec::new() };
        reserve(&mut columns.rows, pattern.fill.entries)?;
        let supernodes = Supernodes::new(pattern, WIDEST);
        for k in 0..supernodes.len() {
            for column in 0..supernodes.columns(k).len() {
                columns.rows.extend(&supernodes.rows(k)[column + 1..]);
                columns.starts.push(columns.rows.len() as u32);
            }
        }
        Ok(Self { supernodes, columns: Arc::new(columns) })
    }

    /// `None` if the pattern does not admit a pivot.
    pub fn factor<T: Entry>(
        &self,
        pattern: &Pattern,
        shift: T,
        h: f64,
    ) -> Result<Option<SparseFactors<T>>, PencilError> {
        let kernel = ColumnKernel { layout: self, pattern, shift, h };
        Ok(eliminate(&kernel, &self.supernodes, pattern)?.map(|block| SparseFactors {
            lower: Triangle { columns: Arc::clone(&self.columns), values: block.values },
            upper: None,
            inverse_diagonal: block.pivots,
            row_slots: Arc::clone(&pattern.slots),
            column_slots: Arc::clone(&pattern.slots),
        }))
    }
}

struct ColumnKernel<'a, T> {
    layout: &'a ColumnLayout,
    pattern: &'a Pattern,
    shift: T,
    h: f64,
}

/// Where a column starts in a supernode of this many rows.
#[inline(always)]
fn column_start(rows: usize, column: usize) -> usize {
    column * rows - column * (column + 1) / 2
}

/// One column of a supernode, from the diagonal down.
struct Column<'a, T> {
    index: usize,
    pivot: &'a mut T,
    below: &'a mut [T],
}

impl<'a, T: Entry> Column<'a, T> {
    #[inline(always)]
    fn of(block: &'a mut Block<&mut [T]>, rows: usize, index: usize) -> Self {
        let below = &mut block.values[column_start(rows, index)..];
        Self { index, pivot: &mut block.pivots[index], below }
    }

    #[inline(always)]
    fn subtract(&mut self, position: u32, value: T) {
        let entry = match (position as usize).checked_sub(self.index + 1) {
            Some(at) => &mut self.below[at],
            None => &mut *self.pivot,
        };
        *entry = entry.minus(value);
    }
}

/// One or two columns of a supernode with `height` rows.
#[derive(Clone, Copy)]
struct Pair {
    height: usize,
    left: usize,
    right: Option<usize>,
}

impl Pair {
    /// Leaves out an entry above the diagonal.
    #[inline(always)]
    fn subtract<T: Entry>(self, block: &mut Block<&mut [T]>, position: u32, values: [T; 2]) {
        Column::of(block, self.height, self.left).subtract(position, values[0]);
        if let Some(right) = self.right.filter(|&right| right <= position as usize) {
            Column::of(block, self.height, right).subtract(position, values[1]);
        }
    }
}

impl<T: Entry> Kernel for ColumnKernel<'_, T> {
    type Entry = T;
    /// Two rows of a supernode, times its pivots.
    type Scratch = [[T; 2]; WIDEST];
    const GRAIN: usize = 30_000;

    #[inline(always)]
    fn offset(&self, k: usize) -> usize {
        self.layout.columns.starts[self.layout.supernodes.start(k)] as usize
    }

    /// Two columns at a time.
    #[inline(always)]
    fn update(
        &self,
        target: &mut Target<T>,
        update: Update,
        source: Block<&[T]>,
        scaled: &mut Self::Scratch,
    ) {
        let ColumnLayout { supernodes, columns } = self.layout;
        let (rows, shared) = (supernodes.rows(update.source()), update.shared());
        let height = supernodes.rows(target.index).len();
        let own = supernodes.columns(update.source());
        let column_ends = &columns.starts[own.start + 1..=own.end];
        let origin = columns.starts[own.start] as usize + rows.len();
        let value = |column_end: u32, b: usize| source.values[column_end as usize + b - origin];
        let positions = target.positions;
        let position = |b: usize| positions[rows[b] as usize];
        for a in shared.clone().step_by(2) {
            let second = (a + 1).min(shared.end - 1);
            for ((scaled, &end), &pivot) in scaled.iter_mut().zip(column_ends).zip(source.pivots) {
                *scaled = [value(end, a).times(pivot), value(end, second).times(pivot)];
            }
            let [left, right] = [position(a) as usize, position(second) as usize];
            let pair = Pair { height, left, right: Some(right).filter(|_| second > a) };
            let mut b = a;
            // Reals have no lanes of their own, so rows fill them.
            while size_of::<T>() == size_of::<f64>() && b + LANES <= rows.len() {
                let mut sums = [[T::default(); LANES]; 2];
                for (scaled, &end) in scaled.iter().zip(column_ends) {
                    let values = &source.values[end as usize + b - origin..][..LANES];
                    for (sums, &scaled) in sums.iter_mut().zip(scaled) {
                        (0..LANES).for_each(|k| sums[k] = sums[k] + values[k].times(scaled));
                    }
                }
                for (k, (&first, &second)) in sums[0].iter().zip(&sums[1]).enumerate() {
                    pair.subtract(&mut target.block, position(b + k), [first, second]);
                }
                b += LANES;
            }
            for b in b..rows.len() {
                let mut sums = [T::default(); 2];
                for (scaled, &end) in scaled.iter().zip(column_ends) {
                    let value = value(end, b);
                    sums = [sums[0] + value.times(scaled[0]), sums[1] + value.times(scaled[1])];
                }
                pair.subtract(&mut target.block, position(b), sums);
            }
        }
    }

    #[inline(always)]
    fn finish(&self, target: &mut Target<T>, _: &mut Self::Scratch) -> Option<()> {
        let supernodes = &self.layout.supernodes;
        let height = supernodes.rows(target.index).len();
        for (column, j) in supernodes.columns(target.index).enumerate() {
            let mut own = Column::of(&mut target.block, height, column);
            for (row, e, a) in self.pattern.symmetric_column(j) {
                own.subtract(target.positions[row], T::of_pencil(self.shift, -e, -self.h * a));
            }
            let Block { values, pivots } = &mut target.block;
            let (done, own) = values.split_at_mut(column_start(height, column));
            let (own, mut pivot) = (&mut own[..height - column - 1], pivots[column]);
            for k in 0..column {
                let from_row = &done[column_start(height, k) + column - k - 1..];
                let scaled = from_row[0].times(pivots[k]);
                pivot = pivot.minus(scaled.times(from_row[0]));
                for (entry, &value) in own.iter_mut().zip(&from_row[1..]) {
                    *entry = entry.minus(scaled.times(value));
                }
            }
            if !self.pattern.admits(pivot) {
                return None;
            }
            pivots[column] = pivot;
            let inverse = pivot.reciprocal();
            for entry in own {
                *entry = entry.times(inverse).flushed();
            }
        }
        Some(())
    }
}
