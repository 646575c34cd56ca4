//! Builds the systems, records and netlists of the table, from fixed seeds.

use std::f64::consts::{FRAC_PI_2, SQRT_2, TAU};

use fastrand::Rng;
use ph_adapt::{Input, Interpolation, Matrix, Problem, Pulse, Signal, System, models};

use crate::Failure;

const SEED: u64 = 1;

/// Filtered noise on a system's first port, linear between its rows.
#[derive(Clone, Copy)]
pub struct Shaking {
    pub rows: usize,
    /// Rows in a unit of time.
    pub rate: f64,
    /// How far a row may be from its even place, as a share of the spacing.
    pub jitter: f64,
    /// The filter's corner, as a share of the Nyquist frequency.
    pub band: f64,
}

impl Shaking {
    pub fn even(rows: usize, rate: f64) -> Self {
        Self { rows, rate, jitter: 0.0, band: 0.2 }
    }

    pub fn uneven(rows: usize, rate: f64) -> Self {
        Self { jitter: 0.05, ..Self::even(rows, rate) }
    }

    /// Gaussian noise through a Butterworth filter of order 2, made by the bilinear transform.
    fn values(self, rng: &mut Rng) -> Vec<f64> {
        let corner = (FRAC_PI_2 * self.band).tan();
        let square = corner * corner;
        let feedback = [2.0 * (square - 1.0), 1.0 - SQRT_2 * corner + square];
        let mut past = [0.0; 2];
        let filtered = (1..self.rows).map(|_| {
            let noise = (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos();
            let now = (noise - feedback[0] * past[0] - feedback[1] * past[1])
                / (1.0 + SQRT_2 * corner + square);
            let value = square * (now + 2.0 * past[0] + past[1]);
            past = [now, past[0]];
            value
        });
        [0.0].into_iter().chain(filtered).collect()
    }

    pub fn of(self, system: System) -> Result<Problem, Failure> {
        let (mut rng, last) = (Rng::with_seed(SEED), self.rows - 1);
        let values = self.values(&mut rng);
        let time = |row: usize| {
            let jitter = if row == 0 || row == last { 0.0 } else { self.jitter };
            (row as f64 + jitter * (2.0 * rng.f64() - 1.0)) / self.rate
        };
        let record = Signal::table((0..=last).map(time).collect(), values, Interpolation::Linear)?;
        let input = Input::zero(system.ports()).with(0, record)?;
        Ok(Problem::new(system, input, last as f64 / self.rate)?)
    }
}

/// One mode at 10 radians in a unit of time, with 2% of critical damping.
pub fn oscillator() -> Result<System, Failure> {
    let builder = System::port_hamiltonian()
        .j(Matrix::from_rows(&[[0.0, 10.0], [-10.0, 0.0]])?)
        .r(Matrix::from_diagonal(&[0.0, 0.4]))
        .b(Matrix::from_rows(&[[0.0], [1.0]])?);
    Ok(builder.build()?)
}

/// `factor` times minus the Laplacian on a cube of `side` points each way, at a spacing of
/// 1 / `side` and with zeros around it.
pub fn laplacian(
    side: usize,
    dimensions: u32,
    factor: f64,
) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
    let weight = factor * (side * side) as f64;
    (0..side.pow(dimensions)).flat_map(move |i| {
        let strides = (0..dimensions).map(move |axis| side.pow(axis));
        let ahead = strides.filter(move |stride| i / stride % side + 1 < side);
        let links =
            ahead.flat_map(move |stride| [(i, i + stride, -weight), (i + stride, i, -weight)]);
        links.chain([(i, i, 2.0 * f64::from(dimensions) * weight)])
    })
}

/// A square membrane with Rayleigh damping, shaken at its base and watched at two points.
pub fn membrane() -> Result<Problem, Failure> {
    let (side, tension) = (100, 40.0);
    let n = side * side;
    let damping = laplacian(side, 2, 5e-4 * tension).chain((0..n).map(|i| (i, i, 0.5)));
    let probes = [(0, side / 2 * side + side / 2, 1.0), (1, side / 5 * side + 7 * side / 10, 1.0)];
    let stiffness = Matrix::from_triplets(n, n, laplacian(side, 2, tension))?;
    let builder = System::second_order(Matrix::identity(n), stiffness)
        .d(Matrix::from_triplets(n, n, damping)?)
        .b(Matrix::from_row_major(n, 1, &vec![1.0; n])?)
        .c(Matrix::from_triplets(2, n, probes)?);
    Shaking { band: 0.4, ..Shaking::even(1501, 50.0) }.of(builder.build()?)
}

/// 40 periods of sin t on the first port, which is the middle of the band that a chain passes.
fn swung(system: System) -> Result<Problem, Failure> {
    let input = Input::zero(system.ports()).with(0, Signal::sine(1.0, 1.0 / TAU, 0.0)?)?;
    Ok(Problem::new(system, input, 40.0 * TAU)?)
}

