//! Grows a space until its bound meets the demand.

use pencil_solver::Workspace;

use crate::Demand;
use crate::cost::Costs;
use crate::error::{ReduceError, Result};
use crate::modal_form::oscillations;
use crate::projection::{Galerkin, Krylov, Shifts, Spectrum};
use crate::stage::{Judge, Setting, Stage};
use crate::threads::PARALLEL_STATES;

/// Blocks of steps after which a new pole shows the rates below it.
const BLOCKS_PER_POLE: usize = 8;

/// A space grows by these factors at least and at most. Judging it costs the cube of its size, so
/// all earlier stages together cost little.
const LEAST_GROWTH: f64 = 1.05;
const MOST_GROWTH: f64 = 2.0;

/// A stage on the way would cost a third of the last one, so a forecast within this factor is met at once.
const MOST_GROWTH_TO_END: usize = 3;

/// A size that other spaces copy is worth more stages. So is a bound that pauses just short of its aim.
const CAUTIOUS_GROWTH: f64 = 1.25;

/// The bound falls geometrically with the size once it has fallen by this factor between stages.
const FALLING: f64 = 3.0;

/// The steps that are forecast from that fall short by up to this share, on the benchmark's models.
const FORECAST_DOUBT: f64 = 0.2;

/// Until the bound falls, a projection may waste this share of the time of full steps.
const TRIAL_SHARE: f64 = 0.15;

/// Once it does, it may take this many times their time.
const MOST_SPENT: f64 = 2.0;

/// A space with all states needs no bound and no further stage, so it is taken if it costs at most
/// this many times the next stage.
const ALL_STATES_PREMIUM: f64 = 4.0;

/// The modes of more states than this take over a minute, and cannot be cancelled.
const MOST_STATES: usize = 3000;

/// From so many states on, orthogonalizing all of them takes longer than probing a solve for each.
const MANY_STATES: usize = 100;

/// A space that is meant to take all states first takes one in this many by Arnoldi's steps, since
/// the input may reach no more.
const REACHED_PARTS: usize = 4;

/// The dense matrices of a stage's size that are alive at once.
const DENSE_MATRICES: usize = 12;

/// A size, and the guess at its truncation.
#[derive(Clone, Copy)]
struct Trend {
    size: usize,
    guess: f64,
}

pub(crate) struct Sizing<'a> {
    setting: Setting<'a>,
    demand: Demand,
    costs: Costs,
    /// The spaces of this cost that stand in for one run of full steps.
    copies: f64,
    spent: f64,
    is_in_modal_form: bool,
    /// Known if this chose the first pole.
    spectrum: Option<Spectrum>,
    pub krylov: Krylov,
    pub shifts: Shifts,
}

impl<'a> Sizing<'a> {
    pub fn new(
        setting: Setting<'a>,
        demand: Demand,
        costs: Costs,
        copies: usize,
        krylov: Krylov,
        shifts: Shifts,
    ) -> Self {
        Self {
            setting,
            demand,
            costs,
            copies: copies as f64,
            spent: 0.0,
            is_in_modal_form: oscillations(setting.space.split.problem().system()).is_some(),
            spectrum: None,
            krylov,
            shifts,
        }
    }

    /// Makes sure of a first pole, and gives the first size. This needs no judge yet.
    pub fn begin(&mut self) -> Result<usize> {
        let (width, all) = (self.krylov.width(), self.setting.space.dimension());
        if self.krylov.size() + width == 0 {
            return Err(ReduceError::NoScale);
        }
        let size = self.settle(self.krylov.size().max(BLOCKS_PER_POLE * width), 1.0);
        self.check_cost(size, None, None)?;
        if self.shifts.resolvents.is_empty() {
            let seeds = (0..width).map(|j| self.krylov.basis.vector(j));
            let spectrum = *self.spectrum.insert(Spectrum::new(self.setting.space, seeds));
            let pole = match size == all {
                true => self.shifts.pole_for_all(spectrum),
                false => self.shifts.first_pole(spectrum, all),
            };
            self.add_pole(pole)?;
        }
        Ok(size)
    }

