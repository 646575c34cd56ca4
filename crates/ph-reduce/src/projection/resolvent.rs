//! Solves with E − γA.

use std::sync::Arc;

use dae_split::Split;
use pencil_solver::{Factor, Pencil, Workspace};
use ph_model::{Form, Matrix};

use crate::error::Result;
use crate::exact::add_scaled;

/// A factor solves for this many vectors at once.
pub(crate) const BATCH: usize = 8;

/// A value with its index, and half a value where both triangles share it.
const ENTRY_BYTES: usize = 12;
const SYMMETRIC_ENTRY_BYTES: usize = 4;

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
    /// The multiplications of a factorization over those of a solve, if E and A are symmetric.
    pub symmetric_price: Option<f64>,
    max_memory: usize,
}

impl Factory {
    /// Orders the pencil.
    pub fn new(split: &Split, max_memory: usize) -> Result<Self> {
        let is_second_order =
            split.problem().system().form() == Form::SecondOrder && split.keeps_coordinates();
        let pencil = (!is_second_order).then(|| split.pencil()).transpose()?;
        let price =
            |pencil: &Pencil| Some(pencil.factor_to_solve()).filter(|_| pencil.is_symmetric());
        let symmetric_price = pencil.as_ref().and_then(price);
        Ok(Self { split: split.clone(), pencil, symmetric_price, max_memory })
    }

    pub fn factor(&mut self, shift: f64) -> Result<Resolvent> {
        let mut of_velocities = None;
        let (pencil, step) = match &mut self.pencil {
            Some(pencil) => (pencil, shift),
            None => (of_velocities.insert(velocity_pencil(&self.split, shift)?), 0.0),
        };
        // The resolvent holds the factors, so the cache need only keep the newest.
        pencil.set_cache_limit(0);
        pencil.set_memory_limit(self.max_memory);
        let factor = pencil.factor(step)?;
        let (bytes, factor_to_solve) = (pencil.cached_bytes(), pencil.factor_to_solve());
        let entries =
            bytes / if pencil.is_symmetric() { SYMMETRIC_ENTRY_BYTES } else { ENTRY_BYTES };
        let (split, on_velocities) = (self.split.clone(), self.pencil.is_none());
        Ok(Resolvent { split, shift, bytes, entries, factor_to_solve, factor, on_velocities })
    }
}

/// M + γD + γ²K, which is left of E − γA once the positions are eliminated.
fn velocity_pencil(split: &Split, shift: f64) -> Result<Pencil> {
    let n = split.states() / 2;
    let masses = split.e().entries().filter(|entry| entry.0 >= n);
    let forces = split.a().entries().filter(|entry| entry.0 >= n);
    let forces = forces.map(|(i, j, a)| (i, j, -shift * if j < n { shift * a } else { a }));
    let entries = masses.chain(forces).map(|(i, j, value)| (i - n, j % n, value));
    Ok(Pencil::new(&Matrix::from_triplets(n, n, entries)?, &Matrix::zeros(n, n))?.known_regular())
}

#[derive(Clone, Debug)]
pub(crate) struct Resolvent {
    split: Split,
    pub shift: f64,
    pub bytes: usize,
    /// About how many entries of the factors a solve reads.
    pub entries: usize,
    /// The multiplications of the factorization over those of a solve.
    pub factor_to_solve: f64,
    factor: Arc<Factor>,
    on_velocities: bool,
}

impl Resolvent {
    /// Overwrites `x` with (E − γA)⁻¹ x, or with the transpose's solution.
    pub fn solve(&self, side: Side, x: &mut [f64], workspace: &mut Workspace) {
        let mut solve = |x: &mut [f64]| match side {
            Side::Forward => self.factor.solve(x, workspace),
            Side::Adjoint => self.factor.solve_transpose(x, workspace),
        };
        if !self.on_velocities {
            return solve(x);
        }
        let (positions, velocities) = x.split_at_mut(x.len() / 2);
        if side == Side::Forward {
            self.subtract_stiffness(positions, velocities);
            solve(velocities);
            add_scaled(self.shift, velocities, positions);
        } else {
            add_scaled(self.shift, positions, velocities);
            solve(velocities);
            self.subtract_stiffness(velocities, positions);
        }
    }

    /// The adjoint's [`solve`](Self::solve) for vectors that stand one after another.
    pub fn solve_adjoints(&self, vectors: &mut [f64], workspace: &mut Workspace) {
        if !self.on_velocities {
            return self.factor.solve_transpose_batch(vectors, workspace);
        }
        vectors
            .chunks_mut(self.split.states())
            .for_each(|x| self.solve(Side::Adjoint, x, workspace));
    }

    /// `sum` −= γ K `x`. The lower left block of A is −K.
    fn subtract_stiffness(&self, x: &[f64], sum: &mut [f64]) {
        let (a, n) = (self.split.a(), x.len());
        for (i, sum) in sum.iter_mut().enumerate() {
            let (columns, values) = a.row(n + i);
            let terms =
                columns.iter().zip(values).map_while(|(&j, a)| Some(a * x.get(j as usize)?));
            *sum += self.shift * terms.sum::<f64>();
        }
    }

    /// What one correction by the residual adds to the solution `x` for `right`. Rounding in the
    /// residual is as large as that in the matrices, so this shows the effect of both.
    pub fn correction(
        &self,
        side: Side,
        mut right: Vec<f64>,
        x: &[f64],
        workspace: &mut Workspace,
    ) -> Vec<f64> {
        let split = &self.split;
        let remainder = split.a_remainder().map(|remainder| (remainder, self.shift));
        for (matrix, scale) in
            [(split.e(), -1.0), (split.a(), self.shift)].into_iter().chain(remainder)
        {
            match side {
                Side::Forward => matrix.apply_add(scale, x, &mut right),
                Side::Adjoint => matrix.apply_transpose_add(scale, x, &mut right),
            }
        }
        self.solve(side, &mut right, workspace);
        right
    }
}
