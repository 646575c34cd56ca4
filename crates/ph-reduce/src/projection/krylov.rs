//! The rational Arnoldi process.
//!
//! A step applies a resolvent to a vector V t of the space, and writes the result as V h. That says
//! L V h = V (h − t) / γ, so L is known on the results without ever being applied.

use pencil_solver::Workspace;
use rayon::prelude::*;

use super::applier::{Applier, Experience, Image, Noise};
use super::basis::Basis;
use super::group::{Group, Independence, Outcome};
use super::resolvent::{Resolvent, Side};
use super::space::{Seed, Space};
use super::weighed::Weighed;
use crate::exact::{add_scaled, dot};

/// A vector that keeps less than this share of its norm is orthogonalized again. What is left of
/// the basis in it is then below ε over this.
const CANCELLED: f64 = 1e-3;
const MOST_PASSES: usize = 3;

/// A vector that loses less than this share, as in a run with a self-adjoint L, is not weighed again.
/// The defects of older vectors then reach it only by as much, so they cannot pile up.
const SLIGHT: f64 = 1e-3;

/// A remainder within this many times its own noise is dropped, and counted as an error.
const NOISE_MARGIN: f64 = 8.0;

/// A large basis is read once for this many steps. With more, the arithmetic would set the pace.
const TOGETHER: usize = 8;

/// Shorter vectors are orthogonalized in the cache, one by one.
const LONG: usize = 1000;

