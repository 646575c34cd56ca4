//! Vectors that are orthonormal in the energy product.
//!
//! Orthogonalizing is bound by memory. Gram and Schmidt's classical method reads the basis four
//! times for each vector, since it must run twice. Here the first reading also measures how far the
//! newest vectors are from orthogonal, and the coefficients allow for that. Errors then do not pile
//! up, and two readings do, for several vectors at once.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use pencil_solver::lanes::vectorized;
use pencil_solver::pages::{page_in_spare, prefer_huge_pages};
use rayon::prelude::*;

use super::space::Space;
use super::spare::Spare;
use super::weighed::Weighed;
use crate::exact::{add_scaled, dot};

/// Rows that are worked on together, which then stay in the cache. Sums are taken block by block,
/// so that threads change no bit.
const BLOCK: usize = 512;

/// A product that runs down more columns than this at once is not fetched ahead by the processor.
const STREAMS: usize = 32;

/// A basis with fewer entries fits the second cache, and is read sooner than a thread wakes.
const LARGE: usize = 1 << 17;

#[derive(Clone, Debug)]
struct Unchecked {
    /// The energy matrix times the vector.
    weighed: Vec<f64>,
    /// Whether that is from before it lost a slight part in the basis. Its products with what is
    /// orthogonal to the basis are the same, and its defects are mere rounding.
    is_stale: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Basis {
    rows: usize,
    values: Vec<f64>,
    /// The Gram matrix less the identity, row by row up to the diagonal.
    defects: Vec<Vec<f64>>,
    /// The newest vectors, until their rows of `defects` are known.
    unchecked: Vec<Unchecked>,
    /// Whether the vectors are the states themselves.
    pub is_of_states: bool,
}

impl Basis {
    pub fn new(rows: usize) -> Self {
        Self {
            rows,
            values: Vec::new(),
            defects: Vec::new(),
            unchecked: Vec::new(),
            is_of_states: false,
        }
    }

    /// Each state by itself, over its norm. Nothing can be added to this one.
    pub fn of_states(norms: &[f64]) -> Self {
        let rows = norms.len();
        let mut values = vec![0.0; rows * rows];
        values.iter_mut().step_by(rows + 1).zip(norms).for_each(|(it, norm)| *it = norm.recip());
        Self {
            rows,
            values,
            defects: vec![Vec::new(); rows],
            unchecked: Vec::new(),
            is_of_states: true,
        }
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
        prefer_huge_pages(&mut self.values);
    }

    /// A job that has the pages for the vectors to come made ready, for a thread that is idle.
    pub fn page_in(&self) -> Option<impl FnOnce() + Send + use<>> {
        page_in_spare(&self.values)
    }

    /// A copy of vector `j`.
    pub(super) fn weighed(&self, space: &Space, j: usize) -> Weighed {
        let vector = space.spare.copy_of(self.vector(j));
        match j.checked_sub(self.defects.len()).map(|new| &self.unchecked[new]) {
            Some(Unchecked { weighed, is_stale: false }) => {
                Weighed { vector, weighed: space.spare.copy_of(weighed) }
            }
            _ => Weighed::new(space, vector),
        }
    }

    /// Appends a vector over its norm. It must have been orthogonalized.
    pub(super) fn push(&mut self, mut new: Weighed, norm: f64, is_stale: bool, spare: &Spare) {
        new.divide(norm);
        self.values.extend_from_slice(&new.vector);
        self.unchecked.push(Unchecked { weighed: new.weighed, is_stale });
        spare.give([new.vector]);
    }

    /// Takes out of `vector` the parts of the vectors that were pushed since the last
    /// [`remove_from`](Self::remove_from), and gives their coefficients.
    pub fn remove_newest_from(&self, vector: &mut [f64]) -> Vec<f64> {
        let remove = |(j, Unchecked { weighed, .. }): (usize, &Unchecked)| {
            vectorized(
                #[inline(always)]
                || {
                    let coefficient = dot(weighed, vector);
                    add_scaled(-coefficient, self.vector(j), vector);
                    coefficient
                },
            )
        };
        (self.defects.len()..).zip(&self.unchecked).map(remove).collect()
    }

