//! SPICE netlists of linear circuits, as ngspice, LTspice, HSPICE and Xyce users write them.
//!
//! ```
//! use ph_io::netlist::Netlist;
//!
//! let text = "Divider
//! V1 in 0 SIN(4 1 1k)
//! R1 in out 3k
//! R2 out 0 1k
//! C1 out 0 100n
//! .tran 1u 5m
//! .print tran v(out) i(V1)";
//! let netlist = Netlist::parse(text, "divider.cir", None)?;
//! assert_eq!(netlist.output_names(), ["v(out)", "i(v1)"]);
//! assert_eq!(netlist.state_names()[1], "v(out)");
//! assert!((netlist.problem().initial_state()[1] - 1.0).abs() < 1e-14);
//! # Ok::<(), ph_io::Error>(())
//! ```

mod affine;
mod analysis;
mod cards;
mod circuit;
mod controlled;
mod element;
mod expand;
mod expression;
mod fields;
mod functions;
mod hierarchy;
pub mod limits;
mod linear;
mod measure;
mod measurements;
mod names;
mod nodal;
mod notes;
mod number;
mod operating_point;
mod outputs;
mod piecewise;
mod scope;
mod start;
mod topology;
mod waveform;

use std::path::{Path, PathBuf};

use ph_model::{Input, Problem};

use self::circuit::Circuit;
pub use self::measurements::{Measured, Measurements};
use self::nodal::Layout;
use self::notes::Notes;
use self::start::Hold;
use crate::{Error, Result, text};

/// File extensions that netlists usually have.
pub const EXTENSIONS: &[&str] = &["cir", "net", "sp", "spi", "spice", "ckt", "cki", "hsp"];

/// Guesses from its first and last lines whether a text is a netlist. A problem file is not.
pub fn looks_like_netlist(text: &str) -> bool {
    const LINES: usize = 200;
    const DIRECTIVES: [&str; 8] =
        [".tran", ".end", ".subckt", ".param", ".control", ".include", ".print", ".plot"];
    let first = text.lines().skip(1).take(LINES);
    let mut lines = first.chain(text.lines().rev().take(LINES)).map(str::trim);
    let is_table =
        |line: &str| ["[system]", "[[part]]"].iter().any(|it| line.trim().starts_with(it));
    !text.lines().take(LINES).any(is_table)
        && lines.any(|line| {
            let keyword = fields::head(line).0;
            DIRECTIVES.iter().any(|known| keyword.eq_ignore_ascii_case(known))
                || (keyword.starts_with(|c| "rlcviRLCVI".contains(c))
                    && cards::reads_like_element(line))
        })
}

/// A number as a netlist writes it, such as `4.7k` or `-2.2uF`.
pub fn parse_number(text: &str) -> Result<f64> {
    let lower = text.trim().to_lowercase();
    let (sign, unsigned) = lower.strip_prefix('-').map_or((1.0, &lower[..]), |rest| (-1.0, rest));
    let unsigned = unsigned.strip_prefix('+').unwrap_or(unsigned);
    let number = number::starts_number(unsigned).then(|| number::scan(unsigned)).transpose()?;
    (number.filter(|number| number.length == unsigned.len() && number.value.is_finite()))
        .map(|number| sign * number.value)
        .ok_or_else(|| Error::invalid(format!("{} is not a number", text::quoted(text))))
}

/// What a netlist is read with, beside its own statements.
#[derive(Clone, Copy, Default)]
pub(crate) struct Overrides<'o> {
    pub t_start: f64,
    pub t_end: Option<f64>,
    /// In lower case. Of two for one name, the later holds.
    pub parameters: &'o [(String, f64)],
}

/// A circuit as a problem, with the names of its parts.
///
/// All names are in lower case. Inside subcircuits they carry the instances' names, as in `x1.r2`.
#[derive(Clone, Debug)]
pub struct Netlist {
    problem: Problem,
    title: String,
    output_names: Vec<String>,
    source_names: Vec<String>,
    resistor_names: Vec<String>,
    state_names: Vec<String>,
    notes: Vec<String>,
    measurements: Measurements,
    overridden: Vec<String>,
    origin: Origin,
}

/// What it takes to find the initial state under any input.
#[derive(Clone, Debug)]
struct Origin {
    path: PathBuf,
    circuit: Circuit,
    layout: Layout,
    holds: Vec<Hold>,
    uic: bool,
    notes: Notes,
}

impl Origin {
    fn start(&self, problem: Problem) -> Result<(Problem, Vec<String>)> {
        let Self { circuit, layout, holds, .. } = self;
        let mut notes = self.notes.clone();
        let state = match self.uic {
            true => start::from_conditions(circuit, layout, holds, &mut notes)?,
            false => operating_point::find(
                circuit,
                layout,
                &problem.with_clock_at_zero(),
                holds,
                &mut notes,
            )?,
        };
        let mut problem = problem.with_initial_state(state).map_err(Error::invalid)?;
        if self.uic
            && let Some(state) = start::completed(circuit, layout, &problem.with_clock_at_zero())
        {
            problem = problem.with_initial_state(state).map_err(Error::invalid)?;
        }
        Ok((problem, notes.into_sentences()))
    }
}

