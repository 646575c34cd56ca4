//! Linear functions of the solution at Gauss points that resolve it, through the whole horizon.

use std::ops::Range;

use pencil_solver::lanes::vectorized;

use super::batch::{Batch, Row, Span, Stretch};
use super::lengths::{Lengths, class_of};
use super::panels::Panels;
use super::record::{Record, span};
use super::run::{MOST_CELLS, Run};
use super::step::Dynamics;
use super::walk::Walk;
use crate::error::Result;
use crate::watch::Tick;

/// Shorter runs do not repay their setting up.
const LEAST_RUN: usize = 8;

/// What a scan shows its values to.
pub(crate) trait Visit {
    fn span(&mut self, span: &Span);

    fn run(&mut self, run: &Run) {
        (0..run.spans.len()).for_each(|k| run.show(k, |span| self.span(span)));
    }
}

impl<F: FnMut(&Span)> Visit for F {
    fn span(&mut self, span: &Span) {
        self(span);
    }
}

/// How a record divides into stretches.
pub(crate) struct Scan<'a> {
    dynamics: &'a Dynamics,
    record: &'a Record,
    panels: Panels,
    longest: f64,
    /// By class: the longest stretch, and how many there are.
    classes: Vec<(f64, f64)>,
}

impl<'a> Scan<'a> {
    pub fn new(dynamics: &'a Dynamics, record: &'a Record, panels: Panels) -> Self {
        let ends = panels.ends(record.grid.t_end());
        let (longest, mut classes) = (ends[ends.len() - 1], Vec::<(f64, f64)>::new());
        let place = |step: f64| {
            let parts = parts_of(step, longest);
            (parts, class_of(step / parts, longest))
        };
        let mut add = |cells: Lengths| {
            let (parts, class) = place(cells.longest);
            classes.resize(classes.len().max(class + 1), (0.0, 0.0));
            let (longest, count) = &mut classes[class];
            *longest = longest.max(cells.longest / parts);
            *count += parts * cells.count as f64;
        };
        match record.lengths.iter().all(|it| place(it.shortest) == place(it.longest)) {
            true => record.lengths.iter().copied().for_each(add),
            false => record.grid.cells().for_each(|cell| add(Lengths::of_one(cell.step()))),
        }
        Self { dynamics, record, panels, longest, classes }
    }

    /// The number of points in the whole horizon.
    pub fn points(&self) -> f64 {
        let points = |length: f64| self.panels.ends(length).len() * self.panels.points();
        let classes = self.classes.iter().filter(|(_, count)| *count > 0.0);
        classes.map(|&(length, count)| count * points(length) as f64).sum()
    }

    /// The points of one panel.
    pub fn points_per_panel(&self) -> usize {
        self.panels.points()
    }

    /// Shows `visit` every stretch of `cells`, in an order that is fixed but not that of time.
    pub fn run(
        &self,
        cells: Range<usize>,
        rows: &[Row],
        watch: &dyn Tick,
        visit: &mut impl Visit,
    ) -> Result<()> {
        let Self { dynamics, record, longest, .. } = *self;
        let batch = |&(length, count): &(f64, f64)| {
            let new = |()| Batch::new(dynamics, record, &self.panels, rows, length);
            (count > 0.0).then(|| watch.tick(0.0).map(new)).transpose()
        };
        let batches = self.classes.iter().map(batch).collect::<Result<Vec<_>>>()?;
        let mut dealer =
            Dealer { record, longest, batches, rows: rows.len(), values: Vec::new(), visit };
        let (mut walk, last) = (Walk::new(dynamics, record, None, watch), cells.end - 1);
        let mut first = cells.start;
        while first <= last {
            // Cells of one stretch need no stop.
            let mut candidates =
                if record.lengths[0].longest > longest { first..last } else { 0..0 };
            let index = candidates.find(|&i| span(&record.grid, i)[1] > longest).unwrap_or(last);
            walk.go_to_cell(first, |_, _| ())?;
            walk.go_to_cell(index, |first, starts| {
                dealer.take_cells(first, starts, dynamics.modes.len())
            })?;
            let [start, step] = span(&record.grid, index);
            let parts = parts_of(step, longest);
            let length = step / parts;
            for offset in (0..parts as u64).map(|part| part as f64 * length) {
                let stretch = Stretch { cell: index, start: start + offset, length };
                dealer.take(stretch, &walk.go_inside(offset)?.z, offset, step);
            }
            first = index + 1;
        }
        let Dealer { mut batches, mut values, visit, .. } = dealer;
        batches
            .iter_mut()
            .flatten()
            .for_each(|batch| batch.flush(&mut values, &mut |it| visit.span(it)));
        Ok(())
    }
}

/// Hands each stretch to the batch of its class, or many at once to a run.
struct Dealer<'a, V> {
    record: &'a Record,
    longest: f64,
    batches: Vec<Option<Batch>>,
    rows: usize,
    values: Vec<f64>,
    visit: &'a mut V,
}

impl<V: Visit> Dealer<'_, V> {
    #[inline(always)]
    fn take(&mut self, stretch: Stretch, z: &[f64], offset: f64, step: f64) {
        let batch = self.batches[class_of(stretch.length, self.longest)].as_mut();
        let (batch, visit) =
            (batch.expect("every class was counted"), &mut |it: &Span| self.visit.span(it));
        batch.take(stretch, z, self.record, [offset, step], &mut self.values, visit);
    }

    /// Cells of one stretch each from `first` on, with the `len` modes at their `starts`.
    fn take_cells(&mut self, first: usize, starts: &[f64], len: usize) {
        let (mut cell, end) = (first, first + starts.len() / len);
        while cell < end {
            if end - cell >= LEAST_RUN {
                cell = self.take_runs(cell..end, &starts[(cell - first) * len..], len);
            }
            if cell < end {
                let [start, length] = span(&self.record.grid, cell);
                let z = &starts[(cell - first) * len..][..len];
                self.take(Stretch { cell, start, length }, z, 0.0, length);
                cell += 1;
            }
        }
    }

    /// Takes `cells` for as long as they suit a run, and gives the first that is left.
    fn take_runs(&mut self, cells: Range<usize>, starts: &[f64], len: usize) -> usize {
        let (mut run, mut next) = (Run::default(), cells.start);
        loop {
            run.restart(next);
            for cell in next..cells.end.min(next + MOST_CELLS) {
                let span = span(&self.record.grid, cell);
                match &self.batches[class_of(span[1], self.longest)] {
                    Some(batch) if !batch.in_lanes.is_empty() => run.push(span, batch),
                    _ => break,
                }
            }
            if run.spans.is_empty() {
                return next;
            }
            vectorized(
                #[inline(always)]
                || {
                    run.evaluate(
                        self.record,
                        &starts[(next - cells.start) * len..],
                        len,
                        self.rows,
                    );
                    self.visit.run(&run);
                },
            );
            next += run.spans.len();
        }
    }
}

#[inline]
fn parts_of(step: f64, longest: f64) -> f64 {
    if step <= longest { 1.0 } else { (step / longest).ceil() }
}
