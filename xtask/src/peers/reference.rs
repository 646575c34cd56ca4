//! The solution against which true errors are measured.

use std::path::Path;
use std::time::Duration;

use ph_adapt::{Goal, Problem, Samples, Sampling, Solution};
use serde::{Deserialize, Serialize};

use super::models::Model;
use super::ours::{self, PATIENCE};
use crate::Failure;

/// Tried in turn, until rounding makes one unreachable.
const TOLERANCES: [f64; 3] = [1e-8, 1e-10, 1e-11];

#[derive(Serialize, Deserialize)]
pub struct Reference {
    pub times: Vec<f64>,
    /// Sample by sample.
    outputs: Vec<f64>,
    /// The peak of each output, and at least 1e-3 of the largest.
    scales: Vec<f64>,
    /// The peak of each state, roughly.
    pub state_peaks: Vec<f64>,
    pub estimated_error: f64,
    /// How far it is from the corpus's solution, where there is one.
    pub from_published: Option<f64>,
}

pub fn sample_by_sample(samples: &Samples) -> Vec<f64> {
    let row = |k| (0..samples.outputs()).map(move |j| samples.output(j)[k]);
    (0..samples.times().len()).flat_map(row).collect()
}

fn state_peaks(model: &Model) -> Result<Vec<f64>, Failure> {
    let mut options = ours::options(Goal::State, 1e-4);
    // A prime number of intervals does not keep time with a periodic input.
    options.sampling = Sampling::Uniform(98);
    options.keep_states = true;
    let solution = ours::solve(&model.problem, &options, PATIENCE)?;
    let mut peaks = vec![0.0; model.problem.system().states()];
    let samples = solution.samples();
    for state in (0..samples.times().len()).filter_map(|k| samples.state(k)) {
        peaks.iter_mut().zip(state).for_each(|(peak, x)| *peak = x.abs().max(*peak));
    }
    Ok(peaks)
}

fn tightest_solution(problem: &Problem) -> Result<Solution, Failure> {
    let solve = |tolerance, patience| {
        ours::solve(problem, &ours::options(Goal::Output, tolerance), patience)
    };
    let mut best = solve(TOLERANCES[0], PATIENCE)?;
    for &tolerance in &TOLERANCES[1..] {
        if !best.converged() {
            break;
        }
        // Two more digits that take this much longer are being lost to rounding.
        match solve(tolerance, Duration::from_secs_f64(2.0 + 6.0 * best.seconds())) {
            Ok(tighter) if tighter.estimated_error() <= best.estimated_error() => best = tighter,
            Ok(_) => break,
            Err(error) => {
                eprintln!("  no reference at {tolerance:e}: {error}");
                break;
            }
        }
    }
    eprintln!("  reference with an estimated error of {:.1e}", best.estimated_error());
    Ok(best)
}

impl Reference {
    pub fn new(model: &Model) -> Result<Self, Failure> {
        let solution = tightest_solution(&model.problem)?;
        let samples = solution.samples();
        let peak = |values: &[f64]| values.iter().fold(0.0, |peak, y| y.abs().max(peak));
        let peaks: Vec<f64> = (0..samples.outputs()).map(|j| peak(samples.output(j))).collect();
        let mut reference = Self {
            times: samples.times().to_vec(),
            outputs: sample_by_sample(samples),
            scales: peaks.iter().map(|own| own.max(1e-3 * peak(&peaks))).collect(),
            state_peaks: state_peaks(model)?,
            estimated_error: solution.estimated_error().min(f64::MAX),
            from_published: None,
        };
        if let Some(path) = &model.published {
            let distance = reference.distance_from(path);
            reference.from_published =
                Some(distance.map_err(|e| format!("{}: {e}", path.display()))?);
        }
        Ok(reference)
    }

    /// The largest relative error of `outputs`, or `None` unless all are there and finite.
    pub fn error(&self, outputs: &[f64]) -> Option<f64> {
        let errors = outputs.iter().zip(&self.outputs).zip(self.scales.iter().cycle());
        let mut errors = errors.map(|((y, exact), scale)| (y - exact).abs() / scale);
        let largest = errors.try_fold(0.0, |largest, e| e.is_finite().then(|| e.max(largest)));
        largest.filter(|_| outputs.len() == self.outputs.len())
    }

    fn distance_from(&self, path: &Path) -> Result<f64, Failure> {
        let (count, mut outputs) = (self.scales.len(), self.outputs.clone());
        let text = std::fs::read_to_string(path)?;
        let mut lines = text.lines().skip(1);
        for (row, time) in outputs.chunks_mut(count).zip(&self.times).step_by(10).skip(1) {
            let fields = lines.next().ok_or("too few rows")?.split(',');
            let numbers: Vec<f64> = fields.map(str::parse).collect::<Result<_, _>>()?;
            if numbers.len() <= count || (numbers[0] - time).abs() > 1e-9 * time {
                return Err(format!("expected the time {time} and {count} outputs").into());
            }
            row.copy_from_slice(&numbers[1..=count]);
        }
        Ok(self.error(&outputs).ok_or("a value is not finite")?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_are_relative_to_each_peak_and_bad_outputs_have_none() {
        let reference = Reference {
            times: vec![0.0, 1.0],
            outputs: vec![0.0, 0.0, 8.0, 0.5],
            scales: vec![8.0, 0.5],
            state_peaks: Vec::new(),
            estimated_error: 0.0,
            from_published: None,
        };
        assert_eq!(reference.error(&[1.0, 0.0, 8.0, 0.375]), Some(0.25));
        assert_eq!(reference.error(&[0.0, f64::NAN, 8.0, 0.5]), None);
        assert_eq!(reference.error(&[0.0, 0.0]), None);
    }
}
