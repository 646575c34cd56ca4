//! An output's response to every source, as a sum of exponentials.

use faer::{Mat, MatRef};
use pencil_solver::Workspace;
use rayon::prelude::*;

use super::meeting::Meeting;
use super::sources::Sources;
use crate::Demand;
use crate::cost::Costs;
use crate::error::Result;
use crate::exact::{Dynamics, dot};
use crate::probes::Probes;
use crate::projection::{
    BATCH, Experience, Krylov, Modal, Resolvent, Seed, Shifts, Side, Space, Spectrum,
};
use crate::sizing::Sizing;
use crate::stage::{Allowance, Judge, Setting};

/// A diagonal system whose `readout` · z is the output. Its ports are the sources' records, and
/// then one whose input is 1.
#[derive(Debug)]
pub(super) struct Kernel {
    pub dynamics: Dynamics,
    pub readout: Vec<f64>,
    /// By port, what its input adds to the output at once.
    pub direct: Vec<f64>,
    /// The bound on the adjoint's error.
    pub error: f64,
    /// Whether rounding kept that above the error ordered.
    pub is_at_rounding: bool,
}

impl Kernel {
    /// Beside the adjoint's error, each stop rounds the modes, and each edge its time.
    pub fn output_error(&self, sources: &Sources, weight: f64, stops: usize) -> f64 {
        let rounded = (stops as f64).sqrt() * sources.weight + 4.0 * sources.weight_at_peaks;
        self.error * weight + f64::EPSILON * dot(&self.readout, &self.readout).sqrt() * rounded
    }
}

/// Allows the adjoint this error.
struct Absolute(f64);

impl Judge for Absolute {
    fn allowance(&mut self, _: &Krylov, _: &Modal, _: &Probes) -> Result<Allowance> {
        Ok(Allowance::of_norm(self.0))
    }

    /// The order may rest on a guess at the peaks that is too low.
    fn settles_for_rounding(&self) -> bool {
        true
    }
}

/// An output, and the error that its adjoint may have.
pub(super) struct Order {
    pub output: usize,
    pub allowed: f64,
}

pub(super) struct Maker<'a> {
    setting: Setting<'a>,
    demand: Demand,
    costs: Costs,
    meeting: Meeting,
    smoother: Option<Resolvent>,
    /// What the error of an adjoint is multiplied by.
    pub weight: f64,
}

/// An adjoint's space. If that holds z₂, `once_smoothed` is z₁(0).
struct Start {
    krylov: Krylov,
    once_smoothed: Option<Vec<f64>>,
}

/// A smaller model may as well keep all its states, for which other shifts are best.
const SMOOTHED_FROM: usize = 200;

/// So many starts take about as long as the first kernel, which has some fifty solves in turn.
const EARLY_STARTS: usize = 2 * BATCH;

/// The long vectors that a start holds while it is made.
const START_VECTORS: usize = 8;

impl<'a> Maker<'a> {
    /// Adds the first shifts, if the sources are smooth on the scale of the fastest rate.
    pub fn new(
        setting: Setting<'a>,
        demand: Demand,
        costs: Costs,
        sources: &Sources,
        shifts: &mut Shifts,
    ) -> Result<Self> {
        let meeting = Meeting::new(setting.space, sources)?;
        let mut maker =
            Self { setting, demand, costs, meeting, smoother: None, weight: sources.weight };
        let (space, is_large) = (setting.space, setting.space.dimension() >= SMOOTHED_FROM);
        if let Some(roughness) = sources.roughness.filter(|_| demand.projects && is_large) {
            let mut all = vec![0.0; space.split.states()];
            space.split.c().apply_transpose(&vec![1.0; space.split.outputs()], &mut all);
            let fastest =
                Spectrum::new(space, [&space.represent(all).vector[..]].into_iter()).fastest;
            let shift = roughness.shift(sources.weight).min(space.split.problem().t_end());
            if shift.is_normal() && shifts.is_below(shift.recip(), fastest) {
                shifts.add_both([shifts.pole_below(fastest), shift.recip()])?;
                maker.smoother = shifts.resolvents.last().cloned();
                maker.weight += roughness.added_weight(shift);
            }
        }
        Ok(maker)
    }

    fn starts(&self, orders: &[Order]) -> Vec<Start> {
        let space = self.setting.space;
        let seed = |order: &Order| space.represent(Space::row_of(space.split.c(), order.output));
        let (mut seeds, mut once): (Vec<Seed>, _) = (orders.iter().map(seed).collect(), Vec::new());
        if let Some(smoother) = &self.smoother {
            once = Seed::smoothed(&seeds, space, smoother);
            seeds = Seed::smoothed(&once, space, smoother);
        }
        let mut once = once.into_iter();
        let start = |seed| Start {
            krylov: Krylov::new(space, Side::Adjoint, [seed]),
            once_smoothed: once.next().map(|once| once.vector),
        };
        seeds.into_iter().map(start).collect()
    }

