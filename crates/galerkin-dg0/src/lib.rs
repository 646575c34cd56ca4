//! The dG(0) state and adjoint systems of a port-Hamiltonian model.
