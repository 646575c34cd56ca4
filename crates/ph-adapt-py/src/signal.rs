//! The built-in signals.

use numpy::{PyArray1, PyReadonlyArray1};
use ph_adapt::{Interpolation, ModelError, Pulse};
use pyo3::prelude::*;

use crate::error::invalid;
use crate::pickle::{Reduced, reduce, restore};

#[pyclass(frozen, module = "ph_adapt._native")]
pub struct Signal(pub ph_adapt::Signal);

fn wrap(signal: Result<ph_adapt::Signal, ModelError>) -> PyResult<Signal> {
    signal.map(Signal).map_err(invalid)
}

#[pymethods]
impl Signal {
    #[new]
    fn restore(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        restore(py, bytes).map(Self)
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> Reduced<'py> {
        reduce(this, &this.get().0)
    }

    #[staticmethod]
    fn constant(value: f64) -> PyResult<Self> {
        wrap(ph_adapt::Signal::constant(value))
    }

    #[staticmethod]
    fn step(time: f64, value: f64) -> PyResult<Self> {
        wrap(ph_adapt::Signal::step(time, value))
    }

    #[staticmethod]
    fn impulse(time: f64, value: f64) -> PyResult<Self> {
        wrap(ph_adapt::Signal::impulse(time, value))
    }

    #[staticmethod]
    fn sine(amplitude: f64, frequency: f64, phase: f64) -> PyResult<Self> {
        wrap(ph_adapt::Signal::sine(amplitude, frequency, phase))
    }

    #[staticmethod]
    fn pulse(
        start: f64,
        width: f64,
        value: f64,
        rise: f64,
        fall: f64,
        period: Option<f64>,
    ) -> PyResult<Self> {
        let pulse = Pulse::new(start, width, value).rise(rise).fall(fall);
        wrap(ph_adapt::Signal::pulse(match period {
            Some(period) => pulse.period(period),
            None => pulse,
        }))
    }

    #[staticmethod]
    fn table(
        times: PyReadonlyArray1<'_, f64>,
        values: PyReadonlyArray1<'_, f64>,
        hold: bool,
    ) -> PyResult<Self> {
        let rule = if hold { Interpolation::Hold } else { Interpolation::Linear };
        wrap(ph_adapt::Signal::table(times.as_array().to_vec(), values.as_array().to_vec(), rule))
    }

    #[staticmethod]
    fn formula(text: &str, breakpoints: Vec<f64>) -> PyResult<Self> {
        wrap(ph_adapt::Signal::formula(text, breakpoints))
    }

    fn times(&self, other: &Self) -> PyResult<Self> {
        wrap(self.0.times(&other.0))
    }

    fn values<'py>(&self, times: PyReadonlyArray1<'py, f64>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_iter(times.py(), times.as_array().iter().map(|&t| self.0.value(t)))
    }
}
