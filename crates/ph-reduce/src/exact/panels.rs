//! Panels from the start of a cell, on each of which a Gauss rule resolves every mode.

use faer::c64;
use galerkin_hp::stepping::GaussRule;

/// Panels behind a decaying mode double at least every third one. Once there are this many more
/// than that explains, an oscillation holds them short, and a fresh start costs no more.
const PANELS_PER_DOUBLING: f64 = 3.0;
const SPARE_PANELS: f64 = 4.0;

#[derive(Debug)]
pub(crate) struct Panels {
    rates: Vec<c64>,
    pub(super) rule: &'static GaussRule,
    /// The largest |λ| times a panel's length, for a mode that has not decayed.
    reach: f64,
}

impl Panels {
    /// Sixteen points over |λ|δ = 3 leave 2 (3/4)¹⁶ / 16! = 1e-15 of a mode: rounding.
    pub fn exact(rates: Vec<c64>) -> Self {
        Self { rates, rule: GaussRule::with_points(16), reach: 3.0 }
    }

    /// Four points over two radians miss a sine's crest by 6% at most, which a picture allows.
    pub fn rough(rates: Vec<c64>) -> Self {
        Self { rates, rule: GaussRule::with_points(4), reach: 2.0 }
    }

    pub fn points(&self) -> usize {
        self.rule.points().len()
    }

    /// The error goes with the length to the power of the points, so a mode that has decayed
    /// allows a longer panel by that root.
    fn length_at(&self, offset: f64) -> f64 {
        let decay = -offset / self.points() as f64;
        let allowed = |rate: &c64| self.reach * (decay * rate.re.min(0.0)).exp() / rate.norm();
        self.rates.iter().map(allowed).fold(f64::INFINITY, f64::min)
    }

    /// The ends of the panels up to `length`, or up to where a fresh start is as good.
    pub fn ends(&self, length: f64) -> Vec<f64> {
        let mut ends = vec![self.length_at(0.0).min(length)];
        loop {
            let last = ends[ends.len() - 1];
            let explained = SPARE_PANELS + PANELS_PER_DOUBLING * (last / ends[0]).log2();
            if !(last < length && (ends.len() as f64) < explained) {
                return ends;
            }
            ends.push((last + self.length_at(last)).min(length));
        }
    }
}
