//! Waits for finer cells to lower the noise in a bound, where a proof is asked for.
//!
//! The echo of a jump that is only rounding falls with the step, by up to the scheme's degree once
//! the cells resolve the fastest modes. In a very stiff model they never do.

/// The noise has fallen if it is below this share of the least before.
const FALLEN: f64 = 0.5;

/// So many bisections in a row may leave it as it is. They cost 14 times the pass before them.
const MOST_FRUITLESS: usize = 3;

#[derive(Debug)]
pub(super) struct Patience {
    least_noise: f64,
    tries_left: usize,
    is_waiting: bool,
}

impl Patience {
    pub fn new(awaits_proof: bool) -> Self {
        let tries_left = if awaits_proof { MOST_FRUITLESS } else { 0 };
        Self { least_noise: f64::INFINITY, tries_left, is_waiting: false }
    }

    /// Whether a bound with this `noise` is worth bisecting all cells for.
    pub fn waits(&mut self, noise: f64) -> bool {
        if self.tries_left > 0 && noise < FALLEN * self.least_noise {
            (self.least_noise, self.tries_left) = (noise, MOST_FRUITLESS);
        } else {
            self.tries_left = self.tries_left.saturating_sub(1);
        }
        self.is_waiting = self.tries_left > 0;
        self.is_waiting
    }

    /// Whether the last cycle asked for that bisection.
    pub fn take_wait(&mut self) -> bool {
        std::mem::take(&mut self.is_waiting)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_lasts_while_the_noise_falls() {
        let mut patience = Patience::new(true);
        let waits = [8.0, 8.0, 8.0, 1.0, 1.0, 1.0, 1.0, 0.1].map(|noise| patience.waits(noise));
        assert_eq!(waits, [true, true, true, true, true, true, false, false]);
        assert!(!Patience::new(false).waits(1.0));
    }
}
