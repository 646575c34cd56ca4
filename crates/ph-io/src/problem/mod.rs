//! Problem files, and the settings that they share with the command line.

mod description;
mod document;
mod inputs;
mod model;
mod names;
mod parts;
mod settings;
mod simulation;
mod size;
mod sources;
mod spelling;
mod standard;
mod structure;
mod system;

use std::path::Path;

use ph_model::Problem;

pub use description::describe;
pub use names::Names;
pub use parts::Parts;
pub use settings::{Settings, SettingsError};
pub use simulation::{read_times, read_times_between};
pub use size::parse_size;

use crate::netlist::{self, Measurements, Netlist, Overrides};
use crate::{Error, Result, text};
use document::{Entry, Section};
use model::ModelReader;
use sources::Sources;

/// The newest version of the problem file that this release reads.
const FORMAT_VERSION: usize = 1;

/// A problem as a file describes it.
#[derive(Clone, Debug)]
pub struct Loaded {
    problem: Problem,
    names: Names,
    notes: Vec<String>,
    settings: Settings,
    measurements: Measurements,
}

impl Loaded {
    fn new(problem: Problem, names: Names) -> Self {
        let (settings, measurements) = Default::default();
        Self { problem, names, notes: Vec::new(), settings, measurements }
    }

    fn from_netlist(netlist: Netlist) -> Self {
        Self {
            names: Names::of_netlist(&netlist),
            notes: netlist.notes().to_vec(),
            settings: Settings::default(),
            measurements: netlist.measurements().clone(),
            problem: netlist.into_problem(),
        }
    }

    /// The system with its input, initial state and horizon.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// What its outputs, ports and elements are called.
    pub fn names(&self) -> &Names {
        &self.names
    }

    /// What the user should know about how the file was read.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The solver settings that the file gives.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// What a netlist asks to be measured.
    pub fn measurements(&self) -> &Measurements {
        &self.measurements
    }

    /// The title line, if the system comes from a netlist.
    pub fn netlist_title(&self) -> Option<&str> {
        self.names.netlist_title()
    }
}

/// Reads a problem file or a SPICE netlist, told apart by extension or else by content.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("decay.toml");
/// std::fs::write(&path, "system = { R = [[1]], B = [[1]] }\nsimulation = { t_end = 2, x0 = 1, tol = 1e-8 }")?;
/// let loaded = ph_io::load(&path)?;
/// let (options, _notes) = ph_io::Settings::default().resolve(loaded.settings(), loaded.names().outputs())?;
/// assert_eq!((loaded.problem().t_end(), options.tolerance), (2.0, 1e-8));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn load(path: impl AsRef<Path>) -> Result<Loaded> {
    load_with(path, &LoadOptions::default())
}

/// What changes how a file is read.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Values that replace those of `.param`, in every netlist that has the name.
    pub parameters: Vec<(String, f64)>,
}

/// [`load`], with options.
pub fn load_with(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Loaded> {
    let path = path.as_ref();
    let lower = |(name, value): &(String, f64)| (name.trim().to_lowercase(), *value);
    let parameters = &options.parameters.iter().map(lower).collect::<Vec<_>>();
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if ["mat", "mtx", "npy", "npz"].contains(&extension.as_str()) && path.is_file() {
        let cause = "this is a data file; name it in the [system] table of a problem file, which also gives t_end and the input";
        return Err(Error::unsupported(cause).in_file(path));
    }
    let text = text::read(path)?;
    let is_netlist = extension != "toml"
        && (netlist::EXTENSIONS.contains(&extension.as_str())
            || netlist::looks_like_netlist(&text));
    let loaded = if is_netlist {
        Netlist::parse_with(&text, path, Overrides { parameters, ..Overrides::default() }).and_then(
            |netlist| {
                check_overridden(parameters, netlist.overridden())?;
                Ok(Loaded::from_netlist(netlist))
            },
        )
    } else {
        parse(&text, path, parameters)
    };
    loaded.map_err(|error| error.in_file(path))
}

fn parse(text: &str, path: &Path, parameters: &[(String, f64)]) -> Result<Loaded> {
    let document = document::parse(text)?;
    let root = Section::root(text, &document)?;
    // First, because a newer file may well have keys that this release does not know.
    root.read("format_version", check_version)?;
    let tables = ["system", "part", "coupling", "simulation", "input", "format_version"];
    root.allow(&tables, misplaced)?;
    let simulation = root.read("simulation", |entry| entry.section("[simulation]".into()))?;
    let simulation = simulation.unwrap_or_else(|| Section::absent("[simulation]"));
    simulation::check_keys(&simulation)?;

    let sources = &mut Sources::beside(path);
    let t_start = simulation.read("t_start", Entry::number)?.unwrap_or(0.0);
    let t_end = simulation.read("t_end", |entry| simulation::t_end(entry, t_start))?;
    let overrides = Overrides { t_start, t_end, parameters };
    let mut reader =
        ModelReader { overrides, simulation: &simulation, sources, overridden: Vec::new() };
    let mut loaded = reader.read(&root)?;
    check_overridden(parameters, &reader.overridden)?;
    if let Some(entry) = simulation.get("outputs") {
        let wanted = entry.one_or_more().into_iter().map(|item| item.text().map(String::from));
        let selected = loaded.names.select(&loaded.problem, &wanted.collect::<Result<Vec<_>>>()?);
        (loaded.problem, loaded.names) = selected.map_err(|error| entry.invalid(error))?;
    }
    loaded.problem = simulation::with_initial_state(loaded.problem, &simulation, sources)?;
    loaded.settings =
        simulation::settings(&simulation, [t_start, loaded.problem.t_end()], sources)?;
    loaded.notes.append(&mut sources.notes);
    Ok(loaded)
}

/// Refuses a parameter that no netlist has, which would otherwise change nothing in silence.
fn check_overridden(parameters: &[(String, f64)], overridden: &[String]) -> Result<()> {
    parameters.iter().find(|(name, _)| !overridden.contains(name)).map_or(Ok(()), |(name, _)| {
        let name = text::quoted(name);
        Err(Error::missing(format!("no netlist here has a `.param` {name} outside of subcircuits")))
    })
}

fn check_version(entry: Entry) -> Result<()> {
    match entry.count()? {
        0 => Err(entry.invalid("versions count from 1")),
        1..=FORMAT_VERSION => Ok(()),
        version => Err(entry.blame(Error::unsupported(format!(
            "the file has version {version}, and this release reads up to version {FORMAT_VERSION}; install a newer ph-adapt"
        )))),
    }
}

/// Says where a key belongs that stands in the wrong table.
fn misplaced(key: &str) -> Option<String> {
    let place = match key {
        "format_version" => "at the top of the file, before the first table",
        "params" => "beside `netlist`",
        "kind" | "port" => "in an [[input]] table",
        _ if simulation::KEYS.contains(&key) => "in [simulation]",
        _ if system::is_key(key) => "in [system]",
        _ => return None,
    };
    Some(format!("it belongs {place}"))
}
