//! Lanczos's recurrence S V = V T + β v eₖᵀ.
//!
//! The vectors are neither kept nor kept orthogonal. The bounds need only the recurrence itself,
//! which holds to rounding however they drift.

use pencil_solver::lanes::vectorized;

use crate::aligned::Aligned;
use crate::exact::dot;
use crate::projection::Product;

/// What a step and the entries of S lose of a vector of norm 1. About ε/2 is usual.
pub(super) const STEP_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Entries that are squared while they are still in the first cache.
const BLOCK: usize = 1024;

/// The last two vectors, each still to be divided by its norm.
#[derive(Clone, Debug)]
pub(super) struct Vectors {
    present: Aligned,
    before: Aligned,
    spare: Aligned,
    norms: [f64; 2],
}

impl Vectors {
    pub fn new(seed: &[f64]) -> Self {
        let [before, spare] = [seed.len(); 2].map(Aligned::zeros);
        let norms = [dot(seed, seed).sqrt(), f64::INFINITY];
        Self { present: Aligned::copy_of(seed), before, spare, norms }
    }

    /// The present vector, and its norm.
    pub fn present(&self) -> (&[f64], f64) {
        (&self.present, self.norms[0])
    }

    /// Moves on to the next vector. Gives T's entry for the present one, and that between the two.
    pub fn step(&mut self, operator: &Product) -> [f64; 2] {
        let Self { present, before, spare: next, norms: [norm, norm_before] } = self;
        let (square, norm, norm_before) =
            (operator.with_square(present, next), *norm, *norm_before);
        let alpha = square / norm / norm;
        let weights = [norm.recip(), alpha / norm, norm / norm_before];
        let square = vectorized(
            #[inline(always)]
            || combine(next, [present, before], weights),
        );
        std::mem::swap(before, present);
        std::mem::swap(present, next);
        self.norms = [square.sqrt(), norm];
        [alpha, self.norms[0]]
    }
}

/// Sets x to a x − b y − c z, and gives the square of its norm.
#[inline(always)]
fn combine(x: &mut [f64], [y, z]: [&[f64]; 2], [a, b, c]: [f64; 3]) -> f64 {
    let mut square = 0.0;
    for (x, (y, z)) in x.chunks_mut(BLOCK).zip(y.chunks(BLOCK).zip(z.chunks(BLOCK))) {
        x.iter_mut().zip(y.iter().zip(z)).for_each(|(x, (y, z))| *x = *x * a - (y * b + z * c));
        square += dot(x, x);
    }
    square
}
