//! The response of many modes to a line that starts at an edge.
//!
//! Each edge has an age of its own, so no table would be used twice. This sums the response where it
//! is found, and takes the shortest way to it that each mode's λh allows.

use std::ops::Range;

use pencil_solver::lanes::Real4;

use super::modes::{Modes, store};
use super::phi::{DECAYED, INVERSE_FACTORIALS, Lanes};
use super::real_phi::real_phis;

/// Up to these sizes of λh, so many terms of the series leave less than rounding.
const SHORT_SERIES: (f64, usize) = (0.03, 8);
const LONG_SERIES: (f64, usize) = (0.5, 14);

/// Real modes change their way only at multiples of this, so that no vector lane is left over.
const REALS: usize = 8;

/// The coefficients of a φ₁(z) + b φ₂(z).
#[inline(always)]
fn series<const TERMS: usize>([a, b]: [f64; 2]) -> [f64; TERMS] {
    let mut terms = [0.0; TERMS];
    for (k, term) in terms.iter_mut().enumerate() {
        *term = a * INVERSE_FACTORIALS[k + 1] + b * INVERSE_FACTORIALS[k + 2];
    }
    terms
}

/// Two sums in z², which do not wait for each other.
#[inline(always)]
fn real_sum<const TERMS: usize>(terms: &[f64; TERMS], z: f64) -> f64 {
    let (square, mut even, mut odd) = (z * z, terms[TERMS - 2], terms[TERMS - 1]);
    for pair in (0..TERMS / 2 - 1).rev() {
        (even, odd) = (square * even + terms[2 * pair], square * odd + terms[2 * pair + 1]);
    }
    even + z * odd
}

/// Divides by the real quadratic that has the root z, which takes half of Horner's products.
#[inline(always)]
fn complex_sum<const TERMS: usize>(terms: &[f64; TERMS], Lanes(x, y): Lanes<true>) -> Lanes<true> {
    let (trace, square) = (x + x, x * x + y * y);
    let (mut high, mut low) = (Real4::splat(terms[TERMS - 1]), Real4::splat(terms[TERMS - 2]));
    for k in (0..TERMS - 2).rev() {
        (high, low) = (low + trace * high, Real4::splat(terms[k]) - square * high);
    }
    Lanes(low + x * high, y * high)
}

/// The first four of `values`, or zeros for those that it lacks.
#[inline(always)]
fn load(values: &[f64]) -> Real4 {
    let at = |lane: usize| values.get(lane).copied().unwrap_or(0.0);
    values.first_chunk().map_or_else(|| Real4([at(0), at(1), at(2), 0.0]), |four| Real4(*four))
}

