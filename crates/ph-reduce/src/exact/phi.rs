//! The functions φₘ(z) = Σⱼ zʲ / (m + j)!, which integrate a mode under a polynomial.
//!
//! They come from the series at z / 2ˢ, and s doublings by
//! 2ᵐ φₘ(2z) = exp(z) φₘ(z) + Σ φⱼ(z) / (m − j)!, summed over j from 1 to m. That needs no branch
//! for each mode and no library function, so it runs in vector registers and gives the same bits on
//! every processor.

use faer::c64;
use pencil_solver::lanes::Real4;

/// The highest order: the moments of a response to twelve terms need it.
pub(super) const HIGHEST: usize = 24;

/// For |z| up to 1, this many terms leave less than rounding.
const SERIES_TERMS: usize = 18;

/// From this |z| on, the recurrence up to φ₂ is accurate.
pub(super) const FAST: f64 = 0.5;

/// The exponential of less than this is lost beside 1.
pub(super) const DECAYED: f64 = -40.0;

const FACTORIALS: [f64; HIGHEST + SERIES_TERMS + 1] = {
    let (mut values, mut m) = ([1.0; HIGHEST + SERIES_TERMS + 1], 1);
    while m < values.len() {
        values[m] = values[m - 1] * m as f64;
        m += 1;
    }
    values
};

pub(super) const INVERSE_FACTORIALS: [f64; FACTORIALS.len()] = {
    let (mut values, mut m) = (FACTORIALS, 0);
    while m < values.len() {
        values[m] = 1.0 / values[m];
        m += 1;
    }
    values
};

#[inline(always)]
pub(super) fn factorial(m: usize) -> f64 {
    FACTORIALS[m]
}

/// Four complex numbers as their real and imaginary parts, or eight real numbers.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Lanes<const COMPLEX: bool>(pub Real4, pub Real4);

impl<const COMPLEX: bool> Lanes<COMPLEX> {
    #[inline(always)]
    pub fn times(self, Self(c, d): Self) -> Self {
        let Self(a, b) = self;
        if COMPLEX { Self(a * c - b * d, a * d + b * c) } else { Self(a * c, b * d) }
    }

    #[inline(always)]
    fn plus(self, value: f64) -> Self {
        let value = Real4::splat(value);
        Self(self.0 + value, if COMPLEX { self.1 } else { self.1 + value })
    }

    #[inline(always)]
    pub fn scaled(self, scale: f64) -> Self {
        Self(self.0 * scale, self.1 * scale)
    }

    #[inline(always)]
    pub fn add_scaled(self, scale: f64, other: Self) -> Self {
        Self(self.0 + other.0 * scale, self.1 + other.1 * scale)
    }

    /// At least the largest modulus.
    #[inline(always)]
    fn size(self) -> f64 {
        (if COMPLEX { self.0.abs() + self.1.abs() } else { self.0.abs().max(self.1.abs()) })
            .largest()
    }

    /// Sets `phi[0]` to exp(z) − 1, and the others to φ₁(z), φ₂(z) and so on.
    #[inline(always)]
    pub fn phis(self, phi: &mut [Self]) {
        let (top, mut size) = (phi.len() - 1, self.size());
        let (mut doublings, mut scale) = (0, 1.0);
        while size > 1.0 && scale > 0.0 {
            (doublings, scale, size) = (doublings + 1, 0.5 * scale, 0.5 * size);
        }
        // The first term left out is below rounding.
        let pairs_of_terms = match size {
            ..0.004 => 3,
            ..0.07 => 5,
            ..0.4 => 7,
            _ => SERIES_TERMS / 2,
        };
        // Two sums in z², which do not wait for each other.
        let z = self.scaled(scale);
        let (square, mut even, mut odd) = (z.times(z), Self::default(), Self::default());
        for pair in (0..pairs_of_terms).rev() {
            even = square.times(even).plus(INVERSE_FACTORIALS[top + 1 + 2 * pair]);
            odd = square.times(odd).plus(INVERSE_FACTORIALS[top + 2 + 2 * pair]);
        }
        let mut sum = even.add_scaled(1.0, z.times(odd));
        for m in (1..=top).rev() {
            sum = z.times(sum).plus(INVERSE_FACTORIALS[m]);
            phi[m] = sum;
        }
        phi[0] = z.times(sum);
        for _ in 0..doublings {
            let (twice, mut power) = (phi[0].plus(2.0), 1.0 / (1u64 << top) as f64);
            for m in (1..=top).rev() {
                let mut sum = twice.times(phi[m]);
                for j in 1..m {
                    sum = sum.add_scaled(INVERSE_FACTORIALS[m - j], phi[j]);
                }
                (phi[m], power) = (sum.scaled(power), 2.0 * power);
            }
            phi[0] = twice.times(phi[0]);
        }
    }
}

impl Lanes<true> {
    /// The same as [`phis`](Self::phis) for z = λh, from φₘ₊₁ = (φₘ − 1/m!) / z. That takes a
    /// third of the work, and loses under a digit if every |z| is at least [`FAST`].
    #[inline(always)]
    pub fn fast_phis(self, inverse: Self, phi: &mut [Self]) {
        if self.0.largest() < DECAYED {
            phi[0] = Self::default().plus(-1.0);
        } else {
            self.phis(&mut phi[..1]);
        }
        phi[1] = phi[0].times(inverse);
        for m in 2..phi.len() {
            phi[m] = phi[m - 1].plus(-INVERSE_FACTORIALS[m - 1]).times(inverse);
        }
    }
}