    /// Takes the basis's part out of each of `vectors`, and gives its coefficients. Their products
    /// with the energy matrix are then out of date.
    pub(super) fn remove_from(
        &mut self,
        vectors: &mut [&mut Weighed],
        spare: &Spare,
    ) -> Vec<Vec<f64>> {
        let weighed = vectors.iter().map(|it| &it.weighed);
        let fresh = self.unchecked.iter().filter(|it| !it.is_stale).map(|it| &it.weighed);
        let others: Vec<&[f64]> = weighed.chain(fresh).map(Vec::as_slice).collect();
        let mut products = self.products(&others);
        let mut measured = products.split_off(vectors.len()).into_iter();
        for Unchecked { weighed, is_stale } in self.unchecked.drain(..) {
            let (own, row) = (self.defects.len(), (!is_stale).then(|| measured.next()).flatten());
            let row = row.map_or(vec![0.0; own + 1], |mut row| {
                row.truncate(own + 1);
                row[own] -= 1.0;
                row
            });
            spare.give([weighed]);
            self.defects.push(row);
        }
        // The Gram matrix is within rounding of the identity, so one term inverts it.
        let mut coefficients = products.clone();
        vectorized(
            #[inline(always)]
            || {
                for (i, row) in self.defects.iter().enumerate() {
                    for (coefficients, products) in coefficients.iter_mut().zip(&products) {
                        coefficients[i] -= dot(row, products);
                        add_scaled(-products[i], &row[..i], coefficients);
                    }
                }
            },
        );

        let mut blocks: Vec<Vec<&mut [f64]>> =
            (0..self.rows.div_ceil(BLOCK)).map(|_| Vec::new()).collect();
        for Weighed { vector, .. } in vectors {
            blocks
                .iter_mut()
                .zip(vector.chunks_mut(BLOCK))
                .for_each(|(block, part)| block.push(part));
        }
        let weights = Mat::from_fn(self.len(), coefficients.len(), |i, j| coefficients[j][i]);
        let subtract = |(block, parts): (usize, &mut Vec<&mut [f64]>)| {
            let mut known = Mat::zeros(self.block(block).nrows(), parts.len());
            for first in (0..self.len()).step_by(STREAMS) {
                let count = STREAMS.min(self.len() - first);
                let own = self.block(block).subcols(first, count);
                matmul(&mut known, Accum::Add, own, weights.subrows(first, count), 1.0, Par::Seq);
            }
            for (j, part) in parts.iter_mut().enumerate() {
                add_scaled(-1.0, known.col_as_slice(j), part);
            }
        };
        match self.is_large() {
            true => blocks.par_iter_mut().enumerate().for_each(subtract),
            false => blocks.iter_mut().enumerate().for_each(subtract),
        }
        coefficients
    }

    /// The rows of block `block`.
    fn block(&self, block: usize) -> MatRef<'_, f64> {
        self.columns(self.len()).subrows(block * BLOCK, BLOCK.min(self.rows - block * BLOCK))
    }

    /// For each of `others`, its products with every vector.
    fn products(&self, others: &[&[f64]]) -> Vec<Vec<f64>> {
        let of_block = |block: usize| {
            let (own, count) = (self.block(block), others.len());
            let mut side_by_side = vec![0.0; count * own.nrows()];
            for (j, other) in others.iter().enumerate() {
                let pairs = side_by_side.chunks_exact_mut(count).zip(&other[block * BLOCK..]);
                pairs.for_each(|(row, value)| row[j] = *value);
            }
            let others = MatRef::from_column_major_slice(&side_by_side, count, own.nrows());
            let mut found = Mat::zeros(count, self.len());
            matmul(&mut found, Accum::Replace, others, own, 1.0, Par::Seq);
            found
        };
        let blocks = 0..self.rows.div_ceil(BLOCK);
        let parts: Vec<Mat<f64>> = match self.is_large() {
            true => blocks.into_par_iter().map(of_block).collect(),
            false => blocks.map(of_block).collect(),
        };
        let sum = |i: usize, j: usize| parts.iter().map(|part| part[(i, j)]).sum();
        (0..others.len()).map(|i| (0..self.len()).map(|j| sum(i, j)).collect()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Plain classical Gram and Schmidt loses all orthogonality on these vectors.
    #[test]
    fn one_pass_keeps_a_krylov_basis_orthonormal() {
        let (rows, count) = (5003, 121);
        let (mut basis, mut vector) = (Basis::new(rows), vec![1.0; rows]);
        for j in 0..count {
            let mut own = Weighed { weighed: vector.clone(), vector };
            basis.remove_from(&mut [&mut own], &Spare::default());
            own.weighed.clone_from(&own.vector);
            let norm = own.norm();
            basis.push(own, norm, false, &Spare::default());
            let damped = |(i, x): (usize, &f64)| x / (1.0 + 1e-2 * (i * i) as f64);
            vector = basis.vector(j).iter().enumerate().map(damped).collect();
        }
        let columns = basis.columns(count);
        let gram = columns.transpose() * columns - faer::Mat::<f64>::identity(count, count);
        assert!(gram.norm_max() < 1e-12, "{}", gram.norm_max());
    }
}