impl Modes {
    /// Adds to `z` the response to `weights` times the `line` u₀ + u₁ t / h, after the time `h`.
    /// The real rates must be sorted by size.
    #[inline(always)]
    pub fn add_edge(&self, h: f64, line: [f64; 2], weights: &[f64], z: &mut [f64]) {
        let ([a, b], pairs) = ([h * line[0], h * line[1]], self.pairs());
        let short = series::<{ SHORT_SERIES.1 }>([a, b]);
        let long = series::<{ LONG_SERIES.1 }>([a, b]);
        let (re, rest) = z.split_at_mut(pairs);
        let (im, reals) = rest.split_at_mut(pairs);
        for (first, rates) in (0..).step_by(4).zip(&self.pair_lanes) {
            let response = if rates.most * h <= SHORT_SERIES.0 {
                complex_sum(&short, rates.rates.scaled(h))
            } else if rates.most * h <= LONG_SERIES.0 {
                complex_sum(&long, rates.rates.scaled(h))
            } else {
                let mut phi = [Lanes::default(); 3];
                rates.phis(h, &mut phi);
                phi[1].scaled(a).add_scaled(b, phi[2])
            };
            let own = Lanes(load(&weights[first..pairs]), load(&weights[pairs + first..2 * pairs]));
            let Lanes(x, y) = response.times(own);
            store(load(&re[first..]) + x, &mut re[first..]);
            store(load(&im[first..]) + y, &mut im[first..]);
        }

        let ([rates, inverses], frequency) = (&self.reals, h.recip());
        debug_assert!(rates.is_sorted_by_key(|rate| rate.abs()));
        let within = |size: f64| rates.partition_point(|rate| rate.abs() * h <= size);
        let [slow, middle] = [SHORT_SERIES.0, LONG_SERIES.0].map(|it| within(it) / REALS * REALS);
        let alive = rates.iter().rposition(|rate| rate * h >= DECAYED).map_or(0, |last| last + 1);
        let alive = alive.next_multiple_of(REALS).min(rates.len());
        let mut modes = Reals { rates, inverses, weights: &weights[2 * pairs..], z: reals };
        modes.add(
            0..slow,
            #[inline(always)]
            |rate, _| real_sum(&short, rate * h),
        );
        modes.add(
            slow..middle,
            #[inline(always)]
            |rate, _| real_sum(&long, rate * h),
        );
        modes.add(
            middle..alive,
            #[inline(always)]
            |rate, inverse| {
                let [_, first, second] = real_phis(rate * h, inverse * frequency);
                a * first + b * second
            },
        );
        modes.add(
            alive..rates.len(),
            #[inline(always)]
            |_, inverse| {
                let first = -inverse * frequency;
                first * (a + b * (1.0 - first))
            },
        );
    }
}

struct Reals<'a> {
    rates: &'a [f64],
    inverses: &'a [f64],
    weights: &'a [f64],
    z: &'a mut [f64],
}

impl Reals<'_> {
    /// `response` takes a rate and its inverse.
    #[inline(always)]
    fn add(&mut self, modes: Range<usize>, response: impl Fn(f64, f64) -> f64) {
        let (rates, inverses) = (&self.rates[modes.clone()], &self.inverses[modes.clone()]);
        let (weights, z) = (&self.weights[modes.clone()], &mut self.z[modes]);
        for i in 0..z.len() {
            z[i] += weights[i] * response(rates[i], inverses[i]);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use faer::c64;

    use super::*;

    #[test]
    fn every_way_equals_the_tables() {
        let mut random = fastrand::Rng::with_seed(0);
        for (pairs, reals) in [(0, 3), (1, 0), (61, 203), (200, 64)] {
            let size = |k: usize, count: usize| 10f64.powf(8.0 * k as f64 / count as f64 - 4.0);
            let pair = |k| c64::from_polar(size(k, pairs), PI * (0.5 + 0.5 * random.f64()));
            let real = |k| if k == 0 { 0.0 } else { -size(k, reals) };
            let modes = Modes::new((0..pairs).map(pair).collect(), (0..reals).map(real));
            let weights = Vec::from_iter((0..modes.len()).map(|_| 0.5 + random.f64()));
            for h in (0..200).map(|_| 10f64.powf(6.0 * random.f64() - 4.0)) {
                let (mut table, mut expected) = (Vec::new(), vec![0.0; modes.len()]);
                let (line, mut found) = ([0.3, 1.7], expected.clone());
                modes.tabulate(h, 4, &mut table);
                for (u, phi) in line.iter().zip(table.chunks(modes.len()).skip(1)) {
                    modes.layout().add_product(h * u, phi, &weights, &mut expected);
                }
                modes.add_edge(h, line, &weights, &mut found);
                for (mode, rate) in modes.rates().iter().enumerate() {
                    let [found, expected] = [&found, &expected].map(|z| modes.value(z, mode));
                    // Each doubling of a wave's table also doubles its rounding.
                    let allowed = 1e-14 * expected.norm() * (1.0 + (rate.im * h).abs());
                    assert!((found - expected).norm() <= allowed, "{rate} after {h}");
                }
            }
        }
    }
}
