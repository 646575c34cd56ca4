//! The error of the Gauss rule on an integrand that is no polynomial.

use galerkin_hp::GalerkinError;
use galerkin_hp::stepping::{GaussRule, Series};
use time_grid::Cell;

/// The look nearest to a cell's end is this share of the time away. That is clear of any edge which
/// a grid counts as being at the end.
const NEAREST: f64 = 64.0 * f64::EPSILON;

/// Each further look is this many times as far away, and a jump counts up to as many times its due.
const RUNG: f64 = 8.0;

/// An integrand at the Gauss points of a cell.
pub(super) struct Quadrature {
    rule: &'static GaussRule,
    values: [f64; GaussRule::MAX_POINTS],
    series: Series,
}

impl Quadrature {
    pub fn new(rule: &'static GaussRule) -> Self {
        Self { rule, values: [0.0; GaussRule::MAX_POINTS], series: Series::ZERO }
    }

    pub fn add(&mut self, k: usize, value: f64) {
        self.values[k] = value;
        self.series.add_scaled(self.rule.weights()[k] * value, &self.rule.basis()[k]);
    }

    pub fn mean(&self) -> f64 {
        self.series[0]
    }

    /// The error of the mean. `integrand` is evaluated at some more shares of the cell.
    pub fn error(
        &self,
        cell: &Cell,
        mut integrand: impl FnMut(f64) -> Result<f64, GalerkinError>,
    ) -> Result<f64, GalerkinError> {
        let (inside, nearest) = (self.error_between_points(), NEAREST * cell.end() / cell.step());
        let mut misfit = |share: f64| {
            // An integrand need not be defined right at an end, as with 0/0 in a start from rest.
            let misfit = (integrand(share)? - self.interpolant(share)).abs();
            Ok(if misfit.is_finite() { misfit } else { 0.0 })
        };
        let at_start = self.error_at_end(nearest, inside, &mut misfit)?;
        let at_end = self.error_at_end(nearest, inside, |distance| misfit(1.0 - distance))?;
        Ok(inside + at_start + at_end)
    }

    /// A Gauss rule is exact to twice the degree that it interpolates, so a series goes on decaying
    /// for long before anything is missed. Four more terms of that are counted on. At a jump the
    /// series does not decay, though two of its terms can be half the two before by chance.
    fn error_between_points(&self) -> f64 {
        let (series, terms) = (&self.series, self.rule.points().len().min(Series::TERMS));
        let [before, tail] = [terms - 4, terms - 2].map(|k| series[k].abs() + series[k + 1].abs());
        if tail == 0.0 { 0.0 } else { tail.max(before) * (2.0 * tail / before).powi(2).min(1.0) }
    }

    /// No Gauss point shows a jump between the outermost one and the cell's end. A kink of an input
    /// makes one where the state holds its slope. `misfit` takes a distance from that end.
    fn error_at_end(
        &self,
        nearest: f64,
        harmless: f64,
        mut misfit: impl FnMut(f64) -> Result<f64, GalerkinError>,
    ) -> Result<f64, GalerkinError> {
        let (gap, mut distance, mut error) = (self.rule.points()[0], nearest, 0.0);
        while distance < gap {
            let size = misfit(distance)?;
            if distance == nearest && size * gap <= harmless {
                return Ok(size * gap);
            }
            distance = (RUNG * distance).min(gap);
            error += size * distance;
        }
        Ok(error)
    }

    /// The polynomial through the values, by the barycentric formula. `share` is no Gauss point.
    fn interpolant(&self, share: f64) -> f64 {
        let (mut sum, mut total, mut sign) = (0.0, 0.0, 1.0);
        let points = self.rule.points().iter().zip(self.rule.weights());
        for ((&s, weight), value) in points.zip(&self.values) {
            let term = sign * (s * (1.0 - s) * weight).sqrt() / (share - s);
            (sum, total, sign) = (sum + term * (value - self.values[0]), total + term, -sign);
        }
        self.values[0] + sum / total
    }
}

#[cfg(test)]
mod tests {
    use time_grid::Grid;

    use super::*;

    /// The mean of `f` on the unit cell, and its estimated error.
    fn integrate(f: impl Fn(f64) -> f64) -> (f64, f64) {
        let rule = GaussRule::with_points(GaussRule::MAX_POINTS);
        let mut quadrature = Quadrature::new(rule);
        rule.points().iter().enumerate().for_each(|(k, &s)| quadrature.add(k, f(s)));
        let cell = Grid::uniform(1.0, 1).unwrap().cell(0);
        (quadrature.mean(), quadrature.error(&cell, |s| Ok(f(s))).unwrap())
    }

    #[test]
    fn a_small_jump_on_a_large_integrand_counts_in_full() {
        let near_ends = (5..20).map(|k| 3f64.powi(-k)).flat_map(|gap| [gap, 1.0 - gap]);
        for place in (1..100).map(|k| f64::from(k) / 100.0).chain(near_ends) {
            let (mean, estimate) = integrate(|s| 1e3 * s + f64::from(s > place));
            assert!((mean - (500.0 + 1.0 - place)).abs() <= estimate, "at {place}");
        }
    }

    #[test]
    fn a_jump_right_beside_an_end_counts_for_little() {
        assert!(integrate(|s| s.exp() + f64::from(s > 1e-9)).1 < 1e-8);
    }
}
