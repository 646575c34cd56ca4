//! Exact steps of a diagonal system under an input that is a polynomial on each cell.

mod batch;
mod edges;
mod few_ports;
mod follower;
mod lengths;
mod modes;
mod nodes;
mod panels;
mod phi;
mod polynomial;
mod real_phi;
mod record;
mod run;
mod scan;
mod step;
mod stride;
mod taylor;
mod walk;

pub(crate) use batch::{Row, Span};
pub(crate) use modes::{Modes, add_scaled, dot};
pub(crate) use panels::Panels;
pub(crate) use polynomial::{evaluate, restrict};
pub(crate) use record::{PortSize, Record, driven_ports, offset_in};
pub(crate) use run::Run;
pub(crate) use scan::{Scan, Visit};
pub(crate) use step::{Dynamics, Integrals, Point, Stepper};
pub(crate) use taylor::Taylor;
pub(crate) use walk::Walk;
