//! Chooses step sizes, all powers of two apart, from each cell's own error.
//!
//! Errors come as ratios to the local tolerance.

use time_grid::{Cell, Walk};

/// A longer step is tried if its predicted ratio is below this.
const ROOM: f64 = 0.8;

/// Halving has not helped if the ratio keeps this share of its size.
const STAGNANT: f64 = 0.6;

#[derive(Debug)]
pub(crate) struct Controller {
    /// The error of a cell goes with this power of its length.
    order: f64,
    /// The price of a new step size, in cells.
    factor_cost: f64,
    shortest: f64,
    /// The longest step to try next, and the one to start with after a breakpoint.
    limit: f64,
    after_breakpoint: f64,
    /// The last accepted step, and how many cells in a row had it.
    step: f64,
    run: usize,
    /// Cells to wait before growing again. Each failure doubles the wait.
    wait: usize,
    patience: usize,
    /// A ratio that halving could not lower. It fades, so that it is measured anew.
    noise: f64,
    greatest_noise: f64,
    /// How often of late halving has helped far less than the order promises.
    doubts: f64,
    /// The ratio that the last halving started from, and one that it should have got below.
    suspect: Option<(f64, f64)>,
    /// The steps and ratios of the cells rejected at this node.
    rejected: Vec<(f64, f64)>,
    /// The next cell is the best there is at this node.
    settled: bool,
}

impl Controller {
    pub fn new(order: usize, factor_cost: f64, shortest: f64) -> Self {
        Self {
            order: order as f64,
            factor_cost,
            shortest,
            limit: f64::INFINITY,
            after_breakpoint: f64::INFINITY,
            step: f64::INFINITY,
            run: 0,
            wait: 0,
            patience: 2,
            noise: 0.0,
            greatest_noise: 0.0,
            doubts: 0.0,
            suspect: None,
            rejected: Vec::new(),
            settled: false,
        }
    }

    /// The next cell to try. `has_factors` tells which steps cost no factorization.
    pub fn propose(&self, walk: &Walk<'_>, has_factors: impl Fn(f64) -> bool) -> Option<Cell> {
        let cell = walk.propose(self.limit)?;
        if !self.rejected.is_empty() {
            let half = 0.5 * cell.step();
            let cheaper = !self.settled && self.factor_cost > 2.0 && !has_factors(cell.step());
            return if cheaper && has_factors(half) { walk.propose(half) } else { Some(cell) };
        }
        if cell.follows_breakpoint() {
            return walk.propose(self.after_breakpoint);
        }
        // A new size is bought once the old one has wasted as much. Skipping a size is a bargain.
        let worth_it = |step: f64| {
            let price = self.factor_cost * if step > 3.0 * self.step { 0.4 } else { 1.0 };
            step < 1.5 * self.step
                || self.run as f64 * (1.0 - self.step / step) >= price
                || has_factors(step)
        };
        let mut step = cell.step();
        while !worth_it(step) {
            step *= 0.5;
        }
        if step == cell.step() { Some(cell) } else { walk.propose(step) }
    }

    /// The largest ratio that passes.
    pub fn threshold(&self) -> f64 {
        if self.settled { f64::INFINITY } else { f64::max(1.0, 1.25 * self.noise) }
    }

    /// The largest ratio that was put down to rounding.
    pub fn greatest_noise(&self) -> f64 {
        self.greatest_noise
    }

    /// Noise passes now and then by chance, and would drive the step down for good. It shows as a
    /// halving that helps far less than the order promises, on the next cell too: on one cell alone
    /// that is only what the cell before left over. True if noise was found.
    fn learn_noise(&mut self, cell: &Cell, ratio: f64) -> bool {
        let confirmed = self.suspect.take().filter(|&(_, bar)| ratio > 0.25 * bar);
        if let Some(&(long, before)) = self.rejected.first().filter(|_| !cell.follows_breakpoint())
        {
            let bar = before * (cell.step() / long).powf(self.order / 3.0);
            self.suspect = (ratio > bar).then_some((before, bar));
        }
        let Some((level, _)) = confirmed else { return false };
        self.doubts += 1.0;
        if self.doubts > 1.5 {
            self.noise = self.noise.max(level);
            self.greatest_noise = self.greatest_noise.max(level);
        }
        self.doubts > 1.5
    }

