//! A goal at one point in time, in the coordinates that are stepped.

use dae_split::Split;
use galerkin_hp::stepping::{CellInput, Polynomial, Series};
use galerkin_hp::{Discretization, GalerkinError};
use ph_model::{Input, Matrix};
use time_grid::Cell;

use crate::Goal;

/// The dynamic state and the input at one time, and the goal's derivative by that state.
#[derive(Clone, Debug)]
pub(super) struct Point {
    pub t: f64,
    pub state: Vec<f64>,
    pub input: Vec<f64>,
    /// What the algebraic states have of the input.
    pub seen_input: Vec<f64>,
    pub slopes: Vec<f64>,
    pub gradient: Vec<f64>,
}

#[derive(Debug)]
pub(super) struct Integrand {
    goal: Goal,
    split: Split,
    input: Input,
    t_end: f64,
    given_d: Matrix,
    /// The problem's own state, and the derivative by it.
    given_state: Vec<f64>,
    given_gradient: Vec<f64>,
}

impl Integrand {
    pub fn new(discretization: &Discretization, goal: &Goal) -> Self {
        let (split, problem) = (discretization.split().clone(), discretization.problem());
        let zeros = vec![0.0; split.states()];
        Self {
            goal: goal.clone(),
            split,
            input: problem.input().clone(),
            t_end: problem.t_end(),
            given_d: problem.system().d().clone(),
            given_state: zeros.clone(),
            given_gradient: zeros,
        }
    }

    /// Whether the goal has a part that is integrated over time.
    pub fn is_integral(&self) -> bool {
        !matches!(self.goal, Goal::Final { .. } | Goal::FinalEnergy | Goal::Energy)
    }

    /// Whether the goal is a function of the problem's own state, which only quadrature evaluates.
    pub fn needs_given_state(&self) -> bool {
        matches!(self.goal, Goal::Weighted { .. } | Goal::Custom(_))
    }

    pub fn new_point(&self) -> Point {
        let (states, ports) = (vec![0.0; self.split.states()], vec![0.0; self.split.ports()]);
        Point {
            t: 0.0,
            state: states.clone(),
            input: ports.clone(),
            seen_input: ports.clone(),
            slopes: ports,
            gradient: states,
        }
    }

    /// Moves `point` to Gauss point `k` of a solved cell.
    pub fn move_to(
        &self,
        point: &mut Point,
        cell: &Cell,
        x: &Polynomial,
        input: &CellInput,
        k: usize,
    ) -> Result<(), GalerkinError> {
        let since_start = input.rule().points()[k] * cell.step();
        point.t = cell.start() + since_start;
        x.combine(&input.rule().basis()[k], &mut point.state);
        point.input.iter_mut().enumerate().for_each(|(port, u)| *u = input.values(port)[k]);
        point.seen_input.copy_from_slice(&point.input);
        match self.needs_given_state() {
            true => self.set_slopes(point, cell.origin(), cell.offset() + since_start),
            false => Ok(()),
        }
    }

    /// Moves `point` to any `share` of a solved cell.
    pub fn move_within(
        &self,
        point: &mut Point,
        cell: &Cell,
        x: &Polynomial,
        share: f64,
    ) -> Result<(), GalerkinError> {
        let offset = cell.offset() + share * cell.step();
        point.t = cell.start() + share * cell.step();
        x.combine(&Series::basis_at(share), &mut point.state);
        self.input.values_after(cell.origin(), &[offset], &mut point.input)?;
        point.seen_input.copy_from_slice(&point.input);
        self.set_slopes(point, cell.origin(), offset)
    }

    /// Moves `point` to the end of the horizon, where the `last` cell ends on `state`.
    pub fn move_to_end(
        &self,
        point: &mut Point,
        last: &Cell,
        state: &[f64],
    ) -> Result<(), GalerkinError> {
        point.t = self.t_end;
        point.state.copy_from_slice(state);
        self.input.value(self.t_end, &mut point.input)?;
        point.seen_input.copy_from_slice(&point.input);
        self.set_slopes(point, last.origin(), last.offset() + last.step())
    }

    /// Leaves the algebraic states at `point` only the input's moments up to `degree`, as in the
    /// solution that is reported. `basis` is that at the point.
    pub fn truncate_input(
        &self,
        point: &mut Point,
        input: &CellInput,
        degree: usize,
        basis: &Series,
    ) {
        let ports = point.seen_input.iter_mut().zip(input.series());
        for (seen, u) in ports.filter(|_| self.split.is_singular()) {
            *seen -= (degree + 1..Series::TERMS).map(|k| u[k] * basis[k]).sum::<f64>();
        }
    }

