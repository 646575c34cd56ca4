//! The factors that a scheme needs for a step size.

use pencil_solver::shifted::Shifts;

use super::Stepper;
use super::cell_solver::StepFactors;
use super::tableau::shifts_of;
use crate::{Discretization, GalerkinError, Scheme};

impl Discretization {
    /// The memory that the factors of `scheme` are expected to take for one step size.
    pub fn factor_bytes(&self, scheme: Scheme) -> Result<usize, GalerkinError> {
        let bytes = |shifts: Shifts| match shifts.single_real() {
            Some(_) => self.step_pencil.factor_bytes(),
            None => self.step_pencil.complex_factor_bytes(),
        };
        shifts_of(scheme).try_fold(0, |sum: usize, shifts| Ok(sum.saturating_add(bytes(shifts)?)))
    }

    /// Gives each stepper the factors for cells of length `step`. Missing ones are computed in
    /// parallel.
    pub fn prepare(
        &mut self,
        step: f64,
        steppers: &mut [&mut Stepper],
    ) -> Result<(), GalerkinError> {
        if steppers.iter().all(|stepper| stepper.factors.step == step) {
            return Ok(());
        }
        // Letting go first allows the cache to free the old factors.
        steppers.iter_mut().for_each(|stepper| stepper.factors.release());
        let shifts: Vec<Shifts> =
            steppers.iter().flat_map(|stepper| shifts_of(stepper.scheme())).collect();
        let mut found = self.step_pencil.factor_shifted(&shifts, step)?.into_iter();
        for stepper in steppers {
            let bundles = found.by_ref().take(shifts_of(stepper.scheme()).count()).collect();
            stepper.factors = StepFactors { step, bundles };
        }
        Ok(())
    }

    /// [`prepare`](Self::prepare) for a cell that is only guessed. It leaves the cache as it is, and
    /// tells whether that had the factors.
    #[doc(hidden)]
    pub fn prepare_for_guess(&self, step: f64, stepper: &mut Stepper) -> bool {
        if stepper.factors.step != step {
            let held =
                shifts_of(stepper.scheme()).map(|shifts| self.step_pencil.held(shifts, step));
            let Some(bundles) = held.collect() else { return false };
            stepper.factors = StepFactors { step, bundles };
        }
        true
    }

    /// The same for a cell that is sure to come next. Missing factors are made if they fit beside all
    /// others, with as much again for pivots. A failure comes again in its turn.
    #[doc(hidden)]
    pub fn prepare_early(&mut self, step: f64, stepper: &mut Stepper) -> bool {
        let fits = |bytes: usize| bytes <= self.step_pencil.cache_room() / 2;
        self.prepare_for_guess(step, stepper)
            || (self.factor_bytes(stepper.scheme()).is_ok_and(fits)
                && self.prepare(step, &mut [stepper]).is_ok())
    }

    /// Whether a step of this size would need no new factorization.
    pub fn has_factors(&self, scheme: Scheme, step: f64) -> bool {
        shifts_of(scheme).all(|shifts| self.step_pencil.holds(shifts, step))
    }

    pub(crate) fn factors(
        &mut self,
        scheme: Scheme,
        step: f64,
    ) -> Result<StepFactors, GalerkinError> {
        let shifts: Vec<Shifts> = shifts_of(scheme).collect();
        Ok(StepFactors { step, bundles: self.step_pencil.factor_shifted(&shifts, step)? })
    }
}