    /// Whether `cell`, with this `ratio`, is accepted. `can_split` says if a shorter one exists.
    pub fn judge(&mut self, cell: &Cell, ratio: f64, can_split: impl FnOnce() -> bool) -> bool {
        if ratio <= self.threshold() {
            self.accept(cell, ratio);
            return true;
        }
        let step = cell.step();
        if self.rejected.is_empty() && !cell.follows_breakpoint() {
            self.wait = self.patience;
            self.patience = (2 * self.patience).min(256);
        }
        self.rejected.push((step, ratio));
        // After a breakpoint a thin layer looks the same at every length until it is resolved.
        // Elsewhere the solution is smooth, and an error that does not fall is rounding.
        let stagnant = matches!(self.rejected[..], [.., (_, a), (_, b), (_, c)]
            if b > STAGNANT * a && c > STAGNANT * b && !cell.follows_breakpoint());
        if stagnant || step <= self.shortest || !can_split() {
            let least = self.rejected.iter().map(|&(_, ratio)| ratio).fold(ratio, f64::min);
            let mut shorter = self.rejected.iter().skip(usize::from(stagnant));
            let good = shorter.find(|&&(_, ratio)| STAGNANT.powi(2) * ratio <= least);
            (self.limit, self.settled) = (good.map_or(step, |&(step, _)| step), true);
            return false;
        }
        let order = match self.rejected[..] {
            [.., (long, before), (short, after)] if cell.follows_breakpoint() => {
                ((before / after).log2() / (long / short).log2()).clamp(0.5, self.order)
            }
            _ => self.order,
        };
        let deepest = if cell.follows_breakpoint() { 4.0 } else { 8.0 };
        let splits = ((ratio / self.threshold()).log2() / order).ceil().clamp(1.0, deepest);
        self.limit = (step * 0.5f64.powf(splits)).max(self.shortest.min(0.5 * step));
        false
    }

    fn accept(&mut self, cell: &Cell, ratio: f64) {
        let step = cell.step();
        let (grown, forced) = (step > 1.5 * self.step, std::mem::take(&mut self.settled));
        let in_vain = self.learn_noise(cell, ratio);
        let noisy = self.noise > 0.25;
        let room = ROOM * self.threshold() / ratio;
        let mut doublings =
            if room < 2.0 { 0.0 } else { (room.log2() / self.order).floor().min(8.0) };
        if cell.follows_breakpoint() {
            self.after_breakpoint = 1.5 * step * doublings.exp2();
        }

        if cell.follows_breakpoint() || (grown && (doublings > 0.0 || noisy)) || in_vain {
            (self.wait, self.patience) = (0, 2);
        }
        self.run = if grown || step < 0.75 * self.step { 1 } else { self.run + 1 };
        if self.wait > 0 {
            self.wait -= 1;
            doublings = 0.0;
        } else if self.run >= 8 * self.patience || (forced && cell.follows_breakpoint()) || noisy {
            // Rounding does not grow with the step as the order says, so now and then just try.
            doublings = doublings.max(1.0);
        }
        // A cell that the coarse grid or the alignment cut short says nothing against the limit.
        let earned = 1.5 * step * doublings.exp2();
        let cut_short =
            self.rejected.is_empty() && !cell.follows_breakpoint() && step < 0.75 * self.step;
        self.limit = if cut_short { earned.max(1.5 * self.step) } else { earned };
        self.step = step;
        self.noise *= 0.99;
        self.doubts *= 0.97;
        self.rejected.clear();
    }
}
