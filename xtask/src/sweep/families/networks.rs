//! Sparse systems: chains of masses and springs, heat rods, and meshes.

use fastrand::Rng;

use super::plain::Plain;
use super::{Family, excitations};
use crate::sweep::dense::Dense;
use crate::sweep::random::Draw;

/// Joins two nodes by a conductance.
pub fn link(matrix: &mut Dense, a: usize, b: usize, value: f64) {
    for (i, j, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
        matrix[(i, j)] += sign * value;
    }
}

/// A network that is driven at its first state. A far output is its last state alone, on a
/// horizon so short that little arrives there.
pub fn draw(rng: &mut Rng, family: Family) -> Plain {
    let far = family == Family::FarOutput;
    let n = if far { rng.log_uniform(6.0, 25.0) } else { rng.log_uniform(20.0, 301.0) } as usize;
    of_size(rng, n, far)
}

pub fn of_size(rng: &mut Rng, n: usize, far: bool) -> Plain {
    let kind = ["chain", "rod", "mesh"][rng.usize(0..if far { 2 } else { 3 })];
    let width = if kind == "mesh" { n.isqrt() } else { 1 };
    let spread = if rng.bool() { 1.0 } else { rng.log_uniform(1.0, if far { 3.0 } else { 100.0 }) };
    let mut e = rng.spectrum(n, 1.0 / spread, spread);
    let (mut j, mut r) = (Dense::zeros(n, n), Dense::zeros(n, n));
    if kind == "chain" {
        // A wave crosses two states in a unit of time at a rate of 1.
        let crossings = if far { rng.log_uniform(0.3, 1.5) } else { rng.log_uniform(0.1, 3.0) };
        let (rate, damping) = (0.5 * crossings * n as f64, rng.log_uniform(0.01, 30.0));
        (1..n).for_each(|i| (j[(i, i - 1)], j[(i - 1, i)]) = (rate, -rate));
        (0..n).step_by(2).for_each(|i| r[(i, i)] = damping * e[(i, i)]);
    } else {
        let diffusion = if far { rng.log_uniform(3e-3, 0.3) } else { rng.log_uniform(0.01, 10.0) };
        let rate = diffusion * (n / width).pow(2) as f64;
        for i in 1..n {
            let left = (width == 1 || i % width > 0).then(|| i - 1);
            for other in left.into_iter().chain(i.checked_sub(width).filter(|_| width > 1)) {
                link(&mut r, i, other, rate * rng.log_uniform(1.0 / spread, 1.0));
            }
        }
        r[(0, 0)] += if rng.bool() { rate } else { 0.0 };
        if !far && rng.chance(0.3) {
            (0..n - 1).filter(|_| rng.chance(0.3)).for_each(|i| e[(i, i)] = 0.0);
        }
    }
    let seen = if far { vec![n - 1] } else { vec![0, rng.usize(0..n), n - 1] };
    Plain {
        e,
        j,
        r,
        q: None,
        b: Dense::identity(1).padded(n, 1, 0, 0),
        c: Dense::from_fn(seen.len(), n, |row, i| f64::from(u8::from(seen[row] == i))),
        d: Dense::zeros(seen.len(), 1),
        x0: rng.matrix(n, 1).scaled(if !far && rng.chance(0.25) { 0.1 } else { 0.0 }),
        excitations: excitations(rng, 1),
        variant: kind.into(),
    }
}
