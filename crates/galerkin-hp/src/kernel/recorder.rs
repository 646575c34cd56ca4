//! What a pass keeps of each cell: its energy balance and the samples inside it.

use pencil_solver::lanes::vectorized;
use ph_model::Problem;
use time_grid::Cell;

use super::forms::{Gram, diagonal, gram, project};
use super::legendre::LongSeries;
use super::{March, Moments, Series, both};
use crate::samples::{CellCurves, Sampler};
use crate::{Discretization, GalerkinError, Ledger, Recording, Simulation};

/// Keeps the ledger and takes the samples while a [`March`] moves on.
#[derive(Debug)]
pub struct Recorder<'a> {
    problem: Problem,
    pub ledger: Ledger,
    defects: Vec<f64>,
    /// The largest input or initial value so far.
    excitation: f64,
    sampler: Sampler<'a>,
    /// The port outputs, the part of them that is dissipated, and scratch.
    port_outputs: Vec<Series>,
    port_losses: Vec<Series>,
    rows: Vec<Series>,
}

impl<'a> Recorder<'a> {
    pub fn new(
        discretization: &Discretization,
        recording: &'a Recording,
    ) -> Result<Self, GalerkinError> {
        let problem = discretization.problem().clone();
        let energy = problem.system().energy(discretization.initial_state());
        let elements = problem.dissipators().map_or(0, |matrix| matrix.rows());
        Ok(Self {
            ledger: Ledger::new(energy, problem.system().ports(), elements),
            defects: Vec::new(),
            excitation: problem.initial_state().iter().fold(0.0, |size, x| x.abs().max(size)),
            sampler: Sampler::new(&problem, recording, discretization.initial_state())?,
            problem,
            port_outputs: Vec::new(),
            port_losses: Vec::new(),
            rows: Vec::new(),
        })
    }

    /// Books the energy that each port supplied in no time.
    pub fn book_impulses(&mut self, supplied: &[f64]) {
        supplied.iter().enumerate().for_each(|(port, &energy)| self.ledger.supply(port, energy));
        self.ledger.reference += supplied.iter().sum::<f64>().max(0.0);
    }

    /// Books the cell that `march` has just solved, before it commits.
    pub fn record(
        &mut self,
        cell: &Cell,
        march: &March,
        input: &Moments,
    ) -> Result<(), GalerkinError> {
        let (system, x, h) = (self.problem.system(), &march.solution, cell.step());
        let (top, u) = (x.scheme().degree(), &input.ports);
        let grams: Option<(Gram, Gram)> = self.sampler.has_samples_in(cell).then(|| {
            let stored = || gram(system.energy_matrix(), x, true);
            both(system.states(), stored, || gram(system.dissipation_matrix(), x, false))
        });
        let lost_by_term = match &grams {
            Some((_, lost)) => {
                Series::from_slice(&std::array::from_fn::<_, 12, _>(|k| lost.rows[k][k]))
            }
            None => diagonal(system.dissipation_matrix(), x),
        };

        project(system.port_c(), x, false, &mut self.port_outputs);
        project(system.dissipation_coupling(), x, false, &mut self.port_losses);
        self.port_losses.iter_mut().for_each(|loss| loss.add_scaled(1.0, &loss.clone()));
        // N is skew, so the feedthrough's power is all dissipated, and cancels in the defect.
        for (port, other, value) in system.port_d().entries() {
            self.port_outputs[port].add_scaled(value, &u[other]);
            self.port_losses[port].add_scaled(value, &u[other]);
        }
        let (mut net_top_power, mut lost) = (0.0, lost_by_term.sum());
        let mut power = Series::ZERO;
        let before = (self.ledger.supplied, self.ledger.dissipated);
        for (port, u) in u.iter().enumerate().filter(|(_, u)| **u != Series::ZERO) {
            let (y, loss) = (&self.port_outputs[port], &self.port_losses[port]);
            self.excitation = self.excitation.max(u[0].abs()).max(u[1].abs());
            self.ledger.supply(port, h * u.dot(y));
            lost += u.dot(loss);
            net_top_power += u[top] * (y[top] - loss[top]);
            let values = input.rule.values(y, input.terms());
            (0..input.terms()).for_each(|k| power[k] += input.value(port, k) * values[k]);
        }
        let gained = input.rule.weights.iter().enumerate().map(|(k, w)| w * power[k].max(0.0));
        self.ledger.reference += h * gained.sum::<f64>();
        self.ledger.dissipated += h * lost;
        if let Some(elements) = self.problem.dissipators() {
            project(elements, x, false, &mut self.rows);
            let totals = self.ledger.dissipated_by_element.iter_mut();
            totals.zip(&self.rows).for_each(|(total, row)| *total += h * row.dot(row));
        }

        // Both forms are identities of the schemes, free of the cancellation in the plain balance.
        let defect = match x.scheme().is_continuous() {
            true => h * (lost_by_term[top] - net_top_power),
            false => 0.0 - 0.5 * march.jump_squared,
        };
        self.ledger.defect += defect.abs();
        self.defects.push(defect);
        if !(self.ledger.defect + self.ledger.dissipated + self.ledger.reference).is_finite() {
            return Err(GalerkinError::Overflow(cell.end()));
        }
        if grams.is_some() || self.sampler.tracks_ranges() {
            self.sample(cell, march, input, grams, before)?;
        }
        Ok(())
    }

