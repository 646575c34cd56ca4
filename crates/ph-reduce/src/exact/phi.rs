//! The functions φₘ(z) = Σⱼ zʲ / (m + j)!, which integrate a mode under a polynomial.

use std::ops::{Add, Mul};

use faer::c64;

/// The highest order: the moments of a response to twelve terms need it.
pub(super) const HIGHEST: usize = 24;

/// A series is summed for |z| below half its order, so each term is at most half the one before.
const LONGEST: usize = HIGHEST + f64::MANTISSA_DIGITS as usize + 2;

const FACTORIALS: [f64; LONGEST] = {
    let (mut values, mut m) = ([1.0; LONGEST], 1);
    while m < LONGEST {
        values[m] = values[m - 1] * m as f64;
        m += 1;
    }
    values
};

const INVERSE_FACTORIALS: [f64; LONGEST] = {
    let (mut values, mut m) = (FACTORIALS, 0);
    while m < LONGEST {
        values[m] = 1.0 / values[m];
        m += 1;
    }
    values
};

/// Below this real part, exp(z) is lost in the 1 that it is added to.
const DECAYED: f64 = -40.0;

#[inline(always)]
pub(super) fn factorial(m: usize) -> f64 {
    FACTORIALS[m]
}

/// A real or a complex exponent.
pub(super) trait Exponent:
    Copy + From<f64> + Add<f64, Output = Self> + Mul<Output = Self>
{
    fn modulus(self) -> f64;
    fn inverse(self) -> Self;
    fn exponential(self) -> Self;
}

impl Exponent for f64 {
    fn modulus(self) -> f64 {
        self.abs()
    }

    fn inverse(self) -> Self {
        self.recip()
    }

    fn exponential(self) -> Self {
        if self < DECAYED { 0.0 } else { self.exp() }
    }
}

impl Exponent for c64 {
    fn modulus(self) -> f64 {
        self.norm_sqr().sqrt()
    }

    fn inverse(self) -> Self {
        self.conj() * self.norm_sqr().recip()
    }

    fn exponential(self) -> Self {
        let size = self.re.exponential();
        if size == 0.0 {
            return Self::ZERO;
        }
        let (sin, cos) = self.im.sin_cos();
        Self::new(size * cos, size * sin)
    }
}

/// Calls `store` with m and φₘ(z) for m from 1 to `top`, and with 0 and exp(z) − 1.
///
/// φₘ = 1/m! + z φₘ₊₁ multiplies errors by |z|/m downwards, and by m/|z| upwards. So orders up to
/// |z| come from the exponential, and the others from the series of the highest.
#[inline(always)]
pub(super) fn each_order<T: Exponent>(z: T, top: usize, mut store: impl FnMut(usize, T)) {
    let size = z.modulus();
    // Going up all the way loses top! / size^top, which is below 2 from half the order on.
    let rising = if size >= (0.5 * top as f64).max(1.0) { top } else { size as usize };
    if rising > 0 {
        let (inverse, mut phi) = (z.inverse(), z.exponential() + -1.0);
        store(0, phi);
        phi = phi * inverse;
        store(1, phi);
        for m in 1..rising {
            phi = (phi + -INVERSE_FACTORIALS[m]) * inverse;
            store(m + 1, phi);
        }
    }
    if rising < top {
        let (mut last, mut power) = (top, 1.0);
        while power * INVERSE_FACTORIALS[last] > 0.25 * f64::EPSILON * INVERSE_FACTORIALS[top] {
            (last, power) = (last + 1, power * size);
        }
        let mut phi = T::from(0.0);
        for m in (rising + 1..=last).rev() {
            phi = z * phi + INVERSE_FACTORIALS[m];
            if m <= top {
                store(m, phi);
            }
        }
        if rising == 0 {
            store(0, z * phi);
        }
    }
}

#[cfg(test)]
mod tests {
    use galerkin_hp::stepping::GaussRule;

    use super::*;

    /// φₘ(z) = ∫₀¹ exp((1 − s) z) sᵐ⁻¹ ds / (m − 1)!, by quadrature on short panels.
    fn integral(z: c64, m: usize) -> c64 {
        let (rule, panels) = (GaussRule::with_points(16), 64);
        let mut sum = c64::ZERO;
        for panel in 0..panels {
            for (point, weight) in rule.points().iter().zip(rule.weights()) {
                let s = (f64::from(panel) + point) / f64::from(panels);
                sum += (z * (1.0 - s)).exp() * (weight * s.powi(m as i32 - 1));
            }
        }
        sum / (f64::from(panels) * factorial(m - 1))
    }

    #[test]
    fn every_order_equals_its_integral() {
        for top in [1, 2, 4, 12, HIGHEST] {
            for size in [0.0, 1e-9, 0.3, 0.99, 1.0, 1.9, 2.5, 5.9, 6.1, 11.9, 12.1, 30.0, 90.0] {
                for angle in [0.5, 0.52, 0.75, 1.0] {
                    let z = c64::from_polar(size, angle * std::f64::consts::PI);
                    let mut seen = 0;
                    each_order(z, top, |m, phi| {
                        seen += 1;
                        let exact = if m == 0 { z * integral(z, 1) } else { integral(z, m) };
                        let scale = if m == 0 { size } else { 1.0 / factorial(m) };
                        assert!((phi - exact).norm() <= 2e-14 * scale, "φ_{m}({z}) of {top}");
                    });
                    assert_eq!(seen, top + 1);
                }
            }
        }
    }
}
