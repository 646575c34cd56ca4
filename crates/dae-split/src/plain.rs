//! A problem whose E is regular and well conditioned, so that v is x.

use std::sync::OnceLock;

use pencil_solver::once::get_or_make;
use pencil_solver::{Pencil, Workspace};
use ph_model::{Matrix, Problem, System};

use crate::SplitError;
use crate::blocks::Blocks;
use crate::scaled::{ScaledFactor, Scales, WEAK, if_stronger, is_dominant, is_stronger_than};
use crate::split::PARALLEL_STATES;

/// The matrices are zero.
#[derive(Debug)]
pub(crate) struct Plain {
    pub output_slopes: Matrix,
    pub input_energy: Matrix,
    pub dissipator_feedthrough: Option<Matrix>,
    factor: OnceLock<Option<ScaledFactor>>,
    /// If it was ordered while E was being tested.
    pub pencil: Option<Pencil>,
}

impl Plain {
    /// `None` unless E is regular and well conditioned.
    pub fn new(problem: &Problem) -> Result<Option<Self>, SplitError> {
        let system = problem.system();
        let zeros = |rows| Matrix::zeros(rows, system.ports());
        Ok(test(system)?.map(|Leftovers { factor, pencil }| Self {
            output_slopes: zeros(system.outputs()),
            input_energy: zeros(system.ports()),
            dissipator_feedthrough: problem.dissipators().map(|rows| zeros(rows.rows())),
            factor: factor.map_or_else(OnceLock::new, |factor| Some(factor).into()),
            pencil,
        }))
    }

    pub fn solve(&self, e: &Matrix, transposed: bool, x: &mut [f64]) {
        assert_eq!(x.len(), e.rows(), "the vector must have one entry per state");
        if let Some(diagonal) = e.as_diagonal() {
            return x.iter_mut().zip(diagonal).for_each(|(x, e)| *x /= e);
        }
        match get_or_make(&self.factor, || ScaledFactor::new(e).ok()) {
            Some(factor) => factor.solve(transposed, x, &mut Workspace::default()),
            None => x.fill(f64::NAN),
        }
    }
}

/// What was made to test E, and serves again.
#[derive(Default)]
struct Leftovers {
    factor: Option<ScaledFactor>,
    pencil: Option<Pencil>,
}

/// `None` unless E is regular and needs no change of coordinates.
fn test(system: &System) -> Result<Option<Leftovers>, SplitError> {
    let (e, n) = (system.e(), system.states());
    if e.as_diagonal().is_some() || (0..n).all(|i| is_dominant(e, i)) {
        return Ok(Some(Leftovers::default()));
    }
    if (0..n).any(|i| e.row(i).0.is_empty()) {
        return Ok(None);
    }
    let blocks = || Blocks::new(n, e.entries().map(|(i, j, _)| (i, j)));
    let by_itself = || test_blocks(e, &blocks(), || ScaledFactor::new(e));
    if n < PARALLEL_STATES || !system.has_energy() {
        return by_itself();
    }
    let pencil = Pencil::of_system(system).ok();
    let order = || pencil.iter().for_each(Pencil::analyse);
    // Finite elements give E the pattern of A, and then one order serves both.
    let covers = |i: usize| system.a().row(i).0.len() <= e.row(i).0.len();
    let found = match pencil.as_ref().filter(|it| it.is_symmetric() && (0..n).all(covers)) {
        Some(pencil) => {
            let ((), (blocks, scales)) = rayon::join(order, || (blocks(), Scales::new(e, false)));
            test_blocks(e, &blocks, || ScaledFactor::through(pencil, e, scales))
        }
        None => rayon::join(by_itself, order).0,
    };
    Ok(found?.map(|found| Leftovers { pencil, ..found }))
}

/// The same for each of the connected `blocks` of `e`. If that is the whole, this takes its `factor`.
fn test_blocks(
    e: &Matrix,
    blocks: &Blocks,
    factor: impl FnOnce() -> Result<ScaledFactor, SplitError>,
) -> Result<Option<Leftovers>, SplitError> {
    if blocks.members(0).len() == e.rows() {
        let factor = if_stronger(factor(), WEAK)?;
        return Ok(factor.map(|factor| Leftovers { factor: Some(factor), pencil: None }));
    }
    for members in blocks.iter().filter(|members| !members.iter().all(|&i| is_dominant(e, i))) {
        if !is_stronger_than(&blocks.cut(e, members)?, WEAK)? {
            return Ok(None);
        }
    }
    Ok(Some(Leftovers::default()))
}
