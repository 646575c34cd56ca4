//! Several kernels as one diagonal system.
//!
//! A kernel has a few modes of every size. Sorted together, the modes of many fill the vector lanes
//! with rates of one size, whose exponentials take equal work, and little where they have decayed.

use super::kernel::Kernel;
use crate::exact::{Dynamics, Modes, add_scaled};

pub(super) struct Bundle {
    pub dynamics: Dynamics,
    /// The same modes, with one port that drives each by 1.
    pub unit: Dynamics,
    /// For each entry of the modes, its kernel and its weight in that one's output.
    readout: Vec<(usize, f64)>,
    /// By port and then by kernel, what the input adds to the output at once.
    direct: Vec<f64>,
}

impl Bundle {
    pub fn new(kernels: &[&Kernel]) -> Self {
        let modes_of = |kernel: usize| &kernels[kernel].dynamics.modes;
        let mut order: Vec<(usize, usize)> = (0..kernels.len())
            .flat_map(|kernel| (0..modes_of(kernel).rates().len()).map(move |mode| (kernel, mode)))
            .collect();
        let rate = |&(kernel, mode): &(usize, usize)| modes_of(kernel).rates()[mode];
        // `add_edge` is wrong in any other order.
        order.sort_by(|a, b| rate(a).norm().total_cmp(&rate(b).norm()));
        let (pairs, reals): (Vec<_>, Vec<_>) =
            order.into_iter().partition(|&(kernel, mode)| mode < modes_of(kernel).pairs());
        let modes =
            Modes::new(pairs.iter().map(rate).collect(), reals.iter().map(|it| rate(it).re));

        // A pair's imaginary part and a real mode both stand behind their kernel's real parts.
        let behind = |&(kernel, mode): &(usize, usize)| (kernel, modes_of(kernel).pairs() + mode);
        let entries: Vec<_> =
            pairs.iter().copied().chain(pairs.iter().chain(&reals).map(behind)).collect();
        let ports = kernels[0].dynamics.inputs().len();
        let mut inputs = Vec::with_capacity(ports * entries.len());
        for port in 0..ports {
            let weight = |&(kernel, entry): &(usize, usize)| {
                kernels[kernel].dynamics.inputs[port * modes_of(kernel).len() + entry]
            };
            inputs.extend(entries.iter().map(weight));
        }
        let start = entries.iter().map(|&(kernel, entry)| kernels[kernel].dynamics.start[entry]);
        let direct = |port: usize| kernels.iter().map(move |kernel| kernel.direct[port]);
        Self {
            unit: Dynamics::unit(&modes),
            dynamics: Dynamics::new(modes, inputs, start.collect()),
            readout: entries.iter().map(|&(k, entry)| (k, kernels[k].readout[entry])).collect(),
            direct: (0..kernels[0].direct.len()).flat_map(direct).collect(),
        }
    }

    /// Each kernel's output, from the modes `z` and the ports that are not zero, with their inputs.
    pub fn read(&self, z: &[f64], inputs: impl Iterator<Item = (usize, f64)>, outputs: &mut [f64]) {
        outputs.fill(0.0);
        for (port, input) in inputs {
            add_scaled(input, &self.direct[port * outputs.len()..][..outputs.len()], outputs);
        }
        self.readout.iter().zip(z).for_each(|(&(kernel, weight), z)| outputs[kernel] += weight * z);
    }
}
