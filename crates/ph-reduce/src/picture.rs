//! What only shows between the samples: the outputs' ranges, and the energy that flows back out.

use std::ops::Range;

use faer::Mat;
use galerkin_hp::Recording;
use ph_model::Matrix;

use crate::error::Result;
use crate::exact::{Panels, Row, Scan};
use crate::ledger::on_record;
use crate::outline;
use crate::painter::Painter;
use crate::reduced::Reduced;
use crate::watch::Tick;

/// A mode below this share of a row's largest is less than a pixel, and is not resolved.
const VISIBLE: f64 = 1e-3;

/// Nor are the fastest, if they would take more than these points for each cell, and beside them
/// more than these multiplications, which are a twentieth of a second.
const POINTS_PER_CELL: f64 = 32.0;
const SPARE_WORK: f64 = 1e9;

/// Fewer cells are drawn before a thread wakes.
const SHARED_CELLS: usize = 4096;

#[derive(Debug, Default)]
pub(crate) struct Picture {
    pub ranges: Vec<[Vec<f64>; 2]>,
    /// ∫ max(0, −uᵀy) dt.
    pub outflow: f64,
}

impl Picture {
    pub fn new(reduced: &Reduced, recording: &Recording, watch: &dyn Tick) -> Result<Self> {
        let (split, ports, times) = (&reduced.split, &reduced.ports, recording.times());
        let row = |on_modes: &Mat<f64>, [level, slope]: [&Matrix; 2], j: usize| Row {
            modes: on_modes.row(j).iter().copied().collect(),
            inputs: on_record(level, j, ports),
            slopes: on_record(slope, j, ports),
        };
        let ranged = recording.ranged_outputs(split.outputs());
        let mut rows: Vec<Row> = (0..ranged)
            .map(|j| row(&reduced.outputs, [split.d(), split.output_slopes()], j))
            .collect();
        for (own, &port) in ports.iter().enumerate().filter(|_| recording.keeps_energies()) {
            let modes = vec![0.0; reduced.dynamics.modes.len()];
            rows.push(Row { modes, inputs: vec![(own, 1.0)], slopes: Vec::new() });
            rows.push(row(&reduced.port_outputs, [split.port_d(), split.input_energy()], port));
        }
        let empty = |extreme: f64| vec![extreme; times.len()];
        let blank = || {
            let ranges = (0..ranged).map(|_| [empty(f64::INFINITY), empty(f64::NEG_INFINITY)]);
            Self { ranges: ranges.collect(), outflow: 0.0 }
        };
        if rows.len() == ranged
            && let Some(ranges) =
                rows.iter().map(|row| outline::ranges(reduced, row, times)).collect()
        {
            return Ok(Self { ranges, outflow: 0.0 });
        }

        let (scan, cells) = (affordable_scan(reduced, &rows), reduced.record.grid.len());
        let draw = |cells: Range<usize>| -> Result<Self> {
            let mut painter = Painter::new(blank(), times, ranged..rows.len());
            scan.run(cells, &rows, watch, &mut painter)?;
            Ok(painter.picture)
        };
        // The later half must get through the earlier one too, which is quick only if its nodes are kept.
        if cells < SHARED_CELLS.max(times.len()) || reduced.dynamics.nodes.is_empty() {
            return draw(0..cells);
        }
        let (early, late) = rayon::join(|| draw(0..cells / 2), || draw(cells / 2..cells));
        Ok(early?.joined(late?))
    }

    fn joined(mut self, other: Self) -> Self {
        for ([low, high], [other_low, other_high]) in self.ranges.iter_mut().zip(other.ranges) {
            low.iter_mut().zip(other_low).for_each(|(own, other)| *own = own.min(other));
            high.iter_mut().zip(other_high).for_each(|(own, other)| *own = own.max(other));
        }
        Self { outflow: self.outflow + other.outflow, ..self }
    }
}

fn affordable_scan<'a>(reduced: &'a Reduced, rows: &[Row]) -> Scan<'a> {
    let (dynamics, record) = (&reduced.dynamics, &reduced.record);
    let mut is_visible = vec![false; reduced.amplitudes.len()];
    for row in rows {
        let size = |(mode, amplitude)| dynamics.modes.value(&row.modes, mode).norm() * amplitude;
        let sizes: Vec<f64> = reduced.amplitudes.iter().enumerate().map(size).collect();
        let least = VISIBLE * sizes.iter().copied().fold(0.0, f64::max);
        is_visible.iter_mut().zip(sizes).for_each(|(is_visible, size)| *is_visible |= size > least);
    }
    let rates = dynamics.modes.rates().iter().zip(is_visible);
    let mut rates: Vec<_> =
        rates.filter_map(|(&rate, is_visible)| is_visible.then_some(rate)).collect();
    let work_per_point = (rows.len() * (dynamics.modes.len() + record.on_cell(0).len())) as f64;
    let most_points = POINTS_PER_CELL * record.grid.len() as f64 + SPARE_WORK / work_per_point;
    loop {
        let scan = Scan::new(dynamics, record, Panels::rough(rates.clone()));
        let fastest = rates.iter().map(|rate| rate.norm()).fold(0.0, f64::max);
        if fastest == 0.0 || scan.points() <= most_points {
            return scan;
        }
        rates.retain(|rate| rate.norm() < 0.5 * fastest);
    }
}
