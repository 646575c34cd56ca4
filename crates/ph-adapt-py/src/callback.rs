//! Python functions as inputs.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ph_adapt::{Input, Signal};
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::invalid;
use crate::pickle::{Reduced, reduce, restore};
use crate::worker::Halt;

/// A tape that has grown to this size starts again.
const TAPE_BYTES: usize = 256 << 20;
const BYTES_PER_TIME: usize = 32;

#[derive(Clone, Serialize, Deserialize)]
struct Record {
    width: usize,
    /// Where the values of each time, given by its bits, start.
    starts: HashMap<u64, usize>,
    values: Vec<f64>,
}

impl Record {
    fn get(&self, t: f64) -> Option<&[f64]> {
        self.starts.get(&t.to_bits()).map(|&start| &self.values[start..][..self.width])
    }

    fn insert(&mut self, t: f64, values: &[f64]) -> PyResult<()> {
        if values.len() != self.width {
            return Err(invalid("the input function gave the wrong number of values"));
        }
        if self.starts.len() * BYTES_PER_TIME + size_of_val(&self.values[..]) > TAPE_BYTES {
            self.starts.clear();
            self.values.clear();
        }
        self.starts.insert(t.to_bits(), self.values.len());
        self.values.extend(values);
        Ok(())
    }
}

/// What a function has returned so far, for a run of neighbouring ports.
///
/// The solver asks port by port and cycle by cycle, and the function is called once for each time.
/// Later passes on the same grid replay the tape, so they need no function and cannot be misled by
/// one that has changed. The lock is only ever taken while detached from the interpreter.
#[pyclass(frozen, module = "ph_adapt._native")]
pub struct Tape(Arc<Mutex<Record>>);

fn lock(record: &Mutex<Record>) -> MutexGuard<'_, Record> {
    record.lock().unwrap_or_else(PoisonError::into_inner)
}

#[pymethods]
impl Tape {
    #[new]
    fn restore(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        Ok(Self(Arc::new(Mutex::new(restore(py, bytes)?))))
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> Reduced<'py> {
        let record = &this.get().0;
        reduce(this, &this.py().detach(|| lock(record).clone()))
    }

    #[staticmethod]
    fn blank(width: usize) -> Self {
        Self(Arc::new(Mutex::new(Record { width, starts: HashMap::new(), values: Vec::new() })))
    }

    /// About `count` recorded times, spread over the order of recording, with their values.
    fn excerpt(&self, py: Python<'_>, count: usize) -> Vec<(f64, Vec<f64>)> {
        py.detach(|| {
            let record = lock(&self.0);
            let stride = (record.starts.len() / count.max(1)).max(1) * record.width;
            let chosen = record.starts.iter().filter(|(_, start)| start.is_multiple_of(stride));
            chosen
                .map(|(&t, &start)| {
                    (f64::from_bits(t), record.values[start..][..record.width].to_vec())
                })
                .collect()
        })
    }
}

/// A function from a time to a list of values, which go to the ports from `port` on.
#[derive(FromPyObject)]
pub struct Callback {
    port: usize,
    function: Py<PyAny>,
    tape: Py<Tape>,
    breakpoints: Vec<f64>,
}

impl Callback {
    /// Adds the function to `input`. An exception goes to `halt`, and NaN stops the solver.
    pub fn add_to(self, mut input: Input, halt: &Halt) -> PyResult<Input> {
        let width = lock(&self.tape.get().0).width;
        let callback = Arc::new(self);
        for column in 0..width {
            let (shared, halt) = (Arc::clone(&callback), halt.clone());
            let function = move |times: &mut [f64]| shared.replace_times(times, column, &halt);
            let signal = Signal::batch_closure(function, callback.breakpoints.clone());
            input = signal.and_then(|s| input.with(callback.port + column, s)).map_err(invalid)?;
        }
        Ok(input)
    }

    /// Replaces each time by the value in `column` then.
    fn replace_times(&self, times: &mut [f64], column: usize, halt: &Halt) {
        let mut record = lock(&self.tape.get().0);
        let mut missing = Vec::new();
        for slot in times {
            let t = std::mem::replace(slot, f64::NAN);
            match record.get(t) {
                _ if halt.is_set() => {}
                Some(values) => *slot = values[column],
                None => missing.push((t, slot)),
            }
        }
        if missing.is_empty() {
            return;
        }
        let outcome = Python::try_attach(|py| {
            for (t, slot) in missing.into_iter().take_while(|_| !halt.is_set()) {
                if record.get(t).is_none() {
                    let values: Vec<f64> = self.function.bind(py).call1((t,))?.extract()?;
                    record.insert(t, &values)?;
                }
                *slot = record.get(t).map_or(f64::NAN, |values| values[column]);
            }
            Ok(())
        });
        if let Some(Err(exception)) = outcome {
            halt.fail(exception);
        }
    }
}
