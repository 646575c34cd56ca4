//! The recurrence from one seed, with what the outputs and the ports read of its vectors.

use std::sync::OnceLock;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use ph_model::Matrix;
use rayon::prelude::*;

use super::recurrence::Vectors;
use crate::error::{ReduceError, Result};
use crate::projection::Product;
use crate::watch::Tick;

/// Entries of vectors that are stepped between two reports: about a millisecond's worth.
const TICK_ENTRIES: usize = 1 << 19;

/// Vectors that are multiplied together when they are made again.
const BLOCK: usize = 16;

/// The matrix T, with β beyond its last row.
pub(super) trait Tridiagonal {
    fn rows(&self) -> &[[f64; 2]];

    fn push(&mut self, row: [f64; 2]);

    /// How far the residual takes V y from the free motion, within the horizon.
    fn truncation(&self) -> f64;
}

/// What sets a chain going.
#[derive(Clone, Copy, Debug)]
pub(super) enum Source {
    /// A port of the record.
    Port(usize),
    /// The initial state for the order 0, and its velocity for 1.
    Start(usize),
}

#[derive(Debug)]
pub(super) struct Chain<T> {
    pub source: Source,
    /// The norm of that port's b, or of that state.
    pub norm: f64,
    seed: Vec<f64>,
    vectors: Vectors,
    pub matrix: T,
    /// By vector, and then by row.
    pub readings: Vec<f64>,
}

impl<T: Tridiagonal + Send> Chain<T> {
    /// `None` for a seed that is zero.
    pub fn new(source: Source, mut seed: Vec<f64>, matrix: T) -> Option<Self> {
        let norm = Some(faer::ColRef::from_slice(&seed).norm_l2()).filter(|&norm| norm != 0.0)?;
        seed.iter_mut().for_each(|entry| *entry /= norm);
        let vectors = Vectors::new(seed.clone());
        Some(Self { source, norm, seed, vectors, matrix, readings: Vec::new() })
    }

    pub fn len(&self) -> usize {
        self.matrix.rows().len()
    }

    /// Takes steps in each chain until its truncation is `allowed`, and gives up after the `most`.
    pub fn grow_all(
        chains: &mut [Self],
        matrices: (&Product, &Matrix),
        allowed: f64,
        most: usize,
        watch: &dyn Tick,
    ) -> Result<()> {
        let grown = chains.par_iter_mut().map(|chain| chain.grow(matrices, allowed, most, watch));
        grown.collect::<Vec<_>>().into_iter().collect()
    }

    pub fn grow(
        &mut self,
        (operator, rows): (&Product, &Matrix),
        allowed: f64,
        most: usize,
        watch: &dyn Tick,
    ) -> Result<()> {
        let mut read = vec![0.0; rows.rows()];
        while self.len() == 0 || self.matrix.truncation() > allowed {
            if self.len() >= most {
                return Err(ReduceError::WouldNotPay);
            } else if self.len().is_multiple_of(TICK_ENTRIES.div_ceil(self.seed.len())) {
                watch.tick((self.matrix.truncation().ln() / allowed.ln()).clamp(0.0, 1.0))?;
            }
            let (vector, norm) = self.vectors.present();
            rows.apply(vector, &mut read);
            self.readings.extend(read.iter().map(|value| value / norm));
            self.matrix.push(self.vectors.step(operator));
        }
        Ok(())
    }
}

/// Takes the states of a chain to those of the model. That runs the recurrence again, so it waits
/// until a state is wanted.
#[derive(Debug)]
pub(crate) struct Carrier {
    operator: Product,
    roots: Vec<f64>,
    seed: Vec<f64>,
    carried: OnceLock<Mat<f64>>,
}

impl Carrier {
    pub(super) fn new<T>(operator: Product, roots: Vec<f64>, chain: Chain<T>) -> Self {
        Self { operator, roots, seed: chain.seed, carried: OnceLock::new() }
    }

    /// The model's state for each column of `basis`, which must be the same in every call.
    pub fn carry(&self, basis: MatRef<f64>) -> MatRef<'_, f64> {
        self.carried.get_or_init(|| self.times_vectors(basis)).as_ref()
    }

    /// The same without keeping it.
    pub fn times_vectors(&self, basis: MatRef<f64>) -> Mat<f64> {
        let (states, mut vectors) = (self.seed.len(), Vectors::new(self.seed.clone()));
        let (mut sum, mut block) = (Mat::zeros(states, basis.ncols()), Mat::zeros(states, BLOCK));
        for first in (0..basis.nrows()).step_by(BLOCK) {
            let count = BLOCK.min(basis.nrows() - first);
            for j in 0..count {
                let (vector, norm) = vectors.present();
                let entries = vector.iter().zip(&self.roots).map(|(v, root)| v * root / norm);
                block.col_as_slice_mut(j).iter_mut().zip(entries).for_each(|(to, it)| *to = it);
                vectors.step(&self.operator);
            }
            let (own, weights) = (block.subcols(0, count), basis.subrows(first, count));
            matmul(&mut sum, Accum::Add, own, weights, 1.0, Par::Seq);
        }
        sum
    }
}
