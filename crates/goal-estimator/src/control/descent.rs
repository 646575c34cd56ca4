//! Shortens the cell at one node until it passes.

/// One rejection halves a step at most this often. An error that is far too large is not yet
/// falling with its order, and every size that is tried costs a factorization.
const MOST_HALVINGS: f64 = 6.0;

/// Halvings are taken to bring at least this share of what the order promises.
const LEAST_YIELD: f64 = 1.0 / 16.0;

#[derive(Clone, Copy, Debug)]
struct Rejection {
    step: f64,
    headroom: f64,
}

/// Predicts from the error's order at first. In a layer that is thinner than the cell, the error
/// hardly falls, so from the second rejection on it goes by what the last halvings brought.
#[derive(Clone, Debug, Default)]
pub(super) struct Descent {
    last: Option<Rejection>,
}

impl Descent {
    pub fn has_begun(&self) -> bool {
        self.last.is_some()
    }

    /// The step to try after `step` was rejected with this negative `headroom`.
    pub fn shorten(&mut self, step: f64, headroom: f64) -> f64 {
        let gain_per_halving = match self.last.replace(Rejection { step, headroom }) {
            Some(last) => (headroom - last.headroom) / (last.step / step).log2(),
            None => 1.0,
        };
        let gain_per_halving = if gain_per_halving.is_nan() { 0.0 } else { gain_per_halving };
        let halvings = (-headroom / gain_per_halving.clamp(LEAST_YIELD, 1.0)).ceil();
        step * (-halvings.clamp(1.0, MOST_HALVINGS)).exp2()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_guess_follows_the_order() {
        assert_eq!(Descent::default().shorten(1.0, -2.3), 0.125);
        assert_eq!(Descent::default().shorten(1.0, -0.01), 0.5);
    }

    #[test]
    fn an_error_that_does_not_fall_speeds_the_descent() {
        let mut descent = Descent::default();
        let second = descent.shorten(1.0, -1.5);
        assert_eq!(descent.shorten(second, -1.5), second / 64.0);
    }

    #[test]
    fn an_infinite_error_still_gives_a_step() {
        let mut descent = Descent::default();
        let second = descent.shorten(1.0, f64::NEG_INFINITY);
        assert_eq!(descent.shorten(second, f64::NEG_INFINITY), 1.0 / 4096.0);
    }
}
