use std::ops::ControlFlow;

use galerkin_hp::kernel::Watch;
use galerkin_hp::{AdjointSolver, Discretization, Recording, Scheme, Simulation};
use time_grid::Grid;

use crate::dg0::{self, BalanceError, EnergyGoal};
use crate::estimate::{relative, sum_of_squares};
use crate::number::Objective;
use crate::pointwise::{Pointwise, can_oscillate, resolve_state};
use crate::{Estimate, EstimateError, Estimator, Goal, Indicator, Marched};

/// Above this relative energy defect, dG may have wiped out whole oscillations.
const SATURATED_DEFECT: f64 = 0.02;

/// Estimates any [`Goal`] for any scheme up to degree 7.
#[derive(Debug)]
pub struct GoalEstimator {
    discretization: Discretization,
    scheme: Scheme,
    goal: Goal,
    tolerance: f64,
    indicator: Indicator,
    adjoint: AdjointSolver,
    max_memory: usize,
    input_noise: f64,
    recording: Recording,
    pointwise: Pointwise,
    /// For the other goals: the error that no solution saw in each cycle, the last relative energy
    /// defect and `E_ref`, and the local tolerance to which the state has been resolved.
    unseen: Vec<f64>,
    balance: (f64, f64),
    resolved_to: Option<f64>,
}

impl GoalEstimator {
    /// An estimator with the `defect` indicator, the exact adjoint and 1 GiB for checkpoints.
    /// `tolerance` guides [`march`](Estimator::march).
    pub fn new(
        discretization: Discretization,
        scheme: Scheme,
        goal: Goal,
        tolerance: f64,
    ) -> Result<Self, EstimateError> {
        goal.check(discretization.problem().system().outputs())?;
        discretization.check_scheme(scheme)?;
        if !(tolerance > 0.0 && tolerance.is_finite()) {
            return Err(EstimateError::Tolerance(tolerance));
        }
        if scheme.degree() > 7 {
            return Err(EstimateError::Degree(scheme.degree()));
        }
        Ok(Self {
            pointwise: Pointwise::new(scheme, &goal, tolerance),
            discretization,
            scheme,
            goal,
            tolerance,
            indicator: Indicator::default(),
            adjoint: AdjointSolver::default(),
            max_memory: 1 << 30,
            input_noise: 0.0,
            recording: Recording::default(),
            unseen: Vec::new(),
            balance: (0.0, 0.0),
            resolved_to: None,
        })
    }

    /// The indicator of the energy and weighted goals.
    #[must_use]
    pub fn with_indicator(self, indicator: Indicator) -> Self {
        Self { indicator, ..self }
    }

    /// How adjoints are solved. This moves the indicators, never the estimated error.
    #[must_use]
    pub fn with_adjoint(self, adjoint: AdjointSolver) -> Self {
        Self { adjoint, ..self }
    }

    /// The bytes that an adjoint may take for stored states. With fewer it recomputes more.
    #[must_use]
    pub fn with_max_memory(self, max_memory: usize) -> Self {
        Self { max_memory, ..self }
    }

    /// The relative noise in the input, below which no estimate falls.
    #[must_use]
    pub fn with_input_noise(self, input_noise: f64) -> Self {
        Self { input_noise, ..self }
    }

    /// What passes should record on the way, so that the last need not be repeated.
    #[must_use]
    pub fn with_recording(self, recording: Recording) -> Self {
        Self { recording, ..self }
    }

    /// The problem and its factorizations.
    pub fn discretization(&self) -> &Discretization {
        &self.discretization
    }

