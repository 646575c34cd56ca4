//! Halves cells until polynomials follow a curved input to rounding.

use ph_model::{Input, Survey};
use time_grid::{Cell, Grid};

use super::polynomial::{INTERPOLATION, TERMS, evaluate, interpolate, points};
use crate::error::{ReduceError, Result};
use crate::watch::Tick;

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

/// Cells between two reports.
const TICK_CELLS: usize = 256;

/// Sets `values` to the input at these positions in `cell`, port by port.
fn sample(input: &Input, cell: &Cell, positions: &[f64], values: &mut [f64]) -> Result<()> {
    let mut offsets = [0.0; TERMS + 1];
    offsets.iter_mut().zip(positions).for_each(|(t, s)| *t = cell.offset() + s * cell.step());
    Ok(input.values_after(cell.origin(), &offsets[..positions.len()], values)?)
}

pub(super) struct Follower<'a> {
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
    pub fn new(input: &'a Input, t_end: f64, tolerance: f64) -> Result<Self> {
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

    /// The cells, and for each port at least ∫|u − ũ| dt.
    pub fn divide(mut self, most: usize, watch: &dyn Tick) -> Result<(Grid, Vec<f64>)> {
        let mut integrals = vec![0.0; self.misfits.len()];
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
            if is_seen && (0..integrals.len()).all(follows) {
                walk.accept(&cell);
                let pairs = integrals.iter_mut().zip(&self.misfits);
                pairs.for_each(|(sum, misfit)| *sum += cell.step() * misfit);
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
        Ok((walk.finish(), integrals))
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
