//! The input as a polynomial on each cell.

use ph_model::{Input, Signal, Survey};
use time_grid::{Cell, Grid};

use super::polynomial::{INTERPOLATION, TERMS, evaluate, interpolate, points};
use crate::Demand;
use crate::error::{ReduceError, Result};
use crate::watch::Tick;

/// What a cell takes beside its coefficients: its place in the grid, and its indicator.
const CELL_BYTES: usize = 128;

/// The values that give a first idea of a signal's size.
const FIRST_VALUES: usize = 257;

/// A cell below this share of the horizon may miss the input by more, in proportion. Bisection
/// towards a kink or a root then ends, and a thousand such cells cost as much as all the others.
const SHORT_CELL: f64 = 1.0 / 1024.0;

/// A function is only known through values with their own rounding, which is large late in a sine.
/// So its polynomials may miss it by this share of the tolerance.
const FUNCTION_MISFIT: f64 = 1e-6;

/// A function is compared with its polynomial between the points, and this near the cell's ends.
const NEAR_END: f64 = 1e-9;

/// The degree at which the survey must call a cell fine enough to see a function.
const SURVEYED_DEGREE: usize = 7;

/// Halving a cell lowers a smooth input's misfit 4096 times. Where it is already below `FOLLOWED`
/// of the input and falls less than `STALLED` times, there is noise, a kink or a root.
const FOLLOWED: f64 = 1e-4;
const STALLED: f64 = 8.0;

/// A kink stalls up to 40 halvings, and noise all of them. So many stalls for each first cell, and
/// for a hundred kinks more, mean noise.
const STALLS_PER_KINK: usize = 40;
const SPARE_KINKS: usize = 100;

/// On a cell below this share of its time, second differences are rounding.
const MEASURABLE_CELL: f64 = 1e-7;

/// Cells between two reports.
const TICK_CELLS: usize = 256;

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

#[derive(Debug)]
pub(crate) struct Record {
    pub grid: Grid,
    /// Each run of equal cells: their length and their number.
    pub runs: Vec<(f64, usize)>,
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
        let mut sizes = vec![PortSize::default(); ports];
        let grid = match is_straight {
            true => Grid::with_breakpoints(t_end, &input.breakpoints(t_end)?, 1)?,
            false => Follower::new(&input, t_end, demand.tolerance)?
                .divide(max_cells, &mut sizes, watch)?,
        };
        if grid.len() > max_cells {
            return Err(ReduceError::RoughInput);
        }

        let (points, mut coefficients) = (points(terms), vec![0.0; grid.len() * ports * terms]);
        let width = ports * terms;
        let (mut runs, mut breakpoints) = (Vec::<(f64, usize)>::new(), 0);
        for (i, cell) in grid.cells().enumerate() {
            let of_cell = &mut coefficients[i * width..][..width];
            match runs.last_mut() {
                Some((step, count)) if *step == cell.step() => *count += 1,
                _ => runs.push((cell.step(), 1)),
            }
            breakpoints += usize::from(cell.follows_breakpoint());
            sample(&input, &cell, &points, of_cell)?;
            for (u, size) in of_cell.chunks_mut(terms).zip(&mut sizes) {
                interpolate(&points, u);
                let largest = match *u {
                    [start, rise] => start.abs().max((start + rise).abs()),
                    _ => u.iter().map(|coefficient| coefficient.abs()).sum(),
                };
                size.integral += cell.step() * largest;
                size.square += cell.step() * largest * largest;
                if !is_straight && cell.step() > MEASURABLE_CELL * cell.end() {
                    let shift = INTERPOLATION * f64::EPSILON * cell.end() / cell.step();
                    let (rise, bend) = (u[1].abs() + 2.0 * u[2].abs(), 2.0 * u[2].abs());
                    size.misfit += shift * rise * cell.step();
                    size.blur = size.blur.max(shift * rise);
                    size.slope_blur =
                        size.slope_blur.max((shift * bend + f64::EPSILON * rise) / cell.step());
                }
                if largest > size.peak {
                    (size.peak, size.peak_cell) = (largest, i);
                }
            }
            if i.is_multiple_of(TICK_CELLS * TICK_CELLS) {
                watch.tick(cell.start() / t_end)?;
            }
        }
        let is_sampled = (0..ports).any(|port| input.is_sampled(port));
        Ok(Self { grid, runs, breakpoints, terms, sizes, is_sampled, coefficients })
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

    pub fn bytes(&self) -> usize {
        self.grid.len() * CELL_BYTES + size_of_val(&self.coefficients[..])
    }
}

/// Sets `values` to the input at these positions in `cell`, port by port.
#[inline]
fn sample(input: &Input, cell: &Cell, positions: &[f64], values: &mut [f64]) -> Result<()> {
    let mut offsets = [0.0; TERMS + 1];
    offsets.iter_mut().zip(positions).for_each(|(t, s)| *t = cell.offset() + s * cell.step());
    Ok(input.values_after(cell.origin(), &offsets[..positions.len()], values)?)
}