    fn set_slopes(&self, point: &mut Point, origin: f64, offset: f64) -> Result<(), GalerkinError> {
        for &port in self.split.slope_ports() {
            let slope = &mut point.slopes[port..=port];
            self.input.slopes_after(port, origin, &[offset], self.t_end, slope)?;
        }
        Ok(())
    }

    /// What differentiating functions numerically costs an output at the end of the `last` cell.
    pub fn error_of_last_slopes(&self, output: usize, last: &Cell) -> Result<f64, GalerkinError> {
        let (ports, weights) = self.split.output_slopes().row(output);
        let (origin, end) = (last.origin(), [last.offset() + last.step()]);
        let of_port = |(&port, weight): (&u32, &f64)| {
            let error =
                self.input.slopes_after(port as usize, origin, &end, self.t_end, &mut [0.0]);
            Ok(weight.abs() * error?)
        };
        ports.iter().zip(weights).map(of_port).sum()
    }

    /// Sets the gradient of the integrand. Gives its value if that
    /// [needs the given state](Self::needs_given_state); the others' come from the ledger.
    pub fn running(&mut self, point: &mut Point) -> f64 {
        point.gradient.fill(0.0);
        match &self.goal {
            &Goal::Mean { output } => self.set_output_gradient(output, 1.0 / self.t_end, point),
            Goal::Dissipated => add_loss_gradient(&self.split, 1.0, point),
            Goal::Supplied => {
                self.split.port_c().apply_transpose(&point.input, &mut point.gradient)
            }
            &Goal::Weighted { rho } => {
                return self.of_given_state(point, |x, _, gradient| {
                    gradient.iter_mut().zip(x).for_each(|(slope, x)| *slope = 2.0 * rho * x);
                    rho * x.iter().map(|x| x * x).sum::<f64>()
                });
            }
            Goal::Custom(own) => {
                let (own, t) = (own.clone(), point.t);
                return self.of_given_state(point, |x, u, gradient| own.running(t, x, u, gradient));
            }
            _ => {}
        }
        0.0
    }

    /// Sets the gradient of the part at the end, and gives that part unless it is an energy.
    pub fn terminal(&mut self, point: &mut Point) -> f64 {
        point.gradient.fill(0.0);
        match &self.goal {
            &Goal::Final { output } => {
                self.set_output_gradient(output, 1.0, point);
                let mut y = vec![0.0; self.split.outputs()];
                self.split.c().apply(&point.state, &mut y);
                self.split.d().apply_add(1.0, &point.seen_input, &mut y);
                self.given_d.apply_add(1.0, &point.input, &mut y);
                self.given_d.apply_add(-1.0, &point.seen_input, &mut y);
                self.split.output_slopes().apply_add(1.0, &point.slopes, &mut y);
                return y[output];
            }
            Goal::FinalEnergy => {
                self.split.energy_matrix().apply(&point.state, &mut point.gradient)
            }
            Goal::Custom(own) => {
                let own = own.clone();
                return self.of_given_state(point, |x, u, gradient| own.terminal(x, u, gradient));
            }
            _ => {}
        }
        0.0
    }

    fn set_output_gradient(&self, output: usize, weight: f64, point: &mut Point) {
        let (states, values) = self.split.c().row(output);
        states.iter().zip(values).for_each(|(&i, c)| point.gradient[i as usize] = weight * c);
    }

    fn of_given_state(
        &mut self,
        point: &mut Point,
        function: impl FnOnce(&[f64], &[f64], &mut [f64]) -> f64,
    ) -> f64 {
        self.split.lift(&point.state, &point.seen_input, &point.slopes, &mut self.given_state);
        self.given_gradient.fill(0.0);
        let value = function(&self.given_state, &point.input, &mut self.given_gradient);
        self.split.pull_back(&self.given_gradient, &mut point.gradient);
        value
    }

    /// The problem's own state at the point last evaluated.
    pub fn given_state(&self) -> &[f64] {
        &self.given_state
    }
}

/// Adds `weight` times the dissipated power's derivative to the gradient.
pub(super) fn add_loss_gradient(split: &Split, weight: f64, point: &mut Point) {
    let Point { state, input, gradient, .. } = point;
    split.dissipation_matrix().apply_add(2.0 * weight, state, gradient);
    split.dissipation_coupling().apply_transpose_add(2.0 * weight, input, gradient);
}
