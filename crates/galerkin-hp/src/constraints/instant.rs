//! What a system with singular `E` does in no time.
//!
//! An implicit Euler step of a tiny length `ε` leaves the dynamic part of the state alone and
//! settles the algebraic part. That separates the two with sparse solves only: with
//! `S = (E − εA)⁻¹`, the product `SE` keeps the dynamic part, and its square removes all else.

use std::sync::Arc;

use pencil_solver::{Factor, Pencil, PencilError, Workspace};
use ph_model::{Matrix, System};

/// Tiny steps are lengthened until their solves are this accurate.
const ACCURACY: f64 = 1e-7;

/// An implicit Euler step of negligible length.
#[derive(Debug)]
pub(crate) struct Filter {
    pub step: f64,
    factor: Arc<Factor>,
    workspace: Workspace,
    scratch: Vec<f64>,
}

impl Filter {
    pub fn new(pencil: &mut Pencil, step: f64) -> Result<Self, PencilError> {
        let (factor, workspace) = (pencil.factor(step)?, Workspace::default());
        Ok(Self { step, factor, workspace, scratch: vec![0.0; pencil.size()] })
    }

    /// The shortest step from `step` up in which `εA` survives the rounding of `E`.
    pub fn shortest(pencil: &mut Pencil, mut step: f64, longest: f64) -> Result<Self, PencilError> {
        loop {
            let growth = match Self::new(pencil, step) {
                Ok(filter) if filter.factor.accuracy() <= ACCURACY => return Ok(filter),
                last if step >= longest => return last,
                Ok(_) => 32.0,
                Err(_) => 1024.0,
            };
            step = (step * growth).min(longest);
        }
    }

    /// `x ← S (E x + ε forcing)`.
    fn advance(&mut self, system: &System, x: &mut [f64], forcing: Option<&[f64]>) {
        system.e().apply(x, &mut self.scratch);
        x.copy_from_slice(&self.scratch);
        x.iter_mut().zip(forcing.unwrap_or_default()).for_each(|(x, f)| *x += self.step * f);
        self.factor.solve(x, &mut self.workspace);
    }

    pub fn keep_dynamic_part(&mut self, system: &System, x: &mut [f64]) {
        self.advance(system, x, None);
        self.advance(system, x, None);
    }

    /// Removes what the dynamic part has moved during the steps. Each round gains a power of `ε`,
    /// which matters where rounding in `E` keeps `ε` from being tiny.
    fn remove_drift(&mut self, system: &System, x: &mut [f64]) {
        for _ in 0..2 {
            let mut drift = x.to_vec();
            self.keep_dynamic_part(system, &mut drift);
            x.iter_mut().zip(drift).for_each(|(x, drift)| *x -= drift);
        }
    }

    /// How the state answers at once when `forcing` is switched on.
    pub fn respond(&mut self, system: &System, forcing: &[f64]) -> Response {
        let mut first = vec![0.0; forcing.len()];
        self.advance(system, &mut first, Some(forcing));
        let mut jump = first.clone();
        self.advance(system, &mut jump, Some(forcing));
        // The second step is past the impulse, so the difference of the two is its height.
        let mut impulse: Vec<f64> =
            first.iter().zip(&jump).map(|(one, two)| self.step * (one - two)).collect();
        self.remove_drift(system, &mut jump);
        self.remove_drift(system, &mut impulse);
        Response { jump, impulse }
    }
}

/// The state gains `jump · (unit step) + impulse · (Dirac impulse)`.
#[derive(Debug)]
pub(crate) struct Response {
    pub jump: Vec<f64>,
    pub impulse: Vec<f64>,
}

/// `matrix · limit`, keeping the entries that stand out from rounding and are the same for `check`,
/// which was found with another `ε`. What is merely small with `ε` is thus set to zero.
pub(crate) fn persistent(matrix: &Matrix, limit: &[f64], check: &[f64]) -> Vec<f64> {
    let entry = |i: usize| {
        let (indices, values) = matrix.row(i);
        let (mut value, mut other, mut size) = (0.0, 0.0, 0.0);
        for (&j, &weight) in indices.iter().zip(values) {
            value += weight * limit[j as usize];
            other += weight * check[j as usize];
            size += (weight * limit[j as usize]).abs();
        }
        let real =
            f64::abs(value) > 1e-7 * size && f64::abs(value - other) < 1e-2 * f64::abs(value);
        if real { value } else { 0.0 }
    };
    (0..matrix.rows()).map(entry).collect()
}
