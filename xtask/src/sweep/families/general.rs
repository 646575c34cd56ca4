//! Systems that are not given as port-Hamiltonian: marginal, unstable, far from normal, active.

use fastrand::Rng;

use super::disguise::Given;
use super::plain::Plain;
use super::{Family, Model};
use crate::Failure;
use crate::sweep::dense::Dense;
use crate::sweep::random::{Draw, horizon};

/// A mode of two states, with the eigenvalues `growth` ± i `frequency`.
fn swing(growth: f64, frequency: f64) -> Dense {
    Dense::from_fn(2, 2, |i, j| [[growth, frequency], [-frequency, growth]][i][j])
}

/// `count` copies of `block`, each of which drives the one before it.
fn jordan(block: &Dense, count: usize, link: f64) -> Dense {
    let size = block.rows;
    let mut chain = Dense::zeros(size * count, size * count);
    for k in 0..count {
        chain.place(k * size, k * size, block);
        if k > 0 {
            chain.place((k - 1) * size, k * size, &Dense::identity(size).scaled(link));
        }
    }
    chain
}

/// Puts `block` in the corner of `a`, where it hears the other states or else they hear it.
fn embed(rng: &mut Rng, a: &mut Dense, block: &Dense) {
    let (n, size) = (a.rows, block.rows);
    a.place(0, 0, block);
    match rng.bool() {
        true => a.place(size, 0, &Dense::zeros(n - size, size)),
        false => a.place(0, size, &Dense::zeros(size, n - size)),
    }
}

fn mode(rng: &mut Rng, growth: f64) -> Dense {
    match rng.bool() {
        true => Dense::diagonal(&[growth]),
        false => swing(growth, rng.log_uniform(1.0, 2e3)),
    }
}

/// Cuts the first `size` states off from the others, and excites them only this much.
fn make_faint(plain: &mut Plain, a: &mut Dense, size: usize, share: f64) {
    a.place(0, size, &Dense::zeros(size, a.rows - size));
    plain.b.place(0, 0, &plain.b.row_block(0..size).scaled(share));
    plain.x0.place(0, 0, &plain.x0.row_block(0..size).scaled(share));
}

fn far_from_normal(rng: &mut Rng, n: usize) -> (Dense, &'static str) {
    let rate = rng.log_uniform(1.0, 300.0);
    if rng.bool() {
        // Upwind transport with a reaction: stable, but a packet grows on its way.
        let (back, gain) = (0.3 * rng.f64(), rng.log_uniform(1.0, 1e6).powf(1.0 / n as f64));
        let entry = |i: usize, j: usize| match i as isize - j as isize {
            0 => -rate,
            1 => rate * gain,
            -1 => rate * back * 0.25 / gain,
            _ => 0.0,
        };
        return (Dense::from_fn(n, n, entry), "convective");
    }
    let shear = rate * rng.log_uniform(1.0, 1e8).powf(1.0 / (n - 1) as f64);
    let upper = |i: usize, j: usize| match i.cmp(&j) {
        std::cmp::Ordering::Less => shear * rng.signed(),
        std::cmp::Ordering::Equal => -rate * rng.log_uniform(0.1, 10.0),
        std::cmp::Ordering::Greater => 0.0,
    };
    (Dense::from_fn(n, n, upper), "sheared")
}

pub fn draw(rng: &mut Rng, family: Family) -> Result<Option<Model>, Failure> {
    let n = rng.log_uniform(2.0, 40.0) as usize;
    let mut plain = Plain::damped(rng, n);
    if rng.chance(0.2) {
        plain.stiffen(rng);
    }
    if family == Family::ActiveDescriptor {
        let index_2 = rng.bool();
        plain.make_singular(rng, index_2);
    }
    let mut a = plain.j.clone().plus(-1.0, &plain.r);
    let (mut q, link) = (None, rng.log_uniform(0.3, 100.0));
    let variant = match family {
        Family::Marginal | Family::Jordan => {
            let decay = if family == Family::Jordan { rng.log_uniform(0.1, 100.0) } else { 0.0 };
            let block = mode(rng, -decay);
            let most = if family == Family::Jordan { 8 } else { 3 };
            let chain = jordan(&block, rng.usize(1..=(n / block.rows).min(most)), link + decay);
            embed(rng, &mut a, &chain);
            if block.rows == 1 { "real" } else { "swinging" }
        }
        Family::NonNormal => {
            let name;
            (a, name) = far_from_normal(rng, n);
            name
        }
        Family::Unstable | Family::HiddenQ => {
            let growth = rng.log_uniform(0.1, 30.0)
                * if family == Family::HiddenQ { rng.signed() } else { 1.0 };
            let block = mode(rng, growth);
            embed(rng, &mut a, &block);
            if family == Family::HiddenQ {
                // The weighted states do not hear the hidden ones, so Q passes every check.
                a.place(block.rows, 0, &Dense::zeros(n - block.rows, block.rows));
                let weights: Vec<f64> =
                    (0..n).map(|i| f64::from(u8::from(i >= block.rows))).collect();
                q = Some(Dense::diagonal(&weights));
            }
            let is_faint = rng.bool();
            if is_faint {
                let share = (-growth.max(0.0) * rng.f64()).exp() * rng.log_uniform(1e-3, 1.0);
                make_faint(&mut plain, &mut a, block.rows, share);
            }
            if is_faint { "faint" } else { "plain" }
        }
        _ => {
            // Gains on the entries that are there keep the index, and spoil every symmetry.
            let spread = rng.log_uniform(0.05, 1.0);
            a = a.map(|&entry| entry * (1.0 + spread * rng.signed()));
            if rng.bool() {
                let flipped = rng.usize(0..n);
                (0..n).for_each(|j| {
                    a[(flipped, j)] *= if plain.e[(flipped, flipped)] == 0.0 { -1.0 } else { 1.0 }
                });
            }
            "active"
        }
    };

    let (t_end, wild) = (horizon(rng, 1e-9, 1e4), rng.bool());
    let turned = q.is_none() && !plain.is_singular() && rng.chance(0.4);
    let turn = if turned { rng.rotation(n) } else { Dense::identity(n) };
    let units = if wild { rng.spectrum(n, 1e-6, 1e6) } else { Dense::identity(n) };
    let per_unit = units.map(|&unit| if unit == 0.0 { 0.0 } else { 1.0 / unit });
    let (right, back) = (&turn * &units, &per_unit * &turn.transpose());
    // Either E takes the units and the horizon, or it is the identity.
    let (left, e) = match plain.is_singular() || q.is_some() || rng.chance(0.3) {
        true => (right.transpose(), (&units * &plain.e * &units).scaled(t_end)),
        false => (back.scaled(1.0 / t_end), Dense::identity(n)),
    };
    let mut matrices = vec![
        ("E", e),
        ("A", &left * &a * &right),
        ("B", &left * &plain.b),
        ("C", &plain.c * &right),
    ];
    matrices.extend(q.map(|q| ("Q", q)));
    let feedthrough = Some(plain.d).filter(|d| d.largest() > 0.0);
    let given = Given {
        form: "state-space",
        matrices,
        feedthrough,
        x0: &back * &plain.x0,
        is_general: true,
    };
    let words = [
        plain.variant.as_str(),
        variant,
        if turned { "rotated" } else { "" },
        if wild { "in wild units" } else { "" },
    ];
    let variant = words.into_iter().filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    given.model(rng, plain.excitations, t_end, variant)
}
