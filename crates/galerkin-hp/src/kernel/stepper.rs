//! The linear algebra of one cell, forwards and transposed.

use std::sync::Arc;

use pencil_solver::Workspace;
use pencil_solver::lanes::{Complex4, Real4, vectorized};
use pencil_solver::shifted::ShiftedFactor;
use ph_model::System;

use super::polynomial::{Polynomial, with_planes};
use super::series::Series;
use super::tableau::{ModeMap, Tableau};
use crate::Scheme;

/// The factors of a scheme's bundles for one step size.
pub(crate) type Factors = [Arc<ShiftedFactor>];

/// Scratch space for the steps of one scheme.
#[derive(Debug)]
pub(crate) struct Stepper {
    pub tableau: &'static Tableau,
    /// The rows that the input acts on.
    forced: Vec<usize>,
    slope: Vec<f64>,
    modes: Vec<Complex4>,
    port_modes: Vec<Complex4>,
    workspace: Workspace,
}

impl Stepper {
    pub fn new(system: &System, scheme: Scheme) -> Self {
        let n = system.states();
        Self {
            tableau: Tableau::of(scheme),
            forced: (0..n).filter(|&i| !system.forcing().row(i).0.is_empty()).collect(),
            slope: vec![0.0; n],
            modes: vec![Complex4::ZERO; n],
            port_modes: vec![Complex4::ZERO; system.ports()],
            workspace: Workspace::default(),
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
        let Self { tableau, forced, slope, modes, port_modes, workspace } = self;
        let forced = if input.is_empty() { &[][..] } else { forced };
        let forcing = |i: usize| {
            let (ports, values) = system.forcing().row(i);
            ports.iter().map(|&port| port as usize).zip(values.iter().copied())
        };
        // The mean slope is summed first, so that it cancels exactly in a steady state.
        system.a().apply(start, slope);
        for &i in forced {
            slope[i] += forcing(i).map(|(port, f)| f * input[port][0]).sum::<f64>();
        }
        for (b, (bundle, factor)) in tableau.bundles.iter().zip(factors).enumerate() {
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
                        forcing(i).for_each(|(port, f)| *mode = *mode + port_modes[port] * (h * f));
                    }
                },
            );
            factor.solve(false, modes, workspace);
            let last = b + 1 == factors.len();
            with_planes!(x, P => vectorized(
                #[inline(always)]
                || {
                    let Polynomial { coefficients, jump, .. } = &mut *x;
                    let rows = coefficients.as_chunks_mut::<P>().0;
                    let n = rows.len();
                    let (outputs, start) = (&outputs[..n], &start[..n]);
                    let (jump, end) = (&mut jump[..n], &mut end[..n]);
                    for i in 0..n {
                        let so_far = if b == 0 { [Real4::ZERO; P] } else { rows[i] };
                        let mut row = add_terms(so_far, &bundle.trial, &modes[outputs[i] as usize]);
                        if last {
                            jump[i] = value_at(&row, &tableau.left);
                            end[i] = start[i] + value_at(&row, &tableau.right);
                            row[0] += Real4([start[i], 0.0, 0.0, 0.0]);
                        }
                        rows[i] = row;
                    }
                }
            ));
        }
        if x.scheme().is_continuous() {
            x.jump.fill(0.0);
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
        z.clear();
        for (bundle, factor) in tableau.bundles.iter().zip(factors) {
            let (inputs, outputs) = factor.slots(true);
            with_planes!(load, P => vectorized(
                #[inline(always)]
                || for ((row, &incoming), &at) in load.rows::<P>().iter().zip(incoming).zip(inputs) {
                    let mut sum = Complex4::ZERO;
                    for (k, &weight) in bundle.trial.by_term.iter().enumerate() {
                        sum = sum + weight * (row[k / 4].0[k % 4] + tableau.right[k] * incoming);
                    }
                    modes[at as usize] = sum;
                }
            ));
            factor.solve(true, modes, workspace);
            with_planes!(z, P => vectorized(
                #[inline(always)]
                || for (row, &at) in z.coefficients.as_chunks_mut::<P>().0.iter_mut().zip(outputs) {
                    *row = add_terms(*row, &bundle.test, &modes[at as usize]);
                }
            ));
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

#[inline(always)]
fn add_terms<const P: usize>(mut row: [Real4; P], map: &ModeMap, mode: &Complex4) -> [Real4; P] {
    let [from_re, from_im] = &map.by_lane;
    for (p, sum) in row.iter_mut().enumerate() {
        let term = |l: usize| from_re[l].0[p] * mode.re.0[l] + from_im[l].0[p] * mode.im.0[l];
        *sum += (term(0) + term(1)) + (term(2) + term(3));
    }
    row
}

#[inline(always)]
fn value_at<const P: usize>(row: &[Real4; P], basis: &Series) -> f64 {
    (1..P).fold(row[0] * basis.0[0], |sum, p| sum + row[p] * basis.0[p]).sum()
}
