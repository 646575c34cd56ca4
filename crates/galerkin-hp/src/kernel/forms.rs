//! Linear and quadratic forms of a cell's polynomial.

use std::ops::Range;

use pencil_solver::lanes::{Real4, vectorized};
use ph_model::Matrix;

use super::polynomial::{Polynomial, with_planes};
use super::series::{Series, TERMS, check_basis};
use super::{PARALLEL_STATES, both};

/// Row `i` of `matrix` times the raw coefficients, and times the jump.
#[inline(always)]
pub(crate) fn row_product<const P: usize>(
    matrix: &Matrix,
    i: usize,
    x: &Polynomial,
) -> ([Real4; P], f64) {
    let (rows, (indices, values)) = (x.rows::<P>(), matrix.row(i));
    let (mut sum, mut jump) = ([Real4::ZERO; P], 0.0);
    for (&j, &value) in indices.iter().zip(values) {
        let row = &rows[j as usize];
        (0..P).for_each(|p| sum[p] += row[p] * value);
        jump += x.jump[j as usize] * value;
    }
    (sum, jump)
}

#[inline(always)]
fn widen<const P: usize>(planes: [Real4; P]) -> Series {
    let mut series = Series::ZERO;
    series.0[..P].copy_from_slice(&planes);
    series
}

/// `matrix · x` row by row: of the dense output if `lifted`, else of the raw polynomial.
pub fn project(matrix: &Matrix, x: &Polynomial, lifted: bool, rows: &mut Vec<Series>) {
    rows.resize(matrix.rows(), Series::ZERO);
    let lifting = if lifted { *x.lifting() } else { Series::ZERO };
    with_planes!(x, P => vectorized(
        #[inline(always)]
        || for (i, series) in rows.iter_mut().enumerate() {
            let (sum, jump) = row_product::<P>(matrix, i, x);
            *series = widen(sum);
            series.add_scaled(jump, &lifting);
        }
    ));
}

/// Sums over the rows in halves that depend on the size alone, so threads do not change the bits.
fn in_halves<T: Send>(
    rows: Range<usize>,
    part: &(impl Fn(Range<usize>) -> T + Sync),
    add: fn(T, T) -> T,
) -> T {
    if rows.len() < 4 * PARALLEL_STATES {
        return part(rows);
    }
    let middle = rows.start + rows.len() / 2;
    let (first, second) = both(
        rows.len(),
        || in_halves(rows.start..middle, part, add),
        || in_halves(middle..rows.end, part, add),
    );
    add(first, second)
}

/// `X_kᵀ M X_k` for each raw coefficient. Their sum is the mean of `xᵀMx` over the cell.
pub fn diagonal(matrix: &Matrix, x: &Polynomial) -> Series {
    let part = |range: Range<usize>| {
        with_planes!(x, P => vectorized(
            #[inline(always)]
            || {
                let mut sum = [Real4::ZERO; P];
                for i in range {
                    let (image, row) = (row_product::<P>(matrix, i, x).0, &x.rows::<P>()[i]);
                    (0..P).for_each(|p| sum[p] += row[p] * image[p]);
                }
                widen(sum)
            }
        ))
    };
    in_halves(0..matrix.rows(), &part, |mut sum, other| {
        sum.add_scaled(1.0, &other);
        sum
    })
}

/// The products `X_jᵀ M X_k` of a polynomial's coefficients, for a symmetric `M`.
#[derive(Clone, Debug, Default)]
pub struct Gram {
    pub rows: [Series; TERMS],
    pub terms: usize,
}

#[derive(Default)]
struct Sums {
    /// Row `k` is filled from its own plane on.
    raw: [Series; TERMS],
    with_jump: Series,
    jump: f64,
}

/// The Gram matrix of the dense output if `lifted`, else of the raw polynomial.
pub fn gram(matrix: &Matrix, x: &Polynomial, lifted: bool) -> Gram {
    let part = |range: Range<usize>| with_planes!(x, P => vectorized(#[inline(always)] || gram_sums::<P>(matrix, x, range)));
    let Sums { raw: mut rows, with_jump, jump } =
        in_halves(0..matrix.rows(), &part, |mut sum, other| {
            (0..TERMS).for_each(|k| sum.raw[k].add_scaled(1.0, &other.raw[k]));
            sum.with_jump.add_scaled(1.0, &other.with_jump);
            Sums { jump: sum.jump + other.jump, ..sum }
        });
    let raw_terms = x.scheme().degree() + 1;
    for (j, k) in (4..raw_terms).flat_map(|j| (0..j / 4 * 4).map(move |k| (j, k))) {
        rows[j][k] = rows[k][j];
    }
    if !lifted {
        return Gram { rows, terms: raw_terms };
    }
    let (terms, lifting) = (x.scheme().dense_degree() + 1, x.lifting());
    for (k, row) in rows[..terms].iter_mut().enumerate() {
        row.add_scaled(with_jump[k] + jump * lifting[k], lifting);
        row.add_scaled(lifting[k], &with_jump);
    }
    Gram { rows, terms }
}

#[inline(always)]
fn gram_sums<const P: usize>(matrix: &Matrix, x: &Polynomial, range: Range<usize>) -> Sums {
    let mut raw = [[[Real4::ZERO; P]; 4]; P];
    let (mut with_jump, mut jump) = ([Real4::ZERO; P], 0.0);
    for i in range {
        let row = &x.rows::<P>()[i];
        // States at rest are common ahead of a front.
        if matrix.row(i).0.is_empty() || (x.jump[i] == 0.0 && *row == [Real4::ZERO; P]) {
            continue;
        }
        let (image, jump_image) = row_product::<P>(matrix, i, x);
        for plane in 0..P {
            for (sums, coefficient) in raw[plane].iter_mut().zip(row[plane].0) {
                (plane..P).for_each(|p| sums[p] += image[p] * coefficient);
            }
            with_jump[plane] += image[plane] * x.jump[i];
        }
        jump += x.jump[i] * jump_image;
    }
    let mut sums = Sums { with_jump: widen(with_jump), jump, ..Sums::default() };
    (0..4 * P).for_each(|k| sums.raw[k] = widen(raw[k / 4][k % 4]));
    sums
}

impl Gram {
    /// The largest `√(xᵀMx)` at the check points.
    pub fn peak(&self) -> f64 {
        let mut squares = [Real4::ZERO; 4];
        vectorized(
            #[inline(always)]
            || {
                for (row, basis) in self.rows[..self.terms].iter().zip(check_basis()) {
                    let values = row.at_checks(self.terms);
                    (0..4).for_each(|group| squares[group] += values[group] * basis[group]);
                }
            },
        );
        squares.into_iter().fold(Real4::ZERO, Real4::max).largest().sqrt()
    }
}
