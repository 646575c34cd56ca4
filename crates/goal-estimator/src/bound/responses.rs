//! Keeps the bound for each port's moments, as far as that repays its solves and its memory.

use std::collections::HashMap;

use super::{CellBound, Channels};

/// Grids with more pairs of a step and a port than this hardly ever use one twice.
const MOST_RESPONSES: usize = 1 << 14;

/// With many outputs, fewer are kept: as many as have this many channels in all, which is 4 MiB.
const MOST_CHANNELS: usize = 1 << 18;

/// Control moves among a few step sizes, so the ports of this many must fit at once. There is
/// always room for those of up to 16 ports, which is the most terms that a cell's input has.
const STEP_SIZES: usize = 4;
const FEWEST_RESPONSES: usize = STEP_SIZES * 16;

/// The bound for moments of unit height, by the bits of the step and the port.
#[derive(Debug)]
pub(super) struct Responses {
    kept: HashMap<(u64, usize), CellBound>,
    capacity: usize,
    /// By step, the solves that went into bounding its cells term by term.
    spent: HashMap<u64, usize>,
}

impl Responses {
    pub fn new(channels: &Channels) -> Self {
        let fitting = MOST_CHANNELS / (channels.state() + 1);
        let capacity = fitting.clamp(FEWEST_RESPONSES, MOST_RESPONSES);
        Self { kept: HashMap::new(), capacity, spent: HashMap::new() }
    }

    /// Whether a cell should be bounded by its curved `ports`, and not by its `terms`. This is the
    /// ski-rental rule: a step size gets its responses once it has spent as many solves without.
    pub fn go_by_port(&mut self, step: f64, ports: usize, terms: usize) -> bool {
        if ports <= terms || STEP_SIZES * ports > self.capacity {
            return ports <= terms;
        }
        if self.spent.len() >= MOST_RESPONSES {
            self.spent.clear();
        }
        let spent = self.spent.entry(step.to_bits()).or_default();
        *spent += terms;
        *spent > ports
    }

    pub fn get(&self, step: f64, port: usize) -> Option<&CellBound> {
        self.kept.get(&(step.to_bits(), port))
    }

    pub fn insert(&mut self, step: f64, port: usize, response: CellBound) {
        if self.kept.len() >= self.capacity {
            self.kept.clear();
            self.spent.clear();
        }
        self.kept.insert((step.to_bits(), port), response);
    }
}
