use std::sync::Arc;

use pencil_solver::Pencil;
use pencil_solver::shifted::{ShiftedFactor, Shifts};
use ph_model::{InputRule, Problem};
use time_grid::{Cell, Grid};

use crate::constraints::Constraints;
use crate::kernel::{March, shifts_of};
use crate::{GalerkinError, Impulse, Scheme};

/// A problem with its factorizations, ready to be solved on any grid with any scheme.
#[derive(Debug)]
pub struct Discretization {
    problem: Problem,
    pencil: Pencil,
    /// `None` where `E` is regular.
    constraints: Option<Constraints>,
    input_rule: InputRule,
    corrects_rounding: bool,
}

impl Discretization {
    /// Analyses the problem. If `E` is singular this refuses a singular pencil and makes the
    /// initial state consistent.
    pub fn new(problem: &Problem) -> Result<Self, GalerkinError> {
        let mut pencil = Pencil::of_system(problem.system())?;
        let constraints = Constraints::find(problem, &mut pencil)?;
        Ok(Self {
            problem: problem.clone(),
            pencil,
            constraints,
            input_rule: InputRule::default(),
            corrects_rounding: false,
        })
    }

    /// How dG(0) takes the input. Every other scheme takes its moments.
    #[must_use]
    pub fn with_input_rule(self, input_rule: InputRule) -> Self {
        Self { input_rule, ..self }
    }

    /// The rule set by [`with_input_rule`](Self::with_input_rule).
    pub fn input_rule(&self) -> InputRule {
        self.input_rule
    }

    /// Whether to correct each step once by its residual, at twice the cost.
    ///
    /// Splitting a step into independent solves loses a digit for every two degrees: about 1e-13 of
    /// each step's change at degree 7. cG, which is chosen to conserve, is always corrected.
    pub fn set_corrects_rounding(&mut self, corrects: bool) {
        self.corrects_rounding = corrects;
    }

    /// The choice made by [`set_corrects_rounding`](Self::set_corrects_rounding).
    pub fn corrects_rounding(&self) -> bool {
        self.corrects_rounding
    }

    /// The problem being solved.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The pencil, with its work counters.
    pub fn pencil(&self) -> &Pencil {
        &self.pencil
    }

    /// The pencil, to limit its cache or to share its factors.
    pub fn pencil_mut(&mut self) -> &mut Pencil {
        &mut self.pencil
    }

    /// Whether the system has algebraic equations.
    pub fn has_singular_e(&self) -> bool {
        self.constraints.is_some()
    }

    /// The state at time 0: the problem's, unless it breaks the algebraic equations.
    pub fn initial_state(&self) -> &[f64] {
        let corrected = self.constraints.as_ref().and_then(Constraints::corrected_initial_state);
        corrected.unwrap_or(self.problem.initial_state())
    }

    /// The jumps of the input, at the breakpoints of `grid`, that change the stored energy in no
    /// time. Only systems of index 2 have any. The solution leaves the impulses themselves out.
    pub fn impulses(&self, grid: &Grid) -> Result<Vec<Impulse>, GalerkinError> {
        let Some(constraints) = &self.constraints else { return Ok(Vec::new()) };
        let starts = grid.cells().filter(Cell::follows_breakpoint).map(|cell| cell.start());
        starts.filter_map(|t| constraints.impulse_at(&self.problem, t).transpose()).collect()
    }

    /// The factors of all the schemes' bundles, in order.
    pub(crate) fn factors(
        &mut self,
        schemes: &[Scheme],
        step: f64,
    ) -> Result<Vec<Arc<ShiftedFactor>>, GalerkinError> {
        let shifts: Vec<Shifts> = schemes.iter().flat_map(|&scheme| shifts_of(scheme)).collect();
        Ok(self.pencil.factor_shifted(&shifts, step)?)
    }
}

/// The steps of a pass, for this workspace's estimators.
#[doc(hidden)]
impl Discretization {
    pub fn check_grid(&self, grid: &Grid) -> Result<(), GalerkinError> {
        let (time, t_end) = (grid.t_end(), self.problem.t_end());
        if time == t_end { Ok(()) } else { Err(GalerkinError::OutsideHorizon { time, t_end }) }
    }

    pub fn check_scheme(&self, scheme: Scheme) -> Result<(), GalerkinError> {
        let refused = scheme.is_continuous() && self.has_singular_e();
        if refused { Err(GalerkinError::ContinuousOnSingular) } else { Ok(()) }
    }

    pub fn march(&self, scheme: Scheme) -> Result<March, GalerkinError> {
        self.check_scheme(scheme)?;
        let corrected =
            scheme.test_degree() > 0 && (self.corrects_rounding || scheme.is_continuous());
        Ok(March::new(self.problem.system(), scheme, self.initial_state().to_vec(), corrected))
    }

    /// Whether a step of this size would need no new factorization.
    pub fn has_factors(&self, scheme: Scheme, step: f64) -> bool {
        shifts_of(scheme).all(|shifts| self.pencil.holds(shifts, step))
    }

    /// Below this step, rounding in `E` drowns the algebraic equations.
    pub fn shortest_step(&self) -> f64 {
        self.constraints.as_ref().map_or(0.0, Constraints::shortest_step)
    }

    /// Applies what an impulse at the start of `cell` does to the states. Gives the energy that
    /// each port supplies with it, or nothing.
    pub fn cross(
        &self,
        cell: &Cell,
        marches: &mut [&mut March],
    ) -> Result<Vec<f64>, GalerkinError> {
        match &self.constraints {
            Some(constraints) if cell.follows_breakpoint() => {
                let states = marches.iter_mut().map(|march| &mut march.state[..]);
                constraints.cross(&self.problem, cell.start(), states)
            }
            _ => Ok(Vec::new()),
        }
    }

    /// Gives the marches the factors for `cell`.
    pub fn prepare(
        &mut self,
        cell: &Cell,
        marches: &mut [&mut March],
    ) -> Result<(), GalerkinError> {
        let step = cell.step();
        if marches.iter().all(|march| march.step == step) {
            return Ok(());
        }
        // Letting go first allows the cache to free the old factors.
        marches.iter_mut().for_each(|march| march.factors.clear());
        let schemes: Vec<Scheme> = marches.iter().map(|march| march.scheme()).collect();
        let mut factors = self.factors(&schemes, step)?.into_iter();
        for march in marches {
            march.factors.extend(factors.by_ref().take(shifts_of(march.scheme()).count()));
            march.step = step;
            if let Some(constraints) = &self.constraints {
                constraints.update_filter(&mut march.filter, &mut self.pencil, step)?;
            }
        }
        Ok(())
    }
}
