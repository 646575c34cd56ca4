//! One pass through the horizon, on a given grid or choosing its own.

use galerkin_hp::stepping::{Heartbeat, Recorder, Watch};
use galerkin_hp::{Discretization, GalerkinError, Recording};
use time_grid::{Cell, Grid};

use super::Task;
use super::allowance::Allowance;
use super::findings::Findings;
use super::gauge::Gauge;
use super::lookahead::Lookahead;
use super::overshoot::Trail;
use crate::control::{Controller, Forecast, Verdict};
use crate::pair::Pair;
use crate::sizes::Sizes;

/// How a pass that chooses its steps ends.
pub(super) enum Controlled {
    Done(Grid, Box<Findings>),
    OutOfCells,
}

pub(super) struct Pass<'a> {
    discretization: &'a mut Discretization,
    pair: Pair,
    lookahead: Option<Lookahead>,
    gauge: Gauge,
    recorder: Recorder<'a>,
    heartbeat: Heartbeat,
}

impl<'a> Pass<'a> {
    pub fn new(
        discretization: &'a mut Discretization,
        task: &Task,
        expected: &Sizes,
        allowance: Allowance,
        recording: &'a Recording,
    ) -> Result<Self, GalerkinError> {
        let pair = Pair::new(discretization, task.scheme, task.with_witness)?;
        Ok(Self {
            gauge: Gauge::new(discretization, &pair, task, expected, allowance)?,
            lookahead: Lookahead::new(discretization, &pair)?,
            recorder: Recorder::new(discretization, task.scheme, recording)?,
            heartbeat: Heartbeat::new(discretization.problem()),
            discretization,
            pair,
        })
    }

    /// Solves and judges `cell`. `next` is the one that is likely to come after it.
    fn attempt(
        &mut self,
        cell: &Cell,
        next: Option<Cell>,
        watch: &mut Watch<'_>,
    ) -> Result<Verdict, GalerkinError> {
        let Self { discretization, pair, lookahead, gauge, recorder, heartbeat } = self;
        match lookahead {
            Some(lookahead) => lookahead.solve(discretization, pair, cell, recorder)?,
            None => pair.solve(discretization, cell)?,
        }
        heartbeat.tick(cell, watch)?;
        let mut judge = || {
            if !pair.best().jump_norm().is_finite() {
                return Err(GalerkinError::Overflow(cell.end()));
            }
            gauge.read(cell, pair)?;
            Ok(gauge.judge(cell, pair))
        };
        let Some(lookahead) = lookahead else { return judge() };
        // The longer job comes first, since the other thread may have to wake.
        let (recorded, verdict) =
            rayon::join(|| lookahead.work(discretization, recorder, next), judge);
        recorded.and(verdict)
    }

    fn accept(&mut self, cell: &Cell) -> Result<(), GalerkinError> {
        self.gauge.accept(cell, &self.pair);
        if let Some(lookahead) = &mut self.lookahead {
            lookahead.accept(&mut self.pair, cell);
        } else {
            self.recorder.record(cell, &self.pair.primary, &self.pair.input)?;
            self.pair.commit();
        }
        Ok(())
    }

    /// Records the last accepted cell, if that was put off.
    fn catch_up(&mut self) -> Result<(), GalerkinError> {
        self.lookahead.as_mut().map_or(Ok(()), |lookahead| lookahead.record(&mut self.recorder))
    }

    fn finish(mut self) -> Result<Findings, GalerkinError> {
        self.catch_up()?;
        Ok(self.gauge.finish(self.recorder.finish(&self.pair.primary)?))
    }

    pub fn on_grid(
        mut self,
        grid: &Grid,
        watch: &mut Watch<'_>,
    ) -> Result<Findings, GalerkinError> {
        self.lookahead.iter_mut().for_each(|lookahead| lookahead.knows_grid = true);
        let mut cells = grid.cells().peekable();
        while let Some(cell) = cells.next() {
            self.attempt(&cell, cells.peek().copied(), watch)?;
            self.accept(&cell)?;
        }
        self.finish()
    }

    /// Refines `coarse` on the way, so that each cell keeps its allowance.
    pub fn controlled(
        mut self,
        coarse: &Grid,
        max_cells: usize,
        trail: &mut Trail<'_>,
        watch: &mut Watch<'_>,
    ) -> Result<Controlled, GalerkinError> {
        let (scheme, mut walk) = (self.pair.primary.scheme(), coarse.walk());
        let mut controller = Controller::new(self.discretization.factor_to_solve());
        let mut forecast = Forecast::new(coarse, max_cells, !super::needs_witness(scheme));
        while let Some(cell) =
            controller.propose(&walk, |step| self.discretization.has_factors(scheme, step))
        {
            if walk.accepted() >= max_cells {
                return self.catch_up().map(|()| Controlled::OutOfCells);
            }
            let next = self.lookahead.as_ref().and_then(|_| {
                let has_factors =
                    |step| step == cell.step() || self.discretization.has_factors(scheme, step);
                let foreseen = controller.foresee(&walk, &cell, has_factors);
                foreseen.filter(|next| has_factors(next.step())).or_else(|| walk.following(&cell))
            });
            let verdict = self.attempt(&cell, next, watch)?;
            // The shortest cell there is must do, and its error counts like any other.
            if !verdict.passes() && walk.propose(0.5 * cell.step()) != Some(cell) {
                controller.reject(&cell, verdict);
                continue;
            }
            self.accept(&cell)?;
            controller.accept(&cell, verdict);
            walk.accept(&cell);
            if forecast.is_hopeless(&cell, verdict) || trail.overshoots(walk.accepted(), cell.end())
            {
                return self.catch_up().map(|()| Controlled::OutOfCells);
            }
        }
        Ok(Controlled::Done(walk.finish(), Box::new(self.finish()?)))
    }
}
