//! One exact step of z' = Λ z + Σ β u.

use pencil_solver::lanes::vectorized;

use super::few_ports::{FEW_PORTS, FewPorts};
use super::modes::{Modes, add_scaled};
use super::phi::factorial;
use super::polynomial::{TERMS, product, product_with_slope, reversed};

/// The step lengths whose tables are kept. Pulse trains and bit streams have fewer.
const KEPT_LENGTHS: usize = 32;

/// Shorter vectors do not repay the choice of vector instructions.
const LONG: usize = 8;

/// So many ports' lines stay in half of the vector registers.
const PORTS_AT_ONCE: usize = 4;

/// On a short step, most products of two terms are below this share of their inputs'. Expanding
/// twelve terms at the other end multiplies one by 462 at most, which leaves it below rounding.
const NEGLIGIBLE: f64 = f64::EPSILON / 1024.0;

/// A diagonal system.
#[derive(Clone, Debug)]
pub(crate) struct Dynamics {
    pub modes: Modes,
    /// β, port by port.
    pub inputs: Vec<f64>,
    pub start: Vec<f64>,
    /// The modes at the start of each cell of the record, if [kept](Self::keep_nodes).
    pub nodes: Vec<f64>,
}

impl Dynamics {
    pub fn new(modes: Modes, inputs: Vec<f64>, start: Vec<f64>) -> Self {
        Self { modes, inputs, start, nodes: Vec::new() }
    }

    /// These modes at rest, with one port that drives each by 1.
    pub fn unit(modes: &Modes) -> Self {
        let inputs = (0..modes.len()).map(|entry| f64::from(!modes.is_imaginary(entry))).collect();
        Self::new(modes.clone(), inputs, vec![0.0; modes.len()])
    }

    pub fn inputs(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.inputs.chunks_exact(self.modes.len())
    }
}

/// The integrals from time 0 that a ledger and a mean are made of.
#[derive(Clone, Debug)]
pub(crate) struct Integrals {
    /// ∫z dt, and ∫u z dt port by port.
    pub of_modes: Vec<f64>,
    pub with_inputs: Vec<f64>,
    /// ∫u dt, port by port.
    pub of_inputs: Vec<f64>,
    pub products: Vec<InputProduct>,
}

/// ∫uᵢ uⱼ dt, or ∫uᵢ uⱼ' dt.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InputProduct {
    pub ports: [usize; 2],
    pub with_slope: bool,
    pub value: f64,
}

impl Integrals {
    pub fn zero(dynamics: &Dynamics) -> Self {
        Self {
            of_modes: vec![0.0; dynamics.modes.len()],
            with_inputs: vec![0.0; dynamics.inputs.len()],
            of_inputs: vec![0.0; dynamics.inputs().len()],
            products: Vec::new(),
        }
    }

    /// Also keeps this product, as the last in the list.
    pub fn add_product(&mut self, ports: [usize; 2], with_slope: bool) {
        self.products.push(InputProduct { ports, with_slope, value: 0.0 });
    }
}

/// The solution at one time.
#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub z: Vec<f64>,
    pub integrals: Option<Integrals>,
}

impl Point {
    /// `clone_from` without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        self.z.copy_from_slice(&other.z);
        if let (Some(own), Some(other)) = (&mut self.integrals, &other.integrals) {
            own.of_modes.copy_from_slice(&other.of_modes);
            own.with_inputs.copy_from_slice(&other.with_inputs);
            own.of_inputs.copy_from_slice(&other.of_inputs);
            own.products.copy_from_slice(&other.products);
        }
    }
}

#[derive(Debug)]
struct Table {
    length: f64,
    values: Vec<f64>,
}

/// Takes steps, and keeps the functions of the rates for the last lengths.
#[derive(Debug)]
pub(crate) struct Stepper<'a> {
    dynamics: &'a Dynamics,
    terms: usize,
    /// The highest φ in a table.
    top: usize,
    tables: Vec<Table>,
    /// The table in use, and how many were ever made.
    present: usize,
    made: usize,
    /// Σ β uₘ for each term m, and then one vector of scratch.
    forcing: Vec<f64>,
}

