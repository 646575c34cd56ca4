//! An output's response to every source, as a sum of exponentials.

use faer::{Mat, MatRef};
use pencil_solver::Workspace;
use rayon::prelude::*;

use super::sources::Sources;
use crate::Demand;
use crate::cost::Costs;
use crate::error::Result;
use crate::exact::{Dynamics, dot};
use crate::probes::Probes;
use crate::projection::{BATCH, Krylov, Modal, Shifts, Side, Space};
use crate::sizing::Sizing;
use crate::stage::{Allowance, Judge, Setting};

/// A diagonal system whose `readout` · z is the output. Its ports are the sources' records, and
/// then one whose input is 1.
#[derive(Debug)]
pub(super) struct Kernel {
    pub dynamics: Dynamics,
    pub readout: Vec<f64>,
    /// The bound on the adjoint's error.
    pub error: f64,
}

impl Kernel {
    /// Beside the adjoint's error, each stop rounds the modes, and each edge its time.
    pub fn output_error(&self, sources: &Sources, stops: usize) -> f64 {
        let rounded = (stops as f64).sqrt() * sources.weight + 4.0 * sources.weight_at_peaks;
        self.error * sources.weight
            + f64::EPSILON * dot(&self.readout, &self.readout).sqrt() * rounded
    }
}

/// Allows the adjoint this error.
struct Absolute(f64);

impl Judge for Absolute {
    fn allowance(&mut self, _: &Krylov, _: &Modal, _: &Probes) -> Result<Allowance> {
        Ok(Allowance::of_norm(self.0))
    }
}

/// An output, and the error that its adjoint may have.
pub(super) struct Order {
    pub output: usize,
    pub allowed: f64,
}

pub(super) struct Maker<'a> {
    pub setting: Setting<'a>,
    pub demand: Demand,
    pub costs: Costs,
    pub sources: &'a Sources,
}

impl Maker<'_> {
    fn start(&self, output: usize) -> Krylov {
        let space = self.setting.space;
        Krylov::new(space, Side::Adjoint, [space.represent(Space::row_of(space.split.c(), output))])
    }

    /// The kernels for these orders, and the shifts with any that were added.
    ///
    /// The first chooses the shifts, and is asked whether all will pay. The others are likely to
    /// need its size, and get there side by side.
    pub fn make_all(&self, orders: &[Order], shifts: Shifts) -> Result<(Vec<Kernel>, Shifts)> {
        let Some((first, others)) = orders.split_first() else { return Ok((Vec::new(), shifts)) };
        let (kernel, shifts) = self.make(first, self.start(first.output), shifts, orders.len())?;
        let (size, space) = (kernel.dynamics.modes.len(), self.setting.space);

        // Grouping changes no bit, so it may follow the threads and the memory.
        let room = (self.demand.max_memory / 2).saturating_sub(shifts.bytes());
        let at_once = (room / (2 * size_of::<f64>() * (size + 1) * space.len())).max(1);
        let threads = rayon::current_num_threads().min(at_once);
        let widest = BATCH.min(at_once / threads);
        let mut kernels = vec![kernel];
        let rounds = others.len().div_ceil(threads * widest).max(1);
        for round in others.chunks(others.len().div_ceil(rounds).max(1)) {
            let groups = round.par_chunks(round.len().div_ceil(threads));
            let made: Result<Vec<_>> =
                groups.map(|group| self.make_group(group, size, &shifts)).collect();
            kernels.extend(made?.into_iter().flatten());
        }
        Ok((kernels, shifts))
    }

    fn make_group(&self, orders: &[Order], size: usize, shifts: &Shifts) -> Result<Vec<Kernel>> {
        let mut spaces: Vec<Krylov> = orders.iter().map(|order| self.start(order.output)).collect();
        spaces.iter_mut().for_each(|krylov| krylov.basis.reserve(size + 1));
        let mut workspace = Workspace::default();
        for step in 0..size {
            self.setting.watch.tick(step as f64 / size as f64)?;
            let mut open: Vec<&mut Krylov> =
                spaces.iter_mut().filter(|it| it.width() > 0).collect();
            Krylov::advance_together(
                &mut open,
                self.setting.space,
                &shifts.resolvents,
                &mut workspace,
            );
        }
        let finish = |(order, krylov)| Ok(self.make(order, krylov, shifts.frozen(), 1)?.0);
        orders.iter().zip(spaces).map(finish).collect()
    }

    fn make(
        &self,
        order: &Order,
        krylov: Krylov,
        shifts: Shifts,
        copies: usize,
    ) -> Result<(Kernel, Shifts)> {
        let (space, sources) = (self.setting.space, self.sources);
        let mut sizing = Sizing::new(self.setting, self.demand, self.costs, copies, krylov, shifts);
        let (_, stage) = sizing.run(&mut Absolute(order.allowed))?;

        // A column for each port, then for the constant forcing, and last for the initial state.
        let (vectors, ports) = (stage.modal.shapes.nrows(), sources.ports.len());
        let (mut on_basis, mut by_port) = (Vec::new(), vec![0.0; sources.forcing.rows()]);
        for j in 0..vectors {
            let weight = space.weight_on_forcing(sizing.krylov.basis.vector(j));
            sources.forcing.apply(&weight, &mut by_port);
            on_basis.extend(sources.ports.iter().map(|&port| by_port[port]));
            on_basis.extend([dot(&weight, &sources.constant), dot(&weight, &sources.charge)]);
        }
        let on_basis = MatRef::from_row_major_slice(&on_basis, vectors, ports + 2);
        let on_modes: Mat<f64> = stage.modal.shapes.transpose() * on_basis;

        // A row r meets exp(Λt) z(0) as the conjugate of z(0) meets exp(Λt) times that of r.
        let error = stage.bound();
        let Dynamics { modes, start: mut readout, .. } = stage.modal.dynamics;
        let mut inputs: Vec<f64> =
            (0..ports + 2).flat_map(|j| on_modes.col_as_slice(j)).copied().collect();
        inputs.chunks_exact_mut(modes.len()).for_each(|input| modes.conjugate(input));
        modes.conjugate(&mut readout);
        let start = inputs.split_off((ports + 1) * modes.len());
        Ok((Kernel { dynamics: Dynamics { modes, inputs, start }, readout, error }, sizing.shifts))
    }
}
