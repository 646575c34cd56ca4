//! The time to a true error, side by side with other solvers. docs/performance.md has the method.

mod catalog;
mod contest;
mod diagrams;
mod driver;
mod exchange;
mod heat_block;
mod hints;
mod install;
mod ladder;
mod lines;
mod models;
mod ours;
mod outcome;
mod ratio;
mod record;
mod reference;
mod release;
mod rematch;
mod rows;
mod serve;
mod session;
mod store;
mod tables;
mod targets;
mod tuning;
mod variant;
mod workloads;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Instant, SystemTime};

use catalog::PEERS;
use ph_report::Figure;
use record::Record;
use rows::{LARGE, ROWS, Row};
use session::Session;

use crate::Failure;

/// The seconds for which a run that enters the tables is repeated.
const FINAL_REPEATS: f64 = 1.0;
const MAX_REPEATS: usize = 200;

/// Times ph-adapt against SUNDIALS, diffsol and SciPy, which it installs under target/.
///
/// Results are stored model by model, and the report covers all that are in the output folder.
#[derive(clap::Args)]
pub struct Arguments {
    /// Only the model of this name, or else those whose names contain it. Takes a list with commas.
    #[arg(long, value_delimiter = ',')]
    model: Vec<String>,
    /// Only the peers named in that way; the others keep their stored results.
    #[arg(long, value_delimiter = ',')]
    peer: Vec<String>,
    /// Time only ph-adapt, against the stored results of the peers.
    #[arg(long, conflicts_with = "peer")]
    ours_only: bool,
    /// Time only the peers, against the stored results of ph-adapt.
    #[arg(long, conflicts_with = "ours_only")]
    peers_only: bool,
    /// Time nothing, and write the report from the stored results.
    #[arg(long, conflicts_with_all = ["model", "peer", "ours_only", "peers_only"])]
    report_only: bool,
    /// Add the heat block of 250,000 states.
    #[arg(long)]
    large: bool,
    /// The `ph-adapt` program of the first release, to time on the serial link.
    #[arg(long, value_name = "PROGRAM")]
    release: Option<PathBuf>,
    /// Also find the times to errors of 1e-3 and 1e-9, for the work-precision diagrams.
    #[arg(long)]
    curves: bool,
    /// Ignore the stored hints, and give every peer the time of a favourite.
    #[arg(long)]
    thorough: bool,
    /// The seconds after which a run of ph-adapt is cut off.
    #[arg(long, default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..))]
    patience: u32,
    /// The folder for results and report [default: target/peers]
    #[arg(long)]
    out: Option<PathBuf>,
    /// The folder for the peers, the references and the hints [default: target/peers-tools]
    #[arg(long)]
    tools: Option<PathBuf>,
    /// Be ph-adapt's driver for this model. The task starts itself in this way.
    #[arg(long, hide = true, exclusive = true)]
    serve: Option<String>,
}

/// The least of `first` and of further times, taken until all add up to `budget` seconds.
fn least_time(
    first: f64,
    budget: f64,
    mut again: impl FnMut() -> Result<f64, Failure>,
) -> Result<f64, Failure> {
    let mut times = vec![first];
    // One stall can use up a small budget, so a short run is always timed twice.
    let at_least = 1 + usize::from(first < ladder::SHORT);
    while times.len() < at_least
        || (times.iter().sum::<f64>() < budget && times.len() < MAX_REPEATS)
    {
        times.push(again()?);
    }
    Ok(times.into_iter().fold(first, f64::min))
}

/// Those of `names` that one of the `filters` names, or else is a part of; all if there is no filter.
fn select<'a>(what: &str, names: &[&'a str], filters: &[String]) -> Result<Vec<&'a str>, Failure> {
    if let Some(idle) = filters.iter().find(|f| !names.iter().any(|name| name.contains(*f))) {
        return Err(format!("no {what} matches `{idle}`; there are {}", names.join(", ")).into());
    }
    let picks = |filter: &str, name: &str| {
        if names.contains(&filter) { name == filter } else { name.contains(filter) }
    };
    let wanted = |name: &&str| filters.is_empty() || filters.iter().any(|f| picks(f, name));
    Ok(names.iter().copied().filter(wanted).collect())
}

