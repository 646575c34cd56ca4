//! Solves with factors that are stored as panels.
//!
//! A solve is bound by reading the factors, and two cores read faster than one. Independent branches
//! take their own copies of the vector. They depend on the pattern alone, so threads change no bit.

use std::ops::Range;
use std::sync::Arc;

use super::branches::Branches;
use super::panels::{PanelLayout, first, subtract_scaled};
use crate::lanes::{Real4, vectorized};
use crate::scalar::Unknown;

/// Fewer entries are read in the time that it takes to wake a thread.
const LEAST_SHARED: usize = 200_000;

/// Each fork copies the vector, so a part with less than one in this many entries has none.
const MOST_PARTS: usize = 4;

/// The panels in the order of a forward sweep: two independent parts, if any, and then the `rest`.
#[derive(Debug)]
pub(super) struct Sweep {
    parts: Option<Box<[Self; 2]>>,
    rest: Range<usize>,
}

impl Sweep {
    pub fn new(branches: &Branches, run: Range<usize>) -> Self {
        let least = LEAST_SHARED.max(branches.work(run.clone()) / MOST_PARTS);
        Self::with_least(branches, run, least)
    }

    fn with_least(branches: &Branches, run: Range<usize>, least: usize) -> Self {
        let is_large = branches.work(run.clone()) >= least;
        let Some(fork) = is_large.then(|| branches.fork(run.clone())).flatten() else {
            return Self { parts: None, rest: run };
        };
        let rest = fork.end..run.end;
        let parts = [run.start..fork.start, fork].map(|it| Self::with_least(branches, it, least));
        Self { parts: Some(Box::new(parts)), rest }
    }
}

/// The entries of a vector from `start` on.
struct Tail<'a> {
    start: usize,
    values: &'a mut [f64],
}

impl Tail<'_> {
    fn from(&mut self, start: usize) -> &mut [f64] {
        &mut self.values[start - self.start..]
    }
}

/// From the end, so that a backward sweep reads memory as one stream.
#[inline(always)]
fn dot(x: &[f64], y: &[f64]) -> f64 {
    let ((x_rest, x), (y_rest, y)) = (x.as_rchunks(), y.as_rchunks());
    let lanes = x.iter().zip(y).rfold(Real4::ZERO, |sum, (&x, &y)| sum + Real4(x) * Real4(y));
    x_rest.iter().zip(y_rest).fold(lanes.sum(), |sum, (x, y)| sum + x * y)
}

#[derive(Debug)]
pub(crate) struct PanelFactors {
    pub(super) layout: Arc<PanelLayout>,
    pub(super) values: Vec<f64>,
    pub inverse_diagonal: Vec<f64>,
}

impl PanelFactors {
    /// Solves in the pattern's order.
    pub fn solve(&self, x: &mut [f64], scratch: &mut Vec<f64>) {
        let x = &mut Tail { start: 0, values: x };
        self.sweep_forward(&self.layout.sweep, x, scratch);
        self.sweep_backward(&self.layout.sweep, x, scratch);
    }

    /// The columns of the later of two parts.
    fn columns_of(&self, [early, late]: &[Sweep; 2]) -> Range<usize> {
        self.layout.supernodes.start(early.rest.end)..self.layout.supernodes.start(late.rest.end)
    }

    fn sweep_forward(&self, sweep: &Sweep, x: &mut Tail, scratch: &mut Vec<f64>) {
        if let Some(parts @ [early, late]) = sweep.parts.as_deref() {
            // The later part takes its entries along, and all that it finds is added.
            let own = self.columns_of(parts);
            let mut values = vec![0.0; x.from(own.start).len()];
            values[..own.len()].swap_with_slice(&mut x.from(own.start)[..own.len()]);
            let y = &mut Tail { start: own.start, values: &mut values };
            rayon::join(
                || self.sweep_forward(early, x, scratch),
                || self.sweep_forward(late, y, &mut Vec::new()),
            );
            x.from(own.start).iter_mut().zip(values).for_each(|(x, y)| *x += y);
        }
        vectorized(
            #[inline(always)]
            || {
                for k in sweep.rest.clone() {
                    self.forward(k, x, scratch);
                }
            },
        );
    }

    fn sweep_backward(&self, sweep: &Sweep, x: &mut Tail, scratch: &mut Vec<f64>) {
        vectorized(
            #[inline(always)]
            || {
                for k in sweep.rest.clone().rev() {
                    self.backward(k, x, scratch);
                }
            },
        );
        if let Some(parts @ [early, late]) = sweep.parts.as_deref() {
            let own = self.columns_of(parts);
            let mut values = x.from(own.start).to_vec();
            let y = &mut Tail { start: own.start, values: &mut values };
            rayon::join(
                || self.sweep_backward(early, x, scratch),
                || self.sweep_backward(late, y, &mut Vec::new()),
            );
            x.from(own.start)[..own.len()].copy_from_slice(&values[..own.len()]);
        }
    }

    /// The entries of `x` in the rows of panel `k`.
    #[inline(always)]
    fn gather<'a>(&self, k: usize, x: &Tail, scratch: &'a mut Vec<f64>) -> &'a mut [f64] {
        let rows = self.layout.supernodes.rows(k);
        let local = first(scratch, rows.len());
        local.iter_mut().zip(rows).for_each(|(local, &i)| *local = x.values[i as usize - x.start]);
        local
    }

    /// A column of panel `k`, below the diagonal.
    #[inline(always)]
    fn below(&self, k: usize, height: usize, column: usize) -> &[f64] {
        &self.values[self.layout.offsets[k] + column * height..][column + 1..height]
    }

    #[inline(always)]
    fn forward(&self, k: usize, x: &mut Tail, scratch: &mut Vec<f64>) {
        let (supernodes, local) = (&self.layout.supernodes, self.gather(k, x, scratch));
        for (column, j) in supernodes.columns(k).enumerate() {
            let (pivot, below) = (local[column].flushed(), self.below(k, local.len(), column));
            if pivot != 0.0 {
                subtract_scaled(&mut local[column + 1..], pivot, below);
            }
            local[column] = pivot * self.inverse_diagonal[j];
        }
        for (&i, local) in supernodes.rows(k).iter().zip(local) {
            x.values[i as usize - x.start] = *local;
        }
    }

    #[inline(always)]
    fn backward(&self, k: usize, x: &mut Tail, scratch: &mut Vec<f64>) {
        let local = self.gather(k, x, scratch);
        for (column, j) in self.layout.supernodes.columns(k).enumerate().rev() {
            let known = dot(self.below(k, local.len(), column), &local[column + 1..]);
            local[column] = (local[column] - known).flushed();
            x.values[j - x.start] = local[column];
        }
    }

    /// The rows and the values of each column of `L`, below the diagonal.
    pub fn columns(&self) -> impl Iterator<Item = (&[u32], &[f64])> + Clone {
        let supernodes = &self.layout.supernodes;
        (0..supernodes.len()).flat_map(move |k| {
            let rows = supernodes.rows(k);
            let below = move |column| (&rows[column + 1..], self.below(k, rows.len(), column));
            (0..supernodes.columns(k).len()).map(below)
        })
    }

    pub fn bytes(&self) -> usize {
        size_of::<f64>() * (self.values.len() + self.inverse_diagonal.len())
    }
}
