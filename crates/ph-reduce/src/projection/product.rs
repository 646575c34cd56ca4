//! A sparse matrix that is laid out for the hundreds of products that a projection takes.

use std::ops::Range;
use std::sync::Arc;

use pencil_solver::lanes::{Real4, vectorized};
use ph_model::Matrix;

use crate::aligned::Aligned;
use crate::exact::dot;

/// Four rows are summed side by side, so that no sum waits for its last term, and a mesh's rows of
/// uneven length cost a quarter of the mispredicted branches.
const ROWS: usize = 4;

/// An entry on a diagonal needs no index and fills a lane, so it takes under half the time.
const MOST_PLACES: usize = 2;

/// Those of a cube of points that each touch all their neighbours.
const MOST_DIAGONALS: usize = 27;

/// Rows that take all their diagonals in turn, while their sums stay in the first cache.
const BLOCK: usize = 1024;

/// The entries of a diagonal from its first, which is at `row` and `column`, to its last.
#[derive(Clone, Debug)]
pub(crate) struct Diagonal {
    row: usize,
    column: usize,
    values: Arc<Aligned>,
}

impl Diagonal {
    fn rows(&self) -> Range<usize> {
        self.row..self.row + self.values.len()
    }
}

/// Adds the terms of some diagonals to the `sums` of the rows from `first` on, in one pass. Those
/// start from zero unless they `go_on`.
#[inline(always)]
fn add_terms<const N: usize>(
    diagonals: [&Diagonal; N],
    x: &[f64],
    first: usize,
    go_on: bool,
    sums: &mut [f64],
) {
    let count = sums.len();
    let (mut entries, mut factors) = ([&x[..0]; N], [&x[..0]; N]);
    for k in 0..N {
        let Diagonal { row, column, values } = diagonals[k];
        (entries[k], factors[k]) =
            (&values[first - row..][..count], &x[column + first - row..][..count]);
    }
    for i in 0..count {
        let mut sum = if go_on { sums[i] } else { 0.0 };
        for k in 0..N {
            sum += entries[k][i] * factors[k][i];
        }
        sums[i] = sum;
    }
}

/// Takes the rows in blocks within which no diagonal starts or ends. `visit` is shown each, with the
/// number of its first row.
#[inline(always)]
fn sum_diagonals(
    diagonals: &[Diagonal],
    x: &[f64],
    sums: &mut [f64],
    mut visit: impl FnMut(usize, &[f64]),
) {
    let (mut first, mut present) = (0, Vec::with_capacity(diagonals.len()));
    while first < sums.len() {
        let ends = diagonals.iter().flat_map(|it| [it.rows().start, it.rows().end]);
        let end = ends
            .filter(|&end| end > first)
            .fold(sums.len().min((first + 1).next_multiple_of(BLOCK)), usize::min);
        present.clear();
        present.extend(diagonals.iter().filter(|it| it.rows().contains(&first)));
        let own = &mut sums[first..end];
        if present.is_empty() {
            own.fill(0.0);
        }
        for (pass, group) in present.chunks(5).enumerate() {
            match *group {
                [a] => add_terms([a], x, first, pass > 0, own),
                [a, b] => add_terms([a, b], x, first, pass > 0, own),
                [a, b, c] => add_terms([a, b, c], x, first, pass > 0, own),
                [a, b, c, d] => add_terms([a, b, c, d], x, first, pass > 0, own),
                [a, b, c, d, e] => add_terms([a, b, c, d, e], x, first, pass > 0, own),
                _ => unreachable!("a group has one to five diagonals"),
            }
        }
        visit(first, own);
        first = end;
    }
}

/// The two halves of a symmetric matrix are then read from memory once.
fn share_equal(diagonals: &mut [Diagonal]) {
    for i in 0..diagonals.len() {
        let equal = diagonals[..i].iter().find(|it| it.values[..] == diagonals[i].values[..]);
        if let Some(values) = equal.map(|it| Arc::clone(&it.values)) {
            diagonals[i].values = values;
        }
    }
}

