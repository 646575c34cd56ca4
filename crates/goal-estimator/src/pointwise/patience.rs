//! Waits for finer cells to lower the noise in a bound, where a proof is asked for.
//!
//! The echo of a jump that is only rounding falls with the step, by up to the scheme's degree once
//! the cells resolve the fastest modes. In a very stiff model they never do.

/// So many bisections in a row may be fruitless. They cost 14 times the pass before them.
const MOST_FRUITLESS: usize = 3;

#[derive(Debug)]
pub(super) struct Patience {
    /// The cells allowed, once they are known.
    pub max_cells: usize,
    /// The noise of the cycle before, and the least so far.
    last_noise: f64,
    least_noise: f64,
    tries_left: usize,
    is_waiting: bool,
}

impl Patience {
    pub fn new(awaits_proof: bool) -> Self {
        Self {
            max_cells: usize::MAX,
            last_noise: f64::INFINITY,
            least_noise: f64::INFINITY,
            tries_left: if awaits_proof { MOST_FRUITLESS } else { 0 },
            is_waiting: false,
        }
    }

    /// Whether a bound on so many `cells` is worth bisecting them all for. Its `noise` is in units
    /// of the tolerance.
    ///
    /// A bisection bore fruit if the noise, falling on at that pace, would be within the tolerance
    /// before the cells run out.
    pub fn waits(&mut self, noise: f64, cells: usize) -> bool {
        let bisections_left = (self.max_cells as f64 / cells as f64).log2().floor();
        let fall = self.last_noise / noise;
        let is_fruitful = noise < self.least_noise && fall.powf(bisections_left) >= noise;
        self.tries_left = match self.tries_left {
            1.. if is_fruitful => MOST_FRUITLESS,
            left => left.saturating_sub(1),
        };
        (self.last_noise, self.least_noise) = (noise, noise.min(self.least_noise));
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

    /// The bisections of 1000 cells that are waited for, with room for ten of them.
    fn bisections(noise: impl Fn(i32) -> f64) -> Option<i32> {
        let mut patience = Patience { max_cells: 1 << 20, ..Patience::new(true) };
        (0..10).find(|&k| noise(k) > 1.0 && !patience.waits(noise(k), 1000 << k))
    }

    #[test]
    fn it_lasts_while_the_noise_falls_fast_enough() {
        assert_eq!(bisections(|k| 500.0 * 0.5f64.powi(k)), None);
        assert_eq!(bisections(|k| 1e9 * 0.01f64.powi((k - 2).max(0))), None);
        assert!(!Patience::new(false).waits(2.0, 1000));
    }

    #[test]
    fn it_ends_soon_if_the_cells_would_run_out_first() {
        assert_eq!(bisections(|_| 8.0), Some(3));
        assert_eq!(bisections(|k| 5000.0 * 0.5f64.powi(k)), Some(3));
    }
}
