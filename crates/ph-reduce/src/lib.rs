//! Projection that keeps passivity, and exact time steps for the small model that it leaves.
//!
//! A [`Reduction`] projects a problem onto a rational Krylov space in the energy product. It
//! chooses its shifts, and grows the space until the residual proves the [`Demand`]. A model that
//! is small already keeps all its states. Each row of a record then costs a few products for each
//! mode, however the rows are spaced. With many sources and few outputs, [`solve_outputs`] projects
//! the adjoint of each output instead. Diffusion with a diagonal E, and vibration of lumped masses
//! with Rayleigh damping, take Lanczos's recurrence where that costs less than factors.
//!
//! ```
//! use dae_split::Split;
//! use galerkin_hp::Recording;
//! use ph_model::{Input, Problem, Signal, models};
//! use ph_reduce::{Aim, Demand, Reduction};
//!
//! // A mesh of 900 resistors and capacitors, charged at a corner.
//! let input = Input::zero(1).with(0, Signal::step(0.0, 1.0)?)?;
//! let split = Split::new(&Problem::new(models::rc_mesh(30)?, input, 100.0)?)?;
//! let mut go_on = |_| std::ops::ControlFlow::Continue(());
//! let reduction = Reduction::new(&split, &Demand::new(Aim::Trajectory, 1e-6), &mut go_on)?;
//! assert!(reduction.verdict().error() <= 1e-6);
//!
//! let response = reduction.simulate(&Recording::at(&[50.0, 100.0])?, &mut go_on)?;
//! assert!(response.samples().output(0)[0] < response.samples().output(0)[1]);
//!
//! // The small model is a port-Hamiltonian problem like any other.
//! assert!(reduction.problem()?.system().states() < 60);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Where this way cannot prove the demand, a [`ReduceError`] says why, and `galerkin-hp` should
//! step the full model.

mod adjoint;
mod aligned;
mod amplification;
mod cost;
mod demand;
mod dense;
mod dense_output;
mod direct;
mod error;
mod exact;
mod fading;
mod forward;
mod lanczos;
mod ledger;
mod modal_form;
mod number;
mod outline;
mod painter;
mod picture;
mod probes;
mod projection;
mod reduced;
mod reduced_problem;
mod reduction;
mod response;
mod rounding;
mod scales;
mod sizing;
mod stage;
mod subspace;
mod threads;
mod truncation;
mod verdict;
mod watch;

pub use adjoint::solve_outputs;
pub use demand::{Aim, Demand};
pub use error::ReduceError;
pub use modal_form::rings_in_modal_form;
pub use reduction::Reduction;
pub use response::Response;
pub use verdict::Verdict;
