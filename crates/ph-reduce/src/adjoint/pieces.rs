//! The sources between two stops. Most ports are idle or on one cell there, and few have an edge.

use std::ops::Range;

use time_grid::Cell;

use crate::exact::{Record, offset_in, restrict};

/// A ramp is continued beyond its cell by at most this many times its length, which loses as much
/// of its rounding.
const CONTINUED: f64 = 2.0;

/// A polynomial input of one port.
#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub port: usize,
    pub length: f64,
    /// Whether it is a whole cell, whose length may come again.
    pub is_whole: bool,
    /// Whether it reaches the stop.
    pub is_last: bool,
    coefficients: Range<usize>,
}

/// The time from one stop to the next.
#[derive(Debug, Default)]
pub(super) struct Interval {
    pub length: f64,
    /// The ports with one polynomial throughout, lines that are added to those from an edge on, and
    /// the pieces of the other ports, port by port.
    pub steady: Vec<Piece>,
    pub edges: Vec<Piece>,
    pub broken: Vec<Piece>,
    coefficients: Vec<f64>,
}

impl Interval {
    #[inline]
    pub fn polynomial(&self, piece: &Piece) -> &[f64] {
        &self.coefficients[piece.coefficients.clone()]
    }

    fn line(&mut self, port: usize, length: f64, line: [f64; 2]) -> Piece {
        self.coefficients.extend(line);
        let coefficients = self.coefficients.len() - line.len()..self.coefficients.len();
        Piece { port, length, is_whole: false, is_last: true, coefficients }
    }
}

#[derive(Clone, Copy, Debug)]
struct Cursor {
    index: usize,
    cell: Cell,
}

/// Cuts the records at ascending stops.
pub(super) struct Cutter<'a> {
    records: &'a [Record],
    cursors: Vec<Cursor>,
    /// By port, a time up to which its input is zero.
    idle_until: Vec<f64>,
    time: f64,
}

impl<'a> Cutter<'a> {
    pub fn new(records: &'a [Record]) -> Self {
        let cursors = records.iter().map(|record| Cursor { index: 0, cell: record.grid.cell(0) });
        Self {
            records,
            cursors: cursors.collect(),
            idle_until: vec![0.0; records.len()],
            time: 0.0,
        }
    }

    pub fn cut_at(&mut self, stop: f64) -> Interval {
        let mut interval = Interval { length: stop - self.time, ..Interval::default() };
        for port in 0..self.records.len() {
            if stop > self.idle_until[port] && !self.cut_one_edge(port, stop, &mut interval) {
                self.cut_port(port, stop, &mut interval);
            }
        }
        self.time = stop;
        interval
    }

    /// If the port has two straight cells here, continues the first to the stop and adds their
    /// difference from the edge on. That takes one new length, where two pieces would take two.
    fn cut_one_edge(&mut self, port: usize, stop: f64, interval: &mut Interval) -> bool {
        let (record, Cursor { index, cell }) = (&self.records[port], self.cursors[port]);
        if cell.reaches(stop) || index + 1 == record.grid.len() {
            return false;
        }
        let next = record.grid.cell(index + 1);
        let (&[start, rise], &[level, next_rise]) =
            (record.on_cell(index), record.on_cell(index + 1))
        else {
            return false;
        };
        let (whole, age, slope) = (interval.length, offset_in(&next, stop), rise / cell.step());
        if !next.reaches(stop) || (rise != 0.0 && age > CONTINUED * cell.step()) {
            return false;
        }
        if [start, rise] != [0.0; 2] {
            let line = [start + slope * offset_in(&cell, self.time), slope * whole];
            let piece = interval.line(port, whole, line);
            interval.steady.push(piece);
        }
        let piece = interval.line(
            port,
            age,
            [level - (start + rise), (next_rise / next.step() - slope) * age],
        );
        interval.edges.push(piece);
        self.cursors[port] = Cursor { index: index + 1, cell: next };
        true
    }

    fn cut_port(&mut self, port: usize, stop: f64, interval: &mut Interval) {
        let (record, cursor) = (&self.records[port], &mut self.cursors[port]);
        let (mut from, mut is_first, mut is_idle) =
            (offset_in(&cursor.cell, self.time), true, true);
        loop {
            let (u, step) = (record.on_cell(cursor.index), cursor.cell.step());
            let is_last = cursor.cell.reaches(stop) || cursor.index + 1 == record.grid.len();
            let length = (if is_last { offset_in(&cursor.cell, stop) } else { step }) - from;
            let is_zero = u.iter().all(|&coefficient| coefficient == 0.0);
            is_idle &= is_zero;
            if !is_idle {
                let first = interval.coefficients.len();
                interval.coefficients.extend_from_slice(u);
                restrict(&mut interval.coefficients[first..], from / step, length / step);
                let (coefficients, is_whole) = (first..first + u.len(), length == step);
                let list =
                    if is_first && is_last { &mut interval.steady } else { &mut interval.broken };
                list.push(Piece { port, length, is_whole, is_last, coefficients });
            }
            if is_last {
                self.idle_until[port] = if is_zero { cursor.cell.end() } else { 0.0 };
                return;
            }
            *cursor = Cursor { index: cursor.index + 1, cell: record.grid.cell(cursor.index + 1) };
            (from, is_first) = (0.0, false);
        }
    }
}
