//! The error that a chain leaves in a free motion of diffusion.

use crate::lanczos::chain::Tridiagonal;
use crate::lanczos::recurrence::STEP_ROUNDING;

/// The Laplace transform is taken at these multiples of one over the horizon. The best is near
/// the logarithm of the error, or smaller where all modes have decayed by then.
const DAMPINGS: [f64; 6] = [0.25, 1.0, 4.0, 12.0, 20.0, 28.0];

/// The motion y = exp(tT) e₁ has no negative entry, since T has none beside its diagonal. So any
/// ∫yⱼ dt over the horizon H is at most exp(σH) times entry j of (σ − T)⁻¹ e₁.
#[derive(Clone, Debug)]
pub(super) struct Decay {
    rows: Vec<[f64; 2]>,
    horizon: f64,
    /// For each damping: the last pivot of σ − T, and the bound on ∫β yₖ dt.
    transforms: [[f64; 2]; DAMPINGS.len()],
}

impl Tridiagonal for Decay {
    fn rows(&self) -> &[[f64; 2]] {
        &self.rows
    }

    fn push(&mut self, [alpha, beta]: [f64; 2]) {
        let link = self.rows.last().map_or(0.0, |row| row[1]);
        for ([pivot, bound], damping) in self.transforms.iter_mut().zip(DAMPINGS) {
            *pivot = damping / self.horizon - alpha - link * link / *pivot;
            *bound = if *pivot > 0.0 { *bound * beta / *pivot } else { f64::INFINITY };
        }
        self.rows.push([alpha, beta]);
    }

    fn truncation(&self) -> f64 {
        self.transforms.iter().map(|[_, bound]| *bound).fold(f64::INFINITY, f64::min)
    }
}

impl Decay {
    pub fn new(horizon: f64) -> Self {
        Self { rows: Vec::new(), horizon, transforms: DAMPINGS.map(|it| [1.0, it.exp()]) }
    }

    /// The error from the rounding of step j, which acts with the weight yⱼ.
    pub fn rounding(&self) -> f64 {
        // Eliminating from the far end leaves each entry as a multiple of the one before.
        let (damping, mut pivot, mut beyond) = (DAMPINGS[0], f64::INFINITY, 0.0);
        for &[alpha, beta] in self.rows.iter().rev() {
            beyond = 1.0 + beta / pivot * beyond;
            pivot = damping / self.horizon - alpha - beta * beta / pivot;
            if pivot <= 0.0 {
                return f64::INFINITY;
            }
        }
        STEP_ROUNDING * (1.0 + damping.exp() * beyond / pivot)
    }
}

#[cfg(test)]
mod tests {
    use faer::{Mat, Side};
    use ph_model::Matrix;

    use super::*;
    use crate::lanczos::recurrence::Vectors;
    use crate::projection::Product;

    /// A few fast rates stand apart, so the vectors lose their orthogonality early.
    #[test]
    fn the_bound_is_a_little_above_the_error_of_the_free_motion() {
        let rate = |i: i32| if i < 3 { 1.0 - 0.1 * f64::from(i) } else { f64::from(i) / 2000.0 };
        let (rates, horizon) = (Vec::from_iter((0..401).map(|i| -rate(i))), 400.0);
        let operator = Product::new(&Matrix::from_diagonal(&rates));
        let (mut vectors, mut chain) = (Vectors::new(&[3.0; 401]), Decay::new(horizon));
        let mut basis = Vec::<Vec<f64>>::new();
        for k in [20, 45, 60] {
            while chain.rows.len() < k {
                let (vector, norm) = vectors.present();
                basis.push(vector.iter().map(|entry| entry / norm).collect());
                chain.push(vectors.step(&operator));
            }
            let entry = |i: usize, j: usize| chain.rows[i.min(j)].get(i.abs_diff(j)).copied();
            let t = Mat::from_fn(k, k, |i, j| entry(i, j).unwrap_or(0.0));
            let modes = t.self_adjoint_eigen(Side::Lower).unwrap();
            let v = Mat::from_fn(401, k, |i, j| basis[j][i]);
            let error_at = |time: f64| {
                let z = Mat::from_fn(k, 1, |i, _| modes.U()[(0, i)] * (modes.S()[i] * time).exp());
                let truth = Mat::from_fn(401, 1, |i, _| (rates[i] * time).exp() / 401f64.sqrt());
                (&v * (modes.U() * z) - truth).norm_l2()
            };
            let error = (0..=40).map(|i| error_at(10.0 * f64::from(i))).fold(0.0, f64::max);
            let bound = chain.truncation() + chain.rounding();
            assert!(error < bound && bound < 300.0 * error, "{k} {error:e} {bound:e}");
            let drift = (v.transpose() * &v - Mat::<f64>::identity(k, k)).norm_max();
            assert!(drift > 0.01, "{k} {drift}");
        }
    }
}
