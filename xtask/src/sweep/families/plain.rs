//! Dense random systems, in plain coordinates on the unit horizon.

use std::f64::consts::TAU;

use fastrand::Rng;

use super::{Family, excitations};
use crate::sweep::dense::Dense;
use crate::sweep::excitation::{Delivery, Excitation};
use crate::sweep::random::Draw;
use crate::sweep::shape::Shape;

/// `E x' = (J − R) Q x + B u` with outputs `C x + D u`, and a diagonal `E`.
pub struct Plain {
    pub e: Dense,
    pub j: Dense,
    pub r: Dense,
    pub q: Option<Dense>,
    pub b: Dense,
    pub c: Dense,
    pub d: Dense,
    pub x0: Dense,
    pub excitations: Vec<Excitation>,
    pub variant: String,
}

impl Plain {
    /// A system with moderate damping and rates.
    pub fn damped(rng: &mut Rng, n: usize) -> Self {
        let (ports, outputs) = (rng.usize(1..=2), rng.usize(1..=3));
        let half = rng.matrix(n, n).scaled(rng.log_uniform(1.0, 300.0) / n as f64);
        let rates = rng.spectrum(n, 0.01, 30.0);
        Self {
            e: Dense::identity(n),
            j: half.transpose().plus(-1.0, &half),
            r: rng.turned(&rates),
            q: None,
            b: rng.matrix(n, ports).scaled(rng.log_uniform(0.3, 30.0)),
            c: rng.matrix(outputs, n),
            d: rng.matrix(outputs, ports).scaled(f64::from(u8::from(rng.chance(0.1)))),
            x0: rng.matrix(n, 1).scaled(f64::from(rng.u8(0..2))),
            excitations: excitations(rng, ports),
            variant: String::new(),
        }
    }

    pub fn states(&self) -> usize {
        self.e.rows
    }

    pub fn is_singular(&self) -> bool {
        (0..self.states()).any(|i| self.e[(i, i)] == 0.0)
    }

    fn observe(&mut self, c: Dense) {
        self.d = Dense::zeros(c.rows, self.b.cols);
        self.c = c;
    }

    pub fn stiffen(&mut self, rng: &mut Rng) {
        let mut rates = rng.spectrum(self.states(), 1.0, 1e6);
        rates[(0, 0)] = rng.log_uniform(0.01, 30.0);
        self.r = if rng.bool() { rng.turned(&rates) } else { rates };
    }

    fn make_weak_fast_modes(&mut self, rng: &mut Rng) {
        let n = self.states();
        (self.j, self.r) = (Dense::zeros(n, n), rng.spectrum(n, 0.01, 30.0));
        let mut weights = vec![1.0; n];
        for k in (1..n - 1).step_by(2) {
            let frequency = rng.log_uniform(30.0, 6e4);
            (self.j[(k, k + 1)], self.j[(k + 1, k)]) = (frequency, -frequency);
            (self.r[(k, k)], self.r[(k + 1, k + 1)]) = (0.0, rng.log_uniform(1e-3, 10.0));
            (weights[k], weights[k + 1]) = (0.0, rng.log_uniform(1e-7, 1.0));
        }
        self.b = Dense::diagonal(&weights) * &self.b;
        self.x0 = Dense::diagonal(&weights) * &self.x0;
        // Weak modes may be observed strongly, and at a phase where they start from zero.
        let seen = weights.iter().map(|&w| if w > 0.0 { w.powf(-rng.f64()) } else { 0.0 });
        self.c = &self.c * &Dense::diagonal(&seen.collect::<Vec<_>>());
    }

    /// Makes the last states algebraic: `solved` of index 1, then the multipliers of `constraints`.
    fn constrain(&mut self, rng: &mut Rng, solved: usize, constraints: usize) {
        let n = self.states();
        let (stored, first) = (n - solved - constraints, n - constraints);
        (stored..n).for_each(|i| self.e[(i, i)] = 0.0);
        (stored..first).for_each(|i| self.r[(i, i)] += rng.log_uniform(0.3, 30.0));
        self.r = self.r.block(0..first, 0..first).padded(n, n, 0, 0);
        self.j = self.j.block(0..first, 0..first).padded(n, n, 0, 0);
        let rows =
            rng.rotation(stored).row_block(0..constraints).scaled(rng.log_uniform(1.0, 30.0));
        self.j.place(first, 0, &rows);
        self.j.place(0, first, &rows.transpose().scaled(-1.0));
        for port in (0..self.b.cols).filter(|_| rng.chance(0.25)) {
            self.b.place(first, port, &Dense::zeros(constraints, 1));
        }
        if rng.bool() {
            self.c.place(0, first, &Dense::zeros(self.c.rows, constraints));
        }
        self.variant = format!("index {}", if constraints > 0 { 2 } else { 1 });
    }

    pub fn make_singular(&mut self, rng: &mut Rng, index_2: bool) {
        let n = self.states();
        let constraints = if index_2 && n > 2 { rng.usize(1..=(n - 1) / 2).min(n / 3) } else { 0 };
        let solved =
            if constraints > 0 { rng.usize(0..n - 2 * constraints) } else { rng.usize(1..=n / 2) };
        self.constrain(rng, solved, constraints);
    }

