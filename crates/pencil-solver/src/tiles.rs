//! Real factors in tiles of four rows by four columns, for a matrix that is solved many times.
//!
//! Column by column, each entry costs an index and a dependent addition. Neighbouring columns of a
//! mesh's factors have nearly the same rows, so four of them share their indices, and zeros fill
//! the gaps.

use std::ops::Add;
use std::sync::Arc;

use crate::lanes::Real4;
use crate::ldlt::PanelFactors;
use crate::scalar::Unknown;
use crate::triangular::{Columns, SparseFactors, Triangle};

const SIDE: usize = 4;

/// With more places than this for each entry, tiles are no faster. That is so for bands and trees.
const MOST_PLACES: f64 = 2.5;

/// By row, then by column.
type Tile = [Real4; SIDE];

/// A unit lower triangle, in strips of four columns.
#[derive(Debug)]
struct Strips {
    /// The entries of each strip's own four rows: (1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (3, 2).
    corners: Vec<[f64; 6]>,
    starts: Vec<u32>,
    rows: Vec<[u32; SIDE]>,
    tiles: Vec<Tile>,
}

impl Strips {
    /// `None` if the tiles would be too empty. Unused rows of a tile are the first after the strips.
    fn new<'a>(columns: impl Iterator<Item = (&'a [u32], &'a [f64])>) -> Option<Self> {
        let columns = Vec::from_iter(columns);
        let (n, entries) = (columns.len(), columns.iter().map(|it| it.0.len()).sum::<usize>());
        let (count, unused) = (n.div_ceil(SIDE), n.next_multiple_of(SIDE) as u32);
        let span = |strip: usize| SIDE * strip..n.min(SIDE * (strip + 1));
        let (mut starts, mut rows, mut seen) = (vec![0], Vec::new(), vec![usize::MAX; n]);
        for strip in 0..count {
            // Within a supernode, a column has no row that the one before lacks.
            let is_covered =
                |j: usize| j > SIDE * strip && columns[j - 1].0.ends_with(columns[j].0);
            for j in span(strip).filter(|&j| !is_covered(j)) {
                for &i in columns[j].0 {
                    let is_new = std::mem::replace(&mut seen[i as usize], strip) != strip;
                    if is_new && i as usize >= span(strip).end {
                        rows.push(i);
                    }
                }
            }
            rows.resize(rows.len().next_multiple_of(SIDE), unused);
            starts.push((rows.len() / SIDE) as u32);
        }
        if (SIDE * rows.len()) as f64 > MOST_PLACES * entries as f64 {
            return None;
        }

        let mut corners = vec![[0.0; 6]; count];
        let mut tiles = vec![Tile::default(); rows.len() / SIDE];
        let mut places = vec![0; unused as usize + 1];
        for (strip, corner) in corners.iter_mut().enumerate() {
            let own = SIDE * starts[strip] as usize..SIDE * starts[strip + 1] as usize;
            own.for_each(|place| places[rows[place] as usize] = place);
            for (k, j) in span(strip).enumerate() {
                for (&i, &value) in columns[j].0.iter().zip(columns[j].1) {
                    match i as usize - SIDE * strip {
                        row @ ..SIDE => corner[row * (row - 1) / 2 + k] = value,
                        _ => tiles.as_flattened_mut()[places[i as usize]].0[k] = value,
                    }
                }
            }
        }
        Some(Self { corners, starts, rows: rows.as_chunks().0.to_vec(), tiles })
    }

    #[inline(always)]
    fn of(&self, strip: usize) -> impl DoubleEndedIterator<Item = (&[u32; SIDE], &Tile)> {
        let range = self.starts[strip] as usize..self.starts[strip + 1] as usize;
        self.rows[range.clone()].iter().zip(&self.tiles[range])
    }

    /// Solves with the triangle, and multiplies by `scales`.
    #[inline(always)]
    fn forward<V: Value>(&self, scales: &[f64], x: &mut [V]) {
        for (strip, (l, scales)) in
            self.corners.iter().zip(scales.as_chunks::<SIDE>().0).enumerate()
        {
            let own = &mut x.as_chunks_mut::<SIDE>().0[strip];
            let a = own[0].flushed();
            let b = own[1].minus(a.times(l[0])).flushed();
            let c = own[2].minus(a.times(l[1])).minus(b.times(l[2])).flushed();
            let d = own[3].minus(a.times(l[3]) + b.times(l[4])).minus(c.times(l[5])).flushed();
            *own = [a.times(scales[0]), b.times(scales[1]), c.times(scales[2]), d.times(scales[3])];
            for (rows, tile) in self.of(strip) {
                let changes = [
                    weighted([a, b, c, d], tile[0].0),
                    weighted([a, b, c, d], tile[1].0),
                    weighted([a, b, c, d], tile[2].0),
                    weighted([a, b, c, d], tile[3].0),
                ];
                for k in 0..SIDE {
                    x[rows[k] as usize] = x[rows[k] as usize].minus(changes[k]);
                }
            }
        }
    }

    /// Solves with the transpose.
    #[inline(always)]
    fn backward<V: Value>(&self, x: &mut [V]) {
        for (strip, l) in self.corners.iter().enumerate().rev() {
            let mut rest = x.as_chunks::<SIDE>().0[strip];
            for (&[i, j, k, m], tile) in self.of(strip).rev() {
                let known = [x[i as usize], x[j as usize], x[k as usize], x[m as usize]];
                for (c, rest) in rest.iter_mut().enumerate() {
                    let column = [tile[0].0[c], tile[1].0[c], tile[2].0[c], tile[3].0[c]];
                    *rest = rest.minus(weighted(known, column));
                }
            }
            let d = rest[3].flushed();
            let c = rest[2].minus(d.times(l[5])).flushed();
            let b = rest[1].minus(d.times(l[4])).minus(c.times(l[2])).flushed();
            let a = rest[0].minus(d.times(l[3]) + c.times(l[1])).minus(b.times(l[0])).flushed();
            x.as_chunks_mut::<SIDE>().0[strip] = [a, b, c, d];
        }
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.corners[..]) + size_of_val(&self.rows[..]) + size_of_val(&self.tiles[..])
    }
}

