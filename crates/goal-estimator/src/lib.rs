//! Goal-oriented error estimates and indicators for port-Hamiltonian time stepping.

pub mod dg0;
