//! Lanczos's recurrence S V = V T + β v eₖᵀ.
//!
//! The vectors are neither kept nor kept orthogonal. The bounds need only the recurrence itself,
//! which holds to rounding however they drift.

use pencil_solver::lanes::vectorized;

use crate::exact::dot;
use crate::projection::Product;

/// What a step and the entries of S lose of a vector of norm 1. About ε/2 is usual.
pub(super) const STEP_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Entries that are squared while they are still in the first cache.
const BLOCK: usize = 1024;

/// The last two vectors, each still to be divided by its norm.
#[derive(Clone, Debug)]
pub(super) struct Vectors {
    present: Vec<f64>,
    before: Vec<f64>,
    spare: Vec<f64>,
    norms: [f64; 2],
}

impl Vectors {
    pub fn new(seed: Vec<f64>) -> Self {
        let (norm, before) = (dot(&seed, &seed).sqrt(), vec![0.0; seed.len()]);
        Self { present: seed, before, spare: Vec::new(), norms: [norm, f64::INFINITY] }
    }

    /// The present vector, and its norm.
    pub fn present(&self) -> (&[f64], f64) {
        (&self.present, self.norms[0])
    }

    /// Moves on to the next vector. Gives T's entry for the present one, and that between the two.
    pub fn step(&mut self, operator: &Product) -> [f64; 2] {
        let (mut next, square) =
            operator.with_square(&self.present, std::mem::take(&mut self.spare));
        let (present, before, [norm, norm_before]) = (&self.present, &self.before, self.norms);
        let alpha = square / norm / norm;
        let weights = [norm.recip(), alpha / norm, norm / norm_before];
        let square = vectorized(
            #[inline(always)]
            || combine(&mut next, [present, before], weights),
        );
        self.spare =
            std::mem::replace(&mut self.before, std::mem::replace(&mut self.present, next));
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
