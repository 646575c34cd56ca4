//! An output's response to every source, as a sum of exponentials.

use faer::{Mat, MatRef};

use super::sources::Sources;
use crate::Demand;
use crate::cost::Costs;
use crate::error::Result;
use crate::exact::{Dynamics, dot};
use crate::probes::Probes;
use crate::projection::{Krylov, Modal, Shifts, Side, Space};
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

pub(super) struct Maker<'a> {
    pub setting: Setting<'a>,
    pub demand: Demand,
    pub costs: Costs,
    pub sources: &'a Sources,
}

impl Maker<'_> {
    /// The kernel of `output`, and the shifts with any that it added. Only the `first` is asked
    /// whether all of them will pay.
    pub fn make(
        &self,
        output: usize,
        allowed: f64,
        shifts: Shifts,
        first: bool,
    ) -> Result<(Kernel, Shifts)> {
        let (space, sources) = (self.setting.space, self.sources);
        let seed = space.represent(Space::row_of(space.split.c(), output));
        let krylov = Krylov::new(space, Side::Adjoint, [seed]);
        let copies = if first { space.split.outputs() } else { 1 };
        let mut sizing = Sizing::new(self.setting, self.demand, self.costs, copies, krylov, shifts);
        let (_, stage) = sizing.run(&mut Absolute(allowed))?;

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
