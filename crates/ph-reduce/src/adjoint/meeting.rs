//! The energy products of a vector with everything that drives the state.

use ph_model::Matrix;

use super::sources::Sources;
use crate::error::Result;
use crate::projection::Space;

/// A row for each driven port, then one for the constant forcing, and last one for the initial state.
pub(super) struct Meeting(Matrix);

impl Meeting {
    pub fn new(space: &Space, sources: &Sources) -> Result<Self> {
        let (ports, mut entries) = (sources.ports.len(), Vec::new());
        for (row, &port) in sources.ports.iter().enumerate() {
            let (states, weights) = sources.forcing.row(port);
            entries.extend(states.iter().zip(weights).map(|(&i, &it)| (row, i as usize, it)));
        }
        for (row, whole) in (ports..).zip([&sources.constant, &sources.charge]) {
            entries.extend((0..).zip(whole).filter(|it| *it.1 != 0.0).map(|(i, &it)| (row, i, it)));
        }
        let matrix = match space.energy_is_e {
            // A vector is its own weight on the forcing, so it need not be made whole.
            true => {
                let kept =
                    entries.into_iter().filter_map(|(row, i, it)| Some((row, space.place(i)?, it)));
                Matrix::from_triplets(ports + 2, space.len(), kept)
            }
            false => Matrix::from_triplets(ports + 2, space.split.states(), entries),
        };
        Ok(Self(matrix?))
    }

    pub fn ports(&self) -> usize {
        self.0.rows() - 2
    }

    pub fn of(&self, space: &Space, vector: &[f64]) -> Vec<f64> {
        let mut products = vec![0.0; self.0.rows()];
        match space.energy_is_e {
            true => self.0.apply(vector, &mut products),
            false => self.0.apply(&space.weight_on_forcing(vector), &mut products),
        }
        products
    }
}
