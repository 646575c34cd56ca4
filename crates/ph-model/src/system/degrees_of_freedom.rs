//! Loads, moving bases and outputs at the degrees of freedom of a structure.

use faer::Mat;
use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};

use super::Extent;
use crate::Matrix;
use crate::error::{ModelError, Result};

/// Degrees of freedom count from 0.
#[derive(Clone, Debug, Default)]
pub(super) struct Places {
    pub loads: Vec<usize>,
    pub base: Option<Matrix>,
    pub displacements: Vec<usize>,
    pub velocities: Vec<usize>,
    pub accelerations: Vec<usize>,
}

fn refusal(reason: String) -> ModelError {
    ModelError::DegreeOfFreedom { reason }
}

/// A row for each of `places`, with a 1 there.
fn selection(what: &str, places: &[usize], count: usize) -> Result<Matrix> {
    if let Some(place) = places.iter().find(|&&place| place >= count) {
        return Err(refusal(format!(
            "there is no degree of freedom {} (counting from 1) for {what}: the structure has {count}",
            place.saturating_add(1)
        )));
    }
    Matrix::from_triplets(places.len(), count, places.iter().enumerate().map(|(k, &i)| (k, i, 1.0)))
}

impl Places {
    /// The columns of `b`, then one for each load, then those of the base.
    pub fn forcing(&self, positions: &Extent, m: &Matrix, b: &Matrix) -> Result<Matrix> {
        let loads = selection("a load", &self.loads, m.rows())?.transpose();
        let directions = Extent::new(self.base.as_ref().map_or(0, Matrix::cols), "direction");
        let base = positions.by(&directions).or_zeros("base", self.base.as_ref())?;
        Ok(Matrix::from_blocks(&[[b, &loads, &m.times(&base).negated()]]))
    }

    pub fn has_outputs(&self) -> bool {
        self.displacements.len() + self.velocities.len() + self.accelerations.len() > 0
    }

    /// C and D for the state (q, q'): the rows of `c`, then those of the three lists.
    pub fn outputs(&self, c: &Matrix, [m, k, d, b]: [&Matrix; 4]) -> Result<[Matrix; 2]> {
        let n = m.rows();
        let displacements = selection("a displacement", &self.displacements, n)?;
        let of_position = Matrix::from_blocks(&[[c], [&displacements]]);
        let of_velocity = selection("a velocity", &self.velocities, n)?;
        let mobility = inverse_rows(m, &selection("an acceleration", &self.accelerations, n)?)?;
        let zeros = |like: &Matrix, columns| Matrix::zeros(like.rows(), columns);
        let c = Matrix::from_blocks(&[
            [&of_position, &zeros(&of_position, n)],
            [&zeros(&of_velocity, n), &of_velocity],
            [&mobility.times(k).negated(), &mobility.times(d).negated()],
        ]);
        // The base's own acceleration cancels its inertial load.
        let forces = b.cols() - self.base.as_ref().map_or(0, Matrix::cols);
        let direct =
            mobility.times(b).map(|_, port, value| if port < forces { value } else { 0.0 });
        let others = Matrix::zeros(c.rows() - direct.rows(), b.cols());
        Ok([c, Matrix::from_blocks(&[[&others], [&direct]])])
    }
}

/// `selection` times M⁻¹, where degrees of freedom without any mass are left out of M.
fn inverse_rows(m: &Matrix, selection: &Matrix) -> Result<Matrix> {
    let n = m.rows();
    if selection.rows() == 0 {
        return Ok(selection.clone());
    }
    let is_massless = |&i: &usize| m.row(i).0.is_empty();
    if let Some(i) = selection.entries().map(|entry| entry.1).find(is_massless) {
        return Err(refusal(format!(
            "degree of freedom {} has no mass, so its acceleration does not follow from the forces",
            i + 1
        )));
    }
    let entries = m.entries().chain((0..n).filter(is_massless).map(|i| (i, i, 1.0)));
    let transposed: Vec<_> = entries.map(|(i, j, value)| Triplet::new(j, i, value)).collect();
    let factors =
        SparseColMat::try_new_from_triplets(n, n, &transposed).ok().and_then(|it| it.sp_lu().ok());
    let rows: Option<Mat<f64>> = factors.map(|lu| lu.solve(selection.transpose().to_dense()));
    match rows.filter(|rows| rows.is_all_finite()) {
        Some(rows) => Ok(Matrix::from_dense(&rows).transpose()),
        None => {
            Err(refusal("M is singular, so accelerations do not follow from the forces".into()))
        }
    }
}
