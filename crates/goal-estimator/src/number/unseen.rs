//! Bounds, cell by cell, on the error that both solutions share because neither resolves it.
//!
//! What dG does not resolve it loses in its jumps, so the companion's jumps measure it.

use time_grid::Grid;

use super::backward::Weighted;
use crate::estimate::relative;

/// What the companion loses of the state.
pub(crate) struct Losses<'a> {
    squares: &'a [f64],
    sum: f64,
    /// The norm that all of it together may have.
    norm: f64,
    oscillates: bool,
}

impl<'a> Losses<'a> {
    pub fn new(grid: &Grid, squares: &'a [f64], oscillates: bool) -> Self {
        // Each breakpoint may ring the same mode, in phase.
        let in_phase =
            grid.cells().zip(squares).filter(|(cell, _)| oscillates && cell.follows_breakpoint());
        let (sum, rung): (f64, f64) =
            (squares.iter().sum(), in_phase.map(|(_, loss)| loss.sqrt()).sum());
        Self { squares, sum, norm: rung.max(sum.sqrt()), oscillates }
    }

    /// What the state loses, weighted with what the adjoint loses.
    ///
    /// A mode that only decays must be unresolved by both on the same cell. An oscillation can be
    /// wiped out of the state early and out of the adjoint late. `blame_state` lays half of that on
    /// the cells where the state loses; otherwise all goes to those where the adjoint does.
    pub fn first_order(&self, adjoint: &Weighted, exact: bool, blame_state: bool) -> Vec<f64> {
        let pairs = self.squares.iter().zip(&adjoint.losses);
        if !self.oscillates {
            return pairs.map(|(state, adjoint)| state.sqrt() * adjoint.sqrt()).collect();
        }
        let of_adjoint: f64 = adjoint.losses.iter().sum();
        // An approximate adjoint does not show what the exact one loses.
        let bound = self.norm * if exact { of_adjoint.sqrt() } else { adjoint.load };
        let part = if exact { 0.5 * f64::from(u8::from(blame_state)) } else { 1.0 };
        let blame = |(&state, &adjoint): (&f64, &f64)| {
            part * relative(state, self.sum) + (1.0 - part) * relative(adjoint, of_adjoint)
        };
        pairs.map(|losses| bound * blame(losses)).collect()
    }

    /// Adds the lost energy, of which a unit changes the goal by `worth`.
    pub fn add_second_order(&self, worth: f64, errors: &mut [f64]) {
        let bound = 0.5 * self.norm * self.norm * worth;
        errors
            .iter_mut()
            .zip(self.squares)
            .for_each(|(error, &loss)| *error += bound * relative(loss, self.sum));
    }
}
