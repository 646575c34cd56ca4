//! Arnoldi steps that are solved for one after another, and then meet the basis together.
//!
//! Orthogonalizing is bound by reading the basis. In a run of steps with one shift, most of a result
//! lies in the last two sources, so what is left beside those can serve as the next source at once.

use super::applier::Image;
use super::space::Space;
use crate::exact::{add_scaled, dot};

/// A result that keeps less than this share beside the last two sources is no source itself until
/// it has met the whole basis.
const FRESH: f64 = 0.05;

/// Sources that are made ahead may cost about a digit.
const MOST_AMPLIFICATION: f64 = 16.0;

/// A source that is made before its vector is in the basis: the result of the step before, less
/// `weights` times the last two sources, over `norm`.
pub(super) struct Ahead {
    pub weights: [f64; 2],
    pub norm: f64,
}

/// Watches the triangle T of the sources' coordinates, whose inverse multiplies every rounding.
///
/// Unless L is symmetric, a source that is made ahead has parts in older ones, and T⁻¹ can grow
/// exponentially. As in LINPACK's estimate of a condition, this solves wᵀ T = (±1, …, ±1) with the
/// signs that make w grow.
#[derive(Debug)]
pub(super) struct Independence {
    w: Vec<f64>,
    /// The share of the solution that the steps to come can hold at most.
    pub share: f64,
}

impl Independence {
    pub fn new() -> Self {
        Self { w: Vec::new(), share: 1.0 }
    }

    /// Takes the next column, unless it amplifies too much. A basis vector never does.
    pub fn admits(&mut self, source: &[f64]) -> bool {
        let (older, own) = source.split_at(self.w.len());
        let sum = dot(older, &self.w);
        let next = -(sum + 1f64.copysign(sum)) / own[0];
        let is_admitted = next.abs() * self.share <= MOST_AMPLIFICATION;
        self.w.extend(is_admitted.then_some(next));
        is_admitted
    }
}

pub(super) struct Group {
    /// The vectors that wait for their solves.
    pub sources: Vec<Vec<f64>>,
    /// The results so far, and the energy matrix times each.
    pub images: Vec<Image>,
    pub weighed: Vec<Vec<f64>>,
    /// The sources of the last results.
    pub aheads: Vec<Ahead>,
    /// The source before the present one, and how many more may be made ahead.
    before: Vec<f64>,
    most_ahead: usize,
}

impl Group {
    pub fn new(sources: Vec<Vec<f64>>) -> Self {
        let (images, weighed, aheads) = (Vec::new(), Vec::new(), Vec::new());
        Self { sources, images, weighed, aheads, before: Vec::new(), most_ahead: 0 }
    }

    /// For one source that follows `before` in a run.
    pub fn with_aheads(self, before: &[f64], most_ahead: usize) -> Self {
        Self { before: before.to_vec(), most_ahead, ..self }
    }

    /// Takes the images of the sources, and makes the next source if it can.
    pub fn receive(&mut self, space: &Space, images: Vec<Image>) {
        self.weighed.extend(images.iter().map(|image| space.weigh(&image.vector)));
        self.images.extend(images);
        let last = std::mem::take(&mut self.sources).pop();
        let Some(last) = last.filter(|_| self.aheads.len() < self.most_ahead) else { return };
        let newest = self.images.len() - 1;
        let (result, own) = (&self.images[newest].vector, &self.weighed[newest]);
        let (weights, whole) = ([dot(&last, own), dot(&self.before, own)], dot(result, own));
        let norm = (whole - dot(&weights, &weights)).sqrt();
        if norm >= FRESH * whole.sqrt() && norm > 0.0 {
            let mut source = std::mem::replace(&mut self.before, last);
            source.iter_mut().zip(result).for_each(|(x, result)| *x = result - weights[1] * *x);
            add_scaled(-weights[0], &self.before, &mut source);
            let scale = norm.recip();
            source.iter_mut().for_each(|value| *value *= scale);
            self.sources.push(source);
            self.aheads.push(Ahead { weights, norm });
        }
    }
}
