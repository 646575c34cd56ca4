//! The value of a goal in the reported solution and in its witness, cell after cell.

use dae_split::Split;
use galerkin_hp::stepping::{CellInput, Part, Polynomial, Series};
use galerkin_hp::{Discretization, GalerkinError, Ledger, Simulation};
use ph_model::{Matrix, Problem};
use time_grid::Cell;

use super::integrand::{Integrand, Point};
use super::quadrature::Quadrature;
use crate::Goal;
use crate::pair::Pair;

/// The ledger's own sum of the losses is taken if the balance confirms it to this share of `E_ref`.
const LEDGERS_ROUNDING: f64 = 1e-13;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Values {
    pub primary: f64,
    pub witness: f64,
}

/// What evaluating a cell shows of its errors.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Evaluated {
    /// The signed error from the reported solution's input lag, which no residual holds.
    pub from_lag: f64,
    /// The error of the Gauss rule on an integrand that is no polynomial.
    pub quadrature: f64,
}

/// Whose input the algebraic states get.
#[derive(Clone, Copy, PartialEq)]
enum Seen {
    Exact,
    AsReported,
}

pub(super) struct Evaluation {
    goal: Goal,
    problem: Problem,
    pub split: Split,
    pub values: Values,
    /// The magnitudes of the terms that the values are summed from.
    pub terms: f64,
    /// A point of the witness with the goal's gradient: mid-cell, or at the end of the horizon.
    pub point: Point,
    /// A point that is none of the rule's.
    beside: Point,
    /// The root mean square of each of the witness's states on the cell, if that was asked for.
    pub state_sizes: Vec<f64>,
    rows: Vec<Series>,
}

impl Evaluation {
    pub fn new(
        discretization: &Discretization,
        goal: &Goal,
        point: Point,
        with_sizes: bool,
    ) -> Self {
        Self {
            goal: goal.clone(),
            problem: discretization.problem().clone(),
            split: discretization.split().clone(),
            values: Values::default(),
            terms: 0.0,
            state_sizes: vec![0.0; if with_sizes { point.state.len() } else { 0 }],
            beside: point.clone(),
            point,
            rows: Vec::new(),
        }
    }

    /// Adds the cell that `pair` has just solved. `rows` are those that the goal reads.
    pub fn add_cell(
        &mut self,
        integrand: &mut Integrand,
        rows: &Matrix,
        cell: &Cell,
        pair: &Pair,
    ) -> Result<Evaluated, GalerkinError> {
        let (h, mut evaluated) = (cell.step(), Evaluated::default());
        let (primary, witness) = (pair.primary.solution(), pair.best().solution());
        match self.goal {
            Goal::Mean { output } => {
                let share = h / self.problem.t_end();
                self.values.primary += share * self.mean_output(output, rows, primary, &pair.input);
                self.values.witness +=
                    share * self.mean_output(output, rows, witness, pair.best_input());
            }
            Goal::Supplied | Goal::Dissipated => {
                self.terms += h * self.power_terms(pair.best().end(), pair.best_input());
                evaluated.from_lag = h * self.power_of_lag(pair);
            }
            Goal::Weighted { .. } | Goal::Custom(_) => {
                let mut mean = |seen| {
                    self.integrate(integrand, cell, primary, &pair.input, seen).map(|f| f.mean())
                };
                let reported = mean(Seen::AsReported)?;
                let without_lag =
                    if pair.has_algebraic_states { mean(Seen::Exact)? } else { reported };
                let better =
                    self.integrate(integrand, cell, witness, pair.best_input(), Seen::Exact)?;
                self.values.primary += h * reported;
                self.values.witness += h * better.mean();
                let Point { state, gradient, .. } = &self.point;
                let by_state: f64 = state.iter().zip(gradient).map(|(x, g)| (x * g).abs()).sum();
                self.terms += h * better.mean().abs().max(by_state);
                evaluated.from_lag = h * (without_lag - reported);
                // The weighted goal's integrand is a polynomial, unless it holds the input itself.
                if matches!(self.goal, Goal::Custom(_)) || self.split.is_singular() {
                    let near_end = |share| {
                        integrand.move_within(&mut self.beside, cell, witness, share)?;
                        Ok(integrand.running(&mut self.beside))
                    };
                    evaluated.quadrature = h * better.error(cell, near_end)?;
                }
            }
            _ => {}
        }
        Ok(evaluated)
    }

    fn mean_output(
        &mut self,
        output: usize,
        row: &Matrix,
        x: &Polynomial,
        input: &CellInput,
    ) -> f64 {
        x.project(row, Part::Raw, &mut self.rows);
        let (ports, weights) = self.split.d().row(output);
        let direct = ports.iter().zip(weights).map(|(&port, d)| d * input.moment(port as usize, 0));
        self.rows[0][0] + direct.sum::<f64>()
    }

