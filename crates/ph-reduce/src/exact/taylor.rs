//! Outputs inside cells that are short beside every mode, from their series at the cell's start.
//!
//! A step to each sample would take a table of all modes. The series takes a row for each term.

use faer::{Mat, MatRef};
use time_grid::Cell;

use super::modes::{add_scaled, dot};
use super::phi::{INVERSE_FACTORIALS, factorial};
use super::record::{Record, offset_in};
use super::step::Dynamics;
use super::walk::Walk;
use crate::dense::product;
use crate::error::Result;

/// Up to |λ| h = 2 the terms cancel by less than a digit, and 24 of them leave less than rounding.
const REACH: f64 = 2.0;
const TERMS: usize = 24;

/// The rows of more outputs cost as much as a table.
const MOST_OUTPUTS: usize = 8;

/// The modes of so many entries are multiplied together, and stay in the second cache.
const BATCH_ENTRIES: usize = 1 << 16;

#[derive(Debug)]
pub(crate) struct Taylor<'a> {
    record: &'a Record,
    /// A column for each output and each j: its row times (λH)ʲ, for the longest cell H.
    rows: Mat<f64>,
    /// What those read of each port's β.
    on_inputs: Mat<f64>,
}

impl<'a> Taylor<'a> {
    /// `None` unless the series is accurate and quicker. The tables for straight cells are short.
    pub fn new(dynamics: &Dynamics, record: &'a Record, outputs: &Mat<f64>) -> Option<Self> {
        let (modes, longest) = (&dynamics.modes, record.lengths[0].longest);
        let is_short = modes.rates().iter().all(|rate| rate.norm() * longest <= REACH);
        if !(is_short && record.terms > 2 && outputs.nrows() <= MOST_OUTPUTS) {
            return None;
        }
        // A row meets f z as the row times the conjugate of f meets z.
        let mut factor = vec![0.0; modes.len()];
        for (mode, rate) in modes.rates().iter().enumerate() {
            modes.add_to(&mut factor, mode, rate.conj() * longest);
        }
        let mut rows = Mat::zeros(modes.len(), TERMS * outputs.nrows());
        for (j, output) in outputs.row_iter().enumerate() {
            let mut row = Vec::from_iter(output.iter().copied());
            for term in 0..TERMS {
                let column = rows.col_as_slice_mut(TERMS * j + term);
                column.copy_from_slice(&row);
                row.fill(0.0);
                modes.layout().add_product(1.0, &factor, column, &mut row);
            }
        }
        let inputs = MatRef::from_column_major_slice(&dynamics.inputs, modes.len(), record.ports());
        let on_inputs = product(rows.transpose(), inputs);
        Some(Self { record, rows, on_inputs })
    }

    /// Shows `visit` the number of each of the ascending `times`, its cell and the outputs there.
    pub fn run(
        &self,
        walk: &mut Walk,
        times: &[f64],
        mut visit: impl FnMut(usize, usize, &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        let (len, batch) = (self.rows.nrows(), BATCH_ENTRIES.div_ceil(self.rows.nrows()));
        let (mut starts, mut outputs) = (Vec::new(), vec![0.0; self.rows.ncols() / TERMS]);
        for (number, times) in times.chunks(batch).enumerate() {
            // For each time, its cell and the column of that cell's start.
            let mut places = Vec::<(usize, usize)>::new();
            starts.clear();
            for &t in times {
                let cell = walk.cell_reaching(t);
                if places.last().is_none_or(|place| place.0 < cell) {
                    walk.go_to_cell(cell, |_, _| ())?;
                    starts.extend_from_slice(walk.at_start());
                }
                places.push((cell, starts.len() / len - 1));
            }
            let starts = MatRef::from_column_major_slice(&starts, len, starts.len() / len);
            let free = product(self.rows.transpose(), starts);
            for (i, (&t, (index, column))) in times.iter().zip(places).enumerate() {
                let cell = self.record.grid.cell(index);
                self.sum((index, &cell), t, free.col_as_slice(column), &mut outputs);
                visit(number * batch + i, index, &mut outputs)?;
            }
        }
        Ok(())
    }

    /// After a time t in its cell, z is Σ (λt)ʲ (z₀ / j! + β t Σ uₘ(t) m! / (m + j + 1)!).
    fn sum(&self, (index, cell): (usize, &Cell), t: f64, free: &[f64], outputs: &mut [f64]) {
        let (offset, mut powers) = (offset_in(cell, t), [1.0; TERMS]);
        (1..TERMS)
            .for_each(|j| powers[j] = powers[j - 1] * (offset / self.record.lengths[0].longest));
        let weights: [f64; TERMS] = std::array::from_fn(|j| powers[j] * INVERSE_FACTORIALS[j]);
        outputs
            .iter_mut()
            .zip(free.chunks_exact(TERMS))
            .for_each(|(y, free)| *y = dot(free, &weights));
        for (port, u) in self.record.on_cell(index).chunks_exact(self.record.terms).enumerate() {
            let (mut weights, mut power) = ([0.0; TERMS], offset);
            for (m, u) in u.iter().enumerate() {
                add_scaled(u * power * factorial(m), &INVERSE_FACTORIALS[m + 1..], &mut weights);
                power *= offset / cell.step();
            }
            weights.iter_mut().zip(powers).for_each(|(weight, power)| *weight *= power);
            let read = self.on_inputs.col_as_slice(port).chunks_exact(TERMS);
            outputs.iter_mut().zip(read).for_each(|(y, read)| *y += dot(read, &weights));
        }
    }
}

#[cfg(test)]
mod tests {
    use faer::c64;
    use ph_model::Signal;

    use super::*;
    use crate::exact::Modes;
    use crate::{Aim, Demand};

    #[test]
    fn the_series_equals_a_step_up_to_its_reach() {
        let signals =
            [Signal::sine(1.0, 0.3, 0.2), Signal::step(3.3, 2.0)].map(|it| vec![it.unwrap()]);
        let record =
            Record::new(signals.iter(), 20.0, &Demand::new(Aim::State, 1e-9), &()).unwrap();
        let rate = 0.999 * REACH / record.lengths[0].longest;
        let with = |rate: f64| {
            let modes = Modes::new(vec![c64::new(0.0, rate), c64::new(-0.1, 0.4)], [-rate]);
            Dynamics::new(modes, (0..10).map(|i| f64::from(i).cos()).collect(), vec![0.5; 5])
        };
        let (dynamics, rows) = (with(rate), Mat::from_fn(2, 5, |i, j| ((3 * i + j) as f64).sin()));
        let (times, mut seen) = (Vec::from_iter((1..=333).map(|k| f64::from(k) / 16.65)), 0);
        let [mut walk, mut steps] = [(); 2].map(|()| Walk::new(&dynamics, &record, None, &()));
        let compare = |i: usize, _, found: &mut [f64]| {
            let exact = &rows * faer::ColRef::from_slice(&steps.go_to(times[i])?.z);
            seen += usize::from((exact - faer::ColRef::from_slice(found)).norm_max() < 1e-13);
            Ok(())
        };
        Taylor::new(&dynamics, &record, &rows).unwrap().run(&mut walk, &times, compare).unwrap();
        assert_eq!(seen, times.len());
        assert!(Taylor::new(&with(1.01 * rate), &record, &rows).is_none());
    }
}
