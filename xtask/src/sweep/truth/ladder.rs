//! Exact steps of every length that is a power of two, for the flow joined with its input's series.

use super::drive::{Drive, TOP_LEVEL, time};
use super::flow::Flow;
use crate::sweep::dense::Dense;
use crate::sweep::number::{Float, Quad};

/// The series of the exponential starts from a matrix of this norm, so that its terms leave 1e-35.
const START_NORM: f64 = 1.0 / 1024.0;
const SERIES_TERMS: u32 = 10;

/// Smaller numbers are dropped, since the second half of a double-double would be subnormal.
pub const NEGLIGIBLE: f64 = f64::MIN_POSITIVE / f64::EPSILON;

fn flushed<F: Float>(value: &F) -> F {
    if value.to_f64().abs() < NEGLIGIBLE { F::of(0.0) } else { *value }
}

pub struct Ladder<F> {
    /// The exponential less the identity, for each level. Leaving the identity out keeps the
    /// digits of slow modes through the squarings that stiff ones need.
    changes: Vec<Dense<F>>,
    /// For each level, the quadratic form that gives the integral over a step.
    gramians: Vec<Dense<F>>,
}

impl<F: Float> Ladder<F> {
    /// `integrand` is a quadratic form of the head.
    pub fn new(flow: &Flow, drive: &Drive, integrand: Option<&Dense<Quad>>) -> Self {
        let size = flow.input_place() + drive.terms * drive.ports;
        let convert = |matrix: &Dense<Quad>| matrix.map(|&entry| F::of_quad(entry));
        let mut joined = convert(&flow.slope).padded(size, size, 1, 0);
        (flow.input_place()..size - drive.ports)
            .for_each(|i| joined[(i, i + drive.ports)] = F::of(1.0));
        let norm =
            flow.slope.column_block(1..flow.input_place()).largest() * flow.start.len() as f64;
        let halvings = (norm * time(1) / START_NORM).log2().ceil().max(0.0);
        let step = time(1) / halvings.exp2();
        let small = joined.scaled(step);

        let zeros = || Dense::zeros(size, size);
        let series = |first: Dense<F>, next: &dyn Fn(&Dense<F>) -> Dense<F>| {
            let (mut term, mut sum) = (first.clone(), first);
            for k in 2..=SERIES_TERMS {
                let share = F::of(k.into()).reciprocal();
                term = next(&term).map(|entry| entry.times(&share));
                sum = sum.plus(1.0, &term);
            }
            sum
        };
        let mut change = series(small.clone(), &|term| zeros().plus_product(term, &small));
        let mut gramian = integrand.map(|form| {
            let derivative = |term: &Dense<F>| {
                let from_left = zeros().plus_product(&term.transpose(), &small).transpose();
                from_left.plus_product(term, &small)
            };
            series(convert(form).padded(size, size, 0, 0).scaled(step), &derivative)
        });

        let mut ladder = Self { changes: Vec::new(), gramians: Vec::new() };
        for level in -(halvings as i32)..=TOP_LEVEL as i32 {
            change = change.map(flushed);
            gramian = gramian.map(|gramian| gramian.map(flushed));
            if level >= 0 {
                ladder.changes.push(change.clone());
                ladder.gramians.extend(gramian.clone());
            }
            gramian = gramian.map(|first| {
                let carried = first.clone().plus_product(&first, &change).transpose();
                first.plus(1.0, &carried.clone().plus_product(&carried, &change).transpose())
            });
            change = change.scaled(2.0).plus_product(&change, &change);
        }
        ladder
    }
}

/// A point on the solution.
#[derive(Clone)]
pub struct Walker<'a, F> {
    ladder: &'a Ladder<F>,
    drive: &'a Drive<'a>,
    input_place: usize,
    pub tick: u64,
    /// The head, then the input's higher derivatives.
    joined: Vec<F>,
    scratch: Vec<F>,
}

impl<'a, F: Float> Walker<'a, F> {
    pub fn new(flow: &Flow, ladder: &'a Ladder<F>, drive: &'a Drive<'a>) -> Self {
        let mut joined = vec![F::of(1.0)];
        joined.extend(flow.start.iter().map(|&z| F::of_quad(z)));
        joined.extend(drive.first_value().into_iter().map(F::of));
        joined.resize(flow.input_place() + drive.terms * drive.ports, F::of(0.0));
        Self {
            ladder,
            drive,
            input_place: flow.input_place(),
            tick: 0,
            scratch: joined.clone(),
            joined,
        }
    }

    /// After a step, the head holds limits from the left.
    pub fn head(&self) -> &[F] {
        &self.joined[..self.input_place + 2 * self.drive.ports]
    }

    /// Makes the head hold limits from the right.
    pub fn renew_input(&mut self) {
        let (input, one) = (&mut self.joined[self.input_place..], F::of(1.0));
        input.fill(F::of(0.0));
        self.drive
            .expand(time(self.tick), |place, term| input[place].add_product(&F::of(term), &one));
    }

    /// Takes a step, and gives the integral over it.
    pub fn step(&mut self, level: u32) -> F {
        self.renew_input();
        let mut integral = F::of(0.0);
        if let Some(gramian) = self.ladder.gramians.get(level as usize) {
            self.scratch.fill(F::of(0.0));
            gramian.apply_add(&self.joined, &mut self.scratch);
            self.scratch.iter().zip(&self.joined).for_each(|(a, b)| integral.add_product(a, b));
        }
        let head = self.head().len();
        self.scratch.copy_from_slice(&self.joined);
        self.ladder.changes[level as usize].apply_add(&self.scratch, &mut self.joined[..head]);
        self.joined[..head].iter_mut().for_each(|entry| *entry = flushed(entry));
        self.tick += 1 << level;
        integral
    }
}
