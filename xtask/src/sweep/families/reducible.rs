//! Problems that are hard on modes and on projections.

use std::f64::consts::TAU;

use fastrand::Rng;

use super::plain::Plain;
use super::{Family, excitations, networks};
use crate::sweep::dense::Dense;
use crate::sweep::excitation::Excitation;
use crate::sweep::random::Draw;
use crate::sweep::shape::{Shape, on_lattice};

pub fn draw(rng: &mut Rng, family: Family, tolerance: f64) -> Plain {
    match family {
        Family::Defective => defective(rng),
        Family::LongRecord => long_record(rng),
        Family::HiddenResonance => hidden_resonance(rng, tolerance),
        Family::Conduction => conduction(rng),
        Family::ModalForm => modal_form(rng),
        _ => many_sources(rng, family == Family::LateInput),
    }
}

fn network(rng: &mut Rng, most_states: f64) -> Plain {
    let states = rng.log_uniform(12.0, most_states) as usize;
    networks::of_size(rng, states, false)
}

/// Equal stages, of one state or an oscillator each, that drive the next and feel nothing of it.
/// They may differ by a little, so that their modes are nearly dependent instead.
fn defective(rng: &mut Rng) -> Plain {
    let (stages, width) = (rng.usize(2..=6), rng.usize(1..=2));
    let (n, damping) = (stages * width, rng.log_uniform(0.1, 300.0));
    let (frequency, link) = (rng.log_uniform(1.0, 300.0), damping * rng.log_uniform(0.03, 1.0));
    let mismatch = if rng.bool() { 0.0 } else { rng.log_uniform(1e-12, 1e-2) };
    let a = Dense::from_fn(n, n, |i, j| match i as isize - j as isize {
        0 => -damping * (1.0 + mismatch * (i / width) as f64),
        step if i / width == j / width => frequency * step as f64,
        step if step == width as isize => link,
        _ => 0.0,
    });
    let mut plain = Plain::damped(rng, n);
    plain.j = a.transpose().plus(-1.0, &a).scaled(-0.5);
    plain.r = a.transpose().plus(1.0, &a).scaled(-0.5);
    plain.variant = format!("{stages} stages off by {mismatch:.0e}");
    plain
}

/// Oscillators that know nothing of each other, from undamped to beyond critical. Some are equal,
/// and the ports miss some.
fn modal_form(rng: &mut Rng) -> Plain {
    let n = rng.usize(2..=40);
    let (mut plain, mut order) = (Plain::damped(rng, n), Vec::from_iter(0..n));
    rng.shuffle(&mut order);
    (plain.j, plain.r) = (Dense::zeros(n, n), Dense::zeros(n, n));
    let (fastest, mut frequency, mut ratio) = (rng.log_uniform(300.0, 3e4), 1.0, 0.0);
    for pair in order.chunks(2) {
        if rng.chance(0.85) {
            frequency = fastest * rng.log_uniform(1e-3, 1.0);
            let some = rng.log_uniform(1e-5, 3.0);
            ratio = rng.weighted(&[(0.0, 2), (1.0, 1), (some, 20)]);
        }
        plain.r[(pair[0], pair[0])] = 2.0 * ratio * frequency;
        if let [i, j] = *pair {
            (plain.j[(i, j)], plain.j[(j, i)]) = (frequency, -frequency);
        }
        let reach = rng.weighted(&[(1.0, 8), (1e-4, 1), (0.0, 1)]);
        for port in 0..plain.b.cols {
            pair.iter().for_each(|&i| plain.b[(i, port)] *= reach);
        }
    }
    plain
}

/// A table of hundreds of rows, evenly spaced or not.
fn long_record(rng: &mut Rng) -> Plain {
    let states = rng.usize(2..=9);
    let mut plain = if rng.bool() { Plain::damped(rng, states) } else { network(rng, 40.0) };
    if rng.chance(0.2) && !plain.is_singular() {
        plain.r = Dense::zeros(plain.states(), plain.states());
    }
    let (rows, jitter) =
        (rng.log_uniform(200.0, 600.0) as usize, [0.0, 0.05, 0.45][rng.usize(0..3)]);
    let spacing = on_lattice(1.0 / rows as f64);
    let times =
        (0..rows).map(|row| on_lattice(spacing * (row as f64 + jitter * (1.0 + rng.signed()))));
    let times: Vec<f64> = times.collect();
    let (memory, mut value) = (rng.f64(), 0.0);
    let mut next = |_| {
        value = memory * value + rng.signed();
        value
    };
    let values = (0..rows).map(&mut next).collect();
    plain.excitations =
        vec![Excitation::built_in(0, Shape::Table { times, values, hold: rng.chance(0.2) })];
    plain
}

