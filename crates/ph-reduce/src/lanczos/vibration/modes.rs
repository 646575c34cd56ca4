//! The chains in their modes, where each row is an oscillator a'' + (α + βθ) a' + θ a = w u.

use faer::c64;
use rayon::prelude::*;

use super::rotations;
use super::structure::Structure;
use super::{Chain, Source};
use crate::error::{ReduceError, Result};
use crate::exact::{Dynamics, Modes};
use crate::lanczos::chain::Tridiagonal;

/// A stiffness keeps this share of ‖S‖ away from zero and from critical damping, where an
/// oscillator has no two modes. That is within a step's rounding.
const CLEARANCE: f64 = f64::EPSILON;

/// Before the readings come the two ends of an eigenvector, a random row p, and p T.
const OWN_ROWS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Oscillator {
    pub stiffness: f64,
    /// Its two entries in a vector of modes, and their weights in its position and in its velocity.
    pub entries: [usize; 2],
    pub weights: [[f64; 2]; 2],
    /// Those entries after a unit of displacement, and of velocity.
    starts: [[f64; 2]; 2],
}

/// An oscillator's rates. Their difference is never zero.
enum Rates {
    Pair(c64),
    Real([f64; 2]),
}

impl Rates {
    /// With the stiffness that they are the rates of.
    fn new(stiffness: f64, structure: &Structure) -> (Self, f64) {
        let least = CLEARANCE * structure.stiffest;
        let stiffness = stiffness.max(least);
        let decay = 0.5 * structure.damping.at(stiffness);
        let excess = decay * decay - stiffness;
        if excess > least {
            let fast = decay + excess.sqrt();
            return (Self::Real([-stiffness / fast, -fast]), stiffness);
        }
        (Self::Pair(c64::new(-decay, least.max(-excess).sqrt())), stiffness)
    }

    /// The weights and the starts, where each mode is driven by the force itself.
    fn shapes(&self) -> [[[f64; 2]; 2]; 2] {
        match *self {
            Self::Pair(c64 { re, im }) => {
                [[[0.0, im.recip()], [1.0, re / im]], [[-re, im], [1.0, 0.0]]]
            }
            Self::Real([slow, fast]) => {
                let scale = (slow - fast).recip();
                [[[scale, -scale], [slow * scale, -fast * scale]], [[-fast, -slow], [1.0, 1.0]]]
            }
        }
    }
}

impl Oscillator {
    /// Its position for the `order` 0, and its velocity for 1.
    #[inline]
    pub fn value(&self, order: usize, modes: &[f64]) -> f64 {
        let ([a, b], [i, j]) = (self.weights[order], self.entries);
        a * modes[i] + b * modes[j]
    }

    /// Adds `factor` times that to a row on the modes.
    pub fn add_to_row(&self, order: usize, factor: f64, row: &mut [f64]) {
        (0..2).for_each(|k| row[self.entries[k]] += factor * self.weights[order][k]);
    }
}

/// A chain's oscillators.
#[derive(Debug)]
pub(super) struct ChainModes {
    pub oscillators: Vec<Oscillator>,
    /// For each, what is read of its eigenvector u.
    read: Vec<f64>,
    /// The norm of T u − θ u, in the quadratic mean over those.
    pub residual: f64,
}

impl ChainModes {
    /// Each oscillator, with the first and the last entry of its eigenvector, and the chain's readings.
    pub fn with_readings(&self) -> impl Iterator<Item = (&Oscillator, [f64; 2], &[f64])> {
        let columns = self.read.chunks_exact(self.read.len() / self.oscillators.len());
        self.oscillators
            .iter()
            .zip(columns)
            .map(|(it, read)| (it, [read[0], read[1]], &read[OWN_ROWS..]))
    }

