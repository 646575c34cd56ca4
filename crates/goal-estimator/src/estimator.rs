use std::ops::ControlFlow;
use std::sync::Arc;

use galerkin_hp::stepping::Watch;
use galerkin_hp::{AdjointSolver, Discretization, GalerkinError, Recording, Scheme, Simulation};
use time_grid::Grid;

use crate::amplification::Amplification;
use crate::arithmetic::{largest, relative};
use crate::bound::sees_hidden_dynamics;
use crate::crawl::{Crawl, wipes_out};
use crate::dg0::EnergyGoal;
use crate::energy::{self, PaperCycle};
use crate::estimate::Unproven;
use crate::number::{Number, Settings};
use crate::pair::witness_of;
use crate::pointwise::{Pointwise, Resolution, resolve_state};
use crate::rounding::needs_corrections;
use crate::{Estimate, EstimateError, Estimator, Goal, Indicator, Marched};

/// Witnesses have two degrees more, and schemes end at 9.
const HIGHEST_DEGREE: usize = Scheme::MAX_DEGREE - 2;

/// No result is better than a few roundings, and a random walk of as many in each cell.
const ROUNDINGS_AT_ONCE: f64 = 16.0;
const ROUNDINGS_PER_CELL: f64 = 4.0;

/// No probe sees the split's matrices rounded to doubles, the times of edges or the ledger's sums.
/// Random problems showed up to 2e-13 from these, so no error is claimed below this unless the
/// tolerance asks.
const UNMEASURED_ROUNDING: f64 = 1e-12;

/// Rounding is measured by a few random draws. A normal draw is below a quarter of its deviation in
/// one case of five, and below a 64th in one of 80. So where the tolerance has room, the measured
/// rounding counts this many times, in at most this share of that room.
const ROUNDING_MARGIN: f64 = 16.0;
const SHARE_OF_ROOM: f64 = 0.5;

/// The cells for measuring the growth of errors, where no first grid was asked for.
const CELLS_FOR_GROWTH: usize = 10_000_000;

/// What is known of how errors grow.
#[derive(Debug)]
struct Growth {
    amplification: Arc<Amplification>,
    is_tried: bool,
    is_known: bool,
}

/// Estimates any [`Goal`] for any scheme up to degree 7.
#[derive(Debug)]
pub struct GoalEstimator {
    discretization: Discretization,
    scheme: Scheme,
    goal: Goal,
    settings: Settings,
    input_noise: f64,
    recording: Recording,
    /// Set up by the first cycle that needs them.
    pointwise: Option<Pointwise>,
    number: Option<Number>,
    crawl: Crawl,
    growth: Growth,
    /// The last cycle's `E_ref`, for the goals that mark.
    reference_energy: f64,
}

impl GoalEstimator {
    /// An estimator with the `defect` indicator, the exact adjoint and 1 GiB for checkpoints.
    /// `tolerance` guides [`march`](Estimator::march), and how closely rounding is measured.
    pub fn new(
        mut discretization: Discretization,
        scheme: Scheme,
        goal: Goal,
        tolerance: f64,
    ) -> Result<Self, EstimateError> {
        goal.check(discretization.problem().system())?;
        discretization.check_scheme(scheme)?;
        if !(tolerance > 0.0 && tolerance.is_finite()) {
            return Err(EstimateError::Tolerance(tolerance));
        }
        if scheme.degree() > HIGHEST_DEGREE {
            return Err(EstimateError::Degree(scheme.degree()));
        }
        let settings = Settings {
            tolerance,
            prove: false,
            indicator: Indicator::default(),
            adjoint: AdjointSolver::default(),
            max_memory: 1 << 30,
        };
        if needs_corrections(discretization.split(), scheme) {
            discretization.set_corrects_rounding(true);
        }
        let is_known = discretization.problem().system().has_energy();
        let growth = Growth { amplification: Arc::default(), is_known, is_tried: is_known };
        Ok(Self {
            discretization,
            scheme,
            goal,
            settings,
            input_noise: 0.0,
            recording: Recording::default(),
            pointwise: None,
            number: None,
            crawl: Crawl::default(),
            growth,
            reference_energy: 0.0,
        })
    }

