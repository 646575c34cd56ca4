//! The proven bound on the error that one cell of dG adds.
//!
//! With `Z = hE⁻¹A`, the error obeys `e' = Z e − ℓ Z j + h E⁻¹F (u − Πu)`, where `j` is the jump,
//! `ℓ` the Radau polynomial and `Πu` what the scheme sees of the input. Each source's effect is a
//! polynomial that one more step shows, plus a bounded function of `Z` applied to that step's
//! jump. Passivity and von Neumann's inequality bound the latter, and the true flow carries it on
//! without growth. The manual's method page has the proof.

mod channels;
mod constants;
mod gain;
mod hidden;
mod misfit;
mod responses;
mod shapes;
mod smoothing;

use std::sync::Arc;

pub(crate) use channels::Channels;
use channels::Footprint;
pub(crate) use constants::JUMP_FACTOR;
use constants::MOMENT_FACTOR;
pub(crate) use dae_split::DualNorm;
use dae_split::Split;
use gain::Extent;
use galerkin_hp::stepping::{CellInput, Part, Series, Stepper};
use galerkin_hp::{Discretization, GalerkinError, Scheme};
pub(crate) use hidden::sees_hidden_dynamics;
use misfit::MisfitMeter;
pub(crate) use misfit::{Enclosure, INTERPOLATION, Misfit};
use ph_model::Matrix;
use responses::Responses;
use shapes::Shapes;
pub(crate) use shapes::{Basis, height};
use time_grid::Cell;

/// What one cell adds to the error, in each channel.
///
/// During a cell, the error is at most its `own` part plus the `carried` parts of all cells up to
/// and including it.
#[derive(Clone, Debug)]
pub(crate) struct CellBound {
    /// What is gone by the end of the cell.
    pub own: Vec<f64>,
    pub carried: Vec<f64>,
}

impl CellBound {
    pub fn zero(channels: &Channels) -> Self {
        Self { own: channels.zeros(), carried: channels.zeros() }
    }

    fn add_scaled(&mut self, factor: f64, other: &Self) {
        add_scaled(&mut self.own, factor, &other.own);
        add_scaled(&mut self.carried, factor, &other.carried);
    }
}

pub(crate) fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

/// Bounds the cells of one dG scheme.
#[derive(Debug)]
pub(crate) struct Prover {
    split: Split,
    channels: Arc<Channels>,
    shapes: &'static Shapes,
    echo: Stepper,
    misfits: MisfitMeter,
    responses: Responses,
    /// By port, how far a unit input can move the state in a unit of time.
    port_footprints: Vec<Option<Footprint>>,
    rows: Vec<Series>,
    pub cell: CellBound,
    /// The part of the state's carried error that the input's remainder causes.
    pub from_remainder: f64,
    /// How much an error of that cell can grow. The carried errors include it.
    pub amplification: f64,
    /// The step and the sizes by port for which the time's noise was last followed.
    followed_noise: (f64, Vec<f64>),
}

impl Prover {
    pub fn new(
        discretization: &Discretization,
        scheme: Scheme,
        channels: &Arc<Channels>,
        enclosure: Enclosure,
    ) -> Result<Self, GalerkinError> {
        let split = discretization.split().clone();
        Ok(Self {
            channels: Arc::clone(channels),
            shapes: Shapes::of(scheme),
            // A few digits of an error are enough.
            echo: Stepper::new(discretization, scheme)?.with_corrections(0),
            misfits: MisfitMeter::new(discretization.problem().input(), scheme.degree(), enclosure),
            responses: Responses::new(channels),
            port_footprints: vec![None; split.ports()],
            rows: Vec::new(),
            cell: CellBound::zero(channels),
            from_remainder: 0.0,
            amplification: 1.0,
            followed_noise: (0.0, vec![0.0; split.ports()]),
            split,
        })
    }

    /// What the scheme missed of the last cell's input, by port.
    pub fn misfits(&self) -> &[Misfit] {
        &self.misfits.ports
    }

    /// That of the last cell.
    pub fn enclosure(&self) -> Enclosure {
        self.misfits.enclosure
    }

