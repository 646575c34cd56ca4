//! A cube that is heated for a while in one region, and its outputs in closed form.

use std::f64::consts::PI;
use std::ops::Range;

use ph_adapt::{Input, Matrix, Problem, Pulse, Signal, System};

use super::workloads::laplacian;
use crate::Failure;

const SWITCH_ON: f64 = 0.01;
const DURATION: f64 = 0.1;
const T_END: f64 = 0.5;
/// exp(−x) is below the rounding of doubles beyond this.
const DECAYED: f64 = 40.0;

/// The points of a box, along each axis.
type Region = [Range<usize>; 3];

/// The outputs are the mean temperatures of the heated region and of two single points.
#[derive(Clone, Copy)]
pub struct HeatBlock {
    pub side: usize,
}

fn volume(region: &Region) -> f64 {
    region.iter().map(Range::len).product::<usize>() as f64
}

impl HeatBlock {
    fn heater(self) -> Region {
        [1, 1, 4].map(|sixth| sixth * self.side / 6..(sixth + 1) * self.side / 6)
    }

    fn watched(self) -> [Region; 3] {
        let point = |twelfths: [usize; 3]| twelfths.map(|k| k * self.side / 12).map(|i| i..i + 1);
        [self.heater(), point([6, 6, 6]), point([9, 8, 3])]
    }

    fn coordinates(self, point: usize) -> [usize; 3] {
        [point / self.side / self.side, point / self.side % self.side, point % self.side]
    }

    fn points(self, region: Region) -> impl Iterator<Item = usize> {
        let inside = move |&point: &usize| {
            region.iter().zip(self.coordinates(point)).all(|(range, i)| range.contains(&i))
        };
        (0..self.side.pow(3)).filter(inside)
    }

    pub fn problem(self) -> Result<Problem, Failure> {
        let n = self.side.pow(3);
        let heater: Vec<_> = self.points(self.heater()).map(|i| (i, 0, 1.0)).collect();
        let means = self.watched().into_iter().enumerate().flat_map(|(output, region)| {
            let weight = 1.0 / volume(&region);
            self.points(region).map(move |i| (output, i, weight))
        });
        let builder =
            System::state_space(Matrix::from_triplets(n, n, laplacian(self.side, 3, -1.0))?)
                .b(Matrix::from_triplets(n, 1, heater)?)
                .c(Matrix::from_triplets(3, n, means.collect::<Vec<_>>())?);
        let input = Input::zero(1).with(0, Signal::pulse(Pulse::new(SWITCH_ON, DURATION, 1.0))?)?;
        Ok(Problem::new(builder.build()?, input, T_END)?)
    }

    /// The outputs at `times`, sample by sample. The Laplacian's modes are products of sines.
    pub fn exact(self, times: &[f64]) -> Vec<f64> {
        let gaps = (self.side + 1) as f64;
        let angle = |wave: usize| PI * (wave + 1) as f64 / gaps;
        let overlap = |region: &Region, waves: [usize; 3]| -> f64 {
            let along = |(range, wave): (&Range<usize>, usize)| -> f64 {
                let sines = range.clone().map(|i| (angle(wave) * (i + 1) as f64).sin());
                (2.0 / gaps).sqrt() * sines.sum::<f64>()
            };
            region.iter().zip(waves).map(along).product()
        };
        let mut outputs = vec![[0.0; 3]; times.len()];
        for waves in (0..self.side.pow(3)).map(|mode| self.coordinates(mode)) {
            let rates =
                waves.map(|wave| (2.0 * self.side as f64 * (angle(wave) / 2.0).sin()).powi(2));
            let rate: f64 = rates.iter().sum();
            let steady = overlap(&self.heater(), waves) / rate;
            let shares =
                self.watched().map(|region| steady * overlap(&region, waves) / volume(&region));
            let rise = |age: f64| match rate * age {
                ..=0.0 => 0.0,
                DECAYED.. => 1.0,
                exponent => -(-exponent).exp_m1(),
            };
            for (y, t) in outputs.iter_mut().zip(times) {
                let level = rise(t - SWITCH_ON) - rise(t - SWITCH_ON - DURATION);
                y.iter_mut().zip(shares).for_each(|(y, share)| *y += share * level);
            }
        }
        outputs.concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_is_the_solution_of_the_problem() {
        let block = HeatBlock { side: 7 };
        let solution = ph_adapt::solve(&block.problem().unwrap(), &Default::default()).unwrap();
        let samples = solution.samples();
        let exact = block.exact(samples.times());
        let peak = exact.iter().copied().fold(0.0, f64::max);
        for (k, y) in exact.iter().enumerate() {
            assert!((samples.output(k % 3)[k / 3] - y).abs() < 1e-5 * peak, "{k}");
        }
    }
}
