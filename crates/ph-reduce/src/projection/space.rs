//! The consistent states with their energy product. Vectors leave the algebraic states out.
//!
//! For a system without energy, the product of the balanced norm stands in.

use dae_split::{DualNorm, Split};
use ph_model::Matrix;

use super::product::Product;
use super::spare::Spare;
use crate::error::{ReduceError, Result};
use crate::exact::dot;

/// The rounding in a row is the larger of two draws, and a third may be four times that.
const READING_DRAWS: usize = 2;
const READING_MARGIN: f64 = 4.0;

/// Any factor that is no power of two changes every rounding.
const TWIN_SCALE: f64 = std::f64::consts::LN_2;

/// A vector that the space starts from, with the norm of its error.
#[derive(Clone, Debug)]
pub(crate) struct Seed {
    pub vector: Vec<f64>,
    pub noise: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Space {
    pub split: Split,
    /// The diagonal of the energy matrix, on all states.
    pub diagonal: Vec<f64>,
    /// Only the adjoint needs it at every step.
    dual: Option<DualNorm>,
    /// The states with a derivative, unless all have one.
    pub(super) differential: Option<Vec<usize>>,
    /// The energy matrix on those states.
    energy: Product,
    /// Whether the energy matrix is E, as in circuits and in heat flow.
    pub energy_is_e: bool,
    /// Whether L is known to be self-adjoint in the energy product.
    pub is_self_adjoint: bool,
    pub spare: Spare,
}

impl Space {
    pub fn new(split: &Split) -> Result<Self> {
        if !split.notes().is_empty() {
            return Err(ReduceError::DoubtfulRank);
        }
        let energy = split.norm_matrix();
        let diagonal = Vec::from_iter((0..split.states()).map(|i| energy.get(i, i).max(0.0)));
        let has_derivative = |i: &usize| !split.e().row(*i).0.is_empty();
        if (0..split.states()).filter(has_derivative).any(|i| diagonal[i] == 0.0) {
            return Err(ReduceError::StatesWithoutEnergy);
        }
        let differential: Option<Vec<usize>> =
            split.is_singular().then(|| (0..split.states()).filter(has_derivative).collect());
        let energy_is_e = energy == split.e();
        let energy = match &differential {
            None => Product::new(energy),
            Some(kept) => {
                let place = |i: usize| kept.binary_search(&i).ok();
                let entries = energy
                    .entries()
                    .filter_map(|(i, j, value)| Some((place(i)?, place(j)?, value)));
                Product::new(&Matrix::from_triplets(kept.len(), kept.len(), entries)?)
            }
        };
        Ok(Self {
            split: split.clone(),
            diagonal,
            dual: None,
            differential,
            energy,
            energy_is_e,
            is_self_adjoint: false,
            spare: Spare::default(),
        })
    }

    /// Factors the energy matrix. No bound holds in this space unless that succeeds.
    pub fn definite_dual(&self) -> Result<DualNorm> {
        Some(DualNorm::new(&self.split)?)
            .filter(DualNorm::is_definite)
            .ok_or(ReduceError::StatesWithoutEnergy)
    }

    pub fn for_adjoint(self) -> Result<Self> {
        Ok(Self { dual: Some(self.definite_dual()?), ..self })
    }

    /// # Panics
    /// Unless the space was made [for the adjoint](Self::for_adjoint).
    pub fn dual(&self) -> DualNorm {
        self.dual.clone().expect("the adjoint's space has its dual")
    }

    /// The length of a vector.
    pub fn len(&self) -> usize {
        self.energy.rows()
    }

    /// The dimension of the consistent states.
    pub fn dimension(&self) -> usize {
        self.len().saturating_sub(self.split.constraint_rows().len())
    }

    pub fn has_energy(&self) -> bool {
        self.split.problem().system().has_energy()
    }