    /// The squared norms of the position, of the velocity and of both in the energy.
    pub fn squares(&self, modes: &[f64]) -> [f64; 3] {
        let (mut positions, mut velocities, mut strains) = (0.0, 0.0, 0.0);
        for oscillator in &self.oscillators {
            let [x, v] = [0, 1].map(|order| oscillator.value(order, modes));
            (positions, velocities) = (positions + x * x, velocities + v * v);
            strains += oscillator.stiffness * x * x;
        }
        [positions, velocities, strains + velocities]
    }
}

/// A chain's eigenvalues, and its modes but for their oscillators.
fn decompose(chain: &Chain) -> Option<(Vec<f64>, ChainModes)> {
    let (rows, mut random) = (chain.matrix.rows(), fastrand::Rng::with_seed(0));
    let (size, width) = (rows.len(), chain.readings.len() / rows.len());
    let probe = Vec::from_iter(rows.iter().map(|_| if random.bool() { 1.0 } else { -1.0 }));
    let mut read = Vec::with_capacity(size * (OWN_ROWS + width));
    for (i, [own, link]) in rows.iter().enumerate() {
        let before = i.checked_sub(1).map_or(0.0, |k| rows[k][1] * probe[k]);
        let image = before + own * probe[i] + link * probe.get(i + 1).unwrap_or(&0.0);
        read.extend([f64::from(i == 0), f64::from(i + 1 == size), probe[i], image]);
        read.extend(&chain.readings[i * width..][..width]);
    }
    let values = rotations::diagonalize(rows, &mut read)?;
    let columns = read.chunks_exact(OWN_ROWS + width).zip(&values);
    let squares: f64 = columns.map(|(read, value)| (read[3] - value * read[2]).powi(2)).sum();
    let residual = (squares / size as f64).sqrt();
    Some((values, ChainModes { oscillators: Vec::new(), read, residual }))
}

/// The modes of all chains, under a record with so many `ports`.
pub(super) fn diagonalize(
    chains: &[Chain],
    structure: &Structure,
    ports: usize,
) -> Result<(Dynamics, Vec<ChainModes>)> {
    let with_rates = |(values, modes): (Vec<f64>, ChainModes)| {
        let rates = values.iter().map(|value| Rates::new(structure.stiffest * value, structure));
        (Vec::from_iter(rates), modes)
    };
    let found: Option<Vec<_>> = chains.par_iter().map(|it| decompose(it).map(with_rates)).collect();
    let found = found.ok_or(ReduceError::Rounding)?;
    let (mut pairs, mut reals) = (Vec::new(), Vec::new());
    for (rates, _) in found.iter().flat_map(|(rates, _)| rates) {
        match *rates {
            Rates::Pair(rate) => pairs.push(rate),
            Rates::Real(rates) => reals.extend(rates),
        }
    }
    let modes = Modes::new(pairs, reals);
    let (mut inputs, mut start) = (vec![0.0; ports * modes.len()], vec![0.0; modes.len()]);
    let (mut next_pair, mut next_real) = (0, 2 * modes.pairs());
    let mut oscillator = |(rates, stiffness): &(Rates, f64)| {
        let entries = match rates {
            Rates::Pair(_) => {
                next_pair += 1;
                [next_pair - 1, modes.pairs() + next_pair - 1]
            }
            Rates::Real(_) => {
                next_real += 2;
                [next_real - 2, next_real - 1]
            }
        };
        let [weights, starts] = rates.shapes();
        Oscillator { stiffness: *stiffness, entries, weights, starts }
    };
    let mut of_chains = Vec::new();
    for (chain, (rates, mut own)) in chains.iter().zip(found) {
        own.oscillators = rates.iter().map(&mut oscillator).collect();
        let (vector, order) = match chain.source {
            Source::Port(port) => (&mut inputs[port * modes.len()..], 1),
            Source::Start(order) => (&mut start[..], order),
        };
        for (it, [share, _], _) in own.with_readings() {
            (0..2).for_each(|k| vector[it.entries[k]] = chain.norm * share * it.starts[order][k]);
        }
        of_chains.push(own);
    }
    Ok((Dynamics::new(modes, inputs, start), of_chains))
}
