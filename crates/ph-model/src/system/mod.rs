//! A validated system, with its energy and powers.

mod auto_q;
mod coupled;
mod definite;
mod degrees_of_freedom;
mod modal_energy;
mod port_hamiltonian;
mod second_order;
mod shapes;
mod state_space;
mod structure;
mod transfer_function;

use std::fmt;
use std::sync::Arc;

pub use coupled::{Assembly, CoupledBuilder, Coupling, CouplingKind, Part, Port, Powers};
pub use port_hamiltonian::PortHamiltonianBuilder;
pub use second_order::SecondOrderBuilder;
use serde::{Deserialize, Serialize};
pub(crate) use shapes::Extent;
pub use state_space::StateSpaceBuilder;

use crate::Matrix;
use crate::error::{ModelError, Result};

/// The equations in which a system was given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Form {
    /// E x' = (J − R) Q x + (B − P) u.
    PortHamiltonian,
    /// E x' = A x + B u.
    StateSpace,
    /// M q'' + D q' + K q = B u, with the state (q, q').
    SecondOrder,
    /// The ratio of two polynomials in s.
    TransferFunction,
    /// Parts that are joined at their ports.
    Coupled,
}

impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::PortHamiltonian => "port-hamiltonian",
            Self::StateSpace => "state-space",
            Self::SecondOrder => "second-order",
            Self::TransferFunction => "transfer-function",
            Self::Coupled => "coupled",
        })
    }
}

/// A linear system E x' = A x + F u that is known to be dissipative. Clones share their matrices.
///
/// Along a solution, the [`energy`](Self::energy) changes at the rate
/// [`supplied_power`](Self::supplied_power) − [`dissipated_power`](Self::dissipated_power).
/// A system that [has no energy](Self::has_energy) keeps that promise with Q = 0.
/// Methods that take a state `x` or an input `u` panic if its length is wrong.
#[derive(Clone, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
pub struct System {
    given: Arc<Given>,
    dynamics: Arc<Dynamics>,
    /// C and D, unless the outputs are those of the ports.
    readout: Option<Arc<(Matrix, Matrix)>>,
    remainders: Option<Arc<Remainders>>,
    origin: Origin,
    assembly: Option<Arc<Assembly>>,
}

/// What the matrices do not tell of a system that is kept in the state-space form.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Origin {
    form: Option<Form>,
    no_energy_because: Option<Arc<str>>,
    /// C and D of the port outputs that it would have with an energy.
    port_outputs: Option<Arc<[Matrix; 2]>>,
}

/// What rounding took from E and A.
#[derive(Clone, Serialize, Deserialize)]
struct Remainders {
    e: Matrix,
    a: Matrix,
}

/// The matrices as given. A stored system is built from them again, and so checked again.
#[derive(Clone, Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "there is one for each system, on the heap")]
enum Given {
    PortHamiltonian(port_hamiltonian::Matrices),
    StateSpace(state_space::Matrices),
    SecondOrder(second_order::Matrices),
    Coupled(CoupledBuilder),
}

/// What all forms reduce to.
struct Dynamics {
    e: Matrix,
    a: Matrix,
    q: Matrix,
    forcing: Matrix,
    port_c: Matrix,
    port_d: Matrix,
    energy: Matrix,
    dissipation: Matrix,
    coupling: Matrix,
}

impl Dynamics {
    fn with_zero_q([e, a, forcing]: [Matrix; 3]) -> Self {
        let (states, ports) = forcing.shape();
        let (square, by_port) = (Matrix::zeros(states, states), Matrix::zeros(ports, states));
        Self {
            q: square.clone(),
            energy: square.clone(),
            dissipation: square,
            port_c: by_port.clone(),
            coupling: by_port,
            port_d: Matrix::zeros(ports, ports),
            forcing,
            e,
            a,
        }
    }
}

