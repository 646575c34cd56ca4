//! Matrices and systems.

use std::collections::HashMap;

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::error::{invalid, of_solver};
use crate::pickle::{Reduced, reduce, restore};
use crate::worker::Worker;

#[pyclass(frozen, module = "ph_adapt._native")]
pub struct Matrix(ph_adapt::Matrix);

#[pymethods]
impl Matrix {
    #[staticmethod]
    fn dense(array: PyReadonlyArray2<'_, f64>) -> PyResult<Self> {
        // The view follows the strides, which a slice of the memory would not.
        let view = array.as_array();
        let entries = view.indexed_iter().filter(|(_, value)| **value != 0.0);
        let triplets = entries.map(|((i, j), &value)| (i, j, value));
        let matrix = ph_adapt::Matrix::from_triplets(view.nrows(), view.ncols(), triplets);
        matrix.map(Self).map_err(invalid)
    }

    #[staticmethod]
    fn sparse(
        shape: (usize, usize),
        rows: PyReadonlyArray1<'_, usize>,
        columns: PyReadonlyArray1<'_, usize>,
        values: PyReadonlyArray1<'_, f64>,
    ) -> PyResult<Self> {
        let places = rows.as_array().into_iter().zip(columns.as_array());
        let triplets = places.zip(values.as_array()).map(|((&i, &j), &value)| (i, j, value));
        ph_adapt::Matrix::from_triplets(shape.0, shape.1, triplets).map(Self).map_err(invalid)
    }
}

/// Matrices by the names of the builders' methods.
type Matrices = HashMap<String, Py<Matrix>>;

/// What a second-order system takes beside matrices.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Structure {
    rayleigh: Option<[f64; 2]>,
    /// The ratio, and its two frequencies.
    damping: Option<[f64; 3]>,
    loads: Vec<usize>,
    displacements: Vec<usize>,
    velocities: Vec<usize>,
    accelerations: Vec<usize>,
}

/// Gives a builder each of the named matrices that is there.
macro_rules! fill {
    ($builder:expr, $matrices:ident, $($name:ident)*) => {{
        let mut builder = $builder;
        $(if let Some(matrix) = $matrices.get(stringify!($name)) {
            builder = builder.$name(matrix.get().0.clone());
        })*
        builder
    }};
}

#[pyclass(frozen, module = "ph_adapt._native")]
pub struct System(pub ph_adapt::System);

impl System {
    fn build(
        py: Python<'_>,
        build: impl FnOnce() -> Result<ph_adapt::System, ph_adapt::ModelError> + Send + 'static,
    ) -> PyResult<Self> {
        let worker = Worker { threads: Some(1), ..Worker::default() };
        worker.run(py, || build().map(Self).map_err(of_solver))
    }
}

#[pymethods]
impl System {
    #[new]
    fn restore(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        restore(py, bytes).map(Self)
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> Reduced<'py> {
        reduce(this, &this.get().0)
    }

    #[staticmethod]
    fn port_hamiltonian(py: Python<'_>, matrices: Matrices) -> PyResult<Self> {
        let builder = fill!(ph_adapt::System::port_hamiltonian(), matrices, e j r q b p s n c);
        Self::build(py, || builder.build())
    }

    #[staticmethod]
    fn state_space(py: Python<'_>, a: &Matrix, matrices: Matrices, auto_q: bool) -> PyResult<Self> {
        let builder = fill!(ph_adapt::System::state_space(a.0.clone()), matrices, e b c d q);
        Self::build(py, move || {
            if auto_q { builder.auto_q() } else { builder }.any_dynamics().build()
        })
    }

    #[staticmethod]
    fn second_order(
        py: Python<'_>,
        m: &Matrix,
        k: &Matrix,
        matrices: Matrices,
        structure: Structure,
    ) -> PyResult<Self> {
        let builder = ph_adapt::System::second_order(m.0.clone(), k.0.clone());
        let mut builder = fill!(builder, matrices, d b c base)
            .loads(&structure.loads)
            .displacements(&structure.displacements)
            .velocities(&structure.velocities)
            .accelerations(&structure.accelerations);
        if let Some([of_mass, of_stiffness]) = structure.rayleigh {
            builder = builder.rayleigh(of_mass, of_stiffness);
        }
        if let Some([ratio, first, second]) = structure.damping {
            builder = builder.damping_ratio(ratio, [first, second]);
        }
        Self::build(py, || builder.any_dynamics().build())
    }

    #[staticmethod]
    fn transfer_function(py: Python<'_>, num: Vec<f64>, den: Vec<f64>) -> PyResult<Self> {
        Self::build(py, move || ph_adapt::System::transfer_function(&num, &den))
    }

    #[getter]
    fn has_energy(&self) -> bool {
        self.0.has_energy()
    }

    /// The entries of E, A, B, C and D.
    fn entries(&self) -> [Vec<(usize, usize, f64)>; 5] {
        [self.0.e(), self.0.a(), self.0.forcing(), self.0.c(), self.0.d()]
            .map(|matrix| matrix.entries().collect())
    }

    fn with_outputs(&self, c: &Matrix, d: Option<&Matrix>) -> PyResult<Self> {
        self.0.with_outputs(c.0.clone(), d.map(|d| d.0.clone())).map(Self).map_err(invalid)
    }

    #[getter]
    fn form(&self) -> String {
        self.0.form().to_string()
    }

    #[getter]
    fn states(&self) -> usize {
        self.0.states()
    }

    #[getter]
    fn ports(&self) -> usize {
        self.0.ports()
    }

    #[getter]
    fn outputs(&self) -> usize {
        self.0.outputs()
    }
}