/// The series of one mode for many lengths. Those are real, which halves the products.
#[derive(Clone, Debug)]
pub(super) struct Ray {
    rate: c64,
    per_length: f64,
    /// The terms of the highest function at the longest length, two by two.
    terms: Vec<[c64; 2]>,
}

impl Ray {
    /// For the functions up to the order `top`. `None` if the series would need doublings.
    pub fn new(rate: c64, longest: f64, top: usize) -> Option<Self> {
        let (z, mut power, mut terms) = (rate * longest, c64::ONE, Vec::new());
        if z.norm() > 1.0 {
            return None;
        }
        for m in (top..).step_by(2) {
            if power.norm() * INVERSE_FACTORIALS[m] < 0.25 * f64::EPSILON * INVERSE_FACTORIALS[top]
            {
                break;
            }
            terms.push([power * INVERSE_FACTORIALS[m], power * z * INVERSE_FACTORIALS[m + 1]]);
            power *= z * z;
        }
        Some(Self { rate, per_length: longest.recip(), terms })
    }

    /// The same as [`Lanes::phis`] for the lengths `h`.
    #[inline(always)]
    pub fn phis(&self, h: Real4, phi: &mut [Lanes<true>]) {
        let (top, x, z) =
            (phi.len() - 1, h * self.per_length, Lanes(h * self.rate.re, h * self.rate.im));
        let (square, mut sums) = (x * x, [Real4::ZERO; 4]);
        for [even, odd] in self.terms.iter().rev() {
            sums[0] = sums[0] * square + Real4::splat(even.re);
            sums[1] = sums[1] * square + Real4::splat(even.im);
            sums[2] = sums[2] * square + Real4::splat(odd.re);
            sums[3] = sums[3] * square + Real4::splat(odd.im);
        }
        phi[top] = Lanes(sums[0] + sums[2] * x, sums[1] + sums[3] * x);
        for m in (1..top).rev() {
            phi[m] = z.times(phi[m + 1]).plus(INVERSE_FACTORIALS[m]);
        }
        phi[0] = z.times(phi[1]);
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
            for size in [0.0, 1e-9, 0.0039, 0.069, 0.39, 0.99, 1.0, 1.9, 2.5, 12.1, 30.0, 90.0] {
                for angle in [0.5, 0.52, 0.75, 1.0] {
                    let z = c64::from_polar(size, angle * std::f64::consts::PI);
                    let mut phi = vec![Lanes::default(); top + 1];
                    Lanes::<true>(Real4::splat(z.re), Real4::splat(z.im)).phis(&mut phi);
                    for (m, Lanes(re, im)) in phi.into_iter().enumerate() {
                        let exact = if m == 0 { z * integral(z, 1) } else { integral(z, m) };
                        let scale = if m == 0 { size } else { 1.0 / factorial(m) };
                        let miss = (c64::new(re.0[0], im.0[0]) - exact).norm();
                        assert!(miss <= 2e-14 * scale, "φ_{m}({z}) of {top}");
                    }
                }
            }
        }
    }

    #[test]
    fn the_recurrence_equals_the_integrals_where_it_is_used() {
        for size in [FAST, 0.9, 6.3, 39.0, 41.0, 90.0] {
            for angle in [0.5, 0.52, 0.75, 1.0] {
                let z = c64::from_polar(size, angle * std::f64::consts::PI);
                let lanes = |z: c64| Lanes::<true>(Real4::splat(z.re), Real4::splat(z.im));
                let mut phi = [Lanes::default(); 3];
                lanes(z).fast_phis(lanes(z.inv()), &mut phi);
                for (m, Lanes(re, im)) in phi.into_iter().enumerate() {
                    let exact = if m == 0 { z.exp() - 1.0 } else { integral(z, m) };
                    assert!((c64::new(re.0[0], im.0[0]) - exact).norm() <= 4e-14, "φ_{m}({z})");
                }
            }
        }
    }

    #[test]
    fn a_ray_equals_the_integrals_at_every_length() {
        for (top, size) in [(2, 0.0), (2, 1e-9), (2, 0.1), (2, 0.999), (4, 0.03), (4, 0.999)] {
            let (rate, h) = (c64::from_polar(size / 3.0, 1.7), Real4([1e-8, 0.7, 2.9, 3.0]));
            let mut phi = vec![Lanes::default(); top + 1];
            Ray::new(rate, 3.0, top).unwrap().phis(h, &mut phi);
            for (m, lane) in (0..=top).flat_map(|m| (0..4).map(move |lane| (m, lane))) {
                let z = rate * h.0[lane];
                let exact = if m == 0 { z * integral(z, 1) } else { integral(z, m) };
                let found = c64::new(phi[m].0.0[lane], phi[m].1.0[lane]);
                assert!((found - exact).norm() <= 1e-14 * exact.norm(), "φ_{m}({z})");
            }
        }
        assert!(Ray::new(c64::new(0.0, 0.4), 3.0, 2).is_none());
    }

    #[test]
    fn a_slow_mode_keeps_its_digits_beside_a_stiff_one() {
        let (z, mut phi) = (Real4([-1e12, -3.0, -1e-7, 0.0]), [Lanes::default(); 3]);
        Lanes::<false>(z, z).phis(&mut phi);
        let exact = [1e-12 - 1e-24, 0.227_754_118_707_540_44, 0.5 - 1e-7 / 6.0 + 1e-14 / 24.0, 0.5];
        for (lane, exact) in exact.into_iter().enumerate() {
            assert!(
                (phi[0].1.0[lane] - z.0[lane].exp_m1()).abs() <= 4e-15 * z.0[lane].exp_m1().abs()
            );
            assert!((phi[2].0.0[lane] / exact - 1.0).abs() < 4e-15);
        }
    }
}
