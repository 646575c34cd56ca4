//! Factors by shift and step; the least recently used go first.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::Factor;
use crate::shifted::{ShiftedFactor, Shifts};

/// Bookkeeping per entry.
const OVERHEAD: usize = 1024;

/// Grids with more step sizes than this hardly ever use one twice.
const MOST_ENTRIES: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    step: u64,
    shifts: Option<[[u64; 4]; 2]>,
}

impl Key {
    pub fn new(shifts: Option<Shifts>, h: f64) -> Self {
        let bits = |Shifts(s): Shifts| [s.re.0.map(f64::to_bits), s.im.0.map(f64::to_bits)];
        Self { step: h.to_bits(), shifts: shifts.map(bits) }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Cached {
    Real(Arc<Factor>),
    Shifted(Arc<ShiftedFactor>),
}

impl Cached {
    pub fn bytes(&self) -> usize {
        OVERHEAD
            + match self {
                Self::Real(factor) => factor.bytes(),
                Self::Shifted(factor) => factor.bytes(),
            }
    }
}

#[derive(Debug)]
pub(crate) struct Cache {
    entries: BTreeMap<Key, (u64, Cached)>,
    by_last_use: BTreeMap<u64, Key>,
    clock: u64,
    pub bytes: usize,
    pub limit: usize,
    /// The size of the last entry, as a forecast of the next.
    last_bytes: usize,
}

impl Cache {
    pub fn new(limit: usize) -> Self {
        let (entries, by_last_use) = Default::default();
        Self { entries, by_last_use, clock: 0, bytes: 0, limit, last_bytes: 0 }
    }

    pub fn peek(&self, key: &Key) -> Option<&Cached> {
        self.entries.get(key).map(|(_, cached)| cached)
    }

    /// Looks up an entry and marks it as used, without allocating.
    pub fn get(&mut self, key: &Key) -> Option<Cached> {
        let (last_use, cached) = self.entries.get_mut(key)?;
        self.clock += 1;
        *last_use = self.clock;
        Some(cached.clone())
    }

    /// Frees memory before `count` new factors are computed, so that the peak stays near the limit.
    pub fn make_room(&mut self, count: usize) {
        self.shrink(self.limit.saturating_sub(count.saturating_mul(self.last_bytes)));
    }

    pub fn insert(&mut self, key: Key, cached: Cached) {
        self.last_bytes = cached.bytes();
        self.make_room(1);
        self.bytes += self.last_bytes;
        self.clock += 1;
        self.by_last_use.insert(self.clock, key);
        self.entries.insert(key, (self.clock, cached));
    }

    pub fn shrink(&mut self, bytes: usize) {
        // The queue is brought up to date only here, which keeps lookups cheap.
        while (self.bytes > bytes || self.entries.len() > MOST_ENTRIES)
            && let Some((queued, key)) = self.by_last_use.pop_first()
            && let Some((last_use, cached)) = self.entries.get(&key)
        {
            if *last_use > queued {
                self.by_last_use.insert(*last_use, key);
            } else {
                self.bytes -= cached.bytes();
                self.entries.remove(&key);
            }
        }
    }
}
