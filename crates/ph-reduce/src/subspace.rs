//! The span of a finished projection, and its modes' place in it.

use std::sync::OnceLock;

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, MatRef, Par};
use pencil_solver::once::get_or_make;
use rayon::prelude::*;

use crate::lanczos::Carrier;
use crate::projection::{Basis, Galerkin, Space};

/// Columns of modes that are multiplied together.
const GROUP: usize = 256;

/// With fewer modes, a group ends before a thread wakes.
const SHARED_MODES: usize = 64;

#[derive(Debug)]
pub(crate) struct Subspace {
    /// The space that the basis is in.
    pub space: Space,
    pub basis: Basis,
    /// Present if that is the states of a Lanczos chain, and not the model's.
    pub carrier: Option<Carrier>,
    pub galerkin: Galerkin,
    /// The initial state in the Galerkin coordinates.
    pub start: Vec<f64>,
    /// The modes in the basis.
    pub shapes: Mat<f64>,
    /// An upper triangle that gives the modes' energy norm with half the work of their shapes.
    pub energy_root: OnceLock<Mat<f64>>,
}

impl Subspace {
    /// The model's dynamic state, for each column of coordinates in the basis.
    pub fn states(&self, coordinates: MatRef<f64>) -> Vec<Vec<f64>> {
        let Some(carrier) = &self.carrier else { return self.own_states(coordinates) };
        let states = carrier.carry(self.basis.columns(coordinates.nrows())) * coordinates;
        (0..states.ncols()).map(|j| states.col_as_slice(j).to_vec()).collect()
    }

    /// The same in the space that the basis is in.
    pub fn own_states(&self, coordinates: MatRef<f64>) -> Vec<Vec<f64>> {
        let states = self.basis.columns(coordinates.nrows()) * coordinates;
        (0..states.ncols()).map(|j| self.space.complete(states.col_as_slice(j))).collect()
    }

    pub fn energies(&self, modes: MatRef<f64>) -> Vec<f64> {
        let root = get_or_make(&self.energy_root, || self.shapes.qr().thin_R().to_owned());
        let (whole, upper) = (BlockStructure::Rectangular, BlockStructure::TriangularUpper);
        let of_group = |group: usize| {
            let modes = modes.subcols(group * GROUP, GROUP.min(modes.ncols() - group * GROUP));
            let mut roots = Mat::zeros(modes.nrows(), modes.ncols());
            matmul(&mut roots, whole, Accum::Replace, root, upper, modes, whole, 1.0, Par::Seq);
            roots.col_iter().map(|root| 0.5 * root.squared_norm_l2()).collect::<Vec<f64>>()
        };
        let groups = 0..modes.ncols().div_ceil(GROUP);
        match modes.nrows() {
            SHARED_MODES.. => groups.into_par_iter().flat_map_iter(of_group).collect(),
            _ => groups.flat_map(of_group).collect(),
        }
    }
}