    /// Whether a built-in goal that is one number gets a proven bound, though its adjoint would
    /// give a smaller estimate. The other goals are proven wherever they can be, and with this
    /// they also take the cells that lift the bound on a faint output above its noise.
    #[must_use]
    pub fn with_proof(mut self, prove: bool) -> Self {
        (self.settings.prove, self.number, self.pointwise) = (prove, None, None);
        self
    }

    /// The indicator of the energy and weighted goals.
    #[must_use]
    pub fn with_indicator(mut self, indicator: Indicator) -> Self {
        self.settings.indicator = indicator;
        self
    }

    /// How adjoints are solved. An approximate one can cost cells, but never accuracy.
    #[must_use]
    pub fn with_adjoint(mut self, adjoint: AdjointSolver) -> Self {
        self.settings.adjoint = adjoint;
        self
    }

    /// The bytes that an adjoint may take for stored states. With fewer it recomputes more.
    #[must_use]
    pub fn with_max_memory(mut self, max_memory: usize) -> Self {
        self.settings.max_memory = max_memory;
        self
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

    /// `grid`, with cells short enough to keep the growing modes of a system without energy. `None`
    /// if it takes more than `max_cells` to find those or to keep them; no estimate is then below 1.
    pub fn resolve_growth(
        &mut self,
        grid: &Grid,
        max_cells: usize,
        watch: &mut (dyn FnMut(f64) -> ControlFlow<()> + Send + '_),
    ) -> Result<Option<Grid>, EstimateError> {
        self.discretization.check_grid(grid)?;
        self.measure_growth(grid, max_cells, watch)?;
        let longest = self.growth.amplification.longest_step(witness_of(self.scheme)?);
        let halvings = |step: f64| (step / longest).log2().ceil().max(0.0);
        let cells: f64 = grid.cells().map(|cell| halvings(cell.step()).exp2()).sum();
        self.growth.is_known &= cells <= max_cells.max(grid.len()) as f64;
        let splits: Vec<u8> = grid.cells().map(|cell| halvings(cell.step()) as u8).collect();
        Ok(self.growth.is_known.then(|| grid.bisect(&splits)))
    }

    fn measure_growth(
        &mut self,
        grid: &Grid,
        cells: usize,
        watch: &mut Watch<'_>,
    ) -> Result<(), GalerkinError> {
        if !self.growth.is_tried {
            // Any grid's horizon can be halved.
            let whole = Grid::uniform(grid.t_end(), 2).unwrap_or_else(|_| grid.clone());
            let found = Amplification::measure(&mut self.discretization, &whole, cells, watch)?;
            let is_known = found.is_some();
            let amplification = Arc::new(found.unwrap_or_default());
            self.growth = Growth { amplification, is_tried: true, is_known };
        }
        Ok(())
    }

    /// Whether the goal reads states that move by themselves and that the system's energy does not
    /// weigh. An estimate can miss what those do on a grid that does not resolve them, so start
    /// from one that suits the [system without its energy](ph_model::System::without_energy).
    pub fn sees_hidden_dynamics(&self) -> Result<bool, EstimateError> {
        Ok(sees_hidden_dynamics(self.discretization.split(), &self.goal)?)
    }

    fn pointwise(&mut self) -> Result<Pointwise, EstimateError> {
        let awaits_proof = self.settings.prove && self.obstacle().is_none();
        let Self { discretization, scheme, goal, settings, growth, .. } = self;
        let (tolerance, amplification) = (settings.tolerance, &growth.amplification);
        let new = || {
            Pointwise::new(discretization, *scheme, goal, tolerance, awaits_proof, amplification)
        };
        Ok(self.pointwise.take().map_or_else(new, Ok)?)
    }

    fn paper_cycle(
        &mut self,
        goal: EnergyGoal,
        grid: &Grid,
        watch: &mut Watch<'_>,
    ) -> Result<Option<crate::dg0::Estimate>, EstimateError> {
        let Settings { indicator, adjoint, max_memory, .. } = self.settings;
        let cycle = PaperCycle { goal, indicator, adjoint, max_memory };
        if self.scheme.degree() > 0 {
            Ok(None)
        } else {
            cycle.run(&mut self.discretization, grid, watch)
        }
    }

    fn energy(&mut self, grid: &Grid, watch: &mut Watch<'_>) -> Result<Estimate, EstimateError> {
        let weighs = self.settings.indicator == Indicator::Dwr;
        let (estimate, indicators) = match self.paper_cycle(EnergyGoal::Local, grid, watch)? {
            Some(cycle) => {
                self.reference_energy = cycle.reference_energy();
                let (defects, indicators) = cycle.into_defects_and_indicators();
                (energy::balance(self.scheme, &defects, self.reference_energy), indicators)
            }
            None => {
                let (indicators, simulation) = match weighs {
                    true => self.weigh(grid, watch)?.estimate.into_parts(),
                    false => (Vec::new(), None),
                };
                let simulation = simulation.map_or_else(|| self.simulate(grid, watch), Ok)?;
                self.reference_energy = simulation.ledger().reference();
                let defects = simulation.energy_defects();
                let balance = energy::balance(self.scheme, defects, self.reference_energy);
                (balance.with_simulation(simulation), indicators)
            }
        };
        self.record_balance(0.0, estimate.error);
        Ok(if weighs { energy::with_weighted_residuals(estimate, indicators) } else { estimate })
    }

    fn record_balance(&mut self, unresolved: f64, defect: f64) {
        let defect =
            if wipes_out(self.scheme) && defect > self.settings.tolerance { defect } else { 0.0 };
        self.crawl.record(unresolved + defect, defect, self.settings.tolerance);
    }

    fn weigh(
        &mut self,
        grid: &Grid,
        watch: &mut Watch<'_>,
    ) -> Result<crate::number::Weighing, EstimateError> {
        let Self { discretization, scheme, goal, settings, recording, number, crawl, .. } = self;
        let amplification = &self.growth.amplification;
        let prove = settings.prove && discretization.problem().system().has_energy();
        let new = || Number::new(discretization, *scheme, goal, prove, amplification);
        let objective = number.take().map_or_else(new, Ok)?;
        let objective = number.insert(objective);
        let blames_state = crawl.has_resolved_state();
        let weighing = objective.estimate(
            discretization,
            grid,
            Settings { prove, ..*settings },
            blames_state,
            recording,
            watch,
        )?;
        let ledger = weighing.estimate.simulation.as_ref().map(Simulation::ledger);
        self.reference_energy = ledger.map_or(0.0, |ledger| ledger.reference());
        Ok(weighing)
    }

    fn number(&mut self, grid: &Grid, watch: &mut Watch<'_>) -> Result<Estimate, EstimateError> {
        let weighing = self.weigh(grid, watch)?;
        self.record_balance(weighing.unresolved, 0.0);
        Ok(weighing.estimate)
    }

    fn weighted(
        &mut self,
        grid: &Grid,
        rho: f64,
        watch: &mut Watch<'_>,
    ) -> Result<Estimate, EstimateError> {
        let crate::number::Weighing { mut estimate, unresolved } = self.weigh(grid, watch)?;
        if self.settings.indicator == Indicator::Dwr
            && let Some(cycle) = self.paper_cycle(EnergyGoal::Weighted { rho }, grid, watch)?
        {
            estimate.indicators = cycle.into_defects_and_indicators().1;
        }
        if let (Some(run), Some(shares)) = (&estimate.simulation, &mut estimate.shares) {
            let balance = energy::balance(self.scheme, run.energy_defects(), self.reference_energy);
            // Each of the two errors is shared out in its own proportions.
            let weight = relative(estimate.error, shares.iter().sum());
            let pairs = shares.iter_mut().zip(balance.shares());
            pairs.for_each(|(own, other)| *own = weight * *own + other);
            estimate.error = largest([estimate.error, balance.error]);
            self.record_balance(unresolved, balance.error);
        }
        Ok(estimate)
    }

    /// Adds what holds for every goal: a margin on rounding, its least, and obstacles to a proof.
    fn complete(&self, mut estimate: Estimate, cells: usize) -> Estimate {
        let at_rest =
            estimate.error == 0.0 && estimate.i_loc == 0.0 && self.reference_energy == 0.0;
        let roundings = ROUNDINGS_AT_ONCE + ROUNDINGS_PER_CELL * (cells as f64).sqrt();
        if !at_rest {
            let room = (self.settings.tolerance - estimate.error).max(0.0);
            estimate.error += ((ROUNDING_MARGIN - 1.0) * estimate.floor).min(SHARE_OF_ROOM * room);
            estimate.floor = largest([estimate.floor, f64::EPSILON * roundings, self.input_noise]);
            let unmeasured = UNMEASURED_ROUNDING.min(0.5 * self.settings.tolerance);
            estimate.error = largest([estimate.error, unmeasured]);
        }
        if !self.growth.is_known {
            estimate.error = largest([estimate.error, 1.0]);
        }
        match self.obstacle() {
            None => estimate,
            obstacle => estimate.proven_unless(obstacle),
        }
    }

    /// What rules a proof out for every goal and grid.
    fn obstacle(&self) -> Option<Unproven> {
        let input = self.discretization.problem().input();
        if !self.discretization.problem().system().has_energy() {
            Some(Unproven::NoEnergy)
        } else if self.scheme.is_continuous() {
            Some(Unproven::Continuous)
        } else if (0..input.ports()).any(|port| input.is_sampled(port)) {
            Some(Unproven::Sampled)
        } else {
            (!self.discretization.split().notes().is_empty()).then_some(Unproven::Rank)
        }
    }
}

impl Estimator for GoalEstimator {
    fn estimate(&mut self, grid: &Grid, watch: &mut Watch<'_>) -> Result<Estimate, EstimateError> {
        self.discretization.check_grid(grid)?;
        self.measure_growth(grid, CELLS_FOR_GROWTH, watch)?;
        let estimate = match self.goal {
            Goal::Energy => self.energy(grid, watch),
            Goal::Weighted { rho } => self.weighted(grid, rho, watch),
            _ if self.goal.is_number() => self.number(grid, watch),
            _ => {
                let pointwise = self.pointwise()?;
                let pointwise = self.pointwise.insert(pointwise);
                pointwise.estimate(&mut self.discretization, grid, &self.recording, watch)
            }
        };
        Ok(self.complete(estimate?, grid.len()))
    }

    fn march(
        &mut self,
        last: &Grid,
        max_cells: usize,
        watch: &mut Watch<'_>,
    ) -> Result<Marched, EstimateError> {
        self.discretization.check_grid(last)?;
        self.measure_growth(last, max_cells, watch)?;
        if self.goal.is_pointwise() {
            let pointwise = self.pointwise()?;
            let (pointwise, recording) = (self.pointwise.insert(pointwise), &self.recording);
            return Ok(
                match pointwise.march(
                    &mut self.discretization,
                    last,
                    max_cells,
                    recording,
                    watch,
                )? {
                    Marched::Done(grid, estimate) => {
                        let estimate = self.complete(*estimate, grid.len());
                        Marched::Done(grid, Box::new(estimate))
                    }
                    other => other,
                },
            );
        }
        let number = self.number.as_ref().filter(|_| self.crawl.is_stuck());
        let graded = number.and_then(|number| number.graded_to_end(last));
        if let Some(grid) = graded.filter(|grid| grid.len() <= max_cells) {
            let estimate = self.estimate(&grid, watch)?;
            return Ok(Marched::Done(grid, Box::new(estimate)));
        }
        let Some(tolerance) = self.crawl.next_resolution(self.settings.tolerance) else {
            return Ok(Marched::Declined);
        };
        // For a number, what has to be resolved is as a rule what its witness loses.
        let in_scheme = self.number.as_ref().is_some_and(Number::loses_oscillations);
        let scheme = if self.goal.is_number() && !in_scheme {
            witness_of(self.scheme)?
        } else {
            self.scheme
        };
        // Without a scale, the pass would follow the far tail of a bump to its last digit.
        let norm = match self.discretization.problem().system().has_energy() {
            true => (2.0 * self.reference_energy).sqrt(),
            false => self.number.as_ref().map_or(0.0, |number| number.state_peak),
        };
        let resolution = Resolution { scheme, tolerance, norm };
        let (discretization, amplification) =
            (&mut self.discretization, &self.growth.amplification);
        match resolve_state(discretization, resolution, amplification, last, max_cells, watch)? {
            Some(grid) if grid.len() > last.len() => {
                let estimate = self.estimate(&grid, watch)?;
                Ok(Marched::Done(grid, Box::new(estimate)))
            }
            None if max_cells > Marched::SMALL_BUDGET => Ok(Marched::OutOfCells),
            _ => Ok(Marched::Declined),
        }
    }

    fn factorizations(&self) -> usize {
        self.discretization.factorizations()
    }
}
