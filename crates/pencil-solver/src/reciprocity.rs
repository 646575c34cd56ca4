//! Pairs that are symmetric once some of their equations are negated.
//!
//! That holds for any network of resistors, capacitors, inductors and sources. With S for those signs,
//! S (μE − hA) = L D Lᵀ takes half the work of an LU, and its pattern is known beforehand.

use ph_model::Matrix;

use crate::lu::DIAGONAL_PREFERENCE;
use crate::scalar::{Entry, Unknown};

/// Whether each entry has a mirror image of its size, to rounding, and `allows` holds for their
/// indices and for whether their signs differ.
fn is_mirrored(matrix: &Matrix, mut allows: impl FnMut(usize, usize, bool) -> bool) -> bool {
    // The mirror images of the entries above the diagonal come up in the order of their rows.
    let mut met = vec![0u32; matrix.rows()];
    (0..matrix.rows()).all(|i| {
        let ((columns, values), first) = (matrix.row(i), met[i] as usize);
        columns[first..].iter().zip(&values[first..]).all(|(&j, &value)| {
            let j = j as usize;
            if j <= i {
                return j == i;
            }
            let ((images, their_values), place) = (matrix.row(j), met[j] as usize);
            met[j] += 1;
            images.get(place) == Some(&(i as u32))
                && (value.abs() - their_values[place].abs()).abs()
                    <= 8.0 * f64::EPSILON * value.abs()
                && allows(i, j, (value < 0.0) != (their_values[place] < 0.0))
        })
    })
}

/// To rounding, and with no equation negated.
pub(crate) fn is_symmetric(matrix: &Matrix) -> bool {
    is_mirrored(matrix, |_, _, is_opposed| !is_opposed)
}

/// Each equation's sign. `None` if no choice makes both matrices symmetric.
pub(crate) fn signs(e: &Matrix, a: &Matrix) -> Option<Vec<f64>> {
    let mut forest = Forest(Vec::from_iter((0..e.rows()).map(|i| (i, false))));
    let mut fits = |matrix| is_mirrored(matrix, |i, j, is_opposed| forest.join(i, j, is_opposed));
    let has_signs = fits(e) && fits(a);
    let sign = |i: usize| if forest.root(i).1 { -1.0 } else { 1.0 };
    has_signs.then(|| (0..e.rows()).map(sign).collect())
}

/// For each equation, an earlier one or itself, and whether their signs differ.
struct Forest(Vec<(usize, bool)>);

impl Forest {
    /// The same for the first equation that `i` is tied to. The path to it is halved on the way.
    fn root(&mut self, mut i: usize) -> (usize, bool) {
        let mut is_opposed = false;
        while self.0[i].0 != i {
            let (parent, to_parent) = self.0[i];
            self.0[i] = (self.0[parent].0, to_parent != self.0[parent].1);
            (i, is_opposed) = (self.0[i].0, is_opposed != self.0[i].1);
        }
        (i, is_opposed)
    }

    /// Ties two equations, unless they are tied the other way already.
    fn join(&mut self, i: usize, j: usize, is_opposed: bool) -> bool {
        let [(first, to_first), (second, to_second)] = [i, j].map(|it| self.root(it));
        let is_opposed = is_opposed ^ to_first ^ to_second;
        if first != second {
            self.0[first.max(second)] = (first.min(second), is_opposed);
        }
        first != second || !is_opposed
    }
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
