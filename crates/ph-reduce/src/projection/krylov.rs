//! The rational Arnoldi process.
//!
//! A step applies a resolvent to a vector V t of the space, and writes the result as V h. That says
//! L V h = V (h − t) / γ, so L is known on the results without ever being applied.

use pencil_solver::Workspace;

use super::applier::{Applier, Image, Noise};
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

/// A large basis is read once for this many steps. With more, the arithmetic would set the pace.
const TOGETHER: usize = 4;

/// A result that keeps less than this share beside the last two sources is no source itself until
/// it has met the whole basis.
const FRESH: f64 = 0.05;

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
        applier.start_block(1);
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

/// A source that is made before its vector is in the basis: the result of the step before, less
/// `weights` times the last two sources, over `norm`.
struct Ahead {
    weights: [f64; 2],
    norm: f64,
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

    fn enter_block(&mut self, resolvents: &[Resolvent]) {
        if self.size() >= self.block_end {
            self.applier.start_block(resolvents.len());
            self.block_end = self.basis.len();
        }
    }

    /// Takes one step or more, and `most` at most.
    pub fn advance(&mut self, space: &Space, resolvents: &[Resolvent], most: usize) {
        self.enter_block(resolvents);
        let first = self.size();
        let most = if self.basis.is_large() { most.min(TOGETHER) } else { 1 };
        let sources = first..self.block_end.min(first + most);
        let mut images: Vec<Image> =
            sources.map(|j| self.applier.apply(space, resolvents, self.basis.vector(j))).collect();
        let mut weighed: Vec<Vec<f64>> = images.iter().map(|it| space.weigh(&it.vector)).collect();

        // With one chain and one shift, most of a result lies in the last two sources.
        let mut aheads = Vec::new();
        if most > 1 && self.width() == 1 && resolvents.len() == 1 && first > 0 {
            let mut last_two = [first, first - 1].map(|j| self.basis.vector(j).to_vec());
            while images.len() < most {
                let (result, own) = (&images[images.len() - 1].vector, &weighed[images.len() - 1]);
                let weights = [dot(&last_two[0], own), dot(&last_two[1], own)];
                let (whole, mut source) = (dot(result, own), result.clone());
                let norm = (whole - dot(&weights, &weights)).sqrt();
                if norm.is_nan() || norm < FRESH * whole.sqrt() {
                    break;
                }
                last_two
                    .iter()
                    .zip(weights)
                    .for_each(|(v, weight)| add_scaled(-weight, v, &mut source));
                source.iter_mut().for_each(|value| *value /= norm);
                self.applier.start_block(1);
                images.push(self.applier.apply(space, resolvents, &source));
                weighed.push(space.weigh(&images[images.len() - 1].vector));
                aheads.push(Ahead { weights, norm });
                last_two.swap(0, 1);
                last_two[0] = source;
            }
        }
        self.take(space, images, weighed, &aheads);
    }

    /// Takes one step in each of these adjoint spaces, which have one seed each, with their solves
    /// side by side. The results are those of single steps.
    pub fn advance_together(
        spaces: &mut [&mut Self],
        space: &Space,
        resolvents: &[Resolvent],
        workspace: &mut Workspace,
    ) {
        let mut solved = Vec::new();
        for krylov in spaces.iter_mut() {
            krylov.enter_block(resolvents);
            solved.extend(krylov.applier.right_side(space, krylov.basis.vector(krylov.size())));
        }
        let Some(first) = spaces.first() else { return };
        resolvents[first.applier.present].solve_adjoints(&mut solved, workspace);
        for (krylov, solved) in spaces.iter_mut().zip(solved.chunks_exact(space.split.states())) {
            let source = krylov.basis.vector(krylov.size());
            let image = krylov.applier.finish(space, resolvents, source, solved.to_vec());
            let weighed = space.weigh(&image.vector);
            krylov.take(space, vec![image], vec![weighed], &[]);
        }
    }

    /// Records the steps of `images`. The sources of the last ones are `aheads`, and those of the
    /// others are the next basis vectors.
    fn take(
        &mut self,
        space: &Space,
        mut images: Vec<Image>,
        weighed: Vec<Vec<f64>>,
        aheads: &[Ahead],
    ) {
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
