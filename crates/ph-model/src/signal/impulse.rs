//! Dirac impulses, as pulses that are no wider than the rounding of their time.

use serde::{Deserialize, Serialize};

use super::Pulse;
use crate::error::{Result, finite, require};

/// Each edge of a pulse blurs by 16 ε of its time. This keeps the two apart.
const RELATIVE_WIDTH: f64 = 40.0 * f64::EPSILON;

/// The width at time 0: below ε of an attosecond, with a height whose square is far from overflow.
const LEAST_WIDTH: f64 = 1.0 / (1u128 << 120) as f64;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Impulse {
    pub time: f64,
    pub area: f64,
    #[serde(skip, default = "no_pulse")]
    pub pulse: Pulse,
}

fn no_pulse() -> Pulse {
    Pulse::new(0.0, 0.0, 0.0)
}

impl Impulse {
    pub fn new(time: f64, area: f64) -> Self {
        Self { time, area, pulse: no_pulse() }
    }

    /// The distance between two doubles, so that the area is exact.
    pub fn width(&self) -> f64 {
        (self.time + (RELATIVE_WIDTH * self.time.abs()).max(LEAST_WIDTH)) - self.time
    }

    pub fn shape(&mut self) -> Result<()> {
        finite("time", self.time)?;
        let height = self.area / self.width();
        require("value", self.area, height.is_finite(), "finite, and far from overflow")?;
        self.pulse = Pulse::new(self.time, self.width(), height);
        Ok(())
    }
}
