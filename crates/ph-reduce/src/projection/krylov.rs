//! The rational Arnoldi process.
//!
//! A step applies a resolvent to a vector V t of the space, and writes the result as V h. That says
//! L V h = V (h − t) / γ, so L is known on the results without ever being applied.

use pencil_solver::Workspace;

use super::applier::{Applier, Image, Noise};
use super::basis::Basis;
use super::group::{Ahead, Group};
use super::resolvent::{Resolvent, Side};
use super::space::Space;
use crate::exact::{add_scaled, dot};

/// A vector that keeps less than this share of its norm is orthogonalized again. What is left of
/// the basis in it is then below ε over this.
const CANCELLED: f64 = 1e-3;
const MOST_PASSES: usize = 3;

/// A remainder within this many times its own noise is dropped, and counted as an error.
const NOISE_MARGIN: f64 = 8.0;

/// A large basis is read once for this many steps. With more, the arithmetic would set the pace.
const TOGETHER: usize = 4;

/// Shorter vectors are orthogonalized in the cache, one by one.
const LONG: usize = 1000;

/// A vector that the space starts from, with the norm of its error.
#[derive(Clone, Debug)]
pub(crate) struct Seed {
    pub vector: Vec<f64>,
    pub noise: f64,
}

impl Seed {
    /// The adjoint of `resolvent`, applied to this seed.
    pub fn smoothed(&self, space: &Space, resolvent: &Resolvent) -> Self {
        let mut applier = Applier::new(space, Side::Adjoint);
        applier.choose(1, 1);
        let Image { vector, noise, .. } =
            applier.apply(space, std::slice::from_ref(resolvent), &self.vector);
        Self { noise: self.noise + noise.norm() * space.norm(&vector), vector }
    }
}

/// A vector in the coordinates of the basis, with what they miss.
#[derive(Clone, Debug)]
pub(crate) struct Coordinates {
    pub values: Vec<f64>,
    pub noise: Noise,
}

#[derive(Clone, Debug)]
pub(super) struct Step {
    pub shift: f64,
    pub source: Vec<f64>,
    pub result: Coordinates,
}

#[derive(Debug)]
pub(crate) struct Krylov {
    pub basis: Basis,
    /// The seeds, in their order.
    pub seeds: Vec<Coordinates>,
    pub(super) steps: Vec<Step>,
    applier: Applier,
    /// The step at which the present block ends. A block's steps share their resolvent.
    block_end: usize,
    /// The largest rounding of a vector relative to its norm, over ε.
    pub inflation: f64,
}

