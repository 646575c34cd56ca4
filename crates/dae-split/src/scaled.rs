//! A square matrix of doubles, freed of its units and factored.

use std::array::from_fn;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use pencil_solver::{Factor, Pencil, Workspace};
use ph_model::Matrix;

use crate::SplitError;
use crate::matching::Matching;
use crate::tracked::scatter;

/// A direction is weak if the scaled matrix shrinks it by this factor. A weak direction gets a
/// coordinate of its own, so rounding in the others costs at most three digits.
pub(crate) const WEAK: f64 = 1.0 / 1024.0;

/// Each sweep of the equilibration halves the exponents' misfit, and an exponent has 11 bits.
const MOST_SWEEPS: usize = 12;

/// A smaller matrix is one of many blocks, or its solves take no time to speak of.
const TILED_STATES: usize = 1000;

/// With these, a solve stays a hundred decades above the numbers that the solver flushes.
const MODERATE_SCALES: Range<f64> = 1e-12..1e12;

/// The power of two at or below a size, or 1 if there is none.
pub(crate) fn power_of_two(size: f64) -> f64 {
    let exponent_bits = f64::INFINITY.to_bits();
    if size.is_normal() { f64::from_bits(size.to_bits() & exponent_bits) } else { 1.0 }
}

/// Whether the diagonal entry outweighs the rest of row `i`. If all do, no direction is weak.
pub(crate) fn is_dominant(matrix: &Matrix, i: usize) -> bool {
    let whole: f64 = matrix.row(i).1.iter().map(|value| value.abs()).sum();
    (2.0 - WEAK) * matrix.get(i, i).abs() > whole
}

/// Powers of two that, as factors, bring the largest entry of each row and column near 1.
#[derive(Debug)]
pub(crate) struct Scales {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

impl Scales {
    /// Ruiz's equilibration. Its result depends on where it starts, so it starts from sizes that
    /// follow the units. If `alike`, rows and columns get the same factors.
    pub fn new(matrix: &Matrix, alike: bool) -> Self {
        let n = matrix.rows();
        let mut rows = natural_scales(matrix);
        let mut columns = rows.clone();
        for _ in 0..MOST_SWEEPS {
            let (mut in_row, mut in_column) = (vec![0.0; n], vec![0.0; n]);
            matrix.entries().for_each(|(i, j, value)| {
                let size = (rows[i] * value * columns[j]).abs();
                (in_row[i], in_column[j]) = (size.max(in_row[i]), size.max(in_column[j]));
            });
            let mut settled = true;
            for i in 0..n {
                let both = in_row[i].max(in_column[i]);
                for (scale, own) in [(&mut rows[i], in_row[i]), (&mut columns[i], in_column[i])] {
                    let largest = if alike { both } else { own };
                    if largest.is_normal() {
                        *scale /= largest.sqrt();
                        settled &= (0.5..=2.0).contains(&largest);
                    }
                }
            }
            if settled {
                break;
            }
        }
        // The factor √2 makes it the nearest power.
        let round = |scale: &mut f64| *scale = power_of_two(*scale * std::f64::consts::SQRT_2);
        rows.iter_mut().chain(&mut columns).for_each(round);
        Self { rows, columns }
    }
}

/// The factors that give a unit diagonal. Where that is zero, they follow from the neighbours'.
fn natural_scales(matrix: &Matrix) -> Vec<f64> {
    let n = matrix.rows();
    let mut scales: Vec<f64> = (0..n).map(|i| matrix.get(i, i).abs().sqrt().recip()).collect();
    let mut queued: Vec<bool> = scales.iter().map(|scale| scale.is_finite()).collect();
    let mut queue: VecDeque<usize> = (0..n).filter(|&i| queued[i]).collect();
    let mut seeds = 0..n;
    while let Some(i) = queue.pop_front().or_else(|| seeds.find(|&i| !queued[i])) {
        queued[i] = true;
        let (columns, values) = matrix.row(i);
        if !scales[i].is_finite() {
            let sizes =
                columns.iter().zip(values).map(|(&j, value)| value.abs() * scales[j as usize]);
            scales[i] =
                sizes.filter(|size| size.is_normal()).reduce(f64::max).map_or(1.0, f64::recip);
        }
        let neighbours = columns.iter().map(|&j| j as usize);
        queue.extend(neighbours.filter(|&j| !std::mem::replace(&mut queued[j], true)));
    }
    scales
}

/// The factors of a matrix after its equilibration.
#[derive(Debug)]
pub(crate) struct ScaledFactor {
    scales: Scales,
    factor: Arc<Factor>,
    /// Whether the factors are those of the matrix in its own units.
    keeps_units: bool,
}

/// The direction that a scaled matrix shrinks most.
pub(crate) struct Weakest {
    /// The factor by which it shrinks.
    pub strength: f64,
    /// The number of entries that it spreads over.
    pub spread: f64,
}

impl ScaledFactor {
    pub fn new(matrix: &Matrix) -> Result<Self, SplitError> {
        Self::with_scales(matrix, Scales::new(matrix, false))
    }

