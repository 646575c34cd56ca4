use std::sync::Arc;

use crate::cell::Address;
use crate::{Cell, Grid};

/// Builds a refinement of a grid from left to right.
///
/// Look at candidates with [`propose`](Self::propose), move on with [`accept`](Self::accept), and
/// take the new grid from [`finish`](Self::finish).
#[derive(Debug)]
pub struct Walk<'a> {
    coarse: &'a Grid,
    /// The coarse cell that holds the present time.
    position: usize,
    /// The longest cell that starts at the present time.
    longest: Option<Address>,
    accepted: Vec<Address>,
}

impl Grid {
    /// Starts a refinement of this grid that is chosen cell by cell, from the left.
    pub fn walk(&self) -> Walk<'_> {
        Walk { coarse: self, position: 0, longest: Some(self.address(0)), accepted: Vec::new() }
    }
}

impl Walk<'_> {
    /// The longest next cell with a step of at most `max_step`, or the shortest there is.
    /// `None` at the end of the horizon.
    ///
    /// Just after a breakpoint a cell can be shorter than the rounding of the time itself, so that
    /// very thin layers can be resolved. Its step and offset are then exact, but its ends may agree.
    pub fn propose(&self, max_step: f64) -> Option<Cell> {
        let mut cell = self.coarse.resolve(self.longest?);
        while cell.step() > max_step && cell.can_split_by_offset() {
            cell = self.coarse.resolve(cell.address.first_part(1));
        }
        Some(cell)
    }

    /// The cell of the same length after `cell`, which must be a proposed one. `None` if its
    /// segment ends there.
    pub fn following(&self, cell: &Cell) -> Option<Cell> {
        let end = self.coarse.segments.get(cell.address.segment as usize).end;
        (cell.end() < end).then(|| self.coarse.resolve(cell.address.next()))
    }

    /// A walk that stands behind `cell`, to look ahead with. It has none of the earlier cells.
    #[doc(hidden)]
    #[must_use]
    pub fn beyond(&self, cell: &Cell) -> Self {
        let mut walk = Self { accepted: Vec::new(), ..*self };
        walk.accept(cell);
        walk
    }

    /// Moves past `cell`.
    ///
    /// # Panics
    /// If `cell` is not one that [`propose`](Self::propose) gives at the present time.
    pub fn accept(&mut self, cell: &Cell) {
        let proposed = self.longest.is_some_and(|longest| {
            let splits = cell.address.level.checked_sub(longest.level);
            splits.is_some_and(|splits| longest.first_part(splits) == cell.address)
        });
        assert!(proposed, "the cell does not start where the walk stands");
        self.accepted.push(cell.address);
        let depth = cell.address.level - self.coarse.address(self.position).level;
        let next = cell.address.next();
        let merges = next.index.trailing_zeros() as u8;
        self.longest = if merges >= depth {
            self.position += 1;
            (self.position < self.coarse.len()).then(|| self.coarse.address(self.position))
        } else {
            Some(Address { index: next.index >> merges, level: next.level - merges, ..next })
        };
    }

    /// The number of cells accepted so far.
    pub fn accepted(&self) -> usize {
        self.accepted.len()
    }

    /// The accepted cells, followed by the longest cells that cover the rest of the horizon.
    pub fn finish(mut self) -> Grid {
        while let Some(cell) = self.propose(f64::INFINITY) {
            self.accept(&cell);
        }
        Grid::from_addresses(Arc::clone(&self.coarse.segments), self.accepted)
    }
}
