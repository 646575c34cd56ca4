//! The recurrence from one seed, with what the outputs and the ports read of its vectors.

use ph_model::Matrix;
use rayon::prelude::*;

use super::recurrence::Vectors;
use crate::error::{ReduceError, Result};
use crate::projection::Product;
use crate::watch::Tick;

/// Entries of vectors that are stepped between two reports: about a millisecond's worth.
const TICK_ENTRIES: usize = 1 << 19;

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
    pub seed: Vec<f64>,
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
        let vectors = Vectors::new(&seed);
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
        let grown =
            chains.par_iter_mut().map(|chain| chain.grow_up_to(matrices, allowed, most, watch));
        let are_enough: Result<Vec<bool>> = grown.collect::<Vec<_>>().into_iter().collect();
        if are_enough?.contains(&false) { Err(ReduceError::WouldNotPay) } else { Ok(()) }
    }

    /// The same for one chain, which stops after the `most` steps. Gives whether they were enough.
    pub fn grow_up_to(
        &mut self,
        (operator, rows): (&Product, &Matrix),
        allowed: f64,
        most: usize,
        watch: &dyn Tick,
    ) -> Result<bool> {
        let mut read = vec![0.0; rows.rows()];
        while self.len() == 0 || self.matrix.truncation() > allowed {
            if self.len() >= most {
                return Ok(false);
            } else if self.len().is_multiple_of(TICK_ENTRIES.div_ceil(self.seed.len())) {
                watch.tick((self.matrix.truncation().ln() / allowed.ln()).clamp(0.0, 1.0))?;
            }
            let (vector, norm) = self.vectors.present();
            rows.apply(vector, &mut read);
            self.readings.extend(read.iter().map(|value| value / norm));
            self.matrix.push(self.vectors.step(operator));
        }
        Ok(true)
    }
}
