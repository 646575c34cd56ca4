//! The eigenvalues and eigenvectors of a real matrix, in real arithmetic, with their residuals.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, evd_real, evd_scratch};
use faer::linalg::solvers::Solve;
use faer::{Col, Mat, MatRef, Par, Side, c64};

use crate::dense::product;
use crate::exact::Modes;

/// For a matrix of norm 1, the QR algorithm leaves residuals below this times the root of its size.
const POLISH_ABOVE: f64 = 2e-14;
const MOST_POLISHES: usize = 3;

/// Newton's method corrects a vector by another for a leak above rounding, and by at most this many
/// times the other. Vectors whose values are closer than that allows are left mixed.
const LEAST_LEAK: f64 = 8.0 * f64::EPSILON;
const LARGEST_CHANGE: f64 = 8.0;

/// A matrix times `vectors` z is `vectors` times the product of `values` and z.
pub(super) struct Eigenpairs {
    pub values: Modes,
    pub vectors: Mat<f64>,
    /// By mode, the norm of what that misses.
    pub residuals: Vec<f64>,
}

impl Eigenpairs {
    /// `None` if the matrix is not finite.
    pub fn of(matrix: MatRef<f64>) -> Option<Self> {
        let blocks = blocks_of(matrix);
        if blocks.len() < 2 {
            return Self::of_connected(matrix);
        }
        let of_block = |members: &Vec<usize>| {
            let size = members.len();
            let own = Mat::from_fn(size, size, |i, j| matrix[(members[i], members[j])]);
            Self::of_connected(own.as_ref())
        };
        let parts: Vec<Self> = blocks.iter().map(of_block).collect::<Option<_>>()?;
        Some(Self::joined(&parts, &blocks))
    }

    /// Puts each part's vectors on the members of its block.
    fn joined(parts: &[Self], blocks: &[Vec<usize>]) -> Self {
        let modes_of = |block: usize| (0..parts[block].residuals.len()).map(move |i| (block, i));
        let value = |&(block, i): &(usize, usize)| parts[block].values.rates()[i];
        let mut modes: Vec<_> = (0..parts.len()).flat_map(modes_of).collect();
        modes.sort_by(|a, b| value(b).re.total_cmp(&value(a).re));
        let (pairs, reals): (Vec<_>, Vec<_>) =
            modes.into_iter().partition(|&(block, i)| i < parts[block].values.pairs());
        let last_column = |&(block, i): &(usize, usize)| (block, parts[block].values.pairs() + i);
        let columns = pairs.iter().copied().chain(pairs.iter().chain(&reals).map(last_column));
        let size = 2 * pairs.len() + reals.len();
        let mut vectors = Mat::zeros(size, size);
        for (j, (block, own)) in columns.enumerate() {
            let entries = blocks[block].iter().zip(parts[block].vectors.col_as_slice(own));
            entries.for_each(|(&i, &entry)| vectors[(i, j)] = entry);
        }
        let residuals = pairs.iter().chain(&reals).map(|&(block, i)| parts[block].residuals[i]);
        let values =
            Modes::new(pairs.iter().map(value).collect(), reals.iter().map(|it| value(it).re));
        Self { values, vectors, residuals: residuals.collect() }
    }

    fn of_connected(matrix: MatRef<f64>) -> Option<Self> {
        let polish_above = POLISH_ABOVE * (matrix.nrows() as f64).sqrt();
        let is_symmetric = (matrix - matrix.transpose()).norm_l2() <= polish_above;
        let (values, vectors) =
            if is_symmetric { of_symmetric_part(matrix)? } else { from_schur_form(matrix)? };
        let (mut best, mut misses) = Self::checked(matrix, values, vectors);
        // faer solves the 2 by 2 blocks of the Schur form by Cramer's rule, which fails where a
        // complex pair is repeated, as in a symmetric structure.
        for _ in 0..MOST_POLISHES {
            if best.worst() <= polish_above {
                break;
            }
            let (next, left) = Self::checked(matrix, best.values.clone(), best.polished(&misses));
            if next.worst().is_nan() || next.worst() > 0.5 * best.worst() {
                break;
            }
            (best, misses) = (next, left);
        }
        Some(best)
    }

    fn worst(&self) -> f64 {
        self.residuals.iter().copied().max_by(f64::total_cmp).unwrap_or(0.0).abs()
    }

