//! The samples and the ledger of a reduced problem.

use faer::MatRef;
use galerkin_hp::{Ledger, Recording, Samples};

use crate::direct::Direct;
use crate::error::Result;
use crate::exact::{Point, Taylor, Walk};
use crate::ledger::{Books, on_record, squares};
use crate::picture::Picture;
use crate::projection::Readout;
use crate::reduced::Reduced;
use crate::threads::join_if;
use crate::watch::Tick;

/// Samples whose modes are turned into columns at once.
const BATCH: usize = 2048;

/// Entries of whole states that are formed at once.
const STATE_ENTRIES: usize = 1 << 21;

/// Shorter passes, in cells times modes, end before a thread wakes.
const PARALLEL_WORK: usize = 1 << 12;

/// What [`Reduction::simulate`](crate::Reduction::simulate) gives.
#[derive(Clone, Debug)]
pub struct Response {
    samples: Samples,
    ledger: Option<Ledger>,
}

impl Response {
    /// The solution at the recorded times.
    pub fn samples(&self) -> &Samples {
        &self.samples
    }

    /// The energy balance, if the system has an energy and the recording keeps it.
    pub fn ledger(&self) -> Option<&Ledger> {
        self.ledger.as_ref()
    }

    /// The samples and the ledger.
    pub fn into_parts(self) -> (Samples, Option<Ledger>) {
        (self.samples, self.ledger)
    }

    pub(crate) fn new(reduced: &Reduced, recording: &Recording, watch: &dyn Tick) -> Result<Self> {
        let split = &reduced.split;
        recording.check(split.problem())?;
        let books = || Books::new(split, &reduced.ports, &reduced.dynamics, &reduced.port_outputs);
        let has_books = recording.keeps_energies() && split.problem().system().has_energy();
        let books = has_books.then(books).transpose()?;
        let sample = || Sampler::new(reduced, recording, books.as_ref())?.run(watch);
        let draw = || Picture::new(reduced, recording, watch);
        let is_long = reduced.record.grid.len() * reduced.dynamics.modes.len() >= PARALLEL_WORK;
        let (sampled, picture) = join_if(is_long, sample, draw);
        let ((samples, last), picture) = (sampled?, picture?);
        let ledger =
            books.map(|books| close(reduced, &books, last, picture.outflow)).transpose()?;
        Ok(Self { samples: samples.with_ranges(picture.ranges), ledger })
    }
}

fn close(reduced: &Reduced, books: &Books, last: Point, outflow: f64) -> Result<Ledger> {
    let Reduced { split, ports, record, dynamics, shapes, .. } = reduced;
    let (grid, integrals) = (&record.grid, last.integrals.as_ref());
    let integrals = integrals.unwrap_or(&books.zero);
    let mut direct = Direct::new(split, false)?;
    direct.move_to(&grid.cell(grid.len() - 1), grid.t_end())?;
    let stored = shapes.energies(MatRef::from_column_major_slice(&last.z, last.z.len(), 1))[0];
    let (stored, supplied) = (stored + direct.energy(), books.supplied(integrals));
    let mut by_port = vec![0.0; split.ports()];
    books.supplies(integrals).for_each(|(port, energy)| by_port[ports[port]] += energy);
    // Only a projection serves a model with named elements.
    let by_element =
        split.dissipators().zip(shapes.subspace()).map_or(Vec::new(), |(elements, it)| {
            let flows =
                Readout::new(&it.space, elements).on_modes(&it.space, &it.basis, &it.shapes);
            let squares = squares(dynamics, &last.z, integrals, grid.t_end());
            let direct = split.dissipator_feedthrough();
            let direct = |element| direct.map_or(Vec::new(), |it| on_record(it, element, ports));
            books.losses(&flows, &squares, integrals, direct)
        });
    let (dissipated, inflow) = (books.dissipated(supplied, stored), (supplied + outflow).max(0.0));
    Ok(Ledger::exact(books.initial, stored, dissipated, inflow, by_port, by_element))
}

/// Walks through the record, and turns the modes at the samples into columns.
struct Sampler<'a> {
    reduced: &'a Reduced,
    recording: &'a Recording,
    books: Option<&'a Books>,
    direct: Direct,
    outputs: Vec<Vec<f64>>,
    stored: Vec<f64>,
    supplied: Vec<f64>,
    states: Vec<Vec<f64>>,
}

impl<'a> Sampler<'a> {
    fn new(
        reduced: &'a Reduced,
        recording: &'a Recording,
        books: Option<&'a Books>,
    ) -> Result<Self> {
        let (split, count) = (&reduced.split, recording.times().len());
        let energies = vec![0.0; if books.is_some() { count } else { 0 }];
        Ok(Self {
            reduced,
            recording,
            books,
            direct: Direct::new(split, recording.keeps_states())?,
            outputs: vec![vec![0.0; count]; split.outputs()],
            stored: energies.clone(),
            supplied: energies,
            states: vec![Vec::new(); if recording.keeps_states() { count } else { 0 }],
        })
    }

