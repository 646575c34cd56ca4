//! One scheme's way through the horizon.

use dae_split::Split;

use super::cell_solver::{CellSolver, Solved, StepFactors};
use super::polynomial::Polynomial;
use super::series::Series;
use crate::{Discretization, GalerkinError, Scheme};

/// The state at a node, and the last cell that was solved from there.
///
/// At each node, [`prepare`](Discretization::prepare) and [`solve`](Self::solve) until a cell is
/// good enough, then [`commit`](Self::commit).
#[derive(Debug)]
pub struct Stepper {
    split: Split,
    solver: CellSolver,
    corrections: usize,
    pub(crate) factors: StepFactors,
    state: Vec<f64>,
    solved: Solved,
    jump_squared: f64,
    /// Allocated when the first correction is computed.
    correction: Option<Solved>,
}

impl Stepper {
    /// Starts at the initial state. Refuses cG if `E` is singular.
    pub fn new(discretization: &Discretization, scheme: Scheme) -> Result<Self, GalerkinError> {
        discretization.check_scheme(scheme)?;
        let split = discretization.split().clone();
        // cG is chosen to conserve. The midpoint rule has one real shift, and loses nothing.
        let conserves = scheme.is_continuous() && scheme.degree() > 1;
        Ok(Self {
            solver: CellSolver::new(&split, scheme),
            corrections: usize::from(discretization.corrects_rounding() || conserves),
            factors: StepFactors::default(),
            state: split.initial_dynamic_state().to_vec(),
            solved: Solved::zero(scheme, split.states()),
            jump_squared: 0.0,
            correction: None,
            split,
        })
    }

    /// How often each solve is corrected by its residual, whatever the discretization says.
    #[must_use]
    pub fn with_corrections(self, corrections: usize) -> Self {
        Self { corrections, ..self }
    }

    /// The scheme.
    pub fn scheme(&self) -> Scheme {
        self.solved.polynomial.scheme()
    }

    /// The state at the present node.
    pub fn state(&self) -> &[f64] {
        &self.state
    }

    /// That state, to go on from another.
    pub fn state_mut(&mut self) -> &mut [f64] {
        &mut self.state
    }

    /// The polynomial of the last solve.
    pub fn solution(&self) -> &Polynomial {
        &self.solved.polynomial
    }

    /// The state at the end of that cell, until it is committed.
    pub fn end(&self) -> &[f64] {
        &self.solved.end
    }

    /// The [norm](Split::norm_matrix) of that cell's jump. dG loses half its square of the energy.
    pub fn jump_norm(&self) -> f64 {
        self.jump_squared.sqrt()
    }

    pub(crate) fn jump_squared(&self) -> f64 {
        self.jump_squared
    }

    /// Solves a cell from the present state, which stays as it is. `input` has a series for each
    /// port, or is empty for no input.
    ///
    /// # Panics
    /// If no step has been [prepared](Discretization::prepare).
    pub fn solve(&mut self, input: &[Series]) {
        self.solver.solve(&self.factors, &self.state, input, &mut self.solved);
        for _ in 0..self.corrections {
            self.compute_correction(input);
            self.correction.iter().for_each(|correction| self.solved.add(correction));
        }
        let jump = self.solved.polynomial.jump();
        self.jump_squared = self.split.norm_matrix().quadratic_form(jump).abs();
    }

    /// Moves to the end of the cell last solved.
    pub fn commit(&mut self) {
        std::mem::swap(&mut self.state, &mut self.solved.end);
    }

    /// [`solve`](Self::solve) with the step and the factors of `other`.
    ///
    /// # Panics
    /// If `other` has another scheme, or no step.
    pub fn solve_like(&mut self, other: &Self, input: &[Series]) {
        assert_eq!(self.scheme(), other.scheme(), "factors serve one scheme");
        self.factors.share(&other.factors);
        self.solve(input);
        // Holding on would keep the cache from freeing them.
        self.factors.release();
    }

    /// The echo of the cell that `other` has just solved: one more step, from its jump, with no
    /// input. A step hardly jumps on what it resolves, and jumps by all of what it does not.
    pub fn echo(&mut self, other: &Self) {
        self.state.copy_from_slice(other.solution().jump());
        self.solve_like(other, &[]);
    }

    /// What rounding left of the last solve, whose `input` this must be: the exact solution of the
    /// cell's equations less the computed one, from a residual in twice the precision.
    pub fn rounding_error(&mut self, input: &[Series]) -> &Polynomial {
        &self.compute_correction(input).polynomial
    }

    fn compute_correction(&mut self, input: &[Series]) -> &Solved {
        let Self { solver, factors, state, solved, correction, .. } = self;
        let scheme = solved.polynomial.scheme();
        let correction = correction.get_or_insert_with(|| Solved::zero(scheme, state.len()));
        solver.correct(factors, state, input, &solved.polynomial, correction);
        correction
    }
}
