//! What a projection and full steps are expected to take, in nanoseconds on one core.
//!
//! The figures were fitted to the models of `cargo xtask peers`, and are right within a factor of
//! about two. They are fixed, so that the choice of route never depends on the machine or its load.

use std::collections::BTreeSet;

use dae_split::Split;
use faer::c64;
use pencil_solver::Pencil;

use crate::error::Result;
use crate::exact::Record;
use crate::projection::{ENTRY_BYTES, Shifts};
use crate::stage::Stage;

/// Before the first factorization, its entries are taken as this many for each of the matrices'.
const FILL: f64 = 2.0;

/// An Arnoldi step: for each entry of the factors, for each state, and for each entry of the basis.
const SOLVE_PER_ENTRY: f64 = 1.4;
const STEP_PER_STATE: f64 = 25.0;
const STEP_PER_BASIS_ENTRY: f64 = 0.3;

/// At index 2 each vector is also put back on its constraints.
const CONSTRAINED_PER_STATE: f64 = 250.0;

/// A real factorization, for each entry and for each multiplication.
const FACTOR: [f64; 2] = [12.0, 0.1];

/// The modes and probes of a space of size k, for each k³, k² and k.
const STAGE: [f64; 3] = [2.0, 400.0, 30_000.0];

/// The same for all states of a model in modal form, with their solves.
const MODAL_STAGE: [f64; 3] = [0.05, 300.0, 10_000.0];

/// All passes of exact steps: for each cell, each of its products, and each mode of a new length.
const EXACT_PER_CELL: f64 = 300.0;
const EXACT_PER_PRODUCT: f64 = 2.0;
const EXACT_PER_TABLE_ENTRY: f64 = 60.0;

/// Those passes for each entry of a chain's modes and each cell, and for each term of the input: for
/// the outputs alone, and with the ledger. The sampling is counted in, which a projection hardly has.
const CHAIN_PASSES: [[f64; 2]; 2] = [[5.0, 0.35], [6.0, 4.0]];

/// The record, the probes and the samples of the smallest model.
const LEAST_EXACT: f64 = 1e6;

/// A cell of dG(7) with its echo: fixed, for each state, each entry of the factors, and each port.
const FULL_PER_CELL: f64 = 4000.0;
const FULL_PER_STATE: f64 = 50.0;
const FULL_PER_ENTRY: f64 = 8.0;
const FULL_PER_PORT: f64 = 500.0;

/// Beyond so many states a cell's vectors leave the last cache, and it takes this much longer for
/// each. The `scaling` benchmark measures that on a chain.
const CACHED_STATES: f64 = 30_000.0;
const FULL_UNCACHED: f64 = 1.7;

/// Its four complex factorizations, for each entry and for each multiplication. A run takes so many
/// step sizes beside those of the input.
const FULL_FACTOR: [f64; 2] = [25.0, 2.5];
const FULL_STEP_SIZES: f64 = 8.0;

/// The radians of an oscillation that a cell of dG(7) follows to 1e-6, and the cells of the
/// shortest run.
const RADIANS_PER_CELL: f64 = 5.0;
const LEAST_CELLS: f64 = 30.0;

/// The cells of the layer behind a breakpoint. Among many breakpoints, few are strong enough for one.
const LAYER_CELLS: f64 = 18.0;
const MOST_LAYERS: f64 = 8.0;

/// A step of Lanczos's recurrence: for each entry of A and of the rows it reads, and for each state.
const LANCZOS_PER_ENTRY: f64 = 0.4;
const LANCZOS_PER_STATE: f64 = 1.0;

/// A projection takes at least this long for each entry of A, and at least so many steps.
const LEAST_PER_ENTRY: f64 = 500.0;
const LEAST_STEPS: f64 = 35.0;

/// A chain's modes, for each square of its rows: the rotations, and each row that they carry.
const CHAIN_MODES: [f64; 2] = [13.0, 0.3];

pub(crate) fn lanczos_step(states: usize, entries: usize) -> f64 {
    LANCZOS_PER_ENTRY * entries as f64 + LANCZOS_PER_STATE * states as f64
}

pub(crate) fn modes_of_chain(rows: usize, readings: usize) -> f64 {
    (CHAIN_MODES[0] + CHAIN_MODES[1] * readings as f64) * (rows as f64).powi(2)
}

/// The least that a projection takes before its pencil is ordered.
pub(crate) fn least_projection(split: &Split) -> f64 {
    LEAST_PER_ENTRY * split.a().nonzeros() as f64
}

/// The same once the size and the cost of this pencil's factors are known.
pub(crate) fn least_with_pencil(pencil: &Pencil) -> Result<f64> {
    let entries = (pencil.factor_bytes()? / ENTRY_BYTES) as f64;
    Ok((FACTOR[0] + FACTOR[1] * pencil.factor_to_solve() + LEAST_STEPS * SOLVE_PER_ENTRY) * entries)
}

/// The radians that a mode turns by until it has fallen by the factor `fall`, from so many `starts`.
pub(crate) fn radians(rate: c64, fall: f64, starts: f64, t_end: f64) -> f64 {
    rate.im.abs() * (starts * fall.ln() / rate.re.abs()).min(t_end)
}

/// Whether all `states` of a model in modal form take less than full steps through these `radians`.
pub(crate) fn modal_form_pays(states: usize, radians: f64) -> bool {
    let per_cell = FULL_PER_CELL + (FULL_PER_STATE + 2.0 * FULL_PER_ENTRY) * states as f64;
    LEAST_EXACT + cubic(MODAL_STAGE, states as f64) < radians / RADIANS_PER_CELL * per_cell
}

