//! The energy of each part of a coupled system, and what flows between them.

use dae_split::Split;
use ph_model::{Assembly, ModelError, Powers};
use time_grid::{Cell, within_rounding};

use super::{CellInput, GaussRule, Polynomial, Series};
use crate::ledger::Accounts;
use crate::samples::position;
use crate::{Recording, Samples};

/// Integrates the parts' powers along a pass.
#[derive(Debug)]
pub(super) struct Accountant<'a> {
    split: Split,
    recording: &'a Recording,
    initial: Vec<f64>,
    totals: Powers,
    /// All that has entered the parts in the ledger.
    inflow: f64,
    /// Stored, supplied and dissipated at each sample, if the whole has no energy to give them.
    curves: Option<[Vec<f64>; 3]>,
    taken: usize,
}

/// The whole state and the input at one time.
struct Point {
    x: Vec<f64>,
    u: Vec<f64>,
}

impl<'a> Accountant<'a> {
    /// `None` unless the system is coupled and energies are kept.
    pub fn new(split: &Split, recording: &'a Recording) -> Result<Option<Self>, ModelError> {
        let system = split.problem().system();
        let Some(assembly) = system.assembly().filter(|_| recording.keeps_energies()) else {
            return Ok(None);
        };
        let start = point_at_time(split, split.initial_dynamic_state(), 0.0)?;
        let totals = assembly.powers(&vec![0.0; start.x.len()], &vec![0.0; start.u.len()]);
        let curves = [(); 3].map(|()| vec![0.0; recording.times().len()]);
        Ok(Some(Self {
            split: split.clone(),
            recording,
            initial: assembly.energies(&start.x),
            totals,
            inflow: 0.0,
            curves: (!system.has_energy()).then_some(curves),
            taken: 0,
        }))
    }

    fn assembly(&self) -> &Assembly {
        self.split.problem().system().assembly().expect("it was there at the start")
    }

    /// The point that belongs to the dynamic state `v`, under the input's first `terms` moments.
    fn point(
        &self,
        v: &[f64],
        basis: &Series,
        terms: usize,
        cell: &Cell,
        input: &CellInput,
    ) -> Point {
        let value = |u: &Series| (0..terms).map(|k| u[k] * basis[k]).sum();
        let u: Vec<f64> = input.series().iter().map(value).collect();
        let (mut x, mut slopes) = (vec![0.0; v.len()], vec![0.0; u.len()]);
        for &port in self.split.slope_ports() {
            slopes[port] = input.series()[port].derivative().dot(basis) / cell.step();
        }
        self.split.lift(v, &u, &slopes, &mut x);
        Point { x, u }
    }

    /// Shows `visit` the weights and powers of a rule that is exact on the first `share` of a cell.
    /// Like the ledger of the whole, it takes the raw polynomial and the input that this sees.
    fn integrate(
        &self,
        (cell, x, input): (&Cell, &Polynomial, &CellInput),
        share: f64,
        mut visit: impl FnMut(f64, &Powers),
    ) {
        let terms = x.scheme().degree() + 1;
        let (rule, mut v) = (GaussRule::with_points(terms), vec![0.0; self.split.states()]);
        for (&tau, &weight) in rule.points().iter().zip(rule.weights()) {
            let basis = Series::basis_at(share * tau);
            x.combine(&basis, &mut v);
            let Point { x, u } = self.point(&v, &basis, terms, cell, input);
            visit(share * cell.step() * weight, &self.assembly().powers(&x, &u));
        }
    }

    pub fn record(&mut self, cell: &Cell, x: &Polynomial, input: &CellInput) {
        if let Some(mut curves) = self.curves.take() {
            self.take_samples(&mut curves, (cell, x, input));
            self.curves = Some(curves);
        }
        let (mut totals, mut inflow) = (std::mem::take(&mut self.totals), self.inflow);
        self.integrate((cell, x, input), 1.0, |weight, powers| {
            totals.add(weight, powers);
            inflow += weight * powers.all_supplied().max(0.0);
        });
        (self.totals, self.inflow) = (totals, inflow);
    }

    fn take_samples(
        &mut self,
        [stored, supplied, dissipated]: &mut [Vec<f64>; 3],
        solved @ (cell, x, input): (&Cell, &Polynomial, &CellInput),
    ) {
        let (times, mut v) = (self.recording.times(), vec![0.0; self.split.states()]);
        let inside = |&&k: &&usize| times[k] <= within_rounding(cell.end());
        for &k in self.recording.order()[self.taken..].iter().take_while(inside) {
            let (share, mut totals) = (position(cell, times[k]), self.totals.clone());
            self.integrate(solved, share, |weight, powers| totals.add(weight, powers));
            (supplied[k], dissipated[k]) = (totals.all_supplied(), totals.dissipated.iter().sum());
            let basis = Series::basis_at(share);
            x.dense_output(&basis, &mut v);
            let point = self.point(&v, &basis, input.terms(), cell, input);
            let later = || self.assembly().energies(&point.x);
            stored[k] = if times[k] > 0.0 { later() } else { self.initial.clone() }.iter().sum();
            self.taken += 1;
        }
    }

    /// Closes the accounts at the dynamic state `v`, and completes the samples.
    pub fn finish(self, v: &[f64], samples: &mut Samples) -> Result<Accounts, ModelError> {
        let end = point_at_time(&self.split, v, self.split.problem().t_end())?;
        let last = self.assembly().energies(&end.x);
        if let Some(curves) = self.curves {
            [samples.energy, samples.supplied, samples.dissipated] = curves;
        }
        let Powers { supplied, dissipated, fed, .. } = self.totals;
        Ok(Accounts { initial: self.initial, last, supplied, dissipated, fed, inflow: self.inflow })
    }
}

/// Without the input's slopes, which reach no state that stores energy.
fn point_at_time(split: &Split, v: &[f64], t: f64) -> Result<Point, ModelError> {
    let (mut x, mut u) = (vec![0.0; v.len()], vec![0.0; split.ports()]);
    split.problem().input().value(t, &mut u)?;
    split.lift(v, &u, &vec![0.0; u.len()], &mut x);
    Ok(Point { x, u })
}
