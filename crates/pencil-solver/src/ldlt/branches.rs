//! Which supernodes depend on which, and what they cost.

use std::ops::Range;

use super::supernodes::Supernodes;

/// Two branches run side by side if the lesser has one part in this many of the work at hand.
/// That bounds the depth of the recursion.
const LEAST_BRANCH: usize = 32;

#[derive(Debug)]
pub(super) struct Branches {
    /// For each supernode, where the shortest run starts that ends with it and needs no earlier one.
    firsts: Vec<usize>,
    work_before: Vec<usize>,
}

impl Branches {
    pub fn new(supernodes: &Supernodes, work: impl Fn(usize) -> usize) -> Self {
        let (mut firsts, mut work_before) = (Vec::new(), vec![0]);
        for k in 0..supernodes.len() {
            let mut first = k;
            while supernodes.updates(k).first().is_some_and(|update| update.source() < first) {
                first = firsts[first - 1];
            }
            firsts.push(first);
            work_before.push(work_before[k] + work(k));
        }
        Self { firsts, work_before }
    }

    pub fn work(&self, run: Range<usize>) -> usize {
        self.work_before[run.end] - self.work_before[run.start]
    }

    /// The part of `run` that is best done beside all that comes before it.
    pub fn fork(&self, run: Range<usize>) -> Option<Range<usize>> {
        let branches = run.clone().map(|k| self.firsts[k]..k + 1).filter(|b| b.start > run.start);
        let gain = |b: &Range<usize>| self.work(run.start..b.start).min(self.work(b.clone()));
        branches.max_by_key(gain).filter(|best| gain(best) >= self.work(run.clone()) / LEAST_BRANCH)
    }
}
