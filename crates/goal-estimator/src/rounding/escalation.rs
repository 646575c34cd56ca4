//! What to do when rounding stands between a pass and the tolerance.

use crate::arithmetic::LARGEST_ERROR;

/// Rounding or noise below this share of the tolerance is left as it is: the allowances of a pass
/// leave that much.
const BEARABLE: f64 = 0.15;

/// An error that has stopped falling is put down to rounding if it is within this factor of it.
const EXPLAINED: f64 = 4.0;

/// From this many cells on, a small model takes a tenth of a second for a cycle. That is too much to
/// spend on noise.
pub(crate) const COSTLY_CELLS: usize = 10_000;

/// From this many cells on, the loop extrapolates the errors.
const EXTRAPOLATED_CELLS: usize = 1000;

/// With this many times as much noise, a bound says nothing of how its error falls.
const DROWNED: f64 = 10.0;

/// The relative errors of a pass, and what has been tried on it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Escalation {
    pub tolerance: f64,
    /// What finer cells would lower.
    pub error: f64,
    /// What noise adds to the bound, beyond that.
    pub noise: f64,
    pub rounding: f64,
    /// Whether `rounding` comes from a shadow pass, and is no worst case.
    pub measured: bool,
    /// Whether some solve was so far off that the errors themselves are in doubt.
    pub loses_digits: bool,
    pub corrected: bool,
    /// Whether `error` is no better than in the cycle before.
    pub stagnates: bool,
}

/// The remedies, from the cheapest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Remedy {
    /// The grid is too coarse for rounding to matter yet.
    Refine,
    /// The rounding stands as it is.
    None,
    /// Run a shadow pass.
    Measure,
    /// Correct each solve by its residual.
    Correct,
    /// Give the proof up, and let a witness show what the noise hides.
    IgnoreNoise,
}

impl Escalation {
    /// Whether to leave the noise out of the error on so many `cells`. It is dealt with once the
    /// rest is within the tolerance, and would until then hide how far off that is.
    pub fn puts_noise_off(&self, cells: usize) -> bool {
        cells >= EXTRAPOLATED_CELLS
            && self.error > self.tolerance
            && self.noise > DROWNED * self.error
    }

    pub fn remedy(&self) -> Remedy {
        let bearable = BEARABLE * self.tolerance;
        let stuck_at_rounding = self.stagnates
            && self.error <= EXPLAINED * self.rounding
            && self.rounding < LARGEST_ERROR;
        // A measurement is one draw, which should not decide a run that a correction can make safe.
        let is_close_call = self.measured && !self.corrected && self.rounding > bearable;
        if self.loses_digits && !self.corrected {
            Remedy::Correct
        } else if self.error > self.tolerance && !stuck_at_rounding || self.error.is_nan() {
            Remedy::Refine
        } else if self.error + self.noise + self.rounding <= self.tolerance && !is_close_call {
            Remedy::None
        } else if self.noise > bearable && !self.corrected {
            Remedy::Correct
        } else if self.rounding > bearable && !self.measured {
            Remedy::Measure
        } else if self.rounding > bearable && !self.corrected {
            Remedy::Correct
        } else if self.noise > bearable && self.rounding < self.tolerance.max(self.noise) {
            Remedy::IgnoreNoise
        } else {
            Remedy::None
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: Escalation = Escalation {
        tolerance: 1.0,
        error: 0.5,
        noise: 0.0,
        rounding: 0.01,
        measured: false,
        loses_digits: false,
        corrected: false,
        stagnates: false,
    };

    #[test]
    fn rounding_is_measured_then_corrected_then_reported() {
        assert_eq!(CLEAN.remedy(), Remedy::None);
        let rounded = Escalation { rounding: 5.0, ..CLEAN };
        assert_eq!(rounded.remedy(), Remedy::Measure);
        assert_eq!(Escalation { measured: true, ..rounded }.remedy(), Remedy::Correct);
        assert_eq!(Escalation { measured: true, rounding: 0.4, ..CLEAN }.remedy(), Remedy::Correct);
        assert_eq!(Escalation { corrected: true, ..rounded }.remedy(), Remedy::Measure);
        assert_eq!(
            Escalation { measured: true, corrected: true, ..rounded }.remedy(),
            Remedy::None
        );
    }

    #[test]
    fn the_proof_is_given_up_last() {
        let noisy = Escalation { noise: 100.0, ..CLEAN };
        assert_eq!(noisy.remedy(), Remedy::Correct);
        assert_eq!(Escalation { corrected: true, ..noisy }.remedy(), Remedy::IgnoreNoise);
    }

    #[test]
    fn noise_is_never_put_off_where_that_would_meet_the_tolerance() {
        let noisy = Escalation { noise: 1e9, ..CLEAN };
        assert!(!noisy.puts_noise_off(COSTLY_CELLS));
        assert!(Escalation { error: 2.0, ..noisy }.puts_noise_off(COSTLY_CELLS));
    }

    #[test]
    fn an_error_is_only_put_down_to_rounding_once_it_has_stopped_falling() {
        let coarse = Escalation { error: 10.0, rounding: 100.0, ..CLEAN };
        assert_eq!(coarse.remedy(), Remedy::Refine);
        assert_eq!(Escalation { stagnates: true, ..coarse }.remedy(), Remedy::Measure);
        assert_eq!(
            Escalation { stagnates: true, rounding: 1.0, ..coarse }.remedy(),
            Remedy::Refine
        );
    }
}
