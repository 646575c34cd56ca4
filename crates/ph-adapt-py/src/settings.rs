//! The keyword arguments of `solve`.

use numpy::PyReadonlyArray1;
use ph_io::Settings;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::error::invalid;

/// Reads values whose types Python has checked. `Settings::resolve` checks their ranges.
pub fn read(keywords: &Bound<'_, PyDict>) -> PyResult<Settings> {
    let mut settings = Settings::default();
    for (key, value) in keywords {
        match key.extract::<String>()?.as_str() {
            "preset" => settings.preset = value.extract()?,
            "goal" => settings.goal = value.extract()?,
            "tol" => settings.tol = value.extract()?,
            "prove" => settings.prove = value.extract()?,
            "rho" => settings.rho = value.extract()?,
            "method" => settings.method = value.extract()?,
            "reduce" => settings.reduce = value.extract()?,
            "outputs_only" => settings.outputs_only = value.extract()?,
            "indicator" => settings.indicator = value.extract()?,
            "adjoint" => settings.adjoint = value.extract()?,
            "sweeps" => settings.sweeps = value.extract()?,
            "marking" => settings.marking = value.extract()?,
            "theta" => settings.theta = value.extract()?,
            "input_rule" => settings.input_rule = value.extract()?,
            "initial_cells" => settings.initial_cells = value.extract()?,
            "max_cells" => settings.max_cells = value.extract()?,
            "max_cycles" => settings.max_cycles = value.extract()?,
            "max_memory" if value.is_instance_of::<PyString>() => {
                let bytes = ph_io::parse_size(&value.extract::<String>()?).map_err(invalid)?;
                settings.max_memory = Some(bytes);
            }
            "max_memory" => settings.max_memory = value.extract()?,
            "samples" => settings.samples = value.extract()?,
            "times" => {
                let times: PyReadonlyArray1<f64> = value.extract()?;
                settings.times = Some(times.as_array().to_vec());
            }
            "after_jumps" => settings.after_jumps = value.extract()?,
            "states" => settings.states = value.extract()?,
            "threads" => settings.threads = value.extract()?,
            other => return Err(PyTypeError::new_err(format!("there is no setting `{other}`"))),
        }
    }
    Ok(settings)
}