fn cubic(weights: [f64; 3], size: f64) -> f64 {
    weights.iter().fold(0.0, |sum, weight| (sum + weight) * size)
}

/// Cells from which the share of new lengths is judged.
const SURVEYED_CELLS: usize = 2048;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Costs {
    states: f64,
    step_per_state: f64,
    entries: f64,
    factor_to_solve: f64,
    t_end: f64,
    /// Of the record: its cells, their distinct lengths, and the coefficients of each.
    cells: f64,
    lengths: f64,
    coefficients: f64,
    /// Of the input as full steps meet it.
    breakpoints: f64,
    ports: f64,
}

impl Costs {
    pub fn new(split: &Split, record: &Record) -> Self {
        let grid = &record.grid;
        let surveyed = grid.cells().take(SURVEYED_CELLS);
        let lengths: BTreeSet<u64> = surveyed.clone().map(|cell| cell.step().to_bits()).collect();
        let is_uneven = 4 * lengths.len() > surveyed.len();
        Self {
            states: split.states() as f64,
            step_per_state: STEP_PER_STATE
                + CONSTRAINED_PER_STATE * f64::from(!split.constraint_rows().is_empty()),
            entries: FILL * (split.e().nonzeros() + split.a().nonzeros()) as f64,
            factor_to_solve: 1.0,
            t_end: grid.t_end(),
            cells: grid.len() as f64,
            lengths: if is_uneven { grid.len() } else { lengths.len() } as f64,
            coefficients: (record.ports() * record.terms) as f64,
            breakpoints: record.breakpoints as f64,
            ports: record.ports() as f64,
        }
    }

    /// The same, where full steps would meet this many ports, and breakpoints at uneven times.
    pub fn beside_sources(self, ports: usize, breakpoints: usize) -> Self {
        Self { ports: ports as f64, breakpoints: breakpoints as f64, ..self }
    }

    /// Takes the true size of the factors.
    pub fn learn(&mut self, shifts: &Shifts) {
        if let Some(resolvent) = shifts.resolvents.last() {
            self.entries = resolvent.entries as f64;
            self.factor_to_solve = resolvent.factor_to_solve;
        }
    }

    pub fn factorization(&self) -> f64 {
        self.factoring(FACTOR)
    }

    fn factoring(&self, [per_entry, per_multiplication]: [f64; 2]) -> f64 {
        (per_entry + per_multiplication * self.factor_to_solve) * self.entries
    }

    /// The Arnoldi steps from one size to another.
    pub fn growth(&self, from: usize, to: usize) -> f64 {
        let (steps, middle) = (to.saturating_sub(from) as f64, 0.5 * (from + to) as f64);
        let per_state = self.step_per_state + STEP_PER_BASIS_ENTRY * middle;
        steps * (SOLVE_PER_ENTRY * self.entries + per_state * self.states)
    }

    /// Judging a size, or simulating with it.
    pub fn stage(&self, size: usize) -> f64 {
        cubic(STAGE, size as f64) + self.exact_steps(size as f64)
    }

    pub fn least_stage(&self) -> f64 {
        self.stage(LEAST_STEPS as usize)
    }

    /// Taking and judging all states of a model in modal form.
    pub fn modal_stage(&self) -> f64 {
        cubic(MODAL_STAGE, self.states) + self.exact_steps(self.states)
    }

    /// The exact steps of chains with so many `rows`.
    pub fn steps_of_chains(&self, rows: f64, with_ledger: bool) -> f64 {
        let [per_entry, per_term] = CHAIN_PASSES[usize::from(with_ledger)];
        let per_entry = self.cells * (per_entry + per_term * self.coefficients);
        self.cells * EXACT_PER_CELL
            + 2.0 * rows * (per_entry + self.lengths * EXACT_PER_TABLE_ENTRY)
    }

    fn exact_steps(&self, size: f64) -> f64 {
        let per_cell = EXACT_PER_CELL + EXACT_PER_PRODUCT * size * (1.0 + self.coefficients);
        self.cells * per_cell + self.lengths * EXACT_PER_TABLE_ENTRY * size
    }

    /// Full steps, which must follow every oscillation that `stage` shows above the error allowed.
    pub fn full_steps(&self, stage: Option<&Stage>) -> f64 {
        let radians = stage.map_or(0.0, |stage| {
            let allowed = stage.allowance.norm().max(stage.floor);
            let modes = stage.modal.dynamics.modes.rates().iter().zip(&stage.probes.amplitudes);
            let alive = modes.filter(|(_, amplitude)| **amplitude > allowed);
            let turn = |(&rate, size)| radians(rate, size / allowed, self.breakpoints, self.t_end);
            alive.map(turn).fold(0.0, f64::max)
        });
        // A first pass has a cell for each breakpoint, and the second at least as many.
        let cells = LEAST_CELLS
            + LAYER_CELLS * self.breakpoints.min(MOST_LAYERS)
            + 2.0 * self.breakpoints
            + radians / RADIANS_PER_CELL;
        let per_cell = FULL_PER_CELL
            + FULL_PER_STATE * self.states
            + FULL_PER_ENTRY * self.entries
            + FULL_PER_PORT * self.ports;
        let slowing = if self.states > CACHED_STATES { FULL_UNCACHED } else { 1.0 };
        slowing * cells * per_cell + (FULL_STEP_SIZES + self.lengths) * self.factoring(FULL_FACTOR)
    }
}
