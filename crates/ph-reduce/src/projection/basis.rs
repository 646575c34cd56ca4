//! Vectors that are orthonormal in the energy product.
//!
//! Orthogonalizing is bound by memory. Gram and Schmidt's classical method reads the basis four
//! times, since it must run twice. Here the first reading also measures how far the newest vector is
//! from orthogonal, and the coefficients allow for that. Errors then do not pile up, and two
//! readings do.

use faer::MatRef;
use pencil_solver::lanes::vectorized;
use rayon::prelude::*;

use crate::exact::{add_scaled, dot};

/// Rows that are worked on together: two weighted vectors of them fill the first cache. Sums are
/// taken block by block, so that threads change no bit.
const BLOCK: usize = 2048;

/// A smaller basis is read sooner than a thread wakes.
const PARALLEL_ENTRIES: usize = 1 << 16;

#[derive(Clone, Debug)]
pub(crate) struct Basis {
    rows: usize,
    values: Vec<f64>,
    /// The Gram matrix less the identity, row by row up to the diagonal.
    defects: Vec<Vec<f64>>,
    /// The energy matrix times the newest vector, until its row of `defects` is known.
    unchecked: Option<Vec<f64>>,
}

impl Basis {
    pub fn new(rows: usize) -> Self {
        Self { rows, values: Vec::new(), defects: Vec::new(), unchecked: None }
    }

    pub fn len(&self) -> usize {
        self.values.len() / self.rows
    }

    pub fn vector(&self, j: usize) -> &[f64] {
        &self.values[j * self.rows..][..self.rows]
    }

    /// The first `count` vectors, as columns.
    pub fn columns(&self, count: usize) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.values[..count * self.rows], self.rows, count)
    }

    pub fn reserve(&mut self, vectors: usize) {
        self.values.reserve_exact((vectors * self.rows).saturating_sub(self.values.len()));
    }

    /// Appends `vector` over its norm. It must have been [orthogonalized](Self::remove_from), and
    /// `weighed` is the energy matrix times it.
    pub fn push(&mut self, vector: &[f64], mut weighed: Vec<f64>, norm: f64) {
        let scale = norm.recip();
        self.values.extend(vector.iter().map(|value| scale * value));
        weighed.iter_mut().for_each(|value| *value *= scale);
        self.unchecked = Some(weighed);
    }

    /// Takes the basis's part out of `vector`, and gives its coefficients.
    pub fn remove_from(&mut self, vector: &mut [f64], weighed: &[f64]) -> Vec<f64> {
        let newest = self.unchecked.take();
        let [products, mut row] = self.products([weighed, newest.as_deref().unwrap_or(weighed)]);
        if newest.is_some() {
            row[self.defects.len()] -= 1.0;
            self.defects.push(row);
        }
        // The Gram matrix is within rounding of the identity, so one term inverts it.
        let mut coefficients = products.clone();
        for (i, row) in self.defects.iter().enumerate() {
            coefficients[i] -= dot(row, &products);
            add_scaled(-products[i], &row[..i], &mut coefficients);
        }
        let subtract = |(block, part): (usize, &mut [f64])| {
            vectorized(
                #[inline(always)]
                || self.subtract(&coefficients, block * BLOCK, part),
            );
        };
        match self.is_large() {
            true => vector.par_chunks_mut(BLOCK).enumerate().for_each(subtract),
            false => vector.chunks_mut(BLOCK).enumerate().for_each(subtract),
        }
        coefficients
    }

    fn is_large(&self) -> bool {
        self.values.len() >= PARALLEL_ENTRIES
    }

    /// The products of every vector with each of `others`.
    fn products(&self, others: [&[f64]; 2]) -> [Vec<f64>; 2] {
        let of_block = |block: usize| {
            let rows = block * BLOCK..self.rows.min((block + 1) * BLOCK);
            let (others, mut found) = (others.map(|it| &it[rows.clone()]), Vec::new());
            vectorized(
                #[inline(always)]
                || {
                    for vector in self.values.chunks_exact(self.rows) {
                        found.push(two_dots(&vector[rows.clone()], others));
                    }
                },
            );
            found
        };
        let blocks = 0..self.rows.div_ceil(BLOCK);
        let parts: Vec<Vec<[f64; 2]>> = match self.is_large() {
            true => blocks.into_par_iter().map(of_block).collect(),
            false => blocks.map(of_block).collect(),
        };
        let sum = |j: usize, which: usize| parts.iter().map(|part| part[j][which]).sum();
        [0, 1].map(|which| (0..self.len()).map(|j| sum(j, which)).collect())
    }

    /// Four vectors at a time, newest first: those were read last and may still be in the cache.
    #[inline(always)]
    fn subtract(&self, coefficients: &[f64], first_row: usize, part: &mut [f64]) {
        let length = part.len();
        let of = |j: usize| &self.vector(j)[first_row..][..length];
        let (fours, rest) = coefficients.as_chunks::<4>();
        for (j, coefficient) in rest.iter().enumerate() {
            add_scaled(-coefficient, of(4 * fours.len() + j), part);
        }
        for (group, c) in fours.iter().enumerate().rev() {
            let v = [of(4 * group), of(4 * group + 1), of(4 * group + 2), of(4 * group + 3)];
            for i in 0..length {
                part[i] -= (c[0] * v[0][i] + c[1] * v[1][i]) + (c[2] * v[2][i] + c[3] * v[3][i]);
            }
        }
    }
}

/// Sums that run side by side, for each of the two products.
const SUMS: usize = 16;

#[inline(always)]
fn two_dots(vector: &[f64], [a, b]: [&[f64]; 2]) -> [f64; 2] {
    let (chunks, rest) = vector.as_chunks::<SUMS>();
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<SUMS>(), b.as_chunks::<SUMS>());
    let (mut with_a, mut with_b) = ([0.0; SUMS], [0.0; SUMS]);
    for ((v, a), b) in chunks.iter().zip(a).zip(b) {
        for i in 0..SUMS {
            with_a[i] += v[i] * a[i];
            with_b[i] += v[i] * b[i];
        }
    }
    [with_a.iter().sum::<f64>() + dot(rest, a_rest), with_b.iter().sum::<f64>() + dot(rest, b_rest)]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Plain classical Gram and Schmidt loses all orthogonality on these vectors.
    #[test]
    fn one_pass_keeps_a_krylov_basis_orthonormal() {
        let (rows, count) = (5000, 120);
        let (mut basis, mut vector) = (Basis::new(rows), vec![1.0; rows]);
        for j in 0..count {
            let weighed = vector.clone();
            basis.remove_from(&mut vector, &weighed);
            basis.push(&vector, vector.clone(), dot(&vector, &vector).sqrt());
            let damped = |(i, x): (usize, &f64)| x / (1.0 + 1e-2 * (i * i) as f64);
            vector = basis.vector(j).iter().enumerate().map(damped).collect();
        }
        let columns = basis.columns(count);
        let gram = columns.transpose() * columns - faer::Mat::<f64>::identity(count, count);
        assert!(gram.norm_max() < 1e-12, "{}", gram.norm_max());
    }
}