    /// Bounds the cell that `stepper` has just solved. The state's own error has a bound that is
    /// free and some twenty times too large; it is used if it is within `harmless`.
    pub fn bound(
        &mut self,
        cell: &Cell,
        stepper: &Stepper,
        input: &CellInput,
        harmless: f64,
    ) -> Result<(), GalerkinError> {
        let state = self.channels.state();
        if stepper.jump_norm() == 0.0 && stepper.solution().jump().iter().all(|&j| j == 0.0) {
            self.cell.own.fill(0.0);
            self.cell.carried.fill(0.0);
        } else {
            self.echo.echo(stepper);
            read_echo(&self.channels, &self.echo, &mut self.rows, &mut self.cell);
            self.cell.own[state] = JUMP_FACTOR * stepper.jump_norm();
            if self.cell.own[state] > harmless {
                let gram = self.echo.solution().gram(self.split.norm_matrix(), Part::Raw);
                let sharp = self.shapes.of_jump.norm_supremum(&gram);
                self.cell.own[state] = self.cell.own[state].min(sharp);
            }
        }
        self.misfits.measure(cell, input)?;
        self.add_moments(cell.step(), stepper, input);
        self.add_remainders(cell.step());
        self.amplification = self.channels.amplification_after(cell.start());
        self.cell.carried.iter_mut().for_each(|carried| *carried *= self.amplification);
        Ok(())
    }

    /// Sets `bound` to what a jump of `noise`, with `input_noise` beside it, would show in the
    /// cell that `stepper` has just solved. Gives the norm of what that leaves at the cell's end.
    pub fn bound_noise(
        &mut self,
        stepper: &Stepper,
        noise: &[f64],
        input_noise: &[Series],
        bound: &mut CellBound,
    ) -> f64 {
        self.echo.state_mut().copy_from_slice(noise);
        self.echo.solve_like(stepper, input_noise);
        read_echo(&self.channels, &self.echo, &mut self.rows, bound);
        bound.carried.iter_mut().for_each(|carried| *carried *= self.amplification);
        bound.own[self.channels.state()] =
            JUMP_FACTOR * self.norm(noise).max(self.echo.jump_norm());
        self.norm(self.echo.end())
    }

    /// What the moments that pass for the time's noise do within the last cell. Slow states average
    /// them out, but fast ones follow. `None` if an earlier answer covers this cell.
    ///
    /// The rows stand for the outputs from `first_output` on. Their algebraic states see the same
    /// noise, which can cancel that of the fast ones.
    pub fn effect_of_time_noise(
        &mut self,
        step: f64,
        stepper: &Stepper,
        first_output: usize,
    ) -> Option<Vec<f64>> {
        let sizes = self.misfits.ports.iter().map(|port| port.moments_in_time_noise);
        let (known_step, known) = &self.followed_noise;
        let is_covered =
            |(size, &known): (f64, &f64)| size == 0.0 || (size <= known && step <= *known_step);
        if sizes.clone().zip(known).all(is_covered) {
            return None;
        }
        // Twice the sizes cover most cells to come.
        let levels: Vec<f64> = sizes.map(|size| 2.0 * size).collect();
        self.step_from_rest(&levels, stepper);
        for (output, row) in (first_output..).zip(&mut self.rows) {
            let fed_through = |d: &Matrix| {
                let (ports, weights) = d.row(output);
                ports.iter().zip(weights).map(|(&port, d)| d * levels[port as usize]).sum::<f64>()
            };
            row[0] += fed_through(self.split.d()) - fed_through(self.split.problem().system().d());
        }
        self.followed_noise = (step, levels);
        let in_state = self.echo.solution().squares(self.split.norm_matrix()).sum();
        let squares = self.rows.iter().map(|row| row.dot(row)).chain([in_state]);
        Some(squares.map(|square| square.abs().sqrt()).collect())
    }

    fn norm(&self, vector: &[f64]) -> f64 {
        self.split.norm_matrix().quadratic_form(vector).abs().sqrt()
    }

