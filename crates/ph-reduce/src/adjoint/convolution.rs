//! Convolves each kernel with every source, exactly, from stop to stop.

use pencil_solver::lanes::vectorized;
use rayon::prelude::*;

use super::bundle::Bundle;
use super::kernel::Kernel;
use super::pieces::{Cutter, Interval};
use super::sources::Sources;
use crate::error::Result;
use crate::exact::{Point, Stepper};
use crate::watch::Tick;

/// Pieces that are cut before the kernels take them: half a megabyte, which the second cache holds.
const BATCH_PIECES: usize = 1 << 13;

/// The entries of a bundle's modes. Its tables and sums then fit the first cache.
const BUNDLE_ENTRIES: usize = 400;

/// A column for each kernel, with its value at each of the `stops` but the first, which is time 0.
pub(super) fn run(
    kernels: &[Option<Kernel>],
    sources: &Sources,
    stops: &[f64],
    watch: &dyn Tick,
) -> Result<Vec<Vec<f64>>> {
    let terms = sources.records.iter().map(|record| record.terms).max().unwrap_or(1);
    let present: Vec<&Kernel> = kernels.iter().flatten().collect();
    let entries: usize = present.iter().map(|kernel| kernel.dynamics.modes.len()).sum();
    // The sizes alone decide this, so that threads change no bit.
    let parts = entries.div_ceil(BUNDLE_ENTRIES).next_power_of_two().max(2);
    let width = present.len().div_ceil(parts).max(1);
    let bundles: Vec<Bundle> = present.par_chunks(width).map(Bundle::new).collect();
    let mut outputs = vec![vec![0.0; stops.len()]; kernels.len()];
    let mut columns: Vec<_> = kernels
        .iter()
        .zip(&mut outputs)
        .filter_map(|(kernel, y)| kernel.as_ref().and(Some(y)))
        .collect();
    let convolvers = bundles.iter().map(|bundle| Convolver::new(bundle, terms));
    let mut jobs: Vec<_> = convolvers.zip(columns.chunks_mut(width)).collect();

    let (mut cutter, mut done) = (Cutter::new(&sources.records), 1);
    let mut intervals = next_batch(&mut cutter, &stops[done..]);
    while done < stops.len() {
        watch.tick(stops[done - 1] / stops[stops.len() - 1])?;
        let convolve = || {
            jobs.par_iter_mut().for_each(|(convolver, columns)| {
                let mut values = vec![0.0; columns.len()];
                for (stop, interval) in (done..).zip(&intervals) {
                    convolver.cross(interval, &mut values);
                    columns.iter_mut().zip(&values).for_each(|(column, &y)| column[stop] = y);
                }
            });
        };
        let end = done + intervals.len();
        (done, intervals) =
            (end, rayon::join(|| next_batch(&mut cutter, &stops[end..]), convolve).0);
    }
    Ok(outputs)
}

fn next_batch(cutter: &mut Cutter, stops: &[f64]) -> Vec<Interval> {
    let (mut intervals, mut pieces) = (Vec::new(), 0);
    while pieces < BATCH_PIECES && intervals.len() < stops.len() {
        let interval = cutter.cut_at(stops[intervals.len()]);
        pieces += 1 + interval.steady.len() + interval.edges.len() + interval.broken.len();
        intervals.push(interval);
    }
    intervals
}

struct Convolver<'a> {
    bundle: &'a Bundle,
    modes: Point,
    intervals: Stepper<'a>,
    /// One port's response from the last stop, before its weights, and what steps that.
    response: Point,
    cells: Stepper<'a>,
    parts: Stepper<'a>,
}

impl<'a> Convolver<'a> {
    fn new(bundle: &'a Bundle, terms: usize) -> Self {
        let Bundle { dynamics, unit, .. } = bundle;
        Self {
            bundle,
            modes: Point { z: dynamics.start.clone(), integrals: None },
            intervals: Stepper::new(dynamics, terms, false),
            response: Point { z: unit.start.clone(), integrals: None },
            cells: Stepper::new(unit, terms, false),
            parts: Stepper::new(unit, terms, false),
        }
    }

    /// Sets `outputs` to those at the end of `interval`.
    fn cross(&mut self, interval: &Interval, outputs: &mut [f64]) {
        let (dynamics, len) = (&self.bundle.dynamics, self.bundle.dynamics.modes.len());
        let steady = interval.steady.iter().map(|piece| (piece.port, interval.polynomial(piece)));
        let constant = (dynamics.inputs().len() - 1, &[1.0][..]);
        self.intervals.choose_length(interval.length, 0.0);
        self.intervals.step_under(steady.chain([constant]), &mut self.modes);
        vectorized(
            #[inline(always)]
            || {
                for edge in &interval.edges {
                    let (line, weights) =
                        (interval.polynomial(edge), &dynamics.inputs[edge.port * len..]);
                    dynamics.modes.add_edge(
                        edge.length,
                        [line[0], line[1]],
                        weights,
                        &mut self.modes.z,
                    );
                }
            },
        );
        for piece in &interval.broken {
            let stepper = if piece.is_whole { &mut self.cells } else { &mut self.parts };
            stepper.choose_length(piece.length, 0.0);
            stepper.step_under([(0, interval.polynomial(piece))].into_iter(), &mut self.response);
            if piece.is_last {
                let weights = &dynamics.inputs[piece.port * len..];
                dynamics.modes.layout().add_product(
                    1.0,
                    weights,
                    &self.response.z,
                    &mut self.modes.z,
                );
                self.response.z.fill(0.0);
            }
        }
        let last = interval
            .steady
            .iter()
            .chain(&interval.edges)
            .chain(&interval.broken)
            .filter(|piece| piece.is_last);
        let inputs = last.map(|piece| (piece.port, interval.polynomial(piece).iter().sum()));
        self.bundle.read(&self.modes.z, inputs, outputs);
    }
}
