//! The rational Arnoldi process.
//!
//! A step applies a resolvent to a basis vector vⱼ, and writes the result as V h. That says
//! L V h = V (h − eⱼ) / γ, so L is known on the results without ever being applied.

use dae_split::DualNorm;
use pencil_solver::Workspace;

use super::basis::Basis;
use super::resolvent::{Resolvent, Side};
use super::space::Space;
use crate::exact::{add_scaled, dot};

/// A vector that keeps less than this share of its norm is orthogonalized again. What is left of
/// the basis in it is then below ε over this.
const CANCELLED: f64 = 1e-3;
const MOST_PASSES: usize = 3;

/// A remainder within this many times its own noise is dropped, and counted as an error.
const NOISE_MARGIN: f64 = 8.0;

/// A probe costs a solve. Up to this many states every step has one, and beyond that the first
/// two blocks of a shift and then one step in `PROBE_STRIDE`.
const ALWAYS_PROBED: usize = 400;
const PROBE_STRIDE: usize = 16;

/// A vector that the space starts from, with the norm of its error.
#[derive(Clone, Debug)]
pub(crate) struct Seed {
    pub vector: Vec<f64>,
    pub noise: f64,
}

/// A vector in the coordinates of the basis, with the norm of what they miss.
#[derive(Clone, Debug)]
pub(crate) struct Coordinates {
    pub values: Vec<f64>,
    pub noise: f64,
}

/// The resolvent of `shift`, applied to the basis vector with the step's own number.
#[derive(Clone, Debug)]
pub(super) struct Step {
    pub shift: f64,
    pub result: Coordinates,
}

/// What the probes of one resolvent have shown.
#[derive(Clone, Copy, Debug, Default)]
struct Use {
    blocks: usize,
    steps: usize,
    /// The largest error of a solve, relative to its result.
    noise: f64,
}

#[derive(Debug)]
pub(crate) struct Krylov {
    side: Side,
    pub basis: Basis,
    /// The seeds, in their order.
    pub seeds: Vec<Coordinates>,
    pub(super) steps: Vec<Step>,
    uses: Vec<Use>,
    /// The resolvent of the present block, and the step at which that ends.
    present: usize,
    block_end: usize,
    /// The largest rounding of a vector relative to its norm, over ε.
    pub inflation: f64,
    workspace: Workspace,
    dual: Option<DualNorm>,
}

impl Krylov {
    pub fn new(space: &Space, side: Side, seeds: impl IntoIterator<Item = Seed>) -> Self {
        let mut krylov = Self {
            side,
            basis: Basis::new(space.len()),
            seeds: Vec::new(),
            steps: Vec::new(),
            uses: Vec::new(),
            present: 0,
            block_end: 0,
            inflation: 1.0,
            workspace: Workspace::default(),
            dual: (side == Side::Adjoint && !space.energy_is_e).then(|| space.dual.clone()),
        };
        for Seed { vector, noise } in seeds {
            let noise = noise + space.rounding_of(&vector);
            let coordinates = krylov.absorb(space, vector, |_| noise);
            krylov.seeds.push(coordinates);
        }
        krylov
    }

    /// The dimension of the space that the equations are projected on.
    pub fn size(&self) -> usize {
        self.steps.len()
    }

    /// The basis vectors beyond that: the rank of the residual. At 0 nothing more can be reached.
    pub fn width(&self) -> usize {
        self.basis.len() - self.size()
    }

    /// Takes one more step. A block of steps shares the resolvent that has had the fewest.
    pub fn step(&mut self, space: &Space, resolvents: &[Resolvent]) {
        self.uses.resize(resolvents.len(), Use::default());
        if self.size() == self.block_end {
            let by_use = (0..resolvents.len()).min_by_key(|&i| self.uses[i].blocks);
            (self.present, self.block_end) = (by_use.unwrap_or(0), self.basis.len());
            self.uses[self.present].blocks += 1;
        }
        let (resolvent, used) = (&resolvents[self.present], self.uses[self.present]);
        let vector = self.basis.vector(self.size());
        let mut solved = match self.side {
            Side::Forward => space.charge(vector),
            Side::Adjoint => space.scatter(&space.weigh(vector)),
        };
        let is_probed = space.len() <= ALWAYS_PROBED
            || used.blocks <= 2
            || used.steps.is_multiple_of(PROBE_STRIDE);
        let right = is_probed.then(|| solved.clone());
        resolvent.solve(self.side, &mut solved, &mut self.workspace);
        let correction =
            right.map(|right| resolvent.correction(self.side, right, &solved, &mut self.workspace));
        let result = self.state_of(space, solved);
        let mut noise = used.noise;
        if let Some(correction) = correction {
            let (norm, stored) = (space.norm(&result), space.rounding_of(&result));
            let own = (space.norm(&self.state_of(space, correction)) + stored) / norm;
            self.inflation = self.inflation.max(stored / norm / f64::EPSILON);
            self.uses[self.present].noise = noise.max(own);
            noise = if space.len() <= ALWAYS_PROBED { own } else { noise.max(own) };
        }
        self.uses[self.present].steps += 1;
        let result = self.absorb(space, result, |norm| noise * norm);
        self.steps.push(Step { shift: resolvent.shift, result });
    }

    /// The state that a solution stands for. The adjoint's is a weight on the equations.
    fn state_of(&mut self, space: &Space, solved: Vec<f64>) -> Vec<f64> {
        let Some(dual) = &mut self.dual else { return space.gather(solved) };
        let mut row = vec![0.0; solved.len()];
        space.split.e().apply_transpose(&solved, &mut row);
        space.representative(dual, row)
    }

    /// Adds to the basis what it lacks of `vector`, whose error follows from its norm.
    fn absorb(
        &mut self,
        space: &Space,
        mut vector: Vec<f64>,
        noise_for: impl Fn(f64) -> f64,
    ) -> Coordinates {
        let (mut values, mut weighed) = (vec![0.0; self.basis.len()], space.weigh(&vector));
        let mut norm = dot(&vector, &weighed).abs().sqrt();
        let mut noise = noise_for(norm);
        for _ in 0..MOST_PASSES {
            add_scaled(1.0, &self.basis.remove_from(&mut vector, &weighed), &mut values);
            if space.has_constraints() {
                // Dividing by a small remainder would blow up what rounding leaves of a constraint.
                let consistent = space.gather(space.complete(&vector));
                add_scaled(-1.0, &consistent, &mut vector);
                noise += space.norm(&vector);
                vector = consistent;
            }
            weighed = space.weigh(&vector);
            let before = std::mem::replace(&mut norm, dot(&vector, &weighed).abs().sqrt());
            if norm > CANCELLED * before {
                break;
            }
        }
        if norm > NOISE_MARGIN * noise && self.basis.len() < space.dimension() {
            self.basis.push(&vector, weighed, norm);
            values.push(norm);
        } else {
            noise += norm;
        }
        Coordinates { values, noise }
    }
}
