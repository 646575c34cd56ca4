//! The proven bound on the error that one cell of dG adds.
//!
//! With `Z = hE⁻¹A`, the error obeys `e' = Z e − ℓ Z j + h E⁻¹F (u − Πu)`, where `j` is the jump,
//! `ℓ` the Radau polynomial and `Πu` what the scheme sees of the input. Each source's effect is a
//! polynomial that one more step shows, plus a bounded function of `Z` applied to that step's
//! jump. Passivity and von Neumann's inequality bound the latter, and the true flow carries it on
//! without growth. The manual's method page has the proof.

mod channels;
mod constants;
mod misfit;
mod shapes;
mod smoothing;

use std::collections::HashMap;
use std::sync::Arc;

pub(crate) use channels::Channels;
pub(crate) use constants::JUMP_FACTOR;
use constants::MOMENT_FACTOR;
pub(crate) use dae_split::DualNorm;
use dae_split::Split;
use galerkin_hp::stepping::{CellInput, Part, Series, Stepper};
use galerkin_hp::{Discretization, GalerkinError, Scheme};
use misfit::MisfitMeter;
pub(crate) use misfit::{Enclosure, INTERPOLATION, Misfit};
use shapes::Shapes;
pub(crate) use shapes::{Basis, height};
use time_grid::Cell;

/// Grids with more pairs of a step and a port than this hardly ever use one twice.
const MOST_RESPONSES: usize = 1 << 14;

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
    /// The bound for moments of unit height, by the bits of the step and the port.
    responses: HashMap<(u64, usize), CellBound>,
    /// By port, how far a unit input can move each channel in a unit of time.
    port_reach: Vec<Vec<f64>>,
    rows: Vec<Series>,
    pub cell: CellBound,
    /// The part of the state's carried error that the input's remainder causes.
    pub from_remainder: f64,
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
            responses: HashMap::new(),
            port_reach: vec![Vec::new(); split.ports()],
            rows: Vec::new(),
            cell: CellBound::zero(channels),
            from_remainder: 0.0,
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
                let gram = self.echo.solution().gram(self.split.energy_matrix(), Part::Raw);
                let sharp = self.shapes.of_jump.norm_supremum(&gram);
                self.cell.own[state] = self.cell.own[state].min(sharp);
            }
        }
        self.misfits.measure(cell, input)?;
        self.from_remainder = 0.0;
        for port in 0..self.misfits.ports.len() {
            let Misfit { moments, remainder, .. } = self.misfits.ports[port];
            if moments > 0.0 {
                self.add_moments(cell.step(), port, moments, stepper);
            }
            if remainder > 0.0 {
                self.add_remainder(port, cell.step() * remainder);
            }
        }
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
        bound.own[self.channels.state()] =
            JUMP_FACTOR * self.norm(noise).max(self.echo.jump_norm());
        self.norm(self.echo.end())
    }

    fn norm(&self, vector: &[f64]) -> f64 {
        self.split.energy_matrix().quadratic_form(vector).abs().sqrt()
    }

    fn add_moments(&mut self, step: f64, port: usize, heights: f64, stepper: &Stepper) {
        let key = (step.to_bits(), port);
        if !self.responses.contains_key(&key) {
            if self.responses.len() >= MOST_RESPONSES {
                self.responses.clear();
            }
            let response = self.step_response(port, stepper);
            self.responses.insert(key, response);
        }
        self.cell.add_scaled(heights, &self.responses[&key]);
    }

    /// The port's answer to a unit step from rest stands to its moments as the echo to the jump.
    fn step_response(&mut self, port: usize, stepper: &Stepper) -> CellBound {
        let mut unit = vec![Series::ZERO; self.split.ports()];
        unit[port][0] = 1.0;
        self.echo.state_mut().fill(0.0);
        self.echo.solve_like(stepper, &unit);
        let (response, weights) = (self.echo.solution(), &self.shapes.of_moments);
        let weigh = |size: &dyn Fn(usize) -> f64| -> f64 {
            (1..=response.scheme().degree()).map(|m| weights[m] * size(m)).sum()
        };
        response.project(self.channels.rows(), Part::Raw, &mut self.rows);
        let squares = response.squares(self.split.energy_matrix());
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

    /// Nothing is known of the remainder but its `area`, so all of it may act in phase.
    fn add_remainder(&mut self, port: usize, area: f64) {
        if self.port_reach[port].is_empty() {
            let (mut unit, mut rate) =
                (vec![0.0; self.split.ports()], vec![0.0; self.split.states()]);
            unit[port] = 1.0;
            self.split.forcing().apply(&unit, &mut rate);
            self.split.rate(&mut rate);
            let mut reach = self.channels.zeros();
            self.channels.set_reach(1.0, &rate, self.norm(&rate), &mut reach);
            self.port_reach[port] = reach;
        }
        add_scaled(&mut self.cell.carried, area, &self.port_reach[port]);
        self.from_remainder += area * self.port_reach[port][self.channels.state()];
    }
}

/// Sets all of `bound` but the state's own part.
fn read_echo(channels: &Channels, echo: &Stepper, rows: &mut Vec<Series>, bound: &mut CellBound) {
    let (response, shapes) = (echo.solution(), Shapes::of(echo.scheme()));
    response.project(channels.rows(), Part::Raw, rows);
    bound.own.iter_mut().zip(&*rows).for_each(|(own, row)| *own = shapes.of_jump.supremum(row));
    channels.set_reach(JUMP_FACTOR, response.jump(), echo.jump_norm(), &mut bound.carried);
}
