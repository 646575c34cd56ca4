//! A rational Krylov space in the energy product, and the modes of the equations projected on it.
//!
//! The dynamic part obeys v' = L v + Σ b u, where L is dissipative in the energy product. A *shift*
//! γ is a time, and its *resolvent* is (1 − γL)⁻¹ = (E − γA)⁻¹E.

mod applier;
mod basis;
mod eigen;
mod galerkin;
mod group;
mod krylov;
mod modal;
mod product;
mod readout;
mod resolvent;
mod rotation;
mod shifts;
mod space;
mod spare;
mod weighed;

pub(crate) use applier::Experience;
pub(crate) use basis::Basis;
pub(crate) use galerkin::{ColumnNoise, Galerkin};
pub(crate) use krylov::Krylov;
pub(crate) use modal::Modal;
pub(crate) use product::Product;
pub(crate) use readout::Readout;
pub(crate) use resolvent::{BATCH, ENTRY_BYTES, Factory, Resolvent, Side};
pub(crate) use shifts::{Shifts, Spectrum};
pub(crate) use space::{Seed, Space};
