//! From an error in the energy norm to the relative error of an aim.

use dae_split::Split;
use ph_model::Matrix;

use crate::error::Result;
use crate::exact::{PortSize, Record};
use crate::ledger::Books;
use crate::probes::Probes;
use crate::projection::{Krylov, Modal, Readout, Resolvent, Space};
use crate::stage::{Allowance, Judge};
use crate::watch::Tick;
use crate::{Aim, fading};

/// An output's peak counts as at least this share of the largest output's, by the aims' definition.
const LEAST_PEAK: f64 = 1e-3;

/// What summing terms and evaluating a signal may lose of them.
pub(crate) const SUM_ROUNDING: f64 = 8.0 * f64::EPSILON;

/// For more outputs, finding how their gains fade takes as long as a short run of full steps.
const MOST_FADING: usize = 64;

/// The scale of each output.
pub(crate) fn output_scales(peaks: &[f64]) -> Vec<f64> {
    let least = LEAST_PEAK * peaks.iter().copied().fold(0.0, f64::max);
    peaks.iter().map(|peak| peak.max(least)).collect()
}

/// Σ |weight| · size over row `row`, whose columns are the system's ports.
fn weighted_sum(matrix: &Matrix, row: usize, ports: &[usize], size: impl Fn(usize) -> f64) -> f64 {
    let (columns, weights) = matrix.row(row);
    let term = |(&column, weight): (&u32, &f64)| {
        ports.binary_search(&(column as usize)).map_or(0.0, |port| weight.abs() * size(port))
    };
    columns.iter().zip(weights).map(term).sum()
}

/// The error in the part of output `j` that follows the input at once.
pub(crate) fn direct_error(
    split: &Split,
    j: usize,
    ports: &[usize],
    size: impl Fn(usize) -> PortSize,
) -> f64 {
    let t_end = split.problem().t_end();
    let of_value = |size: PortSize| SUM_ROUNDING * size.peak + size.blur + size.misfit / t_end;
    weighted_sum(split.d(), j, ports, |port| of_value(size(port)))
        + weighted_sum(split.output_slopes(), j, ports, |port| size(port).slope_blur)
}

/// Judges the forward projection.
pub(crate) struct Scales<'a> {
    space: &'a Space,
    ports: &'a [usize],
    record: &'a Record,
    aim: Aim,
    tolerance: f64,
    watch: &'a dyn Tick,
    /// How much an error can grow.
    pub amplification: f64,
    /// How many times larger an error in the state can be in the model that this one stands for.
    pub stretch: f64,
    /// Those of the outputs in the last stage, if the aim has outputs.
    pub peaks: Vec<f64>,
    pub outputs: Readout,
    pub port_outputs: Readout,
    /// The gains of the outputs, or of the driven ports if the aim is an energy.
    gains: Vec<f64>,
    /// The outputs' means of those over the horizon, once they are known.
    mean_gains: Vec<f64>,
    /// The rounding in reading each of those, for a state of norm 1.
    roundings: Vec<f64>,
}

impl<'a> Scales<'a> {
    pub fn new(
        space: &'a Space,
        ports: &'a [usize],
        record: &'a Record,
        aim: Aim,
        tolerance: f64,
        watch: &'a dyn Tick,
    ) -> Result<Self> {
        let (split, mut dual) = (&space.split, space.definite_dual()?);
        let gains = match aim {
            Aim::State => Vec::new(),
            _ if aim.is_energy() => {
                ports.iter().map(|&port| dual.of_row(split.port_c(), port).value).collect()
            }
            _ => (0..split.outputs()).map(|j| dual.of_row(split.c(), j).value).collect(),
        };
        let roundings = if aim.is_energy() {
            let of_all = space.rounding_in(split.port_c());
            ports.iter().map(|&port| of_all[port]).collect()
        } else {
            space.rounding_in(split.c())
        };
        let (outputs, port_outputs) =
            (Readout::new(space, split.c()), Readout::new(space, split.port_c()));
        Ok(Self {
            space,
            ports,
            record,
            aim,
            tolerance,
            watch,
            amplification: 1.0,
            stretch: 1.0,
            peaks: Vec::new(),
            outputs,
            port_outputs,
            gains,
            mean_gains: Vec::new(),
            roundings,
        })
    }