    /// Makes the last two states a sharp resonance, and drives it by a ripple near the tolerance.
    fn make_resonance(&mut self, rng: &mut Rng, tolerance: f64) {
        let (n, k) = (self.states(), self.states() - 2);
        let frequency = rng.log_uniform(10.0, 500.0);
        self.j = self.j.block(0..k, 0..k).scaled(0.1).padded(n, n, 0, 0);
        self.r = self.r.block(0..k, 0..k).padded(n, n, 0, 0);
        (self.j[(k, k + 1)], self.j[(k + 1, k)]) = (TAU * frequency, -TAU * frequency);
        self.r[(k + 1, k + 1)] = if rng.bool() { 0.0 } else { rng.log_uniform(0.1, 10.0) };
        self.b = self.b.block(0..k, 0..1).padded(n, 1, 0, 0);
        self.b[(k + 1, 0)] = self.b.largest() * rng.log_uniform(1.0, 300.0);
        self.x0 = self.x0.row_block(0..k).padded(n, 1, 0, 0);
        self.observe(self.c.clone());

        let slow = match rng.u8(0..3) {
            0 => Shape::Bump { centre: 0.5, width: rng.log_uniform(0.05, 0.12), height: 1.0 },
            1 => Shape::Chirp { amplitude: 1.0, sweep: rng.log_uniform(2.0, 10.0) },
            _ => Shape::Sine { amplitude: 1.0, frequency: rng.log_uniform(0.3, 3.0), phase: 0.0 },
        };
        let amplitude = (tolerance * rng.log_uniform(0.03, 100.0)).min(0.1);
        let ripple = Shape::Sine { amplitude, frequency, phase: TAU * rng.f64() };
        let delivery = [Delivery::BuiltIn, Delivery::Formula, Delivery::Closure][rng.usize(0..3)];
        self.excitations =
            vec![Excitation { port: 0, shapes: vec![slow, ripple], delivery, declared: true }];
    }

    fn make_tiny_output(&mut self, rng: &mut Rng) {
        let (n, half) = (self.states(), self.states() / 2);
        let first = |matrix: &Dense| matrix.block(0..half, 0..half);
        match rng.u8(0..4) {
            0 => {
                self.observe(rng.spectrum(3, 1e-12, 1.0) * &rng.matrix(3, n));
                self.variant = "outputs of unlike sizes".into();
            }
            1 => {
                // Two equal halves under one input, and the difference between them.
                for matrix in [&mut self.j, &mut self.r] {
                    let part = first(matrix);
                    *matrix = part.padded(n, n, 0, 0);
                    matrix.place(half, half, &part);
                }
                for matrix in [&mut self.b, &mut self.x0] {
                    matrix.place(half, 0, &matrix.row_block(0..half));
                }
                let mismatch = if rng.bool() { 0.0 } else { rng.log_uniform(1e-6, 1e-2) };
                let row = rng.matrix(1, half);
                let bridge = row.beside(&row.scaled(mismatch - 1.0)).padded(1, n, 0, 0);
                self.observe(if rng.bool() { bridge } else { bridge.above(&rng.matrix(1, n)) });
                self.variant = format!("bridge off by {mismatch:.0e}");
            }
            _ => {
                // The second half is reached only through a weak link, and is all that is seen.
                let link = rng.log_uniform(1e-9, 1e-2);
                let across = |i: usize, j: usize| (i < half) != (j < half);
                self.j = Dense::from_fn(n, n, |i, j| {
                    self.j[(i, j)] * if across(i, j) { link } else { 1.0 }
                });
                self.r =
                    Dense::from_fn(n, n, |i, j| if across(i, j) { 0.0 } else { self.r[(i, j)] });
                self.b = self.b.row_block(0..half).padded(n, self.b.cols, 0, 0);
                self.x0 = self.x0.row_block(0..half).padded(n, 1, 0, 0);
                self.observe(self.c.column_block(half..n).padded(self.c.rows, n, 0, half));
                self.variant = format!("link of {link:.0e}");
            }
        }
    }
}

pub fn draw(rng: &mut Rng, family: Family, tolerance: f64) -> Plain {
    let n = match family {
        Family::LargeDense => rng.log_uniform(12.0, 301.0) as usize,
        Family::Index2 | Family::Resonance => rng.usize(3..=9),
        _ => rng.usize(2..=9),
    };
    let mut plain = Plain::damped(rng, n);
    match family {
        Family::Lossless => plain.r = Dense::zeros(n, n),
        Family::Stiff => plain.stiffen(rng),
        Family::Diffusive => {
            plain.stiffen(rng);
            plain.j = Dense::zeros(n, n);
        }
        Family::WeakFastModes => plain.make_weak_fast_modes(rng),
        Family::SingularQ => {
            let spectrum = rng.spectrum(n - n / 2, 0.3, 3.0).padded(n, n, n / 2, n / 2);
            plain.q = Some(if rng.bool() { rng.turned(&spectrum) } else { spectrum });
        }
        Family::Index1 => plain.make_singular(rng, false),
        Family::Index2 => plain.make_singular(rng, true),
        Family::GeneralQ if rng.bool() => {
            let spectrum = rng.spectrum(n, 0.03, 30.0);
            plain.q = Some(rng.turned(&spectrum));
        }
        Family::DenseSingularE | Family::GeneralQ | Family::LargeDense => {
            if family == Family::DenseSingularE || rng.chance(0.3) {
                let index_2 = rng.bool();
                plain.make_singular(rng, index_2);
            } else if rng.chance(0.3) {
                plain.stiffen(rng);
            }
        }
        Family::DenseE if rng.chance(0.3) => plain.stiffen(rng),
        Family::Resonance => plain.make_resonance(rng, tolerance),
        Family::TinyOutput => plain.make_tiny_output(rng),
        _ => {}
    }
    plain
}
