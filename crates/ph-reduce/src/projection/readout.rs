//! Rows of the full model, as they act on a Krylov basis and on the modes in it.

use std::borrow::Cow;

use faer::{Mat, MatRef};
use ph_model::Matrix;
use rayon::prelude::*;

use super::space::product;
use super::{Basis, Space};

#[derive(Debug)]
pub(crate) struct Readout {
    rows: Matrix,
    needs_completion: bool,
    /// A column for each basis vector seen so far.
    values: Vec<f64>,
    seen: usize,
    has_seen_states: bool,
}

impl Readout {
    pub fn new(space: &Space, rows: &Matrix) -> Self {
        let needs_completion = space.needs_completion(rows);
        Self {
            rows: rows.clone(),
            needs_completion,
            values: Vec::new(),
            seen: 0,
            has_seen_states: false,
        }
    }

    /// The rows' values on each of the modes' `shapes`. `basis` may have grown since the last call, or have given
    /// way to the states.
    pub fn on_modes(&mut self, space: &Space, basis: &Basis, shapes: &Mat<f64>) -> Mat<f64> {
        if std::mem::replace(&mut self.has_seen_states, basis.is_of_states) != basis.is_of_states {
            (self.values, self.seen) = (Vec::new(), 0);
        }
        let (rows, count) = (self.rows.rows(), shapes.nrows());
        let read = |j: usize| {
            let whole = match basis.vector(j) {
                vector if vector.len() == self.rows.cols() => Cow::Borrowed(vector),
                vector if self.needs_completion => space.complete(vector).into(),
                vector => space.scatter(vector).into(),
            };
            product(&self.rows, &whole)
        };
        match basis.is_large() {
            true => self.values.par_extend((self.seen..count).into_par_iter().flat_map_iter(read)),
            false => self.values.extend((self.seen..count).flat_map(read)),
        }
        self.seen = self.seen.max(count);
        MatRef::from_column_major_slice(&self.values[..rows * count], rows, count) * shapes
    }
}
