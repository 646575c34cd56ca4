//! The input on one cell.

use pencil_solver::lanes::vectorized;
use ph_model::{Input, ModelError};
use time_grid::Cell;

use super::legendre::Quadrature;
use super::series::{Series, TERMS};
use crate::Scheme;

/// Each port's input as a Legendre series, from its values at Gauss points.
#[derive(Clone, Debug)]
pub struct Moments {
    pub rule: &'static Quadrature,
    pub ports: Vec<Series>,
    /// By port, then by point.
    values: Vec<f64>,
}

impl Moments {
    /// With enough points for `scheme` and for a companion two degrees up.
    pub fn new(scheme: Scheme, ports: usize) -> Self {
        let rule = Quadrature::with_points(scheme.degree() + 4);
        Self {
            rule,
            ports: vec![Series::ZERO; ports],
            values: vec![0.0; ports * rule.points.len()],
        }
    }

    /// The number of points, and of terms in each series.
    pub fn terms(&self) -> usize {
        self.rule.points.len()
    }

    /// One port's input at Gauss point `k`.
    #[inline]
    pub fn value(&self, port: usize, k: usize) -> f64 {
        self.values[port * self.terms() + k]
    }

    pub fn sample(&mut self, input: &Input, cell: &Cell) -> Result<(), ModelError> {
        if input.is_zero() {
            return Ok(());
        }
        let (rule, count) = (self.rule, self.terms());
        let mut offsets = [0.0; TERMS];
        offsets
            .iter_mut()
            .zip(&rule.points)
            .for_each(|(t, p)| *t = cell.offset() + p * cell.step());
        input.values_after(cell.origin(), &offsets[..count], &mut self.values)?;
        vectorized(
            #[inline(always)]
            || {
                for (series, values) in self.ports.iter_mut().zip(self.values.chunks_exact(count)) {
                    // Taking one value out first leaves a constant without any higher moments.
                    let (level, mut sum) = (values[count / 2], Series::ZERO);
                    for ((value, weight), basis) in
                        values.iter().zip(&rule.weights).zip(&rule.basis)
                    {
                        sum.add_scaled((value - level) * weight, basis);
                    }
                    sum[0] += level;
                    *series = sum;
                }
            },
        );
        Ok(())
    }

    /// Holds the input at its value at the end of the cell, as the implicit Euler method does.
    pub fn sample_right_endpoint(&mut self, input: &Input, cell: &Cell) -> Result<(), ModelError> {
        let (ports, count) = (self.ports.len(), self.terms());
        input.value(cell.end(), &mut self.values[..ports])?;
        for port in (0..ports).rev() {
            let value = self.values[port];
            self.ports[port] = Series::from_slice(&[value]);
            self.values[port * count..][..count].fill(value);
        }
        Ok(())
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.ports.copy_from_slice(&other.ports);
        self.values.copy_from_slice(&other.values);
    }

    /// Copies `other`, with moment `k + 2` added to moment `k`.
    ///
    /// A companion that ends at moment `k` then feels the first moment that neither it nor a scheme
    /// one degree up would see. Without it, an input that is symmetric on the cell goes unnoticed.
    pub fn copy_with_alias(&mut self, other: &Self, k: usize) {
        self.copy_from(other);
        self.ports.iter_mut().for_each(|series| series[k] += series[k + 2]);
    }
}
