//! Applies the resolvents in turn, and measures the errors of doing so.

use dae_split::DualNorm;
use pencil_solver::Workspace;
use rayon::prelude::*;

use super::resolvent::{Resolvent, Side};
use super::space::Space;
use super::weighed::Weighed;
use crate::threads::{PARALLEL_STATES, join_if};

/// A probe costs a solve. Up to this many states every step has one, and beyond that a shift's
/// first block, its second step, and then one step in `PROBE_STRIDE`.
const ALWAYS_PROBED: usize = 400;
const PROBE_STRIDE: usize = 32;

/// The errors of a result.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Noise {
    /// ‖d‖ and ‖L d‖ for the error d of the solve. It lies mostly in slow modes, where it does less
    /// harm.
    pub of_solve: f64,
    pub of_its_rate: f64,
    /// The norm of the other errors, which may lie anywhere.
    pub other: f64,
}

impl Noise {
    pub fn norm(&self) -> f64 {
        self.of_solve + self.other
    }

    /// What a step of refinement shows of a result's errors, relative to its norm.
    fn measured(space: &Space, vector: &[f64], error: &[f64], with_rate: bool) -> Self {
        let of_rate = || if with_rate { space.norm(&space.rate(error)) } else { f64::INFINITY };
        let of_vectors = || (space.norm(error), space.rounding_of(vector), space.norm(vector));
        let (of_its_rate, (of_solve, other, norm)) =
            join_if(with_rate && space.len() >= PARALLEL_STATES, of_rate, of_vectors);
        Self { of_solve, of_its_rate, other }.scaled(norm.recip())
    }

    fn max(self, other: Self) -> Self {
        Self {
            of_solve: self.of_solve.max(other.of_solve),
            of_its_rate: self.of_its_rate.max(other.of_its_rate),
            other: self.other.max(other.other),
        }
    }

    pub fn scaled(self, scale: f64) -> Self {
        let Self { of_solve, of_its_rate, other } = self;
        Self { of_solve: scale * of_solve, of_its_rate: scale * of_its_rate, other: scale * other }
    }
}

/// A resolvent times a vector, with its errors relative to its norm.
#[derive(Debug)]
pub(crate) struct Image {
    pub shift: f64,
    pub vector: Vec<f64>,
    pub noise: Noise,
}

#[derive(Clone, Copy, Debug, Default)]
struct Use {
    blocks: usize,
    steps: usize,
    /// The largest that the probes have shown.
    noise: Noise,
    /// Whether another space has probed its first blocks.
    is_known: bool,
}

/// What one space's probes have shown of each resolvent.
#[derive(Debug)]
pub(crate) struct Experience(Vec<Use>);

#[derive(Debug)]
pub(super) struct Applier {
    side: Side,
    uses: Vec<Use>,
    /// The resolvent of the present block.
    pub present: usize,
    dual: Option<DualNorm>,
    /// Of a seed's error only the norm counts.
    makes_seeds: bool,
}

impl Applier {
    pub fn new(space: &Space, side: Side) -> Self {
        let dual = (side == Side::Adjoint && !space.energy_is_e).then(|| space.dual());
        Self { side, uses: Vec::new(), present: 0, dual, makes_seeds: false }
    }

    /// One for a single step of the adjoint, whose result is a seed.
    pub fn for_seed(space: &Space) -> Self {
        Self { uses: vec![Use::default()], makes_seeds: true, ..Self::new(space, Side::Adjoint) }
    }

    pub fn experience(&self) -> Experience {
        let known =
            |used: &Use| Use { noise: used.noise, is_known: used.steps > 0, ..Use::default() };
        Experience(self.uses.iter().map(known).collect())
    }

    pub fn start_from(&mut self, experience: &Experience) {
        self.uses.clone_from(&experience.0);
    }

    /// One on the same side, for a single resolvent, that probes every step.
    pub fn unused(&self) -> Self {
        Self { uses: vec![Use::default()], present: 0, dual: self.dual.clone(), ..*self }
    }

    /// Chooses the resolvent for the next block of steps, and gives the blocks that it may take.
    ///
    /// The `blocks` to come go to those that have gained the least. Their order does not change the
    /// space, so each takes its share in one run, while its factors are in the cache.
    pub fn choose(&mut self, resolvents: &[Resolvent], blocks: usize) -> usize {
        let count = resolvents.len();
        self.uses.resize(count, Use::default());
        let mut shares = vec![0; count];
        let fewest = |shares: &[usize]| {
            let gained = |&i: &usize| (self.uses[i].blocks + shares[i]) as f64 * resolvents[i].gain;
            (0..count).min_by(|i, j| gained(i).total_cmp(&gained(j))).unwrap_or(0)
        };
        for _ in 0..blocks {
            let next = fewest(&shares);
            shares[next] += 1;
        }
        if shares[self.present] == 0 {
            self.present = fewest(&vec![0; count]);
        }
        shares[self.present]
    }

