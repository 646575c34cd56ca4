//! Simulate linear port-Hamiltonian systems to a tolerance on the true error.
