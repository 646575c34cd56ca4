//! The solution at any time, by one exact step from the start of its cell.

use std::sync::Arc;

use faer::Mat;
use galerkin_hp::{DenseOutput, GalerkinError};

use crate::direct::Direct;
use crate::error::Result;
use crate::exact::{Walk, offset_in};
use crate::reduced::Reduced;

#[derive(Debug)]
pub(crate) struct AtCellStarts {
    reduced: Arc<Reduced>,
    /// The modes, cell by cell.
    modes: Vec<f64>,
}

impl AtCellStarts {
    pub fn new(reduced: Arc<Reduced>) -> Result<Self> {
        let modes = reduced.dynamics.nodes_on(&reduced.record, &())?;
        Ok(Self { reduced, modes })
    }

    /// The modes at `t`, and the input there.
    fn at(
        &self,
        t: f64,
        with_states: bool,
    ) -> std::result::Result<(Mat<f64>, Direct), GalerkinError> {
        let Reduced { dynamics, record, split, .. } = &*self.reduced;
        let (index, size) = (record.grid.first_reaching(t), dynamics.modes.len());
        let (cell, start) = (record.grid.cell(index), &self.modes[index * size..][..size]);
        let mut walk = Walk::from_cell(dynamics, record, index, start, &());
        let point = walk.go_inside(offset_in(&cell, t)).map_err(|_| GalerkinError::Cancelled)?;
        let mut direct = Direct::new(split, with_states)?;
        direct.move_to(&cell, t)?;
        Ok((Mat::from_fn(size, 1, |i, _| point.z[i]), direct))
    }
}

impl DenseOutput for AtCellStarts {
    fn state_at(&self, t: f64) -> std::result::Result<Vec<f64>, GalerkinError> {
        let (modes, direct) = self.at(t, true)?;
        Ok(direct.lift(&self.reduced.shapes.states(modes.as_ref())[0]))
    }

    fn output_at(&self, t: f64) -> std::result::Result<Vec<f64>, GalerkinError> {
        let (modes, direct) = self.at(t, false)?;
        let mut outputs = &self.reduced.outputs * modes;
        direct.add_to_outputs(outputs.col_as_slice_mut(0));
        Ok(outputs.col_as_slice(0).to_vec())
    }
}