    /// Scales the vectors so that |z| is about the norm of the state. Also gives what they miss.
    fn checked(matrix: MatRef<f64>, values: Modes, mut vectors: Mat<f64>) -> (Self, Mat<f64>) {
        let norms = values.norms_by_mode(vectors.as_ref());
        for (j, mut column) in vectors.col_iter_mut().enumerate() {
            let mode = values.mode_of(j);
            column *=
                if mode < values.pairs() { std::f64::consts::SQRT_2 } else { 1.0 } / norms[mode];
        }
        let mut misses = product(matrix, vectors.as_ref());
        for (i, value) in values.rates().iter().enumerate() {
            let last = values.pairs() + i;
            let mut subtract = |j: usize, column: Col<f64>| {
                let mut miss = misses.col_mut(j);
                miss -= column;
            };
            if i < values.pairs() {
                subtract(i, vectors.col(i) * value.re + vectors.col(last) * value.im);
                subtract(last, vectors.col(last) * value.re - vectors.col(i) * value.im);
            } else {
                subtract(last, vectors.col(last) * value.re);
            }
        }
        let residuals = values.norms_by_mode(misses.as_ref());
        (Self { values, vectors, residuals }, misses)
    }

    /// One step of Newton's method. What mode i leaks into mode j is a z + b z̄, and adding
    /// a z / (θᵢ − θⱼ) + b z̄ / (θ̄ᵢ − θⱼ) of vector j to vector i cancels it.
    fn polished(&self, misses: &Mat<f64>) -> Mat<f64> {
        let (modes, pairs) = (&self.values, self.values.pairs());
        let leaks = self.vectors.partial_piv_lu().solve(misses);
        let mut change = Mat::<f64>::identity(modes.len(), modes.len());
        let over = |leak: c64, gap: c64| match (LEAST_LEAK..LARGEST_CHANGE * gap.l1_norm())
            .contains(&leak.l1_norm())
        {
            true => leak / gap,
            false => c64::ZERO,
        };
        for (i, own) in modes.rates().iter().enumerate() {
            for (j, other) in modes.rates().iter().enumerate() {
                let leak = |column: usize| modes.value(leaks.col_as_slice(column), j);
                let mut add =
                    |column, value| modes.add_to(change.col_as_slice_mut(column), j, value);
                if i < pairs {
                    let (of_one, of_i) = (leak(i), c64::I * leak(pairs + i));
                    let a = over(0.5 * (of_one - of_i), own - other);
                    let b = over(0.5 * (of_one + of_i), own.conj() - other);
                    add(i, a + b);
                    add(pairs + i, c64::I * (a - b));
                } else {
                    add(pairs + i, over(leak(pairs + i), own - other));
                }
            }
        }
        &self.vectors * change
    }
}

/// The sets of indices that no entry links. A model in modal form has one for each mode.
fn blocks_of(matrix: MatRef<f64>) -> Vec<Vec<usize>> {
    let (mut left, mut blocks) = (Vec::from_iter((0..matrix.nrows()).rev()), Vec::new());
    while let Some(first) = left.pop() {
        let (mut members, mut done) = (vec![first], 0);
        while let Some(&j) = members.get(done) {
            let is_linked = |&mut i: &mut usize| matrix[(i, j)] != 0.0 || matrix[(j, i)] != 0.0;
            members.extend(left.extract_if(.., is_linked));
            done += 1;
        }
        members.sort_unstable();
        blocks.push(members);
    }
    blocks
}

/// This takes a fifth of the time. What it leaves out shows in the residuals.
fn of_symmetric_part(matrix: MatRef<f64>) -> Option<(Modes, Mat<f64>)> {
    let found = ((matrix + matrix.transpose()) * 0.5).self_adjoint_eigen(Side::Lower).ok()?;
    let values = found.S().column_vector().iter().rev().copied();
    Some((Modes::new(Vec::new(), values), found.U().reverse_cols().to_owned()))
}

