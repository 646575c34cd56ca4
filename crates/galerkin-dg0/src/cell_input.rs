//! The value of the input that stands for each cell.

use ph_model::{Input, InputRule};
use time_grid::Cell;

use crate::Scheme;
use crate::error::Result;

/// The three-point Gauss rule on (0, 1): the outer points' distance from ½, and their weight.
const REACH: f64 = 0.387_298_334_620_741_7;
const WEIGHT: f64 = 5.0 / 18.0;

/// Walks the cells from left to right.
pub(crate) struct CellInput<'a> {
    input: &'a Input,
    right_endpoint: bool,
    /// The breakpoints still ahead, the nearest last.
    ahead: Vec<f64>,
    samples: Vec<f64>,
    pub value: Vec<f64>,
    pub change: Vec<f64>,
}

impl<'a> CellInput<'a> {
    pub fn new(scheme: &Scheme<'a>) -> Result<Self> {
        let input = scheme.problem().input();
        let right_endpoint = scheme.input_rule() == InputRule::RightEndpoint;
        let zeros = |per_port: usize| vec![0.0; per_port * input.ports()];
        let (mut value, mut ahead) = (zeros(1), Vec::new());
        if right_endpoint {
            input.value(0.0, &mut value)?;
        } else {
            ahead = input.breakpoints(scheme.problem().t_end())?;
            ahead.reverse();
        }
        Ok(Self { input, right_endpoint, ahead, samples: zeros(3), value, change: zeros(1) })
    }

    #[inline]
    pub fn advance(&mut self, cell: &Cell) -> Result<()> {
        if self.right_endpoint {
            std::mem::swap(&mut self.value, &mut self.change);
            self.input.value(cell.end(), &mut self.value)?;
            self.change.iter_mut().zip(&self.value).for_each(|(old, new)| *old = new - *old);
            return Ok(());
        }
        let blur = 16.0 * f64::EPSILON * cell.end();
        while self.ahead.pop_if(|t| *t <= cell.start() + blur).is_some() {}
        if self.ahead.last().is_some_and(|&t| t < cell.end() - blur) {
            return self.integrate_in_parts(cell, blur);
        }
        self.sample(cell.origin(), cell.offset(), cell.step())?;
        let moments = self.samples.as_chunks().0.iter().map(moments);
        for ((value, change), moments) in self.value.iter_mut().zip(&mut self.change).zip(moments) {
            (*value, *change) = moments;
        }
        Ok(())
    }

    #[inline]
    fn sample(&mut self, origin: f64, offset: f64, length: f64) -> Result<()> {
        let offsets = [0.5 - REACH, 0.5, 0.5 + REACH].map(|point| offset + point * length);
        Ok(self.input.values_after(origin, &offsets, &mut self.samples)?)
    }

    /// For a grid that does not have the input's breakpoints as nodes.
    #[cold]
    fn integrate_in_parts(&mut self, cell: &Cell, blur: f64) -> Result<()> {
        self.value.fill(0.0);
        self.change.fill(0.0);
        let length = cell.end() - cell.start();
        let mut from = cell.start();
        while from < cell.end() {
            let to = self.ahead.pop_if(|t| *t < cell.end() - blur).unwrap_or(cell.end());
            self.sample(from, 0.0, to - from)?;
            let share = (to - from) / length;
            let centre = (from - cell.start()) / length + 0.5 * share - 0.5;
            for (port, (mean, change)) in self.samples.as_chunks().0.iter().map(moments).enumerate()
            {
                self.value[port] += share * mean;
                self.change[port] += share * (12.0 * centre * mean + share * change);
            }
            from = to;
        }
        Ok(())
    }
}

/// The mean, and the change of the best-fitting line. Both are exact for a constant.
#[inline]
fn moments(&[left, middle, right]: &[f64; 3]) -> (f64, f64) {
    let mean = middle + WEIGHT * ((left - middle) + (right - middle));
    (mean, 12.0 * WEIGHT * REACH * (right - left))
}
