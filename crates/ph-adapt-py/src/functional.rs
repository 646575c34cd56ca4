//! A goal made of Python functions.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::worker::Halt;

/// Each function takes `(t, x, u)` or `(x, u)`, and returns a value and a checked gradient.
#[derive(FromPyObject)]
pub struct Parts {
    running: Option<Py<PyAny>>,
    terminal: Option<Py<PyAny>>,
    scale: Option<f64>,
    breakpoints: Vec<f64>,
}

pub struct Functional {
    pub parts: Parts,
    pub halt: Halt,
}

impl Functional {
    fn call(
        &self,
        function: Option<&Py<PyAny>>,
        t: Option<f64>,
        (x, u): (&[f64], &[f64]),
        gradient: &mut [f64],
    ) -> f64 {
        let Some(function) = function else { return 0.0 };
        if self.halt.is_set() {
            return f64::NAN;
        }
        let outcome = Python::try_attach(|py| {
            let (x, u) = (PyArray1::from_slice(py, x), PyArray1::from_slice(py, u));
            let returned = match t {
                Some(t) => function.bind(py).call1((t, x, u)),
                None => function.bind(py).call1((x, u)),
            }?;
            let (value, slopes): (f64, PyReadonlyArray1<f64>) = returned.extract()?;
            gradient.iter_mut().zip(slopes.as_array()).for_each(|(sum, slope)| *sum += slope);
            Ok(value)
        });
        outcome.unwrap_or(Ok(f64::NAN)).unwrap_or_else(|exception| {
            self.halt.fail(exception);
            f64::NAN
        })
    }
}

impl ph_adapt::Functional for Functional {
    fn running(&self, t: f64, x: &[f64], u: &[f64], gradient: &mut [f64]) -> f64 {
        self.call(self.parts.running.as_ref(), Some(t), (x, u), gradient)
    }

    fn terminal(&self, x: &[f64], u: &[f64], gradient: &mut [f64]) -> f64 {
        self.call(self.parts.terminal.as_ref(), None, (x, u), gradient)
    }

    fn scale(&self) -> Option<f64> {
        self.parts.scale
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.parts.breakpoints.clone()
    }
}
