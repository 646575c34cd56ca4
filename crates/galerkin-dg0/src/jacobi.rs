//! Block-Jacobi sweeps for the adjoint system.
//!
//! A sweep goes through the cells in windows. A window has few distinct steps, so only their
//! factors are held at once, and its cells are shared out among the threads.

use std::ops::ControlFlow;
use std::sync::Arc;

use pencil_solver::{Factor, Pencil, Workspace};
use rayon::prelude::*;

use crate::Scheme;
use crate::error::{Result, go_on, reserve};

/// The unknowns in a window: some milliseconds of work between reports of progress.
const WINDOW: usize = 1 << 21;
/// The fewest unknowns that are worth a task.
const TASK: usize = 1 << 14;
/// The cells among which equal steps are gathered.
const NEIGHBOURHOOD: usize = 512;
/// The vectors that a factor solves for at once.
const BATCH: usize = 8;

pub(crate) fn solve(
    scheme: &Scheme<'_>,
    pencil: &mut Pencil,
    sweeps: usize,
    blocks: &mut [f64],
    progress: &mut dyn FnMut(f64) -> ControlFlow<()>,
) -> Result<()> {
    let (n, cells) = (scheme.states(), scheme.grid().len());
    let mut sweeper = Sweeper { scheme, pencil, tasks: Vec::new() };
    if sweeps == 1 {
        return sweeper.sweep(0, None, blocks, &mut |done| progress(done as f64 / cells as f64));
    }
    // A block depends on only `sweeps - 1` later ones, so half the horizon at a time will do, and
    // the second copy of the blocks is half as large.
    let half = cells.div_ceil(2);
    let mut iterate = reserve(cells.min(half + sweeps - 1), n)?;
    for (first, end) in [(0, half), (half, cells)] {
        let derivative = &blocks[first * n..cells.min(end + sweeps - 1) * n];
        let count = derivative.len() / n;
        iterate.clear();
        iterate.extend_from_slice(derivative);
        for sweep in 0..sweeps {
            let mut report = |done: usize| {
                let fraction = (sweep as f64 + done as f64 / count as f64) / sweeps as f64;
                progress((first as f64 + fraction * (end - first) as f64) / cells as f64)
            };
            sweeper.sweep(first, (sweep > 0).then_some(derivative), &mut iterate, &mut report)?;
        }
        blocks[first * n..end * n].copy_from_slice(&iterate[..(end - first) * n]);
    }
    Ok(())
}

struct Sweeper<'a> {
    scheme: &'a Scheme<'a>,
    pencil: &'a mut Pencil,
    tasks: Vec<Task>,
}

/// The scratch space of one share of a window.
#[derive(Default)]
struct Task {
    workspace: Workspace,
    gathered: Vec<f64>,
    /// The block after the share, as the previous sweep left it.
    neighbour: Vec<f64>,
}

/// The distinct steps of a window, and their factors.
struct Factors {
    steps: Vec<f64>,
    factors: Vec<Arc<Factor>>,
}

