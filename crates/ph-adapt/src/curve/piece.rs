//! A polynomial on an interval, by its Chebyshev coefficients.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

/// More than the dense output of the highest degree has, so that two are left to judge a fit.
pub(super) const TERMS: usize = 12;

/// Polynomial k at point j, the points ascending in (−1, 1).
static BASIS: LazyLock<[[f64; TERMS]; TERMS]> = LazyLock::new(|| {
    let angle = |j: usize| (2 * (TERMS - j) - 1) as f64 * PI / (2 * TERMS) as f64;
    from_fn(|k| from_fn(|j| (k as f64 * angle(j)).cos()))
});

/// Bisection on (−1, 1) reaches the last digit in this many steps.
const HALVINGS: usize = 54;

#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    pub start: f64,
    pub end: f64,
    series: Series,
}

#[derive(Clone, Copy, Debug)]
struct Series([f64; TERMS]);

/// The times whose values [`Piece::through`] takes.
pub(super) fn points(start: f64, end: f64) -> [f64; TERMS] {
    BASIS[1].map(|x| start + 0.5 * (1.0 + x) * (end - start))
}

/// ∫ T_k from −1 to 1.
fn moment(k: usize) -> f64 {
    if k.is_multiple_of(2) { 2.0 / (1.0 - (k * k) as f64) } else { 0.0 }
}

impl Series {
    fn at(&self, x: f64) -> f64 {
        let step = |(b1, b2): (f64, f64), c: &f64| ((c - b2) + 2.0 * x * b1, b1);
        let (b1, b2) = self.0[1..].iter().rev().fold((0.0, 0.0), step);
        self.0[0] + x * b1 - b2
    }

    fn derivative(&self) -> Self {
        let mut slope = [0.0; TERMS + 1];
        for k in (1..TERMS).rev() {
            slope[k - 1] = slope[k + 1] + 2.0 * k as f64 * self.0[k];
        }
        slope[0] *= 0.5;
        Self(from_fn(|k| slope[k]))
    }

    /// A bound on the distance from the first coefficient.
    fn radius(&self) -> f64 {
        self.0[1..].iter().map(|c| c.abs()).sum()
    }

    /// −1, the points between at which the slope changes sign, and 1.
    fn turns(&self) -> Vec<f64> {
        let (slope, mut turns) = (self.derivative(), vec![-1.0]);
        if slope.radius() > slope.0[0].abs() {
            let stretches = slope.turns();
            turns.extend(
                stretches.windows(2).filter_map(|ends| slope.passage(0.0, ends[0], ends[1])),
            );
        }
        turns.push(1.0);
        turns
    }

    /// Where it passes `level` on a stretch on which it is monotone.
    fn passage(&self, level: f64, mut low: f64, mut high: f64) -> Option<f64> {
        let starts_above = self.at(low) > level;
        if starts_above == (self.at(high) > level) {
            return None;
        }
        for _ in 0..HALVINGS {
            let middle = low.midpoint(high);
            *(if (self.at(middle) > level) == starts_above { &mut low } else { &mut high }) =
                middle;
        }
        Some(high)
    }
}

impl Piece {
    pub fn through(start: f64, end: f64, values: &[f64]) -> Self {
        // Measured from one of the values, a constant stays exact.
        let weighted = |row: &[f64; TERMS]| -> f64 {
            row.iter().zip(values).map(|(basis, value)| basis * (value - values[0])).sum()
        };
        let mut terms = BASIS.each_ref().map(|row| weighted(row) * (2.0 / TERMS as f64));
        terms[0] = 0.5 * terms[0] + values[0];
        Self { start, end, series: Series(terms) }
    }

    pub fn constant(start: f64, end: f64, value: f64) -> Self {
        Self::through(start, end, &[value; TERMS])
    }

    fn position(&self, t: f64) -> f64 {
        (2.0 * (t - self.start) / (self.end - self.start) - 1.0).clamp(-1.0, 1.0)
    }

    fn time(&self, x: f64) -> f64 {
        (self.start + 0.5 * (1.0 + x) * (self.end - self.start)).min(self.end)
    }

    pub fn value(&self, t: f64) -> f64 {
        self.series.at(self.position(t))
    }

    pub fn slope(&self, t: f64) -> f64 {
        self.series.derivative().at(self.position(t)) * 2.0 / (self.end - self.start)
    }

    /// What the last two terms hold: about the error of a fit.
    pub fn tail(&self) -> f64 {
        self.series.0[TERMS - 2..].iter().map(|c| c.abs()).sum()
    }

    /// Bounds on the values from below and from above.
    pub fn range(&self) -> [f64; 2] {
        [-1.0, 1.0].map(|side| self.series.0[0] + side * self.series.radius())
    }

    /// The same polynomial on a part of its interval.
    pub fn cut(&self, start: f64, end: f64) -> Self {
        let (low, high) = (self.position(start), self.position(end));
        Self::through(start, end, &points(low, high).map(|x| self.series.at(x)))
    }

    pub fn integral(&self) -> f64 {
        let terms = self.series.0.iter().enumerate();
        0.5 * (self.end - self.start) * terms.map(|(k, c)| c * moment(k)).sum::<f64>()
    }

    /// Of the square of the values over `unit`.
    pub fn integral_of_square(&self, unit: f64) -> f64 {
        let c = self.series.0.map(|c| c / unit);
        let product = |j: usize, k: usize| c[j] * c[k] * (moment(j + k) + moment(j.abs_diff(k)));
        let sum: f64 = (0..TERMS).flat_map(|j| (0..TERMS).map(move |k| product(j, k))).sum();
        0.25 * (self.end - self.start) * sum
    }

    /// The times and values at its ends and its turning points, in order.
    pub fn turning_points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.series.turns().into_iter().map(|x| (self.time(x), self.series.at(x)))
    }

    /// When it passes `level` between two neighbouring turning points.
    pub fn passage(&self, level: f64, from: f64, to: f64) -> f64 {
        let found = self.series.passage(level, self.position(from), self.position(to));
        found.map_or(to, |x| self.time(x))
    }
}
