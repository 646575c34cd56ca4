//! The linear algebra of one cell, forwards and transposed.

use std::sync::Arc;

use pencil_solver::Workspace;
use pencil_solver::lanes::{Complex4, Real4, vectorized};
use pencil_solver::shifted::ShiftedFactor;
use ph_model::System;

use super::forms::row_product;
use super::polynomial::{Polynomial, with_planes};
use super::series::Series;
use super::tableau::{ModeMap, Tableau};
use crate::Scheme;

/// The factors of a scheme's bundles for one step size.
pub(crate) type Factors = [Arc<ShiftedFactor>];

/// Scratch space for the steps of one scheme.
#[derive(Debug)]
pub(crate) struct Stepper {
    tableau: &'static Tableau,
    /// The rows that the input acts on.
    forced: Vec<usize>,
    slope: Vec<f64>,
    modes: Vec<Complex4>,
    port_modes: Vec<Complex4>,
    workspace: Workspace,
    /// Present if each step is corrected once by its residual.
    residual: Option<Polynomial>,
}

/// The state that a cell starts from, and where its end goes.
type Ends<'a> = (&'a [f64], &'a mut [f64]);

fn forcing(system: &System, i: usize) -> impl Iterator<Item = (usize, f64)> {
    let (ports, values) = system.forcing().row(i);
    ports.iter().map(|&port| port as usize).zip(values.iter().copied())
}

impl Stepper {
    pub fn new(system: &System, scheme: Scheme, corrected: bool) -> Self {
        let n = system.states();
        Self {
            tableau: Tableau::of(scheme),
            forced: (0..n).filter(|&i| !system.forcing().row(i).0.is_empty()).collect(),
            slope: vec![0.0; n],
            modes: vec![Complex4::ZERO; n],
            port_modes: vec![Complex4::ZERO; system.ports()],
            workspace: Workspace::default(),
            residual: corrected.then(|| Polynomial::zero(scheme, n)),
        }
    }

    /// Solves a cell of length `h` from the state `start`. `input` may be empty for none.
    pub fn step(
        &mut self,
        system: &System,
        (factors, h): (&Factors, f64),
        start: &[f64],
        input: &[Series],
        (x, end): (&mut Polynomial, &mut [f64]),
    ) {
        let Self { tableau, forced, slope, modes, port_modes, workspace, residual } = self;
        let forced = if input.is_empty() { &[][..] } else { forced };
        // The mean slope is summed first, so that it cancels exactly in a steady state.
        system.a().apply(start, slope);
        for &i in forced {
            slope[i] += forcing(system, i).map(|(port, f)| f * input[port][0]).sum::<f64>();
        }
        let bundles = || tableau.bundles.iter().zip(factors).enumerate();
        for (b, (bundle, factor)) in bundles() {
            let (inputs, outputs) = factor.slots(false);
            let test = &bundle.test.by_term;
            vectorized(
                #[inline(always)]
                || {
                    let mean = test[0] * h;
                    inputs.iter().zip(&*slope).for_each(|(&at, &f)| modes[at as usize] = mean * f);
                    for (sum, u) in port_modes.iter_mut().zip(input) {
                        *sum = (1..test.len()).fold(Complex4::ZERO, |sum, j| sum + test[j] * u[j]);
                    }
                    for &i in forced {
                        let mode = &mut modes[inputs[i] as usize];
                        forcing(system, i)
                            .for_each(|(port, f)| *mode = *mode + port_modes[port] * (h * f));
                    }
                },
            );
            factor.solve(false, modes, workspace);
            let ends = (b + 1 == factors.len() && residual.is_none()).then_some((start, &mut *end));
            add_modes(tableau, &bundle.trial, (modes, outputs), b == 0, x, ends);
        }
        let Some(residual) = residual else { return };
        set_residual(system, tableau, x, (h, slope), residual);
        for &i in forced {
            let planes = residual.planes();
            for (port, f) in forcing(system, i) {
                let mut moments = input[port];
                moments[0] = 0.0;
                let row = residual.coefficients[i * planes..][..planes].iter_mut();
                row.zip(moments.0).for_each(|(sum, u)| *sum += u * (h * f));
            }
        }
        for (b, (bundle, factor)) in bundles() {
            let (inputs, outputs) = factor.slots(false);
            set_modes(&bundle.test, residual, None, (modes, inputs));
            factor.solve(false, modes, workspace);
            let ends = (b + 1 == factors.len()).then_some((start, &mut *end));
            add_modes(tableau, &bundle.trial, (modes, outputs), false, x, ends);
        }
    }

