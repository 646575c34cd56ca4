//! The peers, and how each takes a model.

use super::exchange::{Mass, Shape};

/// Dense factorizations are tried up to this many states.
const SMALL: usize = 200;
/// Band factorizations are tried beside sparse ones up to this bandwidth.
const NARROW: usize = 16;
/// `lsim` holds about ten dense matrices, which take 3 GB at this size.
const LSIM_STATES: usize = 6000;
/// The projection holds a space for each port. With 60 vectors in each, they take 1 GB at this many
/// ports times states.
const PROJECTION_ENTRIES: usize = 2_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Suite {
    Sundials,
    Diffsol,
    Scipy,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Needs only the slope, which a factor of E gives.
    Explicit,
    /// Needs the Jacobian of the slope, and takes no mass matrix.
    Implicit,
    /// Takes a mass matrix, which must be regular.
    WithMass,
    /// Takes a singular mass matrix too.
    Algebraic,
    Exponential,
    Projection,
    Adjoint,
}

pub struct Peer {
    pub name: &'static str,
    pub suite: Suite,
    /// What its driver calls it.
    pub method: &'static str,
    kind: Kind,
}

const fn peer(name: &'static str, suite: Suite, method: &'static str, kind: Kind) -> Peer {
    Peer { name, suite, method, kind }
}

pub static PEERS: [Peer; 17] = [
    peer("cvode-bdf", Suite::Sundials, "bdf", Kind::Implicit),
    peer("cvode-adams", Suite::Sundials, "adams", Kind::Explicit),
    peer("cvode-adams-newton", Suite::Sundials, "adams", Kind::Implicit),
    peer("ida", Suite::Sundials, "ida", Kind::Algebraic),
    peer("arkode-erk5", Suite::Sundials, "erk5", Kind::Explicit),
    peer("arkode-erk8", Suite::Sundials, "erk8", Kind::Explicit),
    peer("arkode-dirk5", Suite::Sundials, "dirk", Kind::WithMass),
    peer("diffsol-bdf", Suite::Diffsol, "bdf", Kind::Algebraic),
    peer("diffsol-esdirk34", Suite::Diffsol, "esdirk34", Kind::Algebraic),
    peer("diffsol-tsit45", Suite::Diffsol, "tsit45", Kind::Explicit),
    peer("scipy-bdf", Suite::Scipy, "BDF", Kind::Implicit),
    peer("scipy-radau", Suite::Scipy, "Radau", Kind::Implicit),
    peer("scipy-lsoda", Suite::Scipy, "LSODA", Kind::Implicit),
    peer("scipy-dop853", Suite::Scipy, "DOP853", Kind::Explicit),
    peer("scipy-lsim", Suite::Scipy, "lsim", Kind::Exponential),
    peer("scipy-projection", Suite::Scipy, "projection", Kind::Projection),
    peer("scipy-adjoint", Suite::Scipy, "adjoint", Kind::Adjoint),
];

impl Peer {
    /// Whether it is given a refinement of the samples in place of a tolerance.
    pub fn is_lsim(&self) -> bool {
        self.kind == Kind::Exponential
    }

    /// Whether it is given a size and a shift in place of a tolerance.
    pub fn is_projection(&self) -> bool {
        matches!(self.kind, Kind::Projection | Kind::Adjoint)
    }

    pub fn has_tolerance(&self) -> bool {
        !self.is_lsim() && !self.is_projection()
    }

    /// The kinds of linear algebra worth trying on a model, or why the peer is not run on it.
    pub fn linear_algebra(&self, shape: &Shape) -> Result<Vec<&'static str>, &'static str> {
        let (small, narrow) = (shape.states <= SMALL, shape.bandwidth <= NARROW);
        let explicit = self.kind == Kind::Explicit;
        let choices = match (self.kind, shape.mass) {
            (Kind::Projection, _) if shape.ports * shape.states > PROJECTION_ENTRIES => {
                return Err("too many ports for a space each");
            }
            (Kind::Adjoint, _) if shape.ports <= shape.outputs => {
                return Err("no fewer outputs than ports");
            }
            (Kind::Adjoint, _) if !shape.has_identity_q => return Err("Q is not the identity"),
            (Kind::Adjoint, _) if shape.drifts => return Err("the start is not steady"),
            (Kind::Projection | Kind::Adjoint, _) => vec![("superlu", true)],
            (Kind::Algebraic, Mass::Identity) if self.suite == Suite::Sundials => {
                return Err("E is diagonal, so CVODE stands for IDA");
            }
            (kind, Mass::Singular) if kind != Kind::Algebraic => return Err("E is singular"),
            (Kind::Implicit, Mass::Regular) => {
                return Err("no mass matrix is taken, and the Jacobian E⁻¹A is dense");
            }
            (Kind::Exponential, _) if shape.states > LSIM_STATES => {
                return Err("too large for a dense matrix exponential");
            }
            (Kind::Exponential, _) if shape.alignment.is_none() => {
                return Err("no even grid holds the breakpoints");
            }
            (Kind::Exponential, _) => vec![("dense", true), ("dense-threaded", !small)],
            _ => match self.suite {
                Suite::Sundials if explicit => vec![("none", true)],
                Suite::Sundials => vec![("band", narrow), ("klu", true), ("dense", small)],
                Suite::Diffsol => vec![("faer", true), ("nalgebra", small || explicit)],
                Suite::Scipy if self.method == "LSODA" => vec![("band", true), ("dense", small)],
                Suite::Scipy => vec![
                    ("sparse", true),
                    ("dense", small),
                    ("sparse-threaded", explicit && !small),
                ],
            },
        };
        Ok(choices.into_iter().filter_map(|(name, applies)| applies.then_some(name)).collect())
    }
}
