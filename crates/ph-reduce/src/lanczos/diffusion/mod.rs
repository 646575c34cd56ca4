//! Diffusion with a diagonal E.
//!
//! Its chains are a small model, which is projected like any other. Both errors count.

mod bound;
mod operator;

use bound::Decay;
use dae_split::Split;
use operator::Scaling;
use ph_model::{Matrix, System};

use super::chain::{Source, Tridiagonal};
use super::{
    CHAIN_VECTORS, Carrier, LEAST_STATES, ROUNDS, TRUNCATION_SHARE, first_truncation, unless_failed,
};
use crate::error::{ReduceError, Result};
use crate::exact::driven_ports;
use crate::forward::{Projected, prepare, project};
use crate::projection::Space;
use crate::reduced::Shapes;
use crate::scales::output_scales;
use crate::verdict::claimed;
use crate::watch::Tick;
use crate::{Demand, cost};

type Chain = super::chain::Chain<Decay>;

/// The share of the tolerance that the projection of the chains may take. What their truncation
/// leaves of the rest is for their rounding.
const PROJECTION_SHARE: f64 = 0.5;

/// The long vectors of the basis that a chain may be carried to.
const CARRIED_VECTORS: usize = 128;

/// A problem that chains can serve.
pub(crate) struct Diffusion<'a> {
    split: &'a Split,
    demand: Demand,
    scaling: Scaling,
    ports: Vec<usize>,
    seeds: usize,
    /// Whether states and energies must be right too. Those need a single chain, which must follow
    /// the free motion for twice the horizon.
    is_whole: bool,
}

impl<'a> Diffusion<'a> {
    pub fn new(split: &'a Split, demand: &Demand, is_whole: bool) -> Result<Option<Self>> {
        let may_shrink = demand.projects && split.states() >= LEAST_STATES;
        let Some(scaling) = may_shrink.then(|| Scaling::of(split)).flatten() else {
            return Ok(None);
        };
        let ports = Vec::from_iter(driven_ports(split.problem().input())?.iter().map(|it| it.0));
        let moves = split.initial_dynamic_state().iter().any(|&x| x != 0.0);
        let seeds = ports.len() + usize::from(moves);
        let has_plain_books = || {
            let is_direct = split.port_d().nonzeros() > 0 || split.dissipators().is_some();
            !is_direct && *split.port_c() == split.forcing().transpose()
        };
        let vectors = CHAIN_VECTORS * seeds + if is_whole { CARRIED_VECTORS } else { 0 };
        let fits = size_of::<f64>() * vectors * split.states() <= demand.max_memory / 2;
        let serves = if is_whole { seeds == 1 && has_plain_books() } else { split.outputs() > 0 };
        let plan = Self { split, demand: *demand, scaling, ports, seeds, is_whole };
        Ok((serves && fits && seeds > 0).then_some(plan))
    }

    /// The horizon of the free motion, in units of the fastest mode's time constant.
    fn horizon(&self) -> f64 {
        self.scaling.fastest * self.split.problem().t_end() * if self.is_whole { 2.0 } else { 1.0 }
    }

    fn entries(&self) -> usize {
        [self.split.a(), self.split.c(), self.split.port_c()].map(Matrix::nonzeros).iter().sum()
    }

    fn step_cost(&self) -> f64 {
        self.seeds as f64 * cost::lanczos_step(self.split.states(), self.entries())
    }

    /// At most this many nanoseconds, since k steps leave exp(−k² / horizon) of any free motion.
    pub fn cost(&self) -> f64 {
        (self.horizon() * -first_truncation(self.demand.tolerance).ln()).sqrt() * self.step_cost()
    }

    /// `None` if the chains cost more than `budget`, or cannot prove the demand.
    pub fn run(&self, budget: f64, watch: &dyn Tick) -> Result<Option<Projected>> {
        let most = ((budget / self.step_cost()) as usize).min(self.split.states() / self.seeds);
        unless_failed(self.reduce(most, watch))
    }

    fn reduce(&self, most_steps: usize, watch: &dyn Tick) -> Result<Projected> {
        let Self { split, scaling, demand, .. } = self;
        let (operator, rows, mut chains) =
            (scaling.operator(split.a()), self.rows()?, self.chains());
        if chains.is_empty() {
            return Err(ReduceError::NoScale);
        }
        let mut allowed = first_truncation(self.demand.tolerance);
        for _ in 0..ROUNDS {
            Chain::grow_all(&mut chains, (&operator, &rows), allowed, most_steps, watch)?;
            let steps: usize = chains.iter().map(Chain::len).sum();
            let tolerance = PROJECTION_SHARE * demand.tolerance;
            let own = Demand { tolerance, must_pay: false, ..*demand };
            // Vectors of norm 1 stretch a state by the root of their number at most.
            let stretch = if self.is_whole { (steps as f64).sqrt() } else { 1.0 };
            let mut found = project(prepare(&self.model(&chains)?, &own)?, &own, stretch, watch)?;

            let weights = self.weights(&chains, &rows, &found);
            let sum = |error: fn(&Chain) -> f64| -> f64 {
                chains.iter().zip(&weights).map(|(chain, weight)| weight * error(chain)).sum()
            };
            let rounding = sum(|chain| chain.matrix.rounding());
            let share = found.bound + sum(|chain| chain.matrix.truncation()) + rounding;
            if share <= demand.tolerance * (1.0 - share) {
                found.verdict.error = claimed(share / (1.0 - share), demand.tolerance);
                let size = found.reduced.dynamics.modes.len();
                found.verdict.reduced_states = (size < split.states()).then_some(size);
                found.verdict.factorizations = 0;
                found.reduced.split = (*split).clone();
                if let Shapes::Subspace(subspace) = &mut found.reduced.shapes {
                    subspace.carrier =
                        Some(Carrier::new(operator, scaling.roots.clone(), chains.remove(0)));
                }
                return Ok(found);
            } else if rounding > (1.0 - PROJECTION_SHARE - TRUNCATION_SHARE) * demand.tolerance {
                break;
            }
            allowed = TRUNCATION_SHARE * demand.tolerance / weights.iter().sum::<f64>();
        }
        Err(ReduceError::Rounding)
    }