impl System {
    /// Starts on E x' = (J − R) Q x + (B − P) u, with port outputs (B + P)ᵀ Q x + (S + N) u.
    pub fn port_hamiltonian() -> PortHamiltonianBuilder {
        PortHamiltonianBuilder::new()
    }

    /// Starts on E x' = A x + B u, with port outputs Bᵀ Q x.
    pub fn state_space(a: Matrix) -> StateSpaceBuilder {
        StateSpaceBuilder::new(a)
    }

    /// Starts on M q'' + D q' + K q = B u, with port outputs Bᵀ q'.
    pub fn second_order(m: Matrix, k: Matrix) -> SecondOrderBuilder {
        SecondOrderBuilder::new(m, k)
    }

    /// Starts on a system of parts that are joined at their ports.
    pub fn coupled() -> CoupledBuilder {
        CoupledBuilder::default()
    }

    fn assemble(given: Given, dynamics: Dynamics) -> Result<Self> {
        // Finite factors can still overflow.
        shapes::check_finite("the product (J - R) Q", &dynamics.a)?;
        shapes::check_finite("the difference B - P", &dynamics.forcing)?;
        shapes::check_finite("the product B^T Q", &dynamics.port_c)?;
        shapes::check_finite("the product Q^T R Q", &dynamics.dissipation)?;
        Ok(Self {
            given: Arc::new(given),
            dynamics: Arc::new(dynamics),
            readout: None,
            remainders: None,
            origin: Origin::default(),
            assembly: None,
        })
    }

    /// E x' = A x + F u with Q = 0, which fits any dynamics. Its outputs are still to be set.
    fn with_zero_q(form: Form, [e, a, forcing]: [Matrix; 3], cause: &str) -> Result<Self> {
        let q = Matrix::zeros(a.rows(), a.rows());
        let system = Self::state_space(a).e(e).b(forcing).q(q).build()?;
        let origin =
            Origin { form: Some(form), no_energy_because: Some(cause.into()), port_outputs: None };
        Ok(Self { origin, ..system })
    }

    /// E x' = A x + B u with the port outputs Bᵀx, as of a circuit or a structure that can create
    /// energy. It [has none](Self::has_energy), for the `cause` given as a clause.
    pub fn active(e: Matrix, a: Matrix, b: Matrix, cause: &str) -> Result<Self> {
        Self::active_in(Form::StateSpace, [e, a, b], cause)
    }

    fn active_in(form: Form, equations: [Matrix; 3], cause: &str) -> Result<Self> {
        let mut system = Self::with_zero_q(form, equations, cause)?;
        let c = system.forcing().transpose();
        system.origin.port_outputs = Some(Arc::new([c.clone(), system.port_d().clone()]));
        system.with_outputs(c, None)
    }

    /// C and D of the y that a [`Coupling`] reads at each [`Port`].
    pub fn coupled_outputs(&self) -> [&Matrix; 2] {
        match (&self.origin.port_outputs, self.form()) {
            (Some(outputs), _) => outputs.each_ref(),
            (None, Form::StateSpace | Form::TransferFunction) => [self.c(), self.d()],
            (None, _) => [self.port_c(), self.port_d()],
        }
    }

    /// The parts and couplings, if the system is [coupled](Self::coupled).
    pub fn assembly(&self) -> Option<&Assembly> {
        self.assembly.as_deref()
    }

    /// The same equations and outputs, as a system that [has no energy](Self::has_energy).
    pub fn without_energy(&self) -> Result<Self> {
        let matrices = [self.e(), self.a(), self.forcing()].map(Matrix::clone);
        let mut bare = Self::with_zero_q(self.form(), matrices, "its energy was set aside")?;
        bare.origin.port_outputs = Some(Arc::new(self.coupled_outputs().map(Matrix::clone)));
        Self { remainders: self.remainders.clone(), ..bare }
            .with_outputs(self.c().clone(), Some(self.d().clone()))
    }

