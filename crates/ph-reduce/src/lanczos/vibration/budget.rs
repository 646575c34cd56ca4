//! How long the chains may get before a projection is the better way.

use pencil_solver::Pencil;
use ph_model::Matrix;

use super::Vibration;
use crate::cost::{self, Costs};
use crate::error::Result;
use crate::lanczos::{CHAIN_VECTORS, first_truncation};

/// A chain's eigenvectors, which states need, take room for this many matrices of their size.
const DENSE_COPIES: f64 = 2.0;

/// The modes are held at the probes, and at a batch of samples.
const COLUMNS_OF_MODES: f64 = 3000.0;

/// Later rounds may take the chains this many times as far as their forecast.
const OVERRUN: usize = 2;

/// A projection of waves takes one to five times its least time. Chains are held to the geometric mean,
/// so that either choice loses as little as it can.
const OVER_LEAST: f64 = 2.2;

/// Chains that may end early can waste this share of that least time.
const TRIAL_SHARE: f64 = 0.5;

pub(super) struct Budget<'a> {
    plan: &'a Vibration<'a>,
    chains: usize,
    /// The least and the most rows that each is expected to take.
    forecast: [usize; 2],
    /// The most that fit the memory, and leave the modes no more than the model's.
    room: usize,
}

impl<'a> Budget<'a> {
    /// `None` if so many `chains` cannot fit.
    pub fn new(plan: &'a Vibration<'a>, chains: usize) -> Option<Self> {
        let (front, allowed) = (plan.front(), first_truncation(plan.demand.tolerance));
        let forecast = [front.least_rows(allowed), front.most_rows(allowed)];
        let numbers = (plan.demand.max_memory / 2 / size_of::<f64>()).checked_div(chains)?;
        let numbers = numbers.checked_sub(CHAIN_VECTORS * plan.masses())? as f64;
        // A chain of k rows has 2k modes.
        let root = (COLUMNS_OF_MODES.powi(2) + DENSE_COPIES * numbers).sqrt();
        let room =
            (((root - COLUMNS_OF_MODES) / DENSE_COPIES) as usize).min(plan.masses() / chains);
        (forecast[0] <= room).then_some(Self { plan, chains, forecast, room })
    }

    /// The most rows for each chain, where a projection's factors and solves take `of_factors`.
    pub fn rows(&self, costs: &Costs, of_factors: f64) -> usize {
        let (plan, chains) = (self.plan, self.chains as f64);
        let entries = plan.structure.stiffness.nonzeros() + plan.split.c().nonzeros();
        let (step, projection) =
            (chains * cost::lanczos_step(plan.masses(), entries), of_factors + costs.least_stage());
        let pays = |rows: usize| {
            let modes = chains * cost::modes_of_chain(rows, 2 * plan.split.outputs());
            rows as f64 * step + modes + costs.steps_of_chains(chains * rows as f64, plan.is_whole)
                <= OVER_LEAST * projection
        };
        let [least, most] = self.forecast;
        if most <= self.room && pays(most) {
            return self.room.min(OVERRUN * most);
        }
        let trial = self.room.min((TRIAL_SHARE * projection / step) as usize);
        (least..=trial).rev().find(|&rows| pays(rows)).unwrap_or(0)
    }

    /// The time of those factors and solves once the stiffness is ordered.
    pub fn of_factors(&self) -> Result<f64> {
        let masses = Matrix::identity(self.plan.masses());
        cost::least_with_pencil(&Pencil::new(&masses, &self.plan.structure.stiffness.negated())?)
    }
}