    /// Solves on `grid` without an estimate, for the samples and the ledger.
    pub fn simulate(
        &mut self,
        grid: &Grid,
        watch: &mut (dyn FnMut(f64) -> ControlFlow<()> + Send + '_),
    ) -> Result<Simulation, EstimateError> {
        Ok(self.discretization.simulate_with(self.scheme, grid, &self.recording, watch)?)
    }

    fn energy(&mut self, grid: &Grid, watch: &mut Watch<'_>) -> Result<Estimate, EstimateError> {
        let mut estimate = match self.paper_cycle(grid, EnergyGoal::Local, watch)? {
            Some(cycle) => {
                let reference = cycle.reference_energy();
                let (defects, indicators) = cycle.into_defects_and_indicators();
                self.balance_estimate(&defects, reference, indicators)
            }
            None => {
                let (indicators, simulation) = match self.indicator {
                    Indicator::Dwr => self.number(grid, watch)?.into_parts(),
                    Indicator::Defect => (Vec::new(), None),
                };
                let simulation = simulation.map_or_else(|| self.simulate(grid, watch), Ok)?;
                let (defects, ledger) = (simulation.energy_defects(), simulation.ledger());
                let squares = || defects.iter().map(|defect| defect * defect).collect();
                let indicators = if indicators.is_empty() { squares() } else { indicators };
                let estimate = self.balance_estimate(defects, ledger.reference(), indicators);
                Estimate { simulation: Some(simulation), ..estimate }
            }
        };
        if self.indicator == Indicator::Dwr {
            // These indicators are parts of a sum of squared defects.
            estimate.shares = Some(estimate.indicators.iter().map(|eta| eta.sqrt()).collect());
            estimate.aim = 0.8;
        }
        Ok(estimate)
    }

    fn balance_estimate(
        &mut self,
        defects: &[f64],
        reference: f64,
        indicators: Vec<f64>,
    ) -> Estimate {
        let shares: Vec<f64> = defects.iter().map(|g| relative(g.abs(), reference)).collect();
        let (error, order) = (shares.iter().sum(), self.scheme.nodal_order());
        self.balance = (error, reference);
        // The defects of dG(0) halve with the step so exactly that a prediction can aim close.
        let aim = if self.scheme.degree() == 0 { 0.97 } else { 0.7 };
        let i_loc = sum_of_squares(defects);
        Estimate { shares: Some(shares), aim, i_loc, ..Estimate::new(error, indicators, order) }
    }

    /// The paper's own cycle, where it applies: dG(0), no impulses, and room for the trajectory.
    fn paper_cycle(
        &mut self,
        grid: &Grid,
        goal: EnergyGoal,
        watch: &mut Watch<'_>,
    ) -> Result<Option<dg0::Estimate>, EstimateError> {
        let discretization = &mut self.discretization;
        let stored = (16 * discretization.problem().system().states()).saturating_mul(grid.len());
        let fits = self.indicator == Indicator::Defect || stored <= self.max_memory;
        if self.scheme.degree() > 0 || !fits || !discretization.impulses(grid)?.is_empty() {
            return Ok(None);
        }
        let adjoint = match self.adjoint.sweeps() {
            Some(sweeps) => galerkin_dg0::Adjoint::BlockJacobi { sweeps },
            None => galerkin_dg0::Adjoint::Exact,
        };
        let indicator = match self.indicator {
            Indicator::Defect => dg0::Indicator::Defect,
            Indicator::Dwr => dg0::Indicator::Dwr { goal, adjoint },
        };
        let x0 = discretization.initial_state().to_vec();
        let problem = discretization.problem().clone().with_initial_state(x0);
        let problem = problem.map_err(galerkin_hp::GalerkinError::from)?;
        let scheme = galerkin_dg0::Scheme::new(&problem, grid).map_err(BalanceError::from)?;
        let scheme = scheme.with_input_rule(discretization.input_rule());
        Ok(Some(dg0::estimate(scheme, discretization.pencil_mut(), indicator, watch)?))
    }

    fn number(&mut self, grid: &Grid, watch: &mut Watch<'_>) -> Result<Estimate, EstimateError> {
        let about_defects = matches!(self.goal, Goal::Energy | Goal::Weighted { .. });
        let with_defects = about_defects && self.indicator == Indicator::Dwr;
        let problem = self.discretization.problem();
        let objective =
            Objective::new(&self.goal, problem, with_defects, self.adjoint, self.max_memory);
        let (discretization, blame_state) = (&mut self.discretization, self.resolved_to.is_some());
        let weighing = objective.estimate(
            discretization,
            (self.scheme, grid),
            &self.recording,
            blame_state,
            watch,
        )?;
        let reference = weighing.estimate.simulation.as_ref().map(|run| run.ledger().reference());
        self.balance = (0.0, reference.unwrap_or(0.0));
        let dominates = self.goal.is_number() && weighing.unseen >= 0.5 * weighing.estimate.error;
        self.unseen.push(if dominates { weighing.unseen } else { 0.0 });
        Ok(weighing.estimate)
    }

    fn weighted(
        &mut self,
        grid: &Grid,
        rho: f64,
        watch: &mut Watch<'_>,
    ) -> Result<Estimate, EstimateError> {
        let mut estimate = self.number(grid, watch)?;
        if self.indicator == Indicator::Dwr
            && let Some(cycle) = self.paper_cycle(grid, EnergyGoal::Weighted { rho }, watch)?
        {
            estimate.indicators = cycle.into_defects_and_indicators().1;
        }
        if let (Some(run), Some(shares)) = (&estimate.simulation, &mut estimate.shares) {
            let balance =
                self.balance_estimate(run.energy_defects(), run.ledger().reference(), vec![]);
            // Each of the two errors is shared out in its own proportions.
            let weight = relative(estimate.error, shares.iter().sum());
            shares
                .iter_mut()
                .zip(balance.shares())
                .for_each(|(own, other)| *own = weight * *own + other);
            estimate.error = estimate.error.max(balance.error);
        }
        Ok(estimate)
    }

    /// The local tolerance to resolve the state to, if marking would crawl.
    fn state_tolerance(&self) -> Option<f64> {
        let damps = !self.scheme.is_continuous() && self.scheme.degree() > 0;
        let saturated = damps && self.balance.0 > SATURATED_DEFECT.max(self.tolerance);
        let stuck =
            matches!(self.unseen[..], [.., before, last] if before > 0.0 && last > 0.1 * before);
        let first = (0.25 * self.tolerance.sqrt()).clamp(1e-4, 0.03);
        let next = self.resolved_to.map_or(first, |before| before / 100.0);
        ((saturated || stuck) && can_oscillate(&self.discretization) && next > 1e-13)
            .then_some(next)
    }

    /// Checks the grid. Starts to correct rounding, and says so, once it could reach the tolerance.
    fn begin_cycle(&mut self, grid: &Grid) -> Result<bool, EstimateError> {
        self.discretization.check_grid(grid)?;
        let rounding = 2e-16 * 3f64.powi(self.scheme.degree() as i32) * (grid.len() + 20) as f64;
        let starts = self.scheme.degree() > 1
            && rounding > self.tolerance
            && !self.discretization.corrects_rounding();
        if starts {
            self.discretization.set_corrects_rounding(true);
        }
        Ok(starts)
    }

    fn with_floor(&self, mut estimate: Estimate, cells: usize) -> Estimate {
        let at_rest = estimate.error == 0.0 && estimate.i_loc == 0.0 && self.balance.1 == 0.0;
        let rounding = f64::EPSILON * (16.0 + 4.0 * (cells as f64).sqrt());
        estimate.floor = if at_rest { 0.0 } else { rounding.max(self.input_noise) };
        estimate
    }
}

impl Estimator for GoalEstimator {
    fn estimate(&mut self, grid: &Grid, watch: &mut Watch<'_>) -> Result<Estimate, EstimateError> {
        self.begin_cycle(grid)?;
        let estimate = match self.goal {
            Goal::Energy => self.energy(grid, watch),
            Goal::Weighted { rho } => self.weighted(grid, rho, watch),
            _ if self.goal.is_number() => self.number(grid, watch),
            _ => self.pointwise.estimate(&mut self.discretization, grid, &self.recording, watch),
        };
        Ok(self.with_floor(estimate?, grid.len()))
    }

