//! Where the parts lie in the whole, and the energy and the powers of each.

use std::ops::Range;

use super::Coupling;
use crate::{Matrix, System};

/// A part's place in the whole.
#[derive(Clone, Debug)]
pub struct Part {
    name: String,
    states: Range<usize>,
    ports: Range<usize>,
    outputs: Range<usize>,
    is_in_ledger: bool,
}

impl Part {
    pub(super) fn after(before: Option<&Self>, name: &str, system: &System) -> Self {
        let next = |range: Option<&Range<usize>>, count: usize| {
            let start = range.map_or(0, |range| range.end);
            start..start + count
        };
        Self {
            name: name.to_owned(),
            states: next(before.map(|part| &part.states), system.states()),
            ports: next(before.map(|part| &part.ports), system.ports()),
            outputs: next(before.map(|part| &part.outputs), system.outputs()),
            is_in_ledger: system.has_energy()
                && system.coupled_outputs() == [system.port_c(), system.port_d()],
        }
    }

    /// The name that it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its states among those of the whole.
    pub fn states(&self) -> Range<usize> {
        self.states.clone()
    }

    /// Its ports among those of the whole.
    pub fn ports(&self) -> Range<usize> {
        self.ports.clone()
    }

    /// Its outputs among those that the whole was built with.
    pub fn outputs(&self) -> Range<usize> {
        self.outputs.clone()
    }

    /// Whether it has an energy, and its ports carry the power of that energy. What another part,
    /// such as a controller, feeds to these counts as supplied.
    pub fn is_in_ledger(&self) -> bool {
        self.is_in_ledger
    }
}

/// The parts and couplings of a [coupled](System::coupled) system.
#[derive(Debug)]
pub struct Assembly {
    pub(super) parts: Vec<Part>,
    pub(super) couplings: Vec<Coupling>,
    /// Two rows for each coupling: what it adds to u_a and to u_b, from the state of the whole.
    pub(super) feeds: Matrix,
    pub(super) fed_ports: Vec<Option<usize>>,
    pub(super) apart: Apart,
}

/// The energy forms of the parts in the ledger, side by side and not yet coupled.
#[derive(Debug)]
pub(super) struct Apart {
    pub energy: Matrix,
    pub dissipation: Matrix,
    pub coupling: Matrix,
    pub port_c: Matrix,
    pub port_d: Matrix,
}

/// Powers, or their integrals, in a coupled system.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Powers {
    /// What the input supplies on each port.
    pub supplied: Vec<f64>,
    /// What each part loses.
    pub dissipated: Vec<f64>,
    /// What each coupling feeds into its ports a and b. If it keeps power, the two cancel.
    pub fed: Vec<[f64; 2]>,
}

impl Powers {
    /// All that comes from outside the ledger: from the input, and from couplings.
    pub fn all_supplied(&self) -> f64 {
        self.supplied.iter().chain(self.fed.as_flattened()).sum()
    }

    /// Adds `weight` times `other`.
    pub fn add(&mut self, weight: f64, other: &Self) {
        let add = |sums: &mut [f64], terms: &[f64]| {
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
        };
        add(&mut self.supplied, &other.supplied);
        add(&mut self.dissipated, &other.dissipated);
        add(self.fed.as_flattened_mut(), other.fed.as_flattened());
    }
}

/// The share of these rows in `leftᵀ matrix right`.
fn form_of_rows(matrix: &Matrix, rows: Range<usize>, left: &[f64], right: &[f64]) -> f64 {
    rows.map(|i| left[i] * row_times(matrix, i, right)).sum()
}

fn row_times(matrix: &Matrix, i: usize, x: &[f64]) -> f64 {
    matrix.row_entries(i).map(|(j, value)| value * x[j]).sum()
}

impl Assembly {
    /// The parts, in the order they were added.
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// The couplings, in the order they were added.
    pub fn couplings(&self) -> &[Coupling] {
        &self.couplings
    }

    /// The energy in each part, at the state `x` of the whole.
    pub fn energies(&self, x: &[f64]) -> Vec<f64> {
        let of = |part: &Part| 0.5 * form_of_rows(&self.apart.energy, part.states(), x, x);
        self.parts.iter().map(of).collect()
    }

    /// The powers at the state `x` and the input `u` of the whole.
    pub fn powers(&self, x: &[f64], u: &[f64]) -> Powers {
        let Apart { dissipation, coupling, port_c, port_d, .. } = &self.apart;
        let (mut fed, mut total) = (vec![[0.0; 2]; self.couplings.len()], u.to_vec());
        self.feeds.apply(x, fed.as_flattened_mut());
        for (value, port) in fed.as_flattened().iter().zip(&self.fed_ports) {
            port.inspect(|&port| total[port] += value);
        }
        let y: Vec<f64> =
            (0..u.len()).map(|i| row_times(port_c, i, x) + row_times(port_d, i, &total)).collect();
        for (value, port) in fed.as_flattened_mut().iter_mut().zip(&self.fed_ports) {
            *value *= port.map_or(0.0, |port| y[port]);
        }
        let lost = |part: &Part| {
            form_of_rows(dissipation, part.states(), x, x)
                + 2.0 * form_of_rows(coupling, part.ports(), &total, x)
                + form_of_rows(port_d, part.ports(), &total, &total)
        };
        Powers {
            supplied: u.iter().zip(&y).map(|(u, y)| u * y).collect(),
            dissipated: self.parts.iter().map(lost).collect(),
            fed,
        }
    }
}
