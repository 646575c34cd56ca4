//! The solution at any time, by one exact step from the start of its cell.

use std::sync::Arc;

use faer::{Mat, MatRef};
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
        let modes = reduced.modal.dynamics.nodes_on(&reduced.record, &())?;
        Ok(Self { reduced, modes })
    }

    /// `rows` times the modes at `t`, and the input there.
    fn at(
        &self,
        t: f64,
        rows: &Mat<f64>,
        with_states: bool,
    ) -> std::result::Result<(Mat<f64>, Direct), GalerkinError> {
        let Reduced { modal, record, space, .. } = &*self.reduced;
        let (index, size) = (record.grid.first_reaching(t), modal.size());
        let (cell, start) = (record.grid.cell(index), &self.modes[index * size..][..size]);
        let mut walk = Walk::from_cell(&modal.dynamics, record, index, start, &());
        let point = walk.go_inside(offset_in(&cell, t)).map_err(|_| GalerkinError::Cancelled)?;
        let mut direct = Direct::new(&space.split, with_states)?;
        direct.move_to(&cell, t)?;
        Ok((rows * MatRef::from_column_major_slice(&point.z, size, 1), direct))
    }
}

impl DenseOutput for AtCellStarts {
    fn state_at(&self, t: f64) -> std::result::Result<Vec<f64>, GalerkinError> {
        let (coordinates, direct) = self.at(t, &self.reduced.modal.shapes, true)?;
        Ok(direct.lift(&self.reduced.dynamic_states(coordinates.as_ref())[0]))
    }

    fn output_at(&self, t: f64) -> std::result::Result<Vec<f64>, GalerkinError> {
        let (mut outputs, direct) = self.at(t, &self.reduced.outputs, false)?;
        direct.add_to_outputs(outputs.col_as_slice_mut(0));
        Ok(outputs.col_as_slice(0).to_vec())
    }
}
