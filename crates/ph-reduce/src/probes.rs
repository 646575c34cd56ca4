//! The modes at some hundred times, which give peaks from below and the sizes of roundings.

use dae_split::Split;
use faer::Mat;

use crate::direct::Direct;
use crate::error::Result;
use crate::exact::{Dynamics, Record, Walk, evaluate, offset_in};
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

/// Times with their cells. A time inside a cell takes a table of its own, so among many short cells
/// their starts serve instead.
fn places_for(record: &Record) -> Vec<(f64, usize)> {
    let (grid, t_end) = (&record.grid, record.grid.t_end());
    let (inside, at_start) =
        (|t: f64| (t, grid.first_reaching(t)), |i: usize| (grid.cell(i).start(), i));
    let spread = spread_times(t_end).map(|t| match grid.locate(t) {
        i if SPREAD as f64 * grid.cell(i).step() < t_end => at_start(i),
        _ => inside(t),
    });
    let (mut places, mut times) = (Vec::from_iter(spread), vec![0.0, t_end]);
    match grid.len().div_ceil(SPREAD) {
        1 => times.extend(grid.cells().map(|cell| cell.end())),
        stride => places.extend((0..grid.len()).step_by(stride).map(at_start)),
    }
    let peak_cells = || record.sizes.iter().map(|size| grid.cell(size.peak_cell));
    times.extend(peak_cells().map(|cell| cell.end()));
    for start in peak_cells().take(GRADED_PORTS).map(|cell| cell.start()).chain([0.0]) {
        times.extend((1..=GRADED).map(|level| start + (t_end - start) * GROWTH.powi(-level)));
    }
    places.extend(times.into_iter().map(inside));
    places.sort_by(|a, b| a.1.cmp(&b.1).then(a.0.total_cmp(&b.0)));
    places.dedup();
    places
}

impl Probes {
    /// `norms` gives the energy norm of each column of modes.
    pub fn new(
        dynamics: &Dynamics,
        record: &Record,
        norms: impl FnOnce(&Mat<f64>) -> Vec<f64>,
        watch: &dyn Tick,
    ) -> Result<Self> {
        let (places, size) = (places_for(record), dynamics.modes.len());
        let (times, cells): (Vec<_>, Vec<_>) = places.into_iter().unzip();
        let mut modes = Mat::zeros(size, times.len());
        let mut inputs = Mat::zeros(record.ports(), times.len());
        // Few modes get several columns, so that many nodes fill the vector lanes.
        let columns = if dynamics.modes.are_few() { SIDE_BY_SIDE } else { 1 };
        let (mut walk, mut largest) =
            (Walk::new(dynamics, record, None, watch), vec![0.0; columns * size]);
        let mut raise = |columns: &[f64]| {
            for z in columns.chunks(largest.len()) {
                // Unlike `max`, this is one instruction.
                let larger = |a: f64, b: f64| if a > b { a } else { b };
                largest.iter_mut().zip(z).for_each(|(most, z)| *most = larger(z.abs(), *most));
            }
        };
        for (i, (&t, &index)) in times.iter().zip(&cells).enumerate() {
            walk.go_to_cell(index, |_, starts| raise(starts))?;
            raise(walk.at_start());
            let cell = *walk.cell().1;
            let z = &walk.go_inside(offset_in(&cell, t))?.z;
            raise(z);
            modes.col_as_slice_mut(i).copy_from_slice(z);
            for (port, u) in record.on_cell(index).chunks_exact(record.terms).enumerate() {
                inputs[(port, i)] = evaluate(u, offset_in(&cell, t) / cell.step());
            }
        }
        let larger = |most: f64, norm: f64| {
            if norm.is_finite() && !most.is_nan() { most.max(norm) } else { f64::NAN }
        };
        let peak = norms(&modes).into_iter().fold(0.0, larger);
        let of_entry = |i: usize| largest[i..].iter().step_by(size).copied().fold(0.0, f64::max);
        let largest = Vec::from_iter((0..size).map(of_entry));
        let amplitude = |mode: usize| dynamics.modes.value(&largest, mode).norm();
        let amplitudes = (0..dynamics.modes.rates().len()).map(amplitude).collect();
        Ok(Self { times, cells, modes, inputs, peak, amplitudes })
    }

    /// The largest size of each output, whose rows are `on_modes`.
    pub fn output_peaks(
        &self,
        split: &Split,
        record: &Record,
        on_modes: &Mat<f64>,
    ) -> Result<Vec<f64>> {
        let (mut values, mut direct) = (on_modes * &self.modes, Direct::new(split, false)?);
        let mut peaks = vec![0.0; values.nrows()];
        for (i, (&t, &cell)) in self.times.iter().zip(&self.cells).enumerate().skip(1) {
            direct.move_to(&record.grid.cell(cell), t)?;
            direct.add_to_outputs(values.col_as_slice_mut(i));
            let pairs = peaks.iter_mut().zip(values.col_as_slice(i));
            pairs.for_each(|(peak, y)| *peak = y.abs().max(*peak));
        }
        let first = peaks.iter_mut().zip(split.initial_outputs()?);
        first.for_each(|(peak, y)| *peak = y.abs().max(*peak));
        Ok(peaks)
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