    fn sample(
        &mut self,
        cell: &Cell,
        march: &March,
        input: &Moments,
        grams: Option<(Gram, Gram)>,
        (supplied_before, dissipated_before): (f64, f64),
    ) -> Result<(), GalerkinError> {
        let Some((stored, lost)) = grams else {
            self.sampler.track_ranges(cell, &march.solution, input);
            return Ok(());
        };
        let feedthrough = self.problem.system().port_d().nonzeros() > 0;
        let has_losses = feedthrough || self.problem.system().dissipation_coupling().nonzeros() > 0;
        let terms = (input.terms(), if feedthrough { input.terms() } else { lost.terms });
        let [mut energy, mut supplied, mut dissipated] = [LongSeries::default(); 3];
        vectorized(
            #[inline(always)]
            || {
                energy.add_products(stored.terms, stored.terms, |j, k| 0.5 * stored.rows[j][k]);
                dissipated.add_products(lost.terms, lost.terms, |j, k| lost.rows[j][k]);
                for (port, u) in input.ports.iter().enumerate().filter(|(_, u)| **u != Series::ZERO)
                {
                    let (y, loss) = (&self.port_outputs[port], &self.port_losses[port]);
                    supplied.add_products(terms.0, terms.1, |j, k| u[j] * y[k]);
                    if has_losses {
                        dissipated.add_products(terms.0, terms.1, |j, k| u[j] * loss[k]);
                    }
                }
            },
        );
        let curves = CellCurves {
            energy,
            supplied: supplied.integral(supplied_before, cell.step()),
            dissipated: dissipated.integral(dissipated_before, cell.step()),
            terms: (2 * stored.terms - 1).max(terms.0 + terms.1),
        };
        self.sampler.take(cell, &march.solution, input, &curves)
    }

    /// Closes the ledger at the state that `march` ended on.
    pub fn finish(mut self, march: &March, t_end: f64) -> Result<Simulation, GalerkinError> {
        self.ledger.final_energy = self.problem.system().energy(&march.state);
        if !(self.ledger.final_energy + march.state.iter().map(|x| 0.0 * x).sum::<f64>())
            .is_finite()
        {
            return Err(GalerkinError::Overflow(t_end));
        }
        if self.excitation > 0.0 && self.excitation < 1e-100 {
            return Err(GalerkinError::Underflow(self.excitation));
        }
        Ok(Simulation::new(self.sampler.finish(), self.ledger, self.defects))
    }
}
