//! Finds the form x'' + (α + βS) x' + S x = b u in a model's matrices, with S symmetric.

use dae_split::Split;
use ph_model::Matrix;

use crate::threads::{PARALLEL_STATES, join_if};

/// Matrices that were written with eight digits still have the form. What they miss it by is counted.
const MOST_MISMATCH: f64 = 1e-7;

/// The damping α + βS.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rayleigh {
    pub of_mass: f64,
    pub of_stiffness: f64,
}

impl Rayleigh {
    pub fn at(self, stiffness: f64) -> f64 {
        self.of_mass + self.of_stiffness * stiffness
    }
}

/// What each state is of the coordinates x and x', in which every mass is 1.
#[derive(Clone, Debug)]
pub(super) struct Coordinates {
    /// For each mass, the states of its position and of its velocity.
    pub pairs: Vec<[usize; 2]>,
    /// For each state, its mass, and how much of the coordinate a unit of it is.
    masses: Vec<usize>,
    pub scales: Vec<f64>,
}

impl Coordinates {
    /// A position's derivative is a multiple of one other state, which is its velocity.
    fn of(split: &Split, stored: &[f64]) -> Option<Self> {
        let (states, energy) = (split.states(), split.norm_matrix());
        let (mut pairs, mut masses, mut scales) =
            (Vec::new(), vec![usize::MAX; states], vec![0.0; states]);
        for position in 0..states {
            let (&[velocity], &[link]) = split.a().row(position) else { continue };
            let velocity = velocity as usize;
            let is_free = masses[position] == usize::MAX && masses[velocity] == usize::MAX;
            if let (&[own], &[inertia]) = energy.row(velocity)
                && (is_free && velocity != position && own as usize == velocity)
            {
                (masses[position], masses[velocity]) = (pairs.len(), pairs.len());
                scales[velocity] = inertia.sqrt();
                scales[position] = scales[velocity] * stored[position] / link;
                pairs.push([position, velocity]);
            }
        }
        scales.iter().all(|scale| scale.is_normal()).then_some(Self { pairs, masses, scales })
    }

    /// The mass that `state` belongs to, and 0 for its position or 1 for its velocity.
    pub fn place(&self, state: usize) -> (usize, usize) {
        let mass = self.masses[state];
        (mass, usize::from(self.pairs[mass][1] == state))
    }
}

#[derive(Debug)]
pub(super) struct Structure {
    pub coordinates: Coordinates,
    pub stiffness: Matrix,
    /// At least the norm of S, by Gershgorin's theorem.
    pub stiffest: f64,
    pub damping: Rayleigh,
    /// At least the norms of what the model's stiffness and damping differ from these by.
    pub mismatch: [f64; 2],
}

impl Structure {
    /// `None` unless the masses are lumped, and the damping is Rayleigh's.
    pub fn of(split: &Split) -> Option<Self> {
        let is_plain = split.keeps_coordinates() && !split.is_singular();
        let stored = split.e().as_diagonal().filter(|_| is_plain)?;
        let coordinates = Coordinates::of(split, stored)?;
        let forces = Forces { split, stored, coordinates: &coordinates };
        let damping = forces.damping()?;
        let count = coordinates.pairs.len();
        let row = |i: usize| forces.springs(i).map(move |(state, it)| (i, state, it));
        let entries = (0..count).flat_map(row).map(|(i, j, it)| (i, coordinates.masses[j], it));
        let assemble = || Matrix::from_triplets(count, count, entries).ok();
        let (compared, stiffness) =
            join_if(count >= PARALLEL_STATES, || forces.compare(damping), assemble);
        let ((mismatch, stiffest), stiffness) = (compared?, stiffness?);
        stiffest.is_normal().then_some(Self { coordinates, stiffness, stiffest, damping, mismatch })
    }

    /// The b of a port, given its row of the transposed forcing. `None` if it moves a position.
    pub fn load(&self, split: &Split, (states, values): (&[u32], &[f64])) -> Option<Vec<f64>> {
        let mut load = vec![0.0; self.coordinates.pairs.len()];
        for (&state, value) in states.iter().zip(values) {
            let state = state as usize;
            let (mass, 1) = self.coordinates.place(state) else { return None };
            load[mass] = value * self.coordinates.scales[state] / split.e().get(state, state);
        }
        Some(load)
    }
}

