//! What the factorizations ask of their numbers, so that one code serves reals and lanes.

use crate::lanes::{Complex4, Real4};

/// Solves drop anything smaller. Ahead of a wave front the values would otherwise settle on
/// subnormal numbers, which many processors handle a hundred times more slowly.
const NEGLIGIBLE: f64 = 1e-280;

/// An entry of a right-hand side, for factors with entries `T`.
pub(crate) trait Unknown<T>: Copy + Default {
    fn times(self, factor: T) -> Self;
    fn minus(self, other: Self) -> Self;
    fn is_negligible(&self) -> bool;

    #[inline(always)]
    fn flushed(self) -> Self {
        if self.is_negligible() { Self::default() } else { self }
    }
}

/// An entry of a factor.
pub(crate) trait Entry: Unknown<Self> + Send + Sync {
    /// `shift · e − ha`.
    fn of_pencil(shift: Self, e: f64, ha: f64) -> Self;
    fn reciprocal(self) -> Self;
    /// The magnitude in the lanes where it is least and greatest.
    fn size_range(self) -> (f64, f64);
    fn has_positive_real_part(self) -> bool;

    /// Drops multipliers so small that their products would be subnormal. With short steps the
    /// fill decays that far.
    #[inline(always)]
    fn without_dust(self) -> Self {
        if self.size_range().1 < 1e-120 { Self::default() } else { self }
    }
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
        self.abs() < NEGLIGIBLE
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
        let small = self.size().0.map(|size| size < NEGLIGIBLE);
        small[0] & small[1] & small[2] & small[3]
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
        self.0[0].abs().max(self.0[1].abs()).largest() < NEGLIGIBLE
    }
    #[inline(always)]
    fn flushed(self) -> Self {
        Self([self.0[0].map(f64::flushed), self.0[1].map(f64::flushed)])
    }
}
