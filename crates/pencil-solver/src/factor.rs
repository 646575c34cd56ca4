//! Factors of the real matrix `E − hA`.

use std::sync::Arc;

use faer::c64;

use crate::PencilError;
use crate::band::BandFactors;
use crate::batches::{Batches, Factors};
use crate::dense::DenseFactors;
use crate::lanes::{Real4, vectorized};
use crate::ldlt::PanelFactors;
use crate::pattern::{Pattern, Scaling};
use crate::plan::{Plan, SMALL};
use crate::reciprocity::Negated;
use crate::room::Room;
use crate::scalar::Unknown;
use crate::tiles::TiledFactors;
use crate::triangular::SparseFactors;

/// A solve that keeps fewer digits than this counts as singular.
const WORST_ACCURACY: f64 = 1e-3;

/// Panels that are worth more solves than this are those of a large solid. They are so wide that
/// tiles, which one thread reads, are no faster for a single vector.
const TILES_UP_TO: f64 = 100.0;

/// Scratch space for solves. It grows on first use, and one serves any number of factors.
#[derive(Debug, Default)]
pub struct Workspace {
    slots: Vec<f64>,
    dense: Vec<f64>,
    batches: Batches,
    pub(crate) lane: Vec<f64>,
    pub(crate) complex: [Vec<c64>; 2],
}

/// A factorization of `E − hA`.
#[derive(Debug)]
pub struct Factor {
    form: Form,
    negated: Negated,
    size: usize,
    accuracy: f64,
}

#[derive(Debug)]
enum Form {
    /// The columns of the inverse and of its transpose, each padded to whole lanes.
    Inverse([Vec<Real4>; 2]),
    Sparse(SparseFactors<f64>),
    Band(BandFactors),
    Tiled(Box<TiledFactors>),
    Panels(PanelFactors, Arc<[u32]>),
    Dense(Box<DenseFactors<f64>>, Arc<[u32]>),
}

impl Form {
    /// The same as a band or in tiles, if that is faster and there is room to make it.
    fn for_many_solves(self, pattern: &Pattern, mut room: Room) -> Self {
        let tiled = match &self {
            Self::Sparse(sparse)
                if room.take(TiledFactors::MOST_GROWTH * sparse.bytes()).is_ok() =>
            {
                if let Some(band) = BandFactors::new(sparse) {
                    return Self::Band(band);
                }
                TiledFactors::new(sparse)
            }
            Self::Panels(panels, slots)
                if pattern.factor_to_solve < TILES_UP_TO
                    && room.take(TiledFactors::MOST_GROWTH * panels.bytes()).is_ok() =>
            {
                TiledFactors::of_panels(panels, slots)
            }
            _ => None,
        };
        tiled.map_or(self, |tiled| Self::Tiled(Box::new(tiled)))
    }
}

impl Factor {
    pub(crate) fn new(plan: Plan, h: f64, room: Room) -> Result<Self, PencilError> {
        let pattern = plan.pattern();
        let scaling = pattern.scaling(1.0, h);
        let form = if plan.is_dense() {
            let dense = DenseFactors::new(pattern, &scaling.rows, |e, a| e - h * a);
            Form::Dense(Box::new(dense), Arc::clone(&pattern.slots))
        } else if !plan.has_panels() {
            Form::Sparse(plan.factor_sparse(1.0, h, room)?)
        } else if let Some(panels) = plan.factor_panels(h)? {
            Form::Panels(panels, Arc::clone(&pattern.slots))
        } else {
            Form::Sparse(plan.factor_with_pivots(1.0, h, room)?)
        };
        let negated = plan.negated(match &form {
            Form::Sparse(sparse) => sparse.upper.is_none(),
            form => matches!(form, Form::Panels(..)),
        });
        let form = if plan.traits.many_solves { form.for_many_solves(pattern, room) } else { form };
        let mut factor = Self { form, negated, size: pattern.size(), accuracy: 0.0 };
        factor.accuracy = factor.measure_accuracy(pattern, &scaling, h);
        if factor.accuracy > if plan.traits.known_regular { f64::MAX } else { WORST_ACCURACY } {
            return Err(PencilError::Singular { step: h });
        }
        if plan.stores_inverse() {
            factor.form = Form::Inverse(factor.inverse());
        }
        Ok(factor)
    }

