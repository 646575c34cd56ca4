//! Rust's errors as Python's built-in exceptions, with the same messages.

use std::fmt::Display;

use ph_adapt::galerkin_hp::GalerkinError;
use ph_adapt::goal_estimator::EstimateError;
use ph_adapt::{Error, ModelError};
use pyo3::PyErr;
use pyo3::exceptions::{PyFileNotFoundError, PyMemoryError, PyOSError, PyValueError};

pub fn invalid(error: impl Display) -> PyErr {
    PyValueError::new_err(error.to_string())
}

pub fn of_solver(error: impl Into<Error>) -> PyErr {
    match error.into() {
        error @ (Error::Memory { .. }
        | Error::Estimate(EstimateError::Memory { .. })
        | Error::Model(ModelError::OutOfMemory { .. })) => {
            PyMemoryError::new_err(error.to_string())
        }
        Error::Galerkin(GalerkinError::Pencil(error)) if error.is_about_size() => {
            PyMemoryError::new_err(error.to_string())
        }
        error @ Error::Threads(_) => PyOSError::new_err(error.to_string()),
        error => invalid(error),
    }
}

pub fn of_file(error: ph_io::Error) -> PyErr {
    if error.kind() != ph_io::ErrorKind::Io {
        invalid(error)
    } else if error.file().is_some_and(|file| matches!(file.try_exists(), Ok(false))) {
        PyFileNotFoundError::new_err(error.to_string())
    } else {
        PyOSError::new_err(error.to_string())
    }
}