    fn hold_outputs(&self, peaks: &[f64], state_peak: f64, allowance: &mut Allowance) {
        let (split, sizes) = (&self.space.split, &self.record.sizes);
        let largest = peaks.iter().copied().fold(0.0, f64::max);
        for (j, scale) in output_scales(peaks).into_iter().enumerate() {
            // The largest output sets the scale of the faint ones, so it always counts.
            if matches!(self.aim, Aim::Final(own) | Aim::Mean(own) if own != j)
                && peaks[j] < largest
            {
                continue;
            }
            allowance.hold_fading(
                [self.gains[j], *self.mean_gains.get(j).unwrap_or(&self.gains[j])],
                direct_error(split, j, self.ports, |port| sizes[port])
                    + self.roundings[j] * state_peak,
                scale,
            );
        }
    }

    /// The stored energy errs by ‖x‖‖e‖ + ½‖e‖², a port's by its gain times ‖e‖ ∫|u| dt, and the
    /// dissipated energy is their difference.
    fn hold_energies(&self, scale: f64, peak: f64, inflation: f64, allowance: &mut Allowance) {
        let (split, sizes): (&Split, _) = (&self.space.split, &self.record.sizes);
        let summing = SUM_ROUNDING * (self.record.grid.len() as f64).sqrt();
        let (mut gain, mut fixed) = (1.5 * peak, SUM_ROUNDING * (inflation * peak).powi(2));
        fixed += peak * split.rounding_of_start();
        for (own, (&port, size)) in self.ports.iter().zip(sizes).enumerate() {
            let port_gain = self.gains[own];
            fixed += self.roundings[own] * peak * size.integral;
            let direct = |matrix| weighted_sum(matrix, port, self.ports, |other| sizes[other].peak);
            gain += port_gain * size.integral;
            fixed += (port_gain * peak + 2.0 * direct(split.port_d()))
                * (size.misfit + summing * size.integral);
            fixed += summing * size.peak * direct(split.input_energy());
        }
        allowance.hold(gain, fixed, scale);
    }
}

impl Judge for Scales<'_> {
    fn allowance(&mut self, krylov: &Krylov, modal: &Modal, probes: &Probes) -> Result<Allowance> {
        let (space, mut allowance) = (self.space, Allowance::new(self.tolerance));
        if space.split.dissipators().is_some() {
            // The losses of single elements are quadratic in the modes.
            allowance.most_condition = (self.tolerance / f64::EPSILON).sqrt();
        }
        if matches!(self.aim, Aim::Trajectory) || self.aim.is_energy() || self.gains.is_empty() {
            allowance.hold(self.stretch, space.split.rounding_of_start(), probes.peak);
        }
        if self.aim.is_energy() {
            let on_modes = self.port_outputs.on_modes(space, &krylov.basis, &modal.shapes);
            let books = Books::new(&space.split, self.ports, &modal.dynamics, &on_modes)?;
            let total = books.total(&modal.dynamics, self.record, self.watch)?;
            let scale = total.max(0.5 * probes.peak.powi(2));
            self.hold_energies(scale, probes.peak, krylov.inflation, &mut allowance);
        } else if !self.gains.is_empty() {
            let on_modes = self.outputs.on_modes(space, &krylov.basis, &modal.shapes);
            self.peaks = probes.output_peaks(&space.split, self.record, &on_modes)?;
            self.hold_outputs(&self.peaks, probes.peak, &mut allowance);
        }
        allowance.amplify(self.amplification);
        Ok(allowance)
    }

    fn look_closer(&mut self, resolvents: &[Resolvent]) -> Result<bool> {
        let (space, outputs) = (self.space, self.gains.len());
        let can_fade = space.is_self_adjoint && !self.aim.is_energy();
        if !(can_fade && self.mean_gains.is_empty() && (1..=MOST_FADING).contains(&outputs)) {
            return Ok(false);
        }
        for (j, &gain) in self.gains.iter().enumerate() {
            self.watch.tick(j as f64 / outputs as f64)?;
            let row = Space::row_of(space.split.c(), j);
            self.mean_gains.push(fading::mean_gain(space, resolvents, &row, gain));
        }
        Ok(true)
    }
}
