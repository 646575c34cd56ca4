//! Writes a model for the drivers, in the form most convenient to the peers.
//!
//! The file is a sequence of arrays of native `f64`, each after its length:
//!
//! 1. states, ports, outputs, the [`Mass`] as a number, and the lower and upper bandwidth;
//! 2. row starts, columns and values of each of E, A, Fᵀ, C, D, and of E and A on their joint
//!    pattern, where E x' = A x + F u and y = C x + D u;
//! 3. the initial state; the sample times; the edges (0, the breakpoints, the end);
//! 4. the level of each port on each segment between edges;
//! 5. the waves on top of the levels: (port, 0, rate, power) or (port, 1, centre, spread);
//! 6. sets of sizes, one size for each state, which times the tolerance is its absolute tolerance.

use std::collections::BTreeMap;
use std::path::Path;

use ph_adapt::{Matrix, check};

use super::models::{Model, Wave};
use super::reference::Reference;
use crate::Failure;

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
    /// The name of each set of sizes.
    pub sizes: Vec<&'static str>,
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

/// The level of each port on each segment. Fails unless levels and waves give the model's input.
fn levels(model: &Model, edges: &[f64]) -> Result<Vec<f64>, Failure> {
    let rest = |t: f64| -> Result<Vec<f64>, Failure> {
        let mut u = vec![0.0; model.problem.system().ports()];
        model.problem.input().value(t, &mut u)?;
        model.waves.iter().for_each(|&(port, wave)| u[port] -= wave.value(t));
        Ok(u.into_iter().map(|u| if u.abs() < 1e-12 { 0.0 } else { u }).collect())
    };
    let mut levels = Vec::new();
    for edge in edges.windows(2) {
        let time = |k: u8| edge[0] + (edge[1] - edge[0]) * f64::from(k) / 101.0;
        let level = rest(time(50))?;
        for t in (1..=100).map(time) {
            if rest(t)?.iter().zip(&level).any(|(u, level)| (u - level).abs() > 1e-12) {
                return Err(format!("the waves listed for it are not its input at t = {t}").into());
            }
        }
        levels.extend(level);
    }
    Ok(levels)
}

/// The ways in which an expert might choose absolute tolerances, knowing each state's peak.
fn sizes(peaks: &[f64]) -> [(&'static str, Vec<f64>); 2] {
    let largest = peaks.iter().copied().fold(0.0, f64::max);
    let own = peaks.iter().map(|peak| peak.max(1e-3 * largest)).collect();
    [("largest peak", vec![largest; peaks.len()]), ("own peak", own)]
}

pub fn write(model: &Model, reference: &Reference, path: &Path) -> Result<Shape, Failure> {
    let (problem, system) = (&model.problem, model.problem.system());
    let (n, e, a, t_end) = (system.states(), system.e(), system.a(), problem.t_end());
    let mass = match check(problem)?.has_singular_e() {
        true => Mass::Singular,
        false if e.entries().all(|(i, j, _)| i == j) => Mass::Identity,
        false => Mass::Regular,
    };
    let edges = [vec![0.0], problem.input().breakpoints(t_end)?, vec![t_end]].concat();
    let levels = levels(model, &edges)?;
    if mass == Mass::Singular
        && (edges.len() > 2 || problem.initial_state().iter().chain(&levels).any(|&x| x != 0.0))
    {
        return Err("with singular E the drivers need a smooth start from rest".into());
    }

    let place = narrow_order([e, a]);
    let (lower, upper) = bandwidths([e, a], &place);
    let divisor = |i| if mass == Mass::Identity { e.get(i, i) } else { 1.0 };
    let moved = |(i, j, value): (usize, usize, f64)| (place[i], place[j], value / divisor(i));
    let on_pencil = |own: &Matrix, other: &Matrix| {
        rows(n, own.entries().chain(other.entries().map(|(i, j, _)| (i, j, 0.0))).map(moved))
    };
    let forcing = system.forcing().entries().map(|(i, port, v)| (port, place[i], v / divisor(i)));
    let matrices = [
        rows(n, e.entries().map(moved)),
        rows(n, a.entries().map(moved)),
        rows(system.ports(), forcing),
        rows(system.outputs(), system.c().entries().map(|(i, j, value)| (i, place[j], value))),
        rows(system.outputs(), system.d().entries()),
        on_pencil(e, a),
        on_pencil(a, e),
    ];
    let reorder = |values: &[f64]| {
        let mut result = vec![0.0; n];
        place.iter().zip(values).for_each(|(&i, &value)| result[i] = value);
        result
    };
    let waves = model.waves.iter().flat_map(|&(port, wave)| match wave {
        Wave::Sine { rate, power } => [port as f64, 0.0, rate, power.into()],
        Wave::Bump { centre, spread } => [port as f64, 1.0, centre, spread],
    });
    let sizes = sizes(&reference.state_peaks);

    let head = [n, system.ports(), system.outputs(), mass as usize, lower, upper];
    let mut arrays = vec![head.map(|number| number as f64).to_vec()];
    for rows in &matrices {
        let mut starts = vec![0.0];
        rows.iter().for_each(|row| starts.push(starts[starts.len() - 1] + row.len() as f64));
        let (columns, values) = rows.iter().flatten().map(|(&j, &value)| (j as f64, value)).unzip();
        arrays.extend([starts, columns, values]);
    }
    arrays.extend([reorder(problem.initial_state()), reference.times.clone(), edges.clone()]);
    arrays.extend([
        levels,
        waves.collect(),
        sizes.iter().flat_map(|set| reorder(&set.1)).collect(),
    ]);
    let numbers =
        arrays.into_iter().flat_map(|array| [array.len() as f64].into_iter().chain(array));
    std::fs::write(path, numbers.flat_map(f64::to_ne_bytes).collect::<Vec<u8>>())?;

    let alignment = (1..=1000).find(|refinement| {
        let cells = (refinement * (reference.times.len() - 1)) as f64;
        edges.iter().map(|t| t / t_end * cells).all(|node| (node - node.round()).abs() < 1e-9)
    });
    let sizes = sizes.iter().map(|set| set.0).collect();
    Ok(Shape { states: n, mass, bandwidth: lower.max(upper), alignment, sizes })
}
