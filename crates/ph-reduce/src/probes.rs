//! The modes at some hundred times, which give peaks from below and the sizes of roundings.

use faer::Mat;

use crate::dense::product;
use crate::error::Result;
use crate::exact::{Record, Walk, evaluate, offset_in};
use crate::projection::Modal;
use crate::watch::Tick;

/// Equally spaced times, and as many ends of cells at most. They miss a crest by little in one of
/// its many periods, and a missed peak only makes the bound larger.
const SPREAD: usize = 256;

/// The golden section keeps the spacing apart from any period that divides the horizon.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// After the start and after each port's peak, times grow by this factor so many times. That
/// reaches rates of 1e9 over the horizon, beyond which rounding forbids exact steps.
const GROWTH: f64 = 2.0;
const GRADED: i32 = 30;

/// Ports beyond this many share the graded times of the first.
const GRADED_PORTS: usize = 4;

/// The nodes of a few modes that are compared at once.
const SIDE_BY_SIDE: usize = 32;

#[derive(Debug)]
pub(crate) struct Probes {
    /// Ascending from 0, each with its cell.
    pub times: Vec<f64>,
    pub cells: Vec<usize>,
    /// A column for each time.
    pub modes: Mat<f64>,
    pub inputs: Mat<f64>,
    /// The largest energy norm.
    pub peak: f64,
    /// The largest size of each mode, at these times and at the ends of all cells.
    pub amplitudes: Vec<f64>,
}

/// Equally spaced times inside the horizon.
pub(crate) fn spread_times(t_end: f64) -> impl Iterator<Item = f64> {
    (0..SPREAD).map(move |i| (i as f64 + GOLDEN) * (t_end / (SPREAD as f64 + GOLDEN * GOLDEN)))
}

fn times_for(record: &Record) -> Vec<f64> {
    let (grid, t_end) = (&record.grid, record.grid.t_end());
    let mut times: Vec<f64> = [0.0, t_end].into_iter().chain(spread_times(t_end)).collect();
    times.extend((0..grid.len()).step_by(grid.len().div_ceil(SPREAD)).map(|i| grid.cell(i).end()));
    let peak_cells = || record.sizes.iter().map(|size| grid.cell(size.peak_cell));
    times.extend(peak_cells().map(|cell| cell.end()));
    for start in peak_cells().take(GRADED_PORTS).map(|cell| cell.start()).chain([0.0]) {
        times.extend((1..=GRADED).map(|level| start + (t_end - start) * GROWTH.powi(-level)));
    }
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}

impl Probes {
    pub fn new(modal: &Modal, record: &Record, watch: &dyn Tick) -> Result<Self> {
        let (times, dynamics) = (times_for(record), &modal.dynamics);
        let mut modes = Mat::zeros(modal.size(), times.len());
        let (mut inputs, mut cells) = (Mat::zeros(record.ports(), times.len()), Vec::new());
        // Few modes get several columns, so that many nodes fill the vector lanes.
        let columns = if dynamics.modes.are_few() { SIDE_BY_SIDE } else { 1 };
        let (mut walk, mut largest) =
            (Walk::new(dynamics, record, None, watch), vec![0.0; columns * modal.size()]);
        let mut raise = |columns: &[f64]| {
            for z in columns.chunks(largest.len()) {
                // Unlike `max`, this is one instruction.
                let larger = |a: f64, b: f64| if a > b { a } else { b };
                largest.iter_mut().zip(z).for_each(|(most, z)| *most = larger(z.abs(), *most));
            }
        };
        for (i, &t) in times.iter().enumerate() {
            walk.go_to_cell(walk.cell_reaching(t), |_, starts| raise(starts))?;
            raise(walk.at_start());
            let z = &walk.go_to(t)?.z;
            raise(z);
            modes.col_as_slice_mut(i).copy_from_slice(z);
            let (index, cell) = walk.cell();
            for (port, u) in record.on_cell(index).chunks_exact(record.terms).enumerate() {
                inputs[(port, i)] = evaluate(u, offset_in(cell, t) / cell.step());
            }
            cells.push(index);
        }
        let states = product(modal.shapes.as_ref(), modes.as_ref());
        let peak = match states.is_all_finite() {
            true => states.col_iter().map(|state| state.norm_l2()).fold(0.0, f64::max),
            false => f64::NAN,
        };
        let of_entry =
            |i: usize| largest[i..].iter().step_by(modal.size()).copied().fold(0.0, f64::max);
        let largest = Vec::from_iter((0..modal.size()).map(of_entry));
        let amplitude = |mode: usize| dynamics.modes.value(&largest, mode).norm();
        let amplitudes = (0..dynamics.modes.rates().len()).map(amplitude).collect();
        Ok(Self { times, cells, modes, inputs, peak, amplitudes })
    }

    /// How far the modes exceed the state that they add up to.
    pub fn condition(&self) -> f64 {
        self.amplitudes.iter().map(|it| (it / self.peak).powi(2)).sum::<f64>().sqrt()
    }

    /// The norm of each column of `values`, which has one for each time.
    pub fn norms(values: &Mat<f64>) -> Vec<f64> {
        values.col_iter().map(|column| column.norm_l2()).collect()
    }

    /// The integral of a function with these values, by the trapezoidal rule.
    pub fn integral(&self, values: &[f64]) -> f64 {
        let pieces = self.times.windows(2).zip(values.windows(2));
        pieces.map(|(t, value)| (t[1] - t[0]) * value[0].midpoint(value[1])).sum()
    }
}