/// The diagonals from left to right, unless they would be too empty.
fn diagonals(matrix: &Matrix) -> Option<Vec<Diagonal>> {
    // For each: the row and the column of its first entry, and its last row.
    let (rows, mut spans) = (matrix.rows(), Vec::<[usize; 3]>::new());
    let mut numbers = vec![u8::MAX; rows + matrix.cols()];
    for row in 0..rows {
        for &column in matrix.row(row).0 {
            let number = &mut numbers[rows + column as usize - row];
            if *number == u8::MAX {
                if spans.len() == MOST_DIAGONALS {
                    return None;
                }
                *number = spans.len() as u8;
                spans.push([row, column as usize, row]);
            }
            spans[usize::from(*number)][2] = row;
        }
    }
    let lengths = spans.iter().map(|[first, _, last]| last + 1 - first);
    if lengths.clone().sum::<usize>() > MOST_PLACES * matrix.nonzeros() {
        return None;
    }
    let mut values = Vec::from_iter(lengths.map(Aligned::zeros));
    for row in 0..rows {
        let (columns, entries) = matrix.row(row);
        for (&column, &entry) in columns.iter().zip(entries) {
            let number = usize::from(numbers[rows + column as usize - row]);
            values[number][row - spans[number][0]] = entry;
        }
    }
    let diagonal = |([row, column, _], values): ([usize; 3], _)| Diagonal {
        row,
        column,
        values: Arc::new(values),
    };
    let mut found = Vec::from_iter(spans.into_iter().zip(values).map(diagonal));
    found.sort_by_key(|diagonal| rows + diagonal.column - diagonal.row);
    share_equal(&mut found);
    Some(found)
}

#[derive(Clone, Debug)]
pub(crate) enum Product {
    Diagonal(Vec<f64>),
    Diagonals {
        rows: usize,
        diagonals: Vec<Diagonal>,
    },
    /// Groups of rows, each filled up with zeros to the length of its longest.
    Grouped {
        rows: usize,
        starts: Vec<usize>,
        columns: Vec<[u32; ROWS]>,
        values: Vec<Real4>,
    },
}

impl Product {
    pub fn new(matrix: &Matrix) -> Self {
        if let Some(diagonal) = matrix.as_diagonal() {
            return Self::Diagonal(diagonal.to_vec());
        }
        if let Some(diagonals) = diagonals(matrix) {
            return Self::Diagonals { rows: matrix.rows(), diagonals };
        }
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for first in (0..matrix.rows()).step_by(ROWS) {
            let start = values.len();
            for (lane, i) in (first..matrix.rows()).take(ROWS).enumerate() {
                let (indices, entries) = matrix.row(i);
                let end = values.len().max(start + indices.len());
                columns.resize(end, [0; ROWS]);
                values.resize(end, Real4::ZERO);
                for (place, (&j, &entry)) in (start..).zip(indices.iter().zip(entries)) {
                    (columns[place][lane], values[place].0[lane]) = (j, entry);
                }
            }
            starts.push(values.len());
        }
        Self::Grouped { rows: matrix.rows(), starts, columns, values }
    }

    /// That of the matrix whose entries are multiplied by `scale` of their row and column.
    pub fn scaled(matrix: &Matrix, scale: impl Fn(usize, usize) -> f64) -> Self {
        let mut product = Self::new(matrix);
        match &mut product {
            Self::Diagonal(values) => (0..).zip(values).for_each(|(i, it)| *it *= scale(i, i)),
            Self::Diagonals { diagonals, .. } => {
                for Diagonal { row, column, values } in diagonals.iter_mut() {
                    let places = (0..).zip(Arc::make_mut(values).iter_mut());
                    places.for_each(|(k, it)| *it *= scale(*row + k, *column + k));
                }
                share_equal(diagonals);
            }
            Self::Grouped { rows, starts, columns, values } => {
                for (group, ends) in starts.windows(2).enumerate() {
                    for (place, lane) in
                        (ends[0]..ends[1]).flat_map(|it| (0..ROWS).map(move |k| (it, k)))
                    {
                        let row = (ROWS * group + lane).min(*rows - 1);
                        values[place].0[lane] *= scale(row, columns[place][lane] as usize);
                    }
                }
            }
        }
        product
    }

