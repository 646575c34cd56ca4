//! The equations, tested with the span of the Arnoldi results.
//!
//! The steps say L V K = V N. With K = Q R, the first columns of V Q are an orthonormal basis of
//! that span, and the others, W, hold all that L adds to it. For v = V Q y the Galerkin equations
//! are y' = Lᵣ y + β u with Lᵣ = (Qᵀ N) R⁻¹, which is dissipative because L is. Their residual is
//! W g, where g is linear in y and u.
//!
//! Where V is the states themselves, K is the resolvent. Then Q is the identity and R is full.

use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef};

use super::applier::Noise;
use super::krylov::{Coordinates, Krylov};
use super::rotation::Rotation;
use crate::dense::by_columns;
use crate::exact::Modes;

/// A step's shift, and the error in its column of K.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ColumnNoise {
    pub shift: f64,
    pub noise: Noise,
}

#[derive(Clone, Debug)]
pub(crate) struct Galerkin {
    rotation: Rotation,
    triangle: Mat<f64>,
    is_full: bool,
    /// Qᵀ N.
    image: Mat<f64>,
    pub columns: Vec<ColumnNoise>,
}

impl Galerkin {
    pub fn new(krylov: &Krylov) -> Self {
        let (rows, size) = (krylov.basis.len(), krylov.size());
        let results: Vec<_> = krylov.steps.iter().map(|step| &step.result.values[..]).collect();
        let (rotation, triangle) = match krylov.basis.is_of_states {
            true => (Rotation::none(rows), Mat::from_fn(rows, size, |i, j| results[j][i])),
            false => Rotation::factor(rows, &results),
        };
        let image = rotation.transpose_times(size, |i, j| {
            let step = &krylov.steps[j];
            (results[j].get(i).unwrap_or(&0.0) - step.source.get(i).unwrap_or(&0.0)) / step.shift
        });
        // The small matrices are rounded relative to the identity in N, whatever the result's size.
        let columns = krylov.steps.iter().map(|step| {
            let noise = step.result.noise;
            ColumnNoise {
                shift: step.shift,
                noise: Noise { other: noise.other + f64::EPSILON, ..noise },
            }
        });
        Self {
            rotation,
            triangle,
            is_full: krylov.basis.is_of_states,
            image,
            columns: columns.collect(),
        }
    }

    pub fn size(&self) -> usize {
        self.columns.len()
    }

    /// Turns coordinates in the span's orthonormal basis into those of the Krylov basis.
    pub fn unrotate(&self, coordinates: MatRef<f64>) -> Mat<f64> {
        self.rotation.times(coordinates)
    }

    /// For each seed a column: its coordinates in the span, and below them those in W.
    pub fn rotate(&self, seeds: &[Coordinates]) -> Mat<f64> {
        let entry = |i: usize, j: usize| seeds[j].values.get(i).copied().unwrap_or(0.0);
        self.rotation.transpose_times(seeds.len(), entry)
    }

    /// Each of the resolvent's eigenvectors as a sum of the results, given its rate among `modes`.
    pub(super) fn makeup(&self, vectors: &Mat<f64>, modes: &Modes) -> Mat<f64> {
        let mut makeup = vectors.clone();
        if !self.is_full {
            by_columns(makeup.as_mut(), self.size() / 2, &|part, _| {
                self.triangle.solve_upper_triangular_in_place(part)
            });
            return makeup;
        }
        // The inverse of the resolvent multiplies a mode by 1 − γλ.
        for (mode, rate) in modes.rates().iter().enumerate() {
            let (factor, last) = (1.0 - rate * self.middle_shift(), modes.pairs() + mode);
            let (first, turn) = if mode < modes.pairs() { (mode, factor.im) } else { (last, 0.0) };
            let (a, b) = (vectors.col(first), vectors.col(last));
            makeup.col_mut(first).copy_from(a * factor.re + b * turn);
            makeup.col_mut(last).copy_from(b * factor.re - a * turn);
        }
        makeup
    }

    /// What L adds in W, for each Arnoldi result.
    pub(super) fn overflow(&self) -> MatRef<'_, f64> {
        self.image.subrows(self.size(), self.image.nrows() - self.size())
    }

    /// The middle of the shifts, on a scale of logarithms.
    pub fn middle_shift(&self) -> f64 {
        let shifts = || self.columns.iter().map(|column| column.shift);
        shifts().fold(f64::INFINITY, f64::min).sqrt() * shifts().fold(0.0, f64::max).sqrt()
    }

    /// (1 − γLᵣ)⁻¹ at the middle shift. Its norm is at most 1, so unlike Lᵣ it keeps the digits of
    /// slow modes beside fast ones.
    pub(super) fn resolvent(&self) -> Mat<f64> {
        if self.is_full {
            return self.triangle.clone();
        }
        let (size, shift) = (self.size(), self.middle_shift());
        let shifted = &self.triangle - self.image.subrows(0, size) * shift;
        let (factors, mut transposed) =
            (shifted.partial_piv_lu(), self.triangle.transpose().to_owned());
        by_columns(transposed.as_mut(), size, &|part, _| factors.solve_transpose_in_place(part));
        transposed.transpose().to_owned()
    }

    /// Lᵣ.
    pub fn generator(&self) -> Mat<f64> {
        let mut transposed = self.image.subrows(0, self.size()).transpose().to_owned();
        match self.is_full {
            true => self.triangle.partial_piv_lu().solve_transpose_in_place(&mut transposed),
            false => self.triangle.transpose().solve_lower_triangular_in_place(&mut transposed),
        }
        transposed.transpose().to_owned()
    }
}