    /// The moments that the scheme misses are a sum over ports and terms. Either may be bounded
    /// one by one, with a solve for each; those for ports serve every cell of the same length.
    fn add_moments(&mut self, step: f64, stepper: &Stepper, input: &CellInput) {
        let ports = self.misfits.ports.len();
        let terms = stepper.scheme().degree() + 1..input.rule().points().len();
        let curved = self.misfits.ports.iter().filter(|port| port.moments > 0.0).count();
        if self.responses.go_by_port(step, curved, terms.len()) {
            for port in 0..ports {
                let heights = self.misfits.ports[port].moments;
                if heights > 0.0 {
                    if self.responses.get(step, port).is_none() {
                        let levels: Vec<f64> =
                            (0..ports).map(|other| f64::from(other == port)).collect();
                        let response = self.step_response(&levels, stepper);
                        self.responses.insert(step, port, response);
                    }
                    let response = self.responses.get(step, port);
                    response.iter().for_each(|response| self.cell.add_scaled(heights, response));
                }
            }
            return;
        }
        for k in terms {
            let level = |(port, misfit): (usize, &Misfit)| {
                let moment = input.moment(port, k);
                moment - moment.clamp(-misfit.noise, misfit.noise)
            };
            let levels: Vec<f64> = self.misfits.ports.iter().enumerate().map(level).collect();
            if levels.iter().any(|&level| level != 0.0) {
                let response = self.step_response(&levels, stepper);
                self.cell.add_scaled(height(k), &response);
            }
        }
    }

    /// Sets the echo and its rows to the answer to a step from rest to these `levels`.
    fn step_from_rest(&mut self, levels: &[f64], stepper: &Stepper) {
        let input: Vec<Series> = levels.iter().map(|&u| Series::from_slice(&[u])).collect();
        self.echo.state_mut().fill(0.0);
        self.echo.solve_like(stepper, &input);
        self.echo.solution().project(self.channels.rows(), Part::Raw, &mut self.rows);
    }

    /// The answer to a step from rest to these `levels` stands to a moment of that size as the
    /// echo to the jump.
    fn step_response(&mut self, levels: &[f64], stepper: &Stepper) -> CellBound {
        self.step_from_rest(levels, stepper);
        let (response, weights) = (self.echo.solution(), &self.shapes.of_moments);
        let weigh = |size: &dyn Fn(usize) -> f64| -> f64 {
            (1..=response.scheme().degree()).map(|m| weights[m] * size(m)).sum()
        };
        let squares = response.squares(self.split.norm_matrix());
        let mut own: Vec<f64> = self.rows.iter().map(|row| weigh(&|m| row[m].abs())).collect();
        own.push(weigh(&|m| squares[m].abs().sqrt()));
        let mut carried = self.channels.zeros();
        self.channels.set_reach(
            MOMENT_FACTOR,
            response.jump(),
            self.echo.jump_norm(),
            &mut carried,
        );
        CellBound { own, carried }
    }

    /// Nothing is known of a remainder but its area, so all of them may act in phase.
    fn add_remainders(&mut self, step: f64) {
        let mut extent = Extent::default();
        for port in 0..self.misfits.ports.len() {
            let area = step * self.misfits.ports[port].remainder;
            if area > 0.0 {
                let known = self.port_footprints[port].take();
                let footprint = known.unwrap_or_else(|| self.port_footprint(port));
                footprint.add_scaled_to(area, &mut extent, &mut self.cell.carried);
                self.port_footprints[port] = Some(footprint);
            }
        }
        self.from_remainder = extent.norm;
        if extent.norm > 0.0 {
            self.channels.add_reach(1.0, extent, &mut self.cell.carried);
        }
    }

    fn port_footprint(&self, port: usize) -> Footprint {
        let (mut unit, mut rate) = (vec![0.0; self.split.ports()], vec![0.0; self.split.states()]);
        unit[port] = 1.0;
        self.split.forcing().apply(&unit, &mut rate);
        self.split.rate(&mut rate);
        self.channels.footprint(&rate, self.norm(&rate))
    }
}

/// Sets all of `bound` but the state's own part.
fn read_echo(channels: &Channels, echo: &Stepper, rows: &mut Vec<Series>, bound: &mut CellBound) {
    let (response, shapes) = (echo.solution(), Shapes::of(echo.scheme()));
    response.project(channels.rows(), Part::Raw, rows);
    bound.own.iter_mut().zip(&*rows).for_each(|(own, row)| *own = shapes.of_jump.supremum(row));
    channels.set_reach(JUMP_FACTOR, response.jump(), echo.jump_norm(), &mut bound.carried);
}