    /// The first stage that is enough.
    pub fn run(&mut self, judge: &mut dyn Judge) -> Result<(Galerkin, Stage)> {
        let (width, all) = (self.krylov.width(), self.setting.space.dimension());
        let mut size = self.begin()?;
        self.costs.learn(&self.shifts);
        let growth =
            if self.copies > 1.0 || self.krylov.size() > 0 { CAUTIOUS_GROWTH } else { MOST_GROWTH };
        let mut trend = None;
        loop {
            let (galerkin, stage) = self.stage_with_foresight(size, judge)?;
            if stage.is_enough() {
                return Ok((galerkin, stage));
            }
            if stage.is_stuck() {
                if judge.look_closer(&self.shifts.resolvents)? {
                    continue;
                }
                let has_scale = stage.allowance.gain.is_finite();
                return Err(if has_scale { ReduceError::Rounding } else { ReduceError::NoScale });
            }
            self.krylov.misses(stage.guess / stage.probes.peak);
            let now = Trend { size: self.krylov.size(), guess: stage.guess };
            let needed =
                trend.replace(now).and_then(|before| extrapolate(before, now, stage.target()));
            let pole = self.new_pole(&stage, needed);
            let least = now.size + width.max(((LEAST_GROWTH - 1.0) * now.size as f64) as usize);
            let aimed = needed.map_or(usize::MAX, |needed| self.with_reserve(needed));
            let next = match pole {
                Some(_) => now.size + BLOCKS_PER_POLE * width,
                None if growth == MOST_GROWTH && aimed <= MOST_GROWTH_TO_END * now.size => aimed,
                None if needed.is_none() && is_near(now, stage.target()) => {
                    (CAUTIOUS_GROWTH * now.size as f64) as usize
                }
                None => aimed.min((growth * now.size as f64) as usize),
            };
            let may_be_last = needed.is_some_and(|needed| needed <= next.max(least));
            size = self.settle(next.max(least), if may_be_last { 1.0 } else { 2.0 });
            self.check_cost(size, needed, Some(&stage))?;
            if let Some(pole) = pole.filter(|_| size < all) {
                self.add_pole(pole)?;
            }
        }
    }

    fn stage(&mut self, size: usize, judge: &mut dyn Judge) -> Result<(Galerkin, Stage)> {
        self.reach(size)?;
        let galerkin = Galerkin::new(&self.krylov);
        let stage = Stage::new(self.setting, &self.krylov, &galerkin, judge)?;
        self.spent += self.costs.stage(self.krylov.size());
        Ok((galerkin, stage))
    }

    /// The same, while another thread factors the pole that is likely to come next.
    fn stage_with_foresight(
        &mut self,
        size: usize,
        judge: &mut dyn Judge,
    ) -> Result<(Galerkin, Stage)> {
        let is_large = self.demand.projects && self.setting.space.len() >= PARALLEL_STATES;
        let Some(factor) = is_large.then(|| self.shifts.foresight()).flatten() else {
            return self.stage(size, judge);
        };
        let (staged, spare) = rayon::join(|| self.stage(size, judge), factor);
        self.shifts.spare = spare;
        staged
    }

    /// A pole that the modes ask for, once the steps so far and to come cost as much as its factors.
    /// By the rule for renting skis, the total is then within twice the best choice.
    fn new_pole(&self, stage: &Stage, needed: Option<usize>) -> Option<f64> {
        let steps = self.costs.growth(0, needed.unwrap_or(0).max(2 * self.krylov.size()));
        let bytes = self.shifts.bytes() / self.shifts.resolvents.len();
        let fits = self.bytes(2 * self.krylov.size()) + bytes <= self.demand.max_memory;
        let pays = self.copies * steps >= self.costs.factorization() && fits;
        let rates = stage.modal.dynamics.modes.rates();
        let sizes = rates.iter().zip(&stage.probes.amplitudes);
        let felt: Vec<_> =
            sizes.filter(|(_, size)| **size > stage.allowance.norm()).map(|it| *it.0).collect();
        self.shifts
            .missing_pole(rates)
            .filter(|&pole| pays && !self.shifts.would_slow_waves(pole, &felt))
    }

    fn add_pole(&mut self, pole: f64) -> Result<()> {
        if !pole.is_normal() {
            return Err(ReduceError::Rounding);
        }
        self.setting.watch.tick(0.0)?;
        self.shifts.add(pole)
    }

    fn cost_of(&self, size: usize) -> f64 {
        if self.takes_modal_form(size) {
            return self.costs.modal_stage();
        }
        self.costs.growth(self.krylov.size(), size) + self.costs.stage(size)
    }

    /// Whether `size` is reached by taking the states of a model in modal form.
    fn takes_modal_form(&self, size: usize) -> bool {
        self.is_in_modal_form && self.spectrum.is_some() && size == self.setting.space.dimension()
    }

    /// A forecast falls a little short as often as not, and then costs a further stage. So steps are
    /// added for up to half the cost of one.
    fn with_reserve(&self, needed: usize) -> usize {
        let step = self.copies * self.costs.growth(needed, needed.saturating_add(1));
        let affordable = 0.5 * self.costs.stage(needed) / step;
        let doubt = FORECAST_DOUBT * needed.saturating_sub(self.krylov.size()) as f64;
        needed.saturating_add(affordable.min(doubt) as usize)
    }

