//! Random systems: drawn in plain coordinates on the unit horizon, then disguised.

use faer::Mat;
use fastrand::Rng;
use ph_adapt::{Input, Matrix, Problem, System};

use super::excitation::Excitation;
use crate::Failure;

const KINDS: [&str; 7] =
    ["damped", "stiff", "lossless", "weak fast modes", "diffusive", "singular Q", "index 1"];

pub fn log_uniform(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(rng.f64())
}

fn random(rng: &mut Rng, rows: usize, cols: usize) -> Mat<f64> {
    Mat::from_fn(rows, cols, |_, _| 2.0 * rng.f64() - 1.0)
}

fn diagonal(entries: &[f64]) -> Mat<f64> {
    Mat::from_fn(entries.len(), entries.len(), |i, j| if i == j { entries[i] } else { 0.0 })
}

fn rotation(rng: &mut Rng, n: usize) -> Mat<f64> {
    random(rng, n, n).qr().compute_Q()
}

/// `diag(I, 0) x' = (J − R) Q x + B u` with outputs `C x + D u`, and the problem made from it.
pub struct Case {
    pub kind: &'static str,
    pub signals: String,
    /// How many of the last states are algebraic.
    pub algebraic: usize,
    pub a: Mat<f64>,
    pub b: Mat<f64>,
    pub c: Mat<f64>,
    pub d: Mat<f64>,
    pub q: Mat<f64>,
    pub x0: Mat<f64>,
    pub excitations: Vec<(usize, Excitation)>,
    /// Takes the problem's state to the plain one.
    pub to_plain: Mat<f64>,
    pub problem: Problem,
}

/// The parts that differ by kind. `weights` says how strongly each state is excited.
struct Structure {
    j: Mat<f64>,
    r: Mat<f64>,
    q: Mat<f64>,
    weights: Vec<f64>,
}

fn structure(rng: &mut Rng, kind: &str, n: usize, algebraic: usize) -> Structure {
    let rate = log_uniform(rng, 1.0, 300.0);
    let half = random(rng, n, n);
    let mut j = (&half - half.transpose()) * (rate / n as f64);
    let mut rates: Vec<f64> = (0..n).map(|_| log_uniform(rng, 0.01, 30.0)).collect();
    let (mut q, mut weights) = (Mat::identity(n, n), vec![1.0; n]);
    let mut mixing = rotation(rng, n);
    match kind {
        "lossless" => rates.fill(0.0),
        "stiff" | "diffusive" => {
            rates.iter_mut().skip(1).for_each(|rate| *rate = log_uniform(rng, 1.0, 1e6));
            j *= f64::from(u8::from(kind == "stiff"));
            mixing = if rng.bool() { mixing } else { Mat::identity(n, n) };
        }
        "weak fast modes" => {
            (j, mixing) = (Mat::zeros(n, n), Mat::identity(n, n));
            for k in (1..n - 1).step_by(2) {
                let (frequency, weight) =
                    (log_uniform(rng, 30.0, 1e4), log_uniform(rng, 1e-7, 1.0));
                (j[(k, k + 1)], j[(k + 1, k)]) = (frequency, -frequency);
                (rates[k], rates[k + 1]) = (0.0, log_uniform(rng, 1e-3, 10.0));
                (weights[k], weights[k + 1]) = (0.0, weight);
            }
        }
        "singular Q" => {
            let spectrum: Vec<f64> =
                (0..n).map(|i| if i < n / 2 { 0.0 } else { log_uniform(rng, 0.3, 3.0) }).collect();
            let basis = if rng.bool() { rotation(rng, n) } else { Mat::identity(n, n) };
            q = &basis * diagonal(&spectrum) * basis.transpose();
        }
        _ => {}
    }
    let mut r = &mixing * diagonal(&rates) * mixing.transpose();
    (n - algebraic..n).for_each(|i| r[(i, i)] += log_uniform(rng, 0.3, 30.0));
    Structure { j, r, q, weights }
}

impl Case {
    pub fn t_end(&self) -> f64 {
        self.problem.t_end()
    }

    pub fn random(rng: &mut Rng) -> Result<Self, Failure> {
        let kind = KINDS[rng.usize(0..KINDS.len())];
        let (n, ports, outputs) = (rng.usize(2..=9), rng.usize(1..=2), rng.usize(1..=3));
        let algebraic = if kind == "index 1" { rng.usize(1..=n / 2) } else { 0 };
        let Structure { j, r, q, weights } = structure(rng, kind, n, algebraic);
        let b = diagonal(&weights) * random(rng, n, ports) * log_uniform(rng, 0.3, 30.0);
        let x0 = diagonal(&weights) * random(rng, n, 1) * f64::from(rng.u8(0..2));
        // Weak modes may be observed strongly, and at a phase where they start from zero.
        let seen = weights.iter().map(|&w| if w > 0.0 { w.powf(-rng.f64()) } else { 0.0 });
        let seen = diagonal(&seen.collect::<Vec<_>>());
        let c = random(rng, outputs, n) * seen;
        let d = random(rng, outputs, ports) * f64::from(u8::from(rng.u8(0..5) == 0));
        let excitations: Vec<(usize, Excitation)> =
            (0..rng.usize(1..=3)).map(|_| (rng.usize(0..ports), Excitation::random(rng))).collect();

        // Every state gets a unit of its own, so that E's entries run from 1e-15 to 1e9.
        let unit = log_uniform(rng, 1e-9, 1e4);
        let scaled = rng.u8(0..4) > 0;
        let mut size = |_| if scaled { (log_uniform(rng, 1e-15, 1e9) / unit).sqrt() } else { 1.0 };
        let sizes: Vec<f64> = (0..n).map(&mut size).collect();
        let turn = if algebraic > 0 && rng.bool() { rotation(rng, n) } else { Mat::identity(n, n) };
        let to_plain = &turn * diagonal(&sizes);
        let from_plain =
            diagonal(&sizes.iter().map(|s| 1.0 / s).collect::<Vec<_>>()) * turn.transpose();
        let stored: Vec<f64> = (0..n).map(|i| if i < n - algebraic { unit } else { 0.0 }).collect();
        let matrix = |m: Mat<f64>| {
            let entries = (0..m.nrows()).flat_map(|i| (0..m.ncols()).map(move |j| (i, j)));
            Matrix::from_triplets(m.nrows(), m.ncols(), entries.map(|(i, j)| (i, j, m[(i, j)])))
        };
        let congruent = |m: &Mat<f64>| matrix(to_plain.transpose() * m * &to_plain);
        let mut builder = System::port_hamiltonian()
            .e(congruent(&diagonal(&stored))?)
            .j(congruent(&j)?)
            .r(congruent(&r)?)
            .b(matrix(to_plain.transpose() * &b)?);
        if kind == "singular Q" {
            builder = builder.q(matrix(&from_plain * &q * &to_plain)?);
        }
        let system =
            builder.build()?.with_outputs(matrix(&c * &to_plain)?, Some(matrix(d.clone())?))?;
        let add =
            |input: Input, &(port, u): &(usize, Excitation)| input.with(port, u.signal(unit)?);
        let input = excitations.iter().try_fold(Input::zero(ports), add)?;
        let start = (&from_plain * &x0).col(0).iter().copied().collect();
        let problem = Problem::new(system, input, unit)?.with_initial_state(start)?;
        let signals = excitations.iter().map(|(_, u)| u.name()).collect::<Vec<_>>().join(" + ");
        let a = (j - r) * &q;
        Ok(Self { kind, signals, algebraic, a, b, c, d, q, x0, excitations, to_plain, problem })
    }
}
