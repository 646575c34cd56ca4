//! How far along a chain a motion gets within the horizon. That only says when to compute the bound.
//!
//! Where ‖S‖ = 1, the Laplace transform of an impulse's residual is one over an orthogonal polynomial
//! of S, taken at −z with z = s (s + α) / (1 + βs). For a spectrum that fills a band of width w, it is
//! largest at a real s = σ, and falls by exp(−2 asinh √(z / w)) with each row.
//!
//! Where β damps all but a few low modes, the chain finds those and ends far sooner. That shows on a
//! line of s near the imaginary axis.

use std::f64::consts::TAU;

use faer::c64;
use pencil_solver::lanes::vectorized;

use super::structure::Rayleigh;
use crate::lanczos::chain::Tridiagonal;

/// σ times the horizon is tried from here on, in steps that miss the best exponent by a tenth. It is
/// near that exponent under heavy damping, and 12 H^⅔ without any.
const LEAST_DAMPING: f64 = 4.0;
const DAMPING_STEP: f64 = 1.6;
const DAMPINGS: i32 = 16;

/// σ times the horizon on the line. A smaller one would take more points.
const LINE_DAMPING: f64 = 2.0;

/// With more points, so many modes ring that a chain does not end early.
const MOST_POINTS: usize = 1024;

/// Squares are kept above this, since subnormal numbers are slow.
const NOTHING: f64 = 1e-200;

fn argument(s: c64, damping: Rayleigh, stiffest: f64) -> c64 {
    s * (s + damping.of_mass) / ((1.0 + s * damping.of_stiffness) * stiffest)
}

/// The transform at one s.
#[derive(Clone, Copy, Debug)]
struct Point {
    z: [f64; 2],
    /// One over the last pivot of z + T.
    inverse: [f64; 2],
    /// Its share in the square of ∫|residual| dt, by Plancherel's theorem.
    square: f64,
}

/// Points as far apart as a mode's peak is wide, up to the fastest mode. Empty if those are too many.
fn line(damping: Rayleigh, stiffest: f64, t_end: f64) -> Vec<Point> {
    let sigma = LINE_DAMPING / t_end;
    let width = |frequency: f64| sigma + 0.5 * damping.at(frequency * frequency);
    let frequencies = std::iter::successors(Some(0.0), |&it| Some(it + width(it)));
    let point = |frequency: f64| {
        let z = argument(c64::new(sigma, frequency), damping, stiffest);
        let square = (2.0 * LINE_DAMPING).exp() * width(frequency) / (TAU * sigma);
        Point { z: [z.re, z.im], inverse: [0.0; 2], square }
    };
    let in_band = frequencies.take_while(|it| it * it <= stiffest);
    let points = Vec::from_iter(in_band.take(MOST_POINTS + 1).map(point));
    if damping.of_stiffness > 0.0 && points.len() <= MOST_POINTS { points } else { Vec::new() }
}

#[derive(Clone, Debug)]
pub(super) struct Front {
    rows: Vec<[f64; 2]>,
    horizon: f64,
    /// σH and z for each real σ.
    dampings: Vec<[f64; 2]>,
    log_links: f64,
    line: Vec<Point>,
    /// About what each row takes off the logarithm at a critically damped mode.
    critical_fall: f64,
}

impl Front {
    pub fn new(damping: Rayleigh, stiffest: f64, t_end: f64) -> Self {
        let at = |level: i32| {
            let exponent = LEAST_DAMPING * DAMPING_STEP.powi(level);
            [exponent, argument((exponent / t_end).into(), damping, stiffest).re]
        };
        Self {
            rows: Vec::new(),
            horizon: stiffest.sqrt() * t_end,
            dampings: (0..DAMPINGS).map(at).collect(),
            log_links: 0.0,
            line: line(damping, stiffest, t_end),
            critical_fall: (damping.of_stiffness * stiffest.sqrt()).recip(),
        }
    }

    /// σH and the fall with each row, for each σ.
    fn exponents(&self, width: f64) -> impl Iterator<Item = [f64; 2]> {
        self.dampings.iter().map(move |&[start, z]| [start, 2.0 * (z / width).sqrt().asinh()])
    }

    /// The rows after which the truncation is `allowed`, at most.
    pub fn most_rows(&self, allowed: f64) -> usize {
        let rows = self.exponents(1.0).map(|[start, fall]| (start - allowed.ln()) / fall);
        rows.fold(f64::INFINITY, f64::min).ceil() as usize
    }

    /// The same at the least, which is what the modes beyond critical damping take.
    pub fn least_rows(&self, allowed: f64) -> usize {
        let early = (!self.line.is_empty()).then(|| (-allowed.ln() / self.critical_fall) as usize);
        early.unwrap_or(usize::MAX).min(self.most_rows(allowed))
    }
}

impl Tridiagonal for Front {
    fn rows(&self) -> &[[f64; 2]] {
        &self.rows
    }

    fn push(&mut self, [own, link]: [f64; 2]) {
        let before = self.rows.last().map_or(0.0, |row| row[1] * row[1]);
        vectorized(
            #[inline(always)]
            || {
                for Point { z, inverse, square } in &mut self.line {
                    let (re, im) = (z[0] + own - before * inverse[0], z[1] - before * inverse[1]);
                    let scale = (re * re + im * im).recip();
                    *inverse = [re * scale, -im * scale];
                    *square = NOTHING + *square * link * link * scale;
                }
            },
        );
        self.log_links += link.ln();
        self.rows.push([own, link]);
    }

    fn truncation(&self) -> f64 {
        // The links' geometric mean tends to a quarter of the band's width.
        let count = self.rows.len() as f64;
        let width = (4.0 * (self.log_links / count).exp()).min(1.0);
        let exponents = self.exponents(width).map(|[start, fall]| start - count * fall);
        let in_band = exponents.fold(0.0, f64::min).exp();
        let on_line = self.line.iter().map(|point| point.square).reduce(|sum, it| sum + it);
        // A chain that has found all that its seed can reach has no further link.
        let last_link = self.rows.last().map_or(1.0, |row| row[1]);
        let at_end = last_link * self.horizon * self.horizon.max(1.0);
        in_band.min(at_end).min(on_line.map_or(1.0, f64::sqrt))
    }
}