    /// False if a builder with `any_dynamics` knew of no energy that the system cannot create.
    /// Q, the energy and the port outputs are then zero, and a run has no ledger.
    pub fn has_energy(&self) -> bool {
        self.no_energy_because().is_none()
    }

    /// Why the system has no energy, as a clause.
    pub fn no_energy_because(&self) -> Option<&str> {
        self.origin.no_energy_because.as_deref()
    }

    /// The same system with the outputs C x + D u, where x is the whole state.
    /// The energy balance keeps using the port outputs.
    pub fn with_outputs(&self, c: Matrix, d: Option<Matrix>) -> Result<Self> {
        let outputs = Extent::new(c.rows(), "output");
        outputs.by(&Extent::new(self.states(), "state")).check("C", &c)?;
        let d = outputs.by(&Extent::new(self.ports(), "port")).or_zeros("D", d.as_ref())?;
        Ok(Self { readout: Some(Arc::new((c, d))), ..self.clone() })
    }

    /// The same system, where the exact E and A are [`e`](Self::e) and [`a`](Self::a) plus these.
    ///
    /// A sum of doubles loses 1 fF beside 10 kF. Whoever assembles the matrices in higher precision
    /// can hand over the rest here. No entry may exceed the last digit of the one it belongs to.
    pub fn with_remainders(&self, e: Matrix, a: Matrix) -> Result<Self> {
        let states = Extent::new(self.states(), "state");
        for (name, remainder, whole) in
            [("the remainder of E", &e, self.e()), ("the remainder of A", &a, self.a())]
        {
            states.by(&states).check(name, remainder)?;
            let too_large = |&(i, j, value): &(usize, usize, f64)| {
                value.abs() > f64::EPSILON * whole.get(i, j).abs()
            };
            if let Some((i, j, value)) = remainder.entries().find(too_large) {
                let (row, column) = (i + 1, j + 1);
                let reason = format!(
                    "{name} holds {value:?} in row {row}, column {column}, which is more than rounding"
                );
                return Err(ModelError::MalformedMatrix { reason });
            }
        }
        Ok(Self { remainders: Some(Arc::new(Remainders { e, a })), ..self.clone() })
    }

    /// The exact E less [`e`](Self::e), if [given](Self::with_remainders).
    pub fn e_remainder(&self) -> Option<&Matrix> {
        self.remainders.as_ref().map(|remainders| &remainders.e)
    }

    /// The exact A less [`a`](Self::a), if [given](Self::with_remainders).
    pub fn a_remainder(&self) -> Option<&Matrix> {
        self.remainders.as_ref().map(|remainders| &remainders.a)
    }

    /// The form in which the system was given.
    pub fn form(&self) -> Form {
        self.origin.form.unwrap_or(match *self.given {
            Given::PortHamiltonian(_) => Form::PortHamiltonian,
            Given::StateSpace(_) => Form::StateSpace,
            Given::SecondOrder(_) => Form::SecondOrder,
            Given::Coupled(_) => Form::Coupled,
        })
    }

    /// The length of the state x.
    pub fn states(&self) -> usize {
        self.e().rows()
    }

    /// The length of the input u.
    pub fn ports(&self) -> usize {
        self.forcing().cols()
    }

    /// The length of the output y.
    pub fn outputs(&self) -> usize {
        self.c().rows()
    }

    /// E, which may be singular.
    pub fn e(&self) -> &Matrix {
        &self.dynamics.e
    }

    /// A = (J − R) Q.
    pub fn a(&self) -> &Matrix {
        &self.dynamics.a
    }

    /// Q, which may be singular.
    pub fn q(&self) -> &Matrix {
        &self.dynamics.q
    }

    /// F = B − P, through which the input drives the state.
    pub fn forcing(&self) -> &Matrix {
        &self.dynamics.forcing
    }

