//! The error of leaving states out.
//!
//! The error obeys e' = L e + W g + Σ b (u − ũ), where W is orthonormal and ũ is the record's
//! polynomial. The flow of L is a contraction, so ‖e(t)‖ ≤ ‖e(0)‖ + ∫|g| dt + Σ ‖b‖ ∫|u − ũ| dt.
//!
//! If L is self-adjoint, each of its modes weighs the past by a factor that rises from 0 to 1. By the
//! second mean value theorem, a column of W then leaves at most the largest |∫gᵢ dt| over any
//! interval, its *swing*. Under a record that is a few cells' worth of ∫|g| dt.

use faer::Mat;

use crate::error::Result;
use crate::exact::{Integrals, Panels, Record, Row, Scan, Span, Walk, dot};
use crate::probes::Probes;
use crate::projection::{Modal, Space};
use crate::watch::Tick;

/// Under noise the largest cell holds about four times the mean of ∫|g| dt, and a swing has two ends.
const CELLS_IN_A_SWING: f64 = 8.0;

/// A bound, and each cell's share of it.
#[derive(Debug)]
pub(crate) struct Bound {
    pub total: f64,
    pub by_cell: Vec<f64>,
}

/// The swings as a share of ∫|g| dt that a record of noise would give, if they bound the error and
/// promise to halve it.
pub(crate) fn share_of_swings(space: &Space, record: &Record) -> Option<f64> {
    let longest = record.lengths[0].longest;
    let share = space.is_self_adjoint.then(|| CELLS_IN_A_SWING * longest / record.grid.t_end());
    share.filter(|&share| share < 0.5)
}

/// The bound as the probes suggest it, if `share` of ∫|g| dt counts. It tells when the bound is
/// worth computing.
pub(crate) fn guess(modal: &Modal, probes: &Probes, share: f64) -> f64 {
    let rows = &modal.residual;
    let on_modes = Mat::from_fn(rows.len(), modal.size(), |i, j| rows[i].modes[j]);
    let on_inputs = Mat::from_fn(rows.len(), probes.inputs.nrows(), |i, j| rows[i].inputs[j].1);
    let residuals = on_modes * &probes.modes + on_inputs * &probes.inputs;
    modal.start_miss + share * probes.integral(&Probes::norms(&residuals))
}

/// Σ ‖b‖ ∫|u − ũ| dt, which no larger space lowers.
pub(crate) fn of_input(modal: &Modal, record: &Record) -> f64 {
    modal.input_norms.iter().zip(&record.sizes).map(|(norm, size)| norm * size.misfit).sum()
}

/// The panels on which the residual is a polynomial, to rounding.
pub(crate) fn panels(modal: &Modal) -> Panels {
    Panels::exact(modal.dynamics.modes.rates().to_vec())
}

/// ‖e(0)‖ + ∫|g| dt, from above.
///
/// On a panel of length δ, ∫|g| ≤ √(δ ∫|g|²), and the Gauss rule integrates that square exactly.
pub(crate) fn by_integral(
    residual: &[Row],
    start_miss: f64,
    scan: &Scan,
    cells: usize,
    watch: &dyn Tick,
) -> Result<Bound> {
    let (mut shares, points) = (vec![0.0; cells], scan.points_per_panel());
    shares[0] = start_miss;
    scan.run(0..cells, residual, watch, &mut |span: &Span| {
        for (panel, weights) in span.weights.chunks_exact(points).enumerate() {
            let length: f64 = weights.iter().sum();
            // Scaled before squaring, so that times in any unit stay in range.
            let square = |row: usize| -> f64 {
                let values = span.row(row)[panel * points..].iter().zip(weights);
                values.map(|(g, weight)| (g * length) * (g * weight)).sum()
            };
            shares[span.cell] += (0..residual.len()).map(square).sum::<f64>().sqrt();
        }
    })?;
    Ok(Bound { total: shares.iter().sum(), by_cell: shares })
}

/// ∫g dt from the start to the end of each cell, by cell and then by row.
pub(crate) fn running_integrals(
    modal: &Modal,
    record: &Record,
    watch: &dyn Tick,
) -> Result<Vec<f64>> {
    let (rows, zero) = (&modal.residual, Integrals::zero(&modal.dynamics));
    let mut walk = Walk::new(&modal.dynamics, record, Some(zero.clone()), watch);
    let mut integrals = Vec::with_capacity(rows.len() * record.grid.len());
    for cell in 0..record.grid.len() {
        let sums = walk.go_past(cell)?.integrals.as_ref().unwrap_or(&zero);
        for row in rows {
            let of_inputs = row.inputs.iter().map(|&(port, weight)| weight * sums.of_inputs[port]);
            integrals.push(dot(&row.modes, &sums.of_modes) + of_inputs.sum::<f64>());
        }
    }
    Ok(integrals)
}

/// ‖e(0)‖ and the swings of these [`running_integrals`], if that is less than `bound`, which is
/// [`by_integral`].
pub(crate) fn by_swings(modal: &Modal, integrals: &[f64], mut bound: Bound) -> Bound {
    // For each row: ∫g dt so far, and the least and the most that it has been.
    let mut ranges = vec![[0.0f64; 3]; modal.residual.len()];
    for (integrals, variation) in integrals.chunks_exact(ranges.len()).zip(&bound.by_cell) {
        for (&after, [before, least, most]) in integrals.iter().zip(&mut ranges) {
            // On its way from one end of the cell to the other, it can stray only so far.
            let (middle, reach) =
                (before.midpoint(after), 0.5 * variation.max((after - *before).abs()));
            (*before, *least, *most) = (after, least.min(middle - reach), most.max(middle + reach));
        }
    }
    let swing = |&[last, least, most]: &[f64; 3]| {
        if last.is_finite() { most - least } else { f64::INFINITY }
    };
    let total = modal.start_miss + ranges.iter().map(swing).sum::<f64>();
    if total < bound.total {
        bound.by_cell.iter_mut().for_each(|share| *share *= total / bound.total);
        bound.total = total;
    }
    bound
}
