//! What a row reads of x = T (v + K₀ u + K₁ u'), in tracked numbers.

use ph_model::Matrix;

use crate::coordinates::Role;
use crate::sparse::Sparse;
use crate::{SplitError, import};

/// Quantities that are `state` v + `level` u + `slope` u'.
#[derive(Debug)]
pub(crate) struct Readout {
    pub state: Matrix,
    pub level: Matrix,
    pub slope: Matrix,
}

impl Readout {
    pub fn rounded([state, level, slope]: [&Sparse; 3]) -> Result<Self, SplitError> {
        Ok(Self { state: state.rounded()?, level: level.rounded()?, slope: slope.rounded()? })
    }
}

pub(crate) struct Lift<'a> {
    roles: &'a [Role],
    /// The factors of T.
    basis: Vec<Sparse>,
    pub levels: Sparse,
    slopes: Sparse,
}

impl<'a> Lift<'a> {
    /// From the factors of T, and the transposes of K₀ and K₁.
    pub fn new(roles: &'a [Role], basis: Vec<Sparse>, levels: &Sparse, slopes: &Sparse) -> Self {
        Self { roles, basis, levels: levels.transpose(), slopes: slopes.transpose() }
    }

    /// `matrix` T.
    pub fn rows(&self, matrix: &Matrix) -> Sparse {
        let mut rows = self.basis.iter().fold(import::rounded(matrix), |rows, t| rows.times(t));
        // A row that holds a multiplier only by rounding must not show it.
        rows.retain(|_, entry| {
            self.roles[entry.index] != Role::Multiplier || !entry.value.is_noise()
        });
        rows
    }

    /// The quantities C x + D u.
    pub fn readout(&self, c: &Matrix, d: &Matrix) -> Result<Readout, SplitError> {
        Readout::rounded(self.exact_readout(c, d).each_ref())
    }

    /// Their parts in v, u and u'.
    pub fn exact_readout(&self, c: &Matrix, d: &Matrix) -> [Sparse; 3] {
        let state = self.rows(c);
        let level = import::rounded(d).plus(&state.times_cleanly(&self.levels));
        let mut slope = state.times(&self.slopes);
        slope.retain(|_, entry| !entry.value.is_noise());
        [state, level, slope]
    }
}
