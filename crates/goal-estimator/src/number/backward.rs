//! The primary solution's residuals, weighted with the companion scheme's adjoint.
//!
//! The goal is linearized halfway between the two solutions. For linear and quadratic goals the
//! weighted residuals then sum exactly to the difference of the two values.

use std::ops::Range;

use galerkin_hp::kernel::{BackwardMarch, Polynomial, Pulse, Series, Watch, left_value, project};
use galerkin_hp::{Discretization, GalerkinError};
use ph_model::{Matrix, System};
use time_grid::{Cell, Grid};

use super::Objective;
use super::forward::{Checkpoint, Forward, Point, checkpoint};
use super::functional::add_loss_gradient;
use crate::pair::Pair;

/// What the primary solution leaves of the equations tested with `p_k`:
/// `weights[k] · vector + F · input[·][k]`.
struct Residual {
    weights: Series,
    vector: Vec<f64>,
    input: Vec<Series>,
}

/// What the backward pass finds on each cell.
pub(crate) struct Weighted {
    pub residuals: Vec<f64>,
    /// The squared jump of the adjoint, in the dual of the energy norm.
    pub losses: Vec<f64>,
    /// The size of the goal's derivative in that norm, which bounds the adjoint.
    pub load: f64,
}

pub(crate) struct Backward<'a> {
    objective: &'a Objective,
    discretization: &'a mut Discretization,
    system: System,
    forcing_transposed: Matrix,
    /// The reciprocals of the energy's diagonal: the dual norm, roughly.
    dual_weights: Vec<f64>,
    pair: &'a mut Pair,
    grid: &'a Grid,
    forward: &'a Forward,
    march: BackwardMarch,
    pulse: Pulse,
    points: [Point; 2],
    loads: Vec<Polynomial>,
    adjoint: Vec<Polynomial>,
    residuals: Vec<Residual>,
    found: Weighted,
}

impl<'a> Backward<'a> {
    /// The memory that a cell takes while it is held.
    pub fn cell_bytes(pair: &Pair, system: &System) -> usize {
        let n = system.states();
        2 * Polynomial::bytes(pair.companion.scheme(), n) + 24 * n + 96 * system.ports() + 200
    }

    pub fn new(
        objective: &'a Objective,
        discretization: &'a mut Discretization,
        pair: &'a mut Pair,
        grid: &'a Grid,
        forward: &'a Forward,
    ) -> Self {
        let system = discretization.problem().system().clone();
        let (n, zeros) = (system.states(), vec![0.0; grid.len()]);
        let dual_weight = |i| Some(system.energy_matrix().get(i, i)).filter(|&h| h > 0.0);
        Self {
            forcing_transposed: system.forcing().transpose(),
            dual_weights: (0..n).map(|i| dual_weight(i).map_or(0.0, f64::recip)).collect(),
            march: BackwardMarch::new(pair.companion.scheme(), objective.adjoint, grid.len(), n),
            pulse: Pulse::new(discretization.problem()),
            points: [(); 2].map(|()| Point::new(n, system.ports())),
            loads: Vec::new(),
            adjoint: Vec::new(),
            residuals: Vec::new(),
            found: Weighted { residuals: zeros.clone(), losses: zeros, load: 0.0 },
            objective,
            discretization,
            system,
            pair,
            grid,
            forward,
        }
    }

    pub fn solve(
        mut self,
        strides: &[usize],
        watch: &mut Watch<'_>,
    ) -> Result<Weighted, GalerkinError> {
        self.reverse(0..self.grid.len(), &self.forward.checkpoints, strides, watch)?;
        Ok(self.found)
    }

    /// Goes back through `cells`, which has a checkpoint every `strides[0]` cells.
    fn reverse(
        &mut self,
        cells: Range<usize>,
        checkpoints: &[Checkpoint],
        strides: &[usize],
        watch: &mut Watch<'_>,
    ) -> Result<(), GalerkinError> {
        for (start, [primary, companion]) in
            cells.clone().step_by(strides[0]).zip(checkpoints).rev()
        {
            let part = start..cells.end.min(start + strides[0]);
            self.pair.primary.state.clone_from(primary);
            self.pair.companion.state.clone_from(companion);
            let Some(&stride) = strides.get(1) else {
                self.weigh(part, watch)?;
                continue;
            };
            let mut finer = Vec::new();
            for (k, i) in part.clone().enumerate() {
                if k % stride == 0 {
                    finer.push(checkpoint(self.pair));
                }
                self.solve_again(i, watch)?;
                self.pair.commit();
            }
            self.reverse(part, &finer, &strides[1..], watch)?;
        }
        Ok(())
    }

    fn solve_again(&mut self, i: usize, watch: &mut Watch<'_>) -> Result<Cell, GalerkinError> {
        let cell = self.grid.cell(i);
        self.pair.cross(self.discretization, &cell)?;
        self.pair.attempt(self.discretization, &cell)?;
        self.pulse.tick(&cell, watch).map(|()| cell)
    }

