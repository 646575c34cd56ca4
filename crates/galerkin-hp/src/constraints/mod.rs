//! Singular `E`: consistent initial values, and impulses under jumps of the input.

mod instant;

use pencil_solver::{Pencil, PencilError};
use ph_model::{Matrix, Problem, Survey, System};
use time_grid::Grid;

pub(crate) use instant::Filter;
use instant::{Response, persistent};

use crate::kernel::{Moments, left_value};
use crate::{GalerkinError, Scheme};

/// Anything faster than this share of the horizon counts as instantaneous.
const INSTANT: f64 = 1.0 / (1u64 << 50) as f64;

/// A jump of the input that changes the stored energy in no time.
#[derive(Clone, Debug, PartialEq)]
pub struct Impulse {
    time: f64,
    outputs: Vec<usize>,
}

impl Impulse {
    /// When it happens.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The outputs, counted from 0, that hold a Dirac impulse then. There may be none.
    pub fn outputs(&self) -> &[usize] {
        &self.outputs
    }
}

/// The answer to a unit jump on a port of index 2.
#[derive(Debug)]
struct Kick {
    port: usize,
    response: Response,
    /// The impulses in the outputs and in the port outputs.
    outputs: Vec<f64>,
    port_outputs: Vec<f64>,
}

#[derive(Debug)]
pub(crate) struct Constraints {
    /// The shortest step that rounding allows, and whether rounding is what set it.
    instant: f64,
    limited_by_rounding: bool,
    kicks: Vec<Kick>,
    corrected: Option<Vec<f64>>,
}

impl Constraints {
    /// `None` if `E` is regular.
    pub fn find(problem: &Problem, pencil: &mut Pencil) -> Result<Option<Self>, GalerkinError> {
        let (system, t_end) = (problem.system(), problem.t_end());
        if !is_singular(system.e(), pencil) {
            return Ok(None);
        }
        let mut short = Filter::shortest(pencil, INSTANT * t_end, t_end / 16.0)?;
        let mut long = Filter::new(pencil, 10.0 * short.step)?;
        let mut respond = |f: &[f64]| (short.respond(system, f), long.respond(system, f));

        let (mut kicks, mut forcing) = (Vec::new(), vec![0.0; system.states()]);
        let mut driven: Vec<usize> = problem.input().signals().map(|(port, _)| port).collect();
        driven.sort_unstable();
        driven.dedup();
        for port in driven {
            let mut unit = vec![0.0; system.ports()];
            unit[port] = 1.0;
            system.forcing().apply(&unit, &mut forcing);
            let (response, check) = respond(&forcing);
            if moves_charge(system, &response, &check) {
                let impulses = |matrix| persistent(matrix, &response.impulse, &check.impulse);
                let (outputs, port_outputs) = (impulses(system.c()), impulses(system.port_c()));
                kicks.push(Kick { port, response, outputs, port_outputs });
            }
        }
        let corrected = consistent_state(problem, &kicks, respond)?;
        let (instant, limited_by_rounding) = (short.step, short.step > INSTANT * t_end);
        Ok(Some(Self { instant, limited_by_rounding, kicks, corrected }))
    }

    pub fn corrected_initial_state(&self) -> Option<&[f64]> {
        self.corrected.as_deref()
    }

    pub fn shortest_step(&self) -> f64 {
        if self.limited_by_rounding { 16.0 * self.instant } else { self.instant }
    }

    /// Sets the filter that suits cells of length `step`: far shorter than they are, yet not so
    /// short that it magnifies the rounding in variables of index 2.
    pub fn update_filter(
        &self,
        filter: &mut Option<Filter>,
        pencil: &mut Pencil,
        step: f64,
    ) -> Result<(), PencilError> {
        let rungs = ((step / self.instant).log2() / 10.0 - 2.4).floor().max(0.0);
        let wanted = self.instant * 1024f64.powi(rungs as i32);
        if filter.as_ref().is_none_or(|filter| filter.step != wanted) {
            *filter = Some(Filter::new(pencil, wanted)?);
        }
        Ok(())
    }

    /// The input's jump at `t`, if it has one on a port of index 2.
    fn input_jump(&self, problem: &Problem, t: f64) -> Result<Option<Vec<f64>>, GalerkinError> {
        if self.kicks.is_empty() {
            return Ok(None);
        }
        let mut jump = vec![0.0; problem.system().ports()];
        problem.input().jump(t, &mut jump)?;
        Ok(self.kicks.iter().any(|kick| jump[kick.port] != 0.0).then_some(jump))
    }

    pub fn impulse_at(
        &self,
        problem: &Problem,
        time: f64,
    ) -> Result<Option<Impulse>, GalerkinError> {
        let Some(jump) = self.input_jump(problem, time)? else { return Ok(None) };
        // Jumps on several ports may cancel.
        let has_impulse = |&j: &usize| {
            let parts = self.kicks.iter().map(|kick| kick.outputs[j] * jump[kick.port]);
            parts.clone().sum::<f64>().abs() > 1e-6 * parts.map(f64::abs).sum::<f64>()
        };
        let outputs = (0..problem.system().outputs()).filter(has_impulse).collect();
        Ok(Some(Impulse { time, outputs }))
    }

