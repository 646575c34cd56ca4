//! The projected equations as a port-Hamiltonian problem.

use faer::{Mat, MatRef};
use ph_model::{Matrix, Problem, System};

use crate::error::{ReduceError, Result};
use crate::reduced::Reduced;
use crate::subspace::Subspace;

/// The projected dissipation gets this share of its terms on its diagonal, so that rounding cannot
/// leave it indefinite.
const DEFINITE: f64 = 16.0 * f64::EPSILON;

fn sparse(dense: MatRef<f64>) -> Result<Matrix> {
    let values: Vec<f64> = dense.col_iter().flat_map(|column| column.iter().copied()).collect();
    Ok(Matrix::from_column_major(dense.nrows(), dense.ncols(), &values)?)
}

fn subspace(reduced: &Reduced) -> Result<&Subspace> {
    reduced.shapes.subspace().ok_or(ReduceError::Demand("`wants_few_modes` for the reduced system"))
}

pub(crate) fn build(reduced: &Reduced) -> Result<Problem> {
    let (split, subspace, size) =
        (&reduced.split, subspace(reduced)?, reduced.dynamics.modes.len());
    if !split.slope_ports().is_empty() {
        return Err(ReduceError::SlopeInOutputs);
    }
    if !subspace.space.has_energy() {
        return Err(ReduceError::StatesWithoutEnergy);
    }
    let units = subspace.galerkin.unrotate(Mat::identity(size, size).as_ref());
    let (split, vectors) = (&subspace.space.split, subspace.own_states(units.as_ref()));
    let on_vectors = |rows: &Matrix| {
        let mut values = Mat::zeros(rows.rows(), size);
        vectors.iter().enumerate().for_each(|(j, v)| rows.apply(v, values.col_as_slice_mut(j)));
        values
    };
    let losses = split.dissipation_matrix();
    let r = Mat::from_fn(size, split.states(), |j, i| vectors[j][i]) * on_vectors(losses);
    let mut r = (&r + r.transpose()) * 0.5;
    for (j, v) in vectors.iter().enumerate() {
        r[(j, j)] +=
            DEFINITE * losses.entries().map(|(a, b, loss)| (v[a] * loss * v[b]).abs()).sum::<f64>();
    }

    // The split says nothing of ports without a signal where E is singular, so they are cut off.
    let is_known = |port: usize| !split.is_singular() || reduced.ports.binary_search(&port).is_ok();
    let known = |port: usize, value: f64| if is_known(port) { value } else { 0.0 };
    let by_port = |rows: Mat<f64>| Mat::from_fn(size, split.ports(), |i, j| known(j, rows[(j, i)]));
    let (p, port_outputs) =
        (by_port(on_vectors(split.dissipation_coupling())), by_port(on_vectors(split.port_c())));
    let feedthrough = |sign: f64| {
        let entries = split.port_d().entries().filter(|&(i, j, _)| is_known(i) && is_known(j));
        let halves = entries.flat_map(|(i, j, d)| [(i, j, 0.5 * d), (j, i, 0.5 * sign * d)]);
        Matrix::from_triplets(split.ports(), split.ports(), halves)
    };
    let generator = subspace.galerkin.generator();
    let system = System::port_hamiltonian()
        .j(sparse(((&generator - generator.transpose()) * 0.5).as_ref())?)
        .r(sparse(r.as_ref())?)
        .b(sparse((port_outputs - &p).as_ref())?)
        .p(sparse(p.as_ref())?)
        .s(feedthrough(1.0)?)
        .n(feedthrough(-1.0)?)
        .build()?
        .with_outputs(sparse(on_vectors(split.c()).as_ref())?, Some(split.d().clone()))?;
    let problem = Problem::new(system, split.problem().input().clone(), split.problem().t_end())?;
    Ok(problem.with_initial_state(subspace.start.clone())?)
}

pub(crate) fn lift(reduced: &Reduced, state: &[f64], input: &[f64]) -> Result<Vec<f64>> {
    let (split, subspace, size) =
        (&reduced.split, subspace(reduced)?, reduced.dynamics.modes.len());
    if state.len() != size || input.len() != split.ports() {
        return Err(ReduceError::Demand("a value for each reduced state and each port"));
    }
    if !split.slope_ports().is_empty() {
        return Err(ReduceError::SlopeInOutputs);
    }
    let coordinates = subspace.galerkin.unrotate(MatRef::from_column_major_slice(state, size, 1));
    let (dynamic, mut whole) = (subspace.states(coordinates.as_ref()), vec![0.0; split.states()]);
    split.lift(&dynamic[0], input, &vec![0.0; input.len()], &mut whole);
    Ok(whole)
}
