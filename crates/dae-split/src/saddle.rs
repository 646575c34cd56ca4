//! Solves with the matrix that holds the instantaneous relations,
//!
//! ```text
//!     ⎡  E₁₁    0   −A₁₃ ⎤
//! W = ⎢   0   −A₂₂    0  ⎥
//!     ⎣ −A₃₁    0     0  ⎦
//! ```
//!
//! Each connected block is factored and solved on its own, so the cost follows the right-hand side.

use std::array::from_fn;
use std::sync::OnceLock;

use pencil_solver::once::get_or_make;
use pencil_solver::{PencilError, Workspace};
use ph_model::Matrix;

use crate::SplitError;
use crate::blocks::Blocks;
use crate::coordinates::{Coordinates, Role};
use crate::kernel::blocks;
use crate::scaled::ScaledFactor;
use crate::sparse::{Entry, Sparse};
use crate::tracked::{NEGLIGIBLE, SAMPLES, Tracked};

/// The parts of W are well conditioned by then, so a direction that it shrinks to a few thousand
/// roundings is a kernel.
const SINGULAR: f64 = 4096.0 * f64::EPSILON;

/// A round of refinement gains 16 digits less those of the condition number. Three rounds reach the
/// 32 of a double-double as a rule, and eight do so at [`SINGULAR`].
const MOST_ROUNDS: usize = 8;

/// A response that has decayed this far along a chain counts as zero. The solver flushes numbers
/// below 1e-154, so it could not refine a smaller one to 32 digits.
const VANISHING: f64 = 1e-120;

/// W in doubles.
#[derive(Debug)]
pub(crate) struct Saddle {
    matrix: Matrix,
    blocks: Blocks,
    /// For each block, whether it has a state that is not differential.
    instantaneous: Vec<bool>,
    factors: Vec<OnceLock<Option<Box<ScaledFactor>>>>,
    /// Most blocks of a circuit are single states. These are the others.
    linked: Vec<usize>,
    /// For each state, its entry if it is a block of its own, and else 1.
    divisors: Vec<f64>,
}

/// W in tracked numbers.
pub(crate) fn assemble(coordinates: &Coordinates) -> Sparse {
    let Coordinates { e, a, roles, .. } = coordinates;
    let (mut matrix, mut row) = (Sparse::with_capacity(e.cols(), e.nonzeros()), Vec::new());
    for i in 0..e.rows() {
        let belongs = |entry: &&Entry| {
            let both = [roles[i], roles[entry.index]];
            both.contains(&Role::Multiplier) || both == [Role::Algebraic; 2]
        };
        row.extend(e.row(i));
        row.extend(
            a.row(i).iter().filter(belongs).map(|entry| Entry::new(entry.index, -entry.value)),
        );
        row.sort_by_key(|entry: &Entry| entry.index);
        matrix.push_row(row.drain(..));
    }
    matrix
}

impl Saddle {
    /// `None` if W is singular. Blocks of E₁₁ alone are known to be regular, and wait until needed.
    pub fn new(exact: &Sparse, roles: &[Role]) -> Result<Option<Self>, SplitError> {
        let (matrix, blocks) = (exact.rounded()?, blocks(exact));
        let (mut instantaneous, mut factors) = (Vec::new(), Vec::new());
        for members in blocks.iter() {
            let has = |role| members.iter().any(|&i| roles[i] == role);
            let is_instantaneous = has(Role::Algebraic) || has(Role::Multiplier);
            instantaneous.push(is_instantaneous);
            if !is_instantaneous || members.len() == 1 {
                factors.push(OnceLock::new());
                continue;
            }
            // A₂₂ is regular by its construction, but a saddle point is singular above index 2.
            let factor =
                if has(Role::Algebraic) { ScaledFactor::of_regular } else { ScaledFactor::new };
            match factor(&blocks.cut(&matrix, members)?) {
                Ok(factor) if has(Role::Algebraic) || factor.weakest().strength > SINGULAR => {
                    factors.push(OnceLock::from(Some(Box::new(factor))));
                }
                Ok(_) | Err(SplitError::Pencil(PencilError::Singular { .. })) => return Ok(None),
                Err(error) => return Err(error),
            }
        }
        let linked = (0..factors.len()).filter(|&block| blocks.members(block).len() > 1).collect();
        let is_single = |i: usize| blocks.members(blocks.block_of(i)).len() == 1;
        let divisors = (0..roles.len()).map(|i| if is_single(i) { matrix.get(i, i) } else { 1.0 });
        Ok(Some(Self {
            divisors: divisors.collect(),
            matrix,
            blocks,
            instantaneous,
            factors,
            linked,
        }))
    }

    fn factor(&self, block: usize) -> Option<&ScaledFactor> {
        let factor = || {
            let matrix = self.blocks.cut(&self.matrix, self.blocks.members(block)).ok()?;
            ScaledFactor::of_regular(&matrix).ok().map(Box::new)
        };
        get_or_make(&self.factors[block], factor).as_deref()
    }

