//! Takes the supernodes in turn, and side by side where they do not depend on each other.
//!
//! Each supernode gets its updates by ascending source however the work is shared out, so threads
//! change no bit.

use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;

use super::branches::Branches;
use super::supernodes::{Supernodes, Update};
use crate::PencilError;
use crate::lanes::vectorized;
use crate::pages::prefer_huge_pages;
use crate::pattern::Pattern;
use crate::room::reserve;
use crate::scalar::Entry;

/// Fewer entries are cleared or inverted before a thread wakes.
const LEAST_PART: usize = 2048;

/// A supernode's entries below the diagonal, and its pivots.
pub(super) struct Block<V> {
    pub values: V,
    pub pivots: V,
}

/// A supernode that is being formed.
pub(super) struct Target<'a, T> {
    pub index: usize,
    pub block: Block<&'a mut [T]>,
    /// Where each of its rows stands among them.
    pub positions: &'a [u32],
}

/// The arithmetic on supernodes that are stored in one way.
pub(super) trait Kernel: Sync {
    type Entry: Entry;
    type Scratch: Default + Send;
    /// The multiplications that take some 50 µs, well above the cost of waking a thread.
    const GRAIN: usize;

    /// Where the values of supernode `k` start. It may be one past the last.
    fn offset(&self, k: usize) -> usize;

    /// Takes what `source` contributes from `target`.
    fn update(
        &self,
        target: &mut Target<Self::Entry>,
        update: Update,
        source: Block<&[Self::Entry]>,
        scratch: &mut Self::Scratch,
    );

    /// Adds the matrix's own entries, and eliminates within `target`. `None` if the pattern does
    /// not admit a pivot.
    fn finish(&self, target: &mut Target<Self::Entry>, scratch: &mut Self::Scratch) -> Option<()>;
}

/// The values of `L` and the reciprocals of `D`, unless a pivot is not admitted.
pub(super) fn eliminate<K: Kernel>(
    kernel: &K,
    supernodes: &Supernodes,
    pattern: &Pattern,
) -> Result<Option<Block<Vec<K::Entry>>>, PencilError> {
    let (count, zero) = (supernodes.len(), K::Entry::default());
    // In a band, each column waits for the one before.
    let is_shared = pattern.factor_to_solve > 1.0
        && pattern.fill.multiplications > K::GRAIN as f64
        && rayon::current_num_threads() > 1;
    let zeros = |count: usize| {
        let mut zeros = Vec::new();
        reserve(&mut zeros, count)?;
        prefer_huge_pages(&mut zeros);
        match is_shared {
            true => zeros.par_extend(rayon::iter::repeat_n(zero, count).with_min_len(LEAST_PART)),
            false => zeros.resize(count, zero),
        }
        Ok(zeros)
    };
    let (mut values, mut pivots) = (zeros(kernel.offset(count))?, zeros(pattern.size())?);
    let elimination = Elimination { kernel, supernodes, spare: Mutex::default() };
    let whole = Run { supernodes: 0..count, values: &mut values, pivots: &mut pivots };
    let outcome = match is_shared {
        true => elimination.shared(whole, supernodes.branches()),
        false => elimination.in_turn(whole),
    };
    let invert = |part: &mut [K::Entry]| {
        vectorized(
            #[inline(always)]
            || {
                for pivot in part {
                    *pivot = pivot.reciprocal();
                }
            },
        )
    };
    match is_shared {
        true => pivots.par_chunks_mut(LEAST_PART).for_each(invert),
        false => invert(&mut pivots),
    }
    Ok(outcome.map(|()| Block { values, pivots }))
}

/// The storage of some successive supernodes.
struct Run<'a, T> {
    supernodes: Range<usize>,
    values: &'a mut [T],
    pivots: &'a mut [T],
}

impl<T> Run<'_, T> {
    #[inline(always)]
    fn borrowed(&mut self) -> Run<'_, T> {
        Run { supernodes: self.supernodes.clone(), values: self.values, pivots: self.pivots }
    }
}

struct Desk<S> {
    positions: Vec<u32>,
    scratch: S,
}

struct Elimination<'a, K: Kernel> {
    kernel: &'a K,
    supernodes: &'a Supernodes,
    spare: Mutex<Vec<Desk<K::Scratch>>>,
}

