//! The joint pattern of `E` and `A` in a fill-reducing order, and the scaling that guides pivots.

use std::sync::Arc;

use ph_model::Matrix;

use crate::PencilError;
use crate::order::{Fill, Order};
use crate::scalar::Entry;
use crate::triangular::Columns;

/// The diagonals of the energy and of the dissipation, which give each state its natural size.
#[derive(Debug)]
pub(crate) struct StateWeights {
    pub stored: Vec<f64>,
    pub dissipated: Vec<f64>,
}

impl StateWeights {
    pub fn new(stored: &Matrix, dissipated: &Matrix) -> Self {
        let diagonal = |m: &Matrix| (0..m.rows()).map(|i| m.get(i, i).abs()).collect();
        Self { stored: diagonal(stored), dissipated: diagonal(dissipated) }
    }
}

/// `E` and `A` by columns, with rows and columns both in the new order.
#[derive(Debug)]
pub(crate) struct Pattern {
    pub columns: Columns,
    pub e: Vec<f64>,
    pub a: Vec<f64>,
    /// The new position of each state.
    pub slots: Arc<[u32]>,
    pub fill: Fill,
    /// Multiplications of a factorization over those of a solve.
    pub factor_to_solve: f64,
    /// By slot, the sign that makes each row that of a symmetric matrix, if the order allows for
    /// pivots on the diagonal. Empty otherwise, and for a pair that is symmetric as it is.
    pub signs: Vec<f64>,
    weights: StateWeights,
}

/// Sizes that make the scaled matrix, `M_ij / (row_i · column_j)`, independent of units.
pub(crate) struct Scaling {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

impl Pattern {
    pub fn new(
        e: &Matrix,
        a: &Matrix,
        weights: &StateWeights,
        symmetric: bool,
    ) -> Result<Self, PencilError> {
        let n = e.rows();
        let (Order { slots, fill, factor_to_solve }, signs) = Order::new(e, a, symmetric)?;
        let (columns, values) = merge(e, a, &slots);
        let reordered = |old: &[f64]| {
            let mut new = vec![0.0; n];
            slots.iter().zip(old).for_each(|(&slot, &value)| new[slot as usize] = value);
            new
        };
        let weights = StateWeights {
            stored: reordered(&weights.stored),
            dissipated: reordered(&weights.dissipated),
        };
        let ([e, a], signs) = (values, signs.map_or(Vec::new(), |signs| reordered(&signs)));
        Ok(Self { columns, e, a, slots: slots.into(), fill, factor_to_solve, signs, weights })
    }

    pub fn size(&self) -> usize {
        self.slots.len()
    }

    /// The row and the values of `E` and `A` for each entry of column `j`.
    #[inline(always)]
    pub fn column(&self, j: usize) -> impl Iterator<Item = (usize, f64, f64)> {
        self.columns.range(j).map(|p| (self.columns.rows[p] as usize, self.e[p], self.a[p]))
    }

    /// The same from the diagonal down, with each row times its sign.
    #[inline(always)]
    pub fn symmetric_column(&self, j: usize) -> impl Iterator<Item = (usize, f64, f64)> {
        self.column(j)
            .filter(move |&(i, ..)| i >= j)
            .map(|(i, e, a)| self.signs.get(i).map_or((i, e, a), |sign| (i, sign * e, sign * a)))
    }

    /// Whether L D Lᵀ may go on with this pivot. Where there are signs, its size is judged afterwards.
    #[inline(always)]
    pub fn admits<T: Entry>(&self, pivot: T) -> bool {
        if self.signs.is_empty() {
            pivot.has_positive_real_part()
        } else {
            pivot.size_range().0 > 0.0
        }
    }

    /// The scaling for a shift of size `shift` and a step `h`.
    pub fn scaling(&self, shift: f64, h: f64) -> Scaling {
        let StateWeights { stored, dissipated } = &self.weights;
        let natural = |(stored, lost): (&f64, &f64)| (shift * stored + h.abs() * lost).sqrt();
        let mut columns: Vec<f64> = stored.iter().zip(dissipated).map(natural).collect();
        let sizes = |j| self.column(j).map(|(i, e, a)| (i, shift * e.abs() + (h * a).abs()));
        let mut rows = vec![0.0; self.size()];
        let mut pending: Vec<usize> = (0..self.size()).collect();
        // States with no energy of their own take their size from the equations they stand in.
        for round in 0..5 {
            for &j in pending.iter().filter(|&&j| columns[j] > 0.0) {
                let inverse = 1.0 / columns[j];
                for (i, size) in sizes(j) {
                    // Unlike `max`, this is one instruction.
                    rows[i] = if size * inverse > rows[i] { size * inverse } else { rows[i] };
                }
            }
            pending.retain(|&j| columns[j] == 0.0);
            for &j in &pending {
                let known = sizes(j).filter(|&(i, _)| rows[i] > 0.0);
                let fallback = if round == 3 { 1.0 } else { 0.0 };
                columns[j] = known.map(|(i, size)| size / rows[i]).fold(fallback, f64::max);
            }
        }
        Scaling { rows, columns }
    }
}

/// Visits the entries that row `i` of either matrix has, with the value in each.
#[inline(always)]
fn each_of_both(e: &Matrix, a: &Matrix, i: usize, mut visit: impl FnMut(usize, [f64; 2])) {
    let ((columns, values), (others, their_values)) = (e.row(i), a.row(i));
    let mut next = 0;
    for (&j, &value) in others.iter().zip(their_values) {
        let mut own = 0.0;
        while let Some(&k) = columns.get(next).filter(|&&k| k <= j) {
            if k < j {
                visit(k as usize, [values[next], 0.0])
            } else {
                own = values[next]
            }
            next += 1;
        }
        visit(j as usize, [own, value]);
    }
    (next..columns.len()).for_each(|next| visit(columns[next] as usize, [values[next], 0.0]));
}

/// The union of both patterns by columns, with state `i` moved to `slots[i]` and rows ascending.
fn merge(e: &Matrix, a: &Matrix, slots: &[u32]) -> (Columns, [Vec<f64>; 2]) {
    let n = slots.len();
    let (mut order, mut starts) = (vec![0; n], vec![0u32; n + 1]);
    for (i, &slot) in slots.iter().enumerate() {
        order[slot as usize] = i;
        each_of_both(e, a, i, |j, _| starts[slots[j] as usize + 1] += 1);
    }
    (0..n).for_each(|j| starts[j + 1] += starts[j]);
    let count = starts[n] as usize;
    let (mut rows, mut values) = (vec![0; count], [vec![0.0; count], vec![0.0; count]]);
    let mut ends = starts.clone();
    for (row, &i) in (0..).zip(&order) {
        each_of_both(e, a, i, |j, both| {
            let end = &mut ends[slots[j] as usize];
            let p = std::mem::replace(end, *end + 1) as usize;
            (rows[p], [values[0][p], values[1][p]]) = (row, both);
        });
    }
    (Columns { starts, rows }, values)
}
