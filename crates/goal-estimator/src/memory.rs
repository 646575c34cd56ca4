//! The memory that an estimate cannot do without.

use galerkin_hp::stepping::Polynomial;
use galerkin_hp::{Discretization, Scheme};

use crate::pair::witness_of;
use crate::pointwise::needs_witness;
use crate::{EstimateError, Goal};

/// A stepper holds its solution, a correction and a residual. For each state it also has four
/// complex modes and five plain vectors.
const POLYNOMIALS_PER_STEPPER: usize = 3;
const STEPPER_BYTES_PER_STATE: usize = 64 + 5 * 8;

/// The scheme, its witness or the next cell, and the echo. An adjoint brings as many again.
const STEPPERS: usize = 3;

/// Some series and samples of the input for each port, and as many sizes and bounds for each output.
const BYTES_PER_PORT: usize = 2048;
const BYTES_PER_OUTPUT: usize = 2048;

/// What a [`GoalEstimator`](crate::GoalEstimator) is expected to hold at a time, whatever the grid.
#[derive(Clone, Copy, Debug)]
pub struct WorkingMemory {
    factors: usize,
    vectors: usize,
}

impl WorkingMemory {
    /// For an estimate of `goal` with `scheme`. This orders the pencil, but factors nothing.
    pub fn new(
        discretization: &Discretization,
        scheme: Scheme,
        goal: &Goal,
    ) -> Result<Self, EstimateError> {
        let (mut best, mut factors) = (scheme, discretization.factor_bytes(scheme)?);
        if needs_witness(scheme) || !goal.is_pointwise() {
            best = witness_of(scheme)?;
            factors = factors.saturating_add(discretization.factor_bytes(best)?);
        }
        let (split, sweeps) = (discretization.split(), if goal.is_pointwise() { 1 } else { 2 });
        let stepper = POLYNOMIALS_PER_STEPPER * Polynomial::bytes(best, split.states())
            + STEPPER_BYTES_PER_STATE * split.states();
        let channels = BYTES_PER_PORT * split.ports() + BYTES_PER_OUTPUT * split.outputs();
        Ok(Self {
            factors: factors.saturating_mul(sweeps),
            vectors: sweeps * (STEPPERS * stepper + channels),
        })
    }

    /// The bytes of the factors in use.
    pub fn factors(self) -> usize {
        self.factors
    }

    /// Those, and the vectors for each state, port and output.
    pub fn total(self) -> usize {
        self.factors.saturating_add(self.vectors)
    }
}
