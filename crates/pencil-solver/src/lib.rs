//! Cached factorizations of the matrices `μE − hA` of implicit time steps.
//!
//! A [`Pencil`] analyses the pair `(E, A)` once and keeps one factorization per step size, within
//! a memory limit. A [`Factor`] solves with `E − hA` or its transpose, using a [`Workspace`] so
//! that it never allocates. The pencil chooses a stored inverse, a dense LU, a sparse LU or a
//! sparse LDLᵀ from the size, density and symmetry of the pair. A circuit counts as symmetric, since
//! only the signs of some equations differ. Results depend neither on the number of threads nor on
//! what was factored before.
//!
//! ```
//! use pencil_solver::{Pencil, Workspace};
//! use ph_model::Matrix;
//!
//! let a = Matrix::from_rows(&[[0.0, 1.0], [-1.0, 0.0]])?;
//! let mut pencil = Pencil::new(&Matrix::identity(2), &a)?;
//! let mut x = [1.0, 0.0];
//! pencil.factor(1.0)?.solve(&mut x, &mut Workspace::default());
//! assert_eq!(x, [0.5, -0.5]);
//!
//! pencil.factor(1.0)?;
//! assert_eq!(pencil.factorizations(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod band;
mod batches;
mod cache;
mod dense;
mod error;
mod factor;
#[doc(hidden)]
pub mod lanes;
mod ldlt;
mod lu;
#[doc(hidden)]
pub mod once;
mod order;
#[doc(hidden)]
pub mod pages;
mod pattern;
mod pencil;
mod plan;
mod reciprocity;
mod room;
mod scalar;
#[doc(hidden)]
pub mod shifted;
mod tiles;
mod triangular;

pub use error::PencilError;
pub use factor::{Factor, Workspace};
pub use pencil::Pencil;
pub use plan::Backend;
