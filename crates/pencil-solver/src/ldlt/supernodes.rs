//! The pattern of `L` as runs of columns that have the same rows below the run.

use std::ops::Range;
use std::sync::OnceLock;

use super::branches::Branches;
use crate::pattern::Pattern;
use crate::triangular::Columns;

const NONE: u32 = u32::MAX;

/// What one supernode contributes to a later one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Update {
    source: u32,
    from: u32,
    to: u32,
}

impl Update {
    #[inline(always)]
    pub fn source(self) -> usize {
        self.source as usize
    }

    /// Which of the source's rows are columns of the target.
    #[inline(always)]
    pub fn shared(self) -> Range<usize> {
        self.from as usize..self.to as usize
    }
}

#[derive(Debug)]
pub(super) struct Supernodes {
    /// The first column of each, and then the size.
    starts: Vec<u32>,
    /// The rows of each one's first column, from the diagonal down.
    rows: Columns,
    update_starts: Vec<usize>,
    updates: Vec<Update>,
    branches: OnceLock<Branches>,
}

impl Supernodes {
    /// Runs of at most `widest` columns.
    pub fn new(pattern: &Pattern, widest: usize) -> Self {
        let n = pattern.size();
        let (mut starts, mut rows) = (Vec::new(), Columns { starts: vec![0], rows: Vec::new() });
        // A finished supernode waits at its first row below, which inherits the rest of its rows.
        let (mut waiting, mut behind) = (vec![NONE; n], Vec::new());
        let (mut holder, mut own) = (vec![NONE; n], Vec::new());
        let mut start = 0;
        while start < n {
            let present = starts.len() as u32;
            let sources = |j: usize| {
                let first = Some(waiting[j]).filter(|&child| child != NONE);
                let next = |&child: &u32| Some(behind[child as usize]).filter(|&c| c != NONE);
                let inherited =
                    std::iter::successors(first, next).flat_map(|c| rows.of(c as usize));
                pattern.columns.of(j).iter().chain(inherited).filter(move |&&i| i as usize > j)
            };
            own.push(start as u32);
            sources(start)
                .filter(|&&i| std::mem::replace(&mut holder[i as usize], present) != present)
                .for_each(|&i| own.push(i));
            own.sort_unstable();
            let joins = |&k: &usize| {
                own[k] as usize == start + k
                    && sources(start + k).all(|&i| holder[i as usize] == present)
            };
            let width = 1 + (1..own.len().min(widest)).take_while(joins).count();
            let wait = |&row: &u32| std::mem::replace(&mut waiting[row as usize], present);
            behind.push(own.get(width).map_or(NONE, wait));
            rows.rows.append(&mut own);
            rows.starts.push(rows.rows.len() as u32);
            starts.push(start as u32);
            start += width;
        }
        starts.push(n as u32);
        Self {
            starts,
            rows,
            update_starts: Vec::new(),
            updates: Vec::new(),
            branches: OnceLock::new(),
        }
        .with_updates()
    }

    fn with_updates(self) -> Self {
        let holders: Vec<u32> =
            (0..self.len()).flat_map(|k| self.columns(k).map(move |_| k as u32)).collect();
        let visit = |each: &mut dyn FnMut(usize, Update)| {
            for source in 0..self.len() {
                let (rows, mut from) = (self.rows(source), self.columns(source).len());
                while let Some(&row) = rows.get(from) {
                    let target = holders[row as usize] as usize;
                    let is_shared = |&&row: &&u32| row < self.starts[target + 1];
                    let to = from + rows[from..].iter().take_while(is_shared).count();
                    each(
                        target,
                        Update { source: source as u32, from: from as u32, to: to as u32 },
                    );
                    from = to;
                }
            }
        };
        let mut update_starts = vec![0; self.len() + 1];
        visit(&mut |target, _| update_starts[target + 1] += 1);
        (0..self.len()).for_each(|k| update_starts[k + 1] += update_starts[k]);
        let mut updates = vec![Update::default(); update_starts[self.len()]];
        let mut ends = update_starts.clone();
        visit(&mut |target, update| {
            updates[ends[target]] = update;
            ends[target] += 1;
        });
        Self { update_starts, updates, ..self }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The first column of supernode `k`, which may be one past the last.
    #[inline(always)]
    pub fn start(&self, k: usize) -> usize {
        self.starts[k] as usize
    }

    #[inline(always)]
    pub fn columns(&self, k: usize) -> Range<usize> {
        self.start(k)..self.start(k + 1)
    }

    /// Its own columns, and then the rows below them.
    #[inline(always)]
    pub fn rows(&self, k: usize) -> &[u32] {
        self.rows.of(k)
    }

    /// What `target` takes from others, by ascending source.
    #[inline(always)]
    pub fn updates(&self, target: usize) -> &[Update] {
        &self.updates[self.update_starts[target]..self.update_starts[target + 1]]
    }

    /// Weighed by their multiplications, for threads to share.
    pub fn branches(&self) -> &Branches {
        self.branches.get_or_init(|| Branches::new(self, |k| self.work(k)))
    }

    /// The multiplications that form supernode `k`.
    fn work(&self, k: usize) -> usize {
        let of = |source: usize, shared: Range<usize>| {
            self.columns(source).len() * shared.len() * (self.rows(source).len() - shared.start)
        };
        let own = of(k, 0..self.columns(k).len()) / 2;
        own + self.updates(k).iter().map(|u| of(u.source(), u.shared())).sum::<usize>()
    }
}