    /// C in the outputs C x + D u. It is [`port_c`](Self::port_c) if none was given.
    pub fn c(&self) -> &Matrix {
        self.readout.as_ref().map_or(self.port_c(), |readout| &readout.0)
    }

    /// D in the outputs C x + D u.
    pub fn d(&self) -> &Matrix {
        self.readout.as_ref().map_or(self.port_d(), |readout| &readout.1)
    }

    /// (B + P)ᵀ Q, the state's part in the port outputs.
    pub fn port_c(&self) -> &Matrix {
        &self.dynamics.port_c
    }

    /// S + N, the input's part in the port outputs.
    pub fn port_d(&self) -> &Matrix {
        &self.dynamics.port_d
    }

    /// EᵀQ, exactly symmetric.
    pub fn energy_matrix(&self) -> &Matrix {
        &self.dynamics.energy
    }

    /// QᵀR Q, exactly symmetric.
    pub fn dissipation_matrix(&self) -> &Matrix {
        &self.dynamics.dissipation
    }

    /// PᵀQ, with a row for each port.
    pub fn dissipation_coupling(&self) -> &Matrix {
        &self.dynamics.coupling
    }

    /// The stored energy ½ xᵀ EᵀQ x.
    pub fn energy(&self, x: &[f64]) -> f64 {
        0.5 * self.energy_matrix().quadratic_form(x)
    }

    /// The power that enters through the ports: u times the port outputs.
    #[inline]
    pub fn supplied_power(&self, x: &[f64], u: &[f64]) -> f64 {
        self.port_c().bilinear_form(u, x) + self.port_d().quadratic_form(u)
    }

    /// The power that is lost: xᵀQᵀR Q x + 2 uᵀPᵀQ x + uᵀS u.
    pub fn dissipated_power(&self, x: &[f64], u: &[f64]) -> f64 {
        self.dissipation_matrix().quadratic_form(x)
            + 2.0 * self.dissipation_coupling().bilinear_form(u, x)
            + self.port_d().quadratic_form(u)
    }

    /// y = C x + D u.
    pub fn output(&self, x: &[f64], u: &[f64], y: &mut [f64]) {
        self.c().apply(x, y);
        self.d().apply_add(1.0, u, y);
    }
}

impl fmt::Debug for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("System")
            .field("form", &self.form())
            .field("states", &self.states())
            .field("ports", &self.ports())
            .field("outputs", &self.outputs())
            .finish_non_exhaustive()
    }
}

#[derive(Serialize, Deserialize)]
struct Stored {
    given: Arc<Given>,
    readout: Option<Arc<(Matrix, Matrix)>>,
    #[serde(default)]
    remainders: Option<Arc<Remainders>>,
    #[serde(default)]
    origin: Origin,
}

impl From<System> for Stored {
    fn from(System { given, readout, remainders, origin, .. }: System) -> Self {
        Self { given, readout, remainders, origin }
    }
}

impl TryFrom<Stored> for System {
    type Error = ModelError;

    fn try_from(stored: Stored) -> Result<Self> {
        let system = match Arc::unwrap_or_clone(stored.given) {
            Given::PortHamiltonian(matrices) => matrices.into_system(),
            Given::StateSpace(matrices) => matrices.into_system(),
            Given::SecondOrder(matrices) => matrices.into_system(),
            Given::Coupled(parts) => parts.build(),
        }?;
        let system = Self { origin: stored.origin, ..system };
        let system = match stored.remainders.map(Arc::unwrap_or_clone) {
            Some(Remainders { e, a }) => system.with_remainders(e, a)?,
            None => system,
        };
        match stored.readout.map(Arc::unwrap_or_clone) {
            Some((c, d)) => system.with_outputs(c, Some(d)),
            None => Ok(system),
        }
    }
}

/// Defines a builder's methods that each set one optional matrix.
macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident => $($field:ident).+;)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, matrix: Matrix) -> Self {
            self.$($field).+ = Some(matrix);
            self
        }
    )*};
}
use setters;