/// The rows of the energy matrix and of A, in the new coordinates and by the model's states.
struct Forces<'a> {
    split: &'a Split,
    stored: &'a [f64],
    coordinates: &'a Coordinates,
}

impl Forces<'_> {
    fn scaled<'m>(
        &'m self,
        (states, values): (&'m [u32], &'m [f64]),
        factor: f64,
    ) -> impl Iterator<Item = (usize, f64)> + Clone {
        let states = states.iter().map(|&state| state as usize);
        states.zip(values).map(move |(j, value)| (j, factor * value / self.coordinates.scales[j]))
    }

    /// A row of S.
    fn springs(&self, mass: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let [position, _] = self.coordinates.pairs[mass];
        let factor = self.coordinates.scales[position].recip();
        self.scaled(self.split.norm_matrix().row(position), factor)
    }

    /// What holds a mass back, for a unit of each coordinate.
    fn restraints(&self, mass: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let [_, velocity] = self.coordinates.pairs[mass];
        let factor = -self.coordinates.scales[velocity] / self.stored[velocity];
        self.scaled(self.split.a().row(velocity), factor)
    }

    /// As the first mass with a neighbour has it.
    fn damping(&self) -> Option<Rayleigh> {
        let Coordinates { pairs, masses, .. } = self.coordinates;
        let neighbour = |mass: usize| {
            let link = self.springs(mass).find(|&(state, _)| masses[state] != mass)?;
            Some((mass, link))
        };
        let (mass, (other, link)) = (0..pairs.len()).find_map(neighbour)?;
        let damper = |on: usize| {
            self.restraints(mass).find(|entry| entry.0 == pairs[on][1]).map_or(0.0, |it| it.1)
        };
        let own = self.springs(mass).find(|entry| entry.0 == pairs[mass][0])?.1;
        let of_stiffness = (damper(masses[other]) / link).max(0.0);
        Some(Rayleigh { of_mass: (damper(mass) - of_stiffness * own).max(0.0), of_stiffness })
    }

    /// The mismatch of the stiffness and of the damping, and the largest row of S.
    fn compare(&self, damping: Rayleigh) -> Option<([f64; 2], f64)> {
        let (Coordinates { pairs, .. }, states) = (self.coordinates, self.stored.len());
        let (mut left, mut by_column) = (vec![0.0; states], vec![0.0; states]);
        let (mut mismatch, mut stiffest, mut touched) = ([0.0f64; 2], 0.0f64, Vec::new());
        for (mass, &[_, velocity]) in pairs.iter().enumerate() {
            let mut add = |state: usize, value: f64| {
                left[state] += value;
                touched.push(state);
            };
            let (mut size, mut sums) = (0.0, [0.0; 2]);
            for (state, spring) in self.springs(mass) {
                let (other, 0) = self.coordinates.place(state) else { return None };
                add(state, spring);
                add(pairs[other][1], damping.of_stiffness * spring);
                size += spring.abs();
            }
            add(velocity, damping.of_mass);
            self.restraints(mass).for_each(|(state, restraint)| add(state, -restraint));
            for state in touched.drain(..) {
                let miss = std::mem::take(&mut left[state]).abs();
                by_column[state] += miss;
                sums[self.coordinates.place(state).1] += miss;
            }
            if !(sums[0] <= MOST_MISMATCH * size && sums[1] <= MOST_MISMATCH * damping.at(size)) {
                return None;
            }
            (mismatch, stiffest) = ([0, 1].map(|k| mismatch[k].max(sums[k])), stiffest.max(size));
        }
        // A norm is at most the larger of the sums over a row and over a column.
        let of_columns = |k: usize| pairs.iter().map(|pair| by_column[pair[k]]).fold(0.0, f64::max);
        Some(([0, 1].map(|k| mismatch[k].max(of_columns(k))), stiffest))
    }
}
