//! The forward pass of a goal that is one number: its value in both solutions.

use galerkin_hp::kernel::{March, Moments, Pulse, Recorder, Series, Watch, project};
use galerkin_hp::{Discretization, GalerkinError, Recording, Simulation};
use time_grid::{Cell, Grid};

use super::{Functional, Objective};
use crate::pair::Pair;
use crate::pointwise::cell_peaks;

/// Both states at a node, before any impulse there.
pub(crate) type Checkpoint = [Vec<f64>; 2];

pub(crate) fn checkpoint(pair: &Pair) -> Checkpoint {
    [pair.primary.state.clone(), pair.companion.state.clone()]
}

pub(crate) struct Forward {
    /// The goal's value in the primary solution and in the companion.
    pub values: [f64; 2],
    pub final_input: Vec<f64>,
    /// The lower of the two solutions' peaks, for each output.
    pub peaks: Vec<f64>,
    /// The squared jump of the companion on each cell.
    pub losses: Vec<f64>,
    /// The error of the Gauss rule on each cell, for integrands of the caller's.
    pub quadrature_errors: Vec<f64>,
    pub checkpoints: Vec<Checkpoint>,
    pub simulation: Simulation,
}

/// A state, an input and a gradient at one point in time.
pub(crate) struct Point {
    pub x: Vec<f64>,
    pub u: Vec<f64>,
    pub gradient: Vec<f64>,
}

impl Point {
    pub fn new(states: usize, ports: usize) -> Self {
        Self { x: vec![0.0; states], u: vec![0.0; ports], gradient: vec![0.0; states] }
    }

    /// Moves to Gauss point `k` of a solved cell.
    pub fn move_to(&mut self, march: &March, input: &Moments, k: usize) {
        march.solution.combine(&input.rule.basis[k], &mut self.x);
        self.u.iter_mut().enumerate().for_each(|(port, u)| *u = input.value(port, k));
        self.gradient.fill(0.0);
    }

    /// The integrand on a cell, as a Legendre series.
    fn integrand(
        &mut self,
        goal: &dyn Functional,
        cell: &Cell,
        march: &March,
        input: &Moments,
    ) -> Series {
        let (rule, mut series) = (input.rule, Series::ZERO);
        for k in 0..input.terms() {
            self.move_to(march, input, k);
            let t = cell.start() + rule.points[k] * cell.step();
            let value = goal.running(t, &self.x, &self.u, &mut self.gradient);
            series.add_scaled(rule.weights[k] * value, &rule.basis[k]);
        }
        series
    }
}

/// A Gauss rule is exact to twice the degree that it interpolates, so the series decays as much
/// again before anything is missed.
fn quadrature_error(series: &Series, terms: usize) -> f64 {
    let tail = series[terms - 1].abs() + series[terms - 2].abs();
    if tail == 0.0 { 0.0 } else { tail * (tail / series.dot(series).sqrt()).min(1.0) }
}

pub(crate) fn solve(
    objective: &Objective,
    discretization: &mut Discretization,
    pair: &mut Pair,
    (grid, stride): (&Grid, usize),
    recording: &Recording,
    watch: &mut Watch<'_>,
) -> Result<Forward, GalerkinError> {
    let (problem, goal) = (discretization.problem().clone(), &*objective.functional);
    let (system, mut pulse) = (problem.system(), Pulse::new(&problem));
    let mut recorder = Recorder::new(discretization, recording)?;
    let mut point = Point::new(system.states(), system.ports());
    let (mut values, mut outputs) = ([0.0; 2], Vec::new());
    let zeros = vec![0.0; if objective.needs_peaks() { system.outputs() } else { 0 }];
    let (mut peaks, mut on_cell) = ([zeros.clone(), zeros.clone()], zeros);
    let (mut losses, mut quadrature_errors, mut checkpoints) = (Vec::new(), Vec::new(), Vec::new());
    for (i, cell) in grid.cells().enumerate() {
        if i % stride == 0 {
            checkpoints.push(checkpoint(pair));
        }
        recorder.book_impulses(&pair.cross(discretization, &cell)?);
        pair.attempt(discretization, &cell)?;
        recorder.record(&cell, &pair.primary, &pair.input)?;
        let sides = [(&pair.primary, &pair.input), (&pair.companion, &pair.companion_input)];
        let mut integrand = Series::ZERO;
        for (side, (march, input)) in sides.into_iter().enumerate() {
            if objective.is_integral() {
                integrand = point.integrand(goal, &cell, march, input);
                values[side] += cell.step() * integrand[0];
            }
            if objective.needs_peaks() {
                project(system.c(), &march.solution, true, &mut outputs);
                cell_peaks(system, input, &outputs, &mut on_cell);
                peaks[side].iter_mut().zip(&on_cell).for_each(|(peak, new)| *peak = new.max(*peak));
            }
        }
        let missed = quadrature_error(&integrand, pair.input.terms());
        quadrature_errors.push(if objective.is_custom() { cell.step() * missed } else { 0.0 });
        losses.push(pair.companion.jump_squared);
        pair.commit();
        pulse.tick(&cell, watch)?;
    }
    problem.input().value(problem.t_end(), &mut point.u)?;
    for (value, march) in values.iter_mut().zip([&pair.primary, &pair.companion]) {
        point.gradient.fill(0.0);
        *value += goal.terminal(&march.state, &point.u, &mut point.gradient);
    }
    Ok(Forward {
        values,
        final_input: point.u,
        peaks: peaks[0].iter().zip(&peaks[1]).map(|(one, other)| one.min(*other)).collect(),
        losses,
        quadrature_errors,
        checkpoints,
        simulation: recorder.finish(&pair.primary, problem.t_end())?,
    })
}
