//! The modes at the start of each cell, one after another.

use pencil_solver::pages::prefer_huge_pages;

use super::phi::DECAYED;
use super::record::Record;
use super::step::Dynamics;
use super::stride::Stride;
use super::walk::Walk;
use crate::error::Result;
use crate::watch::Tick;

/// Fewer cells are stepped before a thread wakes.
const SHARED_CELLS: usize = 8192;

impl Dynamics {
    /// The record alone decides whether its halves are stepped apart, so threads change no bit.
    pub fn nodes_on(&self, record: &Record, watch: &dyn Tick) -> Result<Vec<f64>> {
        let (len, middle) = (self.modes.len(), record.grid.len() / 2);
        let mut nodes = vec![0.0; len * record.grid.len()];
        prefer_huge_pages(&mut nodes);
        let from_start =
            |nodes: &mut [f64]| fill(Walk::new(self, record, None, watch), 0, nodes, len);
        match self.forgotten_by(record, middle) {
            None => from_start(&mut nodes)?,
            Some(cell) => {
                let (early, late) = nodes.split_at_mut(middle * len);
                let at_rest = Walk::from_cell(self, record, cell, &vec![0.0; len], watch);
                let (early, late) =
                    rayon::join(|| from_start(early), || fill(at_rest, middle, late, len));
                early.and(late)?;
            }
        }
        Ok(nodes)
    }

    /// Keeps the nodes of a few modes, which take less room than their record. Later walks, which
    /// must be through the same record, then look them up.
    pub fn keep_nodes(&mut self, record: &Record, watch: &dyn Tick) -> Result<()> {
        if Stride::new(self, record, false).is_some() {
            self.nodes = self.nodes_on(record, watch)?;
        }
        Ok(())
    }

    /// A cell whose state is lost in rounding by the cell `middle`, if starting there saves work.
    fn forgotten_by(&self, record: &Record, middle: usize) -> Option<usize> {
        let slowest = self.modes.rates().iter().map(|rate| -rate.re).fold(f64::INFINITY, f64::min);
        let time = record.grid.cell(middle).start() + DECAYED / slowest;
        (slowest > 0.0 && 2 * middle >= SHARED_CELLS && self.nodes.is_empty())
            .then(|| record.grid.locate(time))
            .filter(|cell| 2 * cell >= middle)
    }
}

/// Sets `nodes`, of `len` entries each, to those from the cell `first` on.
fn fill(mut walk: Walk, first: usize, nodes: &mut [f64], len: usize) -> Result<()> {
    let last = first + nodes.len() / len - 1;
    let mut store = |cell: usize, starts: &[f64]| {
        nodes[(cell - first) * len..][..starts.len()].copy_from_slice(starts);
    };
    walk.go_to_cell(first, |_, _| ())?;
    walk.go_to_cell(last, &mut store)?;
    store(last, walk.at_start());
    Ok(())
}

#[cfg(test)]
mod tests {
    use faer::c64;
    use ph_model::{Interpolation, Signal};

    use super::*;
    use crate::exact::Modes;
    use crate::{Aim, Demand};

    #[test]
    fn halves_that_are_stepped_apart_equal_one_walk() {
        let mut random = fastrand::Rng::with_seed(0);
        let times: Vec<f64> = (0..=20_000).map(|k| f64::from(k) + 0.5 * random.f64()).collect();
        let values = times.iter().map(|_| random.f64() - 0.5).collect();
        let signals = [vec![Signal::table(times, values, Interpolation::Linear).unwrap()]];
        let record = Record::new(signals.iter(), 2e4, &Demand::new(Aim::State, 1e-6), &()).unwrap();
        for (damping, is_apart) in [(0.01, true), (0.006, false), (0.0, false), (-1e-4, false)] {
            let modes = Modes::new(vec![c64::new(-damping, 0.3)], [-2.0]);
            let dynamics = Dynamics::new(modes, vec![1.0, 0.5, 2.0], vec![3.0; 3]);
            assert_eq!(dynamics.forgotten_by(&record, record.grid.len() / 2).is_some(), is_apart);
            let found = dynamics.nodes_on(&record, &()).unwrap();
            let mut expected = vec![0.0; found.len()];
            fill(Walk::new(&dynamics, &record, None, &()), 0, &mut expected, 3).unwrap();
            assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-13));
        }
    }
}
