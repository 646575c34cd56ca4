//! Symmetry and definiteness up to rounding, judged the same in any units.
//!
//! An entry is only ever compared with entries of the same unit. Where that takes a conversion
//! between two states, it uses their weights: the square roots of the energy's diagonal.

use super::definite::{TOLERANCE, find_negative_direction};
use super::shapes::check_finite;
use crate::Matrix;
use crate::error::{ModelError, Result};

/// The rounding error allowed in an entry, relative to the terms that were summed for it.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The largest part of its own size that a diagonal entry may owe to rounding in larger ones.
const BORROWED: f64 = 1e-5;

/// A square matrix, with the sum of the absolute terms behind each of its entries.
pub(super) struct Computed {
    value: Matrix,
    magnitude: Matrix,
}

impl Computed {
    pub fn given(matrix: &Matrix) -> Self {
        Self { value: matrix.clone(), magnitude: matrix.abs() }
    }

    /// `leftᵀ right`.
    pub fn product(name: &'static str, left: &Matrix, right: &Matrix) -> Result<Self> {
        let left = left.transpose();
        let magnitude = left.abs().times(&right.abs());
        check_finite(name, &magnitude)?;
        Ok(Self { value: left.times(right), magnitude })
    }

    /// The symmetric part, without the entries that cancel to rounding.
    fn symmetric_part(&self) -> Self {
        let magnitude = self.magnitude.symmetric_part();
        let keep = |v: f64, size: f64| {
            if v.abs() > 4.0 * f64::EPSILON * size { v } else { 0.0 }
        };
        Self { value: self.value.symmetric_part().zip(&magnitude, keep), magnitude }
    }

    /// The symmetric part, which must be all of the matrix and positive semidefinite.
    pub fn symmetric_semidefinite(
        &self,
        role: &'static str,
        name: &'static str,
        weights: Option<&[f64]>,
    ) -> Result<Matrix> {
        let roots = square_roots(&self.value);
        let terms = square_roots(&self.magnitude);
        for (row, column, half) in self.value.skew_part().entries() {
            let summed = self.magnitude.get(row, column).max(terms[row] * terms[column]);
            if half.abs() > TOLERANCE * roots[row] * roots[column] + ROUNDING * summed {
                let (value, mirror) = (self.value.get(row, column), self.value.get(column, row));
                let matrix = name;
                return Err(ModelError::NotSymmetric { role, matrix, row, column, value, mirror });
            }
        }
        self.semidefinite_part(role, name, weights.unwrap_or(&terms))
    }

    /// The symmetric part, which must be positive semidefinite.
    pub fn semidefinite_part(
        &self,
        role: &'static str,
        name: &'static str,
        weights: &[f64],
    ) -> Result<Matrix> {
        let Self { value, magnitude } = self.symmetric_part();
        let (weights, rate) = complete_weights(&magnitude, weights);
        // What cancelled leaves noise behind; this diagonal dominates any such noise.
        let cancelled = magnitude.zip(&value, |size, value| (size - value.abs()).max(0.0));
        let mut floor = noise_floor(&cancelled, &weights);
        for (i, floor) in floor.iter_mut().enumerate() {
            *floor += (ROUNDING * rate * weights[i].powi(2)).min(BORROWED * value.get(i, i).abs());
        }
        match find_negative_direction(name, &value, &floor)? {
            Some(evidence) => Err(ModelError::Indefinite { role, matrix: name, evidence }),
            None => Ok(value),
        }
    }
}

/// EᵀQ, checked, and named in errors after whichever factors are not the identity.
pub(super) fn energy_matrix(e: &Matrix, q: &Matrix) -> Result<Matrix> {
    let (name, product) = match (e.is_identity(), q.is_identity()) {
        (true, _) => ("Q", Computed::given(q)),
        (false, true) => ("E", Computed::given(e)),
        (false, false) => ("E^T Q", Computed::product("E^T Q", e, q)?),
    };
    product.symmetric_semidefinite("the energy matrix", name, None)
}

/// The skew part, which must be all of the matrix.
pub(super) fn skew(name: &'static str, matrix: &Matrix, weights: &[f64]) -> Result<Matrix> {
    let excess = matrix.symmetric_part();
    if excess.nonzeros() == 0 {
        return Ok(matrix.clone());
    }
    let magnitude = matrix.abs().symmetric_part();
    let floor = noise_floor(&magnitude, &complete_weights(&magnitude, weights).0);
    for (row, column, half) in excess.entries() {
        let noise = floor[row].sqrt() * floor[column].sqrt();
        if half.abs() > TOLERANCE * magnitude.get(row, column) + noise {
            let (value, mirror) = (matrix.get(row, column), matrix.get(column, row));
            return Err(ModelError::NotSkew { matrix: name, row, column, value, mirror });
        }
    }
    Ok(matrix.skew_part())
}

/// The square roots of the absolute diagonal. Of the energy matrix, these are the weights.
pub(super) fn square_roots(matrix: &Matrix) -> Vec<f64> {
    matrix.diagonal().iter().map(|d| d.abs().sqrt()).collect()
}

/// The weights of the efforts Q x, from those of the states.
pub(super) fn effort_weights(q: &Matrix, weights: &[f64]) -> Vec<f64> {
    let weight = |i| {
        let weighted = q.row_entries(i).filter(|entry| weights[entry.0] > 0.0);
        weighted.map(|(j, value)| weights[j] / value.abs()).reduce(f64::min).unwrap_or(0.0)
    };
    (0..q.rows()).map(weight).collect()
}

/// Gives a weight to each variable that stores no energy but is coupled to one that does, as if
/// it moved at the fastest rate of all. Returns that rate too.
fn complete_weights(magnitude: &Matrix, weights: &[f64]) -> (Vec<f64>, f64) {
    let mut weights = weights.to_vec();
    let rates = magnitude.entries().map(|(i, j, size)| size / weights[i] / weights[j]);
    let fastest = rates.filter(|rate| rate.is_normal()).reduce(f64::max).unwrap_or(1.0);
    for i in 0..weights.len() {
        if weights[i] == 0.0 && magnitude.row_entries(i).any(|(j, _)| weights[j] > 0.0) {
            let implied = magnitude.row_entries(i).map(|(j, size)| {
                if i == j { (size / fastest).sqrt() } else { size / fastest / weights[j] }
            });
            weights[i] = implied.filter(|weight| weight.is_normal()).fold(0.0, f64::max);
        }
    }
    (weights, fastest)
}

/// A diagonal that dominates the rounding errors in entries of these sizes.
fn noise_floor(sizes: &Matrix, weights: &[f64]) -> Vec<f64> {
    let converted = |i: usize, (j, size): (usize, f64)| {
        let ratio = weights[i] / weights[j];
        // Rounding happened in the units given, so they count too, within the tolerance.
        let as_given = (ratio * 0.1 * TOLERANCE / ROUNDING).min(1.0);
        ROUNDING * size * if ratio.is_normal() { ratio.max(as_given) } else { 1.0 }
    };
    (0..sizes.rows()).map(|i| sizes.row_entries(i).map(|entry| converted(i, entry)).sum()).collect()
}
