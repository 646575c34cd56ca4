//! The form E x' = (J − R) Q x + (B − P) u.

use serde::{Deserialize, Serialize};

use super::structure::{Computed, effort_weights, energy_matrix, skew, square_roots};
use super::{Dynamics, Extent, Given, System, setters};
use crate::Matrix;
use crate::error::Result;

/// Collects the matrices of [`System::port_hamiltonian`]. Each is optional.
#[derive(Clone, Debug)]
#[must_use]
pub struct PortHamiltonianBuilder {
    matrices: Matrices,
    c: Option<Matrix>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Matrices {
    e: Option<Matrix>,
    j: Option<Matrix>,
    r: Option<Matrix>,
    q: Option<Matrix>,
    b: Option<Matrix>,
    p: Option<Matrix>,
    s: Option<Matrix>,
    n: Option<Matrix>,
}

impl PortHamiltonianBuilder {
    pub(super) fn new() -> Self {
        Self { matrices: Matrices::default(), c: None }
    }

    setters! {
        /// E, by default the identity. It may be singular.
        e => matrices.e;
        /// The skew-symmetric interconnection J, by default zero.
        j => matrices.j;
        /// The symmetric positive semidefinite dissipation R, by default zero.
        r => matrices.r;
        /// Q, by default the identity. EᵀQ must be symmetric positive semidefinite.
        q => matrices.q;
        /// The port matrix B. A system without it, P, S or N has no ports.
        b => matrices.b;
        /// P, by default zero. The block matrix of R, P, Pᵀ and S must be positive semidefinite.
        p => matrices.p;
        /// The symmetric feedthrough S, by default zero.
        s => matrices.s;
        /// The skew-symmetric feedthrough N, by default zero. The port outputs hold (S + N) u.
        n => matrices.n;
        /// Makes the outputs C x in place of the port outputs.
        c => c;
    }

    /// Checks shapes and structure, and gives the system.
    pub fn build(self) -> Result<System> {
        let system = self.matrices.into_system()?;
        match self.c {
            Some(c) => system.with_outputs(c, None),
            None => Ok(system),
        }
    }
}

impl Matrices {
    pub fn into_system(self) -> Result<System> {
        let dynamics = self.dynamics()?;
        System::assemble(Given::PortHamiltonian(self), dynamics)
    }

    fn dynamics(&self) -> Result<Dynamics> {
        let [e, j, r, q, b, p, s, n] =
            [&self.e, &self.j, &self.r, &self.q, &self.b, &self.p, &self.s, &self.n]
                .map(Option::as_ref);
        let states = [("J", j), ("R", r), ("E", e), ("Q", q), ("B", b), ("P", p)];
        let states = Extent::of_states("state", &states)?;
        let ports = [("B", b), ("P", p), ("S", s), ("N", n)];
        let ports = Extent::of_first("port", Matrix::cols, &ports)?;
        let j = states.by(&states).or_zeros("J", j)?;
        let r = states.by(&states).or_zeros("R", r)?;
        let e = states.by(&states).or_identity("E", e)?;
        let q = states.by(&states).or_identity("Q", q)?;
        let b = states.by(&ports).or_zeros("B", b)?;
        let p = states.by(&ports).or_zeros("P", p)?;
        let s = ports.by(&ports).or_zeros("S", s)?;
        let n = ports.by(&ports).or_zeros("N", n)?;

        let energy = energy_matrix(&e, &q)?;
        let mut weights = effort_weights(&q, &square_roots(&energy));
        let role = "the dissipation matrix";
        let j = skew("J", &j, &weights)?;
        let r = Computed::given(&r).symmetric_semidefinite(role, "R", Some(&weights))?;
        let s = Computed::given(&s).symmetric_semidefinite("the feedthrough", "S", None)?;
        let n = skew("N", &n, &vec![1.0; ports.count])?;
        if p.nonzeros() > 0 {
            let w = Matrix::from_blocks(&[[&r, &p], [&p.transpose(), &s]]);
            weights.resize(w.rows(), 0.0);
            Computed::given(&w).semidefinite_part(role, "W = [[R, P], [P^T, S]]", &weights)?;
        }

        Ok(Dynamics {
            a: j.zip(&r, |j, r| j - r).times(&q),
            forcing: b.zip(&p, |b, p| b - p),
            port_c: b.zip(&p, |b, p| b + p).transpose().times(&q),
            port_d: s.zip(&n, |s, n| s + n),
            dissipation: q.transpose().times(&r.times(&q)).symmetric_part(),
            coupling: p.transpose().times(&q),
            e,
            q,
            energy,
        })
    }
}
