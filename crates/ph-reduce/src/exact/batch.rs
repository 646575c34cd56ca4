//! Linear functions of the solution at the Gauss points of stretches that have nearly one length.
//!
//! The values on a stretch are a matrix times the modes at its start and its input. All stretches
//! take the matrix of the longest, so that uneven rows cost no exponentials.

use faer::{Mat, MatMut, MatRef};
use pencil_solver::lanes::Real4;

use super::modes::dot;
use super::panels::Panels;
use super::phi::factorial;
use super::polynomial::restrict;
use super::record::Record;
use super::step::Dynamics;
use crate::dense::multiply_into;

/// Stretches are multiplied together until they have this many values, which fit the second cache.
const BATCH_VALUES: usize = 1 << 15;
/// With fewer columns, a product of matrices is bound by memory.
const LEAST_BATCH: usize = 32;

const LANES: usize = 4;

/// So many products of lanes take no longer than copying a stretch into a batch and out again.
const FEW_PRODUCTS: usize = 64;

/// The function `modes` · z + `inputs` · u + `slopes` · u'.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub modes: Vec<f64>,
    /// Ports of the record, with their weights.
    pub inputs: Vec<(usize, f64)>,
    pub slopes: Vec<(usize, f64)>,
}

/// A cell, or a part of one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stretch {
    pub cell: usize,
    pub start: f64,
    pub length: f64,
}

/// The rows on a stretch. The points may go on beyond it, by a quarter at most.
pub(crate) struct Span<'a> {
    pub cell: usize,
    pub start: f64,
    pub length: f64,
    pub offsets: &'a [f64],
    pub weights: &'a [f64],
    pub(super) values: &'a [f64],
}

impl Span<'_> {
    /// The values of row `row` at the points.
    #[inline]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.offsets.len()..][..self.offsets.len()]
    }
}

/// A pair is the usual case in long records, and is copied without a call.
#[inline(always)]
fn append(columns: &mut Vec<f64>, values: &[f64]) {
    match *values {
        [first, second] => columns.extend([first, second]),
        _ => columns.extend_from_slice(values),
    }
}

/// The stretches of one class that wait for their product.
pub(super) struct Batch {
    pub length: f64,
    pub offsets: Vec<f64>,
    pub weights: Vec<f64>,
    /// Transposed: a column for each row and point.
    matrix: Mat<f64>,
    /// The same row by row with the points in lanes, if it is small enough for a [run](super::Run).
    pub in_lanes: Vec<Real4>,
    capacity: usize,
    stretches: Vec<Stretch>,
    columns: Vec<f64>,
}

impl Batch {
    pub fn new(
        dynamics: &Dynamics,
        record: &Record,
        panels: &Panels,
        rows: &[Row],
        length: f64,
    ) -> Self {
        let (modes, terms, rule) = (&dynamics.modes, record.terms, panels.rule);
        let (mut offsets, mut weights, mut from) = (Vec::new(), Vec::new(), 0.0);
        for end in panels.ends(length) {
            offsets.extend(rule.points().iter().map(|s| from + s * (end - from)));
            weights.extend(rule.weights().iter().map(|weight| weight * (end - from)));
            from = end;
        }
        let (len, points) = (modes.len(), offsets.len());
        let mut matrix = Mat::zeros(len + record.ports() * terms, rows.len() * points);
        let (mut table, mut moved) = (Vec::new(), vec![0.0; len]);
        for (point, &offset) in offsets.iter().enumerate() {
            modes.tabulate(offset, terms, &mut table);
            // A row meets f z as the row times the conjugate of f meets z.
            table.chunks_exact_mut(len).for_each(|phi| modes.conjugate(phi));
            let power = |m: usize| (offset / length).powi(m as i32);
            for (number, row) in rows.iter().enumerate() {
                let column = matrix.col_as_slice_mut(number * points + point);
                let (on_modes, on_input) = column.split_at_mut(len);
                on_modes.copy_from_slice(&row.modes);
                modes.layout().add_product(1.0, &table, &row.modes, on_modes);
                for m in 0..terms {
                    moved.fill(0.0);
                    let scale = offset * factorial(m) * power(m);
                    modes.layout().add_product(
                        scale,
                        &table[(m + 1) * len..],
                        &row.modes,
                        &mut moved,
                    );
                    for (port, input) in dynamics.inputs().enumerate() {
                        on_input[port * terms + m] = dot(&moved, input);
                    }
                    for &(port, weight) in &row.inputs {
                        on_input[port * terms + m] += weight * power(m);
                    }
                    for &(port, weight) in row.slopes.iter().filter(|_| m > 0) {
                        on_input[port * terms + m] += weight * m as f64 * power(m - 1) / length;
                    }
                }
            }
        }
        let capacity = (BATCH_VALUES / (matrix.ncols() + matrix.nrows())).max(LEAST_BATCH);
        let (stretches, columns) = (Vec::new(), Vec::new());
        let mut in_lanes = Vec::new();
        if points == LANES && terms == 2 && rows.len() * matrix.nrows() <= FEW_PRODUCTS {
            for first in (0..matrix.ncols()).step_by(LANES) {
                let lanes = |i: usize| Real4(std::array::from_fn(|lane| matrix[(i, first + lane)]));
                in_lanes.extend((0..matrix.nrows()).map(lanes));
            }
        }
        Self { length, offsets, weights, matrix, in_lanes, capacity, stretches, columns }
    }

    /// Takes a stretch that starts with the modes `z`, at `offset` in a cell of length `step`.
    /// `visit` is shown it now, or by the next [`flush`](Self::flush). `values` is scratch.
    #[inline(always)]
    pub fn take(
        &mut self,
        stretch: Stretch,
        z: &[f64],
        record: &Record,
        [offset, step]: [f64; 2],
        values: &mut Vec<f64>,
        visit: &mut impl FnMut(&Span),
    ) {
        self.push(stretch, z, record, offset, step);
        if self.stretches.len() == self.capacity {
            self.flush(values, visit);
        }
    }

    #[inline(always)]
    fn push(&mut self, stretch: Stretch, z: &[f64], record: &Record, offset: f64, step: f64) {
        append(&mut self.columns, z);
        let input = record.on_cell(stretch.cell);
        let (from, share) = (offset / step, self.length / step);
        if let [start, rise] = *input {
            self.columns.extend([start + from * rise, share * rise]);
        } else {
            let filled = self.columns.len();
            self.columns.extend_from_slice(input);
            let ports = self.columns[filled..].chunks_exact_mut(record.terms);
            ports.filter(|_| step != self.length).for_each(|u| restrict(u, from, share));
        }
        self.stretches.push(stretch);
    }

    #[inline(never)]
    pub fn flush(&mut self, values: &mut Vec<f64>, visit: &mut impl FnMut(&Span)) {
        let (count, (width, height)) = (self.stretches.len(), self.matrix.shape());
        values.resize(height * count, 0.0);
        multiply_into(
            MatMut::from_column_major_slice_mut(values, height, count),
            self.matrix.transpose(),
            MatRef::from_column_major_slice(&self.columns, width, count),
        );
        let (offsets, weights) = (&self.offsets[..], &self.weights[..]);
        for (Stretch { cell, start, length }, values) in
            self.stretches.drain(..).zip(values.chunks_exact(height))
        {
            visit(&Span { cell, start, length, offsets, weights, values });
        }
        self.columns.clear();
    }
}