    /// A vector whose entries have random signs, and a norm between 1 and 2 each.
    pub fn draw(&self, random: &mut fastrand::Rng) -> Vec<f64> {
        let draw = |stored: f64| (1.0 + random.f64()).copysign(random.f64() - 0.5) / stored.sqrt();
        self.gather(self.diagonal.clone()).into_iter().map(draw).collect()
    }

    /// The norm of each state, if they are orthogonal and free of constraints.
    pub fn state_norms(&self) -> Option<Vec<f64>> {
        let Product::Diagonal(stored) = &self.energy else { return None };
        (!self.has_constraints()).then(|| stored.iter().map(|it| it.sqrt()).collect())
    }

    pub fn has_constraints(&self) -> bool {
        self.dimension() < self.len()
    }

    /// Where state `i` stands in a vector, unless it is algebraic.
    pub fn place(&self, i: usize) -> Option<usize> {
        self.differential.as_ref().map_or(Some(i), |kept| kept.binary_search(&i).ok())
    }

    /// Drops the algebraic states.
    pub fn gather(&self, mut whole: Vec<f64>) -> Vec<f64> {
        if let Some(kept) = &self.differential {
            kept.iter().enumerate().for_each(|(place, &i)| whole[place] = whole[i]);
            whole.truncate(kept.len());
        }
        whole
    }

    /// Puts zeros for the algebraic states.
    pub fn scatter(&self, v: &[f64]) -> Vec<f64> {
        let Some(kept) = &self.differential else { return self.spare.copy_of(v) };
        let mut whole = self.zeros();
        kept.iter().zip(v).for_each(|(&i, &value)| whole[i] = value);
        whole
    }

    /// One for each state.
    pub fn zeros(&self) -> Vec<f64> {
        let mut whole = self.spare.take();
        whole.resize(self.split.states(), 0.0);
        whole
    }

    /// E v.
    pub fn charge(&self, v: &[f64]) -> Vec<f64> {
        if self.energy_is_e {
            return self.scatter(&self.weigh(v));
        }
        let mut charge = self.zeros();
        match self.differential {
            None => self.split.e().apply(v, &mut charge),
            Some(_) => self.split.e().apply(&self.scatter(v), &mut charge),
        }
        charge
    }

    /// The nearest consistent state, with its algebraic states.
    pub fn complete(&self, v: &[f64]) -> Vec<f64> {
        if self.differential.is_none() {
            return v.to_vec();
        }
        let mut whole = self.charge(v);
        self.split.rate(&mut whole);
        whole
    }

    /// Whether these rows read an algebraic state, so that vectors must be completed for them.
    pub fn needs_completion(&self, rows: &Matrix) -> bool {
        self.differential.is_some()
            && rows.entries().any(|(_, j, _)| self.split.e().row(j).0.is_empty())
    }

    /// The energy matrix times `v`.
    pub fn weigh(&self, v: &[f64]) -> Vec<f64> {
        self.energy.of(v, self.spare.take_used())
    }

    pub fn product(&self, a: &[f64], b: &[f64]) -> f64 {
        let weighed = self.weigh(b);
        let product = dot(a, &weighed);
        self.spare.give([weighed]);
        product
    }

    pub fn norm(&self, v: &[f64]) -> f64 {
        self.product(v, v).abs().sqrt()
    }

    /// The norm of what rounding each entry of `v` changes. It can far exceed ε ‖v‖ where the
    /// energy lies in differences, as in a fine mesh of springs.
    pub fn rounding_of(&self, v: &[f64]) -> f64 {
        let state = |place: usize| self.differential.as_ref().map_or(place, |kept| kept[place]);
        let squares = v.iter().enumerate().map(|(place, x)| x * (x * self.diagonal[state(place)]));
        f64::EPSILON * squares.sum::<f64>().sqrt()
    }

