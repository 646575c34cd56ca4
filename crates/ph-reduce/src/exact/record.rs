//! The input as a polynomial on each cell.

use std::array::from_fn;

use pencil_solver::pages::prefer_huge_pages;
use ph_model::{Input, Signal};
use rayon::prelude::*;
use time_grid::{Cell, Grid};

use super::follower::Follower;
use super::lengths::Lengths;
use super::polynomial::{INTERPOLATION, TERMS, interpolate, points};
use crate::Demand;
use crate::error::{ReduceError, Result};
use crate::threads::join_if;
use crate::watch::Tick;

/// What a cell takes beside its coefficients: its place in the grid, and its indicator.
const CELL_BYTES: usize = 128;

/// On a cell below this share of its time, second differences are rounding.
const MEASURABLE_CELL: f64 = 1e-7;

/// Straight cells that are read together, and stay in the cache.
const CHUNK: usize = 1024;

/// Fewer are read before a thread wakes.
const SHARED_CELLS: usize = 8 * CHUNK;

/// Rounding gives an even record a few lengths for each doubling of its rows. From this many rows
/// on, their tables cost less than making them equal.
const LONG_RECORD: usize = 1 << 14;

/// Cells between two reports.
const TICK_CELLS: usize = 64 * CHUNK;

/// The size of the input on one port.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PortSize {
    /// At least max |u|, and the cell with that figure.
    pub peak: f64,
    pub peak_cell: usize,
    /// At least ∫|u| dt, and ∫u² dt.
    pub integral: f64,
    pub square: f64,
    /// At least ∫|u − ũ| dt, where ũ is the polynomial.
    pub misfit: f64,
    /// What the rounding of a time changes in a curved input, and in its slope.
    pub blur: f64,
    pub slope_blur: f64,
}

impl PortSize {
    /// Counts cell number `cell`, on which |u| is at most `largest`.
    #[inline(always)]
    fn add(&mut self, cell: usize, step: f64, largest: f64) {
        self.integral += step * largest;
        self.square += step * largest * largest;
        if largest > self.peak {
            (self.peak, self.peak_cell) = (largest, cell);
        }
    }

    /// Counts later cells, which are straight.
    fn append(&mut self, later: Self) {
        (self.integral, self.square) = (self.integral + later.integral, self.square + later.square);
        if later.peak > self.peak {
            (self.peak, self.peak_cell) = (later.peak, later.peak_cell);
        }
    }
}

#[derive(Debug)]
pub(crate) struct Record {
    pub grid: Grid,
    /// The cells by their class, the longest first.
    pub lengths: Vec<Lengths>,
    /// The cells that start at a breakpoint.
    pub breakpoints: usize,
    pub terms: usize,
    pub sizes: Vec<PortSize>,
    /// Whether a misfit is known from samples only.
    pub is_sampled: bool,
    /// By cell, then by port.
    coefficients: Vec<f64>,
}

/// The ports that have a signal, ascending, each with its signals.
pub(crate) fn driven_ports(input: &Input) -> Result<Vec<(usize, Vec<Signal>)>> {
    let mut by_port = std::collections::BTreeMap::<usize, Vec<Signal>>::new();
    for (port, signal) in input.signals() {
        if !Input::zero(1).with(0, signal.clone())?.is_zero() {
            by_port.entry(port).or_default().push(signal.clone());
        }
    }
    Ok(by_port.into_iter().collect())
}

/// The time from the start of `cell` to `t`, within the cell.
#[inline]
pub(crate) fn offset_in(cell: &Cell, t: f64) -> f64 {
    ((t - cell.origin()) - cell.offset()).clamp(0.0, cell.step())
}

/// The start and the length of cell `i`.
#[inline(always)]
pub(super) fn span(grid: &Grid, i: usize) -> [f64; 2] {
    let cell = grid.cell(i);
    [cell.start(), cell.step()]
}