    /// Solves a run of cells forwards from the pair's state, then its adjoint backwards.
    fn weigh(&mut self, run: Range<usize>, watch: &mut Watch<'_>) -> Result<(), GalerkinError> {
        let (scheme, n, count) = (self.pair.companion.scheme(), self.system.states(), run.len());
        while self.loads.len() < count {
            self.loads.push(Polynomial::zero(scheme, n));
            self.adjoint.push(Polynomial::zero(scheme, n));
            let (vector, input) = (vec![0.0; n], vec![Series::ZERO; self.system.ports()]);
            self.residuals.push(Residual { weights: Series::ZERO, vector, input });
        }
        let mut cells = Vec::with_capacity(count);
        for (slot, i) in run.clone().enumerate() {
            let cell = self.solve_again(i, watch)?;
            self.set_load(slot, i, &cell);
            self.set_residual(slot, &cell);
            self.pair.commit();
            cells.push(cell);
        }
        self.march.solve(
            self.discretization,
            &cells,
            &self.loads[..count],
            &mut self.adjoint[..count],
        )?;
        let (mut at_ports, tested) = (Vec::new(), &mut self.points[0].x);
        for ((z, residual), i) in self.adjoint.iter().zip(&self.residuals).zip(run) {
            z.combine(&residual.weights, tested);
            project(&self.forcing_transposed, z, false, &mut at_ports);
            let of_state: f64 = tested.iter().zip(&residual.vector).map(|(z, r)| z * r).sum();
            let of_input: f64 = at_ports.iter().zip(&residual.input).map(|(z, u)| z.dot(u)).sum();
            self.found.residuals[i] = of_state + of_input;
            self.found.losses[i] = dual_square(&self.dual_weights, &z.jump);
        }
        Ok(())
    }

    /// The goal's derivative by the coefficients and by the end value of cell `i`.
    fn set_load(&mut self, slot: usize, i: usize, cell: &Cell) {
        let (pair, load, [point, other]) = (&*self.pair, &mut self.loads[slot], &mut self.points);
        let (goal, rule, system) = (&*self.objective.functional, pair.input.rule, &self.system);
        let halfway = |x: &mut [f64], other: &[f64]| {
            x.iter_mut().zip(other).for_each(|(x, other)| *x = 0.5 * (*x + other));
        };
        // The derivative of I_loc is that of each defect, times twice the defect.
        let defects = self.forward.simulation.energy_defects();
        let with_defects = self.objective.with_defects;
        let defect = |i: usize| defects.get(i).filter(|_| with_defects).map_or(0.0, |g| 2.0 * g);
        load.clear();
        for k in (0..rule.points.len()).filter(|_| self.objective.is_integral() || with_defects) {
            point.move_to(&pair.primary, &pair.input, k);
            other.move_to(&pair.companion, &pair.companion_input, k);
            halfway(&mut other.x, &point.x);
            let t = cell.start() + rule.points[k] * cell.step();
            goal.running(t, &other.x, &other.u, &mut other.gradient);
            if with_defects {
                add_loss_gradient(system, defect(i), &point.x, &point.u, &mut other.gradient);
                system.port_c().apply_transpose_add(-defect(i), &point.u, &mut other.gradient);
            }
            let (weight, mut weights) = (cell.step() * rule.weights[k], Series::ZERO);
            weights.add_scaled(weight, &rule.basis[k]);
            load.add_outer(&weights, &other.gradient);
            self.found.load += weight * dual_square(&self.dual_weights, &other.gradient).sqrt();
        }
        if i + 1 == self.grid.len() {
            point.x.copy_from_slice(&pair.primary.end);
            halfway(&mut point.x, &pair.companion.end);
            goal.terminal(&point.x, &self.forward.final_input, &mut load.jump);
            self.found.load += dual_square(&self.dual_weights, &load.jump).sqrt();
        }
        if with_defects {
            let weight = defect(i) - defect(i + 1);
            system.energy_matrix().apply_add(weight, &pair.primary.end, &mut load.jump);
        }
    }

    /// Galerkin orthogonality leaves only the equations above the primary's test degree.
    fn set_residual(&mut self, slot: usize, cell: &Cell) {
        let (pair, Residual { weights, vector, input }) = (&*self.pair, &mut self.residuals[slot]);
        let (x, scheme, h) = (&pair.primary.solution, pair.primary.scheme(), cell.step());
        let unseen = scheme.test_degree() + 1..=pair.companion.scheme().degree();
        *weights = Series::ZERO;
        if scheme.is_continuous() {
            weights[scheme.degree()] = 1.0;
            x.combine(weights, &mut self.points[0].x);
            self.system.a().apply(&self.points[0].x, vector);
            weights[scheme.degree()] = h;
        } else {
            self.system.e().apply(&x.jump, vector);
            unseen.clone().for_each(|k| weights[k] = -left_value(k));
        }
        for (port, series) in input.iter_mut().enumerate() {
            let (exact, taken) = (&pair.companion_input.ports[port], &pair.input.ports[port]);
            *series = Series::from_slice(&[h * (exact[0] - taken[0])]);
            unseen.clone().for_each(|k| series[k] = h * exact[k]);
        }
    }
}

fn dual_square(weights: &[f64], vector: &[f64]) -> f64 {
    weights.iter().zip(vector).map(|(weight, value)| weight * value * value).sum()
}
