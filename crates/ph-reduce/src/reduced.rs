//! A problem in a few modes.

use dae_split::Split;
use faer::{Mat, MatRef};

use crate::exact::{Dynamics, Record};
use crate::lanczos::Oscillators;
use crate::subspace::Subspace;

#[derive(Debug)]
pub(crate) struct Reduced {
    pub split: Split,
    /// The system's port for each of the record's.
    pub ports: Vec<usize>,
    pub record: Record,
    pub dynamics: Dynamics,
    pub amplitudes: Vec<f64>,
    /// The outputs, and those of all the system's ports, on the modes.
    pub outputs: Mat<f64>,
    pub port_outputs: Mat<f64>,
    pub shapes: Shapes,
}

/// What the modes stand for in the model.
#[derive(Debug)]
pub(crate) enum Shapes {
    Subspace(Box<Subspace>),
    Oscillators(Box<Oscillators>),
}

impl Shapes {
    /// The whole dynamic part of the state, for each column of modes.
    pub fn states(&self, modes: MatRef<f64>) -> Vec<Vec<f64>> {
        match self {
            Self::Subspace(subspace) => subspace.states((&subspace.shapes * modes).as_ref()),
            Self::Oscillators(oscillators) => oscillators.states(modes),
        }
    }

    /// The energy of that.
    pub fn energies(&self, modes: MatRef<f64>) -> Vec<f64> {
        match self {
            Self::Subspace(subspace) => subspace.energies(modes),
            Self::Oscillators(oscillators) => oscillators.energies(modes),
        }
    }

    pub fn subspace(&self) -> Option<&Subspace> {
        match self {
            Self::Subspace(subspace) => Some(subspace),
            Self::Oscillators(_) => None,
        }
    }
}
