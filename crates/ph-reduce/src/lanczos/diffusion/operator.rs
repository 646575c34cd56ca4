//! A self-adjoint L with a diagonal E, in coordinates where it is a symmetric matrix of norm 1.

use dae_split::Split;
use ph_model::Matrix;

use crate::projection::Product;
use crate::threads::{PARALLEL_STATES, join_if};

/// Entries that are looked at before any other work.
const GLANCE: usize = 64;

/// Entries that differ from their mirror images by this share do so by rounding.
const ASYMMETRY: f64 = 4.0 * f64::EPSILON;

/// What is known of L after one look at its entries.
#[derive(Clone, Debug)]
pub(super) struct Scaling {
    /// E to the power −½, which takes the new coordinates to the model's.
    pub roots: Vec<f64>,
    /// At least the fastest rate, by Gershgorin's theorem.
    pub fastest: f64,
}

impl Scaling {
    /// `None` unless E is diagonal and the energy matrix, and A is symmetric.
    pub fn of(split: &Split) -> Option<Self> {
        let (stored, a) = (split.e().as_diagonal()?, split.a());
        let is_plain = split.keeps_coordinates() && !split.is_singular();
        if !(is_plain && split.problem().system().has_energy() && split.norm_matrix() == split.e())
        {
            return None;
        }
        let is_mirrored = |(i, j, value): (usize, usize, f64)| {
            (value - a.get(j, i)).abs() <= ASYMMETRY * value.abs()
        };
        // Most other models show that in their first rows.
        if !a.entries().take(GLANCE).all(is_mirrored) {
            return None;
        }
        let scale = || {
            let roots: Vec<f64> = stored.iter().map(|e| e.sqrt().recip()).collect();
            let sum = |i: usize| {
                let (columns, values) = a.row(i);
                let terms = columns.iter().zip(values).map(|(&j, a)| a.abs() * roots[j as usize]);
                roots[i] * terms.sum::<f64>()
            };
            let fastest = (0..roots.len()).map(sum).fold(0.0, f64::max);
            (fastest.is_normal() && roots.iter().all(|root| root.is_normal()))
                .then_some(Self { roots, fastest })
        };
        let is_large = split.states() >= PARALLEL_STATES;
        let (is_symmetric, scaling) = join_if(is_large, || a.entries().all(is_mirrored), scale);
        scaling.filter(|_| is_symmetric)
    }

    /// L over the fastest rate.
    pub fn operator(&self, a: &Matrix) -> Product {
        Product::scaled(a, |i, j| self.roots[i] * self.roots[j] / self.fastest)
    }

    /// A row on the model's states, or a forcing of them, in the new coordinates.
    pub fn covector(&self, mut row: Vec<f64>) -> Vec<f64> {
        row.iter_mut().zip(&self.roots).for_each(|(entry, root)| *entry *= root);
        row
    }
}