/// Halves cells until polynomials follow a curved input to rounding.
struct Follower<'a> {
    input: &'a Input,
    survey: Survey,
    t_end: f64,
    /// By port: the largest value seen, and the share of it that a polynomial may miss.
    peaks: Vec<f64>,
    shares: Vec<f64>,
    functions: Vec<usize>,
    /// By port, how far the polynomials are from the input on the last cell.
    misfits: Vec<f64>,
}

impl<'a> Follower<'a> {
    fn new(input: &'a Input, t_end: f64, tolerance: f64) -> Result<Self> {
        let ports = input.ports();
        let survey = Survey::new(input, t_end, tolerance)?;
        if survey.unresolved() > 0.0 {
            return Err(ReduceError::RoughInput);
        }
        let spacing = t_end / FIRST_VALUES as f64;
        let times: Vec<f64> = (0..FIRST_VALUES).map(|i| spacing * (i as f64 + 0.5)).collect();
        let mut values = vec![0.0; ports * FIRST_VALUES];
        input.values_after(0.0, &times, &mut values)?;
        let functions: Vec<usize> = (0..ports).filter(|&port| input.is_sampled(port)).collect();
        let mut shares = vec![f64::EPSILON; ports];
        functions.iter().for_each(|&port| shares[port] += FUNCTION_MISFIT * tolerance);
        let peaks = values.chunks(FIRST_VALUES).map(largest).collect();
        Ok(Self { input, survey, t_end, peaks, shares, functions, misfits: vec![0.0; ports] })
    }

    fn divide(mut self, most: usize, sizes: &mut [PortSize], watch: &dyn Tick) -> Result<Grid> {
        let first = Grid::with_breakpoints(self.t_end, self.survey.breakpoints(), 1)?;
        let mut stalls_left = STALLS_PER_KINK * (first.len() + SPARE_KINKS);
        let (mut walk, mut longest, mut before) = (first.walk(), f64::INFINITY, f64::INFINITY);
        while let Some(cell) = walk.propose(longest) {
            let misfit = self.measure(&cell)?;
            let slack = (SHORT_CELL * self.t_end / cell.step()).max(1.0);
            let follows =
                |port: usize| self.misfits[port] <= slack * self.shares[port] * self.peaks[port];
            let is_seen = self.functions.is_empty()
                || self.survey.resolves(cell.start(), cell.end(), SURVEYED_DEGREE)?;
            if is_seen && (0..sizes.len()).all(follows) {
                walk.accept(&cell);
                let pairs = sizes.iter_mut().zip(&self.misfits);
                pairs.for_each(|(size, misfit)| size.misfit += cell.step() * misfit);
                (longest, before) = (f64::INFINITY, f64::INFINITY);
                if walk.accepted().is_multiple_of(TICK_CELLS) {
                    watch.tick(cell.end() / self.t_end)?;
                }
            } else if cell.step() > longest || stalls_left == 0 {
                return Err(ReduceError::RoughInput);
            } else {
                stalls_left -= usize::from(misfit < FOLLOWED && STALLED * misfit > before);
                (longest, before) = (0.5 * cell.step(), misfit);
            }
            if walk.accepted() > most {
                return Err(ReduceError::RoughInput);
            }
        }
        Ok(walk.finish())
    }

    /// Sets the misfits on `cell`, and gives the largest relative one.
    fn measure(&mut self, cell: &Cell) -> Result<f64> {
        let (input, ports, points) = (self.input, self.misfits.len(), points(TERMS));
        let (origin, offset) = (cell.origin(), cell.offset());
        input.polynomial_distance(origin, offset, cell.step(), TERMS, &mut self.misfits);
        self.misfits.iter_mut().for_each(|misfit| *misfit *= INTERPOLATION);
        let mut values = vec![0.0; ports * TERMS];
        sample(input, cell, &points, &mut values)?;
        let peaks = self.peaks.iter_mut().zip(values.chunks(TERMS));
        peaks.for_each(|(peak, values)| *peak = peak.max(largest(values)));
        if !self.functions.is_empty() {
            let between = points.windows(2).map(|pair| pair[0].midpoint(pair[1]));
            let checks: Vec<f64> =
                [NEAR_END].into_iter().chain(between).chain([1.0 - NEAR_END]).collect();
            let mut checked = vec![0.0; ports * checks.len()];
            sample(input, cell, &checks, &mut checked)?;
            for &port in &self.functions {
                let u = &mut values[port * TERMS..][..TERMS];
                interpolate(&points, u);
                let pairs = checks.iter().zip(&checked[port * checks.len()..]);
                let misses: Vec<f64> = pairs.map(|(&s, value)| evaluate(u, s) - value).collect();
                self.misfits[port] += INTERPOLATION * largest(&misses);
            }
        }
        Ok(self.misfits.iter().zip(&self.peaks).fold(0.0, |most, (a, b)| most.max(a / b)))
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| most.max(value.abs()))
}
