//! Chooses the shifts.
//!
//! A resolvent tells rates apart near 1/γ, its *pole*. Poles are laid from the fastest rate down,
//! each serving a fixed ratio of rates, for as long as the projected model shows slower ones. They
//! decide only how fast the bound falls.

use faer::c64;

use super::resolvent::{Factory, Resolvent};
use super::space::Space;
use crate::error::Result;
use crate::exact::{add_scaled, dot};

/// A pole serves rates within this factor of itself. With real rates the error then falls to
/// (√8 − 1) / (√8 + 1) = 0.5 of itself in each of its steps, or to 0.6 with the wider reach. That
/// is taken where the rates are real and a factorization takes the work of this many solves.
const REACH: f64 = 8.0;
const WIDE_REACH: f64 = 17.0;
const DEAR: f64 = 50.0;

/// A rate this much beyond every pole's reach asks for a new one.
const MARGIN: f64 = 2.0;

/// A mode with the damping ratio ζ gains ζ at most in a step, and that from a pole at its own rate.
/// Below this ratio it never gains what a real rate does at the edge of a pole's reach.
const LIGHTLY_DAMPED: f64 = 2.0 / REACH;

/// A pole that is this much slower than a wave still has four fifths of that gain.
const REACH_OF_WAVES: f64 = 2.0;

/// A mode need be followed only up to the horizon. That is worth this many time constants: half the
/// logarithm of a usual tolerance.
const HORIZON_DAMPING: f64 = 7.0;

/// These cover 14 decades of rates and more, which is beyond what rounding allows.
const MOST: usize = 8;

/// Steps of the power method. They find the fastest rate within about a quarter.
const POWER_STEPS: usize = 8;

/// With real rates the steps only rise, ever more slowly. Where each costs a solve with E, they end
/// once they gain less than this.
const SETTLED: f64 = 1.2;

/// The fastest rate that the seeds reach, and its damping.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spectrum {
    pub fastest: f64,
    damping: f64,
    /// The root mean square of the seeds' rates.
    typical: f64,
}

impl Spectrum {
    pub fn new<'a>(space: &Space, seeds: impl Iterator<Item = &'a [f64]>) -> Self {
        // Fixed but unrelated weights keep seeds from cancelling.
        let (mut vector, mut weights) = (vec![0.0; space.len()], fastrand::Rng::with_seed(0));
        for seed in seeds {
            let norm = space.norm(seed);
            add_scaled(
                if norm > 0.0 { (1.0 + weights.f64()) / norm } else { 0.0 },
                seed,
                &mut vector,
            );
        }
        let mut found = Self { fastest: 0.0, damping: 0.0, typical: 0.0 };
        let mut norm = space.norm(&vector);
        let may_settle = space.is_self_adjoint && space.split.e().as_diagonal().is_none();
        for step in 0..POWER_STEPS {
            if !norm.is_normal() {
                break;
            }
            vector.iter_mut().for_each(|value| *value /= norm);
            let rate = space.rate(&vector);
            let weighed = space.weigh(&rate);
            norm = dot(&rate, &weighed).abs().sqrt();
            let has_settled = may_settle && norm < SETTLED * found.fastest;
            found.fastest = found.fastest.max(norm);
            if step == 0 {
                found.typical = found.fastest;
            }
            // An oscillation is damped in some of its phases only, so two steps are averaged.
            found.damping = found.damping.midpoint(dot(&vector, &weighed).abs());
            vector = rate;
            if has_settled {
                break;
            }
        }
        found
    }
}

#[derive(Debug)]
pub(crate) struct Shifts {
    /// None once the shifts are frozen.
    factory: Option<Factory>,
    pub resolvents: Vec<Resolvent>,
    /// One that was factored ahead. Threads decide that, so nothing else may depend on it.
    pub spare: Option<Resolvent>,
    /// Slower rates than this look like 0 within the horizon.
    slowest: f64,
    reach: f64,
    /// Whether the first pole was chosen for waves.
    follows_waves: bool,
}

