//! The exact solution, which owes nothing to the solver.
//!
//! The equations are reduced to a [`Flow`] in high precision, and stepped with matrix exponentials.
//! A *twin* does the same in doubles, from entries that are off by a rounding. Its distance from
//! the truth shows what doubles can tell about the problem at all.

mod drive;
mod flow;
mod ladder;
mod path;
mod steps;
#[cfg(test)]
mod tests;

pub use drive::Drive;
pub use flow::{Equations, Flow, Start, has_known_norm};
use ladder::Ladder;
pub use ladder::NEGLIGIBLE;
pub use path::{Integrand, Path};
pub use steps::{LEAST_PEAK, ORDERS};

use super::number::Quad;

/// Larger flows are stepped in doubles, to save time, unless they may grow. Squaring an exponential
/// then loses many digits, and the twin loses the same ones.
const MOST_STATES_IN_DOUBLE_DOUBLE: usize = 24;

/// A model's flow, and that of its twin.
pub struct Flows {
    pub exact: Flow,
    pub twin: Flow,
    pub t_end: f64,
    /// Whether the solver gets the entries of `exact` only after a rounding.
    pub rounded: bool,
}

pub struct Truth {
    pub path: Path,
    pub twin: Path,
    /// Whether the twin's distance also measures an uncertainty of the truth.
    pub like_twin: bool,
    /// Entry `k − 1` is the integral of the `k`-th root of the relative `k`-th derivative.
    pub roughness: [f64; ORDERS],
}

impl Truth {
    /// `None` if it takes more than `most_steps` to resolve all that exceeds `tolerance`.
    pub fn new(
        flows: &Flows,
        drive: &Drive,
        integrand: &dyn Fn(&Flow) -> Option<Integrand>,
        tolerance: f64,
        most_steps: usize,
        may_grow: bool,
    ) -> Option<Self> {
        let Flows { exact, twin, t_end, rounded } = flows;
        let [own, twins] = [exact, twin].map(integrand);
        let window = own.as_ref().map_or(0.0..0.0, |integrand| integrand.window.clone());
        let [own, twins] = [&own, &twins].map(|integrand| integrand.as_ref().map(|it| &it.form));

        let mut ladder = Ladder::<f64>::new(twin, drive, None);
        let steps = steps::choose(twin, &ladder, drive, tolerance, most_steps)?;
        if twins.is_some() {
            ladder = Ladder::new(twin, drive, twins);
        }
        let twin = Path::new(twin, &ladder, drive, &steps, &window, *t_end);
        let in_doubles = exact.start.len() > MOST_STATES_IN_DOUBLE_DOUBLE && !may_grow;
        let path = if in_doubles {
            Path::new(exact, &Ladder::<f64>::new(exact, drive, own), drive, &steps, &window, *t_end)
        } else {
            Path::new(
                exact,
                &Ladder::<Quad>::new(exact, drive, own),
                drive,
                &steps,
                &window,
                *t_end,
            )
        };
        Some(Self { path, twin, like_twin: *rounded || in_doubles, roughness: steps.roughness })
    }
}
