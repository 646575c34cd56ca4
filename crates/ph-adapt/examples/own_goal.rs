//! A goal of one's own: the mean square velocity of a chain's last mass over a window of time.

use std::sync::Arc;

use ph_adapt::models::MassSpringChain;
use ph_adapt::{Functional, Goal, Input, Options, Problem, Pulse, Signal, solve};

struct Vibration {
    /// The state that holds the mass's momentum.
    momentum: usize,
    mass: f64,
    window: (f64, f64),
}

impl Functional for Vibration {
    fn running(&self, t: f64, x: &[f64], _u: &[f64], gradient: &mut [f64]) -> f64 {
        let (start, end) = self.window;
        let weight = if start < t && t <= end { 1.0 / (end - start) } else { 0.0 };
        let velocity = x[self.momentum] / self.mass;
        gradient[self.momentum] = 2.0 * weight * velocity / self.mass;
        weight * velocity * velocity
    }

    fn breakpoints(&self) -> Vec<f64> {
        vec![self.window.0, self.window.1]
    }

    fn name(&self) -> &str {
        "vibration"
    }
}

fn main() -> Result<(), ph_adapt::Error> {
    let chain = MassSpringChain::default().size(10).mass(4.0).build()?;
    let knock = Input::zero(chain.ports()).with(0, Signal::pulse(Pulse::new(1.0, 0.5, 1.0))?)?;
    let goal = Vibration { momentum: chain.states() - 1, mass: 4.0, window: (10.0, 30.0) };

    let mut options = Options::default();
    options.goal = Goal::Custom(Arc::new(goal));
    let solution = solve(&Problem::new(chain, knock, 40.0)?, &options)?;
    if let (Some(value), Some(error)) = (solution.value(), solution.value_error()) {
        println!("{} = {value:.8e}, off by about {error:.1e}", solution.goal());
    }
    println!("{} cells; {}", solution.grid().len(), solution.stop_reason());
    Ok(())
}
