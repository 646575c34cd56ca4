//! Time grids with breakpoints and exact bisection.
