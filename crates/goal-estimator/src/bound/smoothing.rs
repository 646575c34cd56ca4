//! Smaller gains, for errors that are slower than the modes which an output sees best.
//!
//! The current through a tiny resistance has a huge gain, but only for the fastest modes. With
//! `L = E⁻¹A` and `S = (1 − τL)⁻¹`, which commutes with the flow, `c` may be replaced by `cS` and an
//! error `w` by `w − τLw`. So `‖cS‖ (‖w‖ + τ‖Lw‖)` bounds it too, for any `τ`.

use dae_split::Split;
use galerkin_hp::{Discretization, GalerkinError};
use pencil_solver::Workspace;
use ph_model::Matrix;

use super::DualNorm;
use super::channels::Gain;

/// The times `τ` fall from the horizon by this factor each. One is then within 8 of the best,
/// which costs dG(7) at most 30% more cells.
const RUNG: f64 = 1.0 / 64.0;
const RUNGS: i32 = 14;

/// A smoothed gain is kept if it is below this share of the plain one.
const WORTHWHILE: f64 = 0.1;

/// Above this size, the factorizations and the solve for each cell could cost more than they save.
const MOST_STATES: usize = 2000;

/// A solve's error is taken as this many times its measured accuracy, or rounding.
const SOLVE_MARGIN: f64 = 16.0;

#[derive(Clone, Copy, Debug)]
struct SmoothedGain {
    row: usize,
    time: f64,
    gain: f64,
}

#[derive(Debug)]
pub(super) struct Smoothing {
    split: Split,
    gains: Vec<SmoothedGain>,
}

impl Smoothing {
    pub fn new(
        discretization: &Discretization,
        rows: &Matrix,
        plain: &[Gain],
    ) -> Result<Self, GalerkinError> {
        let (split, n) = (discretization.split().clone(), rows.cols());
        let mut gains = Vec::new();
        let mut open: Vec<usize> =
            (0..plain.len()).filter(|&j| !plain[j].drifts && plain[j].of_norm > 0.0).collect();
        if n > MOST_STATES || open.is_empty() {
            return Ok(Self { split, gains });
        }
        let (mut pencil, mut norm) = (split.pencil()?, DualNorm::new(&split)?);
        let (mut row, mut smoothed, mut workspace) =
            (vec![0.0; n], vec![0.0; n], Workspace::default());
        // Gains rise as τ falls, so a row is done once its gain is near the plain one.
        for time in (1..=RUNGS).map(|rung| discretization.problem().t_end() * RUNG.powi(rung)) {
            if open.is_empty() {
                break;
            }
            let Ok(factor) = pencil.factor(time) else { continue };
            open.retain(|&j| {
                row.fill(0.0);
                let (states, weights) = rows.row(j);
                states.iter().zip(weights).for_each(|(&i, &c)| row[i as usize] = c);
                split.restrict(&mut row);
                factor.solve_transpose(&mut row, &mut workspace);
                split.e().apply_transpose(&row, &mut smoothed);
                let doubt = SOLVE_MARGIN * factor.accuracy().max(f64::EPSILON) * plain[j].of_norm;
                let found = norm.of(&mut smoothed);
                let gain = found.value + doubt;
                let is_kept = found.is_finite && gain < WORTHWHILE * plain[j].of_norm;
                gains.extend(is_kept.then_some(SmoothedGain { row: j, time, gain }));
                is_kept
            });
        }
        Ok(Self { split, gains })
    }

    /// Lowers each row's `reach`, which is `factor` times the most it can show of `vector`.
    pub fn lower(&self, factor: f64, vector: &[f64], norm: f64, reach: &mut [f64]) {
        if self.gains.is_empty() {
            return;
        }
        let mut rate = vec![0.0; vector.len()];
        self.split.a().apply(vector, &mut rate);
        self.split.constraint_rows().iter().for_each(|&i| rate[i] = 0.0);
        self.split.rate(&mut rate);
        let rate = self.split.energy_matrix().quadratic_form(&rate).abs().sqrt();
        for &SmoothedGain { row, time, gain } in &self.gains {
            reach[row] = reach[row].min(factor * gain * (norm + time * rate));
        }
    }
}
