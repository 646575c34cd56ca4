//! The solution of the chains at one length, with its bound.

use faer::Mat;

use super::bound::{self, Floor, Share};
use super::gain::Gain;
use super::modes::{ChainModes, diagonalize};
use super::{Chain, Oscillators, Source, Vibration};
use crate::Verdict;
use crate::error::{ReduceError, Result};
use crate::exact::{Dynamics, Record};
use crate::forward::Projected;
use crate::ledger::Books;
use crate::number::Number;
use crate::probes::Probes;
use crate::projection::Product;
use crate::reduced::{Reduced, Shapes};
use crate::scales::output_scales;
use crate::stage::NORMS;
use crate::threads::{PARALLEL_MODES, join_if};
use crate::truncation::Bound;
use crate::verdict::claimed;
use crate::watch::Tick;

pub(super) struct Round {
    dynamics: Dynamics,
    modes: Vec<ChainModes>,
    outputs: Mat<f64>,
    port_outputs: Mat<f64>,
    probes: Probes,
    peaks: Vec<f64>,
    /// The initial and the supplied energy, if the ledger counts.
    energy: f64,
    floor: Floor,
    pub truncation: Bound,
}

impl Round {
    pub fn new(
        plan: &Vibration,
        chains: &[Chain],
        record: &Record,
        watch: &dyn Tick,
    ) -> Result<Self> {
        let (dynamics, modes) = diagonalize(chains, &plan.structure, record.ports())?;
        let (of_chains, in_time) = ((chains, &modes[..]), (&dynamics, record));
        let mut norms = Default::default();
        let in_energy = |columns: &Mat<f64>| {
            norms = bound::norms(&modes, columns);
            norms[2].clone()
        };
        let [outputs, port_outputs] = readouts(plan, of_chains, dynamics.modes.len());
        let energy = || {
            Books::new(plan.split, &plan.ports, &dynamics, &port_outputs)?
                .total(&dynamics, record, watch)
        };
        let probe = || {
            (
                Probes::new(&dynamics, record, in_energy, watch),
                plan.is_whole.then(energy).transpose(),
            )
        };
        let (truncation, (probes, energy)) = join_if(
            dynamics.modes.len() >= PARALLEL_MODES,
            || bound::truncation(plan, of_chains, in_time, watch),
            probe,
        );
        let (truncation, probes, energy) = (truncation?, probes?, energy?.unwrap_or(0.0));
        if !NORMS.contains(&probes.peak) {
            return Err(ReduceError::Rounding);
        }
        let floor = Floor::new(plan, of_chains, in_time, &probes, &norms);
        let peaks = probes.output_peaks(plan.split, record, &outputs)?;
        Ok(Self {
            dynamics,
            modes,
            outputs,
            port_outputs,
            probes,
            peaks,
            energy,
            floor,
            truncation,
        })
    }

    /// For each output, the gain that gives it this relative `error`.
    pub fn wanted_gains(&self, error: f64) -> Vec<f64> {
        let force = self.floor.force + self.truncation.total;
        output_scales(&self.peaks).iter().map(|scale| error * scale / force).collect()
    }

    /// That of the quantity which is hardest to hold.
    pub fn share(&self, plan: &Vibration, record: &Record, gains: &[Gain]) -> Share {
        let (floor, peak) = (&self.floor, self.probes.peak);
        let of_outputs =
            plan.holds_outputs().then(|| floor.of_outputs(plan, record, gains, &self.peaks));
        let of_state = plan.is_whole.then(|| floor.of_state_and_ledger(plan, peak, self.energy));
        of_outputs.into_iter().chain(of_state).fold(Share::default(), Share::or)
    }

    pub fn value(
        &self,
        plan: &Vibration,
        record: &Record,
        watch: &dyn Tick,
    ) -> Result<Option<f64>> {
        value_in(
            plan,
            (&self.dynamics, record),
            &self.modes[0],
            [&self.outputs, &self.port_outputs],
            watch,
        )
    }

    /// States come from the first `chain`, which may have grown since.
    pub fn finish(
        mut self,
        plan: Vibration,
        record: Record,
        (chain, operator): (Chain, Product),
        share: Share,
        values: Option<[f64; 2]>,
    ) -> Projected {
        let Vibration { split, demand, structure, ports, .. } = plan;
        let (error, size) = (share.of(self.truncation.total), self.dynamics.modes.len());
        let bound = error / (1.0 - error);
        let verdict = Verdict {
            error: claimed(bound, demand.tolerance),
            is_sampled: record.is_sampled,
            has_energy: true,
            value: values.map(|[value, _]| value),
            value_error: values.map(|[value, better]| better - value),
            reduced_states: Some(size),
            factorizations: 0,
            grid: record.grid.clone(),
            indicators: self.truncation.by_cell.iter().map(|it| it * share.gain).collect(),
        };
        let oscillators = Oscillators::new(
            self.modes.remove(0),
            structure.coordinates,
            (chain, operator),
            demand.max_memory / 2,
        );
        let Self { dynamics, outputs, port_outputs, probes, peaks, .. } = self;
        let (split, amplitudes) = (split.clone(), probes.amplitudes);
        let shapes = Shapes::Oscillators(oscillators.into());
        let reduced =
            Reduced { split, ports, record, dynamics, amplitudes, outputs, port_outputs, shapes };
        Projected { reduced, verdict, bound, state_peak: probes.peak, output_peaks: peaks }
    }
}

/// The aim's value from these `chains`, which is all that a witness is needed for.
pub(super) fn value_of(
    plan: &Vibration,
    chains: &[Chain],
    record: &Record,
    watch: &dyn Tick,
) -> Result<Option<f64>> {
    let (dynamics, modes) = diagonalize(chains, &plan.structure, record.ports())?;
    let rows = readouts(plan, (chains, &modes), dynamics.modes.len());
    value_in(plan, (&dynamics, record), &modes[0], rows.each_ref(), watch)
}

fn value_in(
    plan: &Vibration,
    (dynamics, record): (&Dynamics, &Record),
    modes: &ChainModes,
    rows: [&Mat<f64>; 2],
    watch: &dyn Tick,
) -> Result<Option<f64>> {
    let number =
        Number { aim: plan.demand.aim, split: plan.split, ports: &plan.ports, record, watch };
    number.of(dynamics, rows, |z| 0.5 * modes.squares(z)[2])
}

/// The outputs on the modes, and what each driven port reads of its own chain.
fn readouts(
    plan: &Vibration,
    (chains, modes): (&[Chain], &[ChainModes]),
    size: usize,
) -> [Mat<f64>; 2] {
    let outputs = plan.split.outputs();
    let (mut of_outputs, mut of_ports) =
        (Mat::zeros(size, outputs), Mat::zeros(size, plan.split.ports()));
    for (chain, modes) in chains.iter().zip(modes) {
        for (oscillator, [first, _], read) in modes.with_readings() {
            for (row, &weight) in read.iter().enumerate() {
                oscillator.add_to_row(row % 2, weight, of_outputs.col_as_slice_mut(row / 2));
            }
            if let Source::Port(own) = chain.source {
                let row = of_ports.col_as_slice_mut(plan.ports[own]);
                oscillator.add_to_row(1, chain.norm * first, row);
            }
        }
    }
    [of_outputs, of_ports].map(|columns| columns.transpose().to_owned())
}
