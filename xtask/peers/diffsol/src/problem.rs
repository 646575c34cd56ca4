//! The problem file, which xtask/src/peers/exchange.rs describes.

use std::cell::Cell;
use std::ops::Range;

/// A matrix in compressed rows.
pub struct Rows {
    start: Vec<u32>,
    column: Vec<u32>,
    value: Vec<f64>,
}

impl Rows {
    fn range(&self, i: usize) -> Range<usize> {
        self.start[i] as usize..self.start[i + 1] as usize
    }

    fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = self.range(i);
        self.column[range.clone()].iter().zip(&self.value[range]).map(|(&j, &v)| (j as usize, v))
    }

    pub fn row_times(&self, i: usize, x: &[f64]) -> f64 {
        self.row(i).map(|(j, value)| value * x[j]).sum()
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.start.len() - 1).flat_map(|i| self.row(i).map(move |(j, value)| (i, j, value)))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mass {
    Identity,
    Regular,
    Singular,
}

#[derive(Clone, Copy, Default)]
struct Line {
    start: f64,
    level: f64,
    slope: f64,
}

/// E x' = A x + F u and y = C x + D u, with an input that is smooth between edges.
pub struct Problem {
    pub mass: Mass,
    pub e: Rows,
    pub a: Rows,
    pub x0: Vec<f64>,
    pub times: Vec<f64>,
    pub edges: Vec<f64>,
    pub sizes: Vec<f64>,
    ports: usize,
    outputs: usize,
    forcing_transposed: Rows,
    c: Rows,
    d: Rows,
    levels: Rows,
    slopes: Vec<f64>,
    jumps: Vec<f64>,
    waves: Vec<f64>,
    /// The line that holds on each port.
    lines: Vec<Cell<Line>>,
}

impl Problem {
    pub fn read(bytes: &[u8]) -> Self {
        let mut numbers = bytes.as_chunks().0.iter().map(|&word| f64::from_ne_bytes(word));
        let mut array = || -> Vec<f64> {
            let length = numbers.next().expect("the problem file is cut off");
            numbers.by_ref().take(length as usize).collect()
        };
        let head = array();
        let [e, a, forcing_transposed, c, d, _, _, levels] = std::array::from_fn(|_| {
            let [start, column] = [(); 2].map(|()| array().iter().map(|&k| k as u32).collect());
            Rows { start, column, value: array() }
        });
        let [slopes, jumps, x0, times, edges, waves, sizes] = std::array::from_fn(|_| array());
        let (ports, outputs) = (head[1] as usize, head[2] as usize);
        let mass = [Mass::Identity, Mass::Regular, Mass::Singular][head[3] as usize];
        Self {
            mass,
            e,
            a,
            x0,
            times,
            edges,
            sizes,
            ports,
            outputs,
            forcing_transposed,
            c,
            d,
            levels,
            slopes,
            jumps,
            waves,
            lines: vec![Cell::default(); ports],
        }
    }

    /// Takes up the lines that start with a segment.
    pub fn enter(&self, segment: usize) {
        let slopes = &self.slopes[self.levels.range(segment)];
        for ((port, level), &slope) in self.levels.row(segment).zip(slopes) {
            self.lines[port].set(Line { start: self.edges[segment], level, slope });
        }
    }

    /// The segments from `first` up to the input's next jump.
    pub fn stretch(&self, first: usize) -> Range<usize> {
        let jumps =
            |&segment: &usize| self.jumps[self.levels.range(segment)].iter().any(|&j| j != 0.0);
        let count = self.edges.len() - 1;
        first..(first + 1..count).find(jumps).unwrap_or(count)
    }

    fn input(&self, port: usize, t: f64) -> f64 {
        let waves = self.waves.as_chunks().0.iter().filter(|wave| wave[0] as usize == port);
        let waves = waves.map(|&[_, kind, a, b]| match kind {
            0.0 => (a * t).sin().powi(b as i32),
            _ => (-(t - a).powi(2) / b).exp(),
        });
        let Line { start, level, slope } = self.lines[port].get();
        level + slope * (t - start) + waves.sum::<f64>()
    }

    /// f = A x + F u(t)
    pub fn force(&self, t: f64, x: &[f64], f: &mut [f64]) {
        for (i, f) in f.iter_mut().enumerate() {
            *f = self.a.row_times(i, x);
        }
        for port in 0..self.ports {
            let u = self.input(port, t);
            self.forcing_transposed.row(port).for_each(|(i, value)| f[i] += value * u);
        }
    }

    /// Appends the outputs at time `t` to `y`.
    pub fn record(&self, t: f64, x: &[f64], y: &mut Vec<f64>) {
        y.extend((0..self.outputs).map(|j| {
            let direct = self.d.row(j).map(|(port, value)| value * self.input(port, t));
            self.c.row_times(j, x) + direct.sum::<f64>()
        }));
    }
}
