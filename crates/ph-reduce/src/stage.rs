//! One size of the space, with its bound.

use faer::Mat;

use crate::dense::product;
use crate::error::{ReduceError, Result};
use crate::exact::{Record, Scan};
use crate::probes::Probes;
use crate::projection::{Galerkin, Krylov, Modal, Resolvent, Space};
use crate::rounding::{Rounding, longest_life};
use crate::truncation::{self, Bound};
use crate::watch::Tick;

/// Multiplications for one bound on the residual: some minutes. Only a fast oscillation that never
/// decays takes more, and full steps say sooner that it cannot be resolved.
const MOST_SCAN_WORK: f64 = 2e12;

/// Modes that exceed their sum by less than this are not what makes rounding large.
const WELL_CONDITIONED: f64 = 30.0;

/// A first nudge leaves any defective matrix five digits, enough to size the second. That takes
/// this share of the error allowed, since a larger nudge gives better modes.
const FIRST_NUDGE: f64 = 1e-11;
const NUDGE_SHARE: f64 = 0.5;

/// The probes' guess is between this share of the bound and the whole, on the benchmark's models.
const GUESS_SHARE: f64 = 0.5;

/// The residual has its own rounding, so the truncation cannot fall far below the floor.
const LEAST_ROOM: f64 = 0.1;

/// Energies of smaller or larger states leave the range of doubles.
pub(crate) const NORMS: std::ops::Range<f64> = 1e-100..1e100;

/// The relative error r = `gain` · ‖e‖ + `fixed`, where the scales are those computed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Allowance {
    tolerance: f64,
    pub gain: f64,
    /// What an error counts with on average, over the time that follows it.
    mean_gain: f64,
    fixed: f64,
    pub most_condition: f64,
}

impl Allowance {
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, gain: 0.0, mean_gain: 0.0, fixed: 0.0, most_condition: f64::INFINITY }
    }

    /// Allows ‖e‖ up to `norm`, at which r is a half.
    pub fn of_norm(norm: f64) -> Self {
        Self { gain: 0.5 / norm, mean_gain: 0.5 / norm, ..Self::new(1.0) }
    }

    /// Also holds a quantity of this scale, which errs by `gain` · ‖e‖ + `fixed`.
    pub fn hold(&mut self, gain: f64, fixed: f64, scale: f64) {
        self.hold_fading([gain; 2], fixed, scale);
    }

    /// The same for one whose gain [fades](crate::fading) to this mean.
    pub fn hold_fading(&mut self, [gain, mean_gain]: [f64; 2], fixed: f64, scale: f64) {
        let relative = |error: f64| if scale > 0.0 { error / scale } else { f64::INFINITY };
        self.gain = self.gain.max(relative(gain));
        self.mean_gain = self.mean_gain.max(relative(mean_gain));
        self.fixed = self.fixed.max(relative(fixed));
    }

    /// Allows for errors that grow by this factor.
    pub fn amplify(&mut self, factor: f64) {
        (self.gain, self.mean_gain) = (factor * self.gain, factor * self.mean_gain);
    }

    /// The share of the horizon over which a steady error piles up.
    fn remembered_share(&self) -> f64 {
        if self.mean_gain < self.gain { self.mean_gain / self.gain } else { 1.0 }
    }

    /// The true scales are at least 1 − r times the computed ones.
    pub fn relative(&self, norm: f64) -> f64 {
        let share = self.gain * norm + self.fixed;
        if share < 1.0 { share / (1.0 - share) } else { f64::INFINITY }
    }

    pub fn is_met_by(&self, norm: f64) -> bool {
        self.relative(norm) <= self.tolerance
    }

    /// The largest ‖e‖ that meets the tolerance.
    pub fn norm(&self) -> f64 {
        ((self.tolerance / (1.0 + self.tolerance) - self.fixed) / self.gain).max(0.0)
    }
}

/// Says how large an error the aim allows, given the solution in a space.
pub(crate) trait Judge: Send {
    fn allowance(&mut self, krylov: &Krylov, modal: &Modal, probes: &Probes) -> Result<Allowance>;

    /// Whether the least error that rounding allows will do, if that is more.
    fn settles_for_rounding(&self) -> bool {
        false
    }

    /// Takes a closer look at what rounding does to the aim, unless there is none to take.
    fn look_closer(&mut self, _resolvents: &[Resolvent]) -> Result<bool> {
        Ok(false)
    }
}

/// What a stage is made from.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub space: &'a Space,
    pub record: &'a Record,
    pub watch: &'a dyn Tick,
}

#[derive(Debug)]
pub(crate) struct Stage {
    pub modal: Modal,
    pub probes: Probes,
    pub allowance: Allowance,
    /// The probes' guess at the error of leaving states out, and its bound if computed.
    pub guess: f64,
    pub left_out: Option<Bound>,
    /// The errors that no larger space lowers.
    pub floor: f64,
    per_nudge: f64,
}