    /// Moves `states` across the breakpoint `t`, and gives the energy that each port supplies
    /// meanwhile: that of an ever steeper ramp, which loses nothing.
    pub fn cross<'a>(
        &self,
        problem: &Problem,
        t: f64,
        states: impl Iterator<Item = &'a mut [f64]>,
    ) -> Result<Vec<f64>, GalerkinError> {
        let Some(jump) = self.input_jump(problem, t)? else { return Ok(Vec::new()) };
        for state in states {
            self.kicks.iter().for_each(|kick| add(state, jump[kick.port], &kick.response.jump));
        }
        let (mut supplied, mut after) = (vec![0.0; jump.len()], vec![0.0; jump.len()]);
        self.kicks.iter().for_each(|kick| add(&mut supplied, jump[kick.port], &kick.port_outputs));
        problem.input().values_after(t, &[0.0], &mut after)?;
        (0..jump.len()).for_each(|port| supplied[port] *= after[port] - 0.5 * jump[port]);
        Ok(supplied)
    }
}

fn add(sum: &mut [f64], factor: f64, vector: &[f64]) {
    sum.iter_mut().zip(vector).for_each(|(sum, value)| *sum += factor * value);
}

fn is_singular(e: &Matrix, pencil: &mut Pencil) -> bool {
    let rows = || (0..e.rows()).map(|i| (i, e.row(i).0));
    if rows().any(|(_, row)| row.is_empty()) {
        return true;
    }
    let diagonal = rows().all(|(i, row)| row == [i as u32]);
    !diagonal && !pencil.factor(0.0).is_ok_and(|factor| factor.accuracy() < 1e-5)
}

/// Whether `E x` jumps, as it does only at index 2.
fn moves_charge(system: &System, response: &Response, check: &Response) -> bool {
    persistent(system.e(), &response.jump, &check.jump).iter().any(|&charge| charge != 0.0)
}

/// The initial state that keeps the algebraic equations, if the given one does not.
fn consistent_state(
    problem: &Problem,
    kicks: &[Kick],
    mut respond: impl FnMut(&[f64]) -> (Response, Response),
) -> Result<Option<Vec<f64>>, GalerkinError> {
    let (system, given) = (problem.system(), problem.initial_state());
    let (mut x, mut u) = (given.to_vec(), vec![0.0; system.ports()]);
    problem.input().value(0.0, &mut u)?;
    let (identity, mut slope) = (Matrix::identity(x.len()), vec![0.0; x.len()]);

    // Each round leaves rounding in proportion to what it corrects, so more rounds remove it.
    for _ in 0..3 {
        system.a().apply(&x, &mut slope);
        system.forcing().apply_add(1.0, &u, &mut slope);
        let (response, check) = respond(&slope);
        if persistent(&identity, &response.jump, &check.jump).iter().all(|&x| x == 0.0) {
            break;
        }
        add(&mut x, 1.0, &response.jump);
    }
    // Variables of index 2 follow the input's derivative.
    if !kicks.is_empty() {
        let slopes = initial_slopes(problem)?;
        kicks.iter().for_each(|kick| add(&mut x, slopes[kick.port], &kick.response.impulse));
    }
    let size = given.iter().fold(0.0, |size, x| x.abs().max(size));
    let differs = |(x, given): (&f64, &f64)| (x - given).abs() > 1e-8 * given.abs() + 1e-13 * size;
    Ok(x.iter().zip(given).any(differs).then_some(x))
}

/// `u'(0)` from the right, on ports that do not jump there.
fn initial_slopes(problem: &Problem) -> Result<Vec<f64>, GalerkinError> {
    let (input, ports) = (problem.input(), problem.system().ports());
    let survey = Survey::new(input, problem.t_end(), 1e-9)?;
    let mut step = survey.breakpoints().first().map_or(problem.t_end(), |&t| t);
    while step > 1e-9 * problem.t_end() && !survey.resolves(0.0, step, 1)? {
        step *= 0.5;
    }
    let Ok(first) = Grid::uniform(step, 4) else { return Ok(vec![0.0; ports]) };
    let (mut moments, mut jump) = (Moments::new(Scheme::dg(7)?, ports), vec![0.0; ports]);
    moments.sample(input, &first.cell(0))?;
    input.jump(0.0, &mut jump)?;
    let slope = |port: usize| {
        let u = &moments.ports[port];
        let terms = 1..moments.terms();
        let rise: f64 = terms.map(|k| -u[k] * left_value(k) * (k * (k + 1)) as f64).sum();
        let real = jump[port] == 0.0 && rise.abs() > 1e-9 * u.dot(u).sqrt();
        if real { rise / first.cell(0).step() } else { 0.0 }
    };
    Ok((0..ports).map(slope).collect())
}
