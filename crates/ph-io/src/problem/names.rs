//! What a problem's outputs, ports and elements are called.

use ph_model::System;
use serde::{Deserialize, Serialize};

use crate::netlist::Netlist;

/// The names of a problem's outputs and ports and, for a circuit, of its resistors and states.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Names {
    outputs: Vec<String>,
    ports: Vec<String>,
    elements: Vec<String>,
    states: Vec<String>,
    netlist_title: Option<String>,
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
        }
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
