//! Validated linear port-Hamiltonian systems, input signals and standard models.
