//! The adjoint's way back through the horizon, a run of cells at a time.

use std::collections::BTreeSet;

use rayon::prelude::*;
use time_grid::Cell;

use super::polynomial::Polynomial;
use super::stepper::Stepper;
use crate::{AdjointSolver, Discretization, GalerkinError, Scheme};

/// Runs with fewer states times cells are solved faster than a thread wakes.
const PARALLEL_WORK: usize = 4000;

/// What the cells solved so far pass on to the earlier ones.
#[derive(Debug)]
pub struct BackwardMarch {
    scheme: Scheme,
    /// `None` solves exactly.
    sweeps: Option<usize>,
    /// The goal's derivative by the state at the present node, as each sweep has it.
    carried: Vec<Vec<f64>>,
}

impl BackwardMarch {
    /// For a grid of `cells` cells, of which as many sweeps are exact.
    pub fn new(scheme: Scheme, solver: AdjointSolver, cells: usize, states: usize) -> Self {
        let sweeps = solver.sweeps().filter(|&sweeps| sweeps < cells).map(|sweeps| sweeps.max(1));
        Self { scheme, sweeps, carried: vec![vec![0.0; states]; sweeps.unwrap_or(1)] }
    }

    /// The goal's derivative by the state at the start of the cells solved so far.
    pub fn sensitivity(&self) -> &[f64] {
        &self.carried[self.carried.len() - 1]
    }

    /// Solves the run of cells just before those already solved. A load's coefficients are the
    /// goal's derivative by the cell's coefficients, and its jump is that by the cell's end value.
    pub fn solve(
        &mut self,
        discretization: &mut Discretization,
        cells: &[Cell],
        loads: &[Polynomial],
        adjoint: &mut [Polynomial],
    ) -> Result<(), GalerkinError> {
        let system = discretization.problem().system().clone();
        let (n, count) = (system.states(), cells.len());
        let add_end_load = |incoming: &mut [f64], load: &Polynomial| {
            incoming.iter_mut().zip(&load.jump).for_each(|(sum, load)| *sum += load);
        };
        if self.sweeps.is_none() {
            let (mut stepper, mut incoming) =
                (Stepper::new(&system, self.scheme, false), vec![0.0; n]);
            let (mut factors, mut step) = (Vec::new(), 0.0);
            for ((cell, load), z) in cells.iter().zip(loads).zip(adjoint).rev() {
                if cell.step() != step {
                    step = cell.step();
                    factors = discretization.factors(&[self.scheme], step)?;
                }
                std::mem::swap(&mut incoming, &mut self.carried[0]);
                add_end_load(&mut incoming, load);
                let outgoing = &mut self.carried[0][..];
                stepper.step_transposed(
                    &system,
                    (&factors, step),
                    (load, &incoming),
                    (z, outgoing),
                );
            }
            return Ok(());
        }
        // Each cell takes what its successor gave out in the sweep before.
        let (mut incoming, mut outgoing) = (vec![0.0; n * count], vec![0.0; n * count]);
        let steps: BTreeSet<u64> = cells.iter().map(|cell| cell.step().to_bits()).collect();
        let least = if n * count < PARALLEL_WORK { count } else { count.div_ceil(16) };
        for carried in &mut self.carried {
            incoming.chunks_mut(n).zip(loads).for_each(|(sum, load)| add_end_load(sum, load));
            for step in steps.iter().map(|&bits| f64::from_bits(bits)) {
                let factors = discretization.factors(&[self.scheme], step)?;
                (cells, loads, incoming.par_chunks(n), &mut *adjoint, outgoing.par_chunks_mut(n))
                    .into_par_iter()
                    .with_min_len(least)
                    .filter(|(cell, ..)| cell.step() == step)
                    .for_each_init(
                        || Stepper::new(&system, self.scheme, false),
                        |stepper, (_, load, incoming, z, outgoing)| {
                            let (factors, load) = ((&factors[..], step), (load, incoming));
                            stepper.step_transposed(&system, factors, load, (z, outgoing));
                        },
                    );
            }
            let (earlier, last) = incoming.split_at_mut(n * (count - 1));
            earlier.copy_from_slice(&outgoing[n..]);
            last.copy_from_slice(carried);
            carried.copy_from_slice(&outgoing[..n]);
        }
        Ok(())
    }
}
