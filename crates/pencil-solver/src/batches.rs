//! Transposed solves for several right sides at once, one in each lane.

use std::array::from_fn;
use std::borrow::Cow;

use crate::lanes::{Real4, vectorized};
use crate::reciprocity::Negated;
use crate::scalar::Batch;
use crate::tiles::TiledFactors;
use crate::triangular::SparseFactors;

/// A batch takes as long as this many single solves.
const LEAST_BATCH: usize = 3;

/// Eight right sides keep a tile's sums in registers. Twelve do not, but save reading the factors
/// again for a few that are left.
const USUAL_BATCH: usize = 8;
const WIDEST_BATCH: usize = 12;

/// So many rows of the widest batch fill a fifth of the first cache.
const ROWS: usize = 64;

/// The factors that take batches.
#[derive(Clone, Copy)]
pub(crate) enum Factors<'a> {
    Sparse(&'a SparseFactors<f64>),
    Tiled(&'a TiledFactors),
}

/// Scratch space for either width.
#[derive(Debug, Default)]
pub(crate) struct Batches(Vec<Batch<2>>, Vec<Batch<3>>);

impl Batches {
    /// Takes and solves for all `vectors` but a last few. With `states`, they hold only those entries.
    pub fn solve<'a>(
        &mut self,
        factors: Factors,
        negated: &Negated,
        vectors: &mut impl ExactSizeIterator<Item = &'a mut [f64]>,
        states: Option<&[usize]>,
    ) {
        if vectors.len() < LEAST_BATCH {
            return;
        }
        let (inputs, outputs) = match factors {
            Factors::Sparse(sparse) => sparse.slots(true),
            Factors::Tiled(tiled) => tiled.slots(true),
        };
        let slots = [inputs, outputs].map(|all| match states {
            Some(states) => states.iter().map(|&i| all[i]).collect(),
            None => Cow::Borrowed(all),
        });
        let job = Job { factors, negated, size: inputs.len(), slots };
        while let left @ LEAST_BATCH.. = vectors.len() {
            let count = if left <= WIDEST_BATCH { left } else { USUAL_BATCH };
            let mut group: [&mut [f64]; WIDEST_BATCH] = Default::default();
            group[..count].iter_mut().zip(&mut *vectors).for_each(|(place, x)| *place = x);
            match count {
                ..=USUAL_BATCH => job.solve(&mut group[..count], &mut self.0),
                _ => job.solve(&mut group[..count], &mut self.1),
            }
        }
    }
}

struct Job<'a> {
    factors: Factors<'a>,
    negated: &'a Negated,
    size: usize,
    /// Where a vector's entries go, and where they come back from.
    slots: [Cow<'a, [u32]>; 2],
}

impl Job<'_> {
    /// Lanes beyond the vectors of `group` repeat its last one.
    fn solve<const N: usize>(&self, group: &mut [&mut [f64]], batch: &mut Vec<Batch<N>>) {
        let [inputs, outputs] = &self.slots;
        if inputs.len() < self.size {
            batch.clear();
        }
        batch.resize(self.size, Batch::default());
        let vector = |k: usize| &group[k.min(group.len() - 1)][..inputs.len()];
        let x: [[&[f64]; 4]; N] = from_fn(|part| from_fn(|lane| vector(4 * part + lane)));
        vectorized(
            #[inline(always)]
            || {
                for (i, &slot) in inputs.iter().enumerate() {
                    for (part, [a, b, c, d]) in batch[slot as usize].0.iter_mut().zip(&x) {
                        *part = Real4([a[i], b[i], c[i], d[i]]);
                    }
                }
                self.negated.around(
                    true,
                    batch,
                    #[inline(always)]
                    |batch| match self.factors {
                        Factors::Sparse(sparse) => sparse.solve(true, batch),
                        Factors::Tiled(tiled) => tiled.solve(true, batch),
                    },
                );
            },
        );
        for (block, slots) in outputs.chunks(ROWS).enumerate() {
            for (k, x) in group.iter_mut().enumerate().take(4 * N) {
                for (x, &slot) in x[ROWS * block..].iter_mut().zip(slots) {
                    *x = batch[slot as usize].0[k / 4].0[k % 4];
                }
            }
        }
    }
}
