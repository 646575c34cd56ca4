use std::fmt;

use crate::GalerkinError;

/// A Galerkin method in time: its family and polynomial degree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scheme {
    continuous: bool,
    degree: usize,
}

impl Scheme {
    /// The highest degree. Degrees 8 and 9 keep about 11 digits and serve to check the lower ones.
    pub const MAX_DEGREE: usize = 9;

    /// Discontinuous Galerkin: order `2q + 1` at nodes and `q + 2` between them. It damps what it
    /// does not resolve. dG(0) is the implicit Euler method.
    pub fn dg(degree: usize) -> Result<Self, GalerkinError> {
        Self::checked(false, degree)
    }

    /// Continuous Galerkin: order `2q` at nodes and `q + 1` between them. It keeps the energy of a
    /// lossless system. cG(1) is the midpoint rule.
    pub fn cg(degree: usize) -> Result<Self, GalerkinError> {
        Self::checked(true, degree)
    }

    fn checked(continuous: bool, degree: usize) -> Result<Self, GalerkinError> {
        let known = (usize::from(continuous)..=Self::MAX_DEGREE).contains(&degree);
        if known { Ok(Self { continuous, degree }) } else { Err(GalerkinError::Degree(degree)) }
    }

    /// The polynomial degree `q`.
    pub fn degree(self) -> usize {
        self.degree
    }

    /// Whether this is cG.
    pub fn is_continuous(self) -> bool {
        self.continuous
    }

    /// The degree of the test functions, and so of the last moment of the input that counts.
    pub fn test_degree(self) -> usize {
        self.degree - usize::from(self.continuous)
    }

    /// The order of convergence at the nodes.
    pub fn nodal_order(self) -> usize {
        self.degree + self.test_degree() + 1
    }

    /// The degree of the dense output.
    pub fn dense_degree(self) -> usize {
        self.test_degree() + 1
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}g{}", if self.continuous { 'c' } else { 'd' }, self.degree)
    }
}
