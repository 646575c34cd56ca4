//! dG(q) and cG(q) time stepping for port-Hamiltonian models, with adjoints and dense output.