    /// Solves for a known vector. Small pivots prove nothing here: those of algebraic equations
    /// shrink with the step and are still exact.
    fn measure_accuracy(&self, pattern: &Pattern, scaling: &Scaling, h: f64) -> f64 {
        let known = |j: usize| 0.5 + ((j + 1) as f64 * 0.754_877_666_246_692_7).fract();
        let mut image = vec![0.0; self.size];
        for (j, size) in scaling.columns.iter().enumerate() {
            let x = known(j) / size;
            pattern.column(j).for_each(|(i, e, a)| image[i] += e * x - h * a * x);
        }
        let mut x: Vec<f64> = pattern.slots.iter().map(|&slot| image[slot as usize]).collect();
        self.solve(&mut x, &mut Workspace::default());
        let miss = |(x, &slot): (&f64, &u32)| {
            let miss = (x * scaling.columns[slot as usize] - known(slot as usize)).abs();
            if miss.is_nan() { f64::INFINITY } else { miss }
        };
        x.iter().zip(&*pattern.slots).map(miss).fold(0.0, f64::max)
    }

    fn inverse(&self) -> [Vec<Real4>; 2] {
        let (n, lanes) = (self.size, self.size.div_ceil(4));
        let mut both = [vec![Real4::ZERO; n * lanes], vec![Real4::ZERO; n * lanes]];
        let (mut column, mut workspace) = (vec![0.0; n], Workspace::default());
        for j in 0..n {
            column.fill(0.0);
            column[j] = 1.0;
            self.solve(&mut column, &mut workspace);
            for (i, &value) in column.iter().enumerate() {
                both[0][i / 4 * n + j].0[i % 4] = value;
                both[1][j / 4 * n + i].0[j % 4] = value;
            }
        }
        both
    }

    /// The relative error of a trial solve, in units where every state counts alike.
    pub fn accuracy(&self) -> f64 {
        self.accuracy
    }

    /// Overwrites `x` with `(E − hA)⁻¹ x`.
    ///
    /// # Panics
    /// If `x` does not have one entry per state.
    pub fn solve(&self, x: &mut [f64], workspace: &mut Workspace) {
        self.solve_either(false, x, workspace);
    }

    /// Overwrites `x` with `(E − hA)⁻ᵀ x`.
    ///
    /// # Panics
    /// If `x` does not have one entry per state.
    pub fn solve_transpose(&self, x: &mut [f64], workspace: &mut Workspace) {
        self.solve_either(true, x, workspace);
    }

    pub(crate) fn solve_either(&self, transpose: bool, x: &mut [f64], workspace: &mut Workspace) {
        assert_eq!(x.len(), self.size, "the vector must have one entry per state");
        let Workspace { slots: y, dense: scratch, .. } = workspace;
        match &self.form {
            Form::Inverse(both) => {
                let bands = &both[usize::from(transpose)];
                match self.size {
                    1 => multiply::<1>(bands, x),
                    2 => multiply::<2>(bands, x),
                    3 => multiply::<3>(bands, x),
                    4 => multiply::<4>(bands, x),
                    _ => multiply::<SMALL>(bands, x),
                }
            }
            Form::Sparse(sparse) => permuted(sparse.slots(transpose), x, y, |y| {
                self.negated.around(transpose, y, |y| sparse.solve(transpose, y));
            }),
            Form::Band(band) => band.solve(transpose, x),
            Form::Tiled(tiled) => permuted(tiled.slots(transpose), x, y, |y| {
                self.negated.around(transpose, y, |y| {
                    vectorized(
                        #[inline(always)]
                        || tiled.solve(transpose, y),
                    )
                })
            }),
            Form::Panels(panels, slots) => permuted((slots, slots), x, y, |y| {
                self.negated.around(transpose, y, |y| panels.solve(y, scratch));
            }),
            Form::Dense(dense, slots) => {
                permuted((slots, slots), x, y, |y| dense.solve(transpose, y, scratch));
            }
        }
    }

