//! Numbers of 16, 32 and 190 digits.

use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;
pub use qd::Quad;

/// What dense linear algebra needs of a number.
pub trait Number: Clone {
    fn of(value: f64) -> Self;
    fn to_quad(&self) -> Quad;
    fn is_zero(&self) -> bool;
    /// The binary logarithm of the magnitude, to within one.
    fn order(&self) -> f64;
    fn negated(&self) -> Self;
    fn reciprocal(&self) -> Self;
    fn add_product(&mut self, a: &Self, b: &Self);

    /// Like `add_product`, but a sum that is only rounding becomes zero, so that ranks show.
    fn add_product_or_cancel(&mut self, a: &Self, b: &Self) {
        self.add_product(a, b);
    }

    fn to_f64(&self) -> f64 {
        self.to_quad().0
    }

    fn times(&self, other: &Self) -> Self {
        let mut product = Self::of(0.0);
        product.add_product(self, other);
        product
    }
}

/// A number that is quick enough to step with.
pub trait Float: Number + Copy {
    fn of_quad(value: Quad) -> Self;
}

impl Number for f64 {
    fn of(value: f64) -> Self {
        value
    }

    fn to_quad(&self) -> Quad {
        Quad(*self, 0.0)
    }

    #[inline(always)]
    fn is_zero(&self) -> bool {
        *self == 0.0
    }

    fn order(&self) -> f64 {
        self.abs().log2()
    }

    fn negated(&self) -> Self {
        -self
    }

    fn reciprocal(&self) -> Self {
        1.0 / self
    }

    #[inline(always)]
    fn add_product(&mut self, a: &Self, b: &Self) {
        *self += a * b;
    }
}

impl Float for f64 {
    fn of_quad(value: Quad) -> Self {
        value.0
    }
}

/// Halfway, in digits, between what doubles can tell apart and the rounding of a double-double.
const QUAD_CANCELLATION: f64 = 1e-24;

impl Number for Quad {
    fn of(value: f64) -> Self {
        Quad(value, 0.0)
    }

    fn to_quad(&self) -> Quad {
        *self
    }

    #[inline(always)]
    fn is_zero(&self) -> bool {
        self.0 == 0.0
    }

    fn order(&self) -> f64 {
        f64::from((self.0.abs().to_bits() >> 52) as i32 - 1023)
    }

    fn negated(&self) -> Self {
        -*self
    }

    fn reciprocal(&self) -> Self {
        Quad::ONE / *self
    }

    /// Written out, because the library's operators are not inlined, and so not vectorized.
    #[inline(always)]
    fn add_product(&mut self, a: &Self, b: &Self) {
        let product = a.0 * b.0;
        let product_rest = a.1.mul_add(b.0, a.0.mul_add(b.1, a.0.mul_add(b.0, -product)));
        let sum = self.0 + product;
        let taken = sum - self.0;
        let rest = (self.0 - (sum - taken)) + (product - taken) + (self.1 + product_rest);
        let high = sum + rest;
        *self = Quad(high, rest - (high - sum));
    }

    #[inline(always)]
    fn add_product_or_cancel(&mut self, a: &Self, b: &Self) {
        let noise = QUAD_CANCELLATION * self.0.abs();
        self.add_product(a, b);
        *self = if self.0.abs() < noise { Quad::ZERO } else { *self };
    }
}

impl Float for Quad {
    fn of_quad(value: Quad) -> Self {
        value
    }
}

/// The values of one kind of element span 64 bits at most. A true sum may cancel four such spans,
/// and nearly six more may be lost before rounding could pass for a value.
const BIG_BITS: usize = 640;
const BIG_CANCELLATION_BITS: f64 = 272.0;

/// A number with digits enough to find the ranks of any circuit that is drawn.
#[derive(Clone)]
pub struct Big(FBig<HalfEven>);

impl Number for Big {
    fn of(value: f64) -> Self {
        if value == 0.0 {
            return Self(FBig::ZERO);
        }
        let exact = FBig::try_from(value).expect("models have finite entries");
        Self(exact.with_precision(BIG_BITS).value())
    }

    fn to_quad(&self) -> Quad {
        if self.is_zero() {
            return Quad::ZERO;
        }
        let high = self.0.to_f64().value();
        Quad(high, (&self.0 - Self::of(high).0).to_f64().value())
    }

    fn is_zero(&self) -> bool {
        self.0.repr().significand().is_zero()
    }

    fn order(&self) -> f64 {
        (self.0.repr().exponent() + self.0.repr().digits() as isize - 1) as f64
    }

    fn negated(&self) -> Self {
        Self(-&self.0)
    }

    fn reciprocal(&self) -> Self {
        Self(Self::of(1.0).0 / &self.0)
    }

    fn add_product(&mut self, a: &Self, b: &Self) {
        if !a.is_zero() && !b.is_zero() {
            let product = &a.0 * &b.0;
            self.0 = if self.is_zero() { product } else { &self.0 + product };
        }
    }

    fn add_product_or_cancel(&mut self, a: &Self, b: &Self) {
        if self.is_zero() || a.is_zero() {
            return self.add_product(a, b);
        }
        let noise = self.order() - BIG_CANCELLATION_BITS;
        self.add_product(a, b);
        if self.order() < noise {
            self.0 = FBig::ZERO;
        }
    }
}
