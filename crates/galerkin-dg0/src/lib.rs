//! The discontinuous Galerkin method of degree 0 for port-Hamiltonian systems, and its adjoint.
//!
//! With cells i = 1..M of length hᵢ, both are block-bidiagonal systems, each the other's transpose:
//!
//! ```text
//! state      (E − hᵢA)  xᵢ   = E xᵢ₋₁ + hᵢ F uᵢ      from the initial state x₀
//! adjoint    (E − hᵢA)ᵀ λᵢ₋₁ = Eᵀ λᵢ  + ∂I/∂xᵢ       from λ_M = 0
//! ```
//!
//! - A [`Scheme`] is a problem on a grid. It streams the state [`Step`] by step or stores it as
//!   a [`Trajectory`], and solves the adjoint exactly or by parallel block-Jacobi sweeps.
//! - A [`Pencil`] keeps one factorization for each distinct step. Pass the same one to every
//!   solve with a system, on any grid.
//!
//! Nothing is allocated for each cell, and results do not depend on the number of threads.
//!
//! ```
//! use galerkin_dg0::{Adjoint, Pencil, Scheme};
//! use time_grid::Grid;
//!
//! let problem = ph_model::models::toy();
//! let grid = Grid::uniform(problem.t_end(), 10)?;
//! let mut pencil = Pencil::of_system(problem.system())?;
//! let scheme = Scheme::new(&problem, &grid)?;
//! let trajectory = scheme.solve(&mut pencil)?;
//! assert!((trajectory.state(1)[0] - 2.0 / 3.0).abs() < 1e-15);
//!
//! // The adjoint of the goal "first entry of the last state".
//! let mut derivative = vec![0.0; 10 * 3];
//! derivative[9 * 3] = 1.0;
//! let adjoint = scheme.solve_adjoint(&mut pencil, Adjoint::Exact, &derivative)?;
//! assert_eq!(adjoint.len(), 10 * 3);
//! assert_eq!(pencil.factorizations(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adjoint;
mod cell_input;
mod error;
mod jacobi;
mod march;
mod scheme;
mod trajectory;

pub use adjoint::Adjoint;
pub use error::Dg0Error;
pub use march::Step;
pub use pencil_solver::{Backend, Pencil, PencilError};
pub use scheme::Scheme;
pub use trajectory::Trajectory;
