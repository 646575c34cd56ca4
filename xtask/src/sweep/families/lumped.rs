//! Nets of lumped masses with Rayleigh damping, which Lanczos's recurrence serves.

use fastrand::Rng;

use super::disguise::Given;
use super::networks::link;
use super::{Model, excitations};
use crate::Failure;
use crate::sweep::dense::Dense;
use crate::sweep::random::{Draw, horizon};

/// A rod, a plate or a block, in units of the horizon. A few light masses have rates that stand apart.
fn net(rng: &mut Rng, n: usize, dimensions: u32, is_free: bool) -> [Dense; 2] {
    let (spread, rate) = (rng.log_uniform(1.0, 3.0), rng.log_uniform(1.0, 60.0));
    let side = (n as f64).powf(f64::from(dimensions).recip()).ceil() as usize;
    let (mut m, mut k) = (rng.spectrum(n, 1.0, spread), Dense::zeros(n, n));
    let spring = rate * rate / f64::from(4 * dimensions);
    for stride in (0..dimensions).map(|axis| side.pow(axis)) {
        for i in (stride..n).filter(|i| i / stride % side > 0) {
            link(&mut k, i, i - stride, spring * rng.log_uniform(1.0, spread));
        }
    }
    if !is_free {
        let grounded = if rng.bool() { n } else { 1 };
        (0..grounded).for_each(|i| k[(i, i)] += spring * rng.log_uniform(0.01, 1.0));
    }
    for _ in 0..rng.usize(0..3) {
        let i = rng.usize(..n);
        m[(i, i)] *= rng.log_uniform(0.1, 1.0);
    }
    [m, k]
}

/// The same with momenta for velocities.
fn with_momenta([m, k, d, b, c]: [Dense; 5], x0: &mut Dense) -> Vec<(&'static str, Dense)> {
    let n = m.rows;
    let mut q = k.padded(2 * n, 2 * n, 0, 0);
    let mut j = Dense::zeros(2 * n, 2 * n);
    for i in 0..n {
        (j[(i, n + i)], j[(n + i, i)], q[(n + i, n + i)]) = (1.0, -1.0, m[(i, i)].recip());
        x0[(n + i, 0)] *= m[(i, i)];
    }
    // The last output reads a momentum.
    let last = c.rows - 1;
    let c = Dense::from_fn(c.rows, 2 * n, |row, i| {
        if (i >= n) == (row == last) { c[(row, i % n)] } else { 0.0 }
    });
    let (r, b) = (d.padded(2 * n, 2 * n, n, n), b.padded(2 * n, b.cols, n, 0));
    vec![("E", Dense::identity(2 * n)), ("J", j), ("R", r), ("Q", q), ("B", b), ("C", c)]
}

pub fn draw(rng: &mut Rng) -> Result<Option<Model>, Failure> {
    let (n, dimensions, is_free) = (rng.usize(70..=130), rng.u32(1..=3), rng.chance(0.1));
    let [m, k] = net(rng, n, dimensions, is_free);
    let mut factor = |least, most| if rng.chance(0.3) { 0.0 } else { rng.log_uniform(least, most) };
    let (of_mass, of_stiffness) = (factor(0.1, 100.0), factor(1e-4, 0.3));
    let mut d = m.scaled(of_mass).plus(of_stiffness, &k);
    if rng.chance(0.1) {
        let i = rng.usize(..n);
        d[(i, i)] *= 1.0 + rng.log_uniform(1e-12, 1e-5);
    }

    let (ports, source) = (rng.weighted(&[(1, 4), (2, 1)]), rng.usize(..n));
    let mut b = rng.matrix(n, ports).scaled(f64::from(u8::from(rng.chance(0.3))));
    (0..ports).for_each(|port| b[((source + 7 * port) % n, port)] = 1.0);
    let seen = [source, source.abs_diff(rng.usize(1..=6)), rng.usize(..n)];
    let seen = &seen[rng.usize(..3)..];
    let c = Dense::from_fn(seen.len(), n, |row, i| f64::from(u8::from(seen[row] == i)));
    let (mut excitations, mut x0) = (excitations(rng, ports), Dense::zeros(2 * n, 1));
    let (t_end, mass) = (horizon(rng, 1e-6, 1e3), rng.log_uniform(1e-6, 1e6));
    if rng.chance(0.25) {
        let kinds = rng.weighted(&[([1.0, 0.0], 2), ([0.0, 1.0], 2), ([1.0, 1.0], 1)]);
        x0 = rng.matrix(n, 1).scaled(kinds[0]).above(&rng.matrix(n, 1).scaled(kinds[1] / t_end));
        excitations.truncate(usize::from(rng.chance(0.3)));
    }

    let force = mass / t_end / t_end;
    let matrices = [m.scaled(mass), k.scaled(force), d.scaled(mass / t_end), b.scaled(force), c];
    let (form, matrices) = match rng.chance(0.3) {
        true => ("port-hamiltonian", with_momenta(matrices, &mut x0)),
        false => ("second-order", ["M", "K", "D", "B", "C"].into_iter().zip(matrices).collect()),
    };
    let variant = format!("{}in {dimensions} dimensions", if is_free { "free " } else { "" });
    let given = Given { form, matrices, feedthrough: None, x0, is_general: false };
    given.model(rng, excitations, t_end, variant)
}
