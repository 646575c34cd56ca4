//! The ledger of each part and coupling, as `summary.json` has it.

use ph_adapt::Ledger;
use ph_model::Assembly;
use serde::{Deserialize, Serialize};

use crate::Names;

/// The energies of one part. What it gained and lost came from its input and its couplings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PartSummary {
    /// The part's name.
    pub name: String,
    /// Stored at the start.
    pub initial: f64,
    /// Stored at the end.
    #[serde(rename = "final")]
    pub final_energy: f64,
    /// Supplied by the input on its ports.
    pub supplied: f64,
    /// Dissipated in it.
    pub dissipated: f64,
}

/// The energy that went through one coupling.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CouplingSummary {
    /// `feedback`, `rigid` or `signal`.
    pub kind: String,
    /// The names of the ports a and b.
    pub ports: [String; 2],
    /// What entered the port b.
    pub flow: f64,
    /// What entered both ports together. It is zero but for rounding if the coupling keeps power.
    pub supplied: f64,
}

/// The parts that are in the ledger, and all couplings.
pub(super) fn summaries(
    assembly: Option<&Assembly>,
    ledger: &Ledger,
    names: &Names,
) -> (Vec<PartSummary>, Vec<CouplingSummary>) {
    let Some((assembly, accounts)) = assembly.zip(ledger.accounts()) else {
        return Default::default();
    };
    let parts = assembly.parts().iter().enumerate().filter(|(_, part)| part.is_in_ledger());
    let parts = parts.map(|(k, part)| PartSummary {
        name: part.name().to_owned(),
        initial: accounts.initial()[k],
        final_energy: accounts.final_energy()[k],
        supplied: ledger.supplied_by_port()[part.ports()].iter().fold(0.0, |sum, it| sum + it),
        dissipated: accounts.dissipated()[k],
    });
    let couplings = assembly.couplings().iter().zip(accounts.fed()).enumerate();
    let couplings = couplings.map(|(k, (coupling, &[into_a, into_b]))| {
        let numbered = || coupling.ports().each_ref().map(ToString::to_string);
        CouplingSummary {
            kind: coupling.kind().to_string(),
            ports: names.couplings().get(k).cloned().unwrap_or_else(numbered),
            flow: into_b,
            supplied: into_a + into_b,
        }
    });
    (parts.collect(), couplings.collect())
}
