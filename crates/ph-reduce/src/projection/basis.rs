//! Vectors that are orthonormal in the energy product.
//!
//! Orthogonalizing is bound by memory. Gram and Schmidt's classical method reads the basis four
//! times for each vector, since it must run twice. Here the first reading also measures how far the
//! newest vectors are from orthogonal, and the coefficients allow for that. Errors then do not pile
//! up, and two readings do, for several vectors at once.

use faer::MatRef;
use pencil_solver::lanes::{Real4, vectorized};
use rayon::prelude::*;

use crate::exact::{add_scaled, dot};

/// Rows that are worked on together, which then stay in the cache. Sums are taken block by block,
/// so that threads change no bit.
const BLOCK: usize = 1024;

/// A basis with fewer entries fits the second cache, and is read sooner than a thread wakes.
const LARGE: usize = 1 << 17;

#[derive(Clone, Debug)]
pub(crate) struct Basis {
    rows: usize,
    values: Vec<f64>,
    /// The Gram matrix less the identity, row by row up to the diagonal.
    defects: Vec<Vec<f64>>,
    /// The energy matrix times each of the newest vectors, until their rows of `defects` are known.
    unchecked: Vec<Vec<f64>>,
}

impl Basis {
    pub fn new(rows: usize) -> Self {
        Self { rows, values: Vec::new(), defects: Vec::new(), unchecked: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.values.len() / self.rows
    }

    pub fn is_large(&self) -> bool {
        self.values.len() >= LARGE
    }

    #[inline(always)]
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

    /// Appends `vector` over its norm. It must have been orthogonalized, and `weighed` is the
    /// energy matrix times it.
    pub fn push(&mut self, vector: &[f64], mut weighed: Vec<f64>, norm: f64) {
        let scale = norm.recip();
        self.values.extend(vector.iter().map(|value| scale * value));
        weighed.iter_mut().for_each(|value| *value *= scale);
        self.unchecked.push(weighed);
    }

    /// Takes out of `vector` and of `weighed` the parts of the vectors that were pushed since the
    /// last [`remove_from`](Self::remove_from), and gives their coefficients.
    pub fn remove_newest_from(&self, vector: &mut [f64], weighed: &mut [f64]) -> Vec<f64> {
        let remove = |(j, own): (usize, &Vec<f64>)| {
            let coefficient = dot(own, vector);
            add_scaled(-coefficient, self.vector(j), vector);
            add_scaled(-coefficient, own, weighed);
            coefficient
        };
        (self.defects.len()..).zip(&self.unchecked).map(remove).collect()
    }

    /// Takes the basis's part out of each of `vectors`, and gives its coefficients.
    pub fn remove_from(&mut self, vectors: &mut [Vec<f64>], weighed: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let others: Vec<&[f64]> =
            weighed.iter().chain(&self.unchecked).map(Vec::as_slice).collect();
        let mut products = self.products(&others);
        self.unchecked.clear();
        for mut row in products.split_off(weighed.len()) {
            row.truncate(self.defects.len() + 1);
            row[self.defects.len()] -= 1.0;
            self.defects.push(row);
        }
        // The Gram matrix is within rounding of the identity, so one term inverts it.
        let solve = |products: Vec<f64>| {
            let mut coefficients = products.clone();
            for (i, row) in self.defects.iter().enumerate() {
                coefficients[i] -= dot(row, &products);
                add_scaled(-products[i], &row[..i], &mut coefficients);
            }
            coefficients
        };
        let coefficients: Vec<Vec<f64>> = products.into_iter().map(solve).collect();

        let mut blocks: Vec<Vec<&mut [f64]>> =
            (0..self.rows.div_ceil(BLOCK)).map(|_| Vec::new()).collect();
        for vector in vectors {
            blocks
                .iter_mut()
                .zip(vector.chunks_mut(BLOCK))
                .for_each(|(block, part)| block.push(part));
        }
        let subtract = |(block, parts): (usize, &mut Vec<&mut [f64]>)| {
            vectorized(
                #[inline(always)]
                || self.subtract(&coefficients, block * BLOCK, parts),
            );
        };
        match self.is_large() {
            true => blocks.par_iter_mut().enumerate().for_each(subtract),
            false => blocks.iter_mut().enumerate().for_each(subtract),
        }
        coefficients
    }

    /// These rows of four vectors from `first` on. The last vector stands in for any beyond it.
    /// Four streams keep more of the memory's requests in flight than one.
    #[inline(always)]
    fn four(&self, first: usize, first_row: usize, rows: usize) -> [&[f64]; 4] {
        let of = |j: usize| &self.vector(j.min(self.len() - 1))[first_row..][..rows];
        [of(first), of(first + 1), of(first + 2), of(first + 3)]
    }

    /// For each of `others`, its products with every vector.
    fn products(&self, others: &[&[f64]]) -> Vec<Vec<f64>> {
        let padded = self.len().next_multiple_of(4);
        let of_block = |block: usize| {
            let (first_row, rows) = (block * BLOCK, BLOCK.min(self.rows - block * BLOCK));
            let mut found = vec![0.0; padded * others.len().next_multiple_of(2)];
            vectorized(
                #[inline(always)]
                || {
                    for first in (0..padded).step_by(4) {
                        let vectors = self.four(first, first_row, rows);
                        for (pair, two) in others.chunks(2).enumerate() {
                            let (a, b) = (&two[0][first_row..], &two[two.len() - 1][first_row..]);
                            let [with_a, with_b] = eight_dots(vectors, a, b);
                            found[2 * pair * padded + first..][..4].copy_from_slice(&with_a);
                            found[(2 * pair + 1) * padded + first..][..4].copy_from_slice(&with_b);
                        }
                    }
                },
            );
            found
        };
        let blocks = 0..self.rows.div_ceil(BLOCK);
        let parts: Vec<Vec<f64>> = match self.is_large() {
            true => blocks.into_par_iter().map(of_block).collect(),
            false => blocks.map(of_block).collect(),
        };
        let sum = |other: usize| {
            let mut sums = vec![0.0; self.len()];
            parts.iter().for_each(|part| add_scaled(1.0, &part[other * padded..], &mut sums));
            sums
        };
        (0..others.len()).map(sum).collect()
    }

    #[inline(always)]
    fn subtract(&self, coefficients: &[Vec<f64>], first_row: usize, parts: &mut [&mut [f64]]) {
        for first in (0..self.len()).step_by(4) {
            for (part, coefficients) in parts.iter_mut().zip(coefficients) {
                let (rows, of) =
                    (part.len(), |j: usize| coefficients.get(j).copied().unwrap_or(0.0));
                let v = self.four(first, first_row, rows);
                let c = [of(first), of(first + 1), of(first + 2), of(first + 3)];
                for i in 0..rows {
                    part[i] -=
                        (c[0] * v[0][i] + c[1] * v[1][i]) + (c[2] * v[2][i] + c[3] * v[3][i]);
                }
            }
        }
    }
}

/// The products of each of `vectors` with `a`, and those with `b`.
#[inline(always)]
fn eight_dots(vectors: [&[f64]; 4], a: &[f64], b: &[f64]) -> [[f64; 4]; 2] {
    let (rows, whole) = (vectors[0].len(), vectors[0].len() / 4);
    let lanes = |values| &<[f64]>::as_chunks::<4>(values).0[..whole];
    let v = [lanes(vectors[0]), lanes(vectors[1]), lanes(vectors[2]), lanes(vectors[3])];
    let (a_lanes, b_lanes) = (lanes(a), lanes(b));
    let (mut with_a, mut with_b) = ([Real4::ZERO; 4], [Real4::ZERO; 4]);
    for i in 0..whole {
        for j in 0..4 {
            with_a[j] += Real4(v[j][i]) * Real4(a_lanes[i]);
            with_b[j] += Real4(v[j][i]) * Real4(b_lanes[i]);
        }
    }
    let finish = |sums: [Real4; 4], other: &[f64]| {
        let rest = |j: usize| dot(&vectors[j][4 * whole..], &other[4 * whole..rows]);
        std::array::from_fn(|j| std::hint::black_box(sums[j]).sum() + rest(j))
    };
    [finish(with_a, a), finish(with_b, b)]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Plain classical Gram and Schmidt loses all orthogonality on these vectors.
    #[test]
    fn one_pass_keeps_a_krylov_basis_orthonormal() {
        let (rows, count) = (5003, 121);
        let (mut basis, mut vector) = (Basis::new(rows), [vec![1.0; rows]]);
        for j in 0..count {
            let weighed = vector.clone();
            basis.remove_from(&mut vector, &weighed);
            let [own] = &mut vector;
            basis.push(own, own.clone(), dot(own, own).sqrt());
            let damped = |(i, x): (usize, &f64)| x / (1.0 + 1e-2 * (i * i) as f64);
            *own = basis.vector(j).iter().enumerate().map(damped).collect();
        }
        let columns = basis.columns(count);
        let gram = columns.transpose() * columns - faer::Mat::<f64>::identity(count, count);
        assert!(gram.norm_max() < 1e-12, "{}", gram.norm_max());
    }
}
