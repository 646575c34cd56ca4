//! Goal-oriented error estimates and indicators for port-Hamiltonian time stepping.
