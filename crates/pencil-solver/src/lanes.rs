//! Four numbers at a time. Shared with this workspace's kernels; not a stable interface.
//!
//! There is no fused multiply-add here, so every processor gives the same bits.

use std::ops::{Add, AddAssign, Mul, Sub};

/// Runs `kernel` with the widest vector instructions of this processor. The closure and all that
/// it calls must be `#[inline(always)]` to gain from them.
#[inline(always)]
pub fn vectorized<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// Four reals.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(32))]
pub struct Real4(pub [f64; 4]);

impl Real4 {
    pub const ZERO: Self = Self([0.0; 4]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; 4])
    }

    #[inline(always)]
    pub fn map(self, f: impl Fn(f64) -> f64) -> Self {
        let a = self.0;
        Self([f(a[0]), f(a[1]), f(a[2]), f(a[3])])
    }

    #[inline(always)]
    pub fn zip(self, other: Self, f: impl Fn(f64, f64) -> f64) -> Self {
        let (a, b) = (self.0, other.0);
        Self([f(a[0], b[0]), f(a[1], b[1]), f(a[2], b[2]), f(a[3], b[3])])
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.map(f64::abs)
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if a > b { a } else { b })
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.zip(other, |a, b| if a < b { a } else { b })
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        (self.0[0] + self.0[2]) + (self.0[1] + self.0[3])
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.0[0].max(self.0[2]).max(self.0[1].max(self.0[3]))
    }

    #[inline(always)]
    pub fn smallest(self) -> f64 {
        self.0[0].min(self.0[2]).min(self.0[1].min(self.0[3]))
    }
}

macro_rules! lanewise {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Real4 {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }
    )*};
}
lanewise!(Add add, Sub sub, Mul mul);

impl Mul<f64> for Real4 {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self::splat(factor)
    }
}

impl AddAssign for Real4 {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// Four complex numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Complex4 {
    pub re: Real4,
    pub im: Real4,
}

impl Complex4 {
    pub const ZERO: Self = Self { re: Real4::ZERO, im: Real4::ZERO };

    /// Whether all bits are clear, as solves leave them where nothing has arrived yet.
    #[inline(always)]
    pub fn is_zero(&self) -> bool {
        let bits = |lane: usize| self.re.0[lane].to_bits() | self.im.0[lane].to_bits();
        self.re.0[0].to_bits() == 0 && (bits(0) | bits(1) | bits(2) | bits(3)) == 0
    }

    /// `|re| + |im|`, which is within √2 of the modulus.
    #[inline(always)]
    pub fn size(self) -> Real4 {
        self.re.abs() + self.im.abs()
    }
}

impl Add for Complex4 {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Mul<f64> for Complex4 {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }
}
