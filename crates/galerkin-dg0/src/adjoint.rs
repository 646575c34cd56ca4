//! The adjoint system, solved from right to left.

use std::ops::ControlFlow;

use pencil_solver::{Pencil, Workspace};

use crate::error::{Dg0Error, Result, go_on, reserve};
use crate::scheme::CurrentFactor;
use crate::{Scheme, jacobi};

/// The unknowns solved for between two reports of progress.
const REPORT_INTERVAL: usize = 1 << 16;

/// How the adjoint system is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Adjoint {
    /// By back substitution, one cell after another.
    #[default]
    Exact,
    /// By solving all diagonal blocks in parallel, each with its neighbour's value from the
    /// previous sweep, starting from zero.
    BlockJacobi {
        /// At least 1. Each sweep carries information one cell further, so M sweeps are exact.
        sweeps: usize,
    },
}

impl Scheme<'_> {
    /// The adjoint λ₀..λ_M₋₁ for a goal's `derivative` by x₁..x_M. The last value λ_M is zero,
    /// and is left out.
    pub fn solve_adjoint(
        &self,
        pencil: &mut Pencil,
        method: Adjoint,
        derivative: &[f64],
    ) -> Result<Vec<f64>> {
        self.check_blocks(derivative)?;
        let mut blocks = reserve(self.grid().len(), self.states())?;
        blocks.extend_from_slice(derivative);
        self.solve_adjoint_in_place(pencil, method, &mut blocks, |_| ControlFlow::Continue(()))?;
        Ok(blocks)
    }

    /// Like [`solve_adjoint`](Self::solve_adjoint), but overwrites the derivative in `blocks`.
    ///
    /// `progress` gets the fraction that is done, on the calling thread, and may cancel.
    pub fn solve_adjoint_in_place(
        &self,
        pencil: &mut Pencil,
        method: Adjoint,
        blocks: &mut [f64],
        mut progress: impl FnMut(f64) -> ControlFlow<()>,
    ) -> Result<()> {
        self.check_pencil(pencil)?;
        self.check_blocks(blocks)?;
        match method {
            Adjoint::BlockJacobi { sweeps: 0 } => Err(Dg0Error::NoSweeps),
            Adjoint::BlockJacobi { sweeps } if sweeps <= self.grid().len() => {
                jacobi::solve(self, pencil, sweeps, blocks, &mut progress)
            }
            _ => self.substitute_back(pencil, blocks, &mut progress),
        }
    }

    fn substitute_back(
        &self,
        pencil: &mut Pencil,
        blocks: &mut [f64],
        progress: &mut dyn FnMut(f64) -> ControlFlow<()>,
    ) -> Result<()> {
        let e = self.problem().system().e();
        let (mut factor, mut workspace) = (CurrentFactor::default(), Workspace::default());
        let (mut later, mut unreported) = (None, 0);
        let cells = blocks.chunks_exact_mut(self.states()).zip(self.grid().cells());
        for (done, (block, cell)) in cells.rev().enumerate() {
            if let Some(later) = later {
                e.apply_transpose_add(1.0, later, block);
            }
            factor.get(pencil, cell.step())?.solve_transpose(block, &mut workspace);
            unreported += block.len();
            later = Some(block);
            if unreported >= REPORT_INTERVAL {
                unreported = 0;
                go_on(progress((done + 1) as f64 / self.grid().len() as f64))?;
            }
        }
        Ok(())
    }
}
