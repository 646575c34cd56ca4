//! Inputs on the unit horizon, both as signals and as exact Taylor series.

use std::f64::consts::TAU;

use fastrand::Rng;
use ph_adapt::{ModelError, Pulse, Signal};

use super::generate::log_uniform;

/// The terms of a Taylor series.
pub const TERMS: usize = 12;

/// Jumps and kinks are multiples of one over this, so the reference can step exactly onto them.
const EDGE_LATTICE: f64 = 65536.0;

#[derive(Clone, Copy, Debug)]
pub enum Excitation {
    Step { time: f64, value: f64, declared: bool },
    Pulse { start: f64, rise: f64, width: f64, period: f64, value: f64 },
    Sine { amplitude: f64, frequency: f64, phase: f64 },
    Bump { centre: f64, width: f64, height: f64, as_formula: bool },
}

impl Excitation {
    pub fn random(rng: &mut Rng) -> Self {
        let on_lattice = |t: f64| (t * EDGE_LATTICE).ceil() / EDGE_LATTICE;
        let size = log_uniform(rng, 0.1, 10.0) * if rng.bool() { 1.0 } else { -1.0 };
        match rng.u8(0..4) {
            0 => {
                let time = if rng.u8(0..4) == 0 { 0.0 } else { on_lattice(0.9 * rng.f64()) };
                Self::Step { time, value: size, declared: rng.u8(0..4) > 0 }
            }
            1 => {
                let width = on_lattice(log_uniform(rng, 1e-3, 0.2));
                let rise =
                    if rng.bool() { 0.0 } else { on_lattice(width * log_uniform(rng, 0.01, 1.0)) };
                let gap = if rng.bool() { 1.0 } else { on_lattice(log_uniform(rng, 0.03, 0.3)) };
                let (start, period) = (on_lattice(0.7 * rng.f64()), width + 2.0 * rise + gap);
                Self::Pulse { start, rise, width, period, value: size }
            }
            2 => {
                // Whole periods with no phase line up with the grid, which is the hard case.
                let (frequency, phase) = match rng.bool() {
                    true => (f64::from(1 << rng.u8(0..7)), 0.0),
                    false => (log_uniform(rng, 0.3, 100.0), TAU * rng.f64()),
                };
                Self::Sine { amplitude: size, frequency, phase }
            }
            _ => Self::Bump {
                centre: 0.05 + 0.85 * rng.f64(),
                // Twice this is the bump's whole width, down to 1/500 of the horizon.
                width: log_uniform(rng, 5e-4, 0.1).max(1e-3),
                height: size,
                as_formula: rng.bool(),
            },
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Step { .. } => "step",
            Self::Pulse { .. } => "pulse",
            Self::Sine { .. } => "sine",
            Self::Bump { .. } => "bump",
        }
    }

    /// The signal on a horizon of length `unit`.
    pub fn signal(self, unit: f64) -> Result<Signal, ModelError> {
        match self {
            Self::Step { time, value, declared: true } => Signal::step(time * unit, value),
            Self::Step { time, value, .. } => {
                Signal::closure(move |t| if t > time * unit { value } else { 0.0 }, vec![])
            }
            Self::Pulse { start, rise, width, period, value } => {
                let pulse = Pulse::new(start * unit, width * unit, value).period(period * unit);
                Signal::pulse(pulse.rise(rise * unit).fall(rise * unit))
            }
            Self::Sine { amplitude, frequency, phase } => {
                Signal::sine(amplitude, frequency / unit, phase)
            }
            Self::Bump { centre, width, height, as_formula } => {
                let (centre, width) = (centre * unit, width * unit);
                let formula = format!("{height:e} * exp(-((t - {centre:e}) / {width:e})^2)");
                let closure = move |t: f64| height * (-((t - centre) / width).powi(2)).exp();
                if as_formula {
                    Signal::formula(&formula, vec![])
                } else {
                    Signal::closure(closure, vec![])
                }
            }
        }
    }

    /// The jumps and kinks.
    pub fn edges(self) -> Vec<f64> {
        match self {
            Self::Step { time, .. } => vec![time],
            Self::Pulse { start, rise, width, period, .. } => (0..)
                .map(|k| start + f64::from(k) * period)
                .take_while(|&t| t < 1.0)
                .flat_map(|t| [t, t + rise, t + rise + width, t + 2.0 * rise + width])
                .filter(|&t| t < 1.0)
                .collect(),
            _ => Vec::new(),
        }
    }

    /// Adds `unit^k` times derivative `k`, taken to the right of `t`, to `series[k]`.
    pub fn add_derivatives(self, t: f64, unit: f64, series: &mut [f64]) {
        match self {
            Self::Step { time, value, .. } => series[0] += if t >= time { value } else { 0.0 },
            Self::Pulse { start, rise, width, period, value } if t >= start => {
                let (since, end) = ((t - start) % period, width + 2.0 * rise);
                let (level, slope) = match since {
                    _ if since < rise => (since / rise, 1.0 / rise),
                    _ if since < rise + width => (1.0, 0.0),
                    _ if since < end => ((end - since) / rise, -1.0 / rise),
                    _ => (0.0, 0.0),
                };
                series[0] += value * level;
                series[1] += value * slope * unit;
            }
            Self::Pulse { .. } => {}
            Self::Sine { amplitude, frequency, phase } => {
                let (sin, cos) = (TAU * frequency * t + phase).sin_cos();
                let (mut now, mut ahead, rate) =
                    (amplitude * sin, amplitude * cos, TAU * frequency * unit);
                for term in series {
                    *term += now;
                    (now, ahead) = (rate * ahead, -rate * now);
                }
            }
            Self::Bump { centre, width, height, .. } => {
                let (s, rate) = ((t - centre) / width, unit / width);
                let (mut before, mut now) =
                    (0.0, if s.abs() < 15.0 { height * (-s * s).exp() } else { 0.0 });
                for (k, term) in series.iter_mut().enumerate() {
                    *term += now;
                    (before, now) = (now, -2.0 * rate * (s * now + rate * k as f64 * before));
                }
            }
        }
    }
}
