//! Takes the states of a chain to those of the model. That runs the recurrence again, so it waits
//! until a state is wanted.

use std::sync::OnceLock;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use super::chain::Chain;
use super::recurrence::Vectors;
use crate::projection::Product;

/// Vectors that are multiplied together when they are made again.
const BLOCK: usize = 16;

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
        let (states, mut vectors) = (self.seed.len(), Vectors::new(&self.seed));
        let mut sum = Mat::zeros(states, basis.ncols());
        for first in (0..basis.nrows()).step_by(BLOCK) {
            let block = self.next(&mut vectors, BLOCK.min(basis.nrows() - first));
            matmul(
                &mut sum,
                Accum::Add,
                &block,
                basis.subrows(first, block.ncols()),
                1.0,
                Par::Seq,
            );
        }
        sum
    }

    /// The first `count` vectors themselves.
    pub fn vectors(&self, count: usize) -> Mat<f64> {
        self.next(&mut Vectors::new(&self.seed), count)
    }

    fn next(&self, vectors: &mut Vectors, count: usize) -> Mat<f64> {
        let mut block = Mat::zeros(self.seed.len(), count);
        for j in 0..count {
            let (vector, norm) = vectors.present();
            let entries = vector.iter().zip(&self.roots).map(|(v, root)| v * root / norm);
            block.col_as_slice_mut(j).iter_mut().zip(entries).for_each(|(to, it)| *to = it);
            vectors.step(&self.operator);
        }
        block
    }
}