impl Sweeper<'_> {
    /// One sweep over the `blocks` that start at cell `first`. They hold the previous sweep's
    /// result if a `derivative` is given, and otherwise the derivative itself.
    fn sweep(
        &mut self,
        first: usize,
        derivative: Option<&[f64]>,
        blocks: &mut [f64],
        progress: &mut dyn FnMut(usize) -> ControlFlow<()>,
    ) -> Result<()> {
        let (scheme, n) = (self.scheme, self.scheme.states());
        let (mut done, count) = (0, blocks.len() / n);
        while done < count {
            let (length, factors) = self.next_window(first + done, count - done)?;
            let shares = (length * n / TASK).clamp(1, 2 * rayon::current_num_threads());
            let share = length.div_ceil(shares).next_multiple_of(BATCH);
            self.tasks.resize_with(shares.max(self.tasks.len()), Task::default);
            if derivative.is_some() {
                for (k, task) in self.tasks.iter_mut().enumerate() {
                    let next = (done + length.min((k + 1) * share)) * n;
                    task.neighbour.clear();
                    task.neighbour.extend_from_slice(blocks.get(next..next + n).unwrap_or(&[]));
                }
            }
            let window = blocks[done * n..][..length * n].par_chunks_mut(share * n);
            window.zip(&mut self.tasks).enumerate().for_each(|(k, (blocks, task))| {
                let start = done + k * share;
                let derivative = derivative.map(|derivative| &derivative[start * n..]);
                task.run(scheme, &factors, first + start, derivative, blocks);
            });
            done += length;
            go_on(progress(done))?;
        }
        Ok(())
    }

    /// The length of the window that starts at cell `first`, and its factors.
    fn next_window(&mut self, first: usize, remaining: usize) -> Result<(usize, Factors)> {
        let n = self.scheme.states();
        let longest = (WINDOW / n).max(BATCH * rayon::current_num_threads()).min(remaining);
        let most_factors = (WINDOW / n).clamp(2, 32);
        let mut steps = Vec::with_capacity(most_factors);
        let mut length = 0;
        while length < longest {
            let step = self.scheme.grid().cell(first + length).step();
            if !steps.iter().rev().any(|&known| known == step) {
                if steps.len() == most_factors {
                    break;
                }
                steps.push(step);
            }
            length += 1;
        }
        steps.sort_by(f64::total_cmp);
        Ok((length, Factors { factors: self.pencil.factor_all(&steps)?, steps }))
    }
}

impl Task {
    fn run(
        &mut self,
        scheme: &Scheme<'_>,
        factors: &Factors,
        first: usize,
        derivative: Option<&[f64]>,
        blocks: &mut [f64],
    ) {
        let (n, e) = (scheme.states(), scheme.problem().system().e());
        let count = blocks.len() / n;
        for start in (0..count).step_by(NEIGHBOURHOOD) {
            let cells = start..count.min(start + NEIGHBOURHOOD);
            // Each cell's factor, and its place.
            let mut order = [(0, 0); NEIGHBOURHOOD];
            let order = &mut order[..cells.len()];
            for (entry, i) in order.iter_mut().zip(cells) {
                let step = scheme.grid().cell(first + i).step();
                *entry = (factors.steps.partition_point(|&known| known < step), i);
                if let Some(derivative) = derivative {
                    // Going from left to right, the next block is still that of the last sweep.
                    let (block, later) = blocks[i * n..].split_at_mut(n);
                    block.copy_from_slice(&derivative[i * n..][..n]);
                    if let Some(later) = later.get(..n).or(self.neighbour.get(..n)) {
                        e.apply_transpose_add(1.0, later, block);
                    }
                }
            }
            order.sort_unstable();
            for batch in order.chunk_by(|a, b| a.0 == b.0).flat_map(|same| same.chunks(BATCH)) {
                self.solve_batch(&factors.factors[batch[0].0], batch, blocks, n);
            }
        }
    }

    fn solve_batch(
        &mut self,
        factor: &Factor,
        batch: &[(usize, usize)],
        blocks: &mut [f64],
        n: usize,
    ) {
        let (first, last) = (batch[0].1, batch[batch.len() - 1].1);
        if last - first + 1 == batch.len() {
            factor
                .solve_transpose_batch(&mut blocks[first * n..(last + 1) * n], &mut self.workspace);
            return;
        }
        self.gathered.clear();
        batch.iter().for_each(|&(_, i)| self.gathered.extend_from_slice(&blocks[i * n..][..n]));
        factor.solve_transpose_batch(&mut self.gathered, &mut self.workspace);
        for (&(_, i), solved) in batch.iter().zip(self.gathered.chunks_exact(n)) {
            blocks[i * n..][..n].copy_from_slice(solved);
        }
    }
}
