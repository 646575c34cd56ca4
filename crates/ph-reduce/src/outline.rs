//! An output's ranges from the nodes alone, where the cells are so short that it is nearly straight.

use crate::exact::{Row, dot};
use crate::reduced::Reduced;

/// What the ranges may miss, as a share of the peak. A scan's rough panels miss as much of a crest.
const MISSED: f64 = 0.06;

/// The least and the greatest value up to each of the ascending `times`, from the one before. None
/// unless the nodes are kept and show that well enough.
pub(crate) fn ranges(reduced: &Reduced, row: &Row, times: &[f64]) -> Option<[Vec<f64>; 2]> {
    let (dynamics, grid) = (&reduced.dynamics, &reduced.record.grid);
    if dynamics.nodes.is_empty() || !(row.inputs.is_empty() && row.slopes.is_empty()) {
        return None;
    }
    let (len, mut first) = (dynamics.modes.len(), 0);
    let range = |&time: &f64| {
        let end = first.max(grid.locate(time) + 1);
        let nodes = &dynamics.nodes[std::mem::replace(&mut first, end) * len..end * len];
        // With the usual length known, the loop takes a third of the time.
        match *row.modes {
            [a, b] => extremes(nodes.as_chunks().0.iter().map(|[x, y]| a * x + b * y)),
            _ => extremes(nodes.chunks_exact(len).map(|z| dot(&row.modes, z))),
        }
    };
    let (low, high): (Vec<f64>, Vec<f64>) = times.iter().map(range).unzip();
    let peak = low.iter().zip(&high).fold(0.0, |peak: f64, (low, high)| peak.max(-low).max(*high));
    (sag(reduced, row) <= MISSED * peak).then_some([low, high])
}

/// Unlike `min` and `max`, each comparison here is one instruction.
#[inline(always)]
fn extremes(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        (if value < low { value } else { low }, if value > high { value } else { high })
    })
}

/// How far the row can be from its chord on a cell: h²/8 times its second derivative. A mode's is
/// λ² z + λ β u + β u', and u changes by twice its peak at most.
fn sag(Reduced { dynamics, record, amplitudes, .. }: &Reduced, row: &Row) -> f64 {
    let (modes, step) = (&dynamics.modes, record.lengths[0].longest);
    let of_mode = |(mode, (rate, amplitude)): (usize, (&faer::c64, &f64))| {
        let ports = dynamics.inputs().zip(&record.sizes);
        let push: f64 =
            ports.map(|(input, size)| modes.value(input, mode).norm() * size.peak).sum();
        let turn = rate.norm() * step;
        modes.value(&row.modes, mode).norm()
            * (turn * turn * amplitude + (turn + 2.0) * step * push)
    };
    modes.rates().iter().zip(amplitudes).enumerate().map(of_mode).sum::<f64>() / 8.0
}
