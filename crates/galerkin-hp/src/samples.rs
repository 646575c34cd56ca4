//! The solution at the caller's times.

use pencil_solver::lanes::{Real4, vectorized};
use ph_model::Problem;
use serde::{Deserialize, Serialize};
use time_grid::Cell;

use crate::GalerkinError;
use crate::kernel::{
    CHECK_POINTS, LongSeries, Moments, Polynomial, Series, check_point, legendre_lanes, project,
};

/// Ranges are kept for this many outputs.
const RANGED_OUTPUTS: usize = 32;

/// The last time that still counts as at the node `t`. Times that a user means to be equal, such
/// as `0.1 + 0.2` and `0.3`, then get the same side of a jump.
pub(crate) fn within_rounding(t: f64) -> f64 {
    t + 4.0 * f64::EPSILON * t
}

/// The position of `t` in `cell`, from 0 to 1.
pub(crate) fn position(cell: &Cell, t: f64) -> f64 {
    (((t - cell.origin()) - cell.offset()) / cell.step()).clamp(0.0, 1.0)
}

/// What to keep of a run.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    times: Vec<f64>,
    /// The indices of `times`, earliest first.
    order: Vec<usize>,
    states: bool,
    ranges: bool,
}

impl Recording {
    /// Outputs and energies at these times, in any order. The default records none.
    pub fn at(times: &[f64]) -> Result<Self, GalerkinError> {
        if let Some(&bad) = times.iter().find(|t| !(0.0..f64::INFINITY).contains(*t)) {
            return Err(GalerkinError::SampleTime(bad));
        }
        let mut order: Vec<usize> = (0..times.len()).collect();
        if !times.is_sorted() {
            order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
        }
        Ok(Self { times: times.to_vec(), order, ..Self::default() })
    }

    /// Refuses times past the problem's horizon, as a pass would.
    pub fn check(&self, problem: &Problem) -> Result<(), GalerkinError> {
        let t_end = problem.t_end();
        let late =
            self.order.last().map(|&k| self.times[k]).filter(|&t| t > within_rounding(t_end));
        late.map_or(Ok(()), |time| Err(GalerkinError::OutsideHorizon { time, t_end }))
    }

    /// Also keeps the whole state at each time.
    #[must_use]
    pub fn with_states(self, states: bool) -> Self {
        Self { states, ..self }
    }

    /// Also keeps [`Samples::output_range`], if the times ascend.
    #[must_use]
    pub fn with_ranges(self, ranges: bool) -> Self {
        Self { ranges: ranges && !self.times.is_empty() && self.times.is_sorted(), ..self }
    }
}

/// The solution at chosen times, in the order they were given. At a jump, each has its left limit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Samples {
    times: Vec<f64>,
    outputs: Vec<Vec<f64>>,
    energy: Vec<f64>,
    supplied: Vec<f64>,
    dissipated: Vec<f64>,
    states: Vec<Vec<f64>>,
    ranges: Vec<[Vec<f64>; 2]>,
}

impl Samples {
    /// The sample times.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    /// Output `j`, counted from 0, at each time.
    ///
    /// # Panics
    /// If there is no such output.
    pub fn output(&self, j: usize) -> &[f64] {
        &self.outputs[j]
    }

    /// The stored energy at each time.
    pub fn energy(&self) -> &[f64] {
        &self.energy
    }

    /// The energy supplied from 0 to each time.
    pub fn supplied(&self) -> &[f64] {
        &self.supplied
    }

    /// The energy dissipated from 0 to each time.
    pub fn dissipated(&self) -> &[f64] {
        &self.dissipated
    }

    /// The state at time number `k`, if states were kept.
    pub fn state(&self, k: usize) -> Option<&[f64]> {
        self.states.get(k).map(Vec::as_slice)
    }

    /// The least and the greatest value of output `j` from the sample before up to each sample, so
    /// that a plot can show peaks between them. Kept on request, for the first 32 outputs.
    pub fn output_range(&self, j: usize) -> Option<(&[f64], &[f64])> {
        self.ranges.get(j).map(|[low, high]| (&low[..], &high[..]))
    }
}

/// The ledger's curves over one cell.
pub(crate) struct CellCurves {
    pub energy: LongSeries,
    pub supplied: LongSeries,
    pub dissipated: LongSeries,
    pub terms: usize,
}

#[derive(Debug)]
pub(crate) struct Sampler<'a> {
    problem: Problem,
    recording: &'a Recording,
    /// The next sample, in the recording's order.
    next: usize,
    samples: Samples,
    outputs: Vec<Series>,
    input: Vec<f64>,
    checks: [f64; CHECK_POINTS],
}