    /// The samples, and the solution at the end of the horizon.
    fn run(mut self, watch: &dyn Tick) -> Result<(Samples, Point)> {
        let (Reduced { record, dynamics, outputs, .. }, times) =
            (self.reduced, self.recording.times());
        let order = self.recording.order();
        let (at_start, later) = order.split_at(order.partition_point(|&k| times[k] == 0.0));
        at_start.iter().try_for_each(|&k| self.take_start(k))?;

        let integrals = self.books.map(|books| books.zero.clone());
        let mut walk = Walk::new(dynamics, record, integrals, watch);
        let needs_modes = self.books.is_some() || !self.states.is_empty();
        match (!needs_modes).then(|| Taylor::new(dynamics, record, outputs)).flatten() {
            Some(taylor) => {
                let ascending = Vec::from_iter(later.iter().map(|&k| times[k]));
                taylor.run(&mut walk, &ascending, |i, cell, y| {
                    self.take_outputs(later[i], cell, y)
                })?;
            }
            None => self.step_to(later, &mut walk)?,
        }
        let last = walk.go_to(record.grid.t_end())?.clone();

        let lost = |books: &Books| {
            let pairs = self.supplied.iter().zip(&self.stored);
            pairs.map(|(&supplied, &stored)| books.dissipated(supplied, stored)).collect()
        };
        let dissipated = self.books.map_or(Vec::new(), lost);
        let samples = Samples::new(times.to_vec(), self.outputs).with_states(self.states);
        Ok((samples.with_energies(self.stored, self.supplied, dissipated), last))
    }

    /// Finds the modes at the samples `later`.
    fn step_to(&mut self, later: &[usize], walk: &mut Walk) -> Result<()> {
        let (Reduced { dynamics, split, .. }, times) = (self.reduced, self.recording.times());
        let columns = if self.states.is_empty() { split.outputs() } else { split.states() };
        let batch = STATE_ENTRIES.div_ceil(columns.max(1)).min(BATCH);
        let (mut modes, mut cells) = (Vec::new(), Vec::new());
        for samples in later.chunks(batch) {
            for &k in samples {
                let point = walk.go_to(times[k])?;
                modes.extend_from_slice(&point.z);
                if let Some((books, integrals)) = self.books.zip(point.integrals.as_ref()) {
                    self.supplied[k] = books.supplied(integrals);
                }
                cells.push(walk.cell().0);
            }
            let matrix =
                MatRef::from_column_major_slice(&modes, dynamics.modes.len(), samples.len());
            self.take(samples, &cells, matrix)?;
            modes.clear();
            cells.clear();
        }
        Ok(())
    }

    /// Adds to `y` what follows the input at once.
    fn take_outputs(&mut self, k: usize, cell: usize, y: &mut [f64]) -> Result<()> {
        self.direct.move_to(&self.reduced.record.grid.cell(cell), self.recording.times()[k])?;
        self.direct.add_to_outputs(y);
        self.outputs.iter_mut().zip(y).for_each(|(column, y)| column[k] = *y);
        Ok(())
    }

    fn take_start(&mut self, k: usize) -> Result<()> {
        let split = &self.reduced.split;
        self.outputs.iter_mut().zip(split.initial_outputs()?).for_each(|(column, y)| column[k] = y);
        if let Some(books) = self.books {
            self.stored[k] = books.initial;
        }
        if let Some(state) = self.states.get_mut(k) {
            let given = || split.problem().initial_state().to_vec();
            *state = split.corrected_start()?.unwrap_or_else(given);
        }
        Ok(())
    }

    fn take(&mut self, samples: &[usize], cells: &[usize], modes: MatRef<f64>) -> Result<()> {
        let reduced = self.reduced;
        let mut outputs = &reduced.outputs * modes;
        let energies =
            if self.books.is_some() { reduced.shapes.energies(modes) } else { Vec::new() };
        let states = match self.states.is_empty() {
            true => Vec::new(),
            false => reduced.shapes.states(modes),
        };
        for (i, (&k, &cell)) in samples.iter().zip(cells).enumerate() {
            self.take_outputs(k, cell, outputs.col_as_slice_mut(i))?;
            if let Some(energy) = energies.get(i) {
                self.stored[k] = energy + self.direct.energy();
            }
            if let Some(state) = states.get(i) {
                self.states[k] = self.direct.lift(state);
            }
        }
        Ok(())
    }
}