    /// For a matrix that is known to be regular, so that only a poor scaling can make it look weak.
    pub fn of_regular(matrix: &Matrix) -> Result<Self, SplitError> {
        let first = Self::new(matrix);
        let strength = |factor: &Result<Self, _>| {
            factor.as_ref().map_or(0.0, |factor| factor.weakest().strength)
        };
        let known = strength(&first);
        // With half the digits left, refinement is quick.
        if known > f64::EPSILON.sqrt() {
            return first;
        }
        let Some(Matching { rows, columns, .. }) = Matching::new(matrix) else { return first };
        let powers = |exponents: Vec<i64>| {
            exponents.iter().map(|&exponent| (exponent as f64).exp2()).collect()
        };
        let second =
            Self::with_scales(matrix, Scales { rows: powers(rows), columns: powers(columns) });
        if strength(&second) > known { second } else { first }
    }

    fn with_scales(matrix: &Matrix, scales: Scales) -> Result<Self, SplitError> {
        let n = matrix.rows();
        let scale =
            |(i, j, value): (usize, usize, f64)| (i, j, scales.rows[i] * value * scales.columns[j]);
        let scaled = Matrix::from_triplets(n, n, matrix.entries().map(scale))?;
        let zero = Matrix::zeros(n, n);
        let pencil = Pencil::with_energy(&scaled, &zero, &Matrix::identity(n), &zero)?;
        let factor =
            if n >= TILED_STATES { pencil.for_many_solves() } else { pencil }.factor(0.0)?;
        Ok(Self { scales, factor, keeps_units: false })
    }

    /// For the E of a symmetric pencil, in that one's order. Powers of two change no digit of L D Lᵀ,
    /// so it need not be scaled unless its units are extreme.
    pub fn through(pencil: &Pencil, e: &Matrix, scales: Scales) -> Result<Self, SplitError> {
        if !scales.rows.iter().chain(&scales.columns).all(|it| MODERATE_SCALES.contains(it)) {
            return Self::with_scales(e, scales);
        }
        let factor = pencil.sibling().for_many_solves().factor(0.0)?;
        Ok(Self { scales, factor, keeps_units: true })
    }

    /// The size of each unknown that counts as 1 in the scaled matrix.
    pub fn units(&self) -> &[f64] {
        &self.scales.columns
    }

    pub fn solve(&self, transposed: bool, x: &mut [f64], workspace: &mut Workspace) {
        let scale = (!self.keeps_units).then_some(|x: f64, scale: f64| x * scale);
        self.solve_between(scale, transposed, x, workspace);
    }

    /// The same with the scaled matrix.
    fn solve_scaled(&self, transposed: bool, x: &mut [f64], workspace: &mut Workspace) {
        let scale = self.keeps_units.then_some(|x: f64, scale: f64| x / scale);
        self.solve_between(scale, transposed, x, workspace);
    }

    /// Solves with the factors, and lets the scales `act` on each entry before and after.
    fn solve_between(
        &self,
        act: Option<impl Fn(f64, f64) -> f64>,
        transposed: bool,
        x: &mut [f64],
        workspace: &mut Workspace,
    ) {
        let Scales { rows, columns } = &self.scales;
        let (before, after) = if transposed { (columns, rows) } else { (rows, columns) };
        let rescale = |x: &mut [f64], scales: &[f64]| {
            if let Some(act) = &act {
                x.iter_mut().zip(scales).for_each(|(x, &scale)| *x = act(*x, scale));
            }
        };
        rescale(x, before);
        // The solver flushes tiny numbers to zero, whatever their unit.
        let size = power_of_two(largest(x));
        x.iter_mut().for_each(|x| *x /= size);
        if transposed {
            self.factor.solve_transpose(x, workspace);
        } else {
            self.factor.solve(x, workspace);
        }
        rescale(x, after);
        x.iter_mut().for_each(|x| *x *= size);
    }

    /// An estimate from inverse iteration. The first step finds the direction among n others, and
    /// the second measures it.
    pub fn weakest(&self) -> Weakest {
        let mut x: Vec<f64> = (0..self.units().len()).map(|i| scatter(i as u64)[0]).collect();
        let mut workspace = Workspace::default();
        self.solve_scaled(true, &mut x, &mut workspace);
        let before = largest(&x);
        self.solve_scaled(false, &mut x, &mut workspace);
        let after = largest(&x);
        Weakest { strength: before / after, spread: x.iter().map(|x| x.abs()).sum::<f64>() / after }
    }
}

fn largest(x: &[f64]) -> f64 {
    // One maximum would wait for the last. Unlike `max`, a comparison is one instruction.
    let larger = |most: f64, x: &f64| if x.abs() > most { x.abs() } else { most };
    let (groups, rest) = x.as_chunks::<8>();
    let most = groups.iter().fold([0.0; 8], |most, x| from_fn(|k| larger(most[k], &x[k])));
    most.iter().chain(rest).fold(0.0, larger)
}

/// Whether a connected block is regular, and shrinks no direction to `least` once it is scaled.
/// A smooth direction of a large mesh is weak by its extent alone, and is let off by as much.
pub(crate) fn is_stronger_than(block: &Matrix, least: f64) -> Result<bool, SplitError> {
    Ok(if_stronger(ScaledFactor::new(block), least)?.is_some())
}

/// The factors that were `tried`, if they are those of such a block.
pub(crate) fn if_stronger(
    tried: Result<ScaledFactor, SplitError>,
    least: f64,
) -> Result<Option<ScaledFactor>, SplitError> {
    match tried.map(|factor| (factor.weakest(), factor)) {
        Ok((Weakest { strength, spread }, factor)) => {
            Ok((strength * spread >= least).then_some(factor))
        }
        Err(SplitError::Pencil(error)) if error.is_about_size() => Err(error.into()),
        Err(_) => Ok(None),
    }
}
