//! Vibration of lumped masses with Rayleigh damping.
//!
//! The recurrence runs on the stiffness alone. Each mode of a chain is then an oscillator that knows
//! nothing of the others, so nothing is projected, and exact steps take all of them.

mod bound;
mod budget;
mod front;
mod gain;
mod modes;
mod oscillators;
mod rotations;
mod round;
mod structure;

use budget::Budget;
use dae_split::Split;
use front::Front;
pub(crate) use oscillators::Oscillators;
use ph_model::{Matrix, Signal};
use round::Round;
use structure::Structure;

use super::chain::{Source, Tridiagonal};
use super::recurrence::STEP_ROUNDING;
use super::{LEAST_STATES, ROUNDS, TRUNCATION_SHARE, first_truncation, unless_failed};
use crate::cost::{self, Costs};
use crate::error::{ReduceError, Result};
use crate::exact::{Record, driven_ports};
use crate::forward::Projected;
use crate::projection::Product;
use crate::watch::Tick;
use crate::{Aim, Demand};

type Chain = super::chain::Chain<Front>;

/// An output's gain is lowered until it leaves the error at this share of the tolerance.
const GAIN_SHARE: f64 = 0.5;

/// A number's signed error comes from a chain that leaves this share of the truncation.
const WITNESS_SHARE: f64 = 1e-3;

/// A problem that such chains can serve.
pub(crate) struct Vibration<'a> {
    split: &'a Split,
    demand: Demand,
    structure: Structure,
    ports: Vec<usize>,
    signals: Vec<Vec<Signal>>,
    /// Whether states and energies must be right too. Those need a single chain.
    is_whole: bool,
}

impl<'a> Vibration<'a> {
    /// `None` unless the problem has this form, and its chains cost less than a projection and
    /// prove the demand.
    pub fn reduce(
        split: &'a Split,
        demand: &Demand,
        is_whole: bool,
        watch: &dyn Tick,
    ) -> Result<Option<Projected>> {
        Self::new(split, demand, is_whole)?.map_or(Ok(None), |plan| unless_failed(plan.run(watch)))
    }

    fn new(split: &'a Split, demand: &Demand, is_whole: bool) -> Result<Option<Self>> {
        let has_plain_books = split.port_d().nonzeros() == 0 && split.dissipators().is_none();
        let serves = (demand.projects && !demand.wants_few_modes)
            && (split.states() >= LEAST_STATES && split.problem().system().has_energy())
            && if is_whole { has_plain_books } else { split.outputs() > 0 };
        let Some(structure) = serves.then(|| Structure::of(split)).flatten() else {
            return Ok(None);
        };
        let (ports, signals) = driven_ports(split.problem().input())?.into_iter().unzip();
        Ok(Some(Self { split, demand: *demand, structure, ports, signals, is_whole }))
    }

    fn front(&self) -> Front {
        Front::new(self.structure.damping, self.structure.stiffest, self.split.problem().t_end())
    }

    fn holds_outputs(&self) -> bool {
        self.demand.aim != Aim::State && !self.demand.aim.is_energy()
    }

    fn masses(&self) -> usize {
        self.structure.stiffness.rows()
    }

    /// The most that a unit impulse moves a position.
    fn reach(&self) -> f64 {
        self.split.problem().t_end().min(self.structure.damping.of_mass.recip())
    }

    /// The force that is left for a position and for a velocity of norm 1, by the mismatch and by an
    /// S that is off by the share `rounding`.
    fn force_errors(&self, rounding: f64) -> [f64; 2] {
        let Structure { stiffest, damping, mismatch, .. } = self.structure;
        [rounding * stiffest + mismatch[0], rounding * damping.at(stiffest) + mismatch[1]]
    }

    /// Whether rounding leaves the tolerance a chance, if only the fastest mode moves.
    fn has_a_chance(&self) -> bool {
        let [of_stiffness, of_damping] = self.force_errors(STEP_ROUNDING);
        let per_time = of_stiffness / self.structure.stiffest.sqrt() + of_damping;
        per_time * self.split.problem().t_end() < self.demand.tolerance
    }

    /// The sources of the chains. Each moves something.
    fn sources(&self) -> Vec<Source> {
        let (start, pairs) =
            (self.split.initial_dynamic_state(), &self.structure.coordinates.pairs);
        let moves = |&order: &usize| pairs.iter().any(|pair| start[pair[order]] != 0.0);
        let starts = (0..2).filter(moves).map(Source::Start);
        (0..self.ports.len()).map(Source::Port).chain(starts).collect()
    }

