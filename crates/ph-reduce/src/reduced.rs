//! A problem in the modes of its projection.

use faer::{Mat, MatRef};

use crate::exact::Record;
use crate::lanczos::Carrier;
use crate::projection::{Basis, Galerkin, Modal, Space};

#[derive(Debug)]
pub(crate) struct Reduced {
    pub space: Space,
    /// The system's port for each of the record's.
    pub ports: Vec<usize>,
    pub record: Record,
    pub basis: Basis,
    /// Present if the basis is in the states of a Lanczos chain, and not in the model's.
    pub carrier: Option<Carrier>,
    pub galerkin: Galerkin,
    /// The initial state in the Galerkin coordinates.
    pub start: Vec<f64>,
    pub modal: Modal,
    pub amplitudes: Vec<f64>,
    /// The outputs, and those of all the system's ports, on the modes.
    pub outputs: Mat<f64>,
    pub port_outputs: Mat<f64>,
}

impl Reduced {
    /// The whole dynamic part of the state, for each column of coordinates in the Krylov basis.
    pub fn dynamic_states(&self, coordinates: MatRef<f64>) -> Vec<Vec<f64>> {
        let basis = self.basis.columns(coordinates.nrows());
        combined(
            &self.space,
            self.carrier.as_ref().map_or(basis, |it| it.carry(basis)),
            coordinates,
        )
    }

    /// The space that the basis is in, and such states there.
    pub fn projected_states(&self, coordinates: MatRef<f64>) -> (&Space, Vec<Vec<f64>>) {
        let space = self.carrier.as_ref().map_or(&self.space, |carrier| &carrier.space);
        (space, combined(space, self.basis.columns(coordinates.nrows()), coordinates))
    }
}

fn combined(space: &Space, basis: MatRef<f64>, coordinates: MatRef<f64>) -> Vec<Vec<f64>> {
    let states = basis * coordinates;
    (0..states.ncols()).map(|j| space.complete(states.col_as_slice(j))).collect()
}
