//! How far an impulse of force can move an output.
//!
//! A mode of stiffness λ moves by at most 1/√λ, and by the *reach*: the horizon or 1/α, whichever is
//! less. So with μ = 1 / reach², a row c on the positions moves by at most ‖c‖ reach, and by the root of
//! 2 cᵀ (S + μ)⁻¹ c. A chain from c finds that as conjugate gradients do, and its residual r leaves
//! at most ‖r‖² / μ.

use dae_split::DualNorm;
use faer::ColRef;
use ph_model::Matrix;
use rayon::prelude::*;

use super::{Source, Vibration};
use crate::error::Result;
use crate::lanczos::chain::{Chain, Tridiagonal};
use crate::projection::{Product, Space};
use crate::watch::Tick;

/// The chains of more outputs take longer than the factors of a mesh in two dimensions.
const MOST_CHAINED: usize = 8;

/// The bound on e₁ᵀ (S + μ)⁻¹ e₁, where ‖S‖ = 1.
#[derive(Debug)]
struct Compliance {
    rows: Vec<[f64; 2]>,
    shift: f64,
    pivot: f64,
    found: f64,
    /// ‖r‖².
    residual: f64,
    /// A bound that is good enough.
    wanted: f64,
}

impl Compliance {
    fn bound(&self) -> f64 {
        self.found + self.residual / self.shift
    }
}

impl Tridiagonal for Compliance {
    fn rows(&self) -> &[[f64; 2]] {
        &self.rows
    }

    fn push(&mut self, [own, link]: [f64; 2]) {
        let before = self.rows.last().map_or(0.0, |row| row[1]);
        self.pivot = self.shift + own - before * before / self.pivot;
        self.found += if self.pivot > 0.0 { self.residual / self.pivot } else { f64::INFINITY };
        self.residual *= (link / self.pivot).powi(2);
        self.rows.push([own, link]);
    }

    /// A half once the bound is as wanted, or within twice the truth.
    fn truncation(&self) -> f64 {
        0.5 * self.bound() / self.wanted.max(2.0 * self.found)
    }
}

/// An output's norm on the positions and on the velocities, and its gain.
#[derive(Clone, Copy, Debug)]
pub(super) struct Gain {
    pub norms: [f64; 2],
    pub value: f64,
}

/// For `rows` that read the position and the velocity of each output in turn.
pub(super) fn by_norms(plan: &Vibration, rows: &Matrix) -> Vec<Gain> {
    let of_output = |j: usize| {
        let norms = [0, 1].map(|order| ColRef::from_slice(rows.row(2 * j + order).1).norm_l2());
        Gain { norms, value: norms[0] * plan.reach() + norms[1] }
    };
    (0..rows.rows() / 2).map(of_output).collect()
}

/// Lowers each gain to what is `wanted` of it, or as far as it goes in the `most` steps.
pub(super) fn lower(
    plan: &Vibration,
    (operator, rows): (&Product, &Matrix),
    (gains, wanted): (&mut [Gain], &[f64]),
    most: usize,
    watch: &dyn Tick,
) -> Result<()> {
    let is_high = |&j: &usize| gains[j].norms[0] > 0.0 && gains[j].value > wanted[j];
    let high = Vec::from_iter((0..gains.len()).filter(is_high));
    if high.len() > MOST_CHAINED {
        let mut dual = DualNorm::new(plan.split)?;
        for j in if dual.is_definite() { high } else { Vec::new() } {
            gains[j].value = gains[j].value.min(dual.of_row(plan.split.c(), j).value);
        }
        return Ok(());
    }
    let (stiffest, unread) = (plan.structure.stiffest, Matrix::zeros(0, plan.masses()));
    let lowered = |&j: &usize| {
        let Gain { norms: [position, velocity], value } = gains[j];
        let (unit, shift) = (position * (2.0 / stiffest).sqrt(), plan.reach().powi(-2) / stiffest);
        let wanted = ((wanted[j] - velocity).max(0.0) / unit).powi(2);
        let matrix =
            Compliance { rows: Vec::new(), shift, pivot: 1.0, found: 0.0, residual: 1.0, wanted };
        let Some(mut chain) = Chain::new(Source::Start(0), Space::row_of(rows, 2 * j), matrix)
        else {
            return Ok(value);
        };
        chain.grow_up_to((operator, &unread), 0.5, most, watch)?;
        Ok(value.min(unit * chain.matrix.bound().sqrt() + velocity))
    };
    let values: Vec<Result<f64>> = high.par_iter().map(lowered).collect();
    high.into_iter().zip(values).try_for_each(|(j, value)| value.map(|it| gains[j].value = it))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rates that stand apart ruin the vectors' orthogonality.
    #[test]
    fn the_compliance_is_bounded_from_above_and_found_within_a_factor_of_two() {
        let rate = |i: i32| if i < 3 { 1.0 - 0.1 * f64::from(i) } else { f64::from(i * i) / 1e6 };
        let (rates, shift) = (Vec::from_iter((0..401).map(rate)), 1e-9);
        let truth = rates.iter().map(|rate| 1.0 / (401.0 * (rate + shift))).sum::<f64>();
        let (operator, unread) =
            (Product::new(&Matrix::from_diagonal(&rates)), Matrix::zeros(0, 401));
        for (wanted, most) in [(1e4, 1e4), (30.0, 30.0), (0.0, 2.0)] {
            let wanted = wanted * truth;
            let matrix = Compliance {
                rows: Vec::new(),
                shift,
                pivot: 1.0,
                found: 0.0,
                residual: 1.0,
                wanted,
            };
            let mut chain = Chain::new(Source::Start(0), vec![1.0; 401], matrix).unwrap();
            chain.grow_up_to((&operator, &unread), 0.5, 5000, &()).unwrap();
            assert!((truth..=most * truth).contains(&chain.matrix.bound()), "{wanted}");
        }
    }
}
