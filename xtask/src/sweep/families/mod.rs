//! The kinds of problem, and what is drawn for one.

mod circuit;
mod composed;
mod disguise;
mod general;
mod lumped;
mod networks;
mod plain;
mod random_circuit;
mod reducible;
mod second_order;

#[cfg(test)]
pub use circuit::{Circuit, Coupling, Element, Kind, Probe};
use fastrand::Rng;
use ph_adapt::Problem;

use super::excitation::Excitation;
use super::random::Draw;
use super::truth::Flows;
use crate::Failure;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Family {
    Damped,
    Stiff,
    Lossless,
    WeakFastModes,
    Diffusive,
    SingularQ,
    #[value(name = "index-1")]
    Index1,
    #[value(name = "index-2")]
    Index2,
    DenseE,
    DenseSingularE,
    GeneralQ,
    SecondOrder,
    Resonance,
    FarOutput,
    TinyOutput,
    LargeSparse,
    LargeDense,
    Netlist,
    WideNetlist,
    CoupledNetlist,
    Defective,
    LongRecord,
    ManySources,
    LateInput,
    HiddenResonance,
    Conduction,
    ModalForm,
    /// Drawn only by name, since each takes as long as twenty others.
    Lumped,
    Marginal,
    Jordan,
    NonNormal,
    Unstable,
    ActiveDescriptor,
    HiddenQ,
    TransferFunction,
    SignalCoupled,
    Coupled,
}

/// A problem, with the means to find its truth.
pub struct Model {
    pub problem: Problem,
    pub excitations: Vec<Excitation>,
    pub flows: Flows,
    /// What was drawn within the family.
    pub variant: String,
    pub source: Source,
}

/// The problem as a user would write it down.
pub enum Source {
    Matrices(disguise::Given),
    Netlist(String),
}

impl Family {
    /// Large systems are rare, because each takes as long as some tens of small ones.
    pub fn random(rng: &mut Rng) -> Self {
        let weight = |family: Self| match family {
            Self::LargeDense => 1,
            Self::LargeSparse => 3,
            Self::Index2 | Self::Netlist | Self::WideNetlist | Self::CoupledNetlist => 18,
            _ => 10,
        };
        let families = <Self as clap::ValueEnum>::value_variants().iter().copied();
        let general = families.filter(|family| *family < Self::Defective);
        rng.weighted(&general.map(|family| (family, weight(family))).collect::<Vec<_>>())
    }

    /// Sometimes, one of the families that are hard on modes and projections.
    pub fn for_exact_steps(rng: &mut Rng) -> Option<Self> {
        let families = [
            (Self::Defective, 10),
            (Self::LongRecord, 1),
            (Self::ManySources, 3),
            (Self::LateInput, 3),
            (Self::HiddenResonance, 3),
            (Self::Conduction, 2),
            (Self::ModalForm, 3),
        ];
        rng.chance(0.08).then(|| rng.weighted(&families))
    }

    /// One of the families that need not be port-Hamiltonian as given.
    pub fn general(rng: &mut Rng) -> Self {
        let families = <Self as clap::ValueEnum>::value_variants().iter().copied();
        rng.weighted(
            &families.filter(|&it| it >= Self::Marginal).map(|it| (it, 1)).collect::<Vec<_>>(),
        )
    }

    pub fn may_lack_energy(self) -> bool {
        (Self::Marginal..Self::Coupled).contains(&self)
    }

    /// `None` if the equations that were drawn have no unique solution. An error means that the
    /// product refused equations that have one.
    pub fn draw(self, rng: &mut Rng, tolerance: f64) -> Result<Option<Model>, Failure> {
        match self {
            Self::Netlist | Self::WideNetlist | Self::CoupledNetlist => {
                random_circuit::draw(rng, self).model(rng)
            }
            Self::Coupled | Self::SignalCoupled => composed::coupled(rng, self == Self::Coupled),
            Self::TransferFunction => composed::transfer_function(rng),
            _ if self.may_lack_energy() => general::draw(rng, self),
            Self::Lumped => lumped::draw(rng),
            Self::SecondOrder => second_order::draw(rng),
            Self::FarOutput | Self::LargeSparse => {
                let plain = networks::draw(rng, self);
                disguise::draw(rng, self, plain)
            }
            Self::Defective
            | Self::LongRecord
            | Self::ManySources
            | Self::LateInput
            | Self::HiddenResonance
            | Self::Conduction
            | Self::ModalForm => {
                let plain = reducible::draw(rng, self, tolerance);
                disguise::draw(rng, self, plain)
            }
            _ => {
                let plain = plain::draw(rng, self, tolerance);
                disguise::draw(rng, self, plain)
            }
        }
    }
}

fn excitations(rng: &mut Rng, ports: usize) -> Vec<Excitation> {
    let count = rng.weighted(&[(1, 3), (2, 2), (3, 1)]);
    let one = |_| {
        let port = rng.usize(0..ports);
        Excitation::random(rng, port, true)
    };
    (0..count).map(one).collect()
}
