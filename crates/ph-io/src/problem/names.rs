//! What a problem's outputs, ports and elements are called.

use ph_model::{Matrix, Problem, System};
use serde::{Deserialize, Serialize};

use super::spelling::listed;
use crate::netlist::Netlist;
use crate::text::quoted;
use crate::{Error, Result};

/// The names of a problem's outputs and ports and, for a circuit, of its resistors and states.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Names {
    outputs: Vec<String>,
    ports: Vec<String>,
    elements: Vec<String>,
    states: Vec<String>,
    netlist_title: Option<String>,
    /// The two ports of each coupling.
    #[serde(default)]
    couplings: Vec<[String; 2]>,
}

impl Names {
    /// Calls the outputs `y1`, `y2`, ... and the ports `u1`, `u2`, ...
    pub fn numbered(system: &System) -> Self {
        let numbered =
            |letter: char, count: usize| (1..=count).map(|k| format!("{letter}{k}")).collect();
        Self {
            outputs: numbered('y', system.outputs()),
            ports: numbered('u', system.ports()),
            ..Self::default()
        }
    }

    pub(super) fn of_netlist(netlist: &Netlist) -> Self {
        Self {
            outputs: netlist.output_names().to_vec(),
            ports: netlist.source_names().to_vec(),
            elements: netlist.resistor_names().to_vec(),
            states: netlist.state_names().to_vec(),
            netlist_title: Some(netlist.title().to_owned()),
            couplings: Vec::new(),
        }
    }

    /// Other names for the first outputs and ports. Those of ports are put in lower case.
    #[must_use]
    pub fn renamed(mut self, outputs: Vec<String>, ports: Vec<String>) -> Self {
        self.outputs.iter_mut().zip(outputs).for_each(|(own, name)| *own = name);
        self.ports.iter_mut().zip(ports).for_each(|(own, name)| *own = name.to_lowercase());
        self
    }

    /// With the name of a part in front. Where the outputs are those of its ports, both go by
    /// their plain numbers.
    pub(super) fn of_part(&self, part: &str, system: &System) -> Self {
        let inside = |names: &[String], letter: Option<char>| -> Vec<String> {
            let name = |(k, name): (usize, &String)| match letter {
                Some(letter) if *name == format!("{letter}{}", k + 1) => {
                    format!("{part}.{}", k + 1)
                }
                _ => format!("{part}.{name}"),
            };
            names.iter().enumerate().map(name).collect()
        };
        let are_at_ports = system.coupled_outputs() == [system.c(), system.d()];
        Self {
            outputs: inside(&self.outputs, are_at_ports.then_some('y')),
            ports: inside(&self.ports, Some('u')),
            elements: inside(&self.elements, None),
            ..Self::default()
        }
    }

    pub(super) fn joined<'a>(
        parts: impl Iterator<Item = &'a Self>,
        couplings: Vec<[String; 2]>,
    ) -> Self {
        parts.fold(Self { couplings, ..Self::default() }, |mut whole, part| {
            whole.outputs.extend_from_slice(&part.outputs);
            whole.ports.extend_from_slice(&part.ports);
            whole.elements.extend_from_slice(&part.elements);
            whole
        })
    }

    /// The port of this name, in any case. A part's ports also answer to their numbers.
    pub fn port(&self, name: &str) -> Result<usize> {
        let by_number = || {
            let (part, number) = name.split_once('.')?;
            let number: usize = number.strip_prefix('u').unwrap_or(number).parse().ok()?;
            let is_inside = |port: &&String| {
                port.split_once('.').is_some_and(|it| it.0.eq_ignore_ascii_case(part))
            };
            let inside = self.ports.iter().zip(0..).filter(|(port, _)| is_inside(port));
            inside.map(|(_, index)| index).nth(number.checked_sub(1)?)
        };
        let lower = name.to_lowercase();
        self.ports.iter().position(|port| *port == lower).or_else(by_number).ok_or_else(|| {
            let (name, ports) = (quoted(name), listed(&self.ports));
            Error::invalid(format!("there is no port {name}; give a number, or one of {ports}"))
        })
    }

    pub(super) fn output(&self, name: &str) -> Option<usize> {
        self.outputs.iter().position(|output| output.eq_ignore_ascii_case(name))
    }

    /// The problem with only the `wanted` outputs, and its names. The name of a port stands for
    /// the output there.
    pub fn select(&self, problem: &Problem, wanted: &[String]) -> Result<(Problem, Self)> {
        let system = problem.system();
        let (mut entries, mut outputs) = ([Vec::new(), Vec::new()], Vec::new());
        for (row, name) in wanted.iter().enumerate() {
            let at_port =
                || self.port(name).ok().filter(|&port| port < system.coupled_outputs()[0].rows());
            let (matrices, index, known) = match self.output(name) {
                Some(output) => ([system.c(), system.d()], output, &self.outputs),
                None => match at_port() {
                    Some(port) => (system.coupled_outputs(), port, &self.ports),
                    None => {
                        let (name, known) = (quoted(name), listed(&self.outputs));
                        let cause =
                            format!("there is no output {name}; give a port, or one of {known}");
                        return Err(Error::missing(cause));
                    }
                },
            };
            for (entries, matrix) in entries.iter_mut().zip(matrices) {
                let (columns, values) = matrix.row(index);
                entries.extend(
                    columns.iter().zip(values).map(|(&j, &value)| (row, j as usize, value)),
                );
            }
            outputs.push(known[index].clone());
        }
        let [c, d] = entries;
        let selected = || {
            let c = Matrix::from_triplets(wanted.len(), system.states(), c)?;
            let d = Matrix::from_triplets(wanted.len(), system.ports(), d)?;
            problem.with_system(system.with_outputs(c, Some(d))?, problem.input().clone())
        };
        Ok((selected().map_err(Error::invalid)?, Self { outputs, ..self.clone() }))
    }

    pub(crate) fn couplings(&self) -> &[[String; 2]] {
        &self.couplings
    }

    /// The title line, if the system comes from a netlist.
    pub fn netlist_title(&self) -> Option<&str> {
        self.netlist_title.as_deref()
    }

    /// One name for each output.
    pub fn outputs(&self) -> &[String] {
        &self.outputs
    }

    /// One name for each port: a circuit's sources.
    pub fn ports(&self) -> &[String] {
        &self.ports
    }

    /// One name for each of the problem's dissipators: a circuit's resistors.
    pub fn elements(&self) -> &[String] {
        &self.elements
    }

    /// One name for each state of a circuit; empty for other systems.
    pub fn states(&self) -> &[String] {
        &self.states
    }
}
