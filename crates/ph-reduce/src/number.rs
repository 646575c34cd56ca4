//! The value of an aim that is one number.

use dae_split::Split;
use faer::{ColRef, Mat};

use crate::Aim;
use crate::direct::Direct;
use crate::error::Result;
use crate::exact::{Dynamics, Record};
use crate::ledger::{Books, on_record};
use crate::watch::Tick;

/// What is asked for, and of which problem.
pub(crate) struct Number<'a> {
    pub aim: Aim,
    pub split: &'a Split,
    pub ports: &'a [usize],
    pub record: &'a Record,
    pub watch: &'a dyn Tick,
}

impl Number<'_> {
    /// `None` for another aim. `energy` gives that of a vector of modes.
    pub fn of(
        &self,
        dynamics: &Dynamics,
        [outputs, port_outputs]: [&Mat<f64>; 2],
        energy: impl FnOnce(&[f64]) -> f64,
    ) -> Result<Option<f64>> {
        let Self { aim, split, ports, record, watch } = *self;
        if !aim.is_number() {
            return Ok(None);
        }
        let (grid, t_end) = (&record.grid, record.grid.t_end());
        let books = Books::new(split, ports, dynamics, port_outputs)?;
        let ((last, integrals), mut direct) =
            (books.close(dynamics, record, watch)?, Direct::new(split, false)?);
        direct.move_to(&grid.cell(0), 0.0)?;
        let first_input = direct.values.clone();
        direct.move_to(&grid.cell(grid.len() - 1), t_end)?;
        let (stored, supplied) = (energy(&last) + direct.energy(), books.supplied(&integrals));
        Ok(Some(match aim {
            Aim::Final(j) => {
                let mut y = vec![0.0; split.outputs()];
                direct.add_to_outputs(&mut y);
                y[j] + outputs.row(j) * ColRef::from_slice(&last)
            }
            Aim::Mean(j) => {
                let change = |port: usize| direct.values[ports[port]] - first_input[ports[port]];
                let levels = on_record(split.d(), j, ports).into_iter();
                let slopes = on_record(split.output_slopes(), j, ports).into_iter();
                let levels: f64 = levels.map(|(port, d)| d * integrals.of_inputs[port]).sum();
                let slopes: f64 = slopes.map(|(port, weight)| weight * change(port)).sum();
                (outputs.row(j) * ColRef::from_slice(&integrals.of_modes) + levels + slopes) / t_end
            }
            Aim::FinalEnergy => stored,
            Aim::Supplied => supplied,
            _ => books.dissipated(supplied, stored),
        }))
    }
}
