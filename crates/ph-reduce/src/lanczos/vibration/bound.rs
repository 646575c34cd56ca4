//! The error of the chains' solution.
//!
//! With x ≈ V y the recurrence leaves the force η v (yₖ + β yₖ') for its last link η. Its rounding
//! F leaves F (y + β y'). An impulse of force changes the energy norm by at most its size, and an output
//! by its [gain](super::gain) times that.
//!
//! V need not be orthogonal for the chain's energies to be the model's. Let R be the part of VᵀV
//! above its diagonal. By Paige's identity for T R − R T, the vector R y obeys the chain's own
//! equations from rest, under Vᵀ times the same forces. So it is as small as √k times the error.

use faer::Mat;

use super::gain::Gain;
use super::modes::ChainModes;
use super::{Chain, Source, Vibration};
use crate::error::Result;
use crate::exact::{Dynamics, Panels, Record, Row, Scan};
use crate::lanczos::chain::Tridiagonal;
use crate::lanczos::recurrence::STEP_ROUNDING;
use crate::probes::Probes;
use crate::scales::{SUM_ROUNDING, direct_error, output_scales};
use crate::truncation::{Bound, by_integral};
use crate::watch::Tick;

/// The roundings of different steps and eigenvectors are independent, so they add in their squares.
/// A sum of hundreds stays close to its mean.
const ROUNDING_MARGIN: f64 = 2.0;

/// A quantity's relative error, as `gain` times the truncation, plus `fixed`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Share {
    pub gain: f64,
    pub fixed: f64,
}

impl Share {
    pub fn of(self, truncation: f64) -> f64 {
        self.gain * truncation + self.fixed
    }

    pub fn or(self, other: Self) -> Self {
        // Unlike `max`, this keeps a NaN.
        let larger = |a: f64, b: f64| if a > b || a.is_nan() { a } else { b };
        Self { gain: larger(self.gain, other.gain), fixed: larger(self.fixed, other.fixed) }
    }
}

/// ∫|force| dt for the force that the chains' last links leave.
pub(super) fn truncation(
    plan: &Vibration,
    (chains, modes): (&[Chain], &[ChainModes]),
    (dynamics, record): (&Dynamics, &Record),
    watch: &dyn Tick,
) -> Result<Bound> {
    let structure = &plan.structure;
    let residual = |(chain, modes): (&Chain, &ChainModes)| {
        let (last, mut row) = (chain.len() - 1, vec![0.0; dynamics.modes.len()]);
        // The chains' last vectors are not orthogonal to each other.
        let link = structure.stiffest * chain.matrix.rows()[last][1] * (chains.len() as f64).sqrt();
        for (oscillator, [_, share], _) in modes.with_readings() {
            oscillator.add_to_row(0, link * share, &mut row);
            oscillator.add_to_row(1, link * share * structure.damping.of_stiffness, &mut row);
        }
        Row { modes: row, inputs: Vec::new(), slopes: Vec::new() }
    };
    let rows = Vec::from_iter(chains.iter().zip(modes).map(residual));
    let scan = Scan::new(dynamics, record, Panels::exact(dynamics.modes.rates().to_vec()));
    by_integral(&rows, 0.0, &scan, record.grid.len(), watch)
}

/// The sums over the chains of the norms of the position, of the velocity and in the energy.
pub(super) fn norms(chains: &[ChainModes], modes: &Mat<f64>) -> [Vec<f64>; 3] {
    let mut norms = [(); 3].map(|()| vec![0.0; modes.ncols()]);
    for (chain, column) in chains.iter().flat_map(|it| (0..modes.ncols()).map(move |j| (it, j))) {
        let squares = chain.squares(modes.col_as_slice(column));
        (0..3).for_each(|k| norms[k][column] += squares[k].sqrt());
    }
    norms
}

/// The errors that no longer chain lowers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Floor {
    /// ∫|force| dt, from rounding and from the input's polynomials.
    pub force: f64,
    /// What exact steps and eigenvectors lose of the position and of the velocity.
    direct: [f64; 2],
    /// What the rounding of S changes in the energy.
    strain: f64,
    /// What exact steps lose of the supplied energy.
    of_supply: f64,
    /// The most that V stretches a vector.
    stretch: f64,
}