    /// The kernels for these orders, and the shifts with any that were added.
    ///
    /// The first chooses the shifts, and is asked whether all will pay. The others are likely to
    /// need its size, and get there side by side.
    pub fn make_all(&self, orders: &[Order], shifts: Shifts) -> Result<(Vec<Kernel>, Shifts)> {
        let Some((first, others)) = orders.split_first() else { return Ok((Vec::new(), shifts)) };
        // An idle thread starts the first of the others, in an eighth of the memory at most.
        let each = START_VECTORS * size_of::<f64>() * self.setting.space.split.states();
        let early =
            &others[..others.len().min(EARLY_STARTS).min(self.demand.max_memory / 8 / each)];
        let lead = || self.make(first, self.starts(&orders[..1]).remove(0), shifts, orders.len());
        let start_early = || early.chunks(BATCH).flat_map(|it| self.starts(it)).collect::<Vec<_>>();
        let (led, ready) = rayon::join(lead, start_early);
        let (kernel, shifts, experience) = led?;
        let (size, space) = (kernel.dynamics.modes.len(), self.setting.space);

        // Grouping changes no bit, so it may follow the threads and the memory.
        let room = (self.demand.max_memory / 2).saturating_sub(shifts.bytes());
        let at_once = (room / (2 * size_of::<f64>() * (size + 1) * space.len())).max(1);
        let threads = rayon::current_num_threads().min(at_once);
        let widest = BATCH.min(at_once / threads);
        let (mut kernels, mut ready) = (vec![kernel], ready.into_iter());
        let rounds = others.len().div_ceil(threads * widest).max(1);
        for round in others.chunks(others.len().div_ceil(rounds).max(1)) {
            let groups = round.chunks(round.len().div_ceil(threads));
            let groups = groups.map(|group| (group, ready.by_ref().take(group.len()).collect()));
            let make = |(group, starts)| self.make_group(group, starts, size, &shifts, &experience);
            let made: Result<Vec<_>> = Vec::from_iter(groups).into_par_iter().map(make).collect();
            kernels.extend(made?.into_iter().flatten());
        }
        Ok((kernels, shifts))
    }

    /// The first of `orders` may have their `starts` already.
    fn make_group(
        &self,
        orders: &[Order],
        mut starts: Vec<Start>,
        size: usize,
        shifts: &Shifts,
        experience: &Experience,
    ) -> Result<Vec<Kernel>> {
        starts.extend(self.starts(&orders[starts.len()..]));
        for Start { krylov, .. } in &mut starts {
            krylov.basis.reserve(size + 1);
            krylov.start_from(experience);
        }
        let (space, workspace) = (self.setting.space, &mut Workspace::default());
        loop {
            let spaces = starts.iter_mut().map(|start| &mut start.krylov);
            let mut open: Vec<_> = spaces.filter(|it| it.width() > 0 && it.size() < size).collect();
            let Some(first) = open.first() else { break };
            self.setting.watch.tick(first.size() as f64 / size as f64)?;
            Krylov::advance(&mut open, space, &shifts.resolvents, size, workspace);
        }
        let finish = |(order, start)| Ok(self.make(order, start, shifts.frozen(), 1)?.0);
        orders.iter().zip(starts).map(finish).collect()
    }

    fn make(
        &self,
        order: &Order,
        Start { krylov, once_smoothed }: Start,
        shifts: Shifts,
        copies: usize,
    ) -> Result<(Kernel, Shifts, Experience)> {
        let (space, ports) = (self.setting.space, self.meeting.ports());
        let mut sizing = Sizing::new(self.setting, self.demand, self.costs, copies, krylov, shifts);
        let (_, stage) = sizing.run(&mut Absolute(order.allowed))?;

        // A column for each port, then for the constant forcing, and last for the initial state.
        let vectors = stage.modal.shapes.nrows();
        let met_by = |vector: &[f64]| self.meeting.of(space, vector);
        let on_basis: Vec<f64> =
            (0..vectors).flat_map(|j| met_by(sizing.krylov.basis.vector(j))).collect();
        let on_basis = MatRef::from_row_major_slice(&on_basis, vectors, ports + 2);
        let on_modes: Mat<f64> = stage.modal.shapes.transpose() * on_basis;

        let error = stage.bound();
        let Dynamics { modes, start: mut readout, .. } = stage.modal.dynamics;
        let mut direct = vec![0.0; ports];
        if let Some((exact, smoother)) = once_smoothed.zip(self.smoother.as_ref()) {
            let once = modes.roughened(smoother.shift, &readout);
            for ((port, direct), exact) in direct.iter_mut().enumerate().zip(met_by(&exact)) {
                *direct = smoother.shift * (exact - dot(on_modes.col_as_slice(port), &once));
            }
            readout = modes.roughened(smoother.shift, &once);
        }

        // A row r meets exp(Λt) z(0) as the conjugate of z(0) meets exp(Λt) times that of r.
        let mut inputs: Vec<f64> =
            (0..ports + 2).flat_map(|j| on_modes.col_as_slice(j)).copied().collect();
        inputs.chunks_exact_mut(modes.len()).for_each(|input| modes.conjugate(input));
        modes.conjugate(&mut readout);
        let start = inputs.split_off((ports + 1) * modes.len());
        let (dynamics, is_at_rounding) =
            (Dynamics::new(modes, inputs, start), error > order.allowed);
        Ok((
            Kernel { dynamics, readout, direct, error, is_at_rounding },
            sizing.shifts,
            sizing.krylov.experience(),
        ))
    }
}