    pub fn count_blocks(&mut self, blocks: usize) {
        self.uses[self.present].blocks += blocks;
    }

    /// The right side of the equations for the image of `source`.
    fn right_side(&self, space: &Space, source: &Weighed) -> Vec<f64> {
        match self.side == Side::Adjoint || space.energy_is_e {
            true => space.scatter(&source.weighed),
            false => space.charge(&source.vector),
        }
    }

    /// The images of each applier's sources under `resolvent`, which all have chosen.
    pub fn apply_all(
        mut jobs: Vec<(&mut Self, Vec<&Weighed>)>,
        space: &Space,
        resolvent: &Resolvent,
        workspace: &mut Workspace,
    ) -> Vec<Vec<Image>> {
        if jobs.is_empty() {
            return Vec::new();
        }
        let (mut sources, mut probed) = (Vec::new(), Vec::new());
        for (applier, own) in &jobs {
            let is_probed = |&later: &usize| applier.is_probed(space, later);
            probed.extend((0..own.len()).filter(is_probed).map(|later| sources.len() + later));
            sources.extend(own.iter().copied());
        }
        // All appliers are on one side of one space, so any can solve for all.
        let (vectors, errors) = jobs[0].0.solve(space, resolvent, &sources, &probed, workspace);
        let measure = |(&i, error): (&usize, &Vec<f64>)| {
            let with_rate = !jobs[0].0.makes_seeds;
            Noise::measured(space, &vectors[i], error, with_rate)
        };
        let measured: Vec<Noise> = match space.len() >= PARALLEL_STATES {
            true => probed.par_iter().zip(&errors).map(measure).collect(),
            false => probed.iter().zip(&errors).map(measure).collect(),
        };

        let mut measured = probed.into_iter().zip(measured).peekable();
        let mut vectors = vectors.into_iter().enumerate();
        let finish = |(applier, sources): (&mut Self, Vec<_>)| {
            let image = |(i, vector)| {
                let measured = measured.next_if(|(own, _)| *own == i).map(|(_, noise)| noise);
                let noise = applier.count_step(space, measured.unwrap_or_default());
                Image { shift: resolvent.shift, vector, noise }
            };
            vectors.by_ref().take(sources.len()).map(image).collect()
        };
        jobs.into_iter().map(finish).collect()
    }

    /// The images of `sources`, and the errors of those that are `probed`.
    fn solve(
        &mut self,
        space: &Space,
        resolvent: &Resolvent,
        sources: &[&Weighed],
        probed: &[usize],
        workspace: &mut Workspace,
    ) -> (Vec<Vec<f64>>, Vec<Vec<f64>>) {
        // Only a residual needs the algebraic states.
        if probed.is_empty() && space.energy_is_e && resolvent.takes_batches(self.side) {
            let mut vectors =
                Vec::from_iter(sources.iter().map(|it| space.spare.copy_of(&it.weighed)));
            resolvent.solve_in_space(space, &mut vectors, workspace);
            return (vectors, Vec::new());
        }
        let mut solved = Vec::from_iter(sources.iter().map(|it| self.right_side(space, it)));
        let mut residuals = Vec::from_iter(probed.iter().map(|&i| solved[i].clone()));
        resolvent.solve_all(self.side, &mut solved, workspace);
        // Rounding in a residual is as large as that in the matrices, so a correction shows both.
        for (right, &i) in residuals.iter_mut().zip(probed) {
            resolvent.subtract_product(self.side, &solved[i], right);
        }
        resolvent.solve_all(self.side, &mut residuals, workspace);
        let states = |all: Vec<_>| all.into_iter().map(|it| self.state_of(space, it)).collect();
        [solved, residuals].map(states).into()
    }

    /// Whether the step that comes this much `later` than the next has a probe.
    fn is_probed(&self, space: &Space, later: usize) -> bool {
        let Use { blocks, steps, is_known, .. } = self.uses[self.present];
        let is_early = !is_known && (blocks <= 1 || steps + later <= 1);
        space.len() <= ALWAYS_PROBED || is_early || (steps + later).is_multiple_of(PROBE_STRIDE)
    }

    /// Gives the noise of a step, in which this much was `measured`.
    fn count_step(&mut self, space: &Space, measured: Noise) -> Noise {
        let used = &mut self.uses[self.present];
        let known = if space.len() <= ALWAYS_PROBED { Noise::default() } else { used.noise };
        (used.steps, used.noise) = (used.steps + 1, known.max(measured));
        used.noise
    }

    /// The state that a solution stands for. The adjoint's is a weight on the equations.
    fn state_of(&mut self, space: &Space, solved: Vec<f64>) -> Vec<f64> {
        let Some(dual) = &mut self.dual else { return space.gather(solved) };
        let mut row = space.zeros();
        space.split.e().apply_transpose(&solved, &mut row);
        space.spare.give([solved]);
        space.representative(dual, row)
    }
}
