//! Structures in the form M q'' + D q' + K q = B u.

use fastrand::Rng;

use super::disguise::Given;
use super::networks::link;
use super::{Model, excitations};
use crate::Failure;
use crate::sweep::dense::Dense;
use crate::sweep::random::{Draw, horizon};

pub fn draw(rng: &mut Rng) -> Result<Option<Model>, Failure> {
    let (n, ports, t_end) = (rng.usize(2..=6), rng.usize(1..=2), horizon(rng, 1e-6, 1e3));
    let (free, massless) = (rng.chance(0.35), rng.chance(0.35));
    let stiffness = rng.log_uniform(1.0, 100.0).powi(2);
    let (mut m, mut k) = (rng.spectrum(n, 0.03, 3.0), Dense::zeros(n, n));
    for i in 1..n {
        link(&mut k, i, rng.usize(0..i), stiffness * rng.log_uniform(0.1, 10.0));
    }
    k[(0, 0)] += if free { 0.0 } else { stiffness };
    if massless {
        (1..n).filter(|&i| i == 1 || rng.chance(0.3)).for_each(|i| m[(i, i)] = 0.0);
    }
    let damper = |_| if rng.bool() { rng.log_uniform(0.01, 30.0) } else { 0.0 };
    let mut d = Dense::diagonal(&(0..n).map(damper).collect::<Vec<_>>());
    let dense = !massless && rng.bool();
    if dense {
        let (half, turn) = (rng.matrix(n, n).scaled(f64::from(rng.u8(0..2))), rng.rotation(n));
        d = d.plus(rng.log_uniform(1e-6, 1e-2), &k);
        [m, k, d] = [m, k, d].map(|matrix| turn.transpose() * &matrix * &turn);
        d = d.plus(1.0, &half.transpose().plus(-1.0, &half));
    }
    let mass = rng.log_uniform(1e-6, 1e6);
    let mut matrices = vec![
        ("M", m.scaled(mass)),
        ("K", k.scaled(mass / t_end / t_end)),
        ("D", d.scaled(mass / t_end)),
        ("B", rng.matrix(n, ports).scaled(stiffness * mass / t_end / t_end)),
    ];
    if rng.chance(0.7) {
        matrices.push(("C", rng.matrix(2, n)));
    }
    let x0 = rng.matrix(n, 1).above(&rng.matrix(n, 1).scaled(1.0 / t_end));
    let x0 = x0.scaled(f64::from(rng.u8(0..2)));
    let words =
        [(dense, "dense"), (!dense, "sparse"), (free, "singular K"), (massless, "singular M")];
    let variant =
        words.iter().filter(|word| word.0).map(|word| word.1).collect::<Vec<_>>().join(" ");
    let excitations = excitations(rng, ports);
    Given { form: "second-order", matrices, feedthrough: None, x0, is_general: false }.model(
        rng,
        excitations,
        t_end,
        variant,
    )
}
