//! How two ports are joined.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A port of a part, with its input u and its output y.
///
/// y is the port output, whose product with u is the power. A part in state-space or
/// transfer-function form has its own outputs instead, and y is the one of the same number.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Port {
    pub(super) part: String,
    pub(super) number: usize,
    pub(super) is_output: bool,
}

impl Port {
    /// Port `number`, counted from 0, of the part with this name.
    pub fn new(part: impl Into<String>, number: usize) -> Self {
        Self { part: part.into(), number, is_output: false }
    }

    /// One of the part's outputs, from which a [signal](Coupling::signal) may start.
    pub fn output(part: impl Into<String>, number: usize) -> Self {
        Self { is_output: true, ..Self::new(part, number) }
    }
}

/// As in a problem file: `drive.2`, counting from 1.
impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = if self.is_output { "y" } else { "" };
        write!(f, "{}.{letter}{}", self.part, self.number.saturating_add(1))
    }
}

/// The equations of a [`Coupling`] between the ports a and b, with the gain g.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum CouplingKind {
    /// u_b gains g y_a, and u_a gains −g y_b. It keeps power.
    Feedback,
    /// y_b = g y_a. A reaction λ adds λ to u_b, and −g λ to u_a. It keeps power.
    Rigid,
    /// u_b gains g y_a. The power that this takes is supplied from outside.
    Signal,
}

impl fmt::Display for CouplingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Feedback => "feedback",
            Self::Rigid => "rigid",
            Self::Signal => "signal",
        })
    }
}

/// A connection between two ports, with a gain of 1 unless told otherwise.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[must_use]
pub struct Coupling {
    pub(super) kind: CouplingKind,
    pub(super) ports: [Port; 2],
    pub(super) gain: f64,
}

impl Coupling {
    /// A coupling of any kind.
    pub fn new(kind: CouplingKind, a: Port, b: Port) -> Self {
        Self { kind, ports: [a, b], gain: 1.0 }
    }

    /// See [`CouplingKind::Feedback`].
    pub fn feedback(a: Port, b: Port) -> Self {
        Self::new(CouplingKind::Feedback, a, b)
    }

    /// See [`CouplingKind::Rigid`].
    pub fn rigid(a: Port, b: Port) -> Self {
        Self::new(CouplingKind::Rigid, a, b)
    }

    /// See [`CouplingKind::Signal`].
    pub fn signal(a: Port, b: Port) -> Self {
        Self::new(CouplingKind::Signal, a, b)
    }

    /// Sets g.
    pub fn gain(self, gain: f64) -> Self {
        Self { gain, ..self }
    }

    /// Which equations it stands for.
    pub fn kind(&self) -> CouplingKind {
        self.kind
    }

    /// The ports a and b.
    pub fn ports(&self) -> &[Port; 2] {
        &self.ports
    }
}