impl<'a> Stepper<'a> {
    pub fn new(dynamics: &'a Dynamics, terms: usize, integrates: bool) -> Self {
        let top = if integrates { 2 * terms } else { terms };
        let forcing = vec![0.0; (terms + 1) * dynamics.modes.len()];
        Self { dynamics, terms, top, tables: Vec::new(), present: 0, made: 0, forcing }
    }

    /// Chooses a length within `slack` of `wanted` for the next steps, and returns it.
    #[inline]
    pub fn choose_length(&mut self, wanted: f64, slack: f64) -> f64 {
        let fits = |table: &Table| (table.length - wanted).abs() <= slack;
        if !self.tables.get(self.present).is_some_and(fits) {
            self.present = self.tables.iter().position(fits).unwrap_or_else(|| self.make(wanted));
        }
        self.tables[self.present].length
    }

    fn make(&mut self, length: f64) -> usize {
        let place = self.made % KEPT_LENGTHS;
        self.made += 1;
        if place == self.tables.len() {
            self.tables.push(Table { length, values: Vec::new() });
        }
        self.tables[place].length = length;
        self.dynamics.modes.tabulate(length, self.top, &mut self.tables[place].values);
        place
    }

    /// Moves `point` on by the chosen length, under the polynomials `input`.
    #[inline]
    pub fn step(&mut self, input: &[f64], point: &mut Point) {
        self.step_under(input.chunks_exact(self.terms).enumerate(), point);
    }

    /// The same where only these ports, each with its polynomial, are not zero.
    #[inline(always)]
    pub fn step_under<'u>(
        &mut self,
        input: impl Iterator<Item = (usize, &'u [f64])> + Clone,
        point: &mut Point,
    ) {
        if self.dynamics.modes.len() < LONG {
            return self.advance(input, point);
        }
        vectorized(
            #[inline(always)]
            || self.advance(input, point),
        );
    }

    /// With fₘ = Σ β uₘ, the state gains (exp(λh) − 1) z + h Σ m! φₘ₊₁ fₘ.
    #[inline(always)]
    fn advance<'u>(
        &mut self,
        input: impl Iterator<Item = (usize, &'u [f64])> + Clone,
        point: &mut Point,
    ) {
        let (modes, terms) = (self.dynamics.modes.layout(), self.terms);
        let (inputs, table) = (&self.dynamics.inputs, &self.tables[self.present]);
        let (len, h) = (modes.len, table.length);
        if input.clone().nth(FEW_PORTS).is_none() {
            let (step, scratch) =
                (FewPorts { modes, h, table: &table.values, inputs }, &mut self.forcing[..len]);
            if let Some(integrals) = &mut point.integrals {
                step.integrate(input.clone(), &point.z, integrals, scratch);
                integrate_inputs(input.clone(), h, integrals);
            }
            return step.advance(input, &mut point.z[..len], scratch);
        }
        let work = &mut self.forcing[..(terms + 1) * len];
        let (forcing, scratch) = work.split_at_mut(terms * len);
        forcing.fill(0.0);
        if terms == 2 {
            add_lines(inputs, input.clone(), forcing);
        } else {
            for (port, u) in input.clone() {
                for (m, &coefficient) in u.iter().enumerate().filter(|(_, u)| **u != 0.0) {
                    add_scaled(
                        coefficient,
                        &inputs[port * len..][..len],
                        &mut forcing[m * len..][..len],
                    );
                }
            }
        }
        scratch.fill(0.0);
        let phi = |m: usize| &table.values[m * len..][..len];
        if let Some(integrals) = &mut point.integrals {
            // ∫(1 − s)ᵃ z dt = h a! (φₐ₊₁ z + h Σ m! φₐ₊ₘ₊₂ fₘ), so the input is expanded at the end.
            let tails = if terms == 2 { [1.0; TERMS] } else { tails(input.clone()) };
            for a in (0..terms).take_while(|&a| a == 0 || tails[a] > NEGLIGIBLE) {
                let scale = h * factorial(a);
                modes.add_product(scale, phi(a + 1), &point.z, scratch);
                let counts = |&(m, _): &(usize, _)| tails[a] * tails[m] > NEGLIGIBLE;
                for (m, f) in forcing.chunks_exact(len).enumerate().take_while(counts) {
                    modes.add_product(scale * h * factorial(m), phi(a + m + 2), f, scratch);
                }
                if a == 0 {
                    add_scaled(1.0, scratch, &mut integrals.of_modes);
                }
                for (port, u) in input.clone() {
                    let sum = &mut integrals.with_inputs[port * len..][..len];
                    add_scaled(from_the_end(u, a), scratch, sum);
                }
                scratch.fill(0.0);
            }
            integrate_inputs(input, h, integrals);
        }
        modes.add_product(1.0, phi(0), &point.z, scratch);
        for (m, f) in forcing.chunks_exact(len).enumerate() {
            modes.add_product(h * factorial(m), phi(m + 1), f, scratch);
        }
        add_scaled(1.0, scratch, &mut point.z[..len]);
    }
}