    /// Ends on the Gauss point nearest the middle.
    fn integrate(
        &mut self,
        integrand: &mut Integrand,
        cell: &Cell,
        x: &Polynomial,
        input: &CellInput,
        seen: Seen,
    ) -> Result<Quadrature, GalerkinError> {
        let (rule, mut quadrature) = (input.rule(), Quadrature::new(input.rule()));
        let count = rule.points().len();
        self.state_sizes.fill(0.0);
        for k in (1..=count).map(|k| (k + count / 2) % count) {
            let (weight, basis) = (rule.weights()[k], &rule.basis()[k]);
            integrand.move_to(&mut self.point, cell, x, input, k)?;
            if seen == Seen::AsReported {
                integrand.truncate_input(&mut self.point, input, x.scheme().degree(), basis);
            }
            quadrature.add(k, integrand.running(&mut self.point));
            let sizes = self.state_sizes.iter_mut().zip(integrand.given_state());
            sizes.for_each(|(size, x)| *size += weight * x * x);
        }
        self.state_sizes.iter_mut().for_each(|size| *size = size.sqrt());
        Ok(quadrature)
    }

    /// The terms of the supplied power, added without their signs.
    fn power_terms(&self, state: &[f64], input: &CellInput) -> f64 {
        let size = |port: usize| input.series()[port].dot(&input.series()[port]).sqrt();
        let of_state =
            self.split.port_c().entries().map(|(p, i, c)| size(p) * (c * state[i]).abs());
        let direct =
            self.split.port_d().entries().map(|(p, other, d)| size(p) * d.abs() * size(other));
        of_state.chain(direct).sum()
    }

    /// The mean power that algebraic states take from the moments which only the witness sees.
    fn power_of_lag(&self, pair: &Pair) -> f64 {
        let between = pair.primary.scheme().degree() + 1..=pair.best().scheme().degree();
        let u = pair.best_input().series();
        let power = |matrix: &Matrix| -> f64 {
            let of_entry = |(p, other, d): (usize, usize, f64)| {
                d * between.clone().map(|k| u[p][k] * u[other][k]).sum::<f64>()
            };
            matrix.entries().map(of_entry).sum()
        };
        power(self.split.port_d()) - power(self.problem.system().port_d())
    }

    /// Adds the part at the end of the `last` cell, which `pair` has committed. Gives the signed
    /// error from the input lag there.
    pub fn add_end(
        &mut self,
        integrand: &mut Integrand,
        last: &Cell,
        pair: &Pair,
    ) -> Result<f64, GalerkinError> {
        let (point, degree) = (&mut self.point, pair.primary.scheme().degree());
        integrand.move_to_end(point, last, pair.primary.state())?;
        let without_lag = integrand.terminal(point);
        integrand.truncate_input(point, &pair.input, degree, &Series::basis_at(1.0));
        let reported = integrand.terminal(point);
        integrand.move_to_end(point, last, pair.best().state())?;
        let better = integrand.terminal(point);
        let by_slopes = self.mean_of_slopes()?;
        self.values.primary += reported + by_slopes;
        self.values.witness += better + by_slopes;
        self.terms += better.abs();
        Ok(without_lag - reported)
    }

    /// What the input's slopes add to the mean of an output.
    fn mean_of_slopes(&self) -> Result<f64, GalerkinError> {
        let Goal::Mean { output } = self.goal else { return Ok(0.0) };
        let ((ports, weights), last) = (self.split.output_slopes().row(output), &self.point.input);
        let mut first = vec![0.0; last.len()];
        if !ports.is_empty() {
            self.problem.input().value(0.0, &mut first)?;
        }
        let change = |(&port, w): (&u32, &f64)| w * (last[port as usize] - first[port as usize]);
        Ok(ports.iter().zip(weights).map(change).sum::<f64>() / self.problem.t_end())
    }

    /// Takes the values of a goal that is an energy from the two ledgers.
    pub fn add_ledgers(&mut self, primary: &Simulation, witness: &Ledger) {
        let not_stored =
            |ledger: &Ledger| ledger.supplied() - (ledger.final_energy() - ledger.initial());
        let ledger = primary.ledger();
        self.values = match self.goal {
            Goal::FinalEnergy => {
                Values { primary: ledger.final_energy(), witness: witness.final_energy() }
            }
            Goal::Supplied => Values { primary: ledger.supplied(), witness: witness.supplied() },
            Goal::Dissipated => {
                // The losses in a near short circuit cancel to few digits. The balance gives the
                // same number without that.
                let balanced = not_stored(ledger) + primary.energy_defects().iter().sum::<f64>();
                let agrees =
                    (ledger.dissipated() - balanced).abs() <= LEDGERS_ROUNDING * ledger.reference();
                Values {
                    primary: if agrees { ledger.dissipated() } else { balanced },
                    witness: not_stored(witness),
                }
            }
            _ => return,
        };
        self.terms += witness.reference();
    }
}
