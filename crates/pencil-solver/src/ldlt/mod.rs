//! Supernodal `L D Lᵀ` without pivoting, for symmetric pairs.
//!
//! With `E ≥ 0` and `A ≤ 0` the real and imaginary parts of `μE − hA` are both semidefinite, which
//! bounds the growth of the entries. The matrix is complex symmetric, not Hermitian.
//!
//! A [reciprocal](crate::reciprocity) pair has no such bound, so its factors are tested afterwards.

mod branches;
mod columns;
mod elimination;
mod panel_solve;
mod panels;
mod supernodes;

pub(crate) use columns::ColumnLayout;
pub(crate) use panel_solve::PanelFactors;
pub(crate) use panels::PanelLayout;
