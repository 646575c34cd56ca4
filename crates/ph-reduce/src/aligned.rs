//! A long vector that starts on a cache line.
//!
//! A `Vec` seldom does, and then every second load of four entries takes two lines. That costs a fifth
//! of a Lanczos step.

use std::ops::{Deref, DerefMut};

use faer::Mat;

#[derive(Clone, Debug)]
pub(crate) struct Aligned(Mat<f64>);

impl Aligned {
    pub fn zeros(len: usize) -> Self {
        Self(Mat::zeros(len, 1))
    }

    pub fn copy_of(values: &[f64]) -> Self {
        Self(Mat::from_fn(values.len(), 1, |i, _| values[i]))
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        self.0.col_as_slice(0)
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        self.0.col_as_slice_mut(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vectors_and_their_clones_start_on_whole_lanes() {
        for len in [1, 7, 1000, 100_001] {
            let vector = Aligned::copy_of(&vec![1.0; len]);
            for it in [&vector, &vector.clone(), &Aligned::zeros(len)] {
                assert_eq!((it.len(), it.as_ptr().addr() % 32), (len, 0));
            }
        }
    }
}
