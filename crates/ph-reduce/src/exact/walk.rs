//! A pass through a record, with stops at any times.

use time_grid::Cell;

use super::polynomial::restrict;
use super::record::{Record, offset_in};
use super::step::{Dynamics, Integrals, Point, Stepper};
use crate::error::Result;
use crate::watch::Tick;

/// Entries of a vector of modes that are stepped between two reports: about a millisecond's worth.
const TICK_WORK: usize = 1 << 17;

/// What a step costs beside its entries, in entries.
const STEP_WORK: usize = 16;

/// Steps from cell to cell. Stops inside a cell branch off at its start, so they change nothing
/// that comes later.
pub(crate) struct Walk<'a> {
    record: &'a Record,
    watch: &'a dyn Tick,
    steps_per_tick: usize,
    steps_to_tick: usize,
    index: usize,
    cell: Cell,
    cells: Stepper<'a>,
    at_start: Point,
    parts: Stepper<'a>,
    inside: Point,
    /// How far into the cell `inside` is, if it has left the start.
    reached: Option<f64>,
    input: Vec<f64>,
}

impl<'a> Walk<'a> {
    /// Equally spaced times differ by their rounding, and still share one table. A stop is then
    /// off by at most these shares of the time itself, and of the way from the stop before.
    pub const LAG_IN_TIME: f64 = 2.0 * f64::EPSILON;
    pub const LAG_IN_STEP: f64 = 1e-9;

    pub fn new(
        dynamics: &'a Dynamics,
        record: &'a Record,
        integrals: Option<Integrals>,
        watch: &'a dyn Tick,
    ) -> Self {
        let stepper = || Stepper::new(dynamics, record.terms, integrals.is_some());
        let (cells, parts) = (stepper(), stepper());
        let at_start = Point { z: dynamics.start.clone(), integrals };
        let steps_per_tick = TICK_WORK.div_ceil(dynamics.modes.len() + STEP_WORK);
        Self {
            record,
            watch,
            steps_per_tick,
            steps_to_tick: steps_per_tick,
            index: 0,
            cell: record.grid.cell(0),
            cells,
            inside: at_start.clone(),
            at_start,
            parts,
            reached: None,
            input: record.on_cell(0).to_vec(),
        }
    }

    /// The present cell, and its number.
    #[inline]
    pub fn cell(&self) -> (usize, &Cell) {
        (self.index, &self.cell)
    }

    /// The modes at the start of the present cell.
    #[inline]
    pub fn at_start(&self) -> &[f64] {
        &self.at_start.z
    }

    /// Continues from the modes `z` at the start of cell `index`.
    pub fn restart(&mut self, index: usize, z: &[f64]) {
        (self.index, self.cell, self.reached) = (index, self.record.grid.cell(index), None);
        self.at_start.z.copy_from_slice(z);
    }

    /// Moves to the start of the next cell. False if there is none.
    #[inline]
    pub fn next_cell(&mut self) -> Result<bool> {
        if self.index + 1 == self.record.grid.len() {
            return Ok(false);
        }
        self.cells.choose_length(self.cell.step(), 0.0);
        self.cells.step(self.record.on_cell(self.index), &mut self.at_start);
        self.index += 1;
        (self.cell, self.reached) = (self.record.grid.cell(self.index), None);
        self.count_step(0.0)?;
        Ok(true)
    }

    /// The solution at `t`, which must not be before the last stop.
    pub fn go_to(&mut self, t: f64) -> Result<&Point> {
        while !self.cell.reaches(t) && self.next_cell()? {}
        self.go_inside(offset_in(&self.cell, t))
    }

    /// The solution at `offset` after the start of the present cell.
    pub fn go_inside(&mut self, offset: f64) -> Result<&Point> {
        let reached = self.reached.unwrap_or_else(|| {
            self.inside.copy_from(&self.at_start);
            0.0
        });
        let (mut length, step) = ((offset - reached).max(0.0), self.cell.step());
        if length > 0.0 {
            let in_time = Self::LAG_IN_TIME * (self.cell.start() + offset);
            length = self.parts.choose_length(length, in_time.min(Self::LAG_IN_STEP * length));
            self.input.copy_from_slice(self.record.on_cell(self.index));
            let ports = self.input.chunks_exact_mut(self.record.terms);
            ports.for_each(|u| restrict(u, reached / step, length / step));
            self.parts.step(&self.input, &mut self.inside);
            self.count_step(offset)?;
        }
        self.reached = Some(reached + length);
        Ok(&self.inside)
    }

    #[inline]
    fn count_step(&mut self, offset: f64) -> Result<()> {
        self.steps_to_tick -= 1;
        if self.steps_to_tick > 0 {
            return Ok(());
        }
        self.steps_to_tick = self.steps_per_tick;
        self.watch.tick(((self.cell.start() + offset) / self.record.grid.t_end()).min(1.0))
    }
}
