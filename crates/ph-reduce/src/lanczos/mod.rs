//! Models that Lanczos's recurrence reduces with no factorization.
//!
//! It turns a symmetric matrix into a *chain* for each driven port and for the initial state: a
//! tridiagonal matrix of a few hundred rows.

mod carrier;
mod chain;
mod diffusion;
mod recurrence;
mod vibration;

pub(crate) use carrier::Carrier;
pub(crate) use diffusion::Diffusion;
pub(crate) use vibration::{Oscillators, Vibration};

use crate::error::{ReduceError, Result};

/// A smaller model is no larger than its chains would be, and is factored in microseconds.
const LEAST_STATES: usize = 64;

/// The share of the tolerance that a chain's truncation is made for.
const TRUNCATION_SHARE: f64 = 0.2;

/// Before the peaks are known they are guessed at this share of the largest that passivity allows.
/// The steps go with a root of its logarithm.
const GUESSED_PEAK: f64 = 1e-4;

/// A first round finds the peaks, and a second meets them. A far output can take one more.
const ROUNDS: usize = 3;

/// The long vectors that a chain holds.
const CHAIN_VECTORS: usize = 4;

/// The truncation that the first round aims for.
fn first_truncation(tolerance: f64) -> f64 {
    TRUNCATION_SHARE * GUESSED_PEAK * tolerance.min(1.0)
}

/// A projection takes over where chains fail, so only a cancellation stays an error.
fn unless_failed<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(ReduceError::Cancelled) => Err(ReduceError::Cancelled),
        result => Ok(result.ok()),
    }
}
