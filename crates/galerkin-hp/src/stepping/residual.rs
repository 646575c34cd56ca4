//! What a computed polynomial leaves of its cell's equations.
//!
//! In a stiff row, large terms cancel, and a residual in plain doubles would hold nothing but its
//! own rounding. So products with the matrices are summed with their rounding errors.

use dae_split::Split;
use pencil_solver::lanes::{Real4, vectorized};
use ph_model::Matrix;

use super::polynomial::{Polynomial, with_planes};
use super::series::Series;
use super::side_by_side;
use super::tableau::Tableau;
use crate::Scheme;

/// Four sums of products, each in twice the precision.
#[derive(Clone, Copy, Default)]
struct ExactSums {
    rounded: Real4,
    errors: Real4,
}

impl ExactSums {
    #[inline(always)]
    fn add_product(&mut self, factor: f64, values: Real4) {
        let product = values * factor;
        // This fused operation is exact, so it gives the same bits on every processor.
        let product_error = values.zip(product, |value, product| value.mul_add(factor, -product));
        let sum = self.rounded + product;
        let taken = sum - self.rounded;
        self.errors += ((self.rounded - (sum - taken)) + (product - taken)) + product_error;
        self.rounded = sum;
    }
}

/// Adds row `i` of `matrix` times the vector whose entry `j` is `entry(j)`.
#[inline(always)]
fn add_row<const P: usize>(
    sums: &mut [ExactSums; P],
    matrix: &Matrix,
    i: usize,
    entry: impl Fn(usize) -> [Real4; P],
) {
    let (indices, values) = matrix.row(i);
    for (&j, &value) in indices.iter().zip(values) {
        let entry = entry(j as usize);
        (0..P).for_each(|p| sums[p].add_product(value, entry[p]));
    }
}

#[derive(Debug)]
pub(crate) struct Residual {
    split: Split,
    tableau: &'static Tableau,
    is_constraint: Vec<bool>,
    increment: Polynomial,
    tested: Polynomial,
}

impl Residual {
    pub fn new(split: &Split, scheme: Scheme) -> Self {
        let mut is_constraint = vec![false; split.states()];
        split.constraint_rows().iter().for_each(|&i| is_constraint[i] = true);
        let zero = Polynomial::zero(scheme, split.states());
        let tableau = Tableau::of(scheme);
        Self { split: split.clone(), tableau, is_constraint, increment: zero.clone(), tested: zero }
    }

    /// The equations of a cell of length `h`, tested with each `p_k`, for its solution `x`.
    pub fn of(&mut self, h: f64, start: &[f64], input: &[Series], x: &Polynomial) -> &Polynomial {
        with_planes!(x, P => self.set_increment::<P>(x));
        with_planes!(x, P => self.set_tested::<P>(h, start, input));
        &self.tested
    }

    /// The jump gives the increment's mean with all its digits, which adding the start rounded.
    fn set_increment<const P: usize>(&mut self, x: &Polynomial) {
        let rows = self.increment.rows_mut::<P>().iter_mut().zip(x.rows::<P>());
        for ((increment, row), jump) in rows.zip(x.jump()) {
            *increment = *row;
            increment[0].0[0] = 0.0;
            let left =
                (0..P).fold(Real4::ZERO, |sum, p| sum + increment[p] * self.tableau.left.0[p]);
            increment[0].0[0] = jump - left.sum();
        }
    }

    fn set_tested<const P: usize>(&mut self, h: f64, start: &[f64], input: &[Series]) {
        let Self { split, tableau, is_constraint, increment, tested } = self;
        let (increment, states) = (increment.rows::<P>(), split.states());
        let set = |first: usize, rows: &mut [[Real4; P]]| {
            vectorized(
                #[inline(always)]
                || {
                    for (i, row) in (first..).zip(rows) {
                        let mut slope = [ExactSums::default(); P];
                        let mut mean = [ExactSums::default()];
                        for a in [Some(split.a()), split.a_remainder()].into_iter().flatten() {
                            add_row(&mut slope, a, i, |j| increment[j]);
                            if !is_constraint[i] {
                                add_row(&mut mean, a, i, |j| [Real4([start[j], 0.0, 0.0, 0.0])]);
                            }
                        }
                        if !input.is_empty() {
                            let moments = |port: usize| std::array::from_fn(|p| input[port].0[p]);
                            for f in [Some(split.forcing()), split.forcing_remainder()]
                                .into_iter()
                                .flatten()
                            {
                                add_row(&mut slope, f, i, moments);
                            }
                        }
                        slope[0].add_product(1.0, mean[0].rounded);
                        slope[0].errors += mean[0].errors;

                        let mut stored = [ExactSums::default(); P];
                        add_row(&mut stored, split.e(), i, |j| increment[j]);
                        let stored = stored.map(|sums| sums.rounded + sums.errors);
                        *row = slope.map(|sums| (sums.rounded + sums.errors) * h);
                        for (k, column) in tableau.derivative.iter().enumerate() {
                            (0..P).for_each(|p| {
                                row[p] = row[p] - column.0[p] * stored[k / 4].0[k % 4]
                            });
                        }
                    }
                },
            )
        };
        let (early, late) = tested.rows_mut::<P>().split_at_mut(states / 2);
        side_by_side(states, || set(0, early), || set(states / 2, late));
    }
}