/// A network with sources all over it, and one or two outputs. If `late`, they start one after
/// another, and the last is the strongest by far.
fn many_sources(rng: &mut Rng, late: bool) -> Plain {
    // Only a large model under ramps alone has its adjoint smoothed.
    let are_ramps = !late && rng.chance(0.15);
    let mut plain =
        if are_ramps { networks::of_size(rng, 210, false) } else { network(rng, 120.0) };
    plain.x0 = plain.x0.scaled(f64::from(u8::from(!are_ramps)));
    let (n, ports) = (plain.states(), if late { rng.usize(2..=4) } else { rng.usize(3..=8) });
    plain.b = Dense::zeros(n, ports);
    (0..ports).for_each(|port| plain.b[(rng.usize(0..n), port)] = 1.0);
    plain.c = plain.c.row_block(0..rng.usize(1..=2));
    plain.d = Dense::zeros(plain.c.rows, ports);
    let excitation = |port: usize| {
        if are_ramps {
            let [start, rise, width] =
                [0.5, 0.2, 0.2].map(|most| on_lattice(most * rng.log_uniform(0.1, 1.0)));
            let value = rng.signed();
            return Excitation::built_in(
                port,
                Shape::Pulse { start, rise, width, period: 4.0, value },
            );
        }
        if !late {
            return Excitation::random(rng, port, true);
        }
        let start = on_lattice(1.0 - rng.log_uniform(0.1, 0.5).powi(port as i32));
        let value = if port + 1 == ports { rng.log_uniform(1.0, 1e6) } else { 1.0 };
        let width = on_lattice((1.0 - start) * rng.log_uniform(1e-3, 0.5));
        let rise = if rng.bool() { 0.0 } else { width };
        Excitation::built_in(port, Shape::Pulse { start, rise, width, period: 4.0, value })
    };
    plain.excitations = (0..ports).map(excitation).collect();
    plain
}

/// Heat in a rod, a plate or a block, over a horizon that is short enough for Lanczos's recurrence.
/// A few small capacities have rates that stand apart, which ruins its orthogonality.
fn conduction(rng: &mut Rng) -> Plain {
    let (n, dimensions, spread) = (rng.usize(80..=200), rng.u32(1..=3), rng.log_uniform(1.0, 5.0));
    let side = (n as f64).powf(f64::from(dimensions).recip()).ceil() as usize;
    let rate = rng.log_uniform(0.3, 30.0) / f64::from(dimensions);
    let mut plain = networks::of_size(rng, n, true);
    (plain.e, plain.j) = (rng.spectrum(n, 1.0, spread), Dense::zeros(n, n));
    plain.r = Dense::identity(n).scaled(if rng.bool() { 0.0 } else { rng.log_uniform(0.1, 30.0) });
    for stride in (0..dimensions).map(|axis| side.pow(axis)) {
        for i in (stride..n).filter(|i| i / stride % side > 0) {
            networks::link(&mut plain.r, i, i - stride, rate * rng.log_uniform(1.0, spread));
        }
    }
    for _ in 0..rng.usize(0..4) {
        let i = rng.usize(..n);
        plain.e[(i, i)] *= rng.log_uniform(0.1, 1.0);
    }
    let (ports, source) = (rng.weighted(&[(1, 3), (2, 1)]), rng.usize(..n));
    let seen = [source, source.abs_diff(rng.usize(1..=6)), rng.usize(..n)];
    let seen = &seen[rng.usize(..2)..];
    plain.b = rng.matrix(n, ports).scaled(f64::from(u8::from(rng.chance(0.2))));
    (0..ports).for_each(|port| plain.b[((source + 7 * port) % n, port)] = 1.0);
    plain.c = Dense::from_fn(seen.len(), n, |row, i| f64::from(u8::from(seen[row] == i)));
    plain.d = rng.matrix(seen.len(), ports).scaled(f64::from(u8::from(rng.chance(0.1))));
    plain.excitations = excitations(rng, ports);
    if rng.chance(0.25) {
        plain.x0 = rng.matrix(n, 1);
        plain.excitations.truncate(rng.usize(0..=1));
    }
    plain.variant = format!("in {dimensions} dimensions");
    plain
}

/// A network with an oscillator that its port barely reaches and an output sees well. A ripple at
/// the oscillator's frequency builds it up to about the tolerance.
fn hidden_resonance(rng: &mut Rng, tolerance: f64) -> Plain {
    let mut plain = network(rng, 60.0);
    let (k, n, frequency) = (plain.states(), plain.states() + 2, rng.log_uniform(5.0, 150.0));
    for matrix in [&mut plain.e, &mut plain.j, &mut plain.r] {
        *matrix = matrix.padded(n, n, 0, 0);
    }
    plain.e.place(k, k, &Dense::identity(2));
    (plain.j[(k, k + 1)], plain.j[(k + 1, k)]) = (TAU * frequency, -TAU * frequency);
    plain.r[(k, k)] = if rng.bool() { 0.0 } else { rng.log_uniform(0.1, 10.0) };
    let (reach, sight) =
        ((tolerance * rng.log_uniform(0.1, 1e3)).min(1.0), rng.log_uniform(1.0, 100.0));
    (plain.b, plain.x0) = (plain.b.padded(n, 1, 0, 0), plain.x0.padded(n, 1, 0, 0));
    plain.c = plain.c.padded(plain.c.rows, n, 0, 0);
    (plain.b[(k, 0)], plain.c[(0, k)]) = (reach / sight, sight);
    let ripple = Shape::Sine { amplitude: rng.log_uniform(0.01, 1.0), frequency, phase: 0.0 };
    plain.excitations.push(Excitation::built_in(0, ripple));
    plain
}
