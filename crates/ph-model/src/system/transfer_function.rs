//! A ratio of polynomials, as a system in companion form.

use super::{Form, Origin, System};
use crate::Matrix;
use crate::error::{ModelError, Result, at_most, finite};

/// Beyond this order, coefficients in doubles say next to nothing of the poles.
const MAX_ORDER: usize = 200;

impl System {
    /// The system with one port and one output whose transfer function is `numerator` over
    /// `denominator`. Coefficients run from the highest power of s down.
    ///
    /// It is built with [`any_dynamics`](crate::StateSpaceBuilder::any_dynamics). Its states are
    /// internal, and a pure gain has one that stays at rest.
    pub fn transfer_function(numerator: &[f64], denominator: &[f64]) -> Result<Self> {
        let (numerator, denominator) = (
            significant("a coefficient of the numerator", numerator)?,
            significant("a coefficient of the denominator", denominator)?,
        );
        let refusal = |reason: String| ModelError::TransferFunction { reason };
        let Some((&leading, lower)) = denominator.split_first() else {
            return Err(refusal("has a denominator that is zero".into()));
        };
        let order = lower.len();
        at_most("poles", order, MAX_ORDER)?;
        if numerator.len() > order + 1 {
            return Err(refusal(format!(
                "is improper: its numerator has degree {}, and its denominator {order}",
                numerator.len() - 1
            )));
        }

        // In this unit of frequency the poles have a geometric mean near 1. It rounds nothing.
        let last = lower.iter().rposition(|&a| a != 0.0);
        let octave = last.map_or(0.0, |k| {
            ((lower[k].abs().log2() - leading.abs().log2()) / (k + 1) as f64).round()
        });
        let unit = octave.exp2();
        let scaled = |k: usize, value: f64| (0..k).fold(value / leading, |x, _| x / unit);
        let a = |k: usize| scaled(k, denominator[k]);
        let b = |k: usize| {
            (k + numerator.len()).checked_sub(order + 1).map_or(0.0, |at| scaled(k, numerator[at]))
        };
        if !(unit.is_normal()
            && (0..=order).all(|k| (a(k) * unit + b(k) + a(k) * b(0)).is_finite()))
        {
            return Err(refusal("has coefficients whose ratios overflow".into()));
        }

        let n = order.max(1);
        let first_row = (1..=order).map(|k| (0, k - 1, -unit * a(k)));
        let flow = Matrix::from_triplets(n, n, first_row.chain((1..n).map(|i| (i, i - 1, unit))))?;
        let readout = (1..=order).map(|k| (0, k - 1, (-b(0)).mul_add(a(k), b(k))));
        let system = Self::state_space(flow)
            .b(Matrix::from_triplets(n, 1, (order > 0).then_some((0, 0, unit)))?)
            .c(Matrix::from_triplets(1, n, readout)?)
            .d(Matrix::from_diagonal(&[b(0)]))
            .any_dynamics()
            .build()?;
        let origin = Origin { form: Some(Form::TransferFunction), ..system.origin.clone() };
        Ok(Self { origin, ..system })
    }
}

/// The coefficients from the first that is not zero.
fn significant<'a>(name: &'static str, coefficients: &'a [f64]) -> Result<&'a [f64]> {
    coefficients.iter().try_for_each(|&value| finite(name, value))?;
    Ok(&coefficients[coefficients.iter().take_while(|&&value| value == 0.0).count()..])
}
