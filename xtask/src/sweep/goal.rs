//! The goals: what each asks of the solver, and what it needs of the truth.

use std::ops::Range;
use std::sync::Arc;

use fastrand::Rng;
use ph_adapt::{Functional, Goal, Problem, System};

use super::dense::Dense;
use super::number::Quad;
use super::random::Draw;
use super::shape::on_lattice;
use super::truth::{Drive, Flow, Integrand, Path};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Aim {
    Trajectory,
    Output,
    State,
    Energy,
    Weighted,
    Final,
    Mean,
    FinalEnergy,
    Dissipated,
    Supplied,
    Custom,
}

impl Aim {
    pub fn random(rng: &mut Rng) -> Self {
        let weight = |aim: Self| match aim {
            Self::Trajectory => 7,
            Self::Output => 4,
            Self::State | Self::Final => 2,
            _ => 1,
        };
        let aims = <Self as clap::ValueEnum>::value_variants();
        rng.weighted(&aims.iter().map(|&aim| (aim, weight(aim))).collect::<Vec<_>>())
    }

    pub fn needs_energy(self) -> bool {
        use Aim::*;
        matches!(self, Energy | Weighted | FinalEnergy | Dissipated | Supplied)
    }

    pub fn is_pointwise(self) -> bool {
        matches!(self, Self::Trajectory | Self::Output | Self::State)
    }
}

/// A goal with its parameters.
pub struct Target {
    pub aim: Aim,
    /// The output of `final`, `mean` and the custom goal.
    pub output: usize,
    /// Where the custom goal integrates, on the unit horizon.
    pub window: Range<f64>,
    pub rho: f64,
}

impl Target {
    pub fn random(rng: &mut Rng, aim: Aim, outputs: usize) -> Self {
        let window = match aim == Aim::Custom && rng.bool() {
            true => on_lattice(0.5 * rng.f64())..on_lattice(0.55 + 0.45 * rng.f64()),
            false => 0.0..1.0,
        };
        Self { aim, output: rng.usize(0..outputs), window, rho: 1.0 }
    }

    /// Whether a jump puts a Dirac impulse into what the goal looks at.
    pub fn meets_impulse(&self, flow: &Flow, drive: &Drive) -> bool {
        let seen = match self.aim {
            Aim::Trajectory | Aim::Output => flow.outputs.clone(),
            Aim::Final | Aim::Mean => flow.outputs.row_block(self.output..self.output + 1),
            // A functional is handed the whole state.
            Aim::Weighted | Aim::Supplied | Aim::Custom => flow.state.clone(),
            Aim::State | Aim::Energy | Aim::FinalEnergy | Aim::Dissipated => return false,
        };
        (0..flow.ports).any(|port| drive.jumps(port) && flow.has_impulse(&seen, port))
    }

    pub fn integrand(&self, flow: &Flow) -> Option<Integrand> {
        let entries =
            |count, first| Dense::<Quad>::identity(count).padded(count, flow.head(), 0, first);
        let output = flow.outputs.row_block(self.output..self.output + 1);
        let form = match self.aim {
            Aim::Mean => entries(1, 0).transpose() * &output,
            Aim::Custom => output.transpose() * &output,
            Aim::Weighted => flow.state.transpose() * &flow.state,
            Aim::Supplied | Aim::Dissipated => {
                entries(flow.ports, flow.input_place()).transpose() * &flow.port_outputs
            }
            _ => return None,
        };
        Some(Integrand { form, window: self.window.clone() })
    }

    /// The value of a goal that is one number.
    pub fn value(&self, path: &Path, t_end: f64) -> Option<f64> {
        let last = path.last().outputs[self.output];
        let supplied = t_end * path.integral + path.energy_of_jumps;
        Some(match self.aim {
            Aim::Final => last,
            Aim::Mean => path.integral,
            Aim::Custom => path.integral + TERMINAL_WEIGHT * last * last,
            // The exact solution has no energy defects.
            Aim::Weighted => self.rho * t_end * path.integral,
            Aim::FinalEnergy => path.final_energy,
            Aim::Supplied => supplied,
            Aim::Dissipated => supplied + path.initial_energy - path.final_energy,
            Aim::Trajectory | Aim::Output | Aim::State | Aim::Energy => return None,
        })
    }

    pub fn goal(&self, problem: &Problem) -> Goal {
        let (output, t_end) = (self.output, problem.t_end());
        match self.aim {
            Aim::Trajectory => Goal::Trajectory,
            Aim::Output => Goal::Output,
            Aim::State => Goal::State,
            Aim::Energy => Goal::Energy,
            Aim::Weighted => Goal::Weighted { rho: self.rho },
            Aim::Final => Goal::Final { output },
            Aim::Mean => Goal::Mean { output },
            Aim::FinalEnergy => Goal::FinalEnergy,
            Aim::Dissipated => Goal::Dissipated,
            Aim::Supplied => Goal::Supplied,
            Aim::Custom => Goal::Custom(Arc::new(MeanSquare {
                system: problem.system().clone(),
                output,
                window: self.window.start * t_end..self.window.end * t_end,
                t_end,
            })),
        }
    }
}

/// About the weight of the integral, for an output of steady size.
const TERMINAL_WEIGHT: f64 = 0.25;

/// The integral of an output's square over a window, per horizon, and a share of its last square.
struct MeanSquare {
    system: System,
    output: usize,
    window: Range<f64>,
    t_end: f64,
}

impl MeanSquare {
    fn square(&self, weight: f64, x: &[f64], u: &[f64], gradient: &mut [f64]) -> f64 {
        let dot = |(places, values): (&[u32], &[f64]), vector: &[f64]| -> f64 {
            places.iter().zip(values).map(|(&i, value)| value * vector[i as usize]).sum()
        };
        let row = self.system.c().row(self.output);
        let y = dot(row, x) + dot(self.system.d().row(self.output), u);
        row.0.iter().zip(row.1).for_each(|(&i, c)| gradient[i as usize] += 2.0 * weight * y * c);
        weight * y * y
    }
}

impl Functional for MeanSquare {
    fn running(&self, t: f64, x: &[f64], u: &[f64], gradient: &mut [f64]) -> f64 {
        let inside = self.window.start < t && t <= self.window.end;
        if inside { self.square(1.0 / self.t_end, x, u, gradient) } else { 0.0 }
    }

    fn terminal(&self, x: &[f64], u: &[f64], gradient: &mut [f64]) -> f64 {
        self.square(TERMINAL_WEIGHT, x, u, gradient)
    }

    fn breakpoints(&self) -> Vec<f64> {
        vec![self.window.start, self.window.end]
    }
}