impl Floor {
    pub fn new(
        plan: &Vibration,
        (chains, modes): (&[Chain], &[ChainModes]),
        (dynamics, record): (&Dynamics, &Record),
        probes: &Probes,
        [positions, velocities, _]: &[Vec<f64>; 3],
    ) -> Self {
        let t_end = record.grid.t_end();
        let stretch = (chains.iter().map(Chain::len).sum::<usize>() as f64).sqrt();
        let of_modes = modes.iter().map(|it| it.residual).fold(0.0, f64::max);
        let rounding = ROUNDING_MARGIN * (STEP_ROUNDING + of_modes);
        let [of_stiffness, of_damping] = plan.force_errors(rounding);
        let (mut drive, mut misfit) = (0.0, 0.0);
        for chain in chains {
            if let Source::Port(port) = chain.source {
                drive += chain.norm * record.sizes[port].integral;
                misfit += chain.norm * record.sizes[port].misfit;
            }
        }
        // Each mode loses digits with every cell, and through its rate with every radian.
        let of_steps = SUM_ROUNDING * (record.grid.len() as f64).sqrt();
        let lost = |entry: usize| {
            let mode = dynamics.modes.mode_of(entry);
            let radians = dynamics.modes.rates()[mode].norm() * t_end;
            probes.amplitudes[mode] * (of_steps + STEP_ROUNDING * radians)
        };
        let largest = |norms: &[f64]| norms.iter().copied().fold(0.0, f64::max);
        let direct = |order: usize, norms: &[f64]| {
            let oscillators = modes.iter().flat_map(|it| &it.oscillators);
            let errors = oscillators.map(|it| {
                (0..2).map(|k| it.weights[order][k].abs() * lost(it.entries[k])).sum::<f64>()
            });
            stretch * (errors.fold(0.0, f64::hypot) + rounding * largest(norms))
        };
        let force =
            of_stiffness * probes.integral(positions) + of_damping * probes.integral(velocities);
        let direct = [direct(0, positions), direct(1, velocities)];
        Self {
            of_supply: direct[1] / stretch * drive,
            force: force + misfit + STEP_ROUNDING * drive,
            direct,
            strain: of_stiffness * largest(positions).powi(2),
            stretch,
        }
    }

    /// The error in the energy norm beside the truncation.
    fn in_energy(&self, plan: &Vibration) -> f64 {
        self.force + plan.structure.stiffest.sqrt() * self.direct[0] + self.direct[1]
    }

    pub fn of_outputs(
        &self,
        plan: &Vibration,
        record: &Record,
        gains: &[Gain],
        peaks: &[f64],
    ) -> Share {
        let of_output = |(j, scale): (usize, f64)| {
            let Gain { norms: [position, velocity], value: gain } = gains[j];
            let direct = position * self.direct[0]
                + velocity * self.direct[1]
                + direct_error(plan.split, j, &plan.ports, |port| record.sizes[port]);
            Share { gain: gain / scale, fixed: (gain * self.force + direct) / scale }
        };
        let shares = output_scales(peaks).into_iter().enumerate().map(of_output);
        shares.fold(Share::default(), Share::or)
    }

    /// Relative to the state's `peak`, and to the `energy` that was there or came in.
    ///
    /// The stored energy is half a square, and errs by the peak times ‖e‖ + ‖R y‖. The dissipated
    /// energy is the square of another norm, in which a force leaves 1/√2 of its integral. The supplied
    /// energy is their sum, with a half more for the errors' own squares.
    pub fn of_state_and_ledger(&self, plan: &Vibration, peak: f64, energy: f64) -> Share {
        // R y has the rounding twice, from VᵀF and FᵀV.
        let (gain, fixed) = (1.0 + self.stretch, self.in_energy(plan) + 2.0 * self.force);
        let of_state = Share { gain: gain / peak, fixed: (fixed + self.strain / peak) / peak };
        let scale = energy.max(0.5 * peak * peak);
        let weight = 1.5 * (peak + (2.0 * scale).sqrt());
        let fixed = weight * fixed + peak * self.force + self.strain + self.of_supply;
        of_state.or(Share { gain: weight * gain / scale, fixed: fixed / scale })
    }
}
