//! Solves with E − γA.

use std::sync::Arc;

use dae_split::Split;
use pencil_solver::{Factor, Pencil, Workspace};
use ph_model::{Form, Matrix};
use rayon::prelude::*;

use super::product::Product;
use super::space::Space;
use crate::error::Result;
use crate::exact::add_scaled;

/// A factor solves for this many vectors at once.
pub(crate) const BATCH: usize = 12;

/// A value with its index, and half a value where both triangles share it.
pub(crate) const ENTRY_BYTES: usize = 12;
const SYMMETRIC_ENTRY_BYTES: usize = 4;

/// Two factors with their tiles take eight times the bytes of one at most. That is a quarter of this.
const AMPLE_ROOM: usize = 32;

/// A solve with fewer entries ends before a thread wakes.
const SHARED_ENTRIES: usize = 100_000;

/// Whether the equations run forward, or are the adjoint's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Forward,
    Adjoint,
}

/// Makes the factors for each shift.
#[derive(Debug)]
pub(crate) struct Factory {
    split: Split,
    /// None for a second-order model, whose matrices are half as large and change with the shift.
    pencil: Option<Pencil>,
    /// −K, for such a model.
    springs: Option<Arc<Product>>,
    /// The multiplications of a factorization over those of a solve, if E and A are symmetric.
    pub symmetric_price: Option<f64>,
    max_memory: usize,
}

impl Factory {
    /// Orders the pencil.
    pub fn new(split: &Split, max_memory: usize) -> Result<Self> {
        let is_second_order =
            split.problem().system().form() == Form::SecondOrder && split.keeps_coordinates();
        let pencil =
            (!is_second_order).then(|| split.pencil()).transpose()?.map(Pencil::for_many_solves);
        let n = split.states() / 2;
        let springs = split.a().entries().filter(|&(i, j, _)| i >= n && j < n);
        let springs = || Matrix::from_triplets(n, n, springs.map(|(i, j, a)| (i - n, j, a)));
        let springs = is_second_order.then(springs).transpose()?;
        let springs = springs.map(|matrix| Arc::new(Product::new(&matrix)));
        let price =
            |pencil: &Pencil| Some(pencil.factor_to_solve()).filter(|_| pencil.is_symmetric());
        let symmetric_price = pencil.as_ref().and_then(price);
        Ok(Self { split: split.clone(), pencil, springs, symmetric_price, max_memory })
    }

    /// One with the same order and no factors.
    pub fn sibling(&self) -> Self {
        let (split, springs) = (self.split.clone(), self.springs.clone());
        Self { split, springs, pencil: self.pencil.as_ref().map(Pencil::sibling), ..*self }
    }

    /// The least time that a projection with these factors takes, if E and A are symmetric.
    pub fn least_cost(&self) -> Option<f64> {
        crate::cost::least_with_pencil(self.pencil.as_ref().filter(|it| it.is_symmetric())?).ok()
    }

    pub fn factor(&mut self, shift: f64) -> Result<Resolvent> {
        Ok(self.factor_all(&[shift])?.remove(0))
    }

    /// Whether two shifts can be factored at once, with the same result as in turn.
    pub fn has_room_for_two(&self) -> bool {
        let fits = |pencil: &Pencil| {
            pencil.factor_bytes().is_ok_and(|bytes| AMPLE_ROOM * bytes <= self.max_memory)
        };
        self.pencil.as_ref().is_some_and(fits)
    }

    /// Side by side. A second-order model takes only one shift.
    pub fn factor_all(&mut self, shifts: &[f64]) -> Result<Vec<Resolvent>> {
        let mut of_velocities = None;
        let (pencil, steps) = match &mut self.pencil {
            Some(pencil) => (pencil, shifts),
            None => (of_velocities.insert(velocity_pencil(&self.split, shifts[0])?), &[0.0][..]),
        };
        // The resolvent holds the factors, so the cache need only keep the newest.
        pencil.set_cache_limit(0);
        pencil.set_memory_limit(self.max_memory);
        let factors = pencil.factor_all(steps)?;
        let (bytes, factor_to_solve) = (pencil.cached_bytes(), pencil.factor_to_solve());
        let entries =
            bytes / if pencil.has_one_triangle() { SYMMETRIC_ENTRY_BYTES } else { ENTRY_BYTES };
        let resolvent = |(factor, &shift)| {
            let (split, springs) = (self.split.clone(), self.springs.clone());
            Resolvent { split, shift, gain: 1.0, bytes, entries, factor_to_solve, factor, springs }
        };
        Ok(factors.into_iter().zip(shifts).map(resolvent).collect())
    }
}

