//! Real factors within a narrow band, for a matrix that is solved many times.
//!
//! Column by column, each unknown waits for the last one to pass through memory. Here the few that
//! a column touches stay in registers.

use std::array::from_fn;

use crate::scalar::Unknown;
use crate::triangular::{SparseFactors, Triangle};

/// Wider bands are reordered, so they do not come here.
const WIDEST: usize = crate::order::NARROW_BAND;

/// Flushing would lengthen the recurrence, so it is done after this many rows. Only a solution that
/// falls by ten digits a row gets to subnormal numbers in between, and it leaves them as fast.
const FLUSH_STRIDE: usize = 16;

#[derive(Debug)]
pub(crate) struct BandFactors {
    width: usize,
    /// For each column of L, the `width` entries below its diagonal.
    lower: Vec<f64>,
    /// The same for Uᵀ, unless that is L.
    upper: Option<Vec<f64>>,
    inverse_diagonal: Vec<f64>,
}

impl BandFactors {
    /// `None` unless the factors are a narrow band in the order of the states.
    pub fn new(sparse: &SparseFactors<f64>) -> Option<Self> {
        let is_natural = |slots: &[u32]| slots.iter().zip(0..).all(|(&slot, i)| slot == i);
        if !is_natural(&sparse.row_slots) || !is_natural(&sparse.column_slots) {
            return None;
        }
        let all = [&sparse.lower].into_iter().chain(&sparse.upper).flat_map(entries);
        let width = all.map(|(i, j, _)| i.abs_diff(j)).fold(1, usize::max);
        let band_of = |triangle: &Triangle<f64>| {
            let mut band = vec![0.0; width * sparse.inverse_diagonal.len()];
            for (i, j, value) in entries(triangle) {
                band[width * i.min(j) + i.abs_diff(j) - 1] = value;
            }
            band
        };
        (width <= WIDEST).then(|| Self {
            width,
            lower: band_of(&sparse.lower),
            upper: sparse.upper.as_ref().map(band_of),
            inverse_diagonal: sparse.inverse_diagonal.clone(),
        })
    }

    /// Solves in place, in the order of the states.
    pub fn solve(&self, transpose: bool, x: &mut [f64]) {
        match self.width {
            1 => self.solve_within::<1>(transpose, x),
            2 => self.solve_within::<2>(transpose, x),
            3 => self.solve_within::<3>(transpose, x),
            _ => self.solve_within::<WIDEST>(transpose, x),
        }
    }

    fn solve_within<const WIDTH: usize>(&self, transpose: bool, x: &mut [f64]) {
        let upper = self.upper.as_ref().unwrap_or(&self.lower);
        let (first, second) = if transpose { (upper, &self.lower) } else { (&self.lower, upper) };
        forward::<WIDTH>(first.as_chunks().0, &self.inverse_diagonal, x);
        backward::<WIDTH>(second.as_chunks().0, x);
    }

    pub fn bytes(&self) -> usize {
        let upper = self.upper.as_ref().map_or(0, Vec::len);
        size_of::<f64>() * (self.lower.len() + upper + self.inverse_diagonal.len())
    }
}

fn entries(triangle: &Triangle<f64>) -> impl Iterator<Item = (usize, usize, f64)> {
    let Triangle { columns, values } = triangle;
    (0..columns.len()).flat_map(move |j| {
        columns.range(j).map(move |place| (columns.rows[place] as usize, j, values[place]))
    })
}

/// Solves with the unit triangle of these `columns`, and multiplies by `scales`.
fn forward<const WIDTH: usize>(columns: &[[f64; WIDTH]], scales: &[f64], x: &mut [f64]) {
    let given = |x: &[f64], i: usize| x.get(i).copied().unwrap_or(0.0);
    let mut rests: [f64; WIDTH] = from_fn(|i| given(x, i));
    for first in (0..x.len()).step_by(FLUSH_STRIDE) {
        rests = rests.map(f64::flushed);
        for j in first..x.len().min(first + FLUSH_STRIDE) {
            let (pivot, next) = (rests[0], given(x, j + WIDTH));
            rests = from_fn(|k| rests.get(k + 1).unwrap_or(&next) - pivot * columns[j][k]);
            x[j] = pivot.flushed() * scales[j];
        }
    }
}

/// Solves with the transpose.
fn backward<const WIDTH: usize>(columns: &[[f64; WIDTH]], x: &mut [f64]) {
    let mut known = [0.0; WIDTH];
    for (x, columns) in x.chunks_mut(FLUSH_STRIDE).zip(columns.chunks(FLUSH_STRIDE)).rev() {
        known = known.map(f64::flushed);
        for (x, column) in x.iter_mut().zip(columns).rev() {
            // The newest unknown comes last, so that the others need not wait for it.
            let own = (0..WIDTH).rev().fold(*x, |rest, k| rest - known[k] * column[k]);
            known = from_fn(|k| if k == 0 { own } else { known[k - 1] });
            *x = own.flushed();
        }
    }
}
