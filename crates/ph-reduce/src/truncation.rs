//! The error of leaving states out.
//!
//! The error obeys e' = L e + W g + Σ b (u − ũ), where W is orthonormal and ũ is the record's
//! polynomial. The flow of L is a contraction, so ‖e(t)‖ ≤ ‖e(0)‖ + ∫|g| dt + Σ ‖b‖ ∫|u − ũ| dt.

use faer::Mat;

use crate::error::Result;
use crate::exact::{Panels, Record, Scan};
use crate::probes::Probes;
use crate::projection::Modal;
use crate::watch::Tick;

/// ‖e(0)‖ + ∫|g| dt as the probes suggest it. It tells when the bound is worth computing.
pub(crate) fn guess(modal: &Modal, probes: &Probes) -> f64 {
    let rows = &modal.residual;
    let on_modes = Mat::from_fn(rows.len(), modal.size(), |i, j| rows[i].modes[j]);
    let on_inputs = Mat::from_fn(rows.len(), probes.inputs.nrows(), |i, j| rows[i].inputs[j].1);
    let residuals = on_modes * &probes.modes + on_inputs * &probes.inputs;
    modal.start_miss + probes.integral(&Probes::norms(&residuals))
}

/// Σ ‖b‖ ∫|u − ũ| dt, which no larger space lowers.
pub(crate) fn of_input(modal: &Modal, record: &Record) -> f64 {
    modal.input_norms.iter().zip(&record.sizes).map(|(norm, size)| norm * size.misfit).sum()
}

/// The panels on which the residual is a polynomial, to rounding.
pub(crate) fn panels(modal: &Modal) -> Panels {
    Panels::exact(modal.dynamics.modes.rates().to_vec())
}

/// Each cell's share of ‖e(0)‖ + ∫|g| dt, from above.
///
/// On a panel of length δ, ∫|g| ≤ √(δ ∫|g|²), and the Gauss rule integrates that square exactly.
pub(crate) fn by_cell(
    modal: &Modal,
    scan: &Scan,
    points: usize,
    cells: usize,
    watch: &dyn Tick,
) -> Result<Vec<f64>> {
    let mut shares = vec![0.0; cells];
    shares[0] = modal.start_miss;
    scan.run(&modal.residual, watch, |span| {
        for (panel, weights) in span.weights.chunks_exact(points).enumerate() {
            let length: f64 = weights.iter().sum();
            // Scaled before squaring, so that times in any unit stay in range.
            let square = |row: usize| -> f64 {
                let values = span.row(row)[panel * points..].iter().zip(weights);
                values.map(|(g, weight)| (g * length) * (g * weight)).sum()
            };
            shares[span.cell] += (0..modal.residual.len()).map(square).sum::<f64>().sqrt();
        }
    })?;
    Ok(shares)
}