    pub fn rows(&self) -> usize {
        match self {
            Self::Diagonal(diagonal) => diagonal.len(),
            Self::Diagonals { rows, .. } | Self::Grouped { rows, .. } => *rows,
        }
    }

    /// Sets `sums` to a square matrix times `x`, and gives that times `x`.
    pub fn with_square(&self, x: &[f64], sums: &mut [f64]) -> f64 {
        let mut square = 0.0;
        self.sum(
            x,
            sums,
            #[inline(always)]
            |first, block| square += dot(block, &x[first..]),
        );
        square
    }

    /// The matrix times `x`, in the room of `sums`.
    pub fn of(&self, x: &[f64], mut sums: Vec<f64>) -> Vec<f64> {
        sums.resize(self.rows(), 0.0);
        self.sum(x, &mut sums, |_, _| ());
        sums
    }

    /// `visit` is shown the sums in blocks, each with the number of its first row.
    #[inline(always)]
    fn sum(&self, x: &[f64], sums: &mut [f64], mut visit: impl FnMut(usize, &[f64])) {
        vectorized(
            #[inline(always)]
            || match self {
                Self::Diagonal(diagonal) => {
                    for (sum, (d, x)) in sums.iter_mut().zip(diagonal.iter().zip(x)) {
                        *sum = d * x;
                    }
                    visit(0, sums);
                }
                Self::Diagonals { diagonals, .. } => sum_diagonals(diagonals, x, sums, visit),
                Self::Grouped { starts, columns, values, .. } => {
                    let (groups, rest) = sums.as_chunks_mut();
                    for (own, ends) in groups.iter_mut().zip(starts.windows(2)) {
                        *own = sum_group(&columns[ends[0]..ends[1]], &values[ends[0]..], x);
                    }
                    let last = starts[groups.len()];
                    rest.copy_from_slice(
                        &sum_group(&columns[last..], &values[last..], x)[..rest.len()],
                    );
                    visit(0, sums);
                }
            },
        );
    }
}

#[inline(always)]
fn sum_group(columns: &[[u32; ROWS]], values: &[Real4], x: &[f64]) -> [f64; ROWS] {
    let mut sum = Real4::ZERO;
    for (&[a, b, c, d], &entries) in columns.iter().zip(values) {
        let at = |j: u32| x[j as usize];
        sum += entries * Real4([at(a), at(b), at(c), at(d)]);
    }
    sum.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn diagonals_with_gaps_give_the_plain_product() {
        let mut random = fastrand::Rng::with_seed(0);
        for n in [40, BLOCK, 3 * BLOCK + 5] {
            // Each diagonal has rows of its own.
            let spans = [
                (0, 0..n),
                (1, 3..n - 1),
                (-2, n / 2..n),
                (n as isize / 2, 0..n / 3),
                (3, 2..n - 3),
                (-5, 5..n - 7),
            ];
            let mut entries = Vec::new();
            for (offset, rows) in spans {
                let kept = rows.filter(|i| i % 7 != 2);
                entries.extend(kept.map(|i| (i, i.wrapping_add_signed(offset), random.f64())));
            }
            let matrix = Matrix::from_triplets(n, n, entries).unwrap();
            let (x, mut plain) = (Vec::from_iter((0..n).map(|_| random.f64())), vec![0.0; n]);
            matrix.apply(&x, &mut plain);
            let product = Product::new(&matrix);
            assert!(matches!(product, Product::Diagonals { .. }));
            assert_eq!(product.of(&x, vec![f64::NAN; n]), plain);
        }
    }

    #[test]
    fn uneven_and_empty_rows_give_the_plain_product() {
        let mut random = fastrand::Rng::with_seed(0);
        for rows in 1..30 {
            let mut entry = |_| (random.usize(..rows), random.usize(..9), random.f64());
            let entries: Vec<_> = (0..2 * rows).map(&mut entry).collect();
            let matrix = Matrix::from_triplets(rows, 9, entries).unwrap();
            let (x, mut plain) = ((1..=9).map(f64::from).collect::<Vec<_>>(), vec![0.0; rows]);
            matrix.apply(&x, &mut plain);
            assert_eq!(Product::new(&matrix).of(&x, Vec::new()), plain);
        }
    }
}
