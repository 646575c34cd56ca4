//! A step under one or two ports.
//!
//! The polynomial's terms are summed first, which takes real products only. Each port then costs one
//! product of modes, and each of the ledger's integrals one more.

use super::modes::{Layout, add_scaled};
use super::phi::factorial;
use super::polynomial::{TERMS, reversed};
use super::step::Integrals;

/// The integrals take a sum for each two ports, so more ports are quicker term by term.
pub(super) const FEW_PORTS: usize = 2;

/// A step of length `h`.
#[derive(Clone, Copy)]
pub(super) struct FewPorts<'a> {
    pub modes: Layout,
    pub h: f64,
    /// exp(λh) − 1, φ₁(λh), and so on.
    pub table: &'a [f64],
    /// β, port by port.
    pub inputs: &'a [f64],
}

impl FewPorts<'_> {
    /// Sets `sum` to the functions φ from the order `first` on, times these `weights`.
    #[inline(always)]
    fn weigh(self, first: usize, weights: &[f64], sum: &mut [f64]) {
        let phi = |m: usize| &self.table[(first + m) * self.modes.len..][..self.modes.len];
        let (pairs, single) = weights.as_chunks::<2>();
        for (k, &[a, b]) in pairs.iter().enumerate() {
            let terms = sum.iter_mut().zip(phi(2 * k).iter().zip(phi(2 * k + 1)));
            match k {
                0 => terms.for_each(|(sum, (x, y))| *sum = a * x + b * y),
                _ => terms.for_each(|(sum, (x, y))| *sum += a * x + b * y),
            }
        }
        if let [weight] = *single {
            if pairs.is_empty() {
                sum.fill(0.0);
            }
            add_scaled(weight, phi(weights.len() - 1), sum);
        }
    }

    /// h m! uₘ.
    #[inline(always)]
    fn weights(self, u: &[f64]) -> [f64; TERMS] {
        let mut weights = [0.0; TERMS];
        for (m, (weight, u)) in weights.iter_mut().zip(u).enumerate() {
            *weight = self.h * factorial(m) * u;
        }
        weights
    }

    #[inline(always)]
    fn input_of(&self, port: usize) -> &[f64] {
        &self.inputs[port * self.modes.len..][..self.modes.len]
    }

    /// The state gains (exp(λh) − 1) z + β h Σ m! uₘ φₘ₊₁.
    #[inline(always)]
    pub fn advance<'u>(
        self,
        input: impl Iterator<Item = (usize, &'u [f64])>,
        z: &mut [f64],
        scratch: &mut [f64],
    ) {
        let mut change = Some(self.table);
        for (port, u) in input {
            self.weigh(1, &self.weights(u)[..u.len()], scratch);
            match change.take() {
                Some(change) => self.modes.advance(change, self.input_of(port), scratch, z),
                None => self.modes.add_product(1.0, self.input_of(port), scratch, z),
            }
        }
        if let Some(change) = change {
            scratch.copy_from_slice(z);
            self.modes.add_product(1.0, change, scratch, z);
        }
    }

    /// Adds ∫z dt and each ∫u z dt, from the modes `z` at the start.
    ///
    /// ∫(1 − s)ᵃ z dt = h a! (φₐ₊₁ z + β h Σ m! uₘ φₐ₊ₘ₊₂), so u is expanded at the end.
    #[inline(always)]
    pub fn integrate<'u>(
        self,
        input: impl Iterator<Item = (usize, &'u [f64])> + Clone,
        z: &[f64],
        integrals: &mut Integrals,
        scratch: &mut [f64],
    ) {
        self.add_integral(&[1.0], input.clone(), z, &mut integrals.of_modes, scratch);
        for (port, u) in input.clone() {
            let sum = &mut integrals.with_inputs[port * self.modes.len..];
            self.add_integral(&reversed(u)[..u.len()], input.clone(), z, sum, scratch);
        }
    }

    /// Adds the integral of z times the polynomial `factor` in 1 − s.
    #[inline(always)]
    fn add_integral<'u>(
        self,
        factor: &[f64],
        input: impl Iterator<Item = (usize, &'u [f64])>,
        z: &[f64],
        sum: &mut [f64],
        scratch: &mut [f64],
    ) {
        let outer = &self.weights(factor)[..factor.len()];
        self.weigh(1, outer, scratch);
        self.modes.add_product(1.0, z, scratch, sum);
        for (port, u) in input {
            let (inner, mut both) = (self.weights(u), [0.0; 2 * TERMS]);
            for (a, &weight) in outer.iter().enumerate() {
                add_scaled(weight, &inner[..u.len()], &mut both[a..]);
            }
            self.weigh(2, &both[..factor.len() + u.len() - 1], scratch);
            self.modes.add_product(1.0, self.input_of(port), scratch, sum);
        }
    }
}
