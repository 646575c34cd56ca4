//! The energies of an exact solution, from integrals of the modes.
//!
//! The supplied energy is linear in the modes. The projected solution keeps the full model's
//! balance exactly, so the dissipated energy is what was there and came in, less what is stored.

use std::collections::BTreeMap;

use dae_split::Split;
use faer::{Mat, c64};
use ph_model::Matrix;

use crate::error::Result;
use crate::exact::{Dynamics, Integrals, Record, Walk, dot};
use crate::watch::Tick;

/// Two modes whose rates cancel this well over the horizon lose nothing together.
const UNDAMPED: f64 = 64.0 * f64::EPSILON;

/// Row `row` of a matrix on the system's ports, on the record's.
pub(crate) fn on_record(matrix: &Matrix, row: usize, ports: &[usize]) -> Vec<(usize, f64)> {
    let (columns, weights) = matrix.row(row);
    let driven = |(&column, &weight)| Some((ports.binary_search(&(column as usize)).ok()?, weight));
    columns.iter().zip(weights).filter_map(driven).collect()
}

#[derive(Debug)]
pub(crate) struct Books {
    pub initial: f64,
    is_lossless: bool,
    /// The output of each port of the record, on the modes.
    rows: Vec<Vec<f64>>,
    /// The integrals at time 0, and the weight of each product in its first port's energy.
    pub zero: Integrals,
    weights: Vec<f64>,
    /// Where in that list ∫uᵢ uⱼ dt is.
    places: BTreeMap<[usize; 2], usize>,
}

impl Books {
    /// `port_outputs` has a row for each of the system's ports.
    pub fn new(
        split: &Split,
        ports: &[usize],
        dynamics: &Dynamics,
        port_outputs: &Mat<f64>,
    ) -> Result<Self> {
        let mut initial = 0.5 * split.energy_matrix().quadratic_form(split.initial_dynamic_state());
        if split.input_energy().nonzeros() > 0 {
            let mut first = vec![0.0; split.ports()];
            split.problem().input().value(0.0, &mut first)?;
            initial += 0.5 * split.input_energy().quadratic_form(&first);
        }
        let feedthrough = split.port_d();
        let mut books = Self {
            initial,
            is_lossless: split.dissipation_matrix().nonzeros() == 0
                && feedthrough.entries().all(|(i, j, value)| value == -feedthrough.get(j, i)),
            rows: ports
                .iter()
                .map(|&port| port_outputs.row(port).iter().copied().collect())
                .collect(),
            zero: Integrals::zero(dynamics),
            weights: Vec::new(),
            places: BTreeMap::new(),
        };
        for (own, &port) in ports.iter().enumerate() {
            for (other, weight) in on_record(feedthrough, port, ports) {
                books.keep([own, other], weight);
            }
            for (other, weight) in on_record(split.input_energy(), port, ports) {
                books.zero.add_product([own, other], true);
                books.weights.push(weight);
            }
        }
        if let Some(direct) = split.dissipator_feedthrough() {
            for row in (0..direct.rows()).map(|element| on_record(direct, element, ports)) {
                let pairs = row.iter().flat_map(|a| row.iter().map(|b| [a.0, b.0]));
                pairs.for_each(|pair| books.keep(pair, 0.0));
            }
        }
        Ok(books)
    }

    fn keep(&mut self, ports: [usize; 2], weight: f64) {
        self.places.entry(ports).or_insert_with(|| {
            self.zero.add_product(ports, false);
            self.weights.push(weight);
            self.weights.len() - 1
        });
    }

    /// The modes and the integrals at the end of the horizon.
    pub fn close(
        &self,
        dynamics: &Dynamics,
        record: &Record,
        watch: &dyn Tick,
    ) -> Result<(Vec<f64>, Integrals)> {
        let mut walk = Walk::new(dynamics, record, Some(self.zero.clone()), watch);
        let last = walk.go_to(record.grid.t_end())?.clone();
        Ok((last.z, last.integrals.unwrap_or_else(|| self.zero.clone())))
    }

