//! The form E x' = A x + B u.

use serde::{Deserialize, Serialize};

use super::auto_q::find_q;
use super::structure::{Computed, energy_matrix, square_roots};
use super::{Dynamics, Extent, Given, System, setters};
use crate::Matrix;
use crate::error::{ModelError, Result};

/// Collects the matrices of [`System::state_space`].
#[derive(Clone, Debug)]
#[must_use]
pub struct StateSpaceBuilder {
    matrices: Matrices,
    c: Option<Matrix>,
    d: Option<Matrix>,
    auto_q: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Matrices {
    a: Matrix,
    e: Option<Matrix>,
    b: Option<Matrix>,
    q: Option<Matrix>,
}

impl StateSpaceBuilder {
    pub(super) fn new(a: Matrix) -> Self {
        Self {
            matrices: Matrices { a, e: None, b: None, q: None },
            c: None,
            d: None,
            auto_q: false,
        }
    }

    setters! {
        /// E, by default the identity. It may be singular.
        e => matrices.e;
        /// B. A system without it has no ports.
        b => matrices.b;
        /// C in the outputs C x + D u, by default BᵀQ.
        c => c;
        /// D in the outputs C x + D u, by default zero. It has no part in the energy balance.
        d => d;
        /// Q, by default the identity. EᵀQ must be symmetric positive semidefinite, and
        /// QᵀA + AᵀQ negative semidefinite.
        q => matrices.q;
    }

    /// Keeps Q if the system is dissipative with it, and otherwise finds one from a Lyapunov
    /// equation. That takes an asymptotically stable system with an invertible E and at most
    /// [`MAX_AUTO_Q_STATES`](crate::limits::MAX_AUTO_Q_STATES) states. The energy found is a
    /// measure of the state, and has no physical unit.
    pub fn auto_q(mut self) -> Self {
        self.auto_q = true;
        self
    }

    /// Checks shapes and structure, and gives the system.
    pub fn build(mut self) -> Result<System> {
        let dynamics = match self.matrices.dynamics() {
            Err(error) if self.auto_q && is_structural(&error) => self.matrices.replace_q(),
            outcome => outcome,
        }?;
        let system = System::assemble(Given::StateSpace(self.matrices), dynamics)?;
        match (self.c, self.d) {
            (None, None) => Ok(system),
            (c, d) => system.with_outputs(c.unwrap_or_else(|| system.port_c().clone()), d),
        }
    }
}

/// Whether another Q could mend this.
fn is_structural(error: &ModelError) -> bool {
    use ModelError::{Indefinite, NotDissipative, NotSymmetric};
    matches!(error, Indefinite { .. } | NotDissipative { .. } | NotSymmetric { .. })
}

impl Matrices {
    pub fn into_system(self) -> Result<System> {
        let dynamics = self.dynamics()?;
        System::assemble(Given::StateSpace(self), dynamics)
    }

    fn replace_q(&mut self) -> Result<Dynamics> {
        self.q = Some(find_q(self.e.as_ref(), &self.a)?);
        self.dynamics().map_err(|_| ModelError::AutoQ {
            reason: "the system is too close to unstable for the result to be verified".into(),
        })
    }

    fn dynamics(&self) -> Result<Dynamics> {
        let states = Extent::of_states("state", &[("A", Some(&self.a))])?;
        let ports = Extent::of_first("port", Matrix::cols, &[("B", self.b.as_ref())])?;
        let a = states.by(&states).or_zeros("A", Some(&self.a))?;
        let e = states.by(&states).or_identity("E", self.e.as_ref())?;
        let q = states.by(&states).or_identity("Q", self.q.as_ref())?;
        let b = states.by(&ports).or_zeros("B", self.b.as_ref())?;

        let energy = energy_matrix(&e, &q)?;
        let form = if q.is_identity() { "-(A + A^T)/2" } else { "-(Q^T A + A^T Q)/2" };
        let dissipation = Computed::product("Q^T A", &q, &a.negated())?
            .semidefinite_part("the dissipation matrix", form, &square_roots(&energy))
            .map_err(|error| match error {
                ModelError::Indefinite { evidence, .. } => {
                    ModelError::NotDissipative { form, evidence }
                }
                other => other,
            })?;

        Ok(Dynamics {
            port_c: b.transpose().times(&q),
            port_d: Matrix::zeros(ports.count, ports.count),
            coupling: Matrix::zeros(ports.count, states.count),
            forcing: b,
            e,
            a,
            q,
            energy,
            dissipation,
        })
    }
}
