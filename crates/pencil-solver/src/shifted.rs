//! Factors of `μE − hA` for four complex shifts at once. Shared with this workspace's
//! higher-order schemes; not a stable interface.

use std::sync::Arc;

use faer::c64;

use crate::dense::DenseFactors;
use crate::lanes::{Complex4, vectorized};
use crate::plan::Plan;
use crate::reciprocity::Negated;
use crate::room::Room;
use crate::triangular::SparseFactors;
use crate::{Factor, PencilError, Workspace};

/// Up to four shifts with positive real parts. Spare lanes repeat the first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shifts(pub Complex4);

impl Shifts {
    /// The shift, if there is just one and it is real.
    pub fn single_real(&self) -> Option<f64> {
        let Complex4 { re, im } = self.0;
        (im.0 == [0.0; 4] && re.0 == [re.0[0]; 4]).then_some(re.0[0])
    }
}

/// The factors for one [`Shifts`] and one step.
#[derive(Debug)]
pub struct ShiftedFactor(Form);

#[derive(Debug)]
enum Form {
    /// `μE − hA = μ (E − (h/μ) A)`, shared with the real factors.
    Real {
        factor: Arc<Factor>,
        shift: f64,
        slots: Arc<[u32]>,
    },
    Sparse(SparseFactors<Complex4>, Negated),
    Dense(Vec<DenseFactors<c64>>, Arc<[u32]>),
}

impl ShiftedFactor {
    pub(crate) fn new(
        plan: Plan,
        Shifts(shifts): Shifts,
        h: f64,
        room: Room,
    ) -> Result<Self, PencilError> {
        let pattern = plan.pattern();
        if !plan.is_dense() {
            let sparse = plan.factor_sparse(shifts, h, room)?;
            let negated = plan.negated(sparse.upper.is_none());
            return Ok(Self(Form::Sparse(sparse, negated)));
        }
        let rows = pattern.scaling(shifts.size().largest(), h).rows;
        let shift = |lane: usize| c64::new(shifts.re.0[lane], shifts.im.0[lane]);
        let lanes = (0..4)
            .take_while(|&lane| lane == 0 || shift(lane) != shift(0))
            .map(|lane| DenseFactors::new(pattern, &rows, |e, a| shift(lane) * e - h * a));
        Ok(Self(Form::Dense(lanes.collect(), Arc::clone(&pattern.slots))))
    }

    pub(crate) fn from_real(factor: Arc<Factor>, shift: f64, slots: Arc<[u32]>) -> Self {
        Self(Form::Real { factor, shift, slots })
    }

    /// Where [`solve`](Self::solve) expects each entry of the right-hand side, and where it leaves
    /// each entry of the solution. Callers permute as they form and use the vectors.
    pub fn slots(&self, transpose: bool) -> (&[u32], &[u32]) {
        match &self.0 {
            Form::Sparse(sparse, _) => sparse.slots(transpose),
            Form::Real { slots, .. } | Form::Dense(_, slots) => (slots, slots),
        }
    }

    /// Solves with `μE − hA` or its transpose, not conjugated. Spare lanes mean nothing.
    pub fn solve(&self, transpose: bool, x: &mut [Complex4], workspace: &mut Workspace) {
        match &self.0 {
            Form::Sparse(sparse, negated) => negated.around(transpose, x, |x| {
                vectorized(
                    #[inline(always)]
                    || sparse.solve(transpose, x),
                )
            }),
            Form::Real { factor, shift, slots } => {
                let mut lane = std::mem::take(&mut workspace.lane);
                lane.clear();
                lane.extend(slots.iter().map(|&slot| x[slot as usize].re.0[0] / shift));
                factor.solve_either(transpose, &mut lane, workspace);
                slots.iter().zip(&lane).for_each(|(&slot, &y)| x[slot as usize].re.0[0] = y);
                workspace.lane = lane;
            }
            Form::Dense(lanes, _) => {
                let [y, scratch] = &mut workspace.complex;
                for (lane, dense) in lanes.iter().enumerate() {
                    y.clear();
                    y.extend(x.iter().map(|x| c64::new(x.re.0[lane], x.im.0[lane])));
                    dense.solve(transpose, y, scratch);
                    for (x, y) in x.iter_mut().zip(&*y) {
                        (x.re.0[lane], x.im.0[lane]) = (y.re, y.im);
                    }
                }
            }
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        match &self.0 {
            Form::Real { .. } => 0,
            Form::Sparse(sparse, negated) => sparse.bytes() + negated.bytes(),
            Form::Dense(lanes, _) => lanes.iter().map(DenseFactors::bytes).sum(),
        }
    }
}
