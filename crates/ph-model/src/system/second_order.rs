//! The form M q'' + D q' + K q = B u.

use serde::{Deserialize, Serialize};

use super::structure::{Computed, square_roots};
use super::{Dynamics, Extent, Form, Given, System, setters};
use crate::Matrix;
use crate::error::{Result, at_most};
use crate::limits::MAX_DIMENSION;

/// Collects the matrices of [`System::second_order`].
///
/// M and K must be symmetric positive semidefinite. The state is (q, q'), and the energy
/// ½ qᵀK q + ½ q'ᵀM q'.
#[derive(Clone, Debug)]
#[must_use]
pub struct SecondOrderBuilder {
    matrices: Matrices,
    c: Option<Matrix>,
    any_dynamics: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Matrices {
    m: Matrix,
    k: Matrix,
    d: Option<Matrix>,
    b: Option<Matrix>,
}

impl SecondOrderBuilder {
    pub(super) fn new(m: Matrix, k: Matrix) -> Self {
        Self { matrices: Matrices { m, k, d: None, b: None }, c: None, any_dynamics: false }
    }

    setters! {
        /// The damping D, by default zero. Its symmetric part must be positive semidefinite;
        /// a skew part is gyroscopic.
        d => matrices.d;
        /// B. A system without it has no ports.
        b => matrices.b;
        /// Makes the outputs C q in place of the port outputs Bᵀ q'.
        c => c;
    }

    /// Accepts any square M, K and D. Where they could create energy, the system
    /// [has none](System::has_energy).
    pub fn any_dynamics(mut self) -> Self {
        self.any_dynamics = true;
        self
    }

    /// Checks shapes and structure, and gives the system.
    pub fn build(self) -> Result<System> {
        let positions = self.matrices.positions()?;
        let system = match self.matrices.clone().into_system() {
            Err(error) if self.any_dynamics && error.is_structural() => {
                self.matrices.without_energy(&error.as_lack_of_energy())
            }
            outcome => outcome,
        }?;
        let Some(c) = self.c else { return Ok(system) };
        Extent::new(c.rows(), "output").by(&positions).check("C", &c)?;
        let velocities = Matrix::zeros(c.rows(), c.cols());
        system.with_outputs(Matrix::from_blocks(&[[&c, &velocities]]), None)
    }
}

impl Matrices {
    fn positions(&self) -> Result<Extent> {
        Extent::of_states("position", &[("M", Some(&self.m))])
    }

    /// D and B with their defaults, once all shapes are checked.
    fn damping_and_loads(&self) -> Result<(Matrix, Matrix)> {
        let positions = self.positions()?;
        at_most("states", 2 * positions.count, MAX_DIMENSION)?;
        let ports = Extent::of_first("port", Matrix::cols, &[("B", self.b.as_ref())])?;
        let square = positions.by(&positions);
        square.check("M", &self.m)?;
        square.check("K", &self.k)?;
        let d = square.or_zeros("D", self.d.as_ref())?;
        Ok((d, positions.by(&ports).or_zeros("B", self.b.as_ref())?))
    }

    fn without_energy(&self, cause: &str) -> Result<System> {
        let (d, b) = self.damping_and_loads()?;
        let equations = first_order(&self.m, &self.k, &d, &b);
        let velocities = equations[2].transpose();
        System::with_zero_q(Form::SecondOrder, equations, cause)?.with_outputs(velocities, None)
    }

    pub fn into_system(self) -> Result<System> {
        let (d, b) = self.damping_and_loads()?;
        let (n, ports) = (b.rows(), b.cols());
        let m = Computed::given(&self.m).symmetric_semidefinite("the mass matrix", "M", None)?;
        let k =
            Computed::given(&self.k).symmetric_semidefinite("the stiffness matrix", "K", None)?;
        let role = "the symmetric part of the damping matrix";
        let damping = Computed::given(&d).semidefinite_part(role, "D", &square_roots(&m))?;

        let (zero, identity) = (Matrix::zeros(n, n), Matrix::identity(n));
        let diagonal = |upper, lower| Matrix::from_blocks(&[[upper, &zero], [&zero, lower]]);
        let [e, a, forcing] = first_order(&m, &k, &d, &b);
        let dynamics = Dynamics {
            e,
            a,
            q: diagonal(&k, &identity),
            energy: diagonal(&k, &m),
            dissipation: diagonal(&zero, &damping),
            port_c: forcing.transpose(),
            port_d: Matrix::zeros(ports, ports),
            coupling: Matrix::zeros(ports, 2 * n),
            forcing,
        };
        System::assemble(Given::SecondOrder(self), dynamics)
    }
}

/// E, A and the forcing for the state (q, q').
fn first_order(m: &Matrix, k: &Matrix, d: &Matrix, b: &Matrix) -> [Matrix; 3] {
    let (zero, identity) = (Matrix::zeros(m.rows(), m.rows()), Matrix::identity(m.rows()));
    [
        Matrix::from_blocks(&[[&identity, &zero], [&zero, m]]),
        Matrix::from_blocks(&[[&zero, &identity], [&k.negated(), &d.negated()]]),
        Matrix::from_blocks(&[[&Matrix::zeros(b.rows(), b.cols())], [b]]),
    ]
}