/// Writes the report on every stored model, and gives its first tables.
fn report(folder: &Path) -> Result<String, Failure> {
    let stored = ROWS.iter().map(|row| Record::load(folder, row.name));
    let records: Vec<Record> = stored.filter_map(Result::transpose).collect::<Result<_, _>>()?;
    if records.is_empty() {
        return Err(format!("{} holds no results", folder.display()).into());
    }
    fs::write(folder.join("report.md"), tables::markdown(&records))?;
    fs::write(folder.join("points.csv"), tables::csv(&records))?;
    let mut overview = Figure::new(records.len().min(3)).panel_size(560, 460);
    for record in records.iter().filter(|record| !record.peers.is_empty()) {
        let plot = || diagrams::work_precision(record);
        let alone = Figure::new(1).panel_size(760, 560).plot(plot());
        fs::write(folder.join(&record.name).with_extension("svg"), alone.to_svg())?;
        overview = overview.plot(plot());
    }
    fs::write(folder.join("work-precision.svg"), overview.to_svg())?;
    Ok(tables::headline(&records))
}

fn chosen_rows(arguments: &Arguments) -> Result<Vec<&'static Row>, Failure> {
    let names = select("model", &ROWS.each_ref().map(|row| row.name), &arguments.model)?;
    let mut rows: Vec<&Row> = ROWS.iter().filter(|row| names.contains(&row.name)).collect();
    if !arguments.large && !arguments.model.iter().any(|name| name == LARGE) {
        rows.retain(|row| row.name != LARGE);
    }
    if arguments.model.is_empty() && models::corpus().is_none() {
        let left_out: Vec<_> =
            rows.extract_if(.., |row| row.needs_corpus).map(|row| row.name).collect();
        eprintln!("without PH_ADAPT_CORPUS, leaving out {}", left_out.join(", "));
    }
    Ok(rows)
}

/// The folder that was given, or else the default, made and with an absolute path.
fn folder(given: Option<&PathBuf>, default: &str) -> Result<PathBuf, Failure> {
    let path = given.cloned().unwrap_or_else(|| workspace().join(default));
    let made = fs::create_dir_all(&path).and_then(|()| path.canonicalize());
    made.map_err(|error| format!("{}: {error}", path.display()).into())
}

/// Measures the chosen rows, and gives the names of those that failed.
fn measure(arguments: &Arguments, results: &Path) -> Result<Vec<&'static str>, Failure> {
    let rows = chosen_rows(arguments)?;
    let names = select("peer", &PEERS.each_ref().map(|peer| peer.name), &arguments.peer)?;
    if let Some(program) = arguments.release.as_ref().filter(|program| !program.is_file()) {
        return Err(format!("--release: there is no program {}", program.display()).into());
    }
    let peers = PEERS.iter().filter(|peer| !arguments.ours_only && names.contains(&peer.name));
    let mut session = Session {
        arguments,
        peers: peers.clone().collect(),
        folder: results.into(),
        tools: folder(arguments.tools.as_ref(), "target/peers-tools")?,
        ours: ours::program()?,
        programs: BTreeMap::new(),
        start: SystemTime::UNIX_EPOCH.elapsed()?.as_secs(),
    };
    for peer in peers {
        session.program(peer.suite)?;
    }
    let mut failed = Vec::new();
    for row in rows {
        eprintln!("{}", row.name);
        let clock = Instant::now();
        match session.compare(row) {
            Ok(()) => eprintln!("{} took {:.0?}", row.name, clock.elapsed()),
            Err(error) => {
                eprintln!("{} failed: {error}", row.name);
                failed.push(row.name);
            }
        }
    }
    Ok(failed)
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    if let Some(name) = &arguments.serve {
        return serve::serve(name);
    }
    let results = folder(arguments.out.as_ref(), "target/peers")?;
    let failed = if arguments.report_only { Vec::new() } else { measure(arguments, &results)? };
    println!("{}The report is in {}", report(&results)?, results.display());
    match failed.is_empty() {
        true => Ok(()),
        false => Err(format!("not measured anew: {}", failed.join(", ")).into()),
    }
}

fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies in the workspace")
}
