//! The form E x' = A x + B u.

use serde::{Deserialize, Serialize};

use super::auto_q::{Search, find_q};
use super::structure::{Computed, energy_matrix, square_roots};
use super::{Dynamics, Extent, Form, Given, System, setters};
use crate::Matrix;
use crate::error::{ModelError, Result};

/// Up to this many states, the search for an energy takes milliseconds, and is made unasked.
const QUICK_SEARCH_STATES: usize = 100;

/// Collects the matrices of [`System::state_space`].
#[derive(Clone, Debug)]
#[must_use]
pub struct StateSpaceBuilder {
    matrices: Matrices,
    c: Option<Matrix>,
    d: Option<Matrix>,
    auto_q: bool,
    any_dynamics: bool,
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
            any_dynamics: false,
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

    /// Keeps Q if the system is dissipative with it, and otherwise finds one. That takes a system
    /// whose free motions stay bounded, with an invertible E and at most
    /// [`MAX_AUTO_Q_STATES`](crate::limits::MAX_AUTO_Q_STATES) states. The energy found is a
    /// measure of the state, and has no physical unit.
    pub fn auto_q(mut self) -> Self {
        self.auto_q = true;
        self
    }

    /// Accepts active, marginal and unstable systems too. Where Q is no energy and none is found,
    /// the system [has none](System::has_energy). Up to 100 states, one is looked for if no Q was
    /// given. C stays Bᵀ by default.
    pub fn any_dynamics(mut self) -> Self {
        self.any_dynamics = true;
        self
    }

    /// Checks shapes and structure, and gives the system.
    pub fn build(self) -> Result<System> {
        let Self { matrices, c, d, auto_q, any_dynamics } = self;
        let refusal = match matrices.clone().into_system() {
            Err(error) if error.is_structural() && (auto_q || any_dynamics) => error,
            outcome => return with_readout(outcome?, c, d),
        };
        let is_quick = matrices.q.is_none() && matrices.a.rows() <= QUICK_SEARCH_STATES;
        let found = match (auto_q, is_quick) {
            (true, _) => matrices.with_found_q(Search::Asked),
            (false, true) => matrices.with_found_q(Search::Unasked),
            (false, false) => Err(refusal),
        };
        let c = c.or_else(|| (!auto_q || found.is_err()).then(|| matrices.port_c()));
        let system = match found {
            Err(error) if any_dynamics && error.is_structural() => {
                matrices.without_energy(&error.as_lack_of_energy())
            }
            outcome => outcome,
        };
        with_readout(system?, c, d)
    }
}

fn with_readout(system: System, c: Option<Matrix>, d: Option<Matrix>) -> Result<System> {
    match (c, d) {
        (None, None) => Ok(system),
        (c, d) => system.with_outputs(c.unwrap_or_else(|| system.port_c().clone()), d),
    }
}

impl Matrices {
    pub fn into_system(self) -> Result<System> {
        let dynamics = self.dynamics()?;
        System::assemble(Given::StateSpace(self), dynamics)
    }

    fn with_found_q(&self, search: Search) -> Result<System> {
        let verified = |q| Self { q: Some(q), ..self.clone() }.into_system().ok();
        find_q(self.e.as_ref(), &self.a, search, verified)
    }

    fn forcing(&self) -> Matrix {
        self.b.clone().unwrap_or_else(|| Matrix::zeros(self.a.rows(), 0))
    }

    /// BᵀQ, with Q as given.
    fn port_c(&self) -> Matrix {
        let rows = self.forcing().transpose();
        self.q.as_ref().map(|q| rows.times(q)).unwrap_or(rows)
    }

    fn without_energy(&self, cause: &str) -> Result<System> {
        let e = self.e.clone().unwrap_or_else(|| Matrix::identity(self.a.rows()));
        System::with_zero_q(Form::StateSpace, [e, self.a.clone(), self.forcing()], cause)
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