    /// Solves the transposed equations of a cell. `load` is a goal's derivative by the cell's
    /// coefficients and `incoming` that by its end value; `outgoing` becomes that by its start.
    pub fn step_transposed(
        &mut self,
        system: &System,
        (factors, h): (&Factors, f64),
        (load, incoming): (&Polynomial, &[f64]),
        (z, outgoing): (&mut Polynomial, &mut [f64]),
    ) {
        let Self { tableau, slope: scratch, modes, workspace, .. } = self;
        for (b, (bundle, factor)) in tableau.bundles.iter().zip(factors).enumerate() {
            let (inputs, outputs) = factor.slots(true);
            set_modes(&bundle.trial, load, Some((&tableau.right, incoming)), (modes, inputs));
            factor.solve(true, modes, workspace);
            add_modes(tableau, &bundle.test, (modes, outputs), b == 0, z, None);
        }
        if z.scheme().is_continuous() {
            let mean = Series::from_slice(&[1.0]);
            load.combine(&mean, outgoing);
            outgoing.iter_mut().zip(incoming).for_each(|(out, incoming)| *out += incoming);
            z.combine(&mean, scratch);
            system.a().apply_transpose_add(h, scratch, outgoing);
        } else {
            z.combine(&tableau.left, scratch);
            system.e().apply_transpose(scratch, outgoing);
            // The adjoint's jump, at the end of the cell, is kept times Eᵀ.
            z.combine(&tableau.right, scratch);
            system.e().apply_transpose(scratch, &mut z.jump);
            z.jump.iter_mut().zip(incoming).for_each(|(jump, incoming)| *jump -= incoming);
        }
    }
}

/// Maps the coefficients of `load`, plus an outer product if given, to modes in the factor's order.
fn set_modes(
    map: &ModeMap,
    load: &Polynomial,
    outer: Option<(&Series, &[f64])>,
    (modes, slots): (&mut [Complex4], &[u32]),
) {
    with_planes!(load, P => vectorized(
        #[inline(always)]
        || for (i, (row, &at)) in load.rows::<P>().iter().zip(slots).enumerate() {
            let mut row = *row;
            if let Some((weights, vector)) = outer {
                (0..P).for_each(|p| row[p] += weights.0[p] * vector[i]);
            }
            let mut sum = Complex4::ZERO;
            for (k, &weight) in map.by_term.iter().enumerate() {
                sum = sum + weight * row[k / 4].0[k % 4];
            }
            modes[at as usize] = sum;
        }
    ));
}

/// Adds solved modes to the coefficients, or sets these if `first`. With `ends` the increment is
/// then complete, and the same pass turns it into the solution, its jump and its end value.
fn add_modes(
    tableau: &Tableau,
    map: &ModeMap,
    (modes, slots): (&[Complex4], &[u32]),
    first: bool,
    x: &mut Polynomial,
    ends: Option<Ends<'_>>,
) {
    let (continuous, right, closing) = (x.scheme().is_continuous(), tableau.right, tableau.closing);
    let closing_change = closing.dot(&right);
    with_planes!(x, P => vectorized(
            #[inline(always)]
            || {
                let rows = x.coefficients.as_chunks_mut::<P>().0.iter_mut().zip(slots);
                let so_far = |row: &[Real4; P]| if first { [Real4::ZERO; P] } else { *row };
                let Some((start, end)) = ends else {
                    for (row, &at) in rows {
                        *row = add_terms(so_far(row), map, &modes[at as usize]);
                    }
                    return;
                };
                for (((stored, &at), jump), (&start, end)) in rows.zip(&mut x.jump).zip(start.iter().zip(end)) {
                    if first && modes[at as usize].is_zero() {
        *stored = [Real4::ZERO; P];
        (stored[0].0[0], *jump, *end) = (start, 0.0, start);
        continue;
    }
    let mut row = add_terms(so_far(stored), map, &modes[at as usize]);
                    // The polynomials' values at the two ends differ only in the odd ones' signs.
                    let terms = (1..P).fold(row[0] * right.0[0], |sum, p| sum + row[p] * right.0[p]).0;
                    let (even, odd) = (terms[0] + terms[2], terms[1] + terms[3]);
                    let (mut gap, mut change) = (even - odd, even + odd);
                    if continuous {
                        (0..P).for_each(|p| row[p] += closing.0[p] * gap);
                        (gap, change) = (0.0, change + closing_change * gap);
                    }
                    (*jump, *end) = (gap, start + change);
                    row[0] += Real4([start, 0.0, 0.0, 0.0]);
                    *stored = row;
                }
            }
        ));
}

/// What the `increment` leaves of a cell's equations, but for the input's higher moments.
fn set_residual(
    system: &System,
    tableau: &Tableau,
    increment: &Polynomial,
    (h, slope): (f64, &[f64]),
    residual: &mut Polynomial,
) {
    with_planes!(increment, P => vectorized(
        #[inline(always)]
        || for (i, row) in residual.coefficients.as_chunks_mut::<P>().0.iter_mut().enumerate() {
            let stored = row_product::<P>(system.e(), i, increment).0;
            *row = row_product::<P>(system.a(), i, increment).0;
            row[0].0[0] += slope[i];
            (0..P).for_each(|p| row[p] = row[p] * h);
            for (k, column) in tableau.derivative.iter().enumerate() {
                (0..P).for_each(|p| row[p] = row[p] - column.0[p] * stored[k / 4].0[k % 4]);
            }
        }
    ));
}

#[inline(always)]
fn add_terms<const P: usize>(mut row: [Real4; P], map: &ModeMap, mode: &Complex4) -> [Real4; P] {
    let [from_re, from_im] = &map.by_lane;
    for (p, sum) in row.iter_mut().enumerate() {
        let term = |l: usize| from_re[l].0[p] * mode.re.0[l] + from_im[l].0[p] * mode.im.0[l];
        *sum += (term(0) + term(1)) + (term(2) + term(3));
    }
    row
}
