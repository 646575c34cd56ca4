//! Sines and exponentials, whose time scales are known without sampling.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use crate::error::{Result, finite, positive};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Sine {
    pub amplitude: f64,
    pub frequency: f64,
    pub phase: f64,
    pub delay: Option<f64>,
    pub damping: f64,
}

impl Sine {
    pub fn validate(&self) -> Result<()> {
        finite("amplitude", self.amplitude)?;
        finite("frequency", self.frequency)?;
        finite("phase", self.phase)?;
        finite("delay", self.delay.unwrap_or(0.0))?;
        finite("damping", self.damping)
    }

    #[inline]
    pub fn at(&self, origin: f64, offset: f64) -> f64 {
        let s = self.delay.map_or(origin + offset, |delay| ((origin - delay) + offset).max(0.0));
        let wave = self.amplitude * (TAU * self.frequency * s + self.phase).sin();
        if self.damping == 0.0 { wave } else { wave * (-self.damping * s).exp() }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Exponential {
    pub value: f64,
    pub delay: f64,
    pub time_constant: f64,
}

impl Exponential {
    pub fn validate(&self) -> Result<()> {
        finite("value", self.value)?;
        finite("delay", self.delay)?;
        positive("the time constant", self.time_constant)
    }

    #[inline]
    pub fn at(&self, origin: f64, offset: f64) -> f64 {
        let s = (origin - self.delay) + offset;
        if s > 0.0 { -self.value * (-s / self.time_constant).exp_m1() } else { 0.0 }
    }
}
