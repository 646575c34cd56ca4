//! The route of `ph-reduce`: exact steps, on a projection if the model is large.

use std::time::Instant;

use dae_split::Split;
use galerkin_hp::stepping::Watch;
use galerkin_hp::{GalerkinError, Ledger, Recording, Samples};
use goal_estimator::Marched;
use ph_model::Survey;
use ph_reduce::{Aim, Demand, ReduceError, Reduction, Verdict};

use crate::monitor::Monitor;
use crate::{
    AdjointSolver, CycleRecord, Error, Goal, Indicator, Marking, Method, Options, Problem,
    Progress, Reduce, Solution, StopReason, impulses, memory, notes,
};

/// With fewer states and fewer breakpoints, most runs of full steps take a few milliseconds, which is
/// what it costs to find out whether another route would be quicker.
const MANY_STATES: usize = 1000;
const MANY_BREAKPOINTS: usize = 200;

pub(crate) enum Attempt {
    Solved(Box<Solution>),
    /// The note for a user who asked for this route and gets full steps, and the split if it was made.
    Declined(Option<String>, Option<Box<Split>>),
}

/// Why this route is tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Occasion {
    Asked,
    /// The model or its input is large, and the costs of both routes decide.
    MayPay,
    /// Full steps take as long as exact steps in all states would, or have given up.
    SlowSteps,
}

impl Occasion {
    /// `None` for a named scheme.
    pub fn of(problem: &Problem, options: &Options) -> Option<Self> {
        let is_large = || problem.system().states() >= MANY_STATES || has_many_breakpoints(problem);
        match options.method {
            Method::Exact => Some(Self::Asked),
            Method::Auto if options.reduce == Reduce::Always => Some(Self::Asked),
            Method::Auto if is_large() => Some(Self::MayPay),
            Method::Auto => Some(Self::SlowSteps),
            _ => None,
        }
    }
}

/// Takes exact steps if the options allow it, they can meet the tolerance, and they should pay.
pub(crate) fn attempt(
    problem: &Problem,
    options: &Options,
    occasion: Occasion,
    clock: Instant,
    monitor: &mut Monitor<'_>,
) -> Result<Attempt, Error> {
    let is_asked = occasion == Occasion::Asked;
    let note = |reason: &dyn std::fmt::Display| {
        is_asked
            .then(|| format!("the full model was stepped with dG, not exactly, because {reason}"))
    };
    let decline = |reason: &str| Ok(Attempt::Declined(note(&reason), None));
    let mut demand = match aim(options) {
        Ok(_) if options.effective_goal() == Goal::Energy && !problem.system().has_energy() => {
            return decline("the system has no energy");
        }
        Ok(_) if impulses::any_in(problem) => return decline("the input has an impulse"),
        Ok(_) if problem.system().assembly().is_some() && !options.outputs_only => {
            return decline("the ledger of each part is wanted");
        }
        Ok(aim) => Demand::new(aim, options.tolerance),
        Err(reason) => return decline(reason),
    };
    demand.projects = options.method == Method::Auto && options.reduce != Reduce::Never;
    (demand.must_pay, demand.wants_few_modes) = (occasion == Occasion::MayPay, options.keep_states);
    // Asking for the free memory takes as long as splitting a thousand states.
    let (split, memory) = (|| split_of(problem), || memory::for_exact_steps(problem, options));
    let (split, memory) = match problem.system().states() >= memory::LARGE {
        true => rayon::join(split, memory),
        false => (split(), memory()),
    };
    (demand.max_cells, demand.max_memory) = (options.max_cells, memory?);
    if occasion == Occasion::SlowSteps {
        // Neither a residual nor a rough input may make the attempt long.
        (demand.projects, demand.max_cells) = (false, demand.max_cells.min(Marched::SMALL_BUDGET));
    }

    let (recording, split) = (options.recording(problem)?, split?);
    let watch = &mut |done| monitor(Progress::new(&[], 0, done));
    match run(&split, &demand, &recording, watch) {
        Ok(run) => {
            let mut solution = conclude(&split, options, demand, run, clock)?;
            solution.add_rounding(split.rounding());
            Ok(Attempt::Solved(Box::new(solution)))
        }
        Err(ReduceError::Cancelled) => Err(Error::Cancelled),
        // Full steps say so themselves if the problem is at fault.
        Err(reason) => Ok(Attempt::Declined(note(&reason), Some(split.into()))),
    }
}

