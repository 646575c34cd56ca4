//! The input on one cell.

use std::sync::Arc;

use pencil_solver::lanes::{Real4, vectorized};
use ph_model::{Input, InputRule, ModelError};
use time_grid::Cell;

use super::gauss::{GaussRule, Sixteen};
use super::legendre::legendre_lanes;
use super::series::{Series, TERMS};
use crate::{Discretization, Scheme};

/// A breakpoint within this relative distance of a node is at that node, as in [`Input`].
const NODE_BLUR: f64 = 16.0 * f64::EPSILON;

/// Twice the terms of dG(3), which is solved beside the lowest degrees.
const FEW_POINTS: usize = 8;

/// Each port's input on a cell, as the polynomial through its values at Gauss points.
#[derive(Clone, Debug)]
pub struct CellInput {
    input: Input,
    breakpoints: Arc<[f64]>,
    rule: &'static GaussRule,
    held: bool,
    at_rest: bool,
    /// For each port, whether it is a straight line between breakpoints.
    straight: Vec<bool>,
    series: Vec<Series>,
    /// The moments that a series has no room for.
    last_moments: Vec<Real4>,
    /// By port, then by point.
    values: Vec<f64>,
}

impl CellInput {
    /// As `scheme` takes it: by its moments, or for dG(0) by the discretization's input rule.
    pub fn new(discretization: &Discretization, scheme: Scheme) -> Self {
        let input = discretization.problem().input().clone();
        let ports = input.ports();
        let straight: Vec<bool> = (0..ports).map(|port| input.is_piecewise_linear(port)).collect();
        // Curves get every point, so that a goal need not resolve them only to integrate them.
        let is_plain = scheme.test_degree() < 2 && straight.iter().all(|&straight| straight);
        let rule =
            GaussRule::with_points(if is_plain { FEW_POINTS } else { GaussRule::MAX_POINTS });
        Self {
            breakpoints: discretization.breakpoints(),
            held: scheme.degree() == 0 && discretization.input_rule() == InputRule::RightEndpoint,
            at_rest: input.is_zero(),
            straight,
            series: vec![Series::ZERO; ports],
            last_moments: vec![Real4::ZERO; ports],
            values: vec![0.0; ports * rule.points().len()],
            rule,
            input,
        }
    }

    /// Whether the input is held at its value at the end of each cell.
    pub fn is_held(&self) -> bool {
        self.held
    }

    /// A copy that takes the moments in any case.
    #[must_use]
    pub fn without_hold(&self) -> Self {
        Self { held: false, ..self.clone() }
    }

    /// The rule at whose points the input is sampled.
    pub fn rule(&self) -> &'static GaussRule {
        self.rule
    }

    /// The first twelve moments of each port.
    pub fn series(&self) -> &[Series] {
        &self.series
    }

    /// Moment `k` of a port, for `k` below [`GaussRule::MAX_POINTS`].
    #[inline]
    pub fn moment(&self, port: usize, k: usize) -> f64 {
        if k < TERMS { self.series[port][k] } else { self.last_moments[port].0[k - TERMS] }
    }

    /// A port's input at the points of the [`rule`](Self::rule).
    #[inline]
    pub fn values(&self, port: usize) -> &[f64] {
        let count = self.rule.points().len();
        &self.values[port * count..][..count]
    }

    /// The terms of a series that can be other than zero.
    pub(crate) fn terms(&self) -> usize {
        self.rule.points().len().min(TERMS)
    }

    /// Moves to `cell`. If that has breakpoints inside, it is integrated piece by piece.
    pub fn sample(&mut self, cell: &Cell) -> Result<(), ModelError> {
        if self.at_rest {
            return Ok(());
        }
        if self.held {
            return self.hold(cell.end());
        }
        let blur = NODE_BLUR * cell.end();
        let next = self.breakpoints.partition_point(|&t| t <= cell.start() + blur);
        let inside = self.breakpoints[next..].iter().take_while(|&&t| t < cell.end() - blur);
        match inside.count() {
            0 => self.sample_interval(cell.origin(), cell.offset(), cell.step()),
            count => self.sample_in_pieces(cell, &Arc::clone(&self.breakpoints)[next..][..count]),
        }
    }

    /// Moves to an interval that starts `offset` after `origin` and has no breakpoint inside.
    pub fn sample_interval(
        &mut self,
        origin: f64,
        offset: f64,
        length: f64,
    ) -> Result<(), ModelError> {
        self.evaluate(origin, offset, length)?;
        vectorized(
            #[inline(always)]
            || {
                for port in 0..self.series.len() {
                    let mut moments = self.rule.moments(self.values(port));
                    if self.straight[port] {
                        let [mean, slope, ..] = moments[0].0;
                        moments = [Real4::ZERO; 4];
                        moments[0] = Real4([mean, slope, 0.0, 0.0]);
                    }
                    self.set_moments(port, moments);
                }
            },
        );
        Ok(())
    }

    fn evaluate(&mut self, origin: f64, offset: f64, length: f64) -> Result<(), ModelError> {
        let (points, mut offsets) = (self.rule.points(), [0.0; GaussRule::MAX_POINTS]);
        offsets.iter_mut().zip(points).for_each(|(t, point)| *t = offset + point * length);
        self.input.values_inside(origin, &offsets[..points.len()], &mut self.values)
    }

    #[inline(always)]
    fn set_moments(&mut self, port: usize, [first, second, third, last]: Sixteen) {
        (self.series[port], self.last_moments[port]) = (Series([first, second, third]), last);
    }

    #[cold]
    fn sample_in_pieces(&mut self, cell: &Cell, inside: &[f64]) -> Result<(), ModelError> {
        let (rule, count) = (self.rule, self.rule.points().len());
        let basis_at = |s: f64| {
            let mut lanes = [Real4::ZERO; GaussRule::MAX_POINTS];
            legendre_lanes(Real4::splat(s), &mut lanes[..count]);
            lanes.map(|lane| lane.0[0])
        };
        let (length, mut from) = (cell.end() - cell.start(), cell.start());
        let mut moments = vec![[0.0; GaussRule::MAX_POINTS]; self.series.len()];
        for &to in inside.iter().chain([&cell.end()]) {
            self.evaluate(from, 0.0, to - from)?;
            let (start, share) = ((from - cell.start()) / length, (to - from) / length);
            for (i, (point, weight)) in rule.points().iter().zip(rule.weights()).enumerate() {
                let basis = basis_at(start + share * point);
                for (port, moments) in moments.iter_mut().enumerate() {
                    let part = share * weight * self.values(port)[i];
                    moments.iter_mut().zip(basis).for_each(|(moment, p)| *moment += part * p);
                }
            }
            from = to;
        }
        for (port, moments) in moments.iter().enumerate() {
            self.set_moments(port, std::array::from_fn(|p| Real4(moments.as_chunks().0[p])));
            for (value, &point) in self.values[port * count..].iter_mut().zip(rule.points()) {
                *value = moments.iter().zip(basis_at(point)).map(|(moment, p)| moment * p).sum();
            }
        }
        Ok(())
    }

    fn hold(&mut self, t: f64) -> Result<(), ModelError> {
        let (ports, count) = (self.series.len(), self.rule.points().len());
        self.input.value(t, &mut self.values[..ports])?;
        for port in (0..ports).rev() {
            let value = self.values[port];
            self.series[port] = Series::from_slice(&[value]);
            self.values[port * count..][..count].fill(value);
        }
        Ok(())
    }
}
