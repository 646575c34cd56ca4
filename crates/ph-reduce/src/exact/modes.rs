//! The rates of a diagonal system, and arithmetic on vectors of its modes.

use faer::c64;

use super::phi::each_order;

/// Rates, those that stand for a conjugate pair first.
///
/// A vector of modes is real. It holds the pairs' real parts, their imaginary parts, and then the
/// real modes. A function of the rates is held the same way.
#[derive(Clone, Debug)]
pub(crate) struct Modes {
    rates: Vec<c64>,
    pairs: usize,
}

impl Modes {
    pub fn new(pairs: Vec<c64>, reals: impl IntoIterator<Item = f64>) -> Self {
        let count = pairs.len();
        let rates = pairs.into_iter().chain(reals.into_iter().map(c64::from)).collect();
        Self { rates, pairs: count }
    }

    pub fn rates(&self) -> &[c64] {
        &self.rates
    }

    /// The length of a vector of modes.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.rates.len() + self.pairs
    }

    /// The mode that entry `entry` of a vector belongs to.
    pub fn mode_of(&self, entry: usize) -> usize {
        if entry < self.pairs { entry } else { entry - self.pairs }
    }

    pub fn is_imaginary(&self, entry: usize) -> bool {
        (self.pairs..2 * self.pairs).contains(&entry)
    }

    /// The value of mode `mode` in `vector`.
    pub fn value(&self, vector: &[f64], mode: usize) -> c64 {
        match mode < self.pairs {
            true => c64::new(vector[mode], vector[self.pairs + mode]),
            false => vector[self.pairs + mode].into(),
        }
    }

    pub fn conjugate(&self, vector: &mut [f64]) {
        vector[self.pairs..2 * self.pairs].iter_mut().for_each(|part| *part = -*part);
    }

    /// Fills `table` with exp(λh) − 1, φ₁(λh), and so on up to the order `top`.
    pub fn tabulate(&self, h: f64, top: usize, table: &mut Vec<f64>) {
        let (len, pairs) = (self.len(), self.pairs);
        table.resize((top + 1) * len, 0.0);
        for (i, rate) in self.rates[..pairs].iter().enumerate() {
            each_order(rate * h, top, |m, phi| {
                (table[m * len + i], table[m * len + pairs + i]) = (phi.re, phi.im);
            });
        }
        for (i, rate) in self.rates.iter().enumerate().skip(pairs) {
            each_order(rate.re * h, top, |m, phi| table[m * len + pairs + i] = phi);
        }
    }

    /// `sum` += `scale` · `a` · `b`, mode by mode.
    #[inline(always)]
    pub fn add_product(&self, scale: f64, a: &[f64], b: &[f64], sum: &mut [f64]) {
        let (pairs, len) = (self.pairs, self.len());
        let (a_re, a_im, b_re, b_im) =
            (&a[..pairs], &a[pairs..][..pairs], &b[..pairs], &b[pairs..][..pairs]);
        let (re, rest) = sum[..len].split_at_mut(pairs);
        let (im, reals) = rest.split_at_mut(pairs);
        for i in 0..pairs {
            re[i] += scale * (a_re[i] * b_re[i] - a_im[i] * b_im[i]);
            im[i] += scale * (a_re[i] * b_im[i] + a_im[i] * b_re[i]);
        }
        for ((sum, a), b) in reals.iter_mut().zip(&a[2 * pairs..]).zip(&b[2 * pairs..]) {
            *sum += scale * (a * b);
        }
    }
}

#[inline(always)]
pub(crate) fn add_scaled(scale: f64, vector: &[f64], sum: &mut [f64]) {
    sum.iter_mut().zip(vector).for_each(|(sum, value)| *sum += scale * value);
}

/// One sum waits for each addition, so this many run side by side.
const SUMS: usize = 16;

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<SUMS>(), b[..a.len()].as_chunks::<SUMS>());
    let rest = a_rest.iter().zip(b_rest).fold(0.0, |sum, (a, b)| sum + a * b);
    if a.is_empty() {
        return rest;
    }
    let mut sums = [0.0; SUMS];
    for (a, b) in a.iter().zip(b) {
        (0..SUMS).for_each(|i| sums[i] += a[i] * b[i]);
    }
    sums.iter().sum::<f64>() + rest
}