    /// `size`, or that of all states where they are required, or nearly as cheap as this many
    /// `stages` of that size.
    fn settle(&self, size: usize, stages: f64) -> usize {
        let all = self.setting.space.dimension();
        let is_cheap = self.cost_of(all) <= ALL_STATES_PREMIUM * stages * self.cost_of(size);
        if !self.demand.projects || (self.demand.must_pay && is_cheap && all <= MOST_STATES) {
            all
        } else {
            size.min(all)
        }
    }

    /// Refuses to go on to `size` if full steps would be quicker. `needed` is the size foreseen.
    fn check_cost(&self, size: usize, needed: Option<usize>, stage: Option<&Stage>) -> Result<()> {
        let (full, all) =
            (self.costs.full_steps(stage) / self.copies, self.setting.space.dimension());
        let finishes_sooner = |size: usize| size <= MOST_STATES && self.cost_of(size) <= full;
        // Rounding may yet leave room, if an output has not been reached, but that is less likely.
        let has_room = stage.is_none_or(Stage::has_room);
        let (share, needed) =
            if has_room { (TRIAL_SHARE, needed) } else { (TRIAL_SHARE / 3.0, None) };
        // What is spent is gone, so it counts only to end a foresight that keeps being wrong.
        let is_in_sight = |needed: usize| {
            finishes_sooner(needed) && self.spent + self.cost_of(needed) <= MOST_SPENT * full
        };
        let pays = self.spent + self.cost_of(size) <= share * full
            || finishes_sooner(all)
            || needed.is_some_and(is_in_sight);
        if self.demand.must_pay && !pays { Err(ReduceError::WouldNotPay) } else { Ok(()) }
    }

    fn bytes(&self, size: usize) -> usize {
        let vectors = size + self.krylov.width();
        let entries = vectors * (self.setting.space.len() + DENSE_MATRICES * vectors);
        size_of::<f64>() * entries + self.shifts.bytes() + self.setting.record.bytes()
    }

    /// [`grow_to`](Self::grow_to), or trades the basis for the states, which ends all earlier stages.
    fn reach(&mut self, size: usize) -> Result<()> {
        let space = self.setting.space;
        let is_modal = self.takes_modal_form(size);
        let is_all =
            is_modal || (size == space.dimension() && size >= MANY_STATES && space.has_energy());
        let Some((spectrum, norms)) = self.spectrum.filter(|_| is_all).zip(space.state_norms())
        else {
            return self.grow_to(size);
        };
        self.check_room(size)?;
        if !is_modal {
            self.grow_to(size / REACHED_PARTS)?;
        }
        if self.krylov.width() > 0 {
            let pole = self.shifts.pole_for_all(spectrum);
            let known = self.shifts.resolvents.iter().position(|it| it.shift == pole.recip());
            let place = known.unwrap_or(self.shifts.resolvents.len());
            if known.is_none() {
                self.add_pole(pole)?;
            }
            self.krylov.take_all_states(space, &norms, &self.shifts.resolvents[place]);
        }
        Ok(())
    }

    fn check_room(&self, size: usize) -> Result<()> {
        if size > MOST_STATES {
            return Err(ReduceError::WouldNotPay);
        }
        if self.bytes(size) > self.demand.max_memory { Err(ReduceError::Memory) } else { Ok(()) }
    }

    /// Takes steps up to `size`, or until nothing more can be reached.
    pub fn grow_to(&mut self, size: usize) -> Result<()> {
        let Setting { space, watch, .. } = self.setting;
        self.check_room(size)?;
        self.spent += self.costs.growth(self.krylov.size(), size);
        let Self { krylov, shifts, .. } = self;
        krylov.basis.reserve(space.dimension().min(size + krylov.width()));
        let (page_in, workspace) = (krylov.basis.page_in(), &mut Workspace::default());
        let mut take_steps = || {
            while krylov.size() < size && krylov.width() > 0 {
                watch.tick(krylov.size() as f64 / size as f64)?;
                Krylov::advance(&mut [krylov], space, &shifts.resolvents, size, workspace);
            }
            space.spare.release();
            Ok(())
        };
        match page_in {
            Some(page_in) => rayon::join(take_steps, page_in).0,
            None => take_steps(),
        }
    }
}

fn is_near(now: Trend, target: f64) -> bool {
    now.guess < FALLING * FALLING * target
}

/// The size at which a geometric fall reaches `target`, if the bound does fall.
fn extrapolate(before: Trend, now: Trend, target: f64) -> Option<usize> {
    let per_step = (before.guess / now.guess).ln() / (now.size - before.size) as f64;
    let steps = (now.guess / target).ln().max(0.0) / per_step;
    (before.guess > FALLING * now.guess || (is_near(now, target) && per_step > 0.0))
        .then_some((now.size as f64 + steps + 1.5) as usize)
}