    /// The initial energy, and all that is supplied up to the end of the horizon.
    pub fn total(&self, dynamics: &Dynamics, record: &Record, watch: &dyn Tick) -> Result<f64> {
        Ok(self.initial + self.supplied(&self.close(dynamics, record, watch)?.1))
    }

    /// Parts of the supplied energy, each with its port of the record.
    pub fn supplies(&self, integrals: &Integrals) -> impl Iterator<Item = (usize, f64)> {
        let by_modes = |(port, row): (usize, &Vec<f64>)| {
            (port, dot(row, &integrals.with_inputs[port * row.len()..]))
        };
        let products = integrals.products.iter().zip(&self.weights);
        let direct = products.map(|(product, weight)| (product.ports[0], weight * product.value));
        self.rows.iter().enumerate().map(by_modes).chain(direct)
    }

    pub fn supplied(&self, integrals: &Integrals) -> f64 {
        self.supplies(integrals).fold(0.0, |sum, (_, energy)| sum + energy)
    }

    pub fn dissipated(&self, supplied: f64, stored: f64) -> f64 {
        if self.is_lossless { 0.0 } else { (self.initial + supplied - stored).max(0.0) }
    }

    /// ∫(`flows` z + `direct` u)² dt for each element. `direct` gives a row on the record's ports.
    pub fn losses(
        &self,
        flows: &Mat<f64>,
        squares: &Mat<f64>,
        integrals: &Integrals,
        direct: impl Fn(usize) -> Vec<(usize, f64)>,
    ) -> Vec<f64> {
        let (weighted, mut losses) = (flows * squares, vec![0.0; flows.nrows()]);
        for j in 0..flows.ncols() {
            let terms = flows.col_as_slice(j).iter().zip(weighted.col_as_slice(j));
            losses.iter_mut().zip(terms).for_each(|(loss, (a, b))| *loss += a * b);
        }
        for (element, loss) in losses.iter_mut().enumerate() {
            let row = direct(element);
            for &(port, weight) in &row {
                let with_input = &integrals.with_inputs[port * flows.ncols()..];
                let cross: f64 =
                    flows.row(element).iter().zip(with_input).map(|(a, b)| a * b).sum();
                let product = |other: usize| integrals.products[self.places[&[port, other]]].value;
                let own: f64 = row.iter().map(|&(other, weight)| weight * product(other)).sum();
                *loss += weight * (2.0 * cross + own);
            }
            *loss = loss.max(0.0);
        }
        losses
    }
}

/// ∫z zᵀ dt, for modes that end at `last`.
///
/// Integrating (zᵢ zⱼ)' gives (λᵢ + λⱼ) ∫zᵢ zⱼ dt in terms of the ends and of ∫u z dt. The divisor is
/// small only where both modes are nearly undamped, and no element then sees much of them.
pub(crate) fn squares(
    dynamics: &Dynamics,
    last: &[f64],
    integrals: &Integrals,
    t_end: f64,
) -> Mat<f64> {
    let (modes, len) = (&dynamics.modes, dynamics.modes.len());
    let integral = |i: usize, j: usize, turn: fn(c64) -> c64| {
        let pair = |a: &[f64], b: &[f64]| modes.value(a, i) * turn(modes.value(b, j));
        let mut change = pair(last, last) - pair(&dynamics.start, &dynamics.start);
        for (input, with_input) in dynamics.inputs().zip(integrals.with_inputs.chunks_exact(len)) {
            change -= pair(input, with_input) + pair(with_input, input);
        }
        let rate = modes.rates()[i] + turn(modes.rates()[j]);
        if rate.l1_norm() * t_end > UNDAMPED { change / rate } else { c64::ZERO }
    };
    Mat::from_fn(len, len, |a, b| {
        let (i, j) = (modes.mode_of(a), modes.mode_of(b));
        let (plain, crossed) = (integral(i, j, |z| z), integral(i, j, |z| z.conj()));
        0.5 * match (modes.is_imaginary(a), modes.is_imaginary(b)) {
            (false, false) => (crossed + plain).re,
            (true, true) => (crossed - plain).re,
            (true, false) => (crossed + plain).im,
            (false, true) => (plain - crossed).im,
        }
    })
}