/// M + γD + γ²K, which is left of E − γA once the positions are eliminated.
fn velocity_pencil(split: &Split, shift: f64) -> Result<Pencil> {
    let n = split.states() / 2;
    let masses = split.e().entries().filter(|entry| entry.0 >= n);
    let forces = split.a().entries().filter(|entry| entry.0 >= n);
    let forces = forces.map(|(i, j, a)| (i, j, -shift * if j < n { shift * a } else { a }));
    let entries = masses.chain(forces).map(|(i, j, value)| (i - n, j % n, value));
    let pencil = Pencil::new(&Matrix::from_triplets(n, n, entries)?, &Matrix::zeros(n, n))?;
    Ok(pencil.known_regular().for_many_solves())
}

#[derive(Clone, Debug)]
pub(crate) struct Resolvent {
    split: Split,
    pub shift: f64,
    /// What one of its steps counts for, where the steps are shared out.
    pub gain: f64,
    pub bytes: usize,
    /// About how many entries of the factors a solve reads.
    pub entries: usize,
    /// The multiplications of the factorization over those of a solve.
    pub factor_to_solve: f64,
    factor: Arc<Factor>,
    /// −K, if the factors are those of the velocities alone.
    springs: Option<Arc<Product>>,
}

impl Resolvent {
    /// Overwrites `x` with (E − γA)⁻¹ x, or with the transpose's solution.
    pub fn solve(&self, side: Side, x: &mut [f64], workspace: &mut Workspace) {
        let mut solve = |x: &mut [f64]| match side {
            Side::Forward => self.factor.solve(x, workspace),
            Side::Adjoint => self.factor.solve_transpose(x, workspace),
        };
        let Some(springs) = &self.springs else { return solve(x) };
        let (positions, velocities) = x.split_at_mut(x.len() / 2);
        if side == Side::Forward {
            add_scaled(self.shift, &springs.of(positions, Vec::new()), velocities);
            solve(velocities);
            add_scaled(self.shift, velocities, positions);
        } else {
            add_scaled(self.shift, positions, velocities);
            solve(velocities);
            add_scaled(self.shift, &springs.of(velocities, Vec::new()), positions);
        }
    }

    /// [`solve`](Self::solve) for each vector, side by side where the factors can.
    pub fn solve_all(&self, side: Side, vectors: &mut [Vec<f64>], workspace: &mut Workspace) {
        if !self.takes_batches(side) || vectors.len() < 2 {
            if vectors.len() > 1 && self.entries >= SHARED_ENTRIES {
                let solve = |own: &mut Workspace, x: &mut Vec<f64>| self.solve(side, x, own);
                return vectors.par_iter_mut().for_each_init(Workspace::default, solve);
            }
            return vectors.iter_mut().for_each(|x| self.solve(side, x, workspace));
        }
        self.factor.solve_transpose_each(
            vectors.iter_mut().map(Vec::as_mut_slice),
            None,
            workspace,
        );
    }

    pub fn takes_batches(&self, side: Side) -> bool {
        side == Side::Adjoint && self.springs.is_none()
    }

    /// Such a batch, for vectors that leave the algebraic states out.
    pub fn solve_in_space(
        &self,
        space: &Space,
        vectors: &mut [Vec<f64>],
        workspace: &mut Workspace,
    ) {
        self.factor.solve_transpose_each(
            vectors.iter_mut().map(Vec::as_mut_slice),
            space.differential.as_deref(),
            workspace,
        );
    }

    /// Takes (E − γA) `x` from `right`, or the transpose's product.
    pub fn subtract_product(&self, side: Side, x: &[f64], right: &mut [f64]) {
        let split = &self.split;
        let remainder = split.a_remainder().map(|remainder| (remainder, self.shift));
        for (matrix, scale) in
            [(split.e(), -1.0), (split.a(), self.shift)].into_iter().chain(remainder)
        {
            match side {
                Side::Forward => matrix.apply_add(scale, x, right),
                Side::Adjoint => matrix.apply_transpose_add(scale, x, right),
            }
        }
    }
}
