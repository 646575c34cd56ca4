//! Outputs from the adjoint, for many sources and few outputs.
//!
//! An output is c v(t) = ⟨z(t), v(0)⟩ + ∫⟨z(t − s), Σ b u(s)⟩ ds, where z' = L* z starts from the
//! state that represents c. The adjoint L* is dissipative too, so z has a projection with the same
//! bound, whatever the number of sources. The output then errs by at most
//! max ‖z − z̃‖ · (‖v(0)‖ + ∫‖Σ b u‖ dt).

mod bundle;
mod convolution;
mod kernel;
mod meeting;
mod pieces;
mod smoothing;
mod sources;

use dae_split::Split;
use galerkin_hp::stepping::Watch;
use galerkin_hp::{Recording, Samples};
use time_grid::Grid;

use crate::cost::Costs;
use crate::direct::Direct;
use crate::error::{ReduceError, Result};
use crate::exact::{Record, driven_ports};
use crate::forward::prepare;
use crate::probes::spread_times;
use crate::scales::{direct_error, output_scales};
use crate::stage::{Allowance, Setting};
use crate::verdict::claimed;
use crate::watch::{Tick, Watcher};
use crate::{Aim, Demand, Reduction, Verdict};
use kernel::{Kernel, Maker, Order};
use sources::Sources;

/// Up to this many ports, one forward space is as cheap, and has the sharper bound.
const FEW_PORTS: usize = 2;

/// The share of the tolerance that a kernel is made for. The rest allows for the other errors.
const KERNEL_SHARE: f64 = 0.8;

/// Before the peaks are known they are guessed at this share of the largest that passivity allows.
/// Initial outputs serve instead, unless they are smaller still by `NEGLIGIBLE`.
const GUESSED_PEAK: f64 = 1e-4;
const NEGLIGIBLE: f64 = 1e-4;

/// A first round finds the peaks, and a second meets them. A far output can take one more.
const ROUNDS: usize = 4;

/// The outputs at the times of `recording`, with no states and no energies.
///
/// With an energy and more sources than outputs, each output's adjoint is projected, and the work grows only
/// linearly with the sources. Otherwise this is a [`Reduction`]. The aim is always
/// [`Aim::Outputs`].
pub fn solve_outputs(
    split: &Split,
    demand: &Demand,
    recording: &Recording,
    watch: &mut Watch<'_>,
) -> Result<(Samples, Verdict)> {
    recording.check(split.problem())?;
    let (demand, ports) =
        (Demand { aim: Aim::Outputs, ..*demand }, driven_ports(split.problem().input())?);
    let has_many_sources = ports.len() > split.outputs().max(FEW_PORTS) && split.outputs() > 0;
    if has_many_sources && split.problem().system().has_energy() {
        match by_adjoint(split, &demand, recording, &Watcher::new(watch)) {
            // The forward bound grows more slowly with the length of a record.
            Err(ReduceError::Rounding) => {}
            result => return result,
        }
    }
    let reduction = Reduction::for_use(split, &demand, false, &Watcher::new(watch))?;
    let recording = recording.clone().with_states(false).with_energies(false);
    Ok((reduction.simulate(&recording, watch)?.into_parts().0, reduction.into_verdict()))
}

