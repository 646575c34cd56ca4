//! What the factorizations ask of their numbers, so that one code serves reals and lanes.

use std::ops::Add;

use crate::lanes::{Complex4, Real4};

/// Solves drop anything below 2⁻⁵¹¹, about 1e-154, whose square is no normal number. Ahead of a
/// wave front the values would otherwise settle on subnormal numbers, which many processors handle
/// a hundred times more slowly. Such numbers have none of these exponent bits.
const SIGNIFICANT: u64 = 0b011 << 61;

#[inline(always)]
fn all_negligible(first: Real4, second: Real4) -> bool {
    let bits = |lane: usize| first.0[lane].to_bits() | second.0[lane].to_bits();
    first.0[0].is_negligible() && (bits(0) | bits(1) | bits(2) | bits(3)) & SIGNIFICANT == 0
}

/// An entry of a right-hand side, for factors with entries `T`.
pub(crate) trait Unknown<T>: Copy + Default {
    fn times(self, factor: T) -> Self;
    fn minus(self, other: Self) -> Self;
    fn is_negligible(&self) -> bool;

    #[inline(always)]
    fn flushed(self) -> Self {
        if self.is_negligible() { Self::default() } else { self }
    }

    /// What is left to flush of an entry that is not negligible as a whole.
    #[inline(always)]
    fn flushed_by_lane(self) -> Self {
        self
    }
}

/// An entry of a factor.
pub(crate) trait Entry: Unknown<Self> + Add<Output = Self> + Send + Sync {
    /// `shift · e − ha`.
    fn of_pencil(shift: Self, e: f64, ha: f64) -> Self;
    fn reciprocal(self) -> Self;
    /// The magnitude in the lanes where it is least and greatest.
    fn size_range(self) -> (f64, f64);
    fn has_positive_real_part(self) -> bool;
}

impl Unknown<f64> for f64 {
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * factor
    }
    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self - other
    }
    #[inline(always)]
    fn is_negligible(&self) -> bool {
        self.to_bits() & SIGNIFICANT == 0
    }
}

impl Entry for f64 {
    #[inline(always)]
    fn of_pencil(shift: Self, e: f64, ha: f64) -> Self {
        shift * e - ha
    }
    #[inline(always)]
    fn reciprocal(self) -> Self {
        1.0 / self
    }
    #[inline(always)]
    fn size_range(self) -> (f64, f64) {
        (self.abs(), self.abs())
    }
    #[inline(always)]
    fn has_positive_real_part(self) -> bool {
        self > 0.0
    }
}

impl Unknown<Self> for Complex4 {
    #[inline(always)]
    fn times(self, factor: Self) -> Self {
        Self {
            re: self.re * factor.re - self.im * factor.im,
            im: self.re * factor.im + self.im * factor.re,
        }
    }
    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
    #[inline(always)]
    fn is_negligible(&self) -> bool {
        all_negligible(self.re, self.im)
    }
}

impl Entry for Complex4 {
    #[inline(always)]
    fn of_pencil(shift: Self, e: f64, ha: f64) -> Self {
        Self { re: shift.re * e - Real4::splat(ha), im: shift.im * e }
    }
    #[inline(always)]
    fn reciprocal(self) -> Self {
        // Scaling first keeps the squares in range.
        let scale = self.size().map(|size| 1.0 / size);
        let (re, im) = (self.re * scale, self.im * scale);
        let weight = scale.zip(re * re + im * im, |scale, square| scale / square);
        Self { re: re * weight, im: Real4::ZERO - im * weight }
    }
    #[inline(always)]
    fn size_range(self) -> (f64, f64) {
        (self.size().smallest(), self.size().largest())
    }
    #[inline(always)]
    fn has_positive_real_part(self) -> bool {
        self.re.smallest() > 0.0
    }
}

/// One entry of each of several real right-hand sides.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Batch(pub [Real4; 2]);

impl Batch {
    pub const WIDTH: usize = 8;
}

impl Add for Batch {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self([self.0[0] + other.0[0], self.0[1] + other.0[1]])
    }
}

impl Unknown<f64> for Batch {
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor])
    }
    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        Self([self.0[0] - other.0[0], self.0[1] - other.0[1]])
    }
    #[inline(always)]
    fn is_negligible(&self) -> bool {
        all_negligible(self.0[0], self.0[1])
    }
    #[inline(always)]
    fn flushed(self) -> Self {
        Self([self.0[0].map(f64::flushed), self.0[1].map(f64::flushed)])
    }
    #[inline(always)]
    fn flushed_by_lane(self) -> Self {
        self.flushed()
    }
}