impl Stage {
    /// Nudges the projected matrix if its modes are too close to dependent.
    pub fn new(
        setting: Setting,
        krylov: &Krylov,
        galerkin: &Galerkin,
        judge: &mut dyn Judge,
    ) -> Result<Self> {
        let mut with_nudge = |nudge| Self::with_nudge(setting, krylov, galerkin, judge, nudge);
        match with_nudge(0.0) {
            Ok(stage) if !stage.needs_nudge() => return Ok(stage),
            Ok(_) | Err(ReduceError::Rounding) => {}
            Err(error) => return Err(error),
        }
        let stage = with_nudge(FIRST_NUDGE)?;
        let nudge = NUDGE_SHARE * stage.allowance.norm() / stage.per_nudge;
        if stage.needs_nudge() && nudge > 0.0 && nudge < 1.0 {
            with_nudge(nudge)
        } else {
            Ok(stage)
        }
    }

    fn with_nudge(
        Setting { space, record, watch }: Setting,
        krylov: &Krylov,
        galerkin: &Galerkin,
        judge: &mut dyn Judge,
        nudge: f64,
    ) -> Result<Self> {
        let mut modal = Modal::new(krylov, galerkin, nudge)?;
        modal.dynamics.keep_nodes(record, watch)?;
        let norms =
            |modes: &Mat<f64>| Probes::norms(&product(modal.shapes.as_ref(), modes.as_ref()));
        let probes = Probes::new(&modal.dynamics, record, norms, watch)?;
        if !NORMS.contains(&probes.peak) {
            return Err(if probes.peak == 0.0 {
                ReduceError::NoScale
            } else {
                ReduceError::Rounding
            });
        }
        let allowance = judge.allowance(krylov, &modal, &probes)?;
        let mut memory = allowance.remembered_share() * record.grid.t_end();
        if modal.size() == space.dimension() {
            // Otherwise rounding may reach slower modes than these.
            memory = memory.min(longest_life(&modal));
        }
        let rounding = Rounding::new(&modal, record, &probes, memory);
        let swings = truncation::share_of_swings(space, record);
        let mut stage = Self {
            allowance,
            guess: truncation::guess(&modal, &probes, swings.unwrap_or(1.0)),
            left_out: None,
            floor: rounding.total + truncation::of_input(&modal, record),
            per_nudge: rounding.per_nudge,
            modal,
            probes,
        };
        if !(stage.floor + stage.guess).is_finite() {
            return Err(ReduceError::Rounding);
        }
        if judge.settles_for_rounding() && !stage.has_room() && stage.is_well_conditioned() {
            stage.allowance = Allowance::of_norm(2.0 * stage.floor);
        }
        if stage.modal.residual.is_empty() {
            stage.left_out = Some(Bound { total: 0.0, by_cell: vec![0.0; record.grid.len()] });
        } else if stage.guess <= stage.allowance.norm() - stage.floor {
            let scan = Scan::new(&stage.modal.dynamics, record, truncation::panels(&stage.modal));
            if scan.points() * (stage.modal.size() * krylov.width()) as f64 > MOST_SCAN_WORK {
                return Err(ReduceError::WouldNotPay);
            }
            let modal = &stage.modal;
            let bound = || {
                truncation::by_integral(
                    &modal.residual,
                    modal.start_miss,
                    &scan,
                    record.grid.len(),
                    watch,
                )
            };
            stage.left_out = Some(match swings {
                Some(_) => {
                    let integrate = || truncation::running_integrals(modal, record, watch);
                    let (bound, integrals) = rayon::join(bound, integrate);
                    truncation::by_swings(modal, &integrals?, bound?)
                }
                None => bound()?,
            });
        }
        Ok(stage)
    }

    /// The error of leaving states out: its bound, or else the guess.
    pub fn truncation(&self) -> f64 {
        self.left_out.as_ref().map_or(self.guess, |bound| bound.total)
    }

    pub fn bound(&self) -> f64 {
        self.truncation() + self.floor
    }

    pub fn is_enough(&self) -> bool {
        self.left_out.is_some()
            && self.allowance.is_met_by(self.bound())
            && self.probes.condition() <= self.allowance.most_condition
    }

    /// Whether the stage falls short for a cause that a larger space would not remove.
    pub fn is_stuck(&self) -> bool {
        let is_accurate = self.left_out.is_some() && self.allowance.is_met_by(self.bound());
        let is_at_floor = self.truncation() <= self.floor && !self.has_room();
        !self.is_enough() && (is_accurate || is_at_floor || self.modal.residual.is_empty())
    }

    /// Whether the floor leaves any of the error allowed to the truncation.
    pub fn has_room(&self) -> bool {
        self.floor < (1.0 - LEAST_ROOM) * self.allowance.norm()
    }

    fn needs_nudge(&self) -> bool {
        self.is_stuck() && !self.is_well_conditioned()
    }

    fn is_well_conditioned(&self) -> bool {
        self.probes.condition() <= WELL_CONDITIONED
    }

    /// The truncation that a larger space should aim at.
    pub fn target(&self) -> f64 {
        let room = (self.allowance.norm() - self.floor).max(LEAST_ROOM * self.floor);
        room * (self.guess / self.truncation()).min(GUESS_SHARE)
    }
}
