//! Checks that matrices are finite and fit each other.

use crate::Matrix;
use crate::error::{ModelError, Result, at_most};
use crate::limits::MAX_DIMENSION;

/// A number of states, ports or outputs, and the matrix it was read from.
pub(crate) struct Extent {
    pub count: usize,
    noun: &'static str,
    source: Option<&'static str>,
}

impl Extent {
    pub fn new(count: usize, noun: &'static str) -> Self {
        Self { count, noun, source: None }
    }

    /// Reads the extent from the first of these matrices that is given; 0 if none is.
    pub fn of_first(
        noun: &'static str,
        measure: fn(&Matrix) -> usize,
        candidates: &[(&'static str, Option<&Matrix>)],
    ) -> Result<Self> {
        let first = candidates.iter().find_map(|&(name, matrix)| Some((name, measure(matrix?))));
        let count = first.map_or(0, |first| first.1);
        at_most("rows or columns in a matrix", count, MAX_DIMENSION)?;
        Ok(Self { count, noun, source: first.map(|first| first.0) })
    }

    /// Like [`Self::of_first`] on rows, but there must be some.
    pub fn of_states(
        noun: &'static str,
        candidates: &[(&'static str, Option<&Matrix>)],
    ) -> Result<Self> {
        let states = Self::of_first(noun, Matrix::rows, candidates)?;
        if states.count == 0 { Err(ModelError::NoStates) } else { Ok(states) }
    }

    pub fn by<'a>(&'a self, cols: &'a Self) -> Shape<'a> {
        Shape { rows: self, cols }
    }

    fn describe(&self) -> String {
        let plural = if self.count == 1 { "" } else { "s" };
        let source = self.source.map_or(String::new(), |name| format!(" (from {name})"));
        format!("{} {}{plural}{source}", self.count, self.noun)
    }
}

/// The shape that a matrix must have.
pub(crate) struct Shape<'a> {
    rows: &'a Extent,
    cols: &'a Extent,
}

impl Shape<'_> {
    pub fn check(&self, name: &'static str, matrix: &Matrix) -> Result<()> {
        let (found, expected) = (matrix.shape(), (self.rows.count, self.cols.count));
        if found == expected {
            return check_finite(name, matrix);
        }
        let square = self.rows.noun == self.cols.noun;
        let reason = if square && self.rows.source == Some(name) {
            "(square)".into()
        } else if square || found.1 == expected.1 {
            format!("for {}", self.rows.describe())
        } else {
            format!("for {} and {}", self.rows.describe(), self.cols.describe())
        };
        Err(ModelError::Shape { matrix: name, found, expected, reason })
    }

    pub fn or_zeros(&self, name: &'static str, matrix: Option<&Matrix>) -> Result<Matrix> {
        match matrix {
            Some(matrix) => self.check(name, matrix).map(|()| matrix.clone()),
            None => Ok(Matrix::zeros(self.rows.count, self.cols.count)),
        }
    }

    pub fn or_identity(&self, name: &'static str, matrix: Option<&Matrix>) -> Result<Matrix> {
        match matrix {
            Some(_) => self.or_zeros(name, matrix),
            None => Ok(Matrix::identity(self.rows.count)),
        }
    }
}

pub(super) fn check_finite(name: &'static str, matrix: &Matrix) -> Result<()> {
    match matrix.entries().find(|entry| !entry.2.is_finite()) {
        Some((row, column, value)) => {
            Err(ModelError::NonFiniteEntry { matrix: name, row, column, value })
        }
        None => Ok(()),
    }
}
