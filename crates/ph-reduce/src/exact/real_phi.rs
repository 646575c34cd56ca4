//! exp(z) − 1, φ₁(z) and φ₂(z) for real z, with no branch and no loop of its own.
//!
//! Uneven rows and edges need these anew for each length. Doublings wait for each other, so this
//! takes z = k ln 2 + r instead, and sums the series at r.

use std::f64::consts::LOG2_E;

use super::phi::{DECAYED, INVERSE_FACTORIALS};

/// ln 2 in two parts, of which the first has so few digits that k times it is exact.
const LN_2: [f64; 2] = [726_817.0 / 1_048_576.0, 4.749_325_039_031_672e-7];

/// Adding this rounds to a whole number, and leaves that in the last bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// From here on the exponential is infinite.
const OVERFLOWING: f64 = 710.0;

/// For |r| up to ½ ln 2, this many terms of φ₂ leave less than rounding.
const TERMS: usize = 12;

/// `inverse` is 1 / z, and may be anything if z is near 0. Beyond that, φ₂ loses under a digit.
#[inline(always)]
pub(super) fn real_phis(z: f64, inverse: f64) -> [f64; 3] {
    let z = if z < DECAYED { DECAYED } else { z };
    let z = if z > OVERFLOWING { OVERFLOWING } else { z };
    let rounded = z * LOG2_E + ROUNDER;
    let k = rounded - ROUNDER;
    let r = (z - k * LN_2[0]) - k * LN_2[1];
    let (square, mut even, mut odd) = (r * r, 0.0, 0.0);
    for pair in (0..TERMS / 2).rev() {
        even = square * even + INVERSE_FACTORIALS[2 + 2 * pair];
        odd = square * odd + INVERSE_FACTORIALS[3 + 2 * pair];
    }
    let second = even + r * odd;
    let first = 1.0 + r * second;
    let power = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    let change = power * (1.0 + r * first) - 1.0;
    let (quotient, is_near) = (change * inverse, k == 0.0);
    [
        if is_near { r * first } else { change },
        if is_near { first } else { quotient },
        if is_near { second } else { (quotient - 1.0) * inverse },
    ]
}

#[cfg(test)]
mod tests {
    use pencil_solver::lanes::Real4;

    use super::super::phi::Lanes;
    use super::*;

    #[test]
    fn they_equal_the_library_and_the_doublings() {
        let mut random = fastrand::Rng::with_seed(0);
        let sizes = (0..20_000).map(|_| 10f64.powf(11.8 * random.f64() - 9.0));
        let edges = [0.0, -0.3465, -0.3467, 0.3467, -39.9, -40.1, -1e12];
        for z in sizes.flat_map(|size| [size, -size]).chain(edges) {
            let [change, first, second] = real_phis(z, z.recip());
            assert!((change - z.exp_m1()).abs() <= 2e-15 * change.abs(), "{z}");
            let mut phi = [Lanes::default(); 3];
            Lanes::<false>(Real4::splat(z), Real4::ZERO).phis(&mut phi);
            for (found, other) in [(first, phi[1].0.0[0]), (second, phi[2].0.0[0])] {
                assert!((found / other - 1.0).abs() < 5e-15 * z.max(1.0), "{z}");
            }
        }
        assert_eq!(real_phis(1e4, 1e-4), [f64::INFINITY; 3]);
    }
}