fn has_many_breakpoints(problem: &Problem) -> bool {
    let (input, t_end) = (problem.input(), problem.t_end());
    // A long record is not listed for this. Each of its times stands twice at most.
    let rows = |times: &[f64]| {
        times.partition_point(|&t| t < t_end) - times.partition_point(|&t| t <= 0.0)
    };
    let mut tables = input.signals().filter_map(|(_, signal)| signal.table_times());
    tables.any(|times| rows(times) > 2 * MANY_BREAKPOINTS)
        || input.breakpoints(t_end).is_ok_and(|it| it.len() >= MANY_BREAKPOINTS)
}

fn aim(options: &Options) -> Result<Aim, &'static str> {
    let shapes_a_grid = options.marking != Marking::default()
        || options.indicator != Indicator::default()
        || options.adjoint != AdjointSolver::default()
        || options.initial_cells.is_some()
        || !options.resolve_input;
    match options.effective_goal() {
        _ if shapes_a_grid => Err("an option asks for a way of choosing steps"),
        Goal::Trajectory => Ok(Aim::Trajectory),
        Goal::Output => Ok(Aim::Outputs),
        // Exact steps balance the energy in any space, so the state decides its size.
        Goal::State | Goal::Energy => Ok(Aim::State),
        Goal::Final { output } => Ok(Aim::Final(output)),
        Goal::Mean { output } => Ok(Aim::Mean(output)),
        Goal::FinalEnergy => Ok(Aim::FinalEnergy),
        Goal::Supplied => Ok(Aim::Supplied),
        Goal::Dissipated => Ok(Aim::Dissipated),
        _ => Err("the goal is weighted or your own"),
    }
}

pub(crate) fn split_of(problem: &Problem) -> Result<Split, Error> {
    Ok(Split::new(problem).map_err(GalerkinError::from)?)
}

pub(crate) struct Run {
    pub samples: Samples,
    ledger: Option<Ledger>,
    verdict: Verdict,
}

pub(crate) fn run(
    split: &Split,
    demand: &Demand,
    recording: &Recording,
    watch: &mut Watch<'_>,
) -> Result<Run, ReduceError> {
    let is_of_outputs = demand.aim == Aim::Outputs && !recording.keeps_states();
    if is_of_outputs && !recording.keeps_energies() {
        let (samples, verdict) = ph_reduce::solve_outputs(split, demand, recording, watch)?;
        return Ok(Run { samples, ledger: None, verdict });
    }
    let reduction = Reduction::new(split, demand, watch)?;
    let (samples, ledger) = reduction.simulate(recording, watch)?.into_parts();
    Ok(Run { samples, ledger, verdict: reduction.into_verdict() })
}

fn conclude(
    split: &Split,
    options: &Options,
    demand: Demand,
    Run { samples, ledger, verdict }: Run,
    clock: Instant,
) -> Result<Solution, Error> {
    let unproven_because = verdict.unproven_because().map(str::to_owned);
    let is_short = options.prove && unproven_because.is_some();
    let (estimated_error, value, value_error) =
        (verdict.error(), verdict.value(), verdict.value_error());
    let (reduced_states, factorizations) = (verdict.reduced_states(), verdict.factorizations());
    let mut notes = Vec::from_iter(notes::on_energy(split.problem().system()));
    notes.extend(notes::on_start(split.corrected_start()?.is_some()));
    if unproven_because.is_some() {
        let (input, t_end) = (split.problem().input(), split.problem().t_end());
        notes.extend(notes::on_records(&Survey::new(input, t_end, options.tolerance)?));
    }
    let (grid, indicators) = verdict.into_parts();
    Ok(Solution {
        t_start: 0.0,
        t_end: grid.t_end(),
        after_jumps: false,
        stop_reason: if is_short { StopReason::Unproven } else { StopReason::ToleranceMet },
        goal: options.effective_goal().to_string(),
        method: Method::Exact,
        demand: Some(demand),
        reduced_states,
        input_rule: options.input_rule,
        corrects_rounding: false,
        tolerance: options.tolerance,
        estimated_error,
        unproven_because,
        value,
        value_error,
        energy_defects: vec![0.0; grid.len()],
        indicators,
        history: vec![CycleRecord::exact(grid.len(), estimated_error)],
        grid,
        factorizations,
        notes,
        ledger,
        outputs_only: options.outputs_only,
        samples,
        seconds: clock.elapsed().as_secs_f64(),
    })
}