fn by_adjoint(
    split: &Split,
    demand: &Demand,
    recording: &Recording,
    watch: &dyn Tick,
) -> Result<(Samples, Verdict)> {
    let (problem, t_end, tolerance) = (split.problem(), split.problem().t_end(), demand.tolerance);
    let (space, mut shifts) = prepare(split, demand)?;
    let space = space.for_adjoint()?;
    let sources = Sources::new(&space, demand, watch)?;
    let grid = Grid::with_breakpoints(t_end, &sources.breakpoints(), 1)?;
    if grid.len() > demand.max_cells {
        return Err(ReduceError::RoughInput);
    }
    let at_rest = Record::new([].iter(), t_end, demand, watch)?;
    let setting = Setting { space: &space, record: &at_rest, watch };
    let costs = Costs::new(split, &at_rest).beside_sources(sources.records.len(), grid.len());
    let maker = Maker::new(setting, *demand, costs, &sources, &mut shifts)?;

    let mut dual = space.dual();
    let gains: Vec<f64> = (0..split.outputs()).map(|j| dual.of_row(split.c(), j).value).collect();
    let (initial, roundings) = (split.initial_outputs()?, space.rounding_in(split.c()));
    let state_peak =
        sources.weight + space.norm(&space.gather(split.initial_dynamic_state().to_vec()));
    let first_scales = output_scales(&initial.iter().map(|y| y.abs()).collect::<Vec<_>>());
    let first_scale = |(scale, gain): (&f64, &f64)| {
        let guess = GUESSED_PEAK * gain * sources.weight;
        if *scale > NEGLIGIBLE * guess { *scale } else { guess }
    };
    let mut scales: Vec<f64> = first_scales.iter().zip(&gains).map(first_scale).collect();

    let stops = stops_for(recording.times(), t_end);
    let mut kernels: Vec<Option<Kernel>> = gains.iter().map(|_| None).collect();
    for round in 0..ROUNDS {
        let order = |output: usize| Order {
            output,
            allowed: KERNEL_SHARE * tolerance * scales[output] / maker.weight,
        };
        let is_open = |&Order { output, allowed }: &Order| {
            let can_improve = |kernel: &Kernel| kernel.error > allowed && !kernel.is_at_rounding;
            gains[output] > 0.0 && kernels[output].as_ref().is_none_or(can_improve)
        };
        let orders: Vec<Order> = (0..gains.len()).map(order).filter(is_open).collect();
        if round > 0 && orders.is_empty() {
            break;
        }
        let made;
        (made, shifts) = maker.make_all(&orders, shifts)?;
        orders.iter().zip(made).for_each(|(order, kernel)| kernels[order.output] = Some(kernel));

        let mut outputs = convolution::run(&kernels, &sources, &stops, watch)?;
        add_direct_part(split, &sources, &grid, &stops, &mut outputs)?;
        outputs.iter_mut().zip(&initial).for_each(|(column, &y)| column[0] = y);
        if !outputs.iter().flatten().all(|y| y.is_finite()) {
            return Err(ReduceError::Rounding);
        }
        let peak = |column: &Vec<f64>| column.iter().fold(0.0, |most, y| y.abs().max(most));
        scales = output_scales(&outputs.iter().map(peak).collect::<Vec<_>>());

        let mut allowance = Allowance::new(tolerance);
        for (j, kernel) in kernels.iter().enumerate() {
            let of_kernel = kernel
                .as_ref()
                .map_or(0.0, |it| it.output_error(&sources, maker.weight, stops.len()));
            let direct = direct_error(split, j, &sources.ports, |port| sources.sizes[port]);
            let error =
                of_kernel + gains[j] * sources.fixed_error + roundings[j] * state_peak + direct;
            allowance.hold(0.0, error, scales[j]);
        }
        if allowance.is_met_by(0.0) {
            let error = claimed(allowance.relative(0.0), tolerance);
            let size = kernels.iter().flatten().map(|kernel| kernel.dynamics.modes.len()).max();
            let verdict = Verdict {
                error,
                is_sampled: sources.records.iter().any(|record| record.is_sampled),
                has_energy: true,
                value: None,
                value_error: None,
                reduced_states: size.filter(|&size| demand.projects && size < space.dimension()),
                factorizations: shifts.resolvents.len(),
                indicators: grid
                    .cells()
                    .map(|cell| error * cell.step() / problem.t_end())
                    .collect(),
                grid,
            };
            return Ok((at_times(recording.times(), &stops, &outputs), verdict));
        }
    }
    Err(ReduceError::Rounding)
}

/// The times that are `asked` for, ascending, and more where they leave gaps that could hide a peak.
fn stops_for(asked: &[f64], t_end: f64) -> Vec<f64> {
    let mut stops: Vec<f64> = asked.iter().map(|t| t.min(t_end)).chain([0.0, t_end]).collect();
    stops.sort_by(f64::total_cmp);
    let spacing = t_end / spread_times(t_end).count() as f64;
    let is_in_gap = |t: &f64| {
        let next = stops.partition_point(|stop| stop < t);
        stops[next] - stops[next - 1] > 0.5 * spacing
    };
    stops.extend(spread_times(t_end).filter(is_in_gap).collect::<Vec<_>>());
    stops.sort_by(f64::total_cmp);
    stops.dedup();
    stops
}

/// Adds what follows the input at once, and the state that the sources are measured from.
fn add_direct_part(
    split: &Split,
    sources: &Sources,
    grid: &Grid,
    stops: &[f64],
    outputs: &mut [Vec<f64>],
) -> Result<()> {
    let (mut direct, mut y) = (Direct::new(split, false)?, vec![0.0; split.outputs()]);
    for (i, &t) in stops.iter().enumerate().skip(1) {
        y.copy_from_slice(&sources.rest_outputs);
        direct.move_to(&grid.cell(grid.first_reaching(t)), t)?;
        direct.add_to_outputs(&mut y);
        outputs.iter_mut().zip(&y).for_each(|(column, y)| column[i] += y);
    }
    Ok(())
}

fn at_times(times: &[f64], stops: &[f64], outputs: &[Vec<f64>]) -> Samples {
    let place = |t: &f64| stops.partition_point(|stop| stop < t).min(stops.len() - 1);
    let places: Vec<usize> = times.iter().map(place).collect();
    let pick = |column: &Vec<f64>| places.iter().map(|&place| column[place]).collect();
    Samples::new(times.to_vec(), outputs.iter().map(pick).collect())
}
