//! The search, in hindsight, for the shift with which a projection needs the fewest vectors.

use std::fmt;

use crate::Failure;

/// Shifts are tried this factor apart. Near the best, that changes the size by a few percent.
const SHIFT_FACTOR: f64 = 1.5;
/// The walk in one direction ends after this many shifts in a row that gain nothing.
const IDLE_SHIFTS: u32 = 2;
/// The error does not fall steadily with the size, so a shift is given up only after this many misses.
const IDLE_SIZES: usize = 3;
const GROWTH: f64 = 1.25;
/// The small dense eigenproblem alone takes longer than any other peer beyond this size.
const MAX_SIZE: usize = 1500;
/// A size is found to within this share.
const RESOLUTION: f64 = 0.03;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Space {
    pub shift: f64,
    /// The vectors for each port, or in the adjoint form for each output.
    pub size: usize,
}

impl fmt::Display for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "shift {:.2e}, size {}", self.shift, self.size)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Trial {
    Reached,
    Missed,
    /// It took too long, or failed.
    Abandoned,
}

/// The least gain in size that is worth a trial.
fn notch(size: usize) -> usize {
    (RESOLUTION * size as f64).ceil() as usize
}

/// The least size that reaches the error with the shift of `space`, which does.
fn shrink(
    mut space: Space,
    trial: &mut impl FnMut(Space) -> Result<Trial, Failure>,
) -> Result<Space, Failure> {
    let mut step = notch(space.size);
    while step >= notch(space.size) {
        let smaller = Space { size: space.size.saturating_sub(step), ..space };
        if smaller.size > 0 && trial(smaller)? == Trial::Reached {
            (space, step) = (smaller, 2 * step);
        } else {
            step /= 2;
        }
    }
    Ok(space)
}

/// A space with the shift of `space` that is smaller than it and reaches the error, if one is found.
fn undercut(
    space: Space,
    trial: &mut impl FnMut(Space) -> Result<Trial, Failure>,
) -> Result<Option<Space>, Failure> {
    for size in (1..=space.size).rev().step_by(notch(space.size)).skip(1).take(IDLE_SIZES) {
        let smaller = Space { size, ..space };
        match trial(smaller)? {
            Trial::Reached => {
                let least = shrink(smaller, trial)?;
                return Ok(Some(undercut(least, trial)?.unwrap_or(least)));
            }
            Trial::Missed => {}
            Trial::Abandoned => break,
        }
    }
    Ok(None)
}

/// The smallest space found that reaches the error, or else the largest that was tried.
pub fn tune(
    guess: Space,
    states: usize,
    mut trial: impl FnMut(Space) -> Result<Trial, Failure>,
) -> Result<Space, Failure> {
    let (mut best, largest) = (guess, states.min(MAX_SIZE));
    loop {
        match trial(best)? {
            Trial::Reached => break,
            Trial::Missed if best.size < largest => {
                best.size = largest.min((GROWTH * best.size as f64).ceil() as usize);
            }
            _ => return Ok(best),
        }
    }
    best = undercut(best, &mut trial)?.unwrap_or(best);
    for factor in [SHIFT_FACTOR, 1.0 / SHIFT_FACTOR] {
        let (mut shift, mut idle) = (guess.shift, 0);
        while idle < IDLE_SHIFTS {
            (shift, idle) = (shift * factor, idle + 1);
            if let Some(better) = undercut(Space { shift, ..best }, &mut trial)? {
                (best, idle) = (better, 0);
            }
        }
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_space_is_found_from_afar() {
        let needed = |shift: f64| 50.0 * (shift.sqrt() + shift.sqrt().recip()) / 2.0;
        let trial = |space: Space| match space.size as f64 >= needed(space.shift) {
            true => Ok(Trial::Reached),
            false => Ok(Trial::Missed),
        };
        for shift in [0.01, 0.7, 1.0, 40.0] {
            for size in [1, 50, 900] {
                let found = tune(Space { shift, size }, 10_000, trial).unwrap();
                assert!(found.size <= 53 && trial(found).unwrap() == Trial::Reached, "{found}");
            }
        }
    }

    #[test]
    fn a_space_grows_no_larger_than_the_model() {
        let found = tune(Space { shift: 1.0, size: 3 }, 40, |_| Ok(Trial::Missed));
        assert_eq!(found.unwrap().size, 40);
    }
}
