//! Goals on the energy balance of dG(0), and their indicators, after Bartel and Schaller (2025).
//!
//! The defect Gᵢ of a cell is the change of the stored energy, plus the energy dissipated, minus
//! the energy supplied. The exact solution has none.
//!
//! - [`estimate`] does a whole cycle: it solves, and gives defects and indicators.
//! - A [`Balance`] offers the parts, for a stored trajectory: the value and derivative of each
//!   [`EnergyGoal`], the indicators for any adjoint, and the defects on another grid.
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use galerkin_dg0::{Adjoint, Pencil, Scheme};
//! use goal_estimator::dg0::{EnergyGoal, Indicator, estimate};
//! use time_grid::Grid;
//!
//! let problem = ph_model::models::toy();
//! let grid = Grid::uniform(problem.t_end(), 10)?;
//! let mut pencil = Pencil::of_system(problem.system())?;
//! let scheme = Scheme::new(&problem, &grid)?;
//! let dwr = Indicator::Dwr { goal: EnergyGoal::Local, adjoint: Adjoint::Exact };
//! let cycle = estimate(scheme, &mut pencil, dwr, |_| ControlFlow::Continue(()))?;
//! assert!((cycle.defects()[0] + 1.5).abs() < 1e-14);
//! assert_eq!(cycle.indicators().len(), 10);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod balance;
mod cycle;
mod fixed_grid;
mod goal;
mod residual;

pub use balance::Balance;
pub use cycle::{Estimate, Indicator, estimate};
use galerkin_dg0::Dg0Error;
pub use goal::EnergyGoal;

/// Why a goal could not be evaluated or estimated.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BalanceError {
    /// The state or the adjoint was not solved, or its solve was cancelled.
    #[error(transparent)]
    Scheme(#[from] Dg0Error),
    /// The weight of the state's norm is out of range.
    #[error("rho is {0:?}, but must be finite and not negative")]
    Weight(f64),
    /// Energies are too large to be squared.
    #[error("the goal overflows; rescale the model or its input")]
    Overflow,
}

type Result<T> = std::result::Result<T, BalanceError>;

/// The cells that one task takes, so that small problems stay on one thread.
fn cells_per_task(states: usize) -> usize {
    (1usize << 16).div_ceil(states + 4)
}