impl Seed {
    /// The adjoint of `resolvent`, applied to each seed.
    pub fn smoothed(seeds: &[Self], space: &Space, resolvent: &Resolvent) -> Vec<Self> {
        let mut appliers = Vec::from_iter(seeds.iter().map(|_| Applier::for_seed(space)));
        let sources = Vec::from_iter(seeds.iter().map(|it| Weighed::new(space, it.vector.clone())));
        let jobs = appliers.iter_mut().zip(sources.iter().map(|source| vec![source])).collect();
        let images = Applier::apply_all(jobs, space, resolvent, &mut Workspace::default());
        let smoothed = |(seed, Image { vector, noise, .. }): (&Self, Image)| Self {
            noise: seed.noise + noise.norm() * space.norm(&vector),
            vector,
        };
        seeds.iter().zip(images.into_iter().flatten()).map(smoothed).collect()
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
    independence: Independence,
    /// The sources that a group may make ahead. It falls whenever one is turned down.
    most_ahead: usize,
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
            independence: Independence::new(),
            most_ahead: TOGETHER - 1,
            inflation: 1.0,
        };
        for Seed { vector, noise } in seeds {
            let noise = Noise { other: noise + space.rounding_of(&vector), ..Noise::default() };
            let mut seed = Weighed::new(space, vector);
            let (norm, values) =
                (seed.norm(), krylov.basis.remove_from(&mut [&mut seed], &space.spare).remove(0));
            let coordinates = krylov.absorb(space, seed, norm, Coordinates { values, noise });
            krylov.seeds.push(coordinates);
        }
        krylov
    }

    /// Trades the basis for the states themselves, which need no orthogonalizing. The space must be
    /// [of plain states](Space::state_norms), with these `norms`.
    pub fn take_all_states(&mut self, space: &Space, norms: &[f64], resolvent: &Resolvent) {
        let in_states =
            |vector: &[f64]| vector.iter().zip(norms).map(|(x, norm)| x * norm).collect();
        for Coordinates { values, noise } in &mut self.seeds {
            let seed = self.basis.columns(values.len()) * faer::ColRef::from_slice(values);
            noise.other += 2.0 * f64::EPSILON * dot(values, values).sqrt();
            *values = in_states(&Vec::from_iter(seed.iter().copied()));
        }
        self.basis = Basis::of_states(norms);
        let steps_of = |states: &[usize]| {
            let (mut applier, workspace) = (self.applier.unused(), &mut Workspace::default());
            let sources = Vec::from_iter(states.iter().map(|&j| self.basis.weighed(space, j)));
            let jobs = vec![(&mut applier, sources.iter().collect())];
            let step = |(&j, Image { shift, vector, noise }): (&usize, Image)| {
                let values: Vec<f64> = in_states(&vector);
                let noise = noise.scaled(dot(&values, &values).sqrt());
                Step { shift, source: unit(j), result: Coordinates { values, noise } }
            };
            let images = Applier::apply_all(jobs, space, resolvent, workspace).remove(0);
            states.iter().zip(images).map(step).collect::<Vec<_>>()
        };
        let states = Vec::from_iter(0..norms.len());
        self.steps = states.par_chunks(TOGETHER).flat_map_iter(steps_of).collect();
    }

    pub fn experience(&self) -> Experience {
        self.applier.experience()
    }

    /// Lets a space that has taken no step yet rely on another's probes, beside fewer of its own.
    pub fn start_from(&mut self, experience: &Experience) {
        self.applier.start_from(experience);
    }

    /// The dimension of the space that the equations are projected on.
    pub fn size(&self) -> usize {
        self.steps.len()
    }

    /// The basis vectors beyond that: the rank of the residual. At 0 nothing more can be reached.
    pub fn width(&self) -> usize {
        self.basis.len() - self.size()
    }

    /// Notes that the space misses at most this `share` of the solution. Further steps hold no more
    /// of it, so their rounding matters less.
    pub fn misses(&mut self, share: f64) {
        if share < 0.5 * self.independence.share {
            (self.independence.share, self.most_ahead) = (share, TOGETHER - 1);
        }
    }

    /// The next steps towards `size`.
    fn next_group(&mut self, space: &Space, resolvents: &[Resolvent], size: usize) -> Group {
        let (first, mut run) = (self.size(), 1);
        if first >= self.block_end {
            run = self.applier.choose(resolvents, (size - first).div_ceil(self.width()));
            self.applier.count_blocks(1);
            self.block_end = self.basis.len();
        }
        let most = if space.len() >= LONG { TOGETHER.min(size - first) } else { 1 };
        let source = |j: usize| self.basis.weighed(space, j);
        // After a change of shift, the first two results have parts in the whole basis.
        let shift = resolvents[self.applier.present].shift;
        let is_in_run = self.steps.iter().rev().take(2).all(|step| step.shift == shift);
        let aheads = self.most_ahead.min(most.min(run).saturating_sub(1));
        match self.width() == 1 && first > 1 && is_in_run && aheads > 0 {
            true => Group::of_run(source(first - 1), source(first), aheads),
            false => Group::new((first..self.block_end.min(first + most)).map(source).collect()),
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
        while let Some(first) = groups.iter().position(|group| !group.due().is_empty()) {
            let present = spaces[first].applier.present;
            let appliers = spaces.iter_mut().map(|krylov| &mut krylov.applier);
            let (appliers, due): (Vec<_>, Vec<_>) = (appliers.zip(&mut groups))
                .filter(|(applier, group)| applier.present == present && !group.due().is_empty())
                .unzip();
            let jobs = appliers.into_iter().zip(due.iter().map(|group| group.due())).collect();
            let images = Applier::apply_all(jobs, space, &resolvents[present], workspace);
            due.into_iter().zip(images).for_each(|(group, images)| group.receive(space, images));
        }
        spaces.iter_mut().zip(groups).for_each(|(krylov, group)| krylov.take(space, group));
    }

    /// Records the steps of a group, up to the first whose source repeats the earlier ones.
    fn take(&mut self, space: &Space, group: Group) {
        let (first, is_run, mut outcomes) = (self.size(), group.is_run(), group.finish(space));
        let mut rests: Vec<_> = outcomes.iter_mut().map(|outcome| &mut outcome.rest).collect();
        let coefficients = self.basis.remove_from(&mut rests, &space.spare);
        // The last two sources of a run, with what their coordinates miss.
        let mut last = [first, first.saturating_sub(1)].map(|j| (unit(j), 0.0));
        for (i, (outcome, values)) in outcomes.into_iter().zip(coefficients).enumerate() {
            let Outcome { rest, scale, weights, rest_norm, norm, shift, noise } = outcome;
            let source = if is_run { last[0].0.clone() } else { unit(first + i) };
            if self.width() == 0 {
                return;
            } else if !self.independence.admits(&source) {
                self.most_ahead = i.saturating_sub(1).min(self.most_ahead / 2);
                return;
            }
            self.applier.count_blocks(usize::from(is_run && i > 0));
            self.inflation = self.inflation.max(noise.other / f64::EPSILON);
            let mut given = noise.scaled(norm / scale);
            let [own, earlier] = [0, 1].map(|k| last[k].1 / scale);
            given.other += (1.0 + weights[0].abs()) * own + weights[1].abs() * earlier;
            let known = Coordinates { values, noise: given };
            let rest = self.absorb(space, rest, rest_norm, known);
            let mut values: Vec<f64> = rest.values.iter().map(|value| scale * value).collect();
            if is_run {
                add_scaled(weights[0], &last[0].0, &mut values);
                add_scaled(weights[1], &last[1].0, &mut values);
                last.swap(0, 1);
                last[0] = (rest.values, noise.other + (rest.noise.other - given.other));
            }
            let result = Coordinates { values, noise: rest.noise.scaled(scale) };
            self.steps.push(Step { shift, source, result });
        }
    }

    /// Adds to the basis what it lacks of a vector of norm `before`. The vector has already lost
    /// the parts that are `known`.
    fn absorb(
        &mut self,
        space: &Space,
        mut rest: Weighed,
        mut before: f64,
        known: Coordinates,
    ) -> Coordinates {
        let Coordinates { mut values, mut noise } = known;
        let (mut norm, mut is_stale) = (0.0, false);
        for pass in 0..MOST_PASSES {
            if pass > 0 {
                let more = self.basis.remove_from(&mut [&mut rest], &space.spare);
                values.resize(self.basis.len(), 0.0);
                add_scaled(1.0, &more[0], &mut values);
            }
            if space.has_constraints() {
                // Dividing by a small remainder would blow up what rounding leaves of a constraint.
                let consistent = space.solve(space.charge(&rest.vector));
                add_scaled(-1.0, &consistent, &mut rest.vector);
                noise.other += space.norm(&rest.vector);
                rest.vector = consistent;
            }
            let newest = self.basis.remove_newest_from(&mut rest.vector);
            let has_met_all = values.len() + newest.len() == self.basis.len();
            values.resize(self.basis.len() - newest.len(), 0.0);
            values.extend(newest);
            is_stale = pass == 0
                && has_met_all
                && space.len() >= LONG
                && !space.has_constraints()
                && dot(&values, &values).sqrt() < SLIGHT * before;
            if !is_stale {
                space.spare.give([rest.weighed]);
                rest = Weighed::new(space, rest.vector);
            }
            norm = rest.norm();
            if has_met_all && norm >= CANCELLED * std::mem::replace(&mut before, norm) {
                break;
            }
        }
        if norm > NOISE_MARGIN * noise.norm() && self.basis.len() < space.dimension() {
            self.basis.push(rest, norm, is_stale, &space.spare);
            values.push(norm);
        } else {
            noise.other += norm;
        }
        Coordinates { values, noise }
    }
}

/// The coordinates of basis vector `j`.
fn unit(j: usize) -> Vec<f64> {
    (0..=j).map(|i| f64::from(i == j)).collect()
}
