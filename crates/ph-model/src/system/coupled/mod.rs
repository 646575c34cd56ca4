//! Systems built from parts that are joined at their ports.

mod assembly;
mod coupling;
mod equations;

use std::collections::HashMap;

pub use assembly::{Assembly, Part, Powers};
pub use coupling::{Coupling, CouplingKind, Port};
use serde::{Deserialize, Serialize};

use super::System;
use crate::error::{ModelError, Result, at_most};
use crate::limits::MAX_DIMENSION;

/// Collects the parts and couplings of [`System::coupled`].
///
/// The whole has the ports, the outputs and the states of its parts, in their order. After the
/// states come some that couplings need, such as reactions. An input adds to what a port gets
/// from couplings.
///
/// The whole [has an energy](System::has_energy) if every part is
/// [in the ledger](Part::is_in_ledger) and no coupling is a signal.
///
/// ```
/// use ph_model::{Coupling, Matrix, Port, System};
///
/// let store = System::port_hamiltonian().b(Matrix::identity(1)).build()?;
/// let oscillator = System::coupled()
///     .part("mass", store.clone())
///     .part("spring", store)
///     .coupling(Coupling::feedback(Port::new("mass", 0), Port::new("spring", 0)).gain(2.0))
///     .build()?;
/// assert_eq!(oscillator.a().to_rows(), [[0.0, -2.0], [2.0, 0.0]]);
/// # Ok::<(), ph_model::ModelError>(())
/// ```
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[must_use]
pub struct CoupledBuilder {
    parts: Vec<(String, System)>,
    couplings: Vec<Coupling>,
}

impl CoupledBuilder {
    /// Adds a part under a name of its own.
    pub fn part(mut self, name: impl Into<String>, system: System) -> Self {
        self.parts.push((name.into(), system));
        self
    }

    /// Joins two ports.
    pub fn coupling(mut self, coupling: Coupling) -> Self {
        self.couplings.push(coupling);
        self
    }

    /// Checks the couplings, and gives the whole.
    pub fn build(self) -> Result<System> {
        let (mut parts, mut by_name) = (Vec::<Part>::new(), HashMap::new());
        for (name, system) in &self.parts {
            if by_name.insert(name.clone(), parts.len()).is_some() {
                return Err(refusal(format!("two parts are called {name:?}")));
            }
            parts.push(Part::after(parts.last(), name, system));
        }
        let last = parts.last().ok_or(ModelError::NoStates)?;
        at_most("states", last.states().end + 2 * self.couplings.len(), MAX_DIMENSION)?;
        at_most("ports", last.ports().end, MAX_DIMENSION)?;
        equations::join(self, &parts, &by_name)
    }
}

fn refusal(reason: String) -> ModelError {
    ModelError::Coupling { reason }
}
