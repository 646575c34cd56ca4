//! Puts the layers together.

use std::ops::ControlFlow;
use std::time::Instant;

use galerkin_hp::stepping::Watch;
use galerkin_hp::{Discretization, Impulse, Recording, Scheme, Simulation};
use goal_estimator::{Estimator, GoalEstimator};
use ph_model::Survey;
use refine::{Adaptation, Outcome};

use crate::first_grid::FirstGrid;
use crate::impulses::looks_at;
use crate::memory::{LARGE, Shares};
use crate::monitor::Monitor;
use crate::prepared::with_prepared;
use crate::{
    Error, Grid, Method, Options, Problem, Progress, Solution, StopReason, exact, hidden, notes,
    route, scheme,
};

/// Solves `problem` until the goal's error is within the tolerance, or a budget ends.
pub fn solve(problem: &Problem, options: &Options) -> Result<Solution, Error> {
    solve_with(problem, options, &mut |_| ControlFlow::Continue(()))
}

/// [`solve`], reporting to `monitor` every few milliseconds, perhaps from another thread.
/// Returning `Break` gives [`Error::Cancelled`].
pub fn solve_with(
    problem: &Problem,
    options: &Options,
    monitor: &mut (dyn FnMut(Progress) -> ControlFlow<()> + Send + '_),
) -> Result<Solution, Error> {
    let t_start = problem.t_start();
    on_threads(problem, options, |problem, options| {
        let clock = Instant::now();
        route::take(problem, options, clock, monitor, |split, declined, monitor| {
            let (mut run, discretization) = Run::new(problem, split, options, t_start, clock)?;
            run.notes.extend(declined);
            full_steps(problem, run, discretization, monitor)
        })
    })
}

fn full_steps(
    problem: &Problem,
    mut run: Run<'_>,
    discretization: Discretization,
    monitor: &mut Monitor<'_>,
) -> Result<Solution, Error> {
    let options = run.options;
    let goal = options.effective_goal();
    let mut estimator = GoalEstimator::new(discretization, run.scheme, goal, options.tolerance)?
        .with_proof(options.prove)
        .with_indicator(options.indicator)
        .with_adjoint(options.adjoint)
        .with_max_memory(run.memory.checkpoints)
        .with_input_noise(run.survey.unresolved())
        .with_recording(run.recording.clone());
    let guide = match estimator.sees_hidden_dynamics()? {
        true => {
            let (bare, options) = hidden::without_energy(problem, options, run.scheme)?;
            Some(solve_with(&bare, &options, monitor)?)
        }
        false => None,
    };
    run.first.grid = guide.as_ref().and_then(hidden::grid_of).unwrap_or(run.first.grid);
    if guide.as_ref().is_some_and(|guide| guide.stop_reason == StopReason::MaxCells) {
        // No further cycle can make up for that.
        run.adaptation.max_cycles = 1;
        run.notes.push(notes::on_budget(run.scheme, None));
    }
    if !problem.system().has_energy() {
        run.resolve_growth(&mut estimator, monitor)?;
    }
    let outcome = run.adapt(&mut estimator, monitor)?;
    let mut solution =
        run.conclude(outcome, monitor, |grid, watch| Ok(estimator.simulate(grid, watch)?))?;
    solution.factorizations = estimator.factorizations();
    solution.corrects_rounding = estimator.discretization().corrects_rounding();
    solution.add_rounding(estimator.discretization().split().rounding());
    guide.into_iter().for_each(|guide| hidden::allow_for(guide, &mut solution));
    Ok(solution)
}

/// [`solve_with`], with an `estimator` of your own in place of the goal's.
///
/// The first grid, the loop and the result are the same. Name the estimator's scheme in
/// [`Options::method`]. If its estimates bring no simulation of [`Options::recording`], the last
/// grid is solved once more with that method. The example `own_estimator` shows how.
/// Its grids count from `t_start`. [`Options::after_jumps`] is refused.
pub fn solve_with_estimator(
    problem: &Problem,
    options: &Options,
    estimator: &mut (dyn Estimator + Send),
    monitor: &mut (dyn FnMut(Progress) -> ControlFlow<()> + Send + '_),
) -> Result<Solution, Error> {
    if options.after_jumps {
        let (expected, found) = ("false with an estimator of your own", "true".into());
        return Err(Error::Option { name: "after-jumps", expected, found });
    }
    let t_start = problem.t_start();
    on_threads(problem, options, |problem, options| {
        let (run, mut discretization) = Run::new(problem, None, options, t_start, Instant::now())?;
        discretization.check_scheme(run.scheme)?;
        let outcome = run.adapt(estimator, monitor)?;
        let mut solution = run.conclude(outcome, monitor, |grid, watch| {
            Ok(discretization.simulate_with(run.scheme, grid, &run.recording, watch)?)
        })?;
        solution.factorizations = estimator.factorizations() + discretization.factorizations();
        Ok(solution)
    })
}

fn on_threads(
    problem: &Problem,
    options: &Options,
    job: impl FnOnce(&Problem, &Options) -> Result<Solution, Error> + Send,
) -> Result<Solution, Error> {
    options.validate()?;
    let job = || with_prepared(problem, options, job);
    match options.threads {
        Some(threads) => {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            pool.map_err(|error| Error::Threads(error.to_string()))?.install(job)
        }
        // Work is handed out much faster from inside the pool.
        None if problem.system().states() >= LARGE => rayon::scope(|_| job()),
        None => job(),
    }
}

/// What is settled before the first cycle.
struct Run<'a> {
    options: &'a Options,
    /// What the user's clock shows at time 0, for messages.
    t_start: f64,
    clock: Instant,
    memory: Shares,
    recording: Recording,
    survey: Survey,
    scheme: Scheme,
    adaptation: Adaptation,
    first: FirstGrid,
    impulses: Vec<Impulse>,
    notes: Vec<String>,
    has_ledger: bool,
    has_energy: bool,
    /// Whether the cells allowed are too few to follow the free motion.
    misses_growth: bool,
}

impl<'a> Run<'a> {
    fn new(
        problem: &Problem,
        split: Option<dae_split::Split>,
        options: &'a Options,
        t_start: f64,
        clock: Instant,
    ) -> Result<(Self, Discretization), Error> {
        let survey = Survey::new(problem.input(), problem.t_end(), options.tolerance)?;
        let scheme = scheme::choose(options, survey.breakpoints().len())?;
        let split = split.map_or_else(|| exact::split_of(problem), Ok)?;
        let mut discretization =
            Discretization::of_split(split)?.with_input_rule(options.input_rule);
        let memory = Shares::new(&discretization, scheme, options)?;
        discretization.set_cache_limit(memory.cache);
        discretization.set_memory_limit(memory.factors);
        let recording = options.recording(problem)?;

        let mut adaptation = Adaptation::new(options.tolerance);
        (adaptation.prove, adaptation.marking) = (options.prove, options.marking);
        adaptation.max_cells = options.max_cells.min(memory.cells.max(1));
        let first = FirstGrid::new(problem, options, &survey, scheme, adaptation.max_cells)?;
        adaptation.max_cycles = if first.resolved { options.max_cycles } else { 1 };
        let impulses = discretization.impulses(&first.grid)?;
        let mut notes = notes::on_problem(&discretization, &impulses, t_start);
        notes.extend(notes::on_records(&survey));
        let run = Self {
            options,
            t_start,
            clock,
            memory,
            recording,
            survey,
            scheme,
            adaptation,
            first,
            impulses,
            notes,
            has_ledger: options.keeps_ledger(problem),
            has_energy: problem.system().has_energy(),
            misses_growth: false,
        };
        Ok((run, discretization))
    }

    fn resolve_growth(
        &mut self,
        estimator: &mut GoalEstimator,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Error> {
        let watch = &mut |done| monitor(Progress::new(&[], 0, done));
        match estimator.resolve_growth(&self.first.grid, self.adaptation.max_cells, watch)? {
            Some(grid) => self.first.grid = grid,
            None => {
                (self.misses_growth, self.adaptation.max_cycles) = (true, 1);
                self.notes.push(notes::ON_UNKNOWN_GROWTH.into());
            }
        }
        Ok(())
    }

    fn adapt(
        &self,
        estimator: &mut dyn Estimator,
        monitor: &mut Monitor<'_>,
    ) -> Result<Outcome, Error> {
        Ok(self.adaptation.run_with(estimator, self.first.grid.clone(), monitor)?)
    }

    fn stop_reason(&self, of_loop: &StopReason) -> StopReason {
        let spoiling =
            self.impulses.iter().find(|impulse| looks_at(&self.options.goal, impulse.outputs()));
        match (spoiling, if self.misses_growth { &StopReason::MaxCells } else { of_loop }) {
            (Some(impulse), _) => StopReason::Impulse { time: self.t_start + impulse.time() },
            _ if !self.first.resolved => StopReason::UnresolvedInput,
            (_, StopReason::MaxCells) if self.adaptation.max_cells < self.options.max_cells => {
                StopReason::MaxMemory
            }
            (_, reason) => reason.clone(),
        }
    }

    /// The solution, but for what only its estimator knows. `simulate` solves the last grid again.
    fn conclude(
        &self,
        outcome: Outcome,
        monitor: &mut Monitor<'_>,
        simulate: impl FnOnce(&Grid, &mut Watch<'_>) -> Result<Simulation, Error>,
    ) -> Result<Solution, Error> {
        let (options, history, mut notes) =
            (self.options, outcome.history().to_vec(), self.notes.clone());
        let stop_reason = self.stop_reason(outcome.stop_reason());
        if !options.resolve_input {
            notes.extend(notes::on_unresolved_input(
                &self.survey,
                outcome.grid(),
                self.scheme,
                self.t_start,
            )?);
        }
        if *outcome.stop_reason() == StopReason::MaxCells || !self.first.resolved {
            notes.push(notes::on_budget(self.scheme, outcome.needed_cells()));
        }
        let (grid, estimate) = outcome.into_parts();
        let (estimated_error, value, value_error) =
            (estimate.error(), estimate.value(), estimate.value_error());
        let unproven_because = match stop_reason {
            StopReason::Impulse { .. } => Some(notes::IMPULSE_LEFT_OUT.to_owned()),
            _ => estimate.unproven_because().map(str::to_owned),
        };
        let (indicators, recorded) = estimate.into_parts();
        let watch =
            &mut |done| monitor(Progress::new(&history[..history.len() - 1], grid.len(), done));
        let is_complete = |simulation: &Simulation| {
            simulation.samples().times().len() == options.sampling.count()
        };
        let simulation = recorded.filter(is_complete).map_or_else(|| simulate(&grid, watch), Ok)?;
        let (samples, ledger, energy_defects) = simulation.into_parts();
        let ledger = if self.has_energy { ledger } else { ledger.summed_over_parts() };
        Ok(Solution {
            t_start: 0.0,
            t_end: grid.t_end(),
            after_jumps: false,
            stop_reason,
            goal: options.effective_goal().to_string(),
            method: Method::of(self.scheme),
            demand: None,
            reduced_states: None,
            input_rule: options.input_rule,
            corrects_rounding: false,
            tolerance: options.tolerance,
            estimated_error,
            unproven_because,
            value,
            value_error,
            grid,
            energy_defects,
            indicators,
            history,
            factorizations: 0,
            seconds: self.clock.elapsed().as_secs_f64(),
            notes,
            ledger: self.has_ledger.then_some(ledger),
            outputs_only: options.outputs_only,
            samples,
        })
    }
}
