//! An output at all times.

use pyo3::prelude::*;

use crate::error::of_solver;

#[pyclass(frozen, module = "ph_adapt._native")]
pub struct Curve(pub ph_adapt::Curve);

#[pymethods]
impl Curve {
    fn between(&self, start: f64, end: f64) -> PyResult<Self> {
        self.0.between(start, end).map(Self).map_err(of_solver)
    }

    /// The time and the value of the least, and of the greatest.
    fn extremes(&self) -> [(f64, f64); 2] {
        [self.0.min(), self.0.max()].map(|extreme| (extreme.time, extreme.value))
    }

    fn integral(&self) -> f64 {
        self.0.integral()
    }

    fn mean(&self) -> f64 {
        self.0.mean()
    }

    fn rms(&self) -> f64 {
        self.0.rms()
    }

    fn crossings(&self, level: f64) -> Vec<(f64, bool)> {
        self.0.crossings(level).iter().map(|crossing| (crossing.time, crossing.rising)).collect()
    }
}
