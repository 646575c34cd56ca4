//! The bytes in a pickle. Each native class is rebuilt by calling it with them.

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyType};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::invalid;

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// What `__reduce__` returns.
pub type Reduced<'py> = PyResult<(Bound<'py, PyType>, (Bound<'py, PyBytes>,))>;

pub fn reduce<'py>(object: &Bound<'py, PyAny>, state: &(impl Serialize + Sync)) -> Reduced<'py> {
    let py = object.py();
    let bytes = py.detach(|| postcard::to_allocvec(&(VERSION, state))).map_err(invalid)?;
    Ok((object.get_type(), (PyBytes::new(py, &bytes),)))
}

pub fn restore<T: DeserializeOwned + Send>(py: Python<'_>, bytes: &[u8]) -> PyResult<T> {
    let damaged = |error| invalid(format!("the pickle is damaged: {error}"));
    // The format does not describe itself, so another version's bytes could be misread.
    let (version, state) = postcard::take_from_bytes::<&str>(bytes).map_err(damaged)?;
    if version != VERSION {
        return Err(invalid(format!("the pickle is from ph-adapt {version}, not {VERSION}")));
    }
    py.detach(|| postcard::from_bytes(state)).map_err(damaged)
}
