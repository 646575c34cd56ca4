//! A problem with its names and settings, and the call that solves it.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use ph_adapt::{AdjointSolver, Goal, Input};
use ph_io::{Names, Settings};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde::{Deserialize, Serialize};

use crate::callback::Callback;
use crate::error::{invalid, of_file, of_solver};
use crate::functional::{Functional, Parts};
use crate::pickle::{Reduced, reduce, restore};
use crate::signal::Signal;
use crate::solution::Solution;
use crate::system::System;
use crate::worker::{Halt, Worker};

/// Below this many states, starting a thread for every core takes longer than they could save.
const SMALL: usize = 100;

/// All that describes a run, except Python functions.
#[derive(Clone, Serialize, Deserialize)]
pub struct Description {
    pub problem: ph_adapt::Problem,
    pub names: Names,
    pub settings: Settings,
    pub notes: Vec<String>,
    pub file_name: Option<String>,
}

impl Description {
    /// The problem with another input and horizon.
    fn rebuilt(&self, input: Input, t_end: f64) -> PyResult<ph_adapt::Problem> {
        let old = &self.problem;
        let problem = ph_adapt::Problem::new(old.system().clone(), input, t_end)
            .and_then(|problem| problem.with_initial_state(old.initial_state().to_vec()));
        match old.dissipators() {
            Some(rows) => problem.and_then(|problem| problem.with_dissipators(rows.clone())),
            None => problem,
        }
        .map_err(invalid)
    }

    /// The problem with `callbacks` added to its input. Call this while detached.
    pub fn driven(&self, callbacks: Vec<Callback>, halt: &Halt) -> PyResult<ph_adapt::Problem> {
        if callbacks.is_empty() {
            return Ok(self.problem.clone());
        }
        let input = self.problem.input().clone();
        let input = callbacks.into_iter().try_fold(input, |sum, next| next.add_to(sum, halt))?;
        self.rebuilt(input, self.problem.t_end())
    }

    /// The threads for a pass when the user has not chosen.
    pub fn default_threads(&self) -> Option<usize> {
        (self.problem.system().states() < SMALL).then_some(1)
    }
}

#[pyclass(frozen, module = "ph_adapt._native")]
pub struct Problem(pub Arc<Description>);

#[pymethods]
impl Problem {
    #[new]
    fn restore(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        restore(py, bytes).map(Self)
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> Reduced<'py> {
        reduce(this, &this.get().0)
    }

    #[staticmethod]
    fn at_rest(system: &System, t_end: f64) -> PyResult<Self> {
        let (system, input) = (&system.0, Input::zero(system.0.ports()));
        Ok(Self(Arc::new(Description {
            problem: ph_adapt::Problem::new(system.clone(), input, t_end).map_err(invalid)?,
            names: Names::numbered(system),
            settings: Settings::default(),
            notes: Vec::new(),
            file_name: None,
        })))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Worker::default().run(py, move || {
            let loaded = ph_io::load(&path).map_err(of_file)?;
            Ok(Self(Arc::new(Description {
                problem: loaded.problem().clone(),
                names: loaded.names().clone(),
                settings: loaded.settings().clone(),
                notes: loaded.notes().to_vec(),
                file_name: path.file_name().map(|name| name.to_string_lossy().into_owned()),
            })))
        })
    }

    /// The same problem, except for what is given. `signals` replace the whole input.
    fn changed(
        &self,
        t_end: Option<f64>,
        signals: Option<Vec<(usize, Py<Signal>)>>,
        x0: Option<PyReadonlyArray1<'_, f64>>,
        notes: Vec<String>,
    ) -> PyResult<Self> {
        let old = &self.0.problem;
        let add = |input: Input, (port, signal): (usize, Py<Signal>)| {
            input.with(port, signal.get().0.clone()).map_err(invalid)
        };
        let input = match signals {
            Some(signals) => {
                signals.into_iter().try_fold(Input::zero(old.system().ports()), add)?
            }
            None => old.input().clone(),
        };
        let mut problem = self.0.rebuilt(input, t_end.unwrap_or(old.t_end()))?;
        if let Some(x0) = x0 {
            problem = problem.with_initial_state(x0.as_array().to_vec()).map_err(invalid)?;
        }
        let mut description = Description { problem, ..Description::clone(&self.0) };
        description.notes.extend(notes);
        Ok(Self(Arc::new(description)))
    }

    fn solve(
        &self,
        keywords: &Bound<'_, PyDict>,
        callbacks: Vec<Callback>,
        functional: Option<Parts>,
    ) -> PyResult<Solution> {
        let (description, halt) = (Arc::clone(&self.0), Halt::default());
        let mut settings = crate::settings::read(keywords)?;
        if functional.is_some() {
            // Any goal that is one number hides the file's, and gives the other settings their due.
            settings.goal = Some(Goal::Dissipated.to_string());
        }
        let (mut options, remarks) = settings
            .resolve(&description.settings, description.names.outputs())
            .map_err(invalid)?;
        let calls_python = functional.is_some() || !callbacks.is_empty();
        if let Some(parts) = functional {
            options.goal = Goal::Custom(Arc::new(Functional { parts, halt: halt.clone() }));
        }
        let threads = options.threads.take().or(match options.adjoint {
            AdjointSolver::Exact => description.default_threads(),
            _ => None,
        });
        Worker { halt: halt.clone(), threads, calls_python }.run(keywords.py(), move || {
            let problem = description.driven(callbacks, &halt)?;
            let monitor = &mut |_| match halt.is_set() {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            };
            let solution = ph_adapt::solve_with(&problem, &options, monitor).map_err(of_solver)?;
            Ok(Solution::new(solution, description, remarks, options.max_memory, threads))
        })
    }

    #[getter]
    fn system(&self) -> System {
        System(self.0.problem.system().clone())
    }

    #[getter]
    fn t_end(&self) -> f64 {
        self.0.problem.t_end()
    }

    #[getter]
    fn x0<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, self.0.problem.initial_state())
    }

    #[getter]
    fn output_names(&self) -> &[String] {
        self.0.names.outputs()
    }

    #[getter]
    fn port_names(&self) -> &[String] {
        self.0.names.ports()
    }

    #[getter]
    fn element_names(&self) -> &[String] {
        self.0.names.elements()
    }

    #[getter]
    fn state_names(&self) -> &[String] {
        self.0.names.states()
    }

    #[getter]
    fn notes(&self) -> &[String] {
        &self.0.notes
    }

    #[getter]
    fn file_name(&self) -> Option<&str> {
        self.0.file_name.as_deref()
    }

    #[getter]
    fn is_netlist(&self) -> bool {
        self.0.names.netlist_title().is_some()
    }
}
