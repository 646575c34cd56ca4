//! The input, less its waves, as straight pieces that every driver can follow.

use ph_adapt::{Input, Problem};

use super::models::{Model, Wave};
use crate::Failure;

/// Times closer than this share of the horizon differ only by rounding.
const SAME_TIME: f64 = 1e-14;
/// What rounding leaves of an input of order 1 when its waves are taken away.
const WAVE_ROUNDING: f64 = 1e-12;
/// The times at which each piece of a port with waves is checked.
const CHECKS: u32 = 100;
/// A state is steady if its slope is this share of the largest term in it.
const STEADY: f64 = 1e-12;

/// It holds on its port from its edge until the port's next line.
pub struct Line {
    pub edge: usize,
    /// Counted among the driven ports.
    pub port: usize,
    pub level: f64,
    pub slope: f64,
    /// By how much the input jumps at the edge. The first level counts as a jump, unless it holds
    /// the initial state steady.
    pub jump: f64,
}

pub struct Lines {
    /// The ports that have a signal. The peers are given no others.
    pub driven: Vec<usize>,
    /// 0, the breakpoints of all ports, and the end.
    pub edges: Vec<f64>,
    /// In the order of their edges.
    pub lines: Vec<Line>,
    /// Whether the initial state is neither zero nor steady.
    pub drifts: bool,
}

fn starts_steady(problem: &Problem) -> Result<bool, Failure> {
    let (system, x0) = (problem.system(), problem.initial_state());
    let (mut u, mut slope) = (vec![0.0; system.ports()], vec![0.0; system.states()]);
    problem.input().value(0.0, &mut u)?;
    system.a().apply(x0, &mut slope);
    system.forcing().apply_add(1.0, &u, &mut slope);
    let largest = system.a().entries().map(|(_, j, a)| (a * x0[j]).abs()).fold(0.0, f64::max);
    Ok(slope.iter().all(|slope| slope.abs() <= STEADY * largest))
}

fn merge(times: &mut Vec<f64>, t_end: f64) {
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier <= SAME_TIME * t_end);
    *times.last_mut().expect("the end is among them") = t_end;
}

/// The level and the slope of an input with one port between two knots, without `waves`.
fn straight(input: &Input, waves: &[Wave], start: f64, end: f64) -> Result<[f64; 2], Failure> {
    if waves.is_empty() && input.is_piecewise_linear(0) {
        let mut ends = [0.0; 2];
        input.values_after(start, &[0.0, end - start], &mut ends)?;
        return Ok([ends[0], (ends[1] - ends[0]) / (end - start)]);
    }
    let rest = |check: u32| -> Result<f64, Failure> {
        let (t, mut u) = (start + (end - start) * f64::from(check) / f64::from(CHECKS + 1), [0.0]);
        input.value(t, &mut u)?;
        Ok(u[0] - waves.iter().map(|wave| wave.value(t)).sum::<f64>())
    };
    let level = rest(1)?;
    for check in 2..=CHECKS {
        if (rest(check)? - level).abs() > WAVE_ROUNDING {
            return Err(format!("the waves listed are not the input after t = {start}").into());
        }
    }
    Ok([if level.abs() < WAVE_ROUNDING { 0.0 } else { level }, 0.0])
}

impl Lines {
    pub fn new(model: &Model) -> Result<Self, Failure> {
        let (whole, t_end) = (model.problem.input(), model.problem.t_end());
        let mut driven: Vec<usize> = whole.signals().map(|(port, _)| port).collect();
        driven.sort_unstable();
        driven.dedup();
        let mut edges = [vec![0.0, t_end], whole.breakpoints(t_end)?].concat();
        merge(&mut edges, t_end);
        let from_rest = model.problem.initial_state().iter().all(|&x| x == 0.0);
        let steady = !from_rest && starts_steady(&model.problem)?;

        let mut lines = Vec::new();
        for (port, &given) in driven.iter().enumerate() {
            let mut signals = whole.signals().filter(|signal| signal.0 == given);
            let input =
                signals.try_fold(Input::zero(1), |sum, (_, one)| sum.with(0, one.clone()))?;
            let waves = model.waves.iter().filter(|wave| wave.0 == given);
            let waves: Vec<Wave> = waves.map(|wave| wave.1).collect();
            let mut knots = [vec![0.0, t_end], input.breakpoints(t_end)?].concat();
            merge(&mut knots, t_end);
            for (&start, &end) in knots.iter().zip(&knots[1..]) {
                let [level, slope] = straight(&input, &waves, start, end)?;
                let mut jump = [if steady { 0.0 } else { level }];
                if start > 0.0 {
                    input.jump(start, &mut jump)?;
                }
                let edge = edges.partition_point(|&edge| edge <= start) - 1;
                lines.push(Line { edge, port, level, slope, jump: jump[0] });
            }
        }
        lines.sort_by_key(|line| line.edge);
        Ok(Self { driven, edges, lines, drifts: !from_rest && !steady })
    }

    /// The edge that differs from `t` only by rounding, or else `t`. No solver steps that little.
    pub fn snapped(&self, t: f64) -> f64 {
        let slack = SAME_TIME * self.edges[self.edges.len() - 1];
        let next = self.edges.get(self.edges.partition_point(|&edge| edge < t - slack));
        next.copied().filter(|&edge| edge <= t + slack).unwrap_or(t)
    }
}

#[cfg(test)]
mod tests {
    use super::super::workloads;
    use super::*;

    #[test]
    fn the_lines_give_the_input_of_many_pulsed_sources() {
        let model = Model::of_netlist(workloads::power_grid(10, 30)).unwrap();
        let Lines { driven, edges, lines, .. } = Lines::new(&model).unwrap();
        let mut u = vec![0.0; driven.len()];
        for (segment, ends) in edges.windows(2).enumerate() {
            let t = 0.3 * ends[0] + 0.7 * ends[1];
            model.problem.input().value(t, &mut u).unwrap();
            for (port, u) in u.iter().enumerate() {
                let line = lines.iter().rfind(|l| l.port == port && l.edge <= segment).unwrap();
                assert!((line.level + line.slope * (t - edges[line.edge]) - u).abs() < 1e-14);
                assert_eq!(line.jump, 0.0);
            }
        }
    }

    #[test]
    fn a_wave_that_is_not_the_input_is_refused() {
        let chain = || Model::new(workloads::pushed_chain().unwrap());
        assert!(Lines::new(&chain().with_sine(0, 1.0)).is_ok());
        assert!(Lines::new(&chain().with_sine(0, 1.001)).is_err());
        assert!(Lines::new(&chain()).is_err());
    }
}