/// Adds Σ β uₘ to `forcing` for the two terms m. A constant may have one.
#[inline(always)]
fn add_lines<'u>(
    inputs: &[f64],
    mut input: impl Iterator<Item = (usize, &'u [f64])>,
    forcing: &mut [f64],
) {
    let len = forcing.len() / 2;
    let (levels, rises) = forcing.split_at_mut(len);
    let line = |(port, u): (usize, &[f64])| {
        (&inputs[port * len..][..len], [u[0], *u.get(1).unwrap_or(&0.0)])
    };
    while let Some(first) = input.next().map(line) {
        let mut group = [(first.0, [0.0; 2]); PORTS_AT_ONCE];
        group[0] = first;
        for (place, port) in group[1..].iter_mut().zip(&mut input) {
            *place = line(port);
        }
        let [(a, p), (b, q), (c, r), (d, s)] = group;
        let weights = a.iter().zip(b).zip(c.iter().zip(d));
        for ((level, rise), ((a, b), (c, d))) in levels.iter_mut().zip(&mut *rises).zip(weights) {
            *level += (a * p[0] + b * q[0]) + (c * r[0] + d * s[0]);
            *rise += (a * p[1] + b * q[1]) + (c * r[1] + d * s[1]);
        }
    }
}

/// For each term, the largest share that it or a later one has of its port's largest.
#[inline(always)]
fn tails<'u>(input: impl Iterator<Item = (usize, &'u [f64])>) -> [f64; TERMS] {
    let mut tails = [0.0f64; TERMS];
    for (_, u) in input {
        let (largest, mut tail) = (u.iter().fold(0.0, |most, u| u.abs().max(most)), 0.0f64);
        for (m, coefficient) in u.iter().enumerate().rev().filter(|_| largest > 0.0) {
            tail = tail.max(coefficient.abs() / largest);
            tails[m] = tails[m].max(tail);
        }
    }
    tails
}

/// The coefficient of (1 − s)ᵃ in `u`.
#[inline(always)]
fn from_the_end(u: &[f64], a: usize) -> f64 {
    if let [start, rise] = *u {
        return [start + rise, -rise][a];
    }
    reversed(u)[a]
}

#[inline(always)]
fn integrate_inputs<'u>(
    input: impl Iterator<Item = (usize, &'u [f64])> + Clone,
    h: f64,
    integrals: &mut Integrals,
) {
    for (port, u) in input.clone() {
        integrals.of_inputs[port] += h * product(&[1.0], u);
    }
    for InputProduct { ports, with_slope, value } in &mut integrals.products {
        let [Some((_, a)), Some((_, b))] = ports.map(|port| input.clone().nth(port)) else {
            continue;
        };
        *value += if *with_slope { product_with_slope(a, b) } else { h * product(a, b) };
    }
}
