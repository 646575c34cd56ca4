//! Goals that are one number.

use std::sync::Arc;

use ph_model::{Problem, System};

use crate::Goal;

/// A goal of the form `terminal(x(t_end)) + ∫ running(t, x(t)) dt`.
///
/// Both parts get the state `x` and the input `u`, return their value, and add their derivative by
/// `x` to `gradient`, which starts at zero. Both are zero unless implemented.
///
/// ```
/// use goal_estimator::Functional;
///
/// /// The integral of the third state's square.
/// struct Exposure;
///
/// impl Functional for Exposure {
///     fn running(&self, _t: f64, x: &[f64], _u: &[f64], gradient: &mut [f64]) -> f64 {
///         gradient[2] = 2.0 * x[2];
///         x[2] * x[2]
///     }
/// }
/// ```
pub trait Functional: Send + Sync {
    /// The integrand at time `t`.
    fn running(&self, t: f64, x: &[f64], u: &[f64], gradient: &mut [f64]) -> f64 {
        let _ = (t, x, u, gradient);
        0.0
    }

    /// The part that depends on the end of the horizon.
    fn terminal(&self, x: &[f64], u: &[f64], gradient: &mut [f64]) -> f64 {
        let _ = (x, u, gradient);
        0.0
    }

    /// What the tolerance is relative to; by default the goal's own magnitude.
    fn scale(&self) -> Option<f64> {
        None
    }

    /// The times at which the integrand jumps or kinks, such as the ends of a window.
    fn breakpoints(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The name in results and messages.
    fn name(&self) -> &str {
        "custom"
    }
}

/// The functional of a goal that is one number. That of the weighted goal is its part with `ρ`,
/// and that of the energy goal is zero.
pub(crate) fn of_goal(goal: &Goal, problem: &Problem) -> Arc<dyn Functional> {
    match goal {
        Goal::Custom(functional) => Arc::clone(functional),
        _ => Arc::new(BuiltIn {
            goal: goal.clone(),
            system: problem.system().clone(),
            t_end: problem.t_end(),
        }),
    }
}

/// Whether the goal may have an integrand.
pub(crate) fn is_integral(goal: &Goal) -> bool {
    !matches!(goal, Goal::Final { .. } | Goal::FinalEnergy | Goal::Energy)
}

/// Adds `weight` times the dissipated power's derivative to `gradient`.
pub(crate) fn add_loss_gradient(
    system: &System,
    weight: f64,
    x: &[f64],
    u: &[f64],
    gradient: &mut [f64],
) {
    system.dissipation_matrix().apply_add(2.0 * weight, x, gradient);
    system.dissipation_coupling().apply_transpose_add(2.0 * weight, u, gradient);
}

struct BuiltIn {
    goal: Goal,
    system: System,
    t_end: f64,
}

impl BuiltIn {
    fn output(&self, j: usize, weight: f64, x: &[f64], u: &[f64], gradient: &mut [f64]) -> f64 {
        let (states, values) = self.system.c().row(j);
        states.iter().zip(values).for_each(|(&i, c)| gradient[i as usize] = weight * c);
        let dot = |(indices, values): (&[u32], &[f64]), vector: &[f64]| -> f64 {
            indices.iter().zip(values).map(|(&i, value)| value * vector[i as usize]).sum()
        };
        weight * (dot((states, values), x) + dot(self.system.d().row(j), u))
    }
}

impl Functional for BuiltIn {
    fn running(&self, _: f64, x: &[f64], u: &[f64], gradient: &mut [f64]) -> f64 {
        match self.goal {
            Goal::Mean { output } => self.output(output, 1.0 / self.t_end, x, u, gradient),
            Goal::Dissipated => {
                add_loss_gradient(&self.system, 1.0, x, u, gradient);
                self.system.dissipated_power(x, u)
            }
            Goal::Supplied => {
                self.system.port_c().apply_transpose(u, gradient);
                self.system.supplied_power(x, u)
            }
            Goal::Weighted { rho } => {
                gradient.iter_mut().zip(x).for_each(|(slope, x)| *slope = 2.0 * rho * x);
                rho * x.iter().map(|x| x * x).sum::<f64>()
            }
            _ => 0.0,
        }
    }

    fn terminal(&self, x: &[f64], u: &[f64], gradient: &mut [f64]) -> f64 {
        match self.goal {
            Goal::Final { output } => self.output(output, 1.0, x, u, gradient),
            Goal::FinalEnergy => {
                self.system.energy_matrix().apply(x, gradient);
                self.system.energy(x)
            }
            _ => 0.0,
        }
    }
}