/// A lightly damped chain of 500 masses, pushed at its end. The wave reaches half of them.
pub fn pushed_chain() -> Result<Problem, Failure> {
    swung(models::MassSpringChain::default().size(500).damping(0.01).build()?)
}

/// A chain of 50,000 masses that each get a random share of the force, so that every state moves.
/// The outputs are the velocities of the first mass and the middle one.
pub fn shaken_chain() -> Result<Problem, Failure> {
    let chain = models::MassSpringChain::default().size(50_000).build()?;
    let (n, mut rng) = (chain.states(), Rng::with_seed(SEED));
    let shares: Vec<_> = (1..n).step_by(2).map(|p| (p, 0, 2.0 * rng.f64() - 1.0)).collect();
    let velocities = [(0, 1), (1, n / 2 + 1)].map(|(output, p)| (output, p, chain.q().get(p, p)));
    let builder = System::state_space(chain.a().clone())
        .q(chain.q().clone())
        .b(Matrix::from_triplets(n, 1, shares)?)
        .c(Matrix::from_triplets(2, n, velocities)?);
    swung(builder.build()?)
}

/// A rectangular pulse, followed for the time constant of the leak.
pub fn mesh() -> Result<Problem, Failure> {
    let input = Input::zero(1).with(0, Signal::pulse(Pulse::new(100.0, 200.0, 1.0))?)?;
    Ok(Problem::new(models::rc_mesh(100)?, input, 1000.0)?)
}

/// A chip's supply: an upper layer of rows and a lower one of columns, joined at each crossing and
/// fed through a package pin at every tenth. Pulsed loads each have their own height and delay.
pub fn power_grid(side: usize, loads: usize) -> String {
    let mut rng = Rng::with_seed(SEED);
    let mut text = format!("* A power grid with {loads} loads\nVsupply supply 0 1\n");
    for k in 0..side * side {
        let (row, column) = (k / side, k % side);
        text += &format!("Rvia{k} upper{k} lower{k} 0.05\n");
        text += &format!("C{k} lower{k} 0 {}f\n", rng.u32(1000..=3000));
        if column + 1 < side {
            text += &format!("Rupper{k} upper{k} upper{} 0.03\n", k + 1);
        }
        if row + 1 < side {
            text += &format!("Rlower{k} lower{k} lower{} 0.12\n", k + side);
        }
        if row % 10 == 5 && column % 10 == 5 {
            text += &format!("Rpin{k} supply pin{k} 0.02\nLpin{k} pin{k} upper{k} 200p\n");
        }
    }
    for load in 0..loads {
        let (node, height) = (rng.usize(..side * side), 10 * rng.u32(200..=900));
        let delay = 10 * rng.u32(..=200_000);
        text +=
            &format!("I{load} lower{node} 0 PULSE(10u {height}u {delay}f 100p 100p 50p 2.5n)\n");
    }
    text += ".tran 10p 10n\n.print tran";
    for node in rng.choose_multiple(0..side * side, 20) {
        text += &format!(" v(lower{node})");
    }
    text + "\n.end\n"
}

/// Random bits at 5 Gb/s with edges of 40 ps, into a matched lossy line of 500 sections.
pub fn serial_link() -> String {
    let (sections, edges, bit, edge) = (500, 2000, 200, 40);
    let (mut rng, mut picoseconds) = (Rng::with_seed(SEED), 0);
    let mut text = "* A serial link\nVbits bits 0 PWL(0 0\n".to_string();
    for from in [0, 1].into_iter().cycle().take(edges) {
        let repeats = std::iter::repeat_with(|| rng.bool()).take_while(|&same| same).count();
        picoseconds += bit * (1 + repeats);
        text += &format!("+ {picoseconds}p {from} {}p {}\n", picoseconds + edge, 1 - from);
    }
    text += &format!("+ )\nRsource bits node0 50\nRload node{sections} 0 50\n");
    for (k, next) in (0..sections).zip(1..) {
        text += &format!("R{k} node{k} inner{k} 0.02\nL{k} inner{k} node{next} 100p\n");
        text += &format!("C{k} node{next} 0 40f\n");
    }
    text + &format!(".tran 5p {}p\n.print tran v(node{sections})\n.end\n", picoseconds + 10 * bit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_noise_has_the_variance_that_its_filter_passes() {
        let shaking = Shaking::even(200_000, 1.0);
        let values = shaking.values(&mut Rng::with_seed(SEED));
        let variance = values.iter().map(|u| u * u).sum::<f64>() / values.len() as f64;
        let gain = |share: f64| {
            let ratio = (FRAC_PI_2 * share).tan() / (FRAC_PI_2 * shaking.band).tan();
            1.0 / (1.0 + ratio.powi(4))
        };
        let passed = (0..1000).map(|k| gain((f64::from(k) + 0.5) / 1e3)).sum::<f64>() / 1e3;
        assert!((variance / passed - 1.0).abs() < 0.02, "{variance} {passed}");
    }
}
