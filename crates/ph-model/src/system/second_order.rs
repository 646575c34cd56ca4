//! The form M q'' + D q' + K q = B u.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::degrees_of_freedom::Places;
use super::structure::{Computed, square_roots};
use super::{Dynamics, Extent, Form, Given, System, setters};
use crate::Matrix;
use crate::error::{Result, at_most, finite, non_negative, positive};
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
    damping: Option<Proportional>,
    places: Places,
}

/// Damping that is a sum of multiples of M and K.
#[derive(Clone, Copy, Debug)]
enum Proportional {
    Factors([f64; 2]),
    Ratio { ratio: f64, frequencies: [f64; 2] },
}

impl Proportional {
    fn factors(self) -> Result<[f64; 2]> {
        match self {
            Self::Factors(factors) => {
                factors.iter().try_for_each(|&it| finite("a factor of Rayleigh damping", it))?;
                Ok(factors)
            }
            Self::Ratio { ratio, frequencies } => {
                non_negative("the damping ratio", ratio)?;
                frequencies.iter().try_for_each(|&it| positive("a damped frequency", it))?;
                // A mode at ω has the ratio (α / ω + β ω) / 2.
                let [first, second] = frequencies.map(|frequency| TAU * frequency);
                let of_stiffness = 2.0 * ratio / (first + second);
                Ok([of_stiffness * first * second, of_stiffness])
            }
        }
    }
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
        Self {
            matrices: Matrices { m, k, d: None, b: None },
            c: None,
            any_dynamics: false,
            damping: None,
            places: Places::default(),
        }
    }

    setters! {
        /// The damping D, by default zero. Its symmetric part must be positive semidefinite;
        /// a skew part is gyroscopic.
        d => matrices.d;
        /// B. A system without it has no ports.
        b => matrices.b;
        /// Makes the outputs C q in place of the port outputs Bᵀ q'.
        c => c;
        /// Adds a port for each column, whose input is the acceleration of the base in one
        /// direction. The column says how far each degree of freedom moves with the base, and q
        /// is measured from there. These ports come last.
        base => places.base;
    }

    /// Adds `of_mass` · M + `of_stiffness` · K to the damping.
    pub fn rayleigh(self, of_mass: f64, of_stiffness: f64) -> Self {
        Self { damping: Some(Proportional::Factors([of_mass, of_stiffness])), ..self }
    }

    /// The same, such that modes at these two `frequencies`, in Hz, have this damping `ratio`.
    pub fn damping_ratio(self, ratio: f64, frequencies: [f64; 2]) -> Self {
        Self { damping: Some(Proportional::Ratio { ratio, frequencies }), ..self }
    }

    /// Adds a port for a force at each of these degrees of freedom, after those of B.
    pub fn loads(mut self, places: &[usize]) -> Self {
        self.places.loads = places.to_vec();
        self
    }

    /// Makes q at these degrees of freedom outputs, after those of C.
    pub fn displacements(mut self, places: &[usize]) -> Self {
        self.places.displacements = places.to_vec();
        self
    }

    /// Makes q' at these degrees of freedom outputs, after the displacements.
    pub fn velocities(mut self, places: &[usize]) -> Self {
        self.places.velocities = places.to_vec();
        self
    }

    /// Makes the accelerations there the last outputs. They include that of the base.
    pub fn accelerations(mut self, places: &[usize]) -> Self {
        self.places.accelerations = places.to_vec();
        self
    }

    /// Accepts any square M, K and D. Where they could create energy, the system
    /// [has none](System::has_energy).
    pub fn any_dynamics(mut self) -> Self {
        self.any_dynamics = true;
        self
    }

    /// Checks shapes and structure, and gives the system.
    pub fn build(mut self) -> Result<System> {
        let positions = self.matrices.positions()?;
        let (mut d, b) = self.matrices.damping_and_loads()?;
        let Matrices { m, k, .. } = &self.matrices;
        if let Some(damping) = self.damping {
            let [of_mass, of_stiffness] = damping.factors()?;
            d = d.plus(&m.zip(k, |m, k| of_mass * m + of_stiffness * k));
        }
        let b = self.places.forcing(&positions, m, &b)?;
        let rows = Extent::new(self.c.as_ref().map_or(0, Matrix::rows), "output");
        let c = rows.by(&positions).or_zeros("C", self.c.as_ref())?;
        let [c, feedthrough] = self.places.outputs(&c, [m, k, &d, &b])?;
        (self.matrices.d, self.matrices.b) = (Some(d), Some(b));

        let system = match self.matrices.clone().into_system() {
            Err(error) if self.any_dynamics && error.is_structural() => {
                self.matrices.without_energy(&error.as_lack_of_energy())
            }
            outcome => outcome,
        }?;
        match self.c.is_some() || self.places.has_outputs() {
            true => system.with_outputs(c, Some(feedthrough)),
            false => Ok(system),
        }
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
        System::active_in(Form::SecondOrder, first_order(&self.m, &self.k, &d, &b), cause)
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
