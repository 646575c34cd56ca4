//! A norm for a system that has no energy.
//!
//! Each state is scaled so that it drives the others about as hard as they drive it, as in
//! Osborne's balancing. That frees the norm of units, and keeps the growth of errors in it small.

use ph_model::Matrix;

use crate::scaled::Scales;

/// A state is left as it is within this ratio, so a long chain with a steady drift is not graded.
const BALANCED: f64 = 4.0;

/// Each sweep moves a scale along a chain by a state at least.
const MOST_SWEEPS: usize = 100;

/// The squares of the scales must stay in range beside those of the states.
const LARGEST_SCALE: f64 = 1e40;

/// Diagonal matrices that stand in for those of the energy and of the dissipation.
#[derive(Debug)]
pub(crate) struct Balance {
    pub norm: Matrix,
    pub losses: Matrix,
}

impl Balance {
    /// For a split pair. Rates below 1 / `t_end` count as that.
    pub fn new(e: &Matrix, a: &Matrix, t_end: f64) -> Self {
        let (n, Scales { rows, columns }) = (e.rows(), Scales::new(e, false));
        // Each equation is taken as that of the state with the largest derivative in it.
        let owner = |i: usize| {
            let (states, values) = e.row(i);
            let sizes = states
                .iter()
                .zip(values)
                .map(|(&j, value)| (j as usize, (rows[i] * value * columns[j as usize]).abs()));
            let key = |&(j, size): &(usize, f64)| if j == i { BALANCED * size } else { size };
            sizes.max_by(|a, b| key(a).total_cmp(&key(b)))
        };
        let owners: Vec<Option<(usize, f64)>> = (0..n).map(owner).collect();
        let (mut own_rates, mut drivers, mut driven) =
            (vec![0.0; n], vec![Vec::new(); n], vec![Vec::new(); n]);
        for (i, j, value) in a.entries().filter(|&(_, j, _)| owners[j].is_some()) {
            let Some((state, derivative)) = owners[i] else { continue };
            let rate = (rows[i] * value * columns[j]).abs() / derivative;
            if state == j {
                own_rates[j] += rate;
            } else {
                drivers[state].push((j, rate));
                driven[j].push((state, rate));
            }
        }

        let mut scales = vec![1.0; n];
        for _ in 0..MOST_SWEEPS {
            let mut is_settled = true;
            for i in 0..n {
                let least = own_rates[i] + t_end.recip();
                let inward: f64 = drivers[i].iter().map(|&(j, rate)| rate / scales[j]).sum();
                let outward: f64 = driven[i].iter().map(|&(j, rate)| rate * scales[j]).sum();
                let ratio = (least + outward / scales[i]) / (least + inward * scales[i]);
                let wanted = scales[i] * (0.5 * ratio.log2()).round().exp2();
                if ratio.max(ratio.recip()) > BALANCED && wanted.max(wanted.recip()) < LARGEST_SCALE
                {
                    (scales[i], is_settled) = (wanted, false);
                }
            }
            if is_settled {
                break;
            }
        }

        let weight = |i: usize| owners[i].map_or(0.0, |_| scales[i] / columns[i]);
        // The largest weight is 1, so that a state overflows no sooner than its own square.
        let largest = (0..n).map(weight).fold(f64::MIN_POSITIVE, f64::max);
        let squares: Vec<f64> = (0..n).map(|i| (weight(i) / largest).powi(2)).collect();
        let losses: Vec<f64> = squares.iter().zip(own_rates).map(|(w, rate)| w * rate).collect();
        Self { norm: Matrix::from_diagonal(&squares), losses: Matrix::from_diagonal(&losses) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_oscillator_in_any_units_gets_about_its_energy() {
        for stiffness in [1e-6, 1.0, 1e14] {
            let a = Matrix::from_rows(&[[0.0, 1.0], [-stiffness, 0.0]]).unwrap();
            let Balance { norm, .. } = Balance::new(&Matrix::identity(2), &a, 1e6);
            let ratio = norm.get(0, 0) / norm.get(1, 1) / stiffness;
            assert!((0.2..5.0).contains(&ratio), "{stiffness}: {ratio}");
        }
    }
}
