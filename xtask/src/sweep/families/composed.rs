//! Systems that the product puts together itself: coupled parts and transfer functions.

use std::f64::consts::PI;

use fastrand::Rng;
use ph_adapt::{Coupling, CouplingKind, Port, Problem, System};

use super::disguise::{Given, input_of, jittered};
use super::plain::Plain;
use super::{Model, Source, excitations};
use crate::Failure;
use crate::sweep::dense::Dense;
use crate::sweep::excitation::Excitation;
use crate::sweep::number::{Number, Quad};
use crate::sweep::random::{Draw, horizon};
use crate::sweep::truth::{Equations, Flows};

const HIGHEST_ORDER: usize = 20;

fn model(
    rng: &mut Rng,
    problem: Problem,
    excitations: Vec<Excitation>,
    equations: &Equations<Quad>,
    variant: String,
) -> Option<Model> {
    let (exact, twin) = equations.reduce().zip(jittered(rng, equations, 0.0).reduce())?;
    let (system, x0) = (problem.system(), problem.initial_state());
    let named = [("E", system.e()), ("A", system.a()), ("B", system.forcing()), ("C", system.c())];
    let source = Source::Matrices(Given {
        form: "state-space",
        matrices: named.map(|(name, matrix)| (name, Dense::of(matrix))).to_vec(),
        feedthrough: Some(Dense::of(system.d())),
        x0: Dense::from_fn(x0.len(), 1, |i, _| x0[i]),
        is_general: true,
    });
    let rounded = system.assembly().is_none();
    let flows = Flows { exact, twin, t_end: problem.t_end(), rounded };
    Some(Model { problem, excitations, flows, variant, source })
}

fn part(rng: &mut Rng, t_end: f64, is_controller: bool) -> Result<System, Failure> {
    let n = rng.usize(2..=6);
    let plain = Plain::damped(rng, n);
    let (e, b) =
        (plain.e.scaled(t_end).to_matrix()?, rng.matrix(n, 2).scaled(rng.log_uniform(0.3, 10.0)));
    if is_controller {
        let a = rng.matrix(n, n).plus(-2.0, &Dense::identity(n)).scaled(rng.log_uniform(0.3, 30.0));
        let (c, d) = (rng.matrix(2, n), rng.matrix(2, 2).scaled(f64::from(rng.u8(0..2))));
        let builder = System::state_space(a.to_matrix()?).e(e).b(b.to_matrix()?).c(c.to_matrix()?);
        return Ok(builder.d(d.to_matrix()?).any_dynamics().build()?);
    }
    let s = rng.spectrum(2, 0.01, 3.0).scaled(f64::from(u8::from(rng.chance(0.3))));
    let builder = System::port_hamiltonian().e(e).j(plain.j.to_matrix()?).r(plain.r.to_matrix()?);
    Ok(builder.b(b.to_matrix()?).s(s.to_matrix()?).build()?)
}

/// A chain or a ring of parts. The truth takes the joined matrices, which other tests check.
pub fn coupled(rng: &mut Rng, keeps_power: bool) -> Result<Option<Model>, Failure> {
    let (t_end, count) = (horizon(rng, 1e-9, 1e4), rng.usize(2..=5));
    let (mut builder, mut words) = (System::coupled(), Vec::new());
    for k in 0..count {
        let is_controller = !keeps_power && rng.chance(0.25);
        builder = builder.part(k.to_string(), part(rng, t_end, is_controller)?);
    }
    for k in 0..count - usize::from(rng.bool()) {
        let signals = if keeps_power { 0 } else { 2 };
        let kind = rng.weighted(&[
            (CouplingKind::Feedback, 3),
            (CouplingKind::Rigid, 2),
            (CouplingKind::Signal, signals),
        ]);
        let (a, b) = (Port::new(k.to_string(), 1), Port::new(((k + 1) % count).to_string(), 0));
        let gain = rng.log_uniform(0.1, 10.0) * rng.signed().signum();
        builder = builder.coupling(Coupling::new(kind, a, b).gain(gain));
        words.push(kind.to_string());
    }
    let system = builder.build()?;
    let x0 = rng.matrix(system.states(), 1).scaled(f64::from(rng.u8(0..2)));
    let excitations = excitations(rng, system.ports());
    let input = input_of(&excitations, system.ports(), t_end)?;
    let problem = Problem::new(system, input, t_end)?.with_initial_state(x0.column(0).to_vec())?;
    let equations = Equations::of(&problem);
    Ok(model(rng, problem, excitations, &equations, words.join("+")))
}