impl Krylov {
    pub fn new(space: &Space, side: Side, seeds: impl IntoIterator<Item = Seed>) -> Self {
        let (basis, applier) = (Basis::new(space.len()), Applier::new(space, side));
        let mut krylov = Self {
            basis,
            seeds: Vec::new(),
            steps: Vec::new(),
            applier,
            block_end: 0,
            inflation: 1.0,
        };
        for Seed { mut vector, noise } in seeds {
            let noise = Noise { other: noise + space.rounding_of(&vector), ..Noise::default() };
            let (norm, weighed) = (space.norm(&vector), space.weigh(&vector));
            let values =
                krylov.basis.remove_from(std::slice::from_mut(&mut vector), &[weighed]).remove(0);
            let coordinates = krylov.absorb(space, vector, norm, Coordinates { values, noise });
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

    /// The next steps towards `size`.
    fn next_group(&mut self, space: &Space, resolvents: &[Resolvent], size: usize) -> Group {
        let (first, mut run) = (self.size(), 1);
        if first >= self.block_end {
            run = self.applier.choose(resolvents.len(), (size - first).div_ceil(self.width()));
            self.applier.count_blocks(1);
            self.block_end = self.basis.len();
        }
        let most = if space.len() >= LONG { TOGETHER.min(size - first) } else { 1 };
        let sources = first..self.block_end.min(first + most);
        let group = Group::new(sources.map(|j| self.basis.vector(j).to_vec()).collect());
        // After a change of shift, the first two results have parts in the whole basis.
        let shift = resolvents[self.applier.present].shift;
        let is_in_run = self.steps.iter().rev().take(2).all(|step| step.shift == shift);
        match self.width() == 1 && first > 0 && is_in_run && most.min(run) > 1 {
            true => group.with_aheads(self.basis.vector(first - 1), most.min(run) - 1),
            false => group,
        }
    }

    /// Takes some steps towards `size` in each of these spaces, which are on one side. Their solves
    /// run side by side, which changes no bit of any.
    pub fn advance(
        spaces: &mut [&mut Self],
        space: &Space,
        resolvents: &[Resolvent],
        size: usize,
        workspace: &mut Workspace,
    ) {
        let mut groups: Vec<Group> =
            spaces.iter_mut().map(|krylov| krylov.next_group(space, resolvents, size)).collect();
        while let Some(first) = groups.iter().position(|group| !group.sources.is_empty()) {
            let (side, present) = (spaces[first].applier.side, spaces[first].applier.present);
            let appliers = spaces.iter_mut().map(|krylov| &mut krylov.applier);
            let mut due: Vec<_> = (appliers.zip(&mut groups))
                .filter(|(applier, group)| applier.present == present && !group.sources.is_empty())
                .collect();
            let mut solved = Vec::new();
            for (applier, group) in &due {
                solved.extend(group.sources.iter().map(|it| applier.right_side(space, it)));
            }
            resolvents[present].solve_all(side, &mut solved, workspace);
            let mut solved = solved.into_iter();
            for (applier, group) in &mut due {
                let pairs = group.sources.iter().zip(&mut solved);
                let images = pairs.map(|(source, x)| applier.finish(space, resolvents, source, x));
                group.receive(space, images.collect());
            }
        }
        spaces.iter_mut().zip(groups).for_each(|(krylov, group)| krylov.take(space, group));
    }

    /// Records the steps of a group.
    fn take(&mut self, space: &Space, Group { mut images, weighed, aheads, .. }: Group) {
        self.applier.count_blocks(aheads.len());
        let unit = |j: usize| (0..=j).map(|i| f64::from(i == j)).collect::<Vec<f64>>();
        let mut vectors: Vec<_> =
            images.iter_mut().map(|it| std::mem::take(&mut it.vector)).collect();
        let norms: Vec<f64> =
            vectors.iter().zip(&weighed).map(|(a, b)| dot(a, b).abs().sqrt()).collect();
        let coefficients = self.basis.remove_from(&mut vectors, &weighed);
        let (first, plain) = (self.size(), images.len() - aheads.len());
        for (i, (vector, values)) in vectors.into_iter().zip(coefficients).enumerate() {
            if self.width() == 0 {
                return;
            }
            let (Image { shift, noise, .. }, mut source) = (&images[i], unit(first + i));
            self.inflation = self.inflation.max(noise.other / f64::EPSILON);
            let mut noise = noise.scaled(norms[i]);
            if let Some(Ahead { weights, norm }) = i.checked_sub(plain).map(|k| &aheads[k]) {
                let (parent, before) = (&self.steps[first + i - 1], unit(first - 1));
                let before = if i > 1 { &self.steps[first + i - 2].source } else { &before };
                source.clone_from(&parent.result.values);
                add_scaled(-weights[0], &parent.source, &mut source);
                add_scaled(-weights[1], before, &mut source);
                source.iter_mut().for_each(|value| *value /= norm);
                noise.other += parent.result.noise.other.min(noise.other) / norm;
            }
            let result = self.absorb(space, vector, norms[i], Coordinates { values, noise });
            self.steps.push(Step { shift: *shift, source, result });
        }
    }

    /// Adds to the basis what it lacks of a vector of norm `before`. The vector has already lost
    /// the parts that are `known`.
    fn absorb(
        &mut self,
        space: &Space,
        mut vector: Vec<f64>,
        mut before: f64,
        known: Coordinates,
    ) -> Coordinates {
        let Coordinates { mut values, mut noise } = known;
        let (mut weighed, mut norm) = (Vec::new(), 0.0);
        for pass in 0..MOST_PASSES {
            if pass > 0 {
                let more = self.basis.remove_from(std::slice::from_mut(&mut vector), &[weighed]);
                values.resize(self.basis.len(), 0.0);
                add_scaled(1.0, &more[0], &mut values);
            }
            if space.has_constraints() {
                // Dividing by a small remainder would blow up what rounding leaves of a constraint.
                let consistent = space.gather(space.complete(&vector));
                add_scaled(-1.0, &consistent, &mut vector);
                noise.other += space.norm(&vector);
                vector = consistent;
            }
            weighed = space.weigh(&vector);
            let newest = self.basis.remove_newest_from(&mut vector, &mut weighed);
            let has_met_all = values.len() + newest.len() == self.basis.len();
            values.resize(self.basis.len() - newest.len(), 0.0);
            values.extend(newest);
            norm = dot(&vector, &weighed).abs().sqrt();
            if has_met_all && norm >= CANCELLED * std::mem::replace(&mut before, norm) {
                break;
            }
        }
        if norm > NOISE_MARGIN * noise.norm() && self.basis.len() < space.dimension() {
            self.basis.push(&vector, weighed, norm);
            values.push(norm);
        } else {
            noise.other += norm;
        }
        Coordinates { values, noise }
    }
}