    fn chains(&self, sources: &[Source]) -> Option<Vec<Chain>> {
        let (split, coordinates) = (self.split, &self.structure.coordinates);
        let (start, forcing) = (split.initial_dynamic_state(), split.forcing().transpose());
        let mut chains = Vec::new();
        for &source in sources {
            let seed = match source {
                Source::Port(own) => self.structure.load(split, forcing.row(self.ports[own]))?,
                Source::Start(order) => {
                    let states = coordinates.pairs.iter().map(|pair| pair[order]);
                    states.map(|state| start[state] * coordinates.scales[state]).collect()
                }
            };
            chains.extend(Chain::new(source, seed, self.front()));
        }
        Some(chains).filter(|chains| !chains.is_empty())
    }

    /// For each output, a row on the position and one on the velocity.
    fn output_rows(&self) -> Result<Matrix> {
        let coordinates = &self.structure.coordinates;
        let entries = self.split.c().entries().map(|(j, state, weight)| {
            let (mass, order) = coordinates.place(state);
            (2 * j + order, mass, weight / coordinates.scales[state])
        });
        Ok(Matrix::from_triplets(2 * self.split.outputs(), self.masses(), entries)?)
    }

    /// The aim's value if it has one, and that from a longer chain.
    fn values(
        &self,
        round: &Round,
        chains: &mut [Chain],
        matrices: (&Product, &Matrix),
        record: &Record,
        watch: &dyn Tick,
    ) -> Result<Option<[f64; 2]>> {
        let Some(value) = round.value(self, record, watch)? else { return Ok(None) };
        let (allowed, most) = (WITNESS_SHARE * chains[0].matrix.truncation(), 2 * chains[0].len());
        chains[0].grow_up_to(matrices, allowed, most, watch)?;
        let better = round::value_of(self, chains, record, watch)?;
        Ok(better.map(|better| [value, better]))
    }

    fn run(self, watch: &dyn Tick) -> Result<Projected> {
        let (split, sources, tolerance) = (self.split, self.sources(), self.demand.tolerance);
        let serves = (sources.len() == 1 || !self.is_whole) && self.has_a_chance();
        let budget = serves.then(|| Budget::new(&self, sources.len())).flatten();
        let budget = budget.ok_or(ReduceError::WouldNotPay)?;
        let record =
            Record::new(self.signals.iter(), split.problem().t_end(), &self.demand, watch)?;
        let mut chains = self.chains(&sources).ok_or(ReduceError::NoScale)?;
        let Structure { stiffness, stiffest, .. } = &self.structure;
        let (operator, rows) =
            (Product::scaled(stiffness, |_, _| stiffest.recip()), self.output_rows()?);
        let (matrices, costs) = ((&operator, &rows), Costs::new(split, &record));

        // The stiffness is not even ordered if the chains cost less than any factors could.
        let (mut allowed, mut most) =
            (first_truncation(tolerance), budget.rows(&costs, cost::least_projection(split)));
        match Chain::grow_all(&mut chains, matrices, allowed, most, watch) {
            Err(ReduceError::WouldNotPay) => most = budget.rows(&costs, budget.of_factors()?),
            grown => grown?,
        }
        let (mut gains, limit) = (gain::by_norms(&self, &rows), tolerance / (1.0 + tolerance));
        for _ in 0..ROUNDS {
            Chain::grow_all(&mut chains, matrices, allowed, most, watch)?;
            let round = Round::new(&self, &chains, &record, watch)?;
            if self.holds_outputs() {
                let wanted = round.wanted_gains(GAIN_SHARE * limit);
                gain::lower(&self, matrices, (&mut gains, &wanted), most, watch)?;
            }
            let share = round.share(&self, &record, &gains);
            let error = share.of(round.truncation.total);
            if error <= limit {
                let values = self.values(&round, &mut chains, matrices, &record, watch)?;
                return Ok(round.finish(self, record, (chains.remove(0), operator), share, values));
            } else if share.fixed > (1.0 - TRUNCATION_SHARE) * limit || !error.is_finite() {
                break;
            }
            let reached = chains.iter().map(|it| it.matrix.truncation()).fold(0.0, f64::max);
            allowed =
                reached * TRUNCATION_SHARE.powi(2) * limit / (share.gain * round.truncation.total);
        }
        Err(ReduceError::Rounding)
    }
}
