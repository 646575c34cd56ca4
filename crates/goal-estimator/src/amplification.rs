//! How much an error can grow in a system that has no energy.
//!
//! The free motion from a random state is followed, with every mode resolved until it has died.
//! A random state holds some of each direction, so its peak tells how far any can be amplified.

use galerkin_hp::stepping::{Heartbeat, Stepper, Watch};
use galerkin_hp::{Discretization, GalerkinError, Scheme};
use time_grid::Grid;

use crate::control::{Controller, Forecast, Verdict};

/// The degree that takes the fewest cells.
const DEGREE: usize = 7;

/// A direction's part in a random state of n entries is a normal draw over √n. One draw in twenty
/// is below 1 / `MARGIN`, which the slack of the bound still covers.
const MARGIN: f64 = 16.0;

/// Cell k may lose this over √n (k + `FIRST_CELLS`) of the peak. All cells together then wipe out
/// a mode only if its draw is below about 1e-4.
const LOSS: f64 = 1e-5;
const FIRST_CELLS: usize = 32;

/// An echo below this share of the peak may be rounding.
const NOISE: f64 = 1e-11;

/// A peak is noted whenever it has grown by this factor.
const NOTED_GROWTH: f64 = 1.1;

/// Beyond this growth a mode can rise from below the rounding of the others to any tolerance.
const STRONG_GROWTH: f64 = 1e3;

/// Squares must stay in range.
const LARGEST_GROWTH: f64 = 1e100;

/// The factor by which an error grows at most, as a function of the time that it has.
#[derive(Clone, Debug, Default)]
pub(crate) struct Amplification {
    t_end: f64,
    /// Times, each with the factor from then on. It is 1 if there is none, as with an energy.
    factors: Vec<(f64, f64)>,
    /// The steps of dG(7) that keep growing modes alive, and the rate of those at the end.
    resolving_step: Option<f64>,
    rate: f64,
}

impl Amplification {
    /// Refines `whole`. `None` if that takes more than `max_cells`.
    pub fn measure(
        discretization: &mut Discretization,
        whole: &Grid,
        max_cells: usize,
        watch: &mut Watch<'_>,
    ) -> Result<Option<Self>, GalerkinError> {
        let (split, t_end) = (discretization.split().clone(), discretization.problem().t_end());
        let norm = |state: &[f64]| split.norm_matrix().quadratic_form(state).abs().sqrt();
        let scheme = Scheme::dg(DEGREE)?;
        let mut stepper = Stepper::new(discretization, scheme)?;
        let mut echo = Stepper::new(discretization, scheme)?.with_corrections(0);
        draw_state(&split, stepper.state_mut());
        let start = norm(stepper.state());
        if !start.is_normal() {
            return Ok(Some(Self::default()));
        }
        stepper.state_mut().iter_mut().for_each(|x| *x /= start);

        let root = (split.states() as f64).sqrt();
        let mut found = Self { t_end, factors: vec![(0.0, MARGIN * root)], ..Self::default() };
        let (mut walk, mut forecast) = (whole.walk(), Forecast::new(whole, max_cells, true));
        let mut controller = Controller::new(discretization.factor_to_solve());
        let (mut heartbeat, mut peak) = (Heartbeat::new(split.problem()), 1.0f64);
        while let Some(cell) =
            controller.propose(&walk, |step| discretization.has_factors(scheme, step))
        {
            discretization.prepare(cell.step(), &mut [&mut stepper])?;
            stepper.solve(&[]);
            echo.echo(&stepper);
            heartbeat.tick(&cell, watch)?;
            let share = LOSS / (root * (walk.accepted() + FIRST_CELLS) as f64);
            let excess = echo.jump_norm() / (share.max(NOISE) * peak);
            let excess = if excess.is_nan() { f64::MAX } else { excess };
            let headroom = -excess.log2() / (scheme.nodal_order() + 1) as f64;
            let verdict = Verdict { headroom, at_noise: false };
            if !verdict.passes() && walk.propose(0.5 * cell.step()) != Some(cell) {
                controller.reject(&cell, verdict);
                continue;
            }
            let mean = stepper.solution().squares(split.norm_matrix()).sum().abs().sqrt();
            peak = peak.max(mean).max(norm(stepper.end())).min(LARGEST_GROWTH);
            if found.note(cell.start(), MARGIN * root * peak) && peak > STRONG_GROWTH {
                found.resolving_step = Some(cell.step());
            }
            stepper.commit();
            controller.accept(&cell, verdict);
            walk.accept(&cell);
            if walk.accepted() > max_cells || forecast.is_hopeless(&cell, verdict) {
                return Ok(None);
            }
            if peak == LARGEST_GROWTH || cell.end() == t_end {
                let half = 0.5 * cell.end();
                found.rate = (found.within(cell.end()) / found.within(half)).ln() / half;
                break;
            }
        }
        Ok(Some(found))
    }

    /// Whether `factor` is new.
    fn note(&mut self, time: f64, factor: f64) -> bool {
        let is_new = factor > NOTED_GROWTH * self.within(time);
        self.factors.extend(is_new.then_some((time, factor)));
        is_new
    }

    fn within(&self, duration: f64) -> f64 {
        let known = self.factors.partition_point(|&(time, _)| time <= duration);
        known.checked_sub(1).map_or(1.0, |last| self.factors[last].1)
    }

    /// For an error that is made at `time`.
    #[inline]
    pub fn after(&self, time: f64) -> f64 {
        self.within((self.t_end - time).max(0.0))
    }

    /// The longest step with which a `witness` keeps the growing modes. Half of their time constant
    /// also stays clear of the step at which a scheme's equations are singular.
    pub fn longest_step(&self, witness: Scheme) -> f64 {
        let share = (witness.degree() + 1) as f64 / (DEGREE + 1) as f64;
        self.resolving_step.map_or(f64::INFINITY, |step| share * step).min(0.5 / self.rate)
    }
}

/// A consistent state with entries of like size in the norm.
fn draw_state(split: &dae_split::Split, state: &mut [f64]) {
    let mut random = fastrand::Rng::with_seed(0);
    let mut draw = |i: usize| {
        let (weight, size) = (split.norm_matrix().get(i, i), 1.0 + random.f64());
        if weight > 0.0 { size.copysign(random.f64() - 0.5) / weight.sqrt() } else { 0.0 }
    };
    let drawn: Vec<f64> = (0..state.len()).map(&mut draw).collect();
    split.e().apply(&drawn, state);
    split.rate(state);
}