    /// The outputs, and below them the ports' outputs if those are wanted, in the new coordinates.
    fn rows(&self) -> Result<Matrix> {
        let (split, outputs) = (self.split, self.split.outputs());
        let ports = if self.is_whole { split.ports() } else { 0 };
        let of_ports = split.port_c().entries().filter(|entry| entry.0 < ports);
        let entries = split.c().entries().chain(of_ports.map(|(i, j, b)| (outputs + i, j, b)));
        let scaled = entries.map(|(i, j, value)| (i, j, value * self.scaling.roots[j]));
        Ok(Matrix::from_triplets(outputs + ports, split.states(), scaled)?)
    }

    fn chains(&self) -> Vec<Chain> {
        let (split, forcing) = (self.split, self.split.forcing().transpose());
        let start = split.initial_dynamic_state().iter().zip(&self.scaling.roots);
        let source = |(own, &port): (usize, &usize)| {
            (Source::Port(own), self.scaling.covector(Space::row_of(&forcing, port)))
        };
        let seeds = self.ports.iter().enumerate().map(source);
        let seeds = seeds.chain([(Source::Start(0), start.map(|(x, root)| x / root).collect())]);
        seeds
            .filter_map(|(source, seed)| Chain::new(source, seed, Decay::new(self.horizon())))
            .collect()
    }

    /// The chains side by side, under the problem's input.
    fn model(&self, chains: &[Chain]) -> Result<Split> {
        let (problem, outputs) = (self.split.problem(), self.split.outputs());
        let (mut r, mut b, mut c, mut start) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for chain in chains {
            let (first, rows) = (start.len(), chain.readings.len() / chain.len());
            for (i, &[alpha, beta]) in (first..).zip(chain.matrix.rows()) {
                let [own, link] = [alpha, beta].map(|entry| -self.scaling.fastest * entry);
                r.push((i, i, own));
                if i + 1 < first + chain.len() {
                    r.extend([(i, i + 1, link), (i + 1, i, link)]);
                }
            }
            for (place, &value) in chain.readings.iter().enumerate() {
                let (state, row) = (first + place / rows, place % rows);
                match row.checked_sub(outputs) {
                    None => c.push((row, state, value)),
                    Some(port) if !self.ports.contains(&port) => b.push((state, port, value)),
                    Some(_) => {}
                }
            }
            start.resize(first + chain.len(), 0.0);
            match chain.source {
                Source::Port(own) => b.push((first, self.ports[own], chain.norm)),
                Source::Start(_) => start[first] = chain.norm,
            }
        }
        let n = start.len();
        let system = System::port_hamiltonian()
            .r(Matrix::from_triplets(n, n, r)?)
            .b(Matrix::from_triplets(n, self.split.ports(), b)?)
            .build()?
            .with_outputs(Matrix::from_triplets(outputs, n, c)?, Some(self.split.d().clone()))?;
        let model = ph_model::Problem::new(system, problem.input().clone(), problem.t_end())?;
        Ok(Split::new(&model.with_initial_state(start)?)
            .map_err(galerkin_hp::GalerkinError::from)?)
    }

    /// For each chain, the relative error that comes of an error of 1 in its free motion.
    ///
    /// The state gets that ‖x₀‖ or ‖b‖ ∫|u| dt times. Energies are double integrals of ⟨b, z(t)⟩ up
    /// to twice the horizon, which the chain has to within twice the error of z.
    fn weights(&self, chains: &[Chain], rows: &Matrix, found: &Projected) -> Vec<f64> {
        let gain = |j: usize| faer::ColRef::from_slice(rows.row(j).1).norm_l2();
        let scales = output_scales(&found.output_peaks).into_iter().enumerate();
        let of_outputs = scales.map(|(j, scale)| gain(j) / scale).fold(0.0, f64::max);
        let weight = |chain: &Chain| {
            let sizes = &found.reduced.record.sizes;
            let weight = match chain.source {
                Source::Port(port) => chain.norm * (sizes[port].integral + sizes[port].misfit),
                Source::Start(_) => chain.norm,
            };
            let of_state = if self.is_whole { weight / found.state_peak } else { 0.0 };
            // The dissipated energy is the difference of two, and relative to half the square.
            (weight * of_outputs).max(of_state).max(4.0 * of_state * of_state)
        };
        chains.iter().map(weight).collect()
    }
}