/// The polynomial with `count` roots, which `root` gives as real part and frequency.
fn polynomial(count: usize, mut root: impl FnMut(usize) -> [f64; 2]) -> Vec<f64> {
    let mut product = vec![1.0];
    while product.len() <= count {
        let [real, frequency] = root(product.len() - 1);
        let factor = match frequency != 0.0 && product.len() < count {
            true => vec![1.0, -2.0 * real, real * real + frequency * frequency],
            false => vec![1.0, -real],
        };
        let term = |k: usize| {
            let pairs = factor.iter().enumerate();
            pairs.filter_map(|(j, f)| Some(f * product.get(k.checked_sub(j)?)?)).sum()
        };
        product = (0..product.len() + factor.len() - 1).map(term).collect();
    }
    product
}

pub fn transfer_function(rng: &mut Rng) -> Result<Option<Model>, Failure> {
    let (t_end, order) = (horizon(rng, 1e-9, 1e4), rng.usize(1..=HIGHEST_ORDER));
    let (rate, width) = (rng.log_uniform(3.0, 300.0) / t_end, rng.log_uniform(0.05, 0.5));
    let kinds = ["butterworth", "band-pass", "repeated", "scattered", "marginal or unstable"];
    let kind = rng.usize(0..kinds.len());
    let angle = |k: usize| PI * (k + 1) as f64 / (2 * order) as f64;
    let scattered = |rng: &mut Rng| {
        let size = rate * rng.log_uniform(0.03, 30.0);
        [-size * rng.log_uniform(0.01, 1.0), size * f64::from(rng.u8(0..2))]
    };
    let denominator = polynomial(order, |k| match kind {
        0 => [-rate * angle(k).sin(), rate * angle(k).cos()],
        1 => [
            -rate * width * (2.0 * angle(k)).sin().max(0.1),
            rate * (1.0 + width * (2.0 * angle(k)).cos()),
        ],
        2 => [-rate, 0.0],
        4 if k < 2 => [f64::from(rng.u8(0..2)) * rng.log_uniform(0.1, 10.0) / t_end, 0.0],
        _ => scattered(rng),
    });
    let zeros = if kind == 1 { order / 2 } else { rng.usize(0..=order) };
    let zero = |_| {
        let [real, frequency] = scattered(rng);
        if kind == 1 { [0.0; 2] } else { [real * rng.signed().signum(), frequency] }
    };
    let gain = rate.powi((order - zeros) as i32);
    let numerator: Vec<f64> = polynomial(zeros, zero).iter().map(|b| gain * b).collect();

    let system = System::transfer_function(&numerator, &denominator)?;
    let excitations = excitations(rng, 1);
    let problem = Problem::new(system, input_of(&excitations, 1, t_end)?, t_end)?;
    // The truth takes the coefficients, and from the product only its unit of frequency.
    let unit = problem.system().forcing().get(0, 0);
    let scaled = |k: usize, value: f64| Quad::of(value / unit.powi(k as i32));
    let a = |k: usize| scaled(k, denominator[k]);
    let b = |k: usize| {
        (k + zeros).checked_sub(order).map_or(Quad::of(0.0), |at| scaled(k, numerator[at]))
    };
    let mut equations = Equations::of(&problem);
    for k in 1..=order {
        equations.slope[(0, k - 1)] = a(k) * Quad::of(-unit);
        equations.outputs[(0, k - 1)] = b(k) - b(0) * a(k);
    }
    equations.outputs[(0, order)] = b(0);
    Ok(model(rng, problem, excitations, &equations, format!("{}, {zeros} zeros", kinds[kind])))
}