impl<'a> Sampler<'a> {
    pub fn new(
        problem: &Problem,
        recording: &'a Recording,
        x0: &[f64],
    ) -> Result<Self, GalerkinError> {
        recording.check(problem)?;
        let (system, count) = (problem.system(), recording.times.len());
        let ranged = if recording.ranges { system.outputs().min(RANGED_OUTPUTS) } else { 0 };
        let mut samples = Samples {
            times: recording.times.clone(),
            outputs: vec![vec![0.0; count]; system.outputs()],
            energy: vec![0.0; count],
            supplied: vec![0.0; count],
            dissipated: vec![0.0; count],
            states: vec![vec![0.0; x0.len()]; if recording.states { count } else { 0 }],
            ranges: vec![[vec![f64::INFINITY; count], vec![f64::NEG_INFINITY; count]]; ranged],
        };
        let mut input = vec![0.0; system.ports()];
        let at_start = recording.order.iter().take_while(|&&k| recording.times[k] == 0.0);
        for &k in at_start.clone() {
            let mut y = vec![0.0; system.outputs()];
            if system.d().nonzeros() > 0 {
                problem.input().value(0.0, &mut input)?;
            }
            system.output(x0, &input, &mut y);
            samples.outputs.iter_mut().zip(y).for_each(|(output, y)| output[k] = y);
            samples.energy[k] = system.energy(x0);
            samples.states.get_mut(k).into_iter().for_each(|state| state.copy_from_slice(x0));
        }
        let (problem, next, checks) =
            (problem.clone(), at_start.count(), std::array::from_fn(check_point));
        Ok(Self { problem, recording, next, samples, outputs: Vec::new(), input, checks })
    }

    fn is_in(&self, cell: &Cell, k: usize) -> bool {
        self.recording.times[k] <= within_rounding(cell.end())
    }

    pub fn has_samples_in(&self, cell: &Cell) -> bool {
        self.recording.order.get(self.next).is_some_and(|&k| self.is_in(cell, k))
    }

    pub fn tracks_ranges(&self) -> bool {
        !self.samples.ranges.is_empty() && self.next < self.recording.order.len()
    }

    /// Takes the samples in `cell`, four at a time.
    pub fn take(
        &mut self,
        cell: &Cell,
        x: &Polynomial,
        input: &Moments,
        curves: &CellCurves,
    ) -> Result<(), GalerkinError> {
        let Recording { times, order, .. } = self.recording;
        let count = order[self.next..].iter().take_while(|&&k| self.is_in(cell, k)).count();
        let inside = &order[self.next..][..count];
        if count < CHECK_POINTS / 2 && self.tracks_ranges() {
            self.track_ranges(cell, x, input);
        } else {
            project(self.problem.system().c(), x, true, &mut self.outputs);
        }
        self.next += count;
        let (samples, outputs) = (&mut self.samples, &self.outputs);
        let terms = x.scheme().dense_degree() + 1;
        vectorized(
            #[inline(always)]
            || {
                let mut basis = [Real4::ZERO; 24];
                let basis = &mut basis[..curves.terms.next_multiple_of(4)];
                for group in inside.chunks(4) {
                    // A short group repeats its last sample.
                    let index = |lane: usize| group[lane.min(group.len() - 1)];
                    let at = [index(0), index(1), index(2), index(3)];
                    let points = Real4([times[at[0]], times[at[1]], times[at[2]], times[at[3]]]);
                    legendre_lanes(points.map(|t| position(cell, t)), basis);
                    let store = |column: &mut [f64], values: Real4| {
                        for (k, value) in at.into_iter().zip(values.0) {
                            column[k] = value;
                        }
                    };
                    store(&mut samples.energy, curves.energy.at(basis).max(Real4::ZERO));
                    store(&mut samples.supplied, curves.supplied.at(basis));
                    store(&mut samples.dissipated, curves.dissipated.at(basis));
                    for (column, y) in samples.outputs.iter_mut().zip(outputs) {
                        let mut sum = Real4::ZERO;
                        basis[..terms].iter().enumerate().for_each(|(k, &p)| sum += p * y[k]);
                        store(column, sum);
                    }
                }
            },
        );
        let feedthrough = self.problem.system().d();
        for &k in inside {
            if let Some(state) = samples.states.get_mut(k) {
                x.dense_output(&Series::basis_at(position(cell, times[k])), state);
            }
            if feedthrough.nonzeros() > 0 {
                self.problem.input().value(times[k].min(cell.end()), &mut self.input)?;
                for (j, port, value) in feedthrough.entries() {
                    samples.outputs[j][k] += value * self.input[port];
                }
            }
        }
        Ok(())
    }

    /// Widens the ranges by the outputs at the cell's check points.
    pub fn track_ranges(&mut self, cell: &Cell, x: &Polynomial, input: &Moments) {
        let (system, times) = (self.problem.system(), &self.recording.times);
        project(system.c(), x, true, &mut self.outputs);
        let mut sample = self.next;
        let bins = self.checks.map(|tau| {
            let t = cell.start() + tau * cell.step();
            sample += times[sample..].iter().take_while(|&&time| time < t).count();
            sample
        });
        for (j, [low, high]) in self.samples.ranges.iter_mut().enumerate() {
            let mut y = self.outputs[j];
            let (ports, values) = system.d().row(j);
            ports.iter().zip(values).for_each(|(&p, &d)| y.add_scaled(d, &input.ports[p as usize]));
            let values = y.at_checks(input.terms().max(x.scheme().dense_degree() + 1));
            for (value, &bin) in values.iter().flat_map(|lanes| lanes.0).zip(&bins) {
                if bin < times.len() {
                    (low[bin], high[bin]) = (low[bin].min(value), high[bin].max(value));
                }
            }
        }
    }

    pub fn finish(mut self) -> Samples {
        for ([low, high], output) in self.samples.ranges.iter_mut().zip(&self.samples.outputs) {
            for ((low, high), &value) in low.iter_mut().zip(high).zip(output) {
                (*low, *high) = (low.min(value), high.max(value));
            }
        }
        self.samples
    }
}
