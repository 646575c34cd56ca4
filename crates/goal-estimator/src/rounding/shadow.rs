//! The same solve twice, rounded differently.

use galerkin_hp::stepping::{CellInput, Heartbeat, Part, Series, Stepper, Watch, side_by_side};
use galerkin_hp::{Discretization, GalerkinError, Scheme};
use time_grid::{Cell, Grid};

use crate::bound::Channels;

/// The shadow's initial state and input are scaled by this. Any number would do that is no power
/// of two: the exact solution scales along, and every rounding changes.
const SCALE: f64 = 0.739_085_133_215_160_6;

/// Two errors of one size differ by less than a quarter of it in one case of seven. Over many
/// cells, that is far less likely.
const MARGIN: f64 = 4.0;

/// A cell of the solution, and the rounding at its end.
pub(crate) struct Rounded<'a> {
    pub cell: &'a Cell,
    pub stepper: &'a Stepper,
    pub input: &'a CellInput,
    pub error: &'a [f64],
    /// What each row shows of that, or of the rounding inside the cell if that is more.
    pub in_rows: &'a [f64],
}

/// Measures the rounding of `scheme` on `grid` in each channel, and shows each cell to `visit`.
///
/// The shadow has one more correction by its residual, so it does not share the error of the
/// factors. It has the same error in time, which therefore cancels.
pub(crate) fn shadow(
    discretization: &mut Discretization,
    scheme: Scheme,
    mut input: CellInput,
    channels: &Channels,
    grid: &Grid,
    mut visit: impl FnMut(Rounded<'_>) -> Result<(), GalerkinError>,
    watch: &mut Watch<'_>,
) -> Result<Vec<f64>, GalerkinError> {
    let (split, corrections) = (discretization.split().clone(), discretization.corrects_rounding());
    let mut solution = Stepper::new(discretization, scheme)?;
    let mut shadow =
        Stepper::new(discretization, scheme)?.with_corrections(1 + usize::from(corrections));
    shadow.state_mut().iter_mut().for_each(|x| *x *= SCALE);
    let (mut scaled, mut gap) = (vec![Series::ZERO; split.ports()], vec![0.0; split.states()]);
    let (mut largest, mut heartbeat) = (channels.zeros(), Heartbeat::new(discretization.problem()));
    let (mut rows, mut shadow_rows, mut in_rows) = (Vec::new(), Vec::new(), Vec::new());
    for cell in grid.cells() {
        discretization.prepare(cell.step(), &mut [&mut solution, &mut shadow])?;
        input.sample(&cell)?;
        for (scaled, u) in scaled.iter_mut().zip(input.series()) {
            *scaled = Series::ZERO;
            scaled.add_scaled(SCALE, u);
        }
        side_by_side(split.states(), || solution.solve(input.series()), || shadow.solve(&scaled));
        let ends = solution.end().iter().zip(shadow.end());
        gap.iter_mut()
            .zip(ends)
            .for_each(|(gap, (x, shadow))| *gap = MARGIN * (x - shadow / SCALE));
        let norm = split.norm_matrix().quadratic_form(&gap).abs().sqrt();
        let sizes = (0..channels.state()).map(|j| channels.read(j, &gap).abs()).chain([norm]);
        for (largest, size) in largest.iter_mut().zip(sizes) {
            *largest = if size.is_nan() { f64::INFINITY } else { largest.max(size) };
        }
        solution.solution().project(channels.rows(), Part::Raw, &mut rows);
        shadow.solution().project(channels.rows(), Part::Raw, &mut shadow_rows);
        in_rows.clear();
        for (j, (row, shadow)) in rows.iter_mut().zip(&shadow_rows).enumerate() {
            row.add_scaled(-SCALE.recip(), shadow);
            in_rows.push(channels.read(j, &gap).abs().max(MARGIN * row.dot(row).sqrt()));
        }
        let (stepper, input) = (&solution, &input);
        visit(Rounded { cell: &cell, stepper, input, error: &gap, in_rows: &in_rows })?;
        solution.commit();
        shadow.commit();
        heartbeat.tick(&cell, watch)?;
    }
    Ok(largest)
}