    /// x ← W⁻¹ x or W⁻ᵀ x. Unless `everywhere`, blocks of differential states alone may be left out.
    pub fn solve(&self, transposed: bool, everywhere: bool, x: &mut [f64]) {
        let (mut local, mut workspace) = (Vec::new(), Workspace::default());
        x.iter_mut().zip(&self.divisors).for_each(|(x, divisor)| *x /= divisor);
        for &block in self.linked.iter().filter(|&&block| everywhere || self.instantaneous[block]) {
            let members = self.blocks.members(block);
            if members.iter().any(|&i| x[i] != 0.0) {
                local.clear();
                local.extend(members.iter().map(|&i| x[i]));
                match self.factor(block) {
                    Some(factor) => factor.solve(transposed, &mut local, &mut workspace),
                    None => local.fill(f64::NAN),
                }
                members.iter().zip(&local).for_each(|(&i, &value)| x[i] = value);
            }
        }
    }

    /// W⁻¹ `right` in extended precision, on the blocks with a state that is not differential.
    pub fn solve_exactly(&self, exact: &Sparse, mut right: Vec<Entry>) -> Vec<Entry> {
        let block_of = |entry: &Entry| self.blocks.block_of(entry.index);
        right.retain(|entry| self.instantaneous[block_of(entry)]);
        right.sort_by_key(block_of);
        let mut solution = Vec::new();
        for part in right.chunk_by(|a, b| block_of(a) == block_of(b)) {
            let block = block_of(&part[0]);
            let members = self.blocks.members(block);
            if let &[i] = members {
                solution.extend(
                    exact.row(i).iter().map(|entry| Entry::new(i, part[0].value / entry.value)),
                );
            } else if let Some(factor) = self.factor(block) {
                let mut dense = vec![Tracked::ZERO; members.len()];
                for entry in part {
                    dense[self.blocks.place(entry.index)] = entry.value;
                }
                solution.extend(self.refine(exact, members, factor, &dense));
            }
        }
        solution.sort_by_key(|entry| entry.index);
        solution
    }

    /// Iterative refinement of a block's solution and its drift. Entries that only rounding made
    /// are left out.
    fn refine(
        &self,
        exact: &Sparse,
        members: &[usize],
        factor: &ScaledFactor,
        right: &[Tracked],
    ) -> Vec<Entry> {
        let (n, units) = (members.len(), factor.units());
        let (mut x, mut residual) = (vec![Tracked::ZERO; n], right.to_vec());
        let (mut workspace, mut settled, mut size) = (Workspace::default(), vec![false; n], 0.0);
        for round in 0..MOST_ROUNDS {
            let mut solve = |part: &dyn Fn(&Tracked) -> f64| {
                let mut lane: Vec<f64> = residual.iter().map(part).collect();
                factor.solve(false, &mut lane, &mut workspace);
                lane
            };
            let change = solve(&Tracked::rounded);
            // The matrix adds its drift only once there is a solution to multiply it with.
            let drift: [Vec<f64>; SAMPLES] =
                from_fn(
                    |k| if round == 0 { vec![0.0; n] } else { solve(&|value| value.drift()[k]) },
                );
            let largest_change = change
                .iter()
                .zip(units)
                .map(|(change, unit)| change.abs() / unit)
                .fold(0.0, f64::max);
            size = f64::max(size, largest_change);
            let mut all_judged = true;
            for i in 0..n {
                let faint = VANISHING * size * units[i];
                if x[i].size() == 0.0 && change[i].abs() <= faint && drift[0][i].abs() <= faint {
                    continue;
                }
                x[i] = x[i] + Tracked::with_drift(change[i], from_fn(|k| drift[k][i]));
                // An entry that is truly zero changes by as much as it is, round after round.
                settled[i] = change[i].abs() <= f64::EPSILON.sqrt() * x[i].size();
                all_judged &= settled[i] || x[i].is_noise();
            }
            // A change leaves an error that is smaller by the digits a round gains, four at least.
            if round > 0 && all_judged && largest_change <= SINGULAR * f64::EPSILON * size {
                break;
            }
            for (local, &i) in members.iter().enumerate() {
                residual[local] = right[local];
                for entry in exact.row(i) {
                    let x = &x[self.blocks.place(entry.index)];
                    if x.size() != 0.0 || x.drift() != [0.0; SAMPLES] {
                        residual[local] = residual[local] - entry.value * *x;
                    }
                }
            }
        }
        let is_real = |&i: &usize| {
            let is_small = x[i].size() <= NEGLIGIBLE * size * units[i] && x[i].size().is_finite();
            !is_small || (settled[i] && !x[i].is_dust())
        };
        (0..n).filter(is_real).map(|i| Entry::new(members[i], x[i])).collect()
    }
}
