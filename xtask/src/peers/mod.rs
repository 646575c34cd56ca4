//! The time to a true error, side by side with other solvers. docs/performance.md has the method.

mod catalog;
mod contest;
mod diagrams;
mod driver;
mod exchange;
mod install;
mod ladder;
mod models;
mod ours;
mod record;
mod reference;
mod tables;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use catalog::{PEERS, Peer, Suite};
use contest::Contest;
use driver::Driver;
use install::Program;
use models::{BUNDLED, FROM_CORPUS, Model};
use ph_report::Figure;
use record::{PeerRecord, Record};
use reference::Reference;

use crate::Failure;

/// The seconds for which a run that enters the tables is repeated.
const FINAL_REPEATS: f64 = 1.0;
const MAX_REPEATS: usize = 200;

/// Times ph-adapt against SUNDIALS, diffsol and SciPy, which it installs under target/.
///
/// Results are stored model by model, and the report covers all that are in the output folder.
#[derive(clap::Args)]
pub struct Arguments {
    /// Only the models whose names contain this. May be repeated, or a list with commas.
    #[arg(long, value_delimiter = ',')]
    model: Vec<String>,
    /// Only the peers whose names contain this; the others keep their stored results.
    #[arg(long, value_delimiter = ',')]
    peer: Vec<String>,
    /// Time only ph-adapt, against the stored results of the peers.
    #[arg(long, conflicts_with = "peer")]
    ours_only: bool,
    /// Time nothing, and write the report from the stored results.
    #[arg(long, conflicts_with_all = ["model", "peer", "ours_only"])]
    report_only: bool,
    /// The folder for results and report [default: target/peers]
    #[arg(long)]
    out: Option<PathBuf>,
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

/// Those of `names` that contain one of the `filters`, or all if there is no filter.
fn select<'a>(what: &str, names: &[&'a str], filters: &[String]) -> Result<Vec<&'a str>, Failure> {
    if let Some(idle) = filters.iter().find(|f| !names.iter().any(|name| name.contains(*f))) {
        return Err(format!("no {what} matches `{idle}`; there are {}", names.join(", ")).into());
    }
    let wanted = |name: &&str| filters.is_empty() || filters.iter().any(|f| name.contains(f));
    Ok(names.iter().copied().filter(wanted).collect())
}

fn compare(
    name: &str,
    peers: &[&Peer],
    programs: &BTreeMap<Suite, Program>,
    folder: &Path,
) -> Result<(), Failure> {
    let model = Model::named(name, models::corpus().as_deref())?;
    // Stored errors hold only for the stored reference, so the two are kept or dropped together.
    let stored = if peers.len() < PEERS.len() { Record::load(folder, name)? } else { None };
    let mut record = match stored {
        Some(record) => record,
        None => {
            let reference = Reference::new(&model)?;
            Record { name: name.into(), reference, ours: Vec::new(), peers: BTreeMap::new() }
        }
    };
    if !peers.is_empty() {
        let file = folder.join(name).with_extension("problem");
        let shape = exchange::write(&model, &record.reference, &file)?;
        for peer in peers {
            let version = programs[&peer.suite].version.clone();
            record.peers.insert(peer.name.into(), PeerRecord { version, ..PeerRecord::default() });
        }
        let drivers = programs.iter().map(|(&suite, program)| (suite, Driver::new(program, &file)));
        Contest { shape, drivers: drivers.collect(), record: &mut record }.run(peers)?;
        record.save(folder)?;
    }
    record.ours = ours::measure(&model.problem, &record.reference);
    record.save(folder)
}

/// Writes the report on every stored model, and gives its first table.
fn report(folder: &Path) -> Result<String, Failure> {
    let stored = BUNDLED.iter().chain(&FROM_CORPUS).map(|name| Record::load(folder, name));
    let records: Vec<Record> = stored.filter_map(Result::transpose).collect::<Result<_, _>>()?;
    if records.is_empty() {
        return Err(format!("{} holds no results", folder.display()).into());
    }
    fs::write(folder.join("report.md"), tables::markdown(&records))?;
    fs::write(folder.join("points.csv"), tables::csv(&records))?;
    let mut overview = Figure::new(records.len().min(3)).panel_size(560, 460);
    for record in &records {
        let plot = || diagrams::work_precision(record);
        let alone = Figure::new(1).panel_size(760, 560).plot(plot());
        fs::write(folder.join(&record.name).with_extension("svg"), alone.to_svg())?;
        overview = overview.plot(plot());
    }
    fs::write(folder.join("work-precision.svg"), overview.to_svg())?;
    Ok(tables::headline(&records))
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let folder = arguments.out.clone().unwrap_or_else(|| install::workspace().join("target/peers"));
    let mut names = select("model", &[&BUNDLED[..], &FROM_CORPUS].concat(), &arguments.model)?;
    let mut chosen = select("peer", &PEERS.each_ref().map(|peer| peer.name), &arguments.peer)?;
    if arguments.report_only {
        names.clear();
    } else if arguments.model.is_empty() && models::corpus().is_none() {
        eprintln!("without PH_ADAPT_CORPUS, leaving out {}", FROM_CORPUS.join(", "));
        names.retain(|name| BUNDLED.contains(name));
    }
    if arguments.ours_only || arguments.report_only {
        chosen.clear();
    }
    let peers: Vec<&Peer> = PEERS.iter().filter(|peer| chosen.contains(&peer.name)).collect();
    fs::create_dir_all(&folder).map_err(|error| format!("{}: {error}", folder.display()))?;
    let mut programs = BTreeMap::new();
    for suite in peers.chunk_by(|a, b| a.suite == b.suite).map(|peers| peers[0].suite) {
        programs.insert(suite, install::install(suite)?);
    }

    let mut failed = Vec::new();
    for name in names {
        eprintln!("{name}");
        let clock = Instant::now();
        match compare(name, &peers, &programs, &folder) {
            Ok(()) => eprintln!("{name} took {:.0?}", clock.elapsed()),
            Err(error) => {
                eprintln!("{name} failed: {error}");
                failed.push(name);
            }
        }
    }
    println!("{}The report is in {}", report(&folder)?, folder.display());
    match failed.is_empty() {
        true => Ok(()),
        false => Err(format!("not measured anew: {}", failed.join(", ")).into()),
    }
}
