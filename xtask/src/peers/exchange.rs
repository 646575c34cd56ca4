//! Writes a model for the drivers, in the form most convenient to the peers.
//!
//! The file is a sequence of arrays of native `f64`, each after its length:
//!
//! 1. states, ports, outputs, the [`Mass`] as a number, the lower and upper bandwidth, and 1 if
//!    the initial state is neither zero nor steady;
//! 2. row starts, columns and values of each of E, A, Fᵀ, C, D, and of E and A on their joint
//!    pattern, where E x' = A x + F u and y = C x + D u;
//! 3. the input's [`Lines`]: their levels as a matrix with a row for each edge but the last and a
//!    column for each port, then the slope and the jump of each;
//! 4. the initial state; the sample times; the edges;
//! 5. the waves on top of the lines: (port, 0, rate, power) or (port, 1, centre, spread);
//! 6. sets of sizes, one size for each state, which times the tolerance is its absolute tolerance;
//! 7. the energy matrix.

use std::collections::BTreeMap;
use std::path::Path;

use ph_adapt::{Matrix, check};

use super::lines::Lines;
use super::models::{Model, Wave};
use super::reference::sample_times;
use crate::Failure;

/// The names of the sets of sizes.
pub const SIZES: [&str; 2] = ["largest peak", "own peak"];
/// The finest even grid that is tried for `lsim`, as a refinement of the samples.
const MAX_ALIGNMENT: usize = 1000;
/// An edge within this share of a cell is on the grid. Rounding gives 1e-10 at a million cells.
const ON_GRID: f64 = 1e-8;

#[derive(Clone, Copy, PartialEq)]
pub enum Mass {
    /// E was diagonal and has been divided out.
    Identity,
    Regular,
    Singular,
}

/// What decides which peers can take a model, and how.
pub struct Shape {
    pub states: usize,
    pub mass: Mass,
    pub bandwidth: usize,
    /// The least refinement of the samples that holds every breakpoint.
    pub alignment: Option<usize>,
    pub ports: usize,
    pub outputs: usize,
    pub has_identity_q: bool,
    pub drifts: bool,
}

type Rows = Vec<BTreeMap<usize, f64>>;

fn rows(count: usize, entries: impl Iterator<Item = (usize, usize, f64)>) -> Rows {
    let mut rows = vec![BTreeMap::new(); count];
    entries.for_each(|(i, j, value)| *rows[i].entry(j).or_default() += value);
    rows
}

/// The lower and upper bandwidth of the pencil when state `i` is moved to `place[i]`.
fn bandwidths(pencil: [&Matrix; 2], place: &[usize]) -> (usize, usize) {
    let entries =
        pencil.into_iter().flat_map(Matrix::entries).map(|(i, j, _)| (place[i], place[j]));
    entries.fold((0, 0), |(lower, upper), (i, j)| {
        (i.saturating_sub(j).max(lower), j.saturating_sub(i).max(upper))
    })
}

/// Where each state goes: in breadth-first order if that halves the band, else where it is.
fn narrow_order(pencil: [&Matrix; 2]) -> Vec<usize> {
    let n = pencil[0].rows();
    let links = pencil.into_iter().flat_map(Matrix::entries);
    let neighbours = rows(n, links.flat_map(|(i, j, _)| [(i, j, 0.0), (j, i, 0.0)]));
    let (mut place, mut order) = (vec![usize::MAX; n], Vec::new());
    let mut roots = 0..n;
    for visited in 0..n {
        if visited == order.len() {
            let root = roots.find(|&i| place[i] == usize::MAX).expect("a state is left");
            place[root] = visited;
            order.push(root);
        }
        for &j in neighbours[order[visited]].keys() {
            if place[j] == usize::MAX {
                place[j] = order.len();
                order.push(j);
            }
        }
    }
    let given: Vec<usize> = (0..n).collect();
    let [new, old] = [&place, &given].map(|place| bandwidths(pencil, place));
    if 2 * (new.0 + new.1) <= old.0 + old.1 { place } else { given }
}

/// The ways in which an expert might choose absolute tolerances, knowing each state's peak.
fn sizes(peaks: &[f64]) -> [Vec<f64>; SIZES.len()] {
    let largest = peaks.iter().copied().fold(0.0, f64::max);
    [vec![largest; peaks.len()], peaks.iter().map(|peak| peak.max(1e-3 * largest)).collect()]
}

