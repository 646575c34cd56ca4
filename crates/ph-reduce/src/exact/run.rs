//! Rows at four points of many short cells in a row, as a long record has them.
//!
//! Such a cell takes a few products, which is less than handing it to anyone.

use pencil_solver::lanes::Real4;

use super::batch::{Batch, Span};
use super::record::Record;

/// The cells of a run. Its values then fit the first cache.
pub(super) const MOST_CELLS: usize = 256;

/// Cells that follow each other, with their points in lanes.
#[derive(Default)]
pub(crate) struct Run<'a> {
    first: usize,
    /// Each cell's start and length.
    pub spans: Vec<[f64; 2]>,
    batches: Vec<&'a Batch>,
    /// By row, and then by cell.
    values: Vec<Real4>,
}

impl<'a> Run<'a> {
    pub(super) fn restart(&mut self, first: usize) {
        self.first = first;
        self.spans.clear();
        self.batches.clear();
    }

    /// The next cell, whose `batch` must have its matrix [in lanes](Batch::in_lanes).
    #[inline(always)]
    pub(super) fn push(&mut self, span: [f64; 2], batch: &'a Batch) {
        self.spans.push(span);
        self.batches.push(batch);
    }

    /// `starts` has the `len` modes at the start of each cell.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, record: &Record, starts: &[f64], len: usize, rows: usize) {
        let (cells, ports) = (self.spans.len(), record.ports());
        let lines = &record.lines()[self.first * ports..];
        self.values.clear();
        self.values.resize(rows * cells, Real4::ZERO);
        for (row, values) in self.values.chunks_exact_mut(cells).enumerate() {
            let first = row * (len + 2 * ports);
            for entry in 0..len {
                for (k, (value, batch)) in values.iter_mut().zip(&self.batches).enumerate() {
                    *value += batch.in_lanes[first + entry] * starts[k * len + entry];
                }
            }
            for port in 0..ports {
                let cells = values.iter_mut().zip(&self.batches).zip(&self.spans);
                for (k, ((value, batch), [_, length])) in cells.enumerate() {
                    let ([level, rise], own) = (lines[k * ports + port], first + len + 2 * port);
                    *value += batch.in_lanes[own] * level
                        + batch.in_lanes[own + 1] * (batch.length / length * rise);
                }
            }
        }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[Real4] {
        &self.values[row * self.spans.len()..][..self.spans.len()]
    }

    /// The offsets and the weights of the points in cell `k` of the run. The last may be beyond it.
    #[inline(always)]
    pub fn points(&self, k: usize) -> [Real4; 2] {
        let Batch { offsets, weights, .. } = self.batches[k];
        [Real4(offsets.as_chunks().0[0]), Real4(weights.as_chunks().0[0])]
    }

    /// Shows cell `k` by itself.
    pub fn show(&self, k: usize, visit: impl FnOnce(&Span)) {
        let values: Vec<f64> =
            self.values[k..].iter().step_by(self.spans.len()).flat_map(|it| it.0).collect();
        let ([start, length], Batch { offsets, weights, .. }) = (self.spans[k], self.batches[k]);
        visit(&Span { cell: self.first + k, start, length, offsets, weights, values: &values });
    }
}
