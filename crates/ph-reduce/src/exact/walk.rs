//! A pass through a record, with stops at any times.

use time_grid::{Cell, within_rounding};

use super::polynomial::restrict;
use super::record::{Record, offset_in};
use super::step::{Dynamics, Integrals, Point, Stepper};
use super::stride::Stride;
use crate::error::Result;
use crate::watch::Tick;

/// Entries of a vector of modes that are stepped between two reports: about a millisecond's worth.
const TICK_WORK: usize = 1 << 17;

/// What a step costs beside its entries, in entries.
const STEP_WORK: usize = 16;

/// The fewest cells that a stop far ahead is looked for by.
const LEAP: usize = 32;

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
    stride: Option<Stride<'a>>,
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
        let stride = Stride::new(dynamics, record, integrals.is_some());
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
            stride,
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

    /// A walk that stands at the start of cell `index`, where the modes are `z`.
    pub fn from_cell(
        dynamics: &'a Dynamics,
        record: &'a Record,
        index: usize,
        z: &[f64],
        watch: &'a dyn Tick,
    ) -> Self {
        let mut walk = Self {
            index,
            cell: record.grid.cell(index),
            ..Self::new(dynamics, record, None, watch)
        };
        walk.at_start.z.copy_from_slice(z);
        walk
    }

    /// Moves to the start of cell `index`. `visit` is shown the cells that are left behind: the
    /// number of a first one, and the modes at the starts of that and of any that follow it.
    pub fn go_to_cell(&mut self, index: usize, mut visit: impl FnMut(usize, &[f64])) -> Result<()> {
        while self.index < index {
            let (first, Point { z, integrals }) = (self.index, &mut self.at_start);
            if let Some(stride) = &mut self.stride {
                if first >= stride.cells.end {
                    stride.take(first, z);
                }
                self.index = index.min(stride.cells.end);
                visit(first, stride.at_starts(first..self.index));
                z.copy_from_slice(stride.at_starts(self.index..self.index + 1));
                integrals.iter_mut().for_each(|sums| stride.integrate(first..self.index, sums));
            } else {
                visit(first, z);
                self.cells.choose_length(self.cell.step(), 0.0);
                self.cells.step(self.record.on_cell(first), &mut self.at_start);
                self.index += 1;
            }
            (self.cell, self.reached) = (self.record.grid.cell(self.index), None);
            self.count_steps(self.index - first, 0.0)?;
        }
        Ok(())
    }

    /// The solution at the end of cell `index`, which must not be before the present one.
    pub fn go_past(&mut self, index: usize) -> Result<&Point> {
        let next = (index + 1).min(self.record.grid.len() - 1);
        self.go_to_cell(next, |_, _| ())?;
        if next > index { Ok(&self.at_start) } else { self.go_inside(self.cell.step()) }
    }

    /// The first cell from the present one on that reaches `t`, or the last.
    pub fn cell_reaching(&self, t: f64) -> usize {
        let (grid, mut index, mut leap) = (&self.record.grid, self.index, LEAP);
        while leap >= LEAP {
            match index + leap < grid.len() && within_rounding(grid.cell(index + leap).end()) < t {
                true => (index, leap) = (index + leap, 2 * leap),
                false => leap /= 2,
            }
        }
        (index..grid.len()).find(|&i| grid.cell(i).reaches(t)).unwrap_or(grid.len() - 1)
    }

    /// The solution at `t`, which must not be before the last stop.
    pub fn go_to(&mut self, t: f64) -> Result<&Point> {
        if !self.cell.reaches(t) {
            self.go_to_cell(self.cell_reaching(t), |_, _| ())?;
        }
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
            self.count_steps(1, offset)?;
        }
        self.reached = Some(reached + length);
        Ok(&self.inside)
    }

    #[inline]
    fn count_steps(&mut self, steps: usize, offset: f64) -> Result<()> {
        self.steps_to_tick = self.steps_to_tick.saturating_sub(steps);
        if self.steps_to_tick > 0 {
            return Ok(());
        }
        self.steps_to_tick = self.steps_per_tick;
        self.watch.tick(((self.cell.start() + offset) / self.record.grid.t_end()).min(1.0))
    }
}
