//! The connected blocks of a square matrix.

use ph_model::{Matrix, ModelError};

/// Disjoint sets of indices, each named after one of its members.
pub(crate) struct Sets {
    parents: Vec<usize>,
}

impl Sets {
    pub fn new(count: usize) -> Self {
        Self { parents: (0..count).collect() }
    }

    pub fn name(&mut self, mut member: usize) -> usize {
        while self.parents[member] != member {
            self.parents[member] = self.parents[self.parents[member]];
            member = self.parents[member];
        }
        member
    }

    /// Joins the sets of these members under the lesser name, and gives that.
    pub fn join(&mut self, first: usize, second: usize) -> usize {
        let (first, second) = (self.name(first), self.name(second));
        self.parents[first.max(second)] = first.min(second);
        first.min(second)
    }
}

/// A partition of the indices such that no entry has its row in one part and its column in another.
#[derive(Debug)]
pub(crate) struct Blocks {
    block_of: Vec<usize>,
    /// Where each index is among the members of its block.
    places: Vec<usize>,
    starts: Vec<usize>,
    members: Vec<usize>,
}

impl Blocks {
    /// From the row and column of each entry.
    pub fn new(size: usize, entries: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut sets = Sets::new(size);
        entries.for_each(|(i, j)| _ = sets.join(i, j));
        let (mut block_of, mut starts) = (vec![0; size], vec![0]);
        for i in 0..size {
            let name = sets.name(i);
            block_of[i] = if name == i { starts.len() - 1 } else { block_of[name] };
            starts.extend((name == i).then_some(0));
            starts[block_of[i] + 1] += 1;
        }
        (1..starts.len()).for_each(|block| starts[block] += starts[block - 1]);
        let (mut next, mut members, mut places) = (starts.clone(), vec![0; size], vec![0; size]);
        for (i, &block) in block_of.iter().enumerate() {
            members[next[block]] = i;
            places[i] = next[block] - starts[block];
            next[block] += 1;
        }
        Self { block_of, places, starts, members }
    }

    pub fn block_of(&self, index: usize) -> usize {
        self.block_of[index]
    }

    /// Where an index is among the members of its block.
    pub fn place(&self, index: usize) -> usize {
        self.places[index]
    }

    /// The rows and columns of `matrix` in the block that has these members.
    pub fn cut(&self, matrix: &Matrix, members: &[usize]) -> Result<Matrix, ModelError> {
        let entries = members.iter().enumerate().flat_map(|(local, &i)| {
            let (columns, values) = matrix.row(i);
            columns
                .iter()
                .zip(values)
                .map(move |(&j, &value)| (local, self.place(j as usize), value))
        });
        Matrix::from_triplets(members.len(), members.len(), entries)
    }

    /// The indices of a block, ascending.
    pub fn members(&self, block: usize) -> &[usize] {
        &self.members[self.starts[block]..self.starts[block + 1]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[usize]> {
        (0..self.starts.len() - 1).map(|block| self.members(block))
    }
}