impl<K: Kernel> Elimination<'_, K> {
    /// Finishes a run that has all updates from before it.
    fn shared(&self, mut run: Run<K::Entry>, branches: &Branches) -> Option<()> {
        let all = run.supernodes.clone();
        if all.len() < 2 || branches.work(all.clone()) < K::GRAIN {
            return self.in_turn(run);
        }
        let fork = branches.fork(all.clone());
        let end = fork.as_ref().map_or(all.start.midpoint(all.end), |fork| fork.end);
        let [mut early, mut late] = self.split(run.borrowed(), end);
        if let Some(fork) = fork {
            let [left, right] = self.split(early.borrowed(), fork.start);
            let (left, right) =
                rayon::join(|| self.shared(left, branches), || self.shared(right, branches));
            left.and(right)?;
        } else {
            self.shared(early.borrowed(), branches)?;
        }
        self.update_all(late.borrowed(), &early, branches);
        self.shared(late, branches)
    }

    /// The same on one thread.
    fn in_turn(&self, mut run: Run<K::Entry>) -> Option<()> {
        self.at_desk(
            #[inline(always)]
            |Desk { positions, scratch }| {
                for k in run.supernodes.clone() {
                    let [done, rest] = self.split(run.borrowed(), k);
                    let mut target = self.target(rest, positions);
                    self.update(&mut target, &done, scratch);
                    self.kernel.finish(&mut target, scratch)?;
                }
                Some(())
            },
        )
    }

    fn update_all(&self, mut targets: Run<K::Entry>, sources: &Run<K::Entry>, branches: &Branches) {
        let all = targets.supernodes.clone();
        if all.len() > 1 && branches.work(all.clone()) >= K::GRAIN {
            let [left, right] = self.split(targets, all.start.midpoint(all.end));
            let update = |half| self.update_all(half, sources, branches);
            rayon::join(|| update(left), || update(right));
            return;
        }
        self.at_desk(
            #[inline(always)]
            |Desk { positions, scratch }| {
                for k in all.filter(|&k| !self.updates(k, sources).is_empty()) {
                    let [_, rest] = self.split(targets.borrowed(), k);
                    self.update(&mut self.target(rest, positions), sources, scratch);
                }
            },
        );
    }

    #[inline(always)]
    fn updates(&self, target: usize, sources: &Run<K::Entry>) -> &[Update] {
        let all = self.supernodes.updates(target);
        let before = |k: usize| all.partition_point(|update| update.source() < k);
        &all[before(sources.supernodes.start)..before(sources.supernodes.end)]
    }

    #[inline(always)]
    fn update(
        &self,
        target: &mut Target<K::Entry>,
        from: &Run<K::Entry>,
        scratch: &mut K::Scratch,
    ) {
        let first = from.supernodes.start;
        for &update in self.updates(target.index, from) {
            let k = update.source();
            let source = Block {
                values: &from.values[self.kernel.offset(k) - self.kernel.offset(first)..],
                pivots: &from.pivots[self.supernodes.start(k) - self.supernodes.start(first)..]
                    [..self.supernodes.columns(k).len()],
            };
            self.kernel.update(target, update, source, scratch);
        }
    }

    /// The first supernode of `run`.
    #[inline(always)]
    fn target<'a>(&self, run: Run<'a, K::Entry>, positions: &'a mut [u32]) -> Target<'a, K::Entry> {
        let index = run.supernodes.start;
        (0..).zip(self.supernodes.rows(index)).for_each(|(at, &i)| positions[i as usize] = at);
        let [Run { values, pivots, .. }, _] = self.split(run, index + 1);
        Target { index, block: Block { values, pivots }, positions }
    }

    #[inline(always)]
    fn split<'a>(&self, run: Run<'a, K::Entry>, k: usize) -> [Run<'a, K::Entry>; 2] {
        let Range { start, end } = run.supernodes;
        let values = run.values.split_at_mut(self.kernel.offset(k) - self.kernel.offset(start));
        let pivots =
            run.pivots.split_at_mut(self.supernodes.start(k) - self.supernodes.start(start));
        [
            Run { supernodes: start..k, values: values.0, pivots: pivots.0 },
            Run { supernodes: k..end, values: values.1, pivots: pivots.1 },
        ]
    }

    /// Runs `job` with scratch space that no other thread has.
    #[inline(always)]
    fn at_desk<R>(&self, job: impl FnOnce(&mut Desk<K::Scratch>) -> R) -> R {
        let spare = || self.spare.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let used = spare().pop();
        let mut desk = used.unwrap_or_else(|| Desk {
            positions: vec![0; self.supernodes.start(self.supernodes.len())],
            scratch: K::Scratch::default(),
        });
        let result = vectorized(
            #[inline(always)]
            || job(&mut desk),
        );
        spare().push(desk);
        result
    }
}
