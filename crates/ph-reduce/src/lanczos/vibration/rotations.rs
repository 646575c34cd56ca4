//! The implicit QL algorithm for a chain, which turns only the rows that are asked for.
//!
//! faer gives all of the eigenvectors or nothing of them. At 500 rows that takes five times as long.

use faer::{Mat, MatRef};
use pencil_solver::lanes::vectorized;

/// Wilkinson's shift takes two sweeps for an eigenvalue, and converges for any finite matrix.
const MOST_SWEEPS: usize = 60;

/// The eigenvalues of T, whose norm is about 1, or `None` if it is not finite. `carried` is a matrix
/// by columns, with one for each row of T, and is multiplied by the eigenvectors. Those do not depend on what is carried.
pub(super) fn diagonalize(rows: &[[f64; 2]], carried: &mut [f64]) -> Option<Vec<f64>> {
    let height = carried.len() / rows.len();
    let [mut values, mut links] = [0, 1].map(|k| Vec::from_iter(rows.iter().map(|row| row[k])));
    for first in 0..rows.len() {
        for sweeps in 0.. {
            let is_cut = |&i: &usize| links[i].abs() <= 0.5 * f64::EPSILON;
            let last = (first..rows.len() - 1).find(is_cut).unwrap_or(rows.len() - 1);
            if last == first {
                break;
            } else if sweeps == MOST_SWEEPS {
                return None;
            }
            let columns = &mut carried[first * height..];
            vectorized(
                #[inline(always)]
                || sweep(&mut values[first..=last], &mut links[first..=last], columns, height),
            );
        }
    }
    Some(values)
}

/// The same with all eigenvectors, at a cost that goes with the cube of the rows.
pub(super) fn eigenpairs(rows: &[[f64; 2]]) -> Option<(Vec<f64>, Mat<f64>)> {
    let size = rows.len();
    let mut vectors = Vec::from_iter((0..size * size).map(|i| f64::from(i % (size + 1) == 0)));
    let values = diagonalize(rows, &mut vectors)?;
    Some((values, MatRef::from_column_major_slice(&vectors, size, size).to_owned()))
}

/// Chases a bulge from the last row to the first, whose link it shrinks.
#[inline(always)]
fn sweep(values: &mut [f64], links: &mut [f64], columns: &mut [f64], height: usize) {
    let last = values.len() - 1;
    let half_gap = 0.5 * (values[1] - values[0]);
    let root = (half_gap * half_gap + links[0] * links[0]).sqrt();
    let shift = values[0] - links[0] * links[0] / (half_gap + root.copysign(half_gap));
    let (mut cosine, mut sine, mut moved, mut lead) = (1.0, 1.0, 0.0, values[last] - shift);
    for i in (0..last).rev() {
        let (bulge, link) = (sine * links[i], cosine * links[i]);
        let norm = (bulge * bulge + lead * lead).sqrt();
        (sine, cosine) = if norm == 0.0 { (0.0, 1.0) } else { (bulge / norm, lead / norm) };
        let own = values[i + 1] - moved;
        let mixed = (values[i] - own) * sine + 2.0 * cosine * link;
        (moved, lead) = (sine * mixed, cosine * mixed - link);
        (values[i + 1], links[i + 1]) = (own + moved, norm);
        let (left, right) = columns[i * height..][..2 * height].split_at_mut(height);
        for (a, b) in left.iter_mut().zip(right) {
            (*a, *b) = (cosine * *a - sine * *b, sine * *a + cosine * *b);
        }
    }
    (values[0], links[0], links[last]) = (values[0] - moved, lead, 0.0);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vectors_are_orthonormal_and_belong_to_the_values() {
        let mut random = fastrand::Rng::with_seed(0);
        let even = vec![[0.5, 0.25]; 90];
        let drawn = Vec::from_iter((0..90).map(|_| [random.f64(), 0.3 * random.f64()]));
        let graded = Vec::from_iter((0..90).map(|i| [0.7f64.powi(i), 0.3 * 0.7f64.powi(i)]));
        // Copies of a block that barely touch have values that agree to rounding.
        let link = |i: usize| if i % 9 == 8 { 1e-13 } else { 0.1 };
        let copies = Vec::from_iter((0..90).map(|i| [(i % 9) as f64 / 9.0, link(i)]));
        for rows in [even, drawn, graded, copies, vec![[0.3, 1.0]], vec![[0.0, 0.5]; 2]] {
            let (k, (values, vectors)) = (rows.len(), eigenpairs(&rows).unwrap());
            let t = Mat::from_fn(k, k, |i, j| *rows[i.min(j)].get(i.abs_diff(j)).unwrap_or(&0.0));
            let scaled = Mat::from_fn(k, k, |i, j| vectors[(i, j)] * values[j]);
            assert!((t * &vectors - scaled).norm_max() < 1e-14);
            assert!(
                (vectors.transpose() * &vectors - Mat::<f64>::identity(k, k)).norm_max() < 1e-14
            );
        }
        assert!(diagonalize(&[[f64::NAN, 0.1], [0.5, 0.1]], &mut []).is_none());
    }
}
