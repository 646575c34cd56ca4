//! Problem files, and the settings that they share with the command line.

mod description;
mod document;
mod inputs;
mod names;
mod settings;
mod simulation;
mod size;
mod sources;
mod spelling;
mod standard;
mod system;

use std::collections::BTreeSet;
use std::path::Path;

use ph_model::{Input, Problem};

pub use description::describe;
pub use names::Names;
pub use settings::{Settings, SettingsError};
pub use simulation::read_times;
pub use size::parse_size;

use crate::netlist::{self, Netlist};
use crate::{Error, Result, text};
use document::{Entry, Section};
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
}

impl Loaded {
    fn from_netlist(netlist: Netlist) -> Self {
        Self {
            names: Names::of_netlist(&netlist),
            notes: netlist.notes().to_vec(),
            settings: Settings::default(),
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
    let path = path.as_ref();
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
        Netlist::parse(&text, path, None).map(Loaded::from_netlist)
    } else {
        parse(&text, path)
    };
    loaded.map_err(|error| error.in_file(path))
}

fn parse(text: &str, path: &Path) -> Result<Loaded> {
    let document = document::parse(text)?;
    let root = Section::root(text, &document)?;
    // First, because a newer file may well have keys that this release does not know.
    root.read("format_version", check_version)?;
    root.allow(&["system", "simulation", "input", "format_version"], misplaced)?;
    let system =
        root.get("system").ok_or_else(|| Error::invalid("the table [system] is missing"))?;
    let system = system.section("[system]".into())?;
    let simulation = root.read("simulation", |entry| entry.section("[simulation]".into()))?;
    let simulation = simulation.unwrap_or_else(|| Section::absent("[simulation]"));
    simulation::check_keys(&simulation)?;

    let sources = &mut Sources::beside(path);
    let mut loaded = if let Some(entry) = system.get("netlist") {
        system.allow(&["netlist"], |key| {
            system::is_key(key)
                .then(|| "`netlist` gives the whole system".into())
                .or_else(|| misplaced(key))
        })?;
        let t_end = simulation.read("t_end", simulation::t_end)?;
        circuit(entry, t_end, root.get("input"), sources)?
    } else {
        let system = match system.get("model") {
            Some(model) => standard::read(model, &system, sources)?,
            None => system::read(&system, sources)?,
        };
        let t_end = simulation::t_end(simulation.require("t_end")?)?;
        let names = Names::numbered(&system);
        let input = inputs::read(root.get("input"), names.ports(), sources)?;
        let problem = Problem::new(system, input, t_end).map_err(Error::invalid)?;
        Loaded { problem, names, notes: Vec::new(), settings: Settings::default() }
    };
    loaded.problem = simulation::with_initial_state(loaded.problem, &simulation, sources)?;
    loaded.settings = simulation::settings(&simulation, loaded.problem.t_end(), sources)?;
    loaded.notes.append(&mut sources.notes);
    Ok(loaded)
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

/// A netlist, with the waveform replaced for each source that has an `[[input]]`.
fn circuit(
    entry: Entry,
    t_end: Option<f64>,
    inputs: Option<Entry>,
    sources: &mut Sources,
) -> Result<Loaded> {
    let netlist = Netlist::read(sources.path(entry)?, t_end).map_err(|error| entry.blame(error))?;
    let mut input: Input = inputs::read(inputs, netlist.source_names(), sources)?;
    let replaced: BTreeSet<usize> = input.signals().map(|(port, _)| port).collect();
    if replaced.is_empty() {
        return Ok(Loaded::from_netlist(netlist));
    }
    for (port, signal) in
        netlist.problem().input().signals().filter(|(port, _)| !replaced.contains(port))
    {
        input = input.with(port, signal.clone()).map_err(Error::invalid)?;
    }
    let mut loaded =
        Loaded::from_netlist(netlist.with_input(input).map_err(|error| entry.blame(error))?);
    let names: Vec<&String> = replaced.iter().map(|&port| &loaded.names.ports()[port]).collect();
    loaded
        .notes
        .push(format!("[[input]] replaces the netlist's waveform of {}", spelling::listed(&names)));
    Ok(loaded)
}

/// Says where a key belongs that stands in the wrong table.
fn misplaced(key: &str) -> Option<String> {
    let place = match key {
        "format_version" => "at the top of the file, before the first table",
        "kind" | "port" => "in an [[input]] table",
        _ if simulation::KEYS.contains(&key) => "in [simulation]",
        _ if system::is_key(key) => "in [system]",
        _ => return None,
    };
    Some(format!("it belongs {place}"))
}