impl Netlist {
    /// Reads a netlist file. `t_end` overrides the stop time of `.tran`, or stands in for that line.
    ///
    /// # Errors
    ///
    /// Whatever is malformed, or would change the result but is not supported, is refused with its
    /// name and line. So is a circuit with no unique solution, and one beyond the [`limits`].
    pub fn read(path: impl AsRef<Path>, t_end: Option<f64>) -> Result<Self> {
        Self::read_with(path.as_ref(), Overrides { t_end, ..Overrides::default() })
    }

    pub(crate) fn read_with(path: &Path, overrides: Overrides) -> Result<Self> {
        let bytes = text::read_bytes(path, limits::MAX_TEXT as u64)?;
        let netlist =
            text::decode_borrowing(&bytes).and_then(|text| Self::build(&text, path, overrides));
        netlist.map_err(|error| error.in_file(path))
    }

    /// Like [`read`](Self::read), for a text. `path` names it in messages and anchors its includes.
    pub fn parse(text: &str, path: impl AsRef<Path>, t_end: Option<f64>) -> Result<Self> {
        Self::parse_with(text, path.as_ref(), Overrides { t_end, ..Overrides::default() })
    }

    pub(crate) fn parse_with(text: &str, path: &Path, overrides: Overrides) -> Result<Self> {
        let netlist = text::decode_borrowing(text.as_bytes())
            .and_then(|text| Self::build(&text, path, overrides));
        netlist.map_err(|error| error.in_file(path))
    }

    fn build(text: &str, path: &Path, overrides: Overrides) -> Result<Self> {
        let mut notes = Notes::default();
        let deck = cards::read(text, path, &mut notes)?;
        let expand::Expansion {
            mut circuit,
            transient,
            names,
            waveforms,
            requests,
            conditions,
            measurements: mut statements,
            overridden,
        } = expand::expand(&deck, overrides.t_end, overrides.parameters, &mut notes)?;
        if circuit.nodes.len() == 1 {
            return Err(Error::invalid("the circuit has no node but ground"));
        }
        let outputs = outputs::resolve(&requests, &mut circuit, &names, &mut notes)?;
        let probes = measurements::resolve(&mut statements, &mut circuit, &names);
        let holds = start::holds(&conditions, &circuit, &names)?;
        topology::check(&mut circuit, &mut notes)?;

        let layout = Layout::new(&circuit);
        let (c, d) = layout.output_matrices(&circuit, outputs.values())?;
        let measurements =
            Measurements::new(statements, probes, (&circuit, &layout), transient.start)?;
        let (resistor_names, dissipators) = layout.dissipators(&circuit)?;
        let system = layout.system(&circuit)?.with_outputs(c, Some(d)).map_err(Error::invalid)?;
        let mut input = Input::zero(waveforms.len());
        for (port, waveform) in waveforms.into_iter().enumerate() {
            for signal in waveform {
                input = input.with(port, signal).map_err(Error::invalid)?;
            }
        }
        let problem = Problem::between(system, input, overrides.t_start, transient.t_end)
            .and_then(|p| p.with_dissipators(dissipators));

        let source_names = circuit.sources.iter().map(|&d| circuit.name(d).to_owned()).collect();
        let state_names = layout.state_names(&circuit);
        let origin =
            Origin { path: path.to_owned(), circuit, layout, holds, uic: transient.uic, notes };
        let (problem, notes) = origin.start(problem.map_err(Error::invalid)?)?;
        Ok(Self {
            problem,
            title: deck.title.clone(),
            output_names: outputs.into_keys().collect(),
            source_names,
            resistor_names,
            state_names,
            notes,
            measurements,
            overridden,
            origin,
        })
    }

    /// Replaces the waveforms of all sources, and finds the operating point under the new ones.
    pub fn with_input(mut self, input: Input) -> Result<Self> {
        let problem = self.problem.with_system(self.problem.system().clone(), input);
        let started =
            problem.map_err(Error::invalid).and_then(|problem| self.origin.start(problem));
        (self.problem, self.notes) = started.map_err(|error| error.in_file(&self.origin.path))?;
        Ok(self)
    }

    /// The system with its outputs, the sources as its input, the initial state and the resistors.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The problem alone.
    pub fn into_problem(self) -> Problem {
        self.problem
    }

    /// The first line, without the `*` that it may start with.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The outputs, such as `v(out)`, `v(a,b)` and `i(l1)`.
    pub fn output_names(&self) -> &[String] {
        &self.output_names
    }

    /// The source at each port. Its input times its port output is the power that it supplies.
    pub fn source_names(&self) -> &[String] {
        &self.source_names
    }

    /// The resistor of each row of the problem's dissipators. A parasitic one is called `l1:rser`.
    pub fn resistor_names(&self) -> &[String] {
        &self.resistor_names
    }

    /// The node voltages, then the currents of inductors, voltage sources, controlled
    /// sources and short circuits.
    pub fn state_names(&self) -> &[String] {
        &self.state_names
    }

    /// What `.meas` asks for.
    pub fn measurements(&self) -> &Measurements {
        &self.measurements
    }

    /// Those of the overriding parameters that the netlist has.
    pub(crate) fn overridden(&self) -> &[String] {
        &self.overridden
    }

    /// What was passed over, or read in a way that the writer may not expect.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
