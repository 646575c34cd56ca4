//! The peers, and how each takes a model.

use super::exchange::{Mass, Shape};

/// Dense factorizations are tried up to this many states.
const SMALL: usize = 200;
/// Band factorizations are tried beside sparse ones up to this bandwidth.
const NARROW: usize = 16;
/// `lsim` holds about ten dense matrices, which take 3 GB at this size.
const LSIM_STATES: usize = 6000;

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
    WithMass,
    Exponential,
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

pub static PEERS: [Peer; 12] = [
    peer("cvode-bdf", Suite::Sundials, "bdf", Kind::Implicit),
    peer("cvode-adams", Suite::Sundials, "adams", Kind::Explicit),
    peer("cvode-adams-newton", Suite::Sundials, "adams", Kind::Implicit),
    peer("ida", Suite::Sundials, "ida", Kind::WithMass),
    peer("diffsol-bdf", Suite::Diffsol, "bdf", Kind::WithMass),
    peer("diffsol-esdirk34", Suite::Diffsol, "esdirk34", Kind::WithMass),
    peer("diffsol-tsit45", Suite::Diffsol, "tsit45", Kind::Explicit),
    peer("scipy-bdf", Suite::Scipy, "BDF", Kind::Implicit),
    peer("scipy-radau", Suite::Scipy, "Radau", Kind::Implicit),
    peer("scipy-lsoda", Suite::Scipy, "LSODA", Kind::Implicit),
    peer("scipy-dop853", Suite::Scipy, "DOP853", Kind::Explicit),
    peer("scipy-lsim", Suite::Scipy, "lsim", Kind::Exponential),
];

impl Peer {
    /// Whether it is given a refinement of the samples in place of a tolerance.
    pub fn is_lsim(&self) -> bool {
        self.kind == Kind::Exponential
    }

    /// Likely winners go first, so that the cap is tight early. The order changes no result.
    pub fn turn(&self, shape: &Shape) -> impl Ord + use<> {
        let favourite = if shape.mass == Mass::Identity { Kind::Explicit } else { Kind::WithMass };
        (self.kind != favourite, self.method != "DOP853")
    }

    /// The kinds of linear algebra worth trying on a model, or why the peer is not run on it.
    pub fn linear_algebra(&self, shape: &Shape) -> Result<Vec<&'static str>, &'static str> {
        let (small, narrow) = (shape.states <= SMALL, shape.bandwidth <= NARROW);
        let explicit = self.kind == Kind::Explicit;
        let choices = match (self.kind, shape.mass) {
            (Kind::WithMass, Mass::Identity) if self.suite == Suite::Sundials => {
                return Err("E is diagonal, so CVODE stands for SUNDIALS");
            }
            (kind, Mass::Singular) if kind != Kind::WithMass => return Err("E is singular"),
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
                Suite::Sundials if explicit => vec![("fixed-point", true)],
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