    /// [`solve_transpose`](Self::solve_transpose) for each of the vectors that stand one after
    /// another in `xs`, several at a time and with the same results.
    ///
    /// # Panics
    /// If `xs` does not hold a whole number of vectors.
    pub fn solve_transpose_batch(&self, xs: &mut [f64], workspace: &mut Workspace) {
        assert!(xs.len().is_multiple_of(self.size), "each vector must have one entry per state");
        self.solve_transpose_each(xs.chunks_mut(self.size), None, workspace);
    }

    /// The same for vectors that stand apart. With `states`, they hold only those entries of the
    /// right sides, whose others are zero, and of the solutions.
    #[doc(hidden)]
    pub fn solve_transpose_each<'a>(
        &self,
        mut vectors: impl ExactSizeIterator<Item = &'a mut [f64]>,
        states: Option<&[usize]>,
        workspace: &mut Workspace,
    ) {
        let factors = match &self.form {
            Form::Sparse(sparse) => Some(Factors::Sparse(sparse)),
            Form::Tiled(tiled) => Some(Factors::Tiled(tiled)),
            _ => None,
        };
        if let Some(factors) = factors {
            workspace.batches.solve(factors, &self.negated, &mut vectors, states);
        }
        for x in vectors {
            let Some(states) = states else {
                self.solve_transpose(x, workspace);
                continue;
            };
            let mut whole = vec![0.0; self.size];
            states.iter().zip(&*x).for_each(|(&i, &value)| whole[i] = value);
            self.solve_transpose(&mut whole, workspace);
            states.iter().zip(x).for_each(|(&i, value)| *value = whole[i]);
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.negated.bytes()
            + match &self.form {
                Form::Inverse([columns, _]) => 2 * columns.len() * size_of::<Real4>(),
                Form::Sparse(sparse) => sparse.bytes(),
                Form::Band(band) => band.bytes(),
                Form::Tiled(tiled) => tiled.bytes(),
                Form::Panels(panels, _) => panels.bytes(),
                Form::Dense(dense, _) => dense.bytes(),
            }
    }
}

#[inline(always)]
fn permuted(
    slots: (&[u32], &[u32]),
    x: &mut [f64],
    y: &mut Vec<f64>,
    solve: impl FnOnce(&mut Vec<f64>),
) {
    y.resize(x.len(), 0.0);
    slots.0.iter().zip(&*x).for_each(|(&slot, &value)| y[slot as usize] = value);
    solve(y);
    slots.1.iter().zip(x).for_each(|(&slot, value)| *value = y[slot as usize]);
}

/// `x ← M x` for up to `MOST` entries, where `bands` holds `M` four rows at a time. For the very
/// smallest sizes the loops would cost more than the arithmetic, so `MOST` is then exact.
#[inline(always)]
fn multiply<const MOST: usize>(bands: &[Real4], x: &mut [f64]) {
    let n = if MOST <= 4 { MOST } else { x.len() };
    let (x, mut copy) = (&mut x[..n], [0.0; MOST]);
    copy.iter_mut().zip(&*x).for_each(|(copy, x)| *copy = x.flushed());
    for first in (0..n).step_by(4) {
        let mut sum = Real4::ZERO;
        bands[first / 4 * n..][..n].iter().zip(&copy).for_each(|(&column, &x)| sum += column * x);
        x[first..].iter_mut().zip(sum.0).for_each(|(row, value)| *row = value);
    }
}