    /// The size of what state `i` of a completed vector is the sum of. A constraint makes it cancel
    /// its neighbours in E, and what that leaves is the same in every draw.
    fn terms_of(&self, whole: &[f64], i: usize) -> f64 {
        let (e, own) = (self.split.e(), self.split.e().get(i, i).abs());
        if !self.has_constraints() || own == 0.0 {
            return whole[i].abs();
        }
        let (columns, entries) = e.row(i);
        columns
            .iter()
            .zip(entries)
            .map(|(&j, entry)| (entry * whole[j as usize]).abs())
            .sum::<f64>()
            / own
    }

    /// For each of `rows`, what rounding may add to its value on a state of norm 1.
    ///
    /// The voltage across a small resistor is a difference of large ones, so this can far exceed ε
    /// times the row's gain. It is measured on random states, each of which is completed twice.
    /// Rounding in the factors is the same both times, and shows in a step of refinement.
    pub fn rounding_in(&self, rows: &Matrix) -> Vec<f64> {
        let (mut random, mut largest) = (fastrand::Rng::with_seed(0), vec![0.0; rows.rows()]);
        for _ in 0..READING_DRAWS {
            let v = self.draw(&mut random);
            let twin = self.complete(&v.iter().map(|x| TWIN_SCALE * x).collect::<Vec<_>>());
            let whole = self.complete(&v);
            let mut refined = whole.clone();
            self.split.settle(&mut refined);
            for (j, largest) in largest.iter_mut().enumerate() {
                let (columns, weights) = rows.row(j);
                let terms = columns.iter().map(|&i| i as usize).zip(weights).map(|(i, weight)| {
                    let gap =
                        (whole[i] - twin[i] / TWIN_SCALE).abs() + (whole[i] - refined[i]).abs();
                    weight.abs() * (f64::EPSILON * self.terms_of(&whole, i) + gap)
                });
                *largest = f64::max(*largest, READING_MARGIN * terms.sum::<f64>());
            }
        }
        largest
    }

    /// The consistent v with E v = `forcing`.
    pub fn solve(&self, mut forcing: Vec<f64>) -> Vec<f64> {
        self.split.differential_rate(&mut forcing);
        self.gather(forcing)
    }

    /// L v.
    pub fn rate(&self, v: &[f64]) -> Vec<f64> {
        self.solve(product(self.split.a(), &self.complete(v)))
    }

    /// The b with E b = `forcing`, and the error that its residual shows.
    pub fn source(&self, mut forcing: Vec<f64>) -> Seed {
        let vector = self.solve(forcing.clone());
        forcing.iter_mut().zip(self.charge(&vector)).for_each(|(f, found)| *f -= found);
        Seed { noise: self.norm(&self.solve(forcing)), vector }
    }

    /// The state whose energy product with any other is the value of `row` there.
    pub fn representative(&self, dual: &mut DualNorm, mut row: Vec<f64>) -> Vec<f64> {
        dual.of(&mut row);
        dual.direction(&mut row);
        self.gather(row)
    }

    /// That state, and the error that its residual shows.
    pub fn represent(&self, mut row: Vec<f64>) -> Seed {
        let dual = &mut self.dual();
        let vector = self.representative(dual, row.clone());
        row.iter_mut().zip(self.scatter(&self.weigh(&vector))).for_each(|(c, found)| *c -= found);
        Seed { noise: dual.of(&mut row).value, vector }
    }

    /// The row whose product with a forcing E b is the energy product of `v` and b.
    pub fn weight_on_forcing(&self, v: &[f64]) -> Vec<f64> {
        let mut row = self.scatter(&self.weigh(v));
        self.split.rate_transposed(&mut row);
        row
    }

    /// Row `row` of `matrix`, with its zeros.
    pub fn row_of(matrix: &Matrix, row: usize) -> Vec<f64> {
        let ((columns, values), mut whole) = (matrix.row(row), vec![0.0; matrix.cols()]);
        columns.iter().zip(values).for_each(|(&j, &value)| whole[j as usize] = value);
        whole
    }
}

pub(super) fn product(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; matrix.rows()];
    matrix.apply(x, &mut y);
    y
}
