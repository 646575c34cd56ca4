//! Chooses the order of elimination, and predicts the size of the factors.

mod dissection;
mod postponement;
mod tree;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use ph_model::Matrix;

use crate::triangular::Columns;
use crate::{PencilError, reciprocity};

const NONE: u32 = u32::MAX;

/// Up to this bandwidth a band has hardly any fill, and it is kind to the caches.
pub(crate) const NARROW_BAND: usize = 4;

/// Up to this size a band is eliminated from both ends in turn. That adds no fill, and gives the
/// processor two recurrences to overlap. On longer bands it measured no faster.
const SHORT_BAND: u32 = 512;

/// Dissection is tried if a factorization takes this many multiplications for each edge of the
/// graph. On a square mesh of that cost, the trial takes half as long as one real factorization
/// and saves 15% of each solve.
const WORTH_DISSECTING: f64 = 100.0;

/// Where pivots may leave the diagonal the predicted saving is less sure, so it must be larger.
const WORTH_DISSECTING_WITH_PIVOTS: f64 = 500.0;

/// With fewer states, or where a factorization is worth fewer solves, an LU is as quick as L D Lᵀ
/// and needs no second try.
const SIGNED_STATES: usize = 200;
const WORTH_SIGNS: f64 = 3.0;

/// A smaller graph is ordered in under a millisecond, and seldom dissected.
const PARALLEL_STATES: usize = 4000;

/// The lower triangle of the factors, if all pivots are on the diagonal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fill {
    /// Those below the diagonal.
    pub entries: usize,
    pub multiplications: f64,
}

#[derive(Debug)]
pub(crate) struct Order {
    /// The new position of each state.
    pub slots: Vec<u32>,
    pub fill: Fill,
    /// Multiplications of a factorization over those of a solve.
    pub factor_to_solve: f64,
}

impl Order {
    /// With it come the [signs](reciprocity::signs) of a pair that is not `symmetric`, if it is
    /// ordered for them.
    pub fn new(
        e: &Matrix,
        a: &Matrix,
        symmetric: bool,
    ) -> Result<(Self, Option<Vec<f64>>), PencilError> {
        let widen = |band: usize, (i, j, _): (usize, usize, f64)| {
            Some(band.max(i.abs_diff(j))).filter(|&band| band <= NARROW_BAND)
        };
        if let Some(band) = e.entries().chain(a.entries()).try_fold(0, widen) {
            return Ok((Self::of_band(e.rows() as u32, band), None));
        }
        let signs = (!symmetric && e.rows() >= SIGNED_STATES).then(|| reciprocity::signs(e, a));
        let signs = signs.flatten();
        if !symmetric && signs.is_none() {
            let graph = graph(&[e, a, &e.transpose(), &a.transpose()]);
            return Ok((Self::of_graph(&graph, WORTH_DISSECTING_WITH_PIVOTS)?, None));
        }
        let graph = graph(&[e, a]);
        let order = Self::of_graph(&graph, WORTH_DISSECTING)?;
        if symmetric || order.factor_to_solve < WORTH_SIGNS {
            return Ok((order, None));
        }
        let waits = |i: usize| reciprocity::lacks_diagonal(e, a, i);
        let sequence = postponement::sequence(&graph, &order.slots, waits);
        Ok((sequence.map_or(order, |sequence| tree::postordered(&graph, &sequence)), signs))
    }

    /// Dissects from `worthwhile` multiplications for each edge on.
    fn of_graph(graph: &Columns, worthwhile: f64) -> Result<Self, PencilError> {
        let is_wanted = AtomicBool::new(true);
        let by_degree = || {
            let order = minimum_degree(graph).map(|it| tree::postordered(graph, &it));
            let is_dear =
                |it: &Self| it.fill.multiplications > worthwhile * graph.rows.len() as f64;
            is_wanted.store(order.as_ref().is_ok_and(is_dear), Relaxed);
            order
        };
        let by_dissection = || {
            let sequence = dissection::sequence(graph, || is_wanted.load(Relaxed))?;
            Some(tree::postordered(graph, &sequence))
        };
        // An idle thread starts dissecting before it is known to be wanted.
        let (first, second) = match graph.len() >= PARALLEL_STATES {
            true => rayon::join(by_degree, by_dissection),
            false => (by_degree(), by_dissection()),
        };
        let first = first?;
        let is_better = |it: &Self| it.fill.multiplications < first.fill.multiplications;
        Ok(second.filter(|it| is_wanted.into_inner() && is_better(it)).unwrap_or(first))
    }

    fn of_band(n: u32, band: usize) -> Self {
        let slot = |i: u32| if n <= SHORT_BAND { (2 * i).min(2 * (n - i) - 1) } else { i };
        let entries = band * n as usize;
        let fill = Fill { entries, multiplications: (entries * (band + 1) / 2) as f64 };
        Self { slots: (0..n).map(slot).collect(), fill, factor_to_solve: 1.0 }
    }
}

/// The neighbours of each state: the others that its row of any of `matrices` holds, ascending.
fn graph(matrices: &[&Matrix]) -> Columns {
    let (mut graph, mut row) = (Columns { starts: vec![0], rows: Vec::new() }, Vec::new());
    for i in 0..matrices[0].rows() {
        let mut last = &[][..];
        for matrix in matrices {
            // Rows that agree are then sorted as they stand.
            if std::mem::replace(&mut last, matrix.row(i).0) != last {
                row.extend(last.iter().filter(|&&j| j as usize != i));
            }
        }
        row.sort_unstable();
        row.dedup();
        graph.rows.append(&mut row);
        graph.starts.push(graph.rows.len() as u32);
    }
    graph
}

/// The states in the sequence of approximate minimum degree.
fn minimum_degree(graph: &Columns) -> Result<Vec<u32>, PencilError> {
    let n = graph.len();
    let view = SymbolicSparseColMatRef::new_checked(n, n, &graph.starts, None, &graph.rows);
    let (mut sequence, mut slots) = (vec![0u32; n], vec![0u32; n]);
    let mut buffer = MemBuffer::new(amd::order_scratch::<u32>(n, graph.rows.len()));
    let stack = MemStack::new(&mut buffer);
    amd::order(&mut sequence, &mut slots, view, amd::Control::default(), stack)
        .map_err(|_| PencilError::TooLarge)?;
    Ok(sequence)
}
