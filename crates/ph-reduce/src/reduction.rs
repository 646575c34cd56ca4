//! A reduced problem, and the results that it gives.

use std::sync::Arc;

use dae_split::Split;
use galerkin_hp::stepping::Watch;
use galerkin_hp::{Recording, Trajectory};
use ph_model::Problem;

use crate::dense_output::AtCellStarts;
use crate::error::Result;
use crate::forward::{Projected, prepare, project};
use crate::lanczos::{Diffusion, Vibration};
use crate::reduced::Reduced;
use crate::watch::{Tick, Watcher};
use crate::{Demand, Response, Verdict, cost, reduced_problem};

/// Chains may take this many times their forecast, which rests on a guess at the peaks.
const OVERRUN: f64 = 1.5;

/// They take far less than the forecast where the horizon outlasts the slowest mode. To find that
/// out, they may waste this share of the time that factors take.
const TRIAL_SHARE: f64 = 0.15;

/// A problem, projected onto a space that is proven to be large enough for a [`Demand`].
///
/// The space suits this problem's input, initial state and horizon. For others it proves nothing.
#[derive(Debug)]
pub struct Reduction {
    reduced: Arc<Reduced>,
    verdict: Verdict,
}

impl Reduction {
    /// Projects the problem of `split`. `watch` is told the share of each pass that is done, and
    /// cancels by returning `Break`.
    pub fn new(split: &Split, demand: &Demand, watch: &mut Watch<'_>) -> Result<Self> {
        Self::for_use(split, demand, true, &Watcher::new(watch))
    }

    /// Unless it `is_whole`, it may be right in its outputs only.
    pub(crate) fn for_use(
        split: &Split,
        demand: &Demand,
        is_whole: bool,
        watch: &dyn Tick,
    ) -> Result<Self> {
        let Projected { reduced, verdict, .. } = by_cheapest_way(split, demand, is_whole, watch)?;
        Ok(Self { reduced: Arc::new(reduced), verdict })
    }

    /// The error, and the size that it took.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// The same, without a copy.
    pub fn into_verdict(self) -> Verdict {
        self.verdict
    }

    /// The solution at the times of `recording`, in the problem's own coordinates.
    pub fn simulate(&self, recording: &Recording, watch: &mut Watch<'_>) -> Result<Response> {
        Response::new(&self.reduced, recording, &Watcher::new(watch))
    }

    /// The memory that a [`trajectory`](Self::trajectory) takes beside this reduction.
    pub fn trajectory_bytes(&self) -> usize {
        size_of::<f64>() * self.reduced.dynamics.modes.len() * self.reduced.record.grid.len()
    }

    /// The solution as a function of time.
    pub fn trajectory(&self) -> Result<Trajectory> {
        let later = AtCellStarts::new(Arc::clone(&self.reduced))?;
        Ok(Trajectory::new(&self.reduced.split, later)?)
    }

    /// The reduced system in port-Hamiltonian form, with E = Q = I, under the same input and from
    /// the projected initial state. It has the ports and the outputs of the full system, which
    /// must have an energy. The demand must [want few modes](Demand::wants_few_modes).
    pub fn problem(&self) -> Result<Problem> {
        reduced_problem::build(&self.reduced)
    }

    /// The full model's state for a state of the reduced [`problem`](Self::problem) and its input.
    pub fn lift(&self, reduced_state: &[f64], input: &[f64]) -> Result<Vec<f64>> {
        reduced_problem::lift(&self.reduced, reduced_state, input)
    }
}

/// Chains of Lanczos come first where they cost less than factors. The pencil is not even ordered
/// if they cost less than any factors could.
fn by_cheapest_way(
    split: &Split,
    demand: &Demand,
    is_whole: bool,
    watch: &dyn Tick,
) -> Result<Projected> {
    demand.check(split)?;
    if let Some(found) = Vibration::reduce(split, demand, is_whole, watch)? {
        return Ok(found);
    }
    let mut plan = Diffusion::new(split, demand, is_whole)?;
    if let Some(plan) = plan.take_if(|plan| plan.cost() <= cost::least_projection(split))
        && let Some(found) = plan.run(OVERRUN * plan.cost(), watch)?
    {
        return Ok(found);
    }
    let (space, shifts) = prepare(split, demand)?;
    if let Some((plan, factors)) = plan.zip(shifts.least_cost()) {
        let budget = factors * if plan.cost() <= factors { OVERRUN } else { TRIAL_SHARE };
        if let Some(found) = plan.run(budget, watch)? {
            return Ok(found);
        }
    }
    project((space, shifts), demand, 1.0, watch)
}
