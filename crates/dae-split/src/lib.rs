//! Splits a system into the part that has to be integrated and the part that follows the input.
//!
//! For E x' = A x + F u of index at most 2, a [`Split`] writes
//!
//! ```text
//! x = T (v + K₀ u + K₁ u')        S E T v' = S A T v + F̃ u
//! ```
//!
//! The changes of coordinates S and T make the kernels of E and of the algebraic equations exact
//! zero rows and columns, and leave the rest well conditioned under diagonal scaling. An implicit
//! step of any length can then be factored accurately. The dynamic part v is continuous, whatever
//! the input does. All is computed in double-double arithmetic, and no step size enters.
//!
//! ```
//! use dae_split::Split;
//! use ph_model::{Input, Matrix, Problem, Signal, System};
//!
//! // A voltage source across 3 F and 0.5 Ω. The states are the voltage and the source's current.
//! let system = System::port_hamiltonian()
//!     .e(Matrix::from_diagonal(&[3.0, 0.0]))
//!     .j(Matrix::from_rows(&[[0.0, 1.0], [-1.0, 0.0]])?)
//!     .r(Matrix::from_diagonal(&[2.0, 0.0]))
//!     .b(Matrix::from_rows(&[[0.0], [1.0]])?)
//!     .build()?;
//! let input = Input::zero(1).with(0, Signal::formula("sin(t)", vec![])?)?;
//! let split = Split::new(&Problem::new(system, input, 1.0)?)?;
//!
//! // The current is 2 u + 3 u', and nothing is left to integrate.
//! assert_eq!(split.d().get(0, 0), 2.0);
//! assert_eq!(split.output_slopes().get(0, 0), 3.0);
//! assert_eq!(split.forcing().nonzeros(), 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod balance;
mod basis;
mod blocks;
mod cancellation;
mod consistent;
mod coordinates;
mod dual_norm;
mod dust;
mod elimination;
mod error;
mod forms;
mod import;
mod kernel;
mod lift;
mod matching;
mod network;
mod pivoting;
mod plain;
mod rank;
mod saddle;
mod scaled;
mod sparse;
mod split;
mod start;
mod stiff;
mod tracked;
mod transformed;
mod weak_energy;

pub use dual_norm::{DualNorm, RowNorm};
pub use error::SplitError;
pub use split::Split;