fn from_schur_form(matrix: MatRef<f64>) -> Option<(Modes, Mat<f64>)> {
    let n = matrix.nrows();
    let (mut re, mut im, mut found) = (Diag::zeros(n), Diag::zeros(n), Mat::zeros(n, n));
    let (left, right) = (ComputeEigenvectors::No, ComputeEigenvectors::Yes);
    let mut scratch =
        MemBuffer::new(evd_scratch::<f64>(n, left, right, Par::Seq, Default::default()));
    let (stack, vectors) = (MemStack::new(&mut scratch), Some(found.as_mut()));
    evd_real(matrix, re.as_mut(), im.as_mut(), None, vectors, Par::Seq, stack, Default::default())
        .ok()?;

    // A pair's vector x fills two columns with its parts, and Re(x z) = Re x Re z − Im x Im z.
    let (mut pairs, mut reals, mut j) = (Vec::<usize>::new(), Vec::new(), 0);
    while j < n {
        let is_pair = im[j] != 0.0 && j + 1 < n;
        (if is_pair { &mut pairs } else { &mut reals }).push(j);
        j += 1 + usize::from(is_pair);
    }
    // Rates of one size then share their vector lanes, and take the same number of doublings.
    pairs.sort_by(|&a, &b| re[b].total_cmp(&re[a]));
    reals.sort_by(|&a, &b| re[b].total_cmp(&re[a]));
    let columns: Vec<(usize, f64)> = (pairs.iter().map(|&j| (j, 1.0)))
        .chain(pairs.iter().map(|&j| (j + 1, -1.0)))
        .chain(reals.iter().map(|&j| (j, 1.0)))
        .collect();
    let vectors = Mat::from_fn(n, n, |i, j| columns[j].1 * found[(i, columns[j].0)]);
    let pairs = pairs.iter().map(|&j| c64::new(re[j], im[j])).collect();
    Some((Modes::new(pairs, reals.iter().map(|&j| re[j])), vectors))
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::DenseSolveCore;

    use super::*;

    #[test]
    fn what_a_nearly_symmetric_matrix_lacks_shows_in_the_residuals() {
        // The second difference has the values 2 − 2 cos(kπ / 10).
        for skew in [0.0, 1e-14, 1e-9] {
            let entry = |i: usize, j: usize| match j as isize - i as isize {
                0 => 2.0,
                1 => skew - 1.0,
                -1 => -skew - 1.0,
                _ => 0.0,
            };
            let matrix = Mat::from_fn(9, 9, entry);
            let Eigenpairs { values, vectors, residuals } =
                Eigenpairs::of(matrix.as_ref()).unwrap();
            for (j, (value, residual)) in values.rates().iter().zip(residuals).enumerate() {
                let exact = 2.0 + 2.0 * ((j + 1) as f64 * std::f64::consts::PI / 10.0).cos();
                assert!((value - exact).norm() < 1e-14, "{skew} {value} {exact}");
                let miss = (&matrix * vectors.col(j) - vectors.col(j) * value.re).norm_l2();
                assert!(miss < residual + 2e-15 && residual < 6e-14, "{skew} {miss} {residual}");
            }
        }
    }

    #[test]
    fn blocks_are_found_wherever_their_members_stand() {
        // A rotation on 0 and 3, a triangle on 1 and 4, and 2 alone.
        let mut matrix =
            Mat::from_fn(5, 5, |i, j| f64::from(i == j) * [0.5, 0.1, 0.7, 0.5, 0.9][i]);
        (matrix[(0, 3)], matrix[(3, 0)], matrix[(4, 1)]) = (0.4, -0.1, 0.3);
        assert_eq!(blocks_of(matrix.as_ref()), [vec![0, 3], vec![1, 4], vec![2]]);
        let Eigenpairs { values, vectors, .. } = Eigenpairs::of(matrix.as_ref()).unwrap();
        let exact = [c64::new(0.5, 0.2), 0.9.into(), 0.7.into(), 0.1.into()];
        for (value, exact) in values.rates().iter().zip(exact) {
            assert!((c64::new(value.re, value.im.abs()) - exact).norm() < 1e-15, "{value}");
        }
        assert!(Eigenpairs::checked(matrix.as_ref(), values, vectors).0.worst() < 1e-15);
    }

    #[test]
    fn a_repeated_complex_pair_has_accurate_vectors() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            // Three equal rotations and two real values, in oblique coordinates.
            let diagonal = Mat::from_fn(8, 8, |i, j| match (i, j) {
                (6.., _) | (_, 6..) => f64::from(i == j) * 0.1 * i as f64,
                _ if i == j => 0.5,
                _ if i / 2 == j / 2 => 0.3 * (i as f64 - j as f64),
                _ => 0.0,
            });
            let axes = Mat::from_fn(8, 8, |i, j| f64::from(i == j) + 0.2 * (random.f64() - 0.5));
            let matrix = &axes * diagonal * axes.partial_piv_lu().inverse();
            let pairs = Eigenpairs::of(matrix.as_ref()).unwrap();
            assert_eq!(pairs.values.pairs(), 3);
            assert!(pairs.worst() < 1e-12, "{}", pairs.worst());
        }
    }
}
