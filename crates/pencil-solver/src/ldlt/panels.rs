//! Real factors with much fill, stored as dense panels so that faer's products do the work.

use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::branches::Branches;
use super::elimination::{Block, Kernel, Target, eliminate};
use super::panel_solve::{PanelFactors, Sweep};
use super::supernodes::{Supernodes, Update};
use crate::PencilError;
use crate::pattern::Pattern;
use crate::scalar::{Entry, Unknown};

/// Wider panels spend less on scattering their products, but finishing one takes a single thread.
const WIDEST: usize = 128;

/// Within a panel, this many columns at a time are eliminated without a product.
const STRIP: usize = 16;

/// The pattern of `L`, which all step sizes share.
#[derive(Debug)]
pub(crate) struct PanelLayout {
    pub(super) supernodes: Supernodes,
    /// Where each panel starts. It holds its rows by its columns, column after column.
    pub(super) offsets: Vec<usize>,
    pub(super) sweep: Sweep,
}

impl PanelLayout {
    pub fn new(pattern: &Pattern) -> Self {
        let (supernodes, mut offsets) = (Supernodes::new(pattern, WIDEST), vec![0]);
        for k in 0..supernodes.len() {
            offsets.push(offsets[k] + supernodes.rows(k).len() * supernodes.columns(k).len());
        }
        let branches = Branches::new(&supernodes, |k| offsets[k + 1] - offsets[k]);
        Self { sweep: Sweep::new(&branches, 0..supernodes.len()), supernodes, offsets }
    }

    /// The factors of `E − hA`. `None` if the pattern does not admit a pivot.
    pub fn factor(
        self: &Arc<Self>,
        pattern: &Pattern,
        h: f64,
    ) -> Result<Option<PanelFactors>, PencilError> {
        let block =
            eliminate(&PanelKernel { layout: self, pattern, h }, &self.supernodes, pattern)?;
        Ok(block.map(|Block { values, pivots }| PanelFactors {
            layout: Arc::clone(self),
            values,
            inverse_diagonal: pivots,
        }))
    }
}

struct PanelKernel<'a> {
    layout: &'a PanelLayout,
    pattern: &'a Pattern,
    h: f64,
}

#[derive(Default)]
struct Scratch {
    scaled: Vec<f64>,
    product: Vec<f64>,
    positions: Vec<u32>,
}

/// The first `length` entries of `vector`, which grows if need be.
#[inline(always)]
pub(super) fn first(vector: &mut Vec<f64>, length: usize) -> &mut [f64] {
    if vector.len() < length {
        vector.resize(length, 0.0);
    }
    &mut vector[..length]
}

/// Sets `out` to, or adds to it, −`L D Lᵀ` for the rows of `lower`, as far as it has columns.
#[inline(always)]
fn eliminated(
    out: MatMut<f64>,
    accumulation: Accum,
    lower: MatRef<f64>,
    pivots: &[f64],
    scaled: &mut Vec<f64>,
) {
    let count = out.ncols();
    let scaled = first(scaled, count * pivots.len());
    for (k, (column, pivot)) in scaled.chunks_exact_mut(count).zip(pivots).enumerate() {
        column.iter_mut().zip(lower.col(k).iter()).for_each(|(scaled, l)| *scaled = l * pivot);
    }
    let scaled = MatRef::from_column_major_slice(scaled, count, pivots.len());
    matmul(out, accumulation, lower, scaled.transpose(), -1.0, Par::Seq);
}

impl Kernel for PanelKernel<'_> {
    type Entry = f64;
    type Scratch = Scratch;
    const GRAIN: usize = 300_000;

    #[inline(always)]
    fn offset(&self, k: usize) -> usize {
        self.layout.offsets[k]
    }

    #[inline(always)]
    fn update(
        &self,
        target: &mut Target<f64>,
        update: Update,
        source: Block<&[f64]>,
        Scratch { scaled, product, positions }: &mut Scratch,
    ) {
        let supernodes = &self.layout.supernodes;
        let (rows, shared) = (supernodes.rows(update.source()), update.shared());
        let (height, width) = (supernodes.rows(target.index).len(), source.pivots.len());
        positions.clear();
        positions.extend(rows[shared.start..].iter().map(|&i| target.positions[i as usize]));
        let (count, values) = (positions.len(), &mut *target.block.values);
        if let &[pivot] = source.pivots {
            let lower = &source.values[shared.start..rows.len()];
            for j in 0..shared.len() {
                let (column, scaled) =
                    (&mut values[positions[j] as usize * height..], lower[j] * pivot);
                let entries = positions[j..].iter().zip(&lower[j..]);
                entries.for_each(|(&at, l)| column[at as usize] -= l * scaled);
            }
            return;
        }
        let lower = &source.values[..rows.len() * width];
        let lower = MatRef::from_column_major_slice(lower, rows.len(), width);
        let lower = lower.subrows(shared.start, count);
        if positions[count - 1] as usize == count - 1 {
            let panel =
                MatMut::from_column_major_slice_mut(values, height, target.block.pivots.len());
            let corner = panel.submatrix_mut(0, 0, count, shared.len());
            return eliminated(corner, Accum::Add, lower, source.pivots, scaled);
        }
        let product = first(product, count * shared.len());
        let out = MatMut::from_column_major_slice_mut(product, count, shared.len());
        eliminated(out, Accum::Replace, lower, source.pivots, scaled);
        for (j, changes) in product.chunks_exact(count).enumerate() {
            let column = &mut values[positions[j] as usize * height..];
            let entries = positions[j..].iter().zip(&changes[j..]);
            entries.for_each(|(&at, change)| column[at as usize] += change);
        }
    }

    #[inline(always)]
    fn finish(&self, target: &mut Target<f64>, scratch: &mut Scratch) -> Option<()> {
        let (supernodes, Block { values, pivots }) = (&self.layout.supernodes, &mut target.block);
        let (height, width) = (supernodes.rows(target.index).len(), pivots.len());
        for (column, j) in supernodes.columns(target.index).enumerate() {
            let strip = column - column % STRIP;
            if strip == column && column > 0 {
                let panel = MatMut::from_column_major_slice_mut(values, height, width);
                let (done, rest) = panel.subrows_mut(strip, height - strip).split_at_col_mut(strip);
                let out = rest.subcols_mut(0, STRIP.min(width - strip));
                eliminated(out, Accum::Add, done.as_ref(), &pivots[..strip], &mut scratch.scaled);
            }
            let (done, own) = values.split_at_mut(column * height);
            for (row, e, a) in self.pattern.symmetric_column(j) {
                own[target.positions[row] as usize] += e - self.h * a;
            }
            let own = &mut own[column..height];
            for k in strip..column {
                let from_row = &done[k * height..][column..height];
                subtract_scaled(own, from_row[0] * pivots[k], from_row);
            }
            if !self.pattern.admits(own[0]) {
                return None;
            }
            pivots[column] = own[0];
            let inverse = own[0].reciprocal();
            own.iter_mut().for_each(|entry| *entry = (*entry * inverse).flushed());
        }
        Some(())
    }
}

#[inline(always)]
pub(super) fn subtract_scaled(x: &mut [f64], factor: f64, y: &[f64]) {
    x.iter_mut().zip(y).for_each(|(x, y)| *x -= factor * y);
}
