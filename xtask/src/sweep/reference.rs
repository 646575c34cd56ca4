//! The exact solution, by the exponential of the system joined with its input's Taylor series.

use faer::Mat;
use faer::linalg::solvers::Solve;
use fastrand::Rng;
use ph_adapt::{Goal, Solution};

use super::excitation::TERMS;
use super::generate::Case;

/// Times are whole multiples of `2^-FINEST`. The input is expanded anew every `2^-COARSEST`.
const FINEST: u32 = 40;
const COARSEST: u32 = 12;

/// The plain state, the outputs and the first output's integral at many times.
pub struct Reference {
    pub times: Vec<f64>,
    states: Vec<Mat<f64>>,
    outputs: Vec<Mat<f64>>,
    mean: f64,
}

fn time(tick: u64) -> f64 {
    tick as f64 / (1u64 << FINEST) as f64
}

/// Equally spaced ticks, random ones, and ones that crowd in behind every edge.
fn sample_ticks(case: &Case, rng: &mut Rng) -> Vec<u64> {
    let end = 1u64 << FINEST;
    let edges = case.excitations.iter().flat_map(|(_, u)| u.edges()).chain([0.0]);
    let mut ticks: Vec<u64> = (1..=1024).map(|k| k * (end / 1024)).collect();
    ticks.extend((0..300).map(|_| rng.u64(1..1 << 20) << (FINEST - 20)));
    for edge in edges.map(|t| (t * end as f64) as u64) {
        ticks.extend((14..FINEST - 6).flat_map(|k| [edge + (1 << k), edge + (3 << k) / 2]));
        ticks.push(edge);
    }
    ticks.retain(|&tick| tick > 0 && tick <= end);
    ticks.sort_unstable();
    ticks.dedup();
    ticks
}

impl Reference {
    pub fn new(case: &Case, rng: &mut Rng) -> Self {
        let (n, ports) = (case.a.nrows(), case.b.ncols());
        let m = n - case.algebraic;
        // The whole state is `lift` times the differential states and the input.
        let mut lift = Mat::from_fn(n, m + ports, |i, j| f64::from(u8::from(i == j && i < m)));
        let mut coupling = Mat::zeros(n, m + ports);
        coupling.get_mut(.., ..m).copy_from(case.a.get(.., ..m));
        coupling.get_mut(.., m..).copy_from(&case.b);
        if case.algebraic > 0 {
            let solved = case.a.get(m.., m..).partial_piv_lu().solve(coupling.get(m.., ..));
            lift.get_mut(m.., ..).copy_from(-solved);
        }
        let slope = coupling.get(..m, ..) + case.a.get(..m, m..) * lift.get(m.., ..);
        let mut observe = &case.c * &lift;
        let fed_through = observe.get(.., m..) + &case.d;
        observe.get_mut(.., m..).copy_from(fed_through);

        // The joined state: differential states, the integral, then each port's derivatives.
        let (size, unit) = (m + 1 + ports * TERMS, time(1 << (FINEST - COARSEST)));
        let place = |j: usize| if j < m { j } else { m + 1 + (j - m) * TERMS };
        let mut joined = Mat::zeros(size, size);
        for j in 0..m + ports {
            (0..m).for_each(|i| joined[(i, place(j))] = slope[(i, j)]);
            joined[(m, place(j))] = observe[(0, j)];
        }
        (m + 1..size)
            .filter(|i| !(i - m).is_multiple_of(TERMS))
            .for_each(|i| joined[(i, i + 1)] = 1.0 / unit);
        let ladder = exponentials(&joined);

        let mut z = vec![0.0; size];
        (0..m).for_each(|i| z[i] = case.x0[(i, 0)]);
        let mut reference = Self { times: vec![], states: vec![], outputs: vec![], mean: 0.0 };
        let (mut tick, mut change) = (0u64, vec![0.0; size]);
        for target in sample_ticks(case, rng) {
            while tick < target {
                z[m + 1..].fill(0.0);
                for &(port, u) in &case.excitations {
                    u.add_derivatives(time(tick), unit, &mut z[place(m + port)..][..TERMS]);
                }
                let level = (target - tick).ilog2().min(FINEST - COARSEST);
                let rows = ladder[level as usize].chunks(size);
                let dot = |row: &[f64]| row.iter().zip(&z).map(|(a, b)| a * b).sum::<f64>();
                change.iter_mut().zip(rows).for_each(|(change, row)| *change = dot(row));
                z.iter_mut().zip(&change).for_each(|(z, change)| *z += change);
                tick += 1 << level;
            }
            let now = Mat::from_fn(m + ports, 1, |j, _| z[place(j)]);
            reference.times.push(time(tick));
            reference.states.push(&lift * &now);
            reference.outputs.push(&observe * &now);
        }
        Self { mean: z[m], ..reference }
    }

    /// The true relative error of `solution` in `goal`, by the goal's definition.
    pub fn error(&self, case: &Case, goal: &Goal, solution: &Solution) -> f64 {
        let (samples, last) = (solution.samples(), self.times.len() - 1);
        let largest = |value: &dyn Fn(usize) -> f64| (0..=last).map(value).fold(0.0, f64::max);
        let over = |error: f64, scale: f64| if error == 0.0 { 0.0 } else { error / scale };
        let peak = |j: usize| largest(&|k| self.outputs[k][(j, 0)].abs());
        let least = 1e-3 * (0..samples.outputs()).map(peak).fold(0.0, f64::max);
        let scale = |j: usize| peak(j).max(least);
        let output = |j| {
            over(largest(&|k| (samples.output(j)[k] - self.outputs[k][(j, 0)]).abs()), scale(j))
        };
        let outputs = (0..samples.outputs()).map(output).fold(0.0, f64::max);

        let m = case.a.nrows() - case.algebraic;
        let square = |x: &Mat<f64>| {
            (x.get(..m, ..).transpose() * case.q.get(..m, ..m) * x.get(..m, ..))[(0, 0)]
        };
        let miss = |k: usize| {
            let x = samples.state(k).unwrap_or_default();
            square(&(&case.to_plain * Mat::from_fn(x.len(), 1, |i, _| x[i]) - &self.states[k]))
        };
        let state = over(largest(&miss), largest(&|k| square(&self.states[k]))).sqrt();
        let value = solution.value().unwrap_or(f64::NAN);
        match goal {
            Goal::Output => outputs,
            Goal::State => state,
            Goal::Final { .. } => over((value - self.outputs[last][(0, 0)]).abs(), scale(0)),
            Goal::Mean { .. } => over((value - self.mean).abs(), scale(0)),
            Goal::FinalEnergy => {
                let exact = 0.5 * case.t_end() * square(&self.states[last]);
                over((value - exact).abs(), solution.ledger().reference())
            }
            _ => outputs.max(state),
        }
    }
}

/// `exp(2^k ticks · matrix) − I` by rows, for each level `k`. Leaving the identity out keeps the
/// digits of slow modes through the squarings that stiff ones need.
fn exponentials(matrix: &Mat<f64>) -> Vec<Vec<f64>> {
    let tiny = matrix * time(1);
    let (mut term, mut sum) = (tiny.clone(), tiny.clone());
    for k in 2..8 {
        term = &term * &tiny / f64::from(k);
        sum += &term;
    }
    let double = |less_one: &Mat<f64>| Some(less_one * less_one + less_one * 2.0);
    let levels = std::iter::successors(Some(sum), double).take((FINEST - COARSEST + 1) as usize);
    levels.map(|m| m.row_iter().flat_map(|row| row.iter().copied()).collect()).collect()
}