impl Shifts {
    pub fn new(factory: Factory, t_end: f64) -> Self {
        let reach = if factory.symmetric_price > Some(DEAR) { WIDE_REACH } else { REACH };
        Self {
            factory: Some(factory),
            resolvents: Vec::new(),
            spare: None,
            slowest: t_end.recip(),
            reach,
            follows_waves: false,
        }
    }

    /// See [`Factory::least_cost`].
    pub fn least_cost(&self) -> Option<f64> {
        self.factory.as_ref()?.least_cost()
    }

    /// The same resolvents, for another space that may add none.
    pub fn frozen(&self) -> Self {
        Self { factory: None, resolvents: self.resolvents.clone(), spare: None, ..*self }
    }

    /// The pole that serves `rate` and as many slower ones as matter.
    pub fn pole_below(&self, rate: f64) -> f64 {
        (rate / self.reach).max((rate * self.least_rate()).sqrt()).max(self.least_rate())
    }

    /// The horizon damps slower rates as if they were twice this. Those are no single mode that the
    /// space will soon hold, so they get no margin.
    fn least_rate(&self) -> f64 {
        HORIZON_DAMPING / MARGIN * self.slowest
    }

    /// The pole to start with, in a model with this many `states`.
    ///
    /// Waves that hardly decay take about a step for each radian if a pole is among their own rates,
    /// and several times as many if not. With more radians than states, all states are taken in the
    /// end, and a slow pole has less rounding.
    pub fn first_pole(
        &mut self,
        Spectrum { fastest, damping, typical }: Spectrum,
        states: usize,
    ) -> f64 {
        let (usual, of_waves) = (self.pole_below(fastest), typical.min(fastest / REACH_OF_WAVES));
        let has_waves =
            damping < LIGHTLY_DAMPED * fastest && fastest < self.slowest * states as f64;
        self.follows_waves = has_waves && of_waves > usual;
        if self.follows_waves { of_waves } else { usual }
    }

    /// Whether an oscillation among `rates` would be caught up with later than any of them is now,
    /// if `pole` got its share of the steps.
    ///
    /// A step with the pole p leaves |λ + p| / |λ − p| of a mode with the rate λ.
    pub fn would_slow_waves(&self, pole: f64, rates: &[c64]) -> bool {
        let poles: Vec<f64> =
            self.resolvents.iter().map(|it| it.shift.recip()).chain([pole]).collect();
        let gain = |rate: &c64, poles: &[f64]| {
            let rate = rate - HORIZON_DAMPING * self.slowest;
            let gains = poles.iter().map(|pole| ((rate - pole).norm() / (rate + pole).norm()).ln());
            gains.sum::<f64>() / poles.len() as f64
        };
        let least_now = rates
            .iter()
            .map(|rate| gain(rate, &poles[..poles.len() - 1]))
            .fold(f64::INFINITY, f64::min);
        let mut waves = rates.iter().filter(|rate| rate.re.abs() < LIGHTLY_DAMPED * rate.norm());
        self.follows_waves && waves.any(|rate| gain(rate, &poles) < least_now)
    }

    /// The one pole with the least rounding, for a space that will hold every state anyway.
    ///
    /// An error δ in the resolvent costs δ T/γ in slow modes, and δ γλ (1 + λτ) in one with rate λ
    /// that lives for a time τ. This makes the two equal.
    pub fn pole_for_all(&self, Spectrum { fastest, damping, .. }: Spectrum) -> f64 {
        let life = damping.max(self.slowest).recip();
        (fastest * self.slowest * (1.0 + fastest * life)).sqrt().max(self.slowest)
    }

    /// Whether `pole` is too slow to serve `rate`.
    pub fn is_below(&self, pole: f64, rate: f64) -> bool {
        pole * MARGIN * self.reach < rate
    }

