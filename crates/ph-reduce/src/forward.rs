//! The forward projection of a problem, with its bound.

use dae_split::Split;
use faer::ColRef;

use crate::cost::Costs;
use crate::direct::check_slopes;
use crate::error::{ReduceError, Result};
use crate::exact::{Record, driven_ports};
use crate::number::Number;
use crate::projection::{Factory, Galerkin, Krylov, Modal, Shifts, Side, Space};
use crate::reduced::{Reduced, Shapes};
use crate::scales::Scales;
use crate::sizing::Sizing;
use crate::stage::Setting;
use crate::subspace::Subspace;
use crate::threads::{PARALLEL_STATES, join_if};
use crate::verdict::claimed;
use crate::watch::Tick;
use crate::{Demand, Verdict};

/// A number's signed error comes from a space that is larger by one part in this many, and by two
/// blocks of steps.
const WITNESS_PARTS: usize = 4;

pub(crate) struct Projected {
    pub reduced: Reduced,
    pub verdict: Verdict,
    /// The relative error, before any margin that the tolerance has room for.
    pub bound: f64,
    /// From below. The outputs have theirs only if the aim reads them.
    pub state_peak: f64,
    pub output_peaks: Vec<f64>,
}

/// The space, and the pencil in its order.
pub(crate) fn prepare(split: &Split, demand: &Demand) -> Result<(Space, Shifts)> {
    demand.check(split)?;
    check_slopes(split)?;
    let order = || Factory::new(split, demand.max_memory);
    let (space, factory) = join_if(split.states() >= PARALLEL_STATES, || Space::new(split), order);
    if demand.aim.is_energy() && !split.problem().system().has_energy() {
        return Err(ReduceError::StatesWithoutEnergy);
    }
    let mut space =
        Some(space?).filter(|space| space.dimension() > 0).ok_or(ReduceError::NoScale)?;
    let factory = factory?;
    space.is_self_adjoint =
        factory.symmetric_price.is_some() && space.energy_is_e && space.has_energy();
    Ok((space, Shifts::new(factory, split.problem().t_end())))
}

/// An error in the state counts `stretch` times.
pub(crate) fn project(
    (space, shifts): (Space, Shifts),
    demand: &Demand,
    stretch: f64,
    watch: &dyn Tick,
) -> Result<Projected> {
    let split = &space.split.clone();
    let (ports, signals): (Vec<_>, Vec<_>) =
        driven_ports(split.problem().input())?.into_iter().unzip();
    let record = Record::new(signals.iter(), split.problem().t_end(), demand, watch)?;
    let costs = Costs::new(split, &record);
    if demand.must_pay
        && costs.growth(0, ports.len().min(space.dimension())) > costs.full_steps(None)
    {
        return Err(ReduceError::WouldNotPay);
    }

    let (growth, shifts) = crate::amplification::measure(&space, demand, costs, shifts, watch)?;
    let (start, forcing) = (split.initial_dynamic_state().to_vec(), split.forcing().transpose());
    let start = crate::projection::Seed { vector: space.gather(start), noise: 0.0 };
    let sources = ports.iter().map(|&port| space.source(Space::row_of(&forcing, port)));
    let krylov = Krylov::new(&space, Side::Forward, [start].into_iter().chain(sources));
    let setting = Setting { space: &space, record: &record, watch };
    let mut sizing = Sizing::new(setting, *demand, costs, 1, krylov, shifts);
    // Each may need an ordering and a factorization.
    let scales = || Scales::new(&space, &ports, &record, demand.aim, demand.tolerance, watch);
    let (begun, scales) = join_if(split.states() >= PARALLEL_STATES, || sizing.begin(), scales);
    let (mut scales, _) = (scales?, begun?);
    (scales.amplification, scales.stretch) = (growth, stretch);
    let (galerkin, mut stage) = sizing.run(&mut scales)?;

    let (size, width) = (sizing.krylov.size(), sizing.krylov.width());
    let start = galerkin.rotate(&sizing.krylov.seeds[..1]).col_as_slice(0)[..size].to_vec();
    let number = Number { aim: demand.aim, split, ports: &ports, record: &record, watch };
    let mut value_in = |krylov: &Krylov, modal: &Modal| {
        let outputs = scales.outputs.on_modes(&space, &krylov.basis, &modal.shapes);
        let port_outputs = scales.port_outputs.on_modes(&space, &krylov.basis, &modal.shapes);
        let energy = |z: &[f64]| 0.5 * (&modal.shapes * ColRef::from_slice(z)).squared_norm_l2();
        let value = number.of(&modal.dynamics, [&outputs, &port_outputs], energy)?;
        Ok::<_, ReduceError>((value, outputs, port_outputs))
    };
    let (value, outputs, port_outputs) = value_in(&sizing.krylov, &stage.modal)?;
    let mut better = value;
    if value.is_some() && width > 0 {
        sizing.grow_to(size + size / WITNESS_PARTS + 2 * width)?;
        let larger = Modal::new(&sizing.krylov, &Galerkin::new(&sizing.krylov), stage.modal.nudge)?;
        better = value_in(&sizing.krylov, &larger)?.0;
    }

    let (bound, state_peak) = (stage.allowance.relative(stage.bound()), stage.probes.peak);
    let mut indicators = stage.left_out.take().map_or(Vec::new(), |bound| bound.by_cell);
    // Zeros that nobody touches take no memory.
    if width > 0 {
        indicators.iter_mut().for_each(|share| *share *= stage.allowance.gain);
    }
    let verdict = Verdict {
        error: claimed(bound, demand.tolerance),
        is_sampled: record.is_sampled,
        has_energy: space.has_energy(),
        value,
        value_error: better.zip(value).map(|(better, value)| better - value),
        reduced_states: (demand.projects && size < space.dimension()).then_some(size),
        factorizations: sizing.shifts.resolvents.len(),
        grid: record.grid.clone(),
        indicators,
    };
    let output_peaks = scales.peaks;
    let Modal { dynamics, shapes, .. } = stage.modal;
    let (basis, amplitudes) = (sizing.krylov.basis, stage.probes.amplitudes);
    let energy_root = Default::default();
    let subspace = Subspace { space, basis, carrier: None, galerkin, start, shapes, energy_root };
    let (split, shapes) = (split.clone(), Shapes::Subspace(subspace.into()));
    let reduced =
        Reduced { split, ports, record, dynamics, amplitudes, outputs, port_outputs, shapes };
    Ok(Projected { reduced, verdict, bound, state_peak, output_peaks })
}
