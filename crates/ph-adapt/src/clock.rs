//! Between the user's times and the solvers', which count from the start of the run.

use std::sync::Arc;

use galerkin_hp::GalerkinError;
use time_grid::within_rounding;

use crate::{Error, Functional, Goal, ModelError, Problem};

/// How far after a jump its right limit is read, relative to the time: past an impulse, which
/// lasts 40 ε, and the 16 ε by which both its end and the sample blur.
const PAST_A_JUMP: f64 = 96.0 * f64::EPSILON;

/// The same at time 0: twice the width of an impulse there.
const PAST_THE_START: f64 = 1.0 / (1u128 << 119) as f64;

/// The blur of an edge, relative to its time.
const AT_A_JUMP: f64 = 16.0 * f64::EPSILON;

fn just_after(t: f64) -> f64 {
    t + (PAST_A_JUMP * t).max(PAST_THE_START)
}

/// The end of a horizon that still holds the right limit at `t_end`, in a cell of its own.
pub(crate) fn past_the_end(t_end: f64) -> f64 {
    just_after(just_after(t_end))
}

/// Where the solution is read for these `times` of the user.
pub(crate) fn since_start(
    problem: &Problem,
    times: &[f64],
    after_jumps: bool,
) -> Result<Vec<f64>, Error> {
    let (t_start, t_end) = (problem.t_start(), problem.t_end());
    let last = t_end + (within_rounding(t_end.abs()) - t_end.abs());
    let local = |&time: &f64| match t_start == 0.0 {
        true if !(0.0..f64::INFINITY).contains(&time) => Err(GalerkinError::SampleTime(time)),
        true if time <= last => Ok(time),
        _ if (t_start..=last).contains(&time) => Ok(time.min(t_end) - t_start),
        _ => Err(GalerkinError::outside(time, t_start, t_end)),
    };
    let mut times = times.iter().map(local).collect::<Result<Vec<f64>, _>>()?;
    if after_jumps {
        let problem = problem.with_clock_at_zero();
        let edges = problem.input().breakpoints(past_the_end(problem.t_end()))?;
        let mut jump = vec![0.0; problem.input().ports()];
        for t in &mut times {
            let next = edges.partition_point(|&edge| edge < *t - AT_A_JUMP * *t);
            let is_declared = edges.get(next).is_some_and(|&edge| edge <= *t + AT_A_JUMP * *t);
            let mut is_found =
                || problem.input().jump(*t, &mut jump).is_ok() && jump.iter().any(|&du| du != 0.0);
            if *t == 0.0 || is_declared || is_found() {
                *t = just_after(*t);
            }
        }
    }
    Ok(times)
}

/// A user's own goal is asked at the user's times.
pub(crate) fn goal_since(t_start: f64, goal: &Goal) -> Goal {
    match goal {
        Goal::Custom(inner) => Goal::Custom(Arc::new(Shifted { inner: inner.clone(), t_start })),
        other => other.clone(),
    }
}

struct Shifted {
    inner: Arc<dyn Functional>,
    t_start: f64,
}

impl Functional for Shifted {
    fn running(&self, t: f64, x: &[f64], u: &[f64], gradient: &mut [f64]) -> f64 {
        self.inner.running(self.t_start + t, x, u, gradient)
    }

    fn terminal(&self, x: &[f64], u: &[f64], gradient: &mut [f64]) -> f64 {
        self.inner.terminal(x, u, gradient)
    }

    fn scale(&self) -> Option<f64> {
        self.inner.scale()
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.inner.breakpoints().into_iter().map(|t| t - self.t_start).collect()
    }

    fn name(&self) -> &str {
        self.inner.name()
    }
}

/// The error, with the time that it names on the user's clock.
pub(crate) fn on_users_clock(t_start: f64, mut error: Error) -> Error {
    use ModelError::{NonFiniteInput, NonFiniteSlope, UnboundedInput};
    if let Error::Galerkin(GalerkinError::Overflow(time))
    | Error::Model(
        NonFiniteInput { time, .. } | NonFiniteSlope { time, .. } | UnboundedInput { time, .. },
    ) = &mut error
    {
        *time += t_start;
    }
    error
}
