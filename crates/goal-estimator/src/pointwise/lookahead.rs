//! While one thread judges a cell, a second records the cell before and solves the likely next.

use galerkin_hp::stepping::{CellInput, Recorder, Stepper, uses_two_threads};
use galerkin_hp::{Discretization, GalerkinError};
use time_grid::Cell;

use crate::pair::Pair;

/// A second stepper, which changes places with the pair's at each accepted cell. A guess that is
/// used has the same bits as a solve in turn, so threads change no result.
#[derive(Debug)]
pub(super) struct Lookahead {
    stepper: Stepper,
    input: CellInput,
    /// The accepted cell whose solution the stepper still holds.
    unrecorded: Option<Cell>,
    /// The cell that was solved from the end of the one being judged.
    guessed: Option<Cell>,
    /// Whether the grid is given, so that every guess is right.
    pub knows_grid: bool,
}

impl Lookahead {
    /// `None` where no thread is idle, or the system is too small to use it.
    pub fn new(
        discretization: &Discretization,
        pair: &Pair,
    ) -> Result<Option<Self>, GalerkinError> {
        if pair.witness.is_some() || !uses_two_threads(discretization.split().states()) {
            return Ok(None);
        }
        let stepper = Stepper::new(discretization, pair.primary.scheme())?;
        Ok(Some(Self {
            stepper,
            input: pair.input.clone(),
            unrecorded: None,
            guessed: None,
            knows_grid: false,
        }))
    }

    /// Makes `pair` hold the solution on `cell`, as it does already if the guess was right. After a
    /// rejection it never is, since the next cell then starts earlier.
    pub fn solve(
        &mut self,
        discretization: &mut Discretization,
        pair: &mut Pair,
        cell: &Cell,
        recorder: &mut Recorder<'_>,
    ) -> Result<(), GalerkinError> {
        discretization.prepare(cell.step(), &mut [&mut pair.primary, &mut self.stepper])?;
        if self.guessed.take() != Some(*cell) {
            let (solved, recorded) =
                rayon::join(|| pair.solve(discretization, cell), || self.record(recorder));
            recorded.and(solved)?;
        }
        self.stepper.state_mut().copy_from_slice(pair.primary.end());
        Ok(())
    }

    /// Records the last accepted cell, unless that is done.
    pub fn record(&mut self, recorder: &mut Recorder<'_>) -> Result<(), GalerkinError> {
        let cell = self.unrecorded.take();
        cell.map_or(Ok(()), |cell| recorder.record(&cell, &self.stepper, &self.input))
    }

    /// Records, and then solves `next`, which follows the cell being judged, if it can have its factors.
    pub fn work(
        &mut self,
        discretization: &mut Discretization,
        recorder: &mut Recorder<'_>,
        next: Option<Cell>,
    ) -> Result<(), GalerkinError> {
        self.record(recorder)?;
        let is_ready = |next: &Cell| match self.knows_grid {
            true => discretization.prepare_early(next.step(), &mut self.stepper),
            false => discretization.prepare_for_guess(next.step(), &mut self.stepper),
        };
        // An input that fails does so again when its turn comes.
        self.guessed = next.filter(is_ready).filter(|next| self.input.sample(next).is_ok());
        if self.guessed.is_some() {
            self.stepper.solve(self.input.series());
        }
        Ok(())
    }

    /// Moves `pair` past `cell`, and takes over its solution.
    pub fn accept(&mut self, pair: &mut Pair, cell: &Cell) {
        std::mem::swap(&mut pair.primary, &mut self.stepper);
        std::mem::swap(&mut pair.input, &mut self.input);
        self.unrecorded = Some(*cell);
    }
}
