//! The model's states and energies, from the modes of a single chain.

use std::sync::OnceLock;

use faer::{Mat, MatRef};

use super::modes::ChainModes;
use super::structure::Coordinates;
use super::{Chain, rotations};
use crate::dense::product;
use crate::lanczos::Carrier;
use crate::lanczos::chain::Tridiagonal;
use crate::projection::Product;

#[derive(Debug)]
pub(crate) struct Oscillators {
    modes: ChainModes,
    coordinates: Coordinates,
    /// The chain's matrix, and its eigenvectors once a state is wanted.
    rows: Vec<[f64; 2]>,
    vectors: OnceLock<Mat<f64>>,
    carrier: Carrier,
    /// The chain's vectors. Where they do not fit in memory, each call makes them again.
    basis: Option<OnceLock<Mat<f64>>>,
}

impl Oscillators {
    pub(super) fn new(
        modes: ChainModes,
        coordinates: Coordinates,
        (chain, operator): (Chain, Product),
        max_memory: usize,
    ) -> Self {
        let (rows, masses) =
            (chain.matrix.rows()[..modes.oscillators.len()].to_vec(), coordinates.pairs.len());
        let basis = (size_of::<f64>() * masses * rows.len() <= max_memory).then(OnceLock::new);
        let carrier = Carrier::new(operator, vec![1.0; masses], chain);
        Self { modes, coordinates, rows, vectors: OnceLock::new(), carrier, basis }
    }

    pub fn energies(&self, modes: MatRef<f64>) -> Vec<f64> {
        let energy = |column: faer::ColRef<f64>| {
            0.5 * self.modes.squares(&Vec::from_iter(column.iter().copied()))[2]
        };
        modes.col_iter().map(energy).collect()
    }

    pub fn states(&self, modes: MatRef<f64>) -> Vec<Vec<f64>> {
        let vectors = self.vectors.get_or_init(|| {
            rotations::eigenpairs(&self.rows).expect("the same sweeps found the modes").1
        });
        let (oscillators, modes) = (&self.modes.oscillators, modes.to_owned());
        let value = |i: usize, j: usize| oscillators[i].value(j % 2, modes.col_as_slice(j / 2));
        let values = Mat::from_fn(oscillators.len(), 2 * modes.ncols(), value);
        let in_chain = product(vectors.as_ref(), values.as_ref());
        let by_mass = match &self.basis {
            Some(basis) => {
                let basis = basis.get_or_init(|| self.carrier.vectors(self.rows.len()));
                product(basis.as_ref(), in_chain.as_ref())
            }
            None => self.carrier.times_vectors(in_chain.as_ref()),
        };
        let state = |column: usize| {
            let entry = |(state, scale): (usize, &f64)| {
                let (mass, order) = self.coordinates.place(state);
                by_mass[(mass, 2 * column + order)] / scale
            };
            self.coordinates.scales.iter().enumerate().map(entry).collect()
        };
        (0..modes.ncols()).map(state).collect()
    }
}
