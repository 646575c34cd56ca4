//! Standard models, built from their formulas in time proportional to their size.

use crate::error::{Result, at_most, non_negative, positive, require};
use crate::limits::MAX_DIMENSION;
use crate::{Input, Matrix, Problem, Signal, System};

/// The three-state example of Bartel and Schaller (2025): it starts at (1, 2, 1), and its input
/// steps from 0 to 10 halfway through a horizon of 10.
pub fn toy() -> Problem {
    let build = || {
        let system = System::port_hamiltonian()
            .j(Matrix::from_rows(&[[0.0, 0.0, 1.0], [0.0, 0.0, -1.0], [-1.0, 1.0, 0.0]])?)
            .r(Matrix::from_rows(&[[1.0, 1.0, 0.0], [1.0, 1.0, 0.0], [0.0; 3]])?)
            .b(Matrix::from_rows(&[[1.0], [1.0], [0.0]])?)
            .build()?;
        let input = Input::zero(1).with(0, Signal::step(5.0, 10.0)?)?;
        Problem::new(system, input, 10.0)?.with_initial_state(vec![1.0, 2.0, 1.0])
    };
    build().expect("the toy problem is valid")
}

/// The circuit example of Bartel and Schaller (2025): a [`ladder_circuit`] of five sections,
/// driven for 5 µs by a current of 1 A at 2.5 MHz.
pub fn circuit() -> Problem {
    let build = || {
        let input = Input::zero(1).with(0, Signal::sine(1.0, 2.5e6, 0.0)?)?;
        Problem::new(ladder_circuit(5)?, input, 5e-6)?.with_initial_state(vec![1e-7; 16])
    };
    build().expect("the circuit problem is valid")
}

fn check_size(size: usize, states: usize) -> Result<()> {
    require("size", size as f64, size > 0, "at least 1")?;
    at_most("states for this size", states, MAX_DIMENSION)
}

/// The entries of a spring or conductance between variables `i` and `j`.
fn link(i: usize, j: usize, value: f64) -> [(usize, usize, f64); 4] {
    [(i, i, value), (j, j, value), (i, j, -value), (j, i, -value)]
}

/// The entries by which variable `j` drives variable `i` without loss.
fn exchange(i: usize, j: usize) -> [(usize, usize, f64); 2] {
    [(i, j, 1.0), (j, i, -1.0)]
}

/// The mass-spring-damper chain of Gugercin, Polyuga, Beattie and van der Schaft (2012).
///
/// The state is (q₁, p₁, q₂, p₂, ..). Each mass has a damper to the ground and a spring to the
/// next mass, or the last one to a wall. The ports push the first two masses and read their
/// velocities.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct MassSpringChain {
    size: usize,
    mass: f64,
    stiffness: f64,
    damping: f64,
}

impl Default for MassSpringChain {
    fn default() -> Self {
        Self { size: 50, mass: 4.0, stiffness: 4.0, damping: 1.0 }
    }
}

impl MassSpringChain {
    /// The number of masses, by default 50. A single mass has one port.
    pub fn size(self, size: usize) -> Self {
        Self { size, ..self }
    }

    /// Each mass, by default 4.
    pub fn mass(self, mass: f64) -> Self {
        Self { mass, ..self }
    }

    /// The stiffness of each spring, by default 4.
    pub fn stiffness(self, stiffness: f64) -> Self {
        Self { stiffness, ..self }
    }

    /// The constant of each damper, by default 1.
    pub fn damping(self, damping: f64) -> Self {
        Self { damping, ..self }
    }

    /// Checks the parameters and gives the system.
    pub fn build(self) -> Result<System> {
        let Self { size, mass, stiffness, damping } = self;
        let n = size.saturating_mul(2);
        check_size(size, n)?;
        positive("mass", mass)?;
        non_negative("stiffness", stiffness)?;
        non_negative("damping", damping)?;
        let momenta = || (1..n).step_by(2);
        let springs = (2..n).step_by(2).flat_map(|q| link(q - 2, q, stiffness));
        let wall = [(n - 2, n - 2, stiffness)];
        let inertia = momenta().map(|p| (p, p, 1.0 / mass));
        let forces = momenta().zip(0..2).map(|(p, port)| (p, port, 1.0));
        System::port_hamiltonian()
            .j(Matrix::from_triplets(n, n, momenta().flat_map(|p| exchange(p - 1, p)))?)
            .r(Matrix::from_triplets(n, n, momenta().map(|p| (p, p, damping)))?)
            .q(Matrix::from_triplets(n, n, springs.chain(wall).chain(inertia))?)
            .b(Matrix::from_triplets(n, size.min(2), forces)?)
            .build()
    }
}

/// The RLC ladder of Bartel and Schaller (2025) with `size` sections and 3 `size` + 1 states.
///
/// The state is the first node's voltage and then, for each section, the voltage before its
/// inductor, the inductor's current and the voltage after it. A current enters the first node.
pub fn ladder_circuit(size: usize) -> Result<System> {
    const CAPACITANCE: f64 = 5e-7;
    const STRAY_CAPACITANCE: f64 = 5e-9;
    const INDUCTANCE: f64 = 1e-6;
    const SERIES_RESISTANCE: f64 = 5.0;
    const SHUNT_RESISTANCE: f64 = 200.0;
    const LOAD_RESISTANCE: f64 = 10.0;

    let n = size.saturating_mul(3).saturating_add(1);
    check_size(size, n)?;
    let storage = [CAPACITANCE, STRAY_CAPACITANCE, INDUCTANCE];
    let storage: Vec<f64> = storage.into_iter().cycle().take(n).collect();
    let sections = || (0..n - 1).step_by(3);
    let inductors = sections().flat_map(|k| [exchange(k + 2, k + 1), exchange(k + 3, k + 2)]);
    let series = sections().flat_map(|k| link(k, k + 1, 1.0 / SERIES_RESISTANCE));
    let shunts = sections().map(|k| (k, k, 1.0 / SHUNT_RESISTANCE));
    let load = [(n - 1, n - 1, 1.0 / LOAD_RESISTANCE)];
    System::port_hamiltonian()
        .e(Matrix::from_diagonal(&storage))
        .j(Matrix::from_triplets(n, n, inductors.flatten())?)
        .r(Matrix::from_triplets(n, n, series.chain(shunts).chain(load))?)
        .b(Matrix::from_triplets(n, 1, [(0, 0, 1.0)])?)
        .build()
}

/// A square of `size` × `size` nodes joined by unit resistors. Each node has a unit capacitor
/// and a conductance of 10⁻³ to the ground. A current enters one corner.
pub fn rc_mesh(size: usize) -> Result<System> {
    let n = size.saturating_mul(size);
    check_size(size, n)?;
    let across = (0..n).filter(|k| k % size > 0).flat_map(|k| link(k - 1, k, 1.0));
    let down = (size..n).flat_map(|k| link(k - size, k, 1.0));
    let leaks = (0..n).map(|k| (k, k, 1e-3));
    System::port_hamiltonian()
        .r(Matrix::from_triplets(n, n, across.chain(down).chain(leaks))?)
        .b(Matrix::from_triplets(n, 1, [(0, 0, 1.0)])?)
        .build()
}