/// An entry of one right side, or of several.
pub(crate) trait Value: Unknown<f64> + Add<Output = Self> {}
impl<V: Unknown<f64> + Add<Output = V>> Value for V {}

#[inline(always)]
fn weighted<V: Value>(x: [V; SIDE], weights: [f64; SIDE]) -> V {
    (x[0].times(weights[0]) + x[1].times(weights[1]))
        + (x[2].times(weights[2]) + x[3].times(weights[3]))
}

fn transposed(Triangle { columns, values }: &Triangle<f64>) -> Triangle<f64> {
    let mut starts = vec![0u32; columns.len() + 1];
    columns.rows.iter().for_each(|&i| starts[i as usize + 1] += 1);
    (0..columns.len()).for_each(|i| starts[i + 1] += starts[i]);
    let (mut ends, mut rows, mut moved) = (starts.clone(), vec![0; values.len()], values.clone());
    for j in 0..columns.len() {
        for (&i, &value) in columns.of(j).iter().zip(&values[columns.range(j)]) {
            let place = ends[i as usize] as usize;
            (rows[place], moved[place]) = (j as u32, value);
            ends[i as usize] += 1;
        }
    }
    Triangle { columns: Arc::new(Columns { starts, rows }), values: moved }
}

#[derive(Debug)]
pub(crate) struct TiledFactors {
    lower: Strips,
    /// The transpose of the upper triangle, unless that is `lower`.
    upper: Option<Strips>,
    inverse_diagonal: Vec<f64>,
    row_slots: Arc<[u32]>,
    column_slots: Arc<[u32]>,
}

impl TiledFactors {
    /// The most memory that tiles take, over that of the columns they are made from.
    pub const MOST_GROWTH: usize = 3;

    /// `None` if tiles would not be faster.
    pub fn new(sparse: &SparseFactors<f64>) -> Option<Self> {
        let lower = Strips::new(sparse.lower.by_columns())?;
        let upper = match &sparse.upper {
            Some(upper) => Some(Strips::new(transposed(upper).by_columns())?),
            None => None,
        };
        let slots = [&sparse.row_slots, &sparse.column_slots];
        Some(Self::of_strips(lower, upper, &sparse.inverse_diagonal, slots))
    }

    /// The same for panels, whose states have these `slots`.
    pub fn of_panels(panels: &PanelFactors, slots: &Arc<[u32]>) -> Option<Self> {
        let lower = Strips::new(panels.columns())?;
        Some(Self::of_strips(lower, None, &panels.inverse_diagonal, [slots; 2]))
    }

    fn of_strips(
        lower: Strips,
        upper: Option<Strips>,
        inverse_diagonal: &[f64],
        slots: [&Arc<[u32]>; 2],
    ) -> Self {
        let (mut inverse_diagonal, [row_slots, column_slots]) =
            (inverse_diagonal.to_vec(), slots.map(Arc::clone));
        inverse_diagonal.resize(SIDE * lower.corners.len(), 0.0);
        Self { lower, upper, inverse_diagonal, row_slots, column_slots }
    }

    /// As for [`SparseFactors::slots`].
    pub fn slots(&self, transpose: bool) -> (&[u32], &[u32]) {
        let (rows, columns) = (&*self.row_slots, &*self.column_slots);
        if transpose { (columns, rows) } else { (rows, columns) }
    }

    /// Solves in the order of [`slots`](Self::slots).
    #[inline(always)]
    pub fn solve<V: Value>(&self, transpose: bool, x: &mut Vec<V>) {
        let (n, upper) = (x.len(), self.upper.as_ref().unwrap_or(&self.lower));
        let (first, second) = if transpose { (upper, &self.lower) } else { (&self.lower, upper) };
        x.resize(self.inverse_diagonal.len() + 1, V::default());
        first.forward(&self.inverse_diagonal, x);
        second.backward(x);
        x.truncate(n);
    }

    pub fn bytes(&self) -> usize {
        self.lower.bytes()
            + self.upper.as_ref().map_or(0, Strips::bytes)
            + self.inverse_diagonal.len() * (size_of::<f64>() + 3 * size_of::<u32>())
    }
}