fn compressed(rows: &Rows) -> [Vec<f64>; 3] {
    let mut starts = vec![0.0];
    rows.iter().for_each(|row| starts.push(starts[starts.len() - 1] + row.len() as f64));
    let (columns, values) = rows.iter().flatten().map(|(&j, &value)| (j as f64, value)).unzip();
    [starts, columns, values]
}

pub fn write(
    model: &Model,
    input: &Lines,
    state_peaks: &[f64],
    path: &Path,
) -> Result<Shape, Failure> {
    let (problem, system) = (&model.problem, model.problem.system());
    let (n, e, a, t_end) = (system.states(), system.e(), system.a(), problem.t_end());
    let Lines { driven, edges, lines, drifts } = input;
    let mass = match check(problem)?.has_singular_e() {
        true => Mass::Singular,
        false if e.entries().all(|(i, j, _)| i == j) => Mass::Identity,
        false => Mass::Regular,
    };
    if mass == Mass::Singular && (*drifts || lines.iter().any(|line| line.jump != 0.0)) {
        return Err("with singular E the drivers need a steady start and no jumps".into());
    }

    let place = narrow_order([e, a]);
    let (lower, upper) = bandwidths([e, a], &place);
    let divisor = |i| if mass == Mass::Identity { e.get(i, i) } else { 1.0 };
    let moved = |(i, j, value): (usize, usize, f64)| (place[i], place[j], value / divisor(i));
    let on_pencil = |own: &Matrix, other: &Matrix| {
        rows(n, own.entries().chain(other.entries().map(|(i, j, _)| (i, j, 0.0))).map(moved))
    };
    let on_driven = |(i, port, value)| Some((i, driven.binary_search(&port).ok()?, value));
    let forcing = system.forcing().entries().filter_map(on_driven);
    let forcing = forcing.map(|(i, port, value)| (port, place[i], value / divisor(i)));
    let matrices = [
        rows(n, e.entries().map(moved)),
        rows(n, a.entries().map(moved)),
        rows(driven.len(), forcing),
        rows(system.outputs(), system.c().entries().map(|(i, j, value)| (i, place[j], value))),
        rows(system.outputs(), system.d().entries().filter_map(on_driven)),
        on_pencil(e, a),
        on_pencil(a, e),
    ];
    let reorder = |values: &[f64]| {
        let mut result = vec![0.0; n];
        place.iter().zip(values).for_each(|(&i, &value)| result[i] = value);
        result
    };
    let waves = model.waves.iter().flat_map(|&(port, wave)| {
        let port = driven.partition_point(|&other| other < port) as f64;
        match wave {
            Wave::Sine { rate, power } => [port, 0.0, rate, power.into()],
            Wave::Bump { centre, spread } => [port, 1.0, centre, spread],
        }
    });
    let times: Vec<f64> = sample_times(t_end).into_iter().map(|t| input.snapped(t)).collect();
    let intervals = times.len() - 1;
    let energy = system.energy_matrix().entries().map(|(i, j, value)| (place[i], place[j], value));

    let (ports, outputs) = (driven.len(), system.outputs());
    let head = [n, ports, outputs, mass as usize, lower, upper, usize::from(*drifts)];
    let mut arrays = vec![head.map(|number| number as f64).to_vec()];
    arrays.extend(matrices.iter().flat_map(compressed));
    arrays.extend([
        (0..edges.len()).map(|edge| lines.partition_point(|l| l.edge < edge) as f64).collect(),
        lines.iter().map(|line| line.port as f64).collect(),
        lines.iter().map(|line| line.level).collect(),
        lines.iter().map(|line| line.slope).collect(),
        lines.iter().map(|line| line.jump).collect(),
    ]);
    arrays.extend([reorder(problem.initial_state()), times, edges.clone(), waves.collect()]);
    arrays.push(sizes(state_peaks).iter().flat_map(|set| reorder(set)).collect());
    arrays.extend(compressed(&rows(n, energy)));
    let numbers =
        arrays.into_iter().flat_map(|array| [array.len() as f64].into_iter().chain(array));
    std::fs::write(path, numbers.flat_map(f64::to_ne_bytes).collect::<Vec<u8>>())?;

    let alignment = (1..=MAX_ALIGNMENT).find(|refinement| {
        let cells = (refinement * intervals) as f64;
        edges.iter().map(|t| t / t_end * cells).all(|node| (node - node.round()).abs() < ON_GRID)
    });
    let (bandwidth, has_identity_q) = (lower.max(upper), system.q().is_identity());
    Ok(Shape {
        states: n,
        mass,
        bandwidth,
        alignment,
        ports,
        outputs,
        has_identity_q,
        drifts: *drifts,
    })
}
