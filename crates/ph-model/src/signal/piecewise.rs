//! What steps, pulses and tables share: they are linear between their knots.

use serde::{Deserialize, Serialize};

use super::slack;
use crate::error::{Result, finite};

/// A line from `from` just after `start` to `to` at `end`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Piece {
    pub start: f64,
    pub end: f64,
    pub from: f64,
    pub to: f64,
}

impl Piece {
    pub fn flat(start: f64, end: f64, value: f64) -> Self {
        Self { start, end, from: value, to: value }
    }

    #[inline]
    fn at(&self, origin: f64, offset: f64) -> f64 {
        if self.from == self.to {
            return self.to;
        }
        let fraction = ((origin - self.start) + offset) / (self.end - self.start);
        if fraction >= 1.0 {
            self.to
        } else {
            self.from + (self.to - self.from) * fraction.max(0.0)
        }
    }
}

pub(crate) trait Piecewise {
    /// The piece with `start < t <= end`.
    fn piece(&self, t: f64) -> Piece;

    /// The least and the greatest value.
    fn extremes(&self) -> (f64, f64);

    fn piece_before(&self, t: f64) -> Piece {
        self.piece(t - slack(t))
    }

    fn piece_after(&self, t: f64) -> Piece {
        self.piece((t + slack(t)).next_up())
    }

    fn left_limit(&self, t: f64) -> f64 {
        self.piece_before(t).at(t, 0.0)
    }

    fn right_limit(&self, t: f64) -> f64 {
        self.piece_after(t).at(t, 0.0)
    }

    fn jump(&self, t: f64) -> f64 {
        let (before, after) = (self.piece_before(t), self.piece_after(t));
        if before == after { 0.0 } else { after.from - before.to }
    }

    #[inline]
    fn add_values_after(&self, origin: f64, offsets: &[f64], sums: &mut [f64]) {
        let mut piece = self.piece_after(origin);
        for (sum, &offset) in sums.iter_mut().zip(offsets) {
            let t = origin + offset;
            if t - slack(t) > piece.end {
                piece = self.piece_before(t);
            }
            *sum += piece.at(origin, offset);
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Step {
    pub time: f64,
    pub value: f64,
}

impl Step {
    pub fn validate(&self) -> Result<()> {
        finite("time", self.time)?;
        finite("value", self.value)
    }
}

impl Piecewise for Step {
    fn piece(&self, t: f64) -> Piece {
        if t <= self.time {
            Piece::flat(f64::NEG_INFINITY, self.time, 0.0)
        } else {
            Piece::flat(self.time, f64::INFINITY, self.value)
        }
    }

    fn extremes(&self) -> (f64, f64) {
        (self.value.min(0.0), self.value.max(0.0))
    }
}