    /// A pole for the fastest of `rates` that none serves.
    pub fn missing_pole(&self, rates: &[c64]) -> Option<f64> {
        let poles = || self.resolvents.iter().map(|resolvent| resolvent.shift.recip());
        let is_served =
            |rate: &f64| poles().any(|pole| (rate / pole).ln().abs() <= (MARGIN * self.reach).ln());
        let rates = rates.iter().map(|rate| rate.norm().max(self.least_rate()));
        let unserved = rates.filter(|rate| !is_served(rate)).max_by(f64::total_cmp)?;
        // A small space shows only a few of the slow rates, so there may be more up to the next pole.
        let edge = poles().filter(|&pole| pole > unserved).min_by(f64::total_cmp);
        let top =
            edge.map_or(unserved, |pole| (pole / self.reach).min(unserved * self.reach.powi(2)));
        (self.factory.is_some() && self.resolvents.len() < MOST).then(|| self.pole_below(top))
    }

    pub fn add(&mut self, pole: f64) -> Result<()> {
        let resolvent = match (self.spare.take(), &mut self.factory) {
            (Some(spare), _) if spare.shift == pole.recip() => Some(spare),
            (_, factory) => factory.as_mut().map(|it| it.factor(pole.recip())).transpose()?,
        };
        self.resolvents.extend(resolvent);
        if self.factory.as_ref().is_some_and(|it| it.symmetric_price.is_some()) {
            self.share_out();
        }
        Ok(())
    }

    /// Factors two poles side by side, where there is room for that.
    pub fn add_both(&mut self, poles: [f64; 2]) -> Result<()> {
        match self.factory.as_mut().filter(|factory| factory.has_room_for_two()) {
            Some(factory) => {
                let mut both = factory.factor_all(&poles.map(f64::recip))?;
                self.spare = both.pop();
                self.resolvents.extend(both);
            }
            None => self.add(poles[0])?,
        }
        self.add(poles[1])
    }

    /// Diffusion has rates all the way down, so it will most likely ask for the next pole too. This
    /// job factors that, on a thread that is idle.
    pub fn foresight(&self) -> Option<impl FnOnce() -> Option<Resolvent> + Send + use<>> {
        let pole = self.resolvents.last()?.shift.recip();
        let is_likely = self.spare.is_none() && self.is_below(self.least_rate(), pole);
        let is_free = |factory: &&Factory| {
            factory.symmetric_price.is_some_and(|price| price <= DEAR)
                && factory.has_room_for_two()
                && rayon::current_num_threads() > 1
        };
        let mut factory = self.factory.as_ref().filter(|it| is_likely && is_free(it))?.sibling();
        let next = self.pole_below(pole / self.reach);
        Some(move || factory.factor(next.recip()).ok())
    }

    /// With real rates, tells each resolvent what a step gains at the far edge of the rates that it
    /// serves. The slowest pole has few left, and needs fewer steps for them.
    fn share_out(&mut self) {
        let poles = Vec::from_iter(self.resolvents.iter().map(|it| it.shift.recip()));
        let least_rate = self.least_rate();
        for (resolvent, &pole) in self.resolvents.iter_mut().zip(&poles) {
            let halfway = |ratios: &mut dyn Iterator<Item = f64>| {
                ratios.filter(|&ratio| ratio > 1.0).reduce(f64::min).map(f64::sqrt)
            };
            let above = halfway(&mut poles.iter().map(|other| other / pole));
            let below = halfway(&mut poles.iter().map(|other| pole / other));
            let edge = above.unwrap_or(self.reach).max(below.unwrap_or(pole / least_rate));
            let root = edge.clamp(MARGIN, MARGIN * self.reach).sqrt();
            resolvent.gain = ((root + 1.0) / (root - 1.0)).ln();
        }
    }

    pub fn bytes(&self) -> usize {
        self.resolvents.iter().map(|resolvent| resolvent.bytes).sum()
    }
}
