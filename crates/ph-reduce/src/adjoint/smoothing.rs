//! Trades the smoothness of the sources for a smaller space.
//!
//! An output at a point has an adjoint that is rough, and most of a space goes into its fast modes.
//! Ramps hardly excite those. With M = (1 − γL*)⁻¹, let z₁ and z₂ start from M c and M² c. Then
//! z = (1 − γ∂)² z₂, and integrating by parts moves that operator to the forcing f:
//!
//! z ∗ f = z₂ ∗ (1 − γ∂)² f + γ ⟨z₁(0), f⟩ + γ ⟨z₂(0), (1 − γ∂) f⟩.
//!
//! So only z₂ is projected, and its error meets ∫‖f‖ + 3γ ∫‖f'‖ + 2γ² ∫‖f''‖ at most.

use crate::exact::Record;

/// Neighbouring cells that agree to this share of the input's peak do not jump.
const CONTINUOUS: f64 = 64.0 * f64::EPSILON;

/// Of an input that is continuous from zero, and straight on each cell.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Slopes {
    /// ∫|u'| dt and ∫u'² dt.
    pub integral: f64,
    pub square: f64,
    /// The sum of its changes of slope.
    pub kinks: f64,
}

impl Slopes {
    /// `None` for any other input. `peak` is that of the terms it was summed from.
    pub fn of(record: &Record, peak: f64) -> Option<Self> {
        let (mut found, mut level, mut slope) = (Self::default(), 0.0, 0.0);
        for (i, cell) in record.grid.cells().enumerate() {
            let &[start, rise] = record.on_cell(i) else { return None };
            if (start - level).abs() > CONTINUOUS * peak {
                return None;
            }
            found.integral += rise.abs();
            found.square += rise * (rise / cell.step());
            found.kinks += (rise / cell.step() - slope).abs();
            (level, slope) = (start + rise, rise / cell.step());
        }
        Some(found)
    }
}

/// At least ∫‖f'‖ dt and ∫‖f''‖ dt, where the latter sums the kinks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Roughness {
    pub of_slopes: f64,
    pub of_kinks: f64,
}

impl Roughness {
    /// The longest shift at which neither adds more than `weight`, which is ∫‖f‖ dt.
    pub fn shift(&self, weight: f64) -> f64 {
        (weight / (3.0 * self.of_slopes)).min((weight / (2.0 * self.of_kinks)).sqrt())
    }

    pub fn added_weight(&self, shift: f64) -> f64 {
        shift * (3.0 * self.of_slopes + 2.0 * shift * self.of_kinks)
    }
}
