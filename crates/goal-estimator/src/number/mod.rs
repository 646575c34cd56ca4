//! Errors in one number, from adjoint-weighted residuals.

mod backward;
mod checkpoints;
mod forward;
mod functional;
mod unseen;

use std::sync::Arc;

use backward::{Backward, Weighted};
use forward::Forward;
pub use functional::Functional;
use galerkin_hp::kernel::Watch;
use galerkin_hp::{AdjointSolver, Discretization, Recording, Scheme};
use ph_model::Problem;
use time_grid::Grid;
use unseen::Losses;

use crate::estimate::{relative, sum_of_squares};
use crate::pair::Pair;
use crate::pointwise::{can_oscillate, output_scales};
use crate::{Estimate, EstimateError, Goal};

/// The companion's value has an error too.
const MARGIN: f64 = 1.1;

/// The cells' errors are not trusted to cancel beyond this share of their sum.
const CANCELLATION: f64 = 0.02;

/// A goal that is one number, and how its adjoint is found.
pub(crate) struct Objective {
    goal: Goal,
    functional: Arc<dyn Functional>,
    /// Whether the adjoint is also loaded with the derivative of `I_loc`.
    with_defects: bool,
    adjoint: AdjointSolver,
    max_memory: usize,
}

/// An estimate, with the part of its error that neither solution could see.
pub(crate) struct Weighing {
    pub estimate: Estimate,
    pub unseen: f64,
}

impl Objective {
    pub fn new(
        goal: &Goal,
        problem: &Problem,
        with_defects: bool,
        adjoint: AdjointSolver,
        max_memory: usize,
    ) -> Self {
        let functional = functional::of_goal(goal, problem);
        Self { goal: goal.clone(), functional, with_defects, adjoint, max_memory }
    }

    fn is_integral(&self) -> bool {
        functional::is_integral(&self.goal)
    }

    fn is_custom(&self) -> bool {
        matches!(self.goal, Goal::Custom(_))
    }

    fn needs_peaks(&self) -> bool {
        matches!(self.goal, Goal::Final { .. } | Goal::Mean { .. })
    }

    /// For `blame_state`, see [`Losses::first_order`].
    pub fn estimate(
        &self,
        discretization: &mut Discretization,
        (scheme, grid): (Scheme, &Grid),
        recording: &Recording,
        blame_state: bool,
        watch: &mut Watch<'_>,
    ) -> Result<Weighing, EstimateError> {
        let mut pair = Pair::new(discretization, scheme, Pair::better_than(scheme)?)?;
        let system = discretization.problem().system();
        let sweeps = self.adjoint.sweeps().filter(|&sweeps| sweeps < grid.len()).unwrap_or(1);
        let (state_bytes, cell_bytes) = (8 * system.states(), Backward::cell_bytes(&pair, system));
        let limit = self.max_memory.saturating_sub(sweeps.saturating_mul(state_bytes));
        let strides = checkpoints::strides(grid.len(), 2 * state_bytes + 48, cell_bytes, limit)?;

        let first_half = &mut |done: f64| watch(0.5 * done);
        let forward = forward::solve(
            self,
            discretization,
            &mut pair,
            (grid, strides[0]),
            recording,
            first_half,
        )?;
        let mut earliest = 1.0;
        let second_half = &mut |at: f64| {
            earliest = at.min(earliest);
            watch(1.0 - 0.5 * earliest)
        };
        let oscillates = can_oscillate(discretization);
        let backward = Backward::new(self, discretization, &mut pair, grid, &forward);
        let weighted = backward.solve(&strides, second_half)?;
        if !(forward.values.iter().chain(&weighted.residuals).sum::<f64>()).is_finite() {
            return Err(EstimateError::NotFinite(self.goal.to_string()));
        }
        let exact = self.adjoint.sweeps().is_none_or(|sweeps| sweeps >= grid.len());
        let losses = Losses::new(grid, &forward.losses, oscillates);
        let scale = self.scale(&forward);
        let mut unseen = losses.first_order(&weighted, exact, blame_state);
        if self.feels_lost_energy(oscillates) {
            let reference = forward.simulation.ledger().reference();
            losses.add_second_order(relative(scale, reference), &mut unseen);
        }
        Ok(self.conclude((scheme, scale), forward, weighted, &unseen, exact))
    }

    /// Whether the goal can change by what both solutions lose, though its derivative is zero there.
    fn feels_lost_energy(&self, oscillates: bool) -> bool {
        match self.goal {
            Goal::Final { .. } | Goal::Mean { .. } | Goal::Supplied | Goal::Energy => false,
            Goal::FinalEnergy => oscillates,
            _ => true,
        }
    }

    /// What the error is relative to.
    fn scale(&self, forward: &Forward) -> f64 {
        let (run, value) = (&forward.simulation, forward.values[0]);
        let scale = match self.goal {
            Goal::Final { output } | Goal::Mean { output } => {
                output_scales(&forward.peaks).nth(output)
            }
            Goal::FinalEnergy | Goal::Dissipated | Goal::Supplied => Some(run.ledger().reference()),
            Goal::Weighted { .. } | Goal::Energy => {
                Some(value + sum_of_squares(run.energy_defects()))
            }
            _ => self.functional.scale(),
        };
        scale.unwrap_or(value).abs()
    }

    fn conclude(
        &self,
        (scheme, scale): (Scheme, f64),
        forward: Forward,
        weighted: Weighted,
        unseen: &[f64],
        exact: bool,
    ) -> Weighing {
        let (ledger, defects) = (forward.simulation.ledger(), forward.simulation.energy_defects());
        let (i_loc, [mut value, better]) = (sum_of_squares(defects), forward.values);
        let (difference, sum) = (better - value, weighted.residuals.iter().sum::<f64>());
        // Only the exact adjoint of this very goal carries the whole error.
        let mut value_error = if exact && !self.with_defects { sum } else { difference };
        let unplaced = if self.with_defects { 0.0 } else { (difference - sum).abs() };
        let mut error = MARGIN * value_error.abs().max(difference.abs());
        if let Goal::Weighted { .. } = self.goal {
            (value, value_error) = (value + i_loc, value_error - i_loc);
            error = MARGIN * value_error.abs();
        }

        let indicators: Vec<f64> = weighted.residuals.iter().map(|eta| eta.abs()).collect();
        let share = |i: usize| {
            let moved = unplaced * relative(defects[i].abs(), ledger.defect());
            relative(indicators[i] + moved + unseen[i] + forward.quadrature_errors[i], scale)
        };
        let shares = Some((0..indicators.len()).map(share).collect());
        let unseen = unseen.iter().sum::<f64>();
        if !self.with_defects {
            error = error.max(CANCELLATION * indicators.iter().sum::<f64>());
        }
        error += unseen + forward.quadrature_errors.iter().sum::<f64>();
        let estimate = Estimate {
            shares,
            i_loc,
            value: Some((value, value_error)),
            simulation: Some(forward.simulation),
            ..Estimate::new(relative(error, scale), indicators, scheme.nodal_order())
        };
        Weighing { estimate, unseen: relative(unseen, scale) }
    }
}
