//! The recurrence from one seed, with what the outputs and the ports read of its vectors.

use std::sync::OnceLock;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use ph_model::Matrix;

use super::recurrence::{Tridiagonal, Vectors};
use crate::error::{ReduceError, Result};
use crate::projection::{Product, Space};
use crate::watch::Tick;

/// Entries of vectors that are stepped between two reports: about a millisecond's worth.
const TICK_ENTRIES: usize = 1 << 19;

/// Vectors that are multiplied together when they are made again.
const BLOCK: usize = 16;

#[derive(Debug)]
pub(super) struct Chain {
    /// The port of the record that drives it, or none for the initial state.
    pub port: Option<usize>,
    /// The norm of that port's b, or of that state.
    pub norm: f64,
    seed: Vec<f64>,
    vectors: Vectors,
    pub matrix: Tridiagonal,
    /// By vector, and then by row.
    pub readings: Vec<f64>,
}

impl Chain {
    /// `None` for a seed that is zero.
    pub fn new(port: Option<usize>, mut seed: Vec<f64>, horizon: f64) -> Option<Self> {
        let norm = Some(faer::ColRef::from_slice(&seed).norm_l2()).filter(|&norm| norm != 0.0)?;
        seed.iter_mut().for_each(|entry| *entry /= norm);
        let (vectors, matrix) = (Vectors::new(seed.clone()), Tridiagonal::new(horizon));
        Some(Self { port, norm, seed, vectors, matrix, readings: Vec::new() })
    }

    pub fn len(&self) -> usize {
        self.matrix.rows.len()
    }

    /// Takes steps until the truncation is `allowed`, and gives up after the `most`.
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
    /// That of the chain as a model.
    pub space: Space,
    operator: Product,
    roots: Vec<f64>,
    seed: Vec<f64>,
    carried: OnceLock<Mat<f64>>,
}

impl Carrier {
    pub(super) fn new(space: Space, operator: Product, roots: Vec<f64>, chain: Chain) -> Self {
        Self { space, operator, roots, seed: chain.seed, carried: OnceLock::new() }
    }

    /// The model's state for each column of `basis`, which must be the same in every call.
    pub fn carry(&self, basis: MatRef<f64>) -> MatRef<'_, f64> {
        self.carried.get_or_init(|| self.times_vectors(basis)).as_ref()
    }

    fn times_vectors(&self, basis: MatRef<f64>) -> Mat<f64> {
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
