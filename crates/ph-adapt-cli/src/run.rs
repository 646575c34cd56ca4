//! `ph-adapt run`.

use std::path::Path;

use ph_adapt::{Options, Problem};
use ph_io::{Loaded, ResultFolder, Settings, SettingsError, Summary};

use crate::arguments::Run;
use crate::failure::Failure;
use crate::{console, interrupt, progress, verdict};

pub fn run(arguments: Run) -> Result<(), Failure> {
    let (path, results) = (&arguments.problem, &arguments.results);
    let mut settings = arguments.settings();
    settings.validate().map_err(|error| usage(&error))?;
    let loaded = ph_io::load_with(path, &arguments.reading.options())?;
    let mut notes = loaded.notes().to_vec();
    if let Some(file) = &results.times {
        let (times, remarks) =
            ph_io::read_times_between(file, loaded.problem().t_start(), loaded.problem().t_end())?;
        settings.times = Some(times);
        notes.extend(remarks);
    }
    let (mut options, remarks) = resolve(&settings, &loaded, path)?;
    notes.extend(remarks);
    if results.out.is_none() {
        options.keep_states = false;
        let given = [
            ("--states", results.states),
            ("--samples", results.samples.is_some()),
            ("--times", results.times.is_some()),
        ];
        let unused = given.into_iter().filter(|&(_, given)| given);
        notes.extend(unused.map(|(option, _)| format!("{option} has no effect without --out")));
    }
    let folder = results.out.as_ref().map(ResultFolder::prepare).transpose()?;
    console::notes(&notes);
    if has_many_sources(loaded.problem()) && !options.outputs_only {
        console::remark(
            "note",
            "with this many sources, states and a ledger take long; if the outputs will do, --outputs-only is far quicker",
        );
    }

    let (solution, measured) = progress::watch(results.quiet, options.method, |monitor| {
        let solution = ph_adapt::solve_with(loaded.problem(), &options, monitor)?;
        let measured = ph_io::netlist::measure(
            loaded.measurements(),
            loaded.problem(),
            &options,
            &solution,
            monitor,
        )?;
        Ok((solution, measured))
    })
    .map_err(|error: ph_adapt::Error| Failure::of(path, error))?;
    console::notes(solution.notes());
    console::notes(measured.notes());
    let summary =
        Summary::new(loaded.problem(), loaded.names(), &solution, &notes).with_measured(&measured);
    if let Some(folder) = folder {
        let title = path.file_name().unwrap_or_default().to_string_lossy();
        interrupt::deferred(|stop| {
            folder.stopped_by(stop).write(
                &title,
                loaded.problem(),
                loaded.names(),
                &solution,
                &summary,
            )
        })??;
    }
    if results.json {
        console::print(&summary.to_json())?;
    } else if !results.quiet {
        console::print(&verdict::readable(
            &summary,
            loaded.netlist_title().is_some(),
            results.out.as_deref(),
        ))?;
    }
    if summary.converged() {
        Ok(())
    } else {
        Err(Failure::NotMet(verdict::shortfall(&summary, solution.stop_reason())))
    }
}

/// Full steps factor anew for nearly every edge of every source. From these sizes on that takes
/// seconds, and a hundred times as long as the adjoint's projection.
fn has_many_sources(problem: &Problem) -> bool {
    const MANY_SOURCES: usize = 100;
    const MANY_STATES: usize = 1000;
    let (system, sources) = (problem.system(), problem.input().signals().count());
    system.has_energy()
        && system.states() >= MANY_STATES
        && sources >= MANY_SOURCES.max(system.outputs())
}

/// The options for `loaded`. A fault that the file shows by itself is bad input, not bad usage.
pub fn resolve(
    settings: &Settings,
    loaded: &Loaded,
    path: &Path,
) -> Result<(Options, Vec<String>), Failure> {
    let resolve =
        |settings: &Settings| settings.resolve(loaded.settings(), loaded.names().outputs());
    resolve(settings).map_err(|error| match resolve(&Settings::default()) {
        Err(own) if own == error => Failure::of(path, format!("[simulation]: {error}")),
        _ => usage(&error),
    })
}

fn usage(error: &SettingsError) -> Failure {
    Failure::Usage(match error.key() {
        Some(key) => format!("--{}: {}", key.replace('_', "-"), error.cause()),
        None => error.to_string(),
    })
}