impl Record {
    /// A port for each list of signals.
    pub fn new<'a>(
        signals: impl ExactSizeIterator<Item = &'a Vec<Signal>>,
        t_end: f64,
        demand: &Demand,
        watch: &dyn Tick,
    ) -> Result<Self> {
        let mut input = Input::zero(signals.len());
        for (port, signals) in signals.enumerate() {
            input = signals.iter().try_fold(input, |sum, it| sum.with(port, it.clone()))?;
        }
        let ports = input.ports();
        let is_straight = (0..ports).all(|port| input.is_piecewise_linear(port));
        let terms = if is_straight { 2 } else { TERMS };
        let cell_bytes = CELL_BYTES + size_of::<f64>() * ports * terms;
        let max_cells = demand.max_cells.min(demand.max_memory / 2 / cell_bytes);
        let (grid, misfits) = match is_straight {
            true => (grid_between(t_end, input.breakpoints(t_end)?)?, vec![0.0; ports]),
            false => Follower::new(&input, t_end, demand.tolerance)?.divide(max_cells, watch)?,
        };
        if grid.len() > max_cells {
            return Err(ReduceError::RoughInput);
        }
        let mut coefficients = vec![0.0; grid.len() * ports * terms];
        prefer_huge_pages(&mut coefficients);
        let mut sizes: Vec<_> =
            misfits.into_iter().map(|misfit| PortSize { misfit, ..PortSize::default() }).collect();
        let read = if is_straight { read_lines } else { read_curves };
        let read = || read(&input, &grid, &mut coefficients, &mut sizes, watch);
        let is_long = is_straight && grid.len() > SHARED_CELLS;
        let (read, lengths) = join_if(is_long, read, || Lengths::by_class(&grid));
        read?;
        let breakpoints = match is_straight {
            true => grid.len(),
            false => grid.cells().filter(Cell::follows_breakpoint).count(),
        };
        let is_sampled = (0..ports).any(|port| input.is_sampled(port));
        Ok(Self { grid, lengths, breakpoints, terms, sizes, is_sampled, coefficients })
    }

    pub fn ports(&self) -> usize {
        self.sizes.len()
    }

    /// The coefficients on cell `i`, port by port.
    #[inline(always)]
    pub fn on_cell(&self, i: usize) -> &[f64] {
        let width = self.ports() * self.terms;
        &self.coefficients[i * width..][..width]
    }

    /// The value at the start and the rise, by cell and then by port, if the cells are straight.
    #[inline(always)]
    pub fn lines(&self) -> &[[f64; 2]] {
        self.coefficients.as_chunks().0
    }

    pub fn bytes(&self) -> usize {
        self.grid.len() * CELL_BYTES + size_of_val(&self.coefficients[..])
    }
}

fn grid_between(t_end: f64, breakpoints: Vec<f64>) -> Result<Grid> {
    Ok(match breakpoints.len() < LONG_RECORD {
        true => Grid::with_breakpoints(t_end, &breakpoints, 1)?,
        false => Grid::with_exact_steps(t_end, breakpoints)?,
    })
}

fn read_lines(
    input: &Input,
    grid: &Grid,
    coefficients: &mut [f64],
    sizes: &mut [PortSize],
    watch: &dyn Tick,
) -> Result<()> {
    let ports = sizes.len();
    let read = |(chunk, lines): (usize, &mut [[f64; 2]])| -> Result<Vec<PortSize>> {
        let first = chunk * CHUNK;
        let spans: Vec<_> = (first..first + lines.len() / ports).map(|i| span(grid, i)).collect();
        if first.is_multiple_of(TICK_CELLS) {
            watch.tick(spans[0][0] / grid.t_end())?;
        }
        input.lines_on(&spans, lines)?;
        let size_of = |port: usize| {
            let mut size = PortSize::default();
            for (k, &[_, step]) in spans.iter().enumerate() {
                let [start, rise] = lines[k * ports + port];
                size.add(first + k, step, start.abs().max((start + rise).abs()));
            }
            size
        };
        Ok((0..ports).map(size_of).collect())
    };
    let (lines, width) = (coefficients.as_chunks_mut().0, CHUNK * ports.max(1));
    let parts: Vec<_> = match grid.len() > SHARED_CELLS {
        true => lines.par_chunks_mut(width).enumerate().map(read).collect(),
        false => lines.chunks_mut(width).enumerate().map(read).collect(),
    };
    for part in parts {
        sizes.iter_mut().zip(part?).for_each(|(size, part)| size.append(part));
    }
    Ok(())
}

fn read_curves(
    input: &Input,
    grid: &Grid,
    coefficients: &mut [f64],
    sizes: &mut [PortSize],
    watch: &dyn Tick,
) -> Result<()> {
    let points = points(TERMS);
    let curved = Vec::from_iter((0..sizes.len()).map(|port| !input.is_piecewise_linear(port)));
    let of_cells = coefficients.chunks_mut(sizes.len() * TERMS);
    for (i, (cell, of_cell)) in grid.cells().zip(of_cells).enumerate() {
        let offsets: [f64; TERMS] = from_fn(|k| cell.offset() + points[k] * cell.step());
        input.values_inside(cell.origin(), &offsets, of_cell)?;
        for ((u, size), &is_curved) in of_cell.chunks_mut(TERMS).zip(&mut *sizes).zip(&curved) {
            interpolate(&points, u);
            size.add(i, cell.step(), u.iter().map(|coefficient| coefficient.abs()).sum());
            let is_measurable = cell.step() > MEASURABLE_CELL * cell.end();
            let shift = INTERPOLATION * f64::EPSILON * cell.end() / cell.step();
            let (rise, bend) = (u[1].abs() + 2.0 * u[2].abs(), 2.0 * u[2].abs());
            // A line is read from its own start, so a short one has all its digits.
            if is_measurable || is_curved {
                size.misfit += shift * rise * cell.step();
                size.blur = size.blur.max(shift * rise);
            }
            if is_measurable {
                size.slope_blur =
                    size.slope_blur.max((shift * bend + f64::EPSILON * rise) / cell.step());
            }
        }
        if i.is_multiple_of(TICK_CELLS) {
            watch.tick(cell.start() / grid.t_end())?;
        }
    }
    Ok(())
}
