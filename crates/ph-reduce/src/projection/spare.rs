//! Vectors that have served, for the next step to take.
//!
//! A group of steps frees some twenty long vectors at once. An allocator hands those back to the
//! system, and touching their pages anew would take a fifth of the time of a long chain.

use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Debug, Default)]
pub(crate) struct Spare(Mutex<Vec<Vec<f64>>>);

/// A clone starts with none.
impl Clone for Spare {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Spare {
    fn vectors(&self) -> MutexGuard<'_, Vec<Vec<f64>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A vector with any entries, for a caller who overwrites them all.
    pub fn take_used(&self) -> Vec<f64> {
        self.vectors().pop().unwrap_or_default()
    }

    /// An empty vector.
    pub fn take(&self) -> Vec<f64> {
        let mut vector = self.take_used();
        vector.clear();
        vector
    }

    pub fn copy_of(&self, values: &[f64]) -> Vec<f64> {
        let mut vector = self.take();
        vector.extend_from_slice(values);
        vector
    }

    /// Only what was taken should be given, or the stock would grow with every step.
    pub fn give(&self, vectors: impl IntoIterator<Item = Vec<f64>>) {
        self.vectors().extend(vectors);
    }

    pub fn release(&self) {
        self.vectors().clear();
    }
}
