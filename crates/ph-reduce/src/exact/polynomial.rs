//! Polynomials in powers of the position s in a cell, which runs from 0 to 1.

use std::f64::consts::PI;

/// The terms for an input that is not straight. They follow a sine to rounding over a radian.
pub(super) const TERMS: usize = 12;

/// At up to twelve Chebyshev points, the interpolant is within this many times the distance of the
/// nearest polynomial: one plus the Lebesgue constant, which is at most 1 + (2/π) ln 12.
pub(super) const INTERPOLATION: f64 = 3.6;

/// The Chebyshev points, ascending. None lies on an end, where an input may jump.
pub(super) fn points(terms: usize) -> Vec<f64> {
    (0..terms).map(|i| 0.5 - 0.5 * (PI * (i as f64 + 0.5) / terms as f64).cos()).collect()
}

/// Turns values at `points` into coefficients, by divided differences.
#[inline]
pub(super) fn interpolate(points: &[f64], values: &mut [f64]) {
    let terms = values.len();
    for order in 1..terms {
        for i in (order..terms).rev() {
            values[i] = (values[i] - values[i - 1]) / (points[i] - points[i - order]);
        }
    }
    for order in (0..terms - 1).rev() {
        for i in order..terms - 1 {
            values[i] -= points[order] * values[i + 1];
        }
    }
}

pub(crate) fn evaluate(coefficients: &[f64], s: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * s + coefficient)
}

/// Turns u(s) into u(`from` + `length` s).
#[inline(always)]
pub(crate) fn restrict(coefficients: &mut [f64], from: f64, length: f64) {
    let terms = coefficients.len();
    for done in 0..terms - 1 {
        for i in (done..terms - 1).rev() {
            coefficients[i] += from * coefficients[i + 1];
        }
    }
    let mut power = 1.0;
    for coefficient in coefficients {
        *coefficient *= power;
        power *= length;
    }
}

/// ∫₀¹ a b ds.
#[inline]
pub(super) fn product(a: &[f64], b: &[f64]) -> f64 {
    let moment = |i: usize| b.iter().zip(i + 1..).map(|(b, power)| b / power as f64).sum::<f64>();
    a.iter().enumerate().map(|(i, a)| a * moment(i)).sum()
}

/// ∫₀¹ a b' ds.
pub(super) fn product_with_slope(a: &[f64], b: &[f64]) -> f64 {
    let mut slope = [0.0; TERMS];
    (1..b.len()).for_each(|m| slope[m - 1] = m as f64 * b[m]);
    product(a, &slope[..b.len()])
}

/// The coefficients of `u` in powers of 1 − s.
#[inline(always)]
pub(super) fn reversed(u: &[f64]) -> [f64; TERMS] {
    let mut reversed = [0.0; TERMS];
    reversed[..u.len()].copy_from_slice(u);
    restrict(&mut reversed[..u.len()], 1.0, -1.0);
    reversed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_is_followed_to_rounding_on_any_part_of_the_cell() {
        let points = points(TERMS);
        let mut sine: Vec<f64> = points.iter().map(|s| (0.9 * s + 1.0).sin()).collect();
        interpolate(&points, &mut sine);
        restrict(&mut sine, 1.0, -0.5);
        for s in [0.0, 0.3, 1.0] {
            assert!((evaluate(&sine, s) - (0.9f64 * (1.0 - 0.5 * s) + 1.0).sin()).abs() < 2e-15);
        }
        let change = 0.5 * (evaluate(&sine, 1.0).powi(2) - sine[0].powi(2));
        assert!((product_with_slope(&sine, &sine) - change).abs() < 1e-15);
    }
}
