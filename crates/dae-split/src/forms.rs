//! The stored energy and the power lost, in the new coordinates.

use pencil_solver::Pencil;
use ph_model::{Matrix, System};

use crate::coordinates::Role;
use crate::sparse::Sparse;
use crate::{SplitError, import};

pub(crate) struct Forms {
    pub exact_energy: Sparse,
    pub exact_dissipation: Sparse,
    pub energy: Matrix,
    pub dissipation: Matrix,
}

impl Forms {
    /// `exact_e` is S E T, and `basis` holds the factors of T.
    pub fn new(
        system: &System,
        exact_e: Sparse,
        is_exact: bool,
        keeps_coordinates: bool,
        roles: &[Role],
        basis: &[Sparse],
    ) -> Result<Self, SplitError> {
        let is_congruence = system.q().is_identity() && system.e() == system.energy_matrix();
        let exact_energy = match is_congruence {
            true => exact_e,
            false => congruent(import::energy(system), basis, |i| roles[i] == Role::Differential)
                .symmetric_part(),
        };
        let exact_dissipation = congruent(import::dissipation(system, is_exact), basis, |i| {
            roles[i] != Role::Multiplier
        });
        let energy = match keeps_coordinates {
            true => system.energy_matrix().clone(),
            false => mirrored(&exact_energy)?,
        };
        Ok(Self {
            energy,
            dissipation: mirrored(&exact_dissipation)?,
            exact_energy,
            exact_dissipation,
        })
    }

    pub fn pencil(&self, e: &Matrix, a: &Matrix) -> Option<Pencil> {
        Pencil::with_energy(e, a, &self.energy, &self.dissipation).ok()
    }
}

/// Tᵀ `matrix` T, which is known to vanish but on the states for which `counts` holds.
fn congruent(mut matrix: Sparse, basis: &[Sparse], counts: impl Fn(usize) -> bool) -> Sparse {
    for factor in basis {
        matrix = factor.transpose().times(&matrix.times(factor));
    }
    matrix.retain(|i, entry| counts(i) && counts(entry.index));
    matrix
}

/// The doubles of a matrix that is symmetric but for its last digits, made exactly so.
pub(crate) fn mirrored(matrix: &Sparse) -> Result<Matrix, SplitError> {
    let lower = (0..matrix.rows()).flat_map(|i| {
        let entries = matrix.row(i).iter().take_while(move |entry| entry.index <= i);
        entries.map(move |entry| (i, entry.index, entry.value.rounded()))
    });
    let upper = lower.clone().filter(|(i, j, _)| i != j).map(|(i, j, value)| (j, i, value));
    matrix.check_finite()?;
    Ok(Matrix::from_triplets(matrix.rows(), matrix.rows(), lower.chain(upper))?)
}
