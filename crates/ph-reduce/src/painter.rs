//! Adds the values of a scan to a picture.

use std::ops::Range;

use pencil_solver::lanes::Real4;

use crate::exact::{Run, Span, Visit};
use crate::picture::Picture;

pub(crate) struct Painter<'a> {
    pub picture: Picture,
    times: &'a [f64],
    /// The rows that are pairs of a port's input and its output. The outputs come before them.
    power_rows: Range<usize>,
    /// The sample that the last points led up to, which is likely to serve again.
    bin: usize,
}

impl Visit for Painter<'_> {
    /// A rough panel fills the lanes.
    #[inline(always)]
    fn span(&mut self, span: &Span) {
        let mut left = span.length;
        let panels = if self.power_rows.is_empty() { &[] } else { span.weights.as_chunks().0 };
        for (panel, &weights) in panels.iter().enumerate() {
            let power = self.power(|row| Real4(span.row(row).as_chunks().0[panel]));
            self.picture.outflow += outflow(power, Real4(weights), left).sum();
            left -= Real4(weights).sum();
        }
        self.widen_by_points(span);
    }

    #[inline(always)]
    fn run(&mut self, run: &Run) {
        let (mut first, mut sum) = (0, Real4::ZERO);
        for k in 0..if self.power_rows.is_empty() { 0 } else { run.spans.len() } {
            sum += outflow(self.power(|row| run.row(row)[k]), run.points(k)[1], run.spans[k][1]);
        }
        self.picture.outflow += sum.sum();
        while first < run.spans.len() && !self.picture.ranges.is_empty() {
            let end = first + self.cells_in_bin(&run.spans[first..]);
            if end > first {
                self.widen_by_cells(run, first..end);
            } else {
                run.show(first, |span| self.widen_by_points(span));
            }
            first = end.max(first + 1);
        }
    }
}

impl<'a> Painter<'a> {
    pub fn new(picture: Picture, times: &'a [f64], power_rows: Range<usize>) -> Self {
        Self { picture, times, power_rows, bin: 0 }
    }

    #[inline(always)]
    fn power(&self, values: impl Fn(usize) -> Real4) -> Real4 {
        let mut power = Real4::ZERO;
        for input in (0..self.power_rows.len() / 2).map(|port| self.power_rows.start + 2 * port) {
            power += values(input) * values(input + 1);
        }
        power
    }

    /// How many of the first `spans` lie between the present sample and the one before.
    #[inline(always)]
    fn cells_in_bin(&self, spans: &[[f64; 2]]) -> usize {
        match self.times.get(self.bin.wrapping_sub(1)..=self.bin) {
            Some(&[from, to]) if from <= spans[0][0] => {
                spans.partition_point(|[start, length]| start + length <= to)
            }
            _ => 0,
        }
    }

    #[inline(always)]
    fn widen_by_cells(&mut self, run: &Run, cells: Range<usize>) {
        for (j, [low, high]) in self.picture.ranges.iter_mut().enumerate() {
            let (mut least, mut most) = (Real4::splat(low[self.bin]), Real4::splat(high[self.bin]));
            for k in cells.clone() {
                // The first point stands in for one beyond the cell.
                let (values, within) =
                    (run.row(j)[k], Real4::splat(run.spans[k][1]) - run.points(k)[0]);
                let pick = |lane: usize| values.0[if within.0[lane] >= 0.0 { lane } else { 0 }];
                let values = Real4([values.0[0], values.0[1], values.0[2], pick(3)]);
                (least, most) = (least.min(values), most.max(values));
            }
            (low[self.bin], high[self.bin]) = (least.smallest(), most.largest());
        }
    }

    fn widen_by_points(&mut self, span: &Span) {
        let Self { picture: Picture { ranges, .. }, times, bin, .. } = self;
        let beyond = span.offsets.iter().rev().take_while(|&&offset| offset > span.length).count();
        let (time, mut first) = (|k: usize| span.start + span.offsets[k], 0);
        let points = if ranges.is_empty() { 0 } else { span.offsets.len() - beyond };
        while first < points {
            let t = time(first);
            if times.get(*bin).is_none_or(|&end| end < t) || (*bin > 0 && times[*bin - 1] >= t) {
                *bin = times.partition_point(|&time| time < t);
            }
            let Some(&sample) = times.get(*bin) else { return };
            let end = match time(points - 1) <= sample {
                true => points,
                false => (first + 1..points).find(|&k| time(k) > sample).unwrap_or(points),
            };
            for (j, [low, high]) in ranges.iter_mut().enumerate() {
                let (low, high) = (&mut low[*bin], &mut high[*bin]);
                span.row(j)[first..end].iter().for_each(|&value| widen(low, high, value));
            }
            first = end;
        }
    }
}

/// Each point's share of ∫ max(0, −power) dt over `length`. The points may go on beyond that.
#[inline(always)]
fn outflow(power: Real4, weights: Real4, length: f64) -> Real4 {
    let [a, b, c, _] = weights.0;
    let within = Real4::splat(length) - Real4([0.0, a, a + b, a + b + c]);
    within.min(weights).max(Real4::ZERO) * (Real4::ZERO - power).max(Real4::ZERO)
}

/// Unlike `min` and `max`, these are one instruction each.
#[inline(always)]
fn widen(low: &mut f64, high: &mut f64, value: f64) {
    *low = if value < *low { value } else { *low };
    *high = if value > *high { value } else { *high };
}