    fn march(
        &mut self,
        last: &Grid,
        max_cells: usize,
        watch: &mut Watch<'_>,
    ) -> Result<Marched, EstimateError> {
        if self.begin_cycle(last)? {
            self.pointwise.repeat_last_pass();
        }
        if self.goal.is_pointwise() {
            let (discretization, budget) = (&mut self.discretization, (last, max_cells));
            return Ok(
                match self.pointwise.march(discretization, budget, &self.recording, watch)? {
                    Marched::Done(grid, estimate) => {
                        let estimate = self.with_floor(*estimate, grid.len());
                        Marched::Done(grid, Box::new(estimate))
                    }
                    other => other,
                },
            );
        }
        let Some(local_tolerance) = self.state_tolerance() else { return Ok(Marched::Declined) };
        self.resolved_to = Some(local_tolerance);

        // What has to be resolved is what the companion of a number, or else the scheme, loses.
        let degree = self.scheme.degree() + if self.goal.is_number() { 2 } else { 0 };
        let (scheme, norm) = (Scheme::dg(degree.min(7))?, (2.0 * self.balance.1).sqrt());
        let (budget, tolerance) = ((last, max_cells), (local_tolerance, norm));
        match resolve_state(&mut self.discretization, scheme, budget, tolerance, watch)? {
            Some(grid) if grid.len() > last.len() => {
                let estimate = self.estimate(&grid, watch)?;
                Ok(Marched::Done(grid, Box::new(estimate)))
            }
            _ => Ok(Marched::Declined),
        }
    }
}
