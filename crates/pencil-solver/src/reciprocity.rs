//! Pairs that are symmetric once some of their equations are negated.
//!
//! That holds for any network of resistors, capacitors, inductors and sources. With S for those signs,
//! S (μE − hA) = L D Lᵀ takes half the work of an LU, and its pattern is known beforehand.

use std::collections::VecDeque;

use ph_model::Matrix;

use crate::lu::DIAGONAL_PREFERENCE;
use crate::pattern::mirror_images;
use crate::scalar::{Entry, Unknown};

/// Each equation's sign. `None` if no choice makes both matrices symmetric.
pub(crate) fn signs(e: &Matrix, a: &Matrix) -> Option<Vec<f64>> {
    let mut opposed = Vec::new();
    for matrix in [e, a] {
        let by_entry: Option<Vec<bool>> = mirror_images(matrix).collect();
        let starts = (0..matrix.rows())
            .scan(0, |end, i| Some(std::mem::replace(end, *end + matrix.row(i).0.len())));
        opposed.push((matrix, by_entry?, Vec::from_iter(starts)));
    }
    let (mut negated, mut queue) = (vec![None; e.rows()], VecDeque::new());
    for first in 0..e.rows() {
        if negated[first].is_none() {
            negated[first] = Some(false);
            queue.push_back((first, false));
        }
        while let Some((i, own)) = queue.pop_front() {
            for (matrix, by_entry, starts) in &opposed {
                for (&j, &is_opposed) in matrix.row(i).0.iter().zip(&by_entry[starts[i]..]) {
                    let wanted = own != is_opposed;
                    match negated[j as usize].replace(wanted) {
                        None => queue.push_back((j as usize, wanted)),
                        Some(known) if known != wanted => return None,
                        Some(_) => {}
                    }
                }
            }
        }
    }
    Some(negated.iter().map(|&it| if it == Some(true) { -1.0 } else { 1.0 }).collect())
}

/// Whether state `i` is like the current of a voltage source, whose equation does not hold it.
pub(crate) fn lacks_diagonal(e: &Matrix, a: &Matrix, i: usize) -> bool {
    let is_lost_beside = |other: &f64| a.get(i, i).abs() <= f64::EPSILON * other.abs();
    e.get(i, i) == 0.0 && a.row(i).1.iter().any(is_lost_beside)
}

/// Whether [the LU](crate::lu) would have kept the pivots of these columns of `L` on the diagonal.
/// The two then have the same factors.
pub(crate) fn is_stable<'a, T: Entry + 'a>(
    columns: impl Iterator<Item = (&'a [u32], &'a [T])>,
    row_sizes: &[f64],
) -> bool {
    columns.zip(row_sizes).all(|((rows, values), own)| {
        let is_small = |(&i, value): (&u32, &T)| {
            DIAGONAL_PREFERENCE * own * value.size_range().1 <= row_sizes[i as usize]
        };
        rows.iter().zip(values).all(is_small)
    })
}

/// The slots of the equations that were negated before factoring.
#[derive(Debug, Default)]
pub(crate) struct Negated(Vec<u32>);

impl Negated {
    pub fn new(signs: &[f64]) -> Self {
        Self((0..).zip(signs).filter(|(_, sign)| **sign < 0.0).map(|(slot, _)| slot).collect())
    }

    /// Makes `solve`, which is with S M, one with M or its transpose. `x` is in the order of the slots.
    #[inline(always)]
    pub fn around<T, V: Unknown<T>, X: AsMut<[V]> + ?Sized>(
        &self,
        transpose: bool,
        x: &mut X,
        solve: impl FnOnce(&mut X),
    ) {
        self.negate_if(!transpose, x.as_mut());
        solve(x);
        self.negate_if(transpose, x.as_mut());
    }

    #[inline(always)]
    fn negate_if<T, V: Unknown<T>>(&self, condition: bool, x: &mut [V]) {
        for &slot in if condition { &self.0[..] } else { &[] } {
            x[slot as usize] = V::default().minus(x[slot as usize]);
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}
