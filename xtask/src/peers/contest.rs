//! Runs the peers on one model, each no longer than it takes to show that it is not the fastest.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::catalog::{PEERS, Peer, Suite};
use super::driver::{Answer, Driver};
use super::exchange::{SIZES, Shape};
use super::hints::{Hint, Hints};
use super::ladder::{self, DECADE, FIRST, Search};
use super::outcome::{Outcome, Point, TARGET, TARGETS};
use super::record::{Ladder, PeerRecord, Record, Setup};
use super::reference::Reference;
use super::rows::Row;
use super::targets::BASELINES;
use super::tuning::{self, Space, Trial};
use super::variant::Variant;
use super::{FINAL_REPEATS, least_time, store};
use crate::Failure;

/// A run may take this many times the best peer's time, which leaves room for noise.
const CAP_FACTOR: f64 = 1.5;
/// No cap is shorter than these seconds.
const LEAST_CAP: f64 = 0.2;
/// A peer that is no favourite may take as long as we do, or else these seconds.
const SHORT_TRY: f64 = 1.0;
/// A favourite may take twice the largest ratio that a target asks for, within `LONG_TRY` seconds.
const OVER_OURS: f64 = 20.0;
const LONG_TRY: [f64; 2] = [30.0, 60.0];
/// The seconds for which a run on the way is repeated.
const LADDER_REPEATS: f64 = 0.02;
/// Up to this size, kinds of linear algebra are compared at a tolerance near the deciding one.
const CHEAP_STATES: usize = 2000;

pub struct Contest<'a> {
    pub row: &'a Row,
    pub shape: Shape,
    pub reference: &'a Reference,
    pub drivers: BTreeMap<Suite, Driver<'a>>,
    pub record: &'a mut Record,
    pub hints: Hints,
    pub hints_file: PathBuf,
    /// Whether every peer counts as a favourite.
    pub thorough: bool,
}

impl Contest<'_> {
    /// Finds each peer's time to the target, and with `curves` to the other errors.
    pub fn run(&mut self, peers: &[&Peer], curves: bool) -> Result<(), Failure> {
        let mut peers = peers.to_vec();
        // Likely winners go first, so that the cap is tight early.
        peers.sort_by_key(|peer| self.rank(peer).unwrap_or(usize::MAX));
        for peer in &peers {
            match peer.linear_algebra(&self.shape) {
                Ok(choices) => self.search(peer, &choices)?,
                Err(reason) => self.entry(peer).refusal = Some(reason.into()),
            }
            self.repeat_best(peer)?;
            self.keep_hint(peer)?;
        }
        peers.sort_by(|a, b| self.time(a).total_cmp(&self.time(b)));
        for peer in peers.iter().filter(|_| curves) {
            let Some((ladder, ..)) = self.entry(peer).best(TARGET) else { continue };
            for target in TARGETS.into_iter().filter(|&target| target != TARGET) {
                match peer.is_projection() {
                    true => self.tune(peer, self.row.guess, target)?,
                    false => self.climb(peer, ladder, target)?,
                }
            }
        }
        Ok(())
    }

    fn entry(&mut self, peer: &Peer) -> &mut PeerRecord {
        self.record.peers.entry(peer.name.into()).or_default()
    }

    /// Stores it at once, so that an interruption loses one search at most.
    fn keep_hint(&mut self, peer: &Peer) -> Result<(), Failure> {
        if let Some(hint) = Hint::of(self.entry(peer)) {
            self.hints.peers.insert(peer.name.into(), hint);
        }
        store::save(&self.hints_file, &self.hints)
    }

    fn rank(&self, peer: &Peer) -> Option<usize> {
        self.row.favourites.iter().position(|&name| name == peer.name)
    }

    /// Whether a target needs its time, even if another peer is faster.
    fn is_baseline(&self, peer: &Peer) -> bool {
        BASELINES.iter().any(|target| target.row == self.row.name && target.peer == peer.name)
    }

    fn time(&self, peer: &Peer) -> f64 {
        self.record.peers[peer.name].best(TARGET).map_or(f64::INFINITY, |best| best.2)
    }

    fn best(&self, target: f64) -> f64 {
        self.record.fastest(target).map_or(f64::INFINITY, |(_, seconds)| seconds)
    }

    fn cap(&self, peer: &Peer, target: f64) -> f64 {
        let ours = self.record.our(Variant::OutputsOnly, TARGET);
        let ours = ours.and_then(|run| run.outcome.time_to(TARGET)).unwrap_or(0.0);
        let long_try = (OVER_OURS * ours).clamp(LONG_TRY[0], LONG_TRY[1]);
        // A thousandth of the error takes a method of order 4 about 6 times as long.
        let rival = CAP_FACTOR * self.best(target.min(TARGET)).min(6.0 * self.best(TARGET));
        let cap = match self.thorough || self.rank(peer).is_some() {
            _ if self.is_baseline(peer) => long_try,
            true => rival.min(long_try),
            false => rival.min(ours.max(SHORT_TRY)),
        };
        cap.max(LEAST_CAP)
    }

    fn setting(&self, peer: &Peer, rung: i32) -> f64 {
        match self.shape.alignment {
            Some(alignment) if peer.is_lsim() => ladder::refinement(rung, alignment),
            _ if peer.is_projection() => rung.into(),
            _ => ladder::tolerance(rung),
        }
    }

    /// Runs `peer` at `rung` for at most `cap` seconds, and again for `repeats` seconds in all.
    fn measure(
        &mut self,
        peer: &Peer,
        setup: &Setup,
        rung: i32,
        cap: f64,
        repeats: Option<f64>,
    ) -> Result<Point, Failure> {
        let setting = self.setting(peer, rung);
        let request = setup.request(peer.method, setting, cap);
        let driver = self.drivers.get_mut(&peer.suite).expect("every suite in use has a driver");
        let outcome = match driver.ask(&request, cap)? {
            Answer::Capped => Outcome::Capped(cap),
            Answer::Failed(reason) => Outcome::Failed(reason),
            Answer::Done { seconds, outputs, .. } => {
                let again = || Ok(driver.ask(&request, cap)?.seconds().unwrap_or(cap));
                let least =
                    repeats.map_or(Ok(seconds), |budget| least_time(seconds, budget, again));
                Outcome::of(least?, self.reference.error(&outputs))
            }
        };
        let label = format!("{} {} {:.2e}", peer.name, setup.linear_algebra, setup.choice);
        eprintln!("  {label:<40}{setting:<10.2e}{outcome}");
        Ok(Point { rung, setting, outcome })
    }

    /// Starts a ladder with its first run, and gives its number.
    fn open(&mut self, peer: &Peer, setup: Setup, point: Point) -> usize {
        let ladders = &mut self.entry(peer).ladders;
        ladders.push(Ladder { setup, points: vec![point] });
        ladders.len() - 1
    }

    /// Runs `rung` on a ladder, and notes the result.
    fn step(
        &mut self,
        peer: &Peer,
        ladder: usize,
        rung: i32,
        cap: f64,
        repeats: f64,
    ) -> Result<(), Failure> {
        let setup = self.entry(peer).ladders[ladder].setup.clone();
        let point = self.measure(peer, &setup, rung, cap, Some(repeats))?;
        self.note(peer, ladder, point);
        Ok(())
    }

    fn note(&mut self, peer: &Peer, ladder: usize, point: Point) {
        let points = &mut self.entry(peer).ladders[ladder].points;
        match points.binary_search_by_key(&point.rung, |point| point.rung) {
            Err(place) => points.insert(place, point),
            Ok(place) => {
                let time =
                    |point: &Point| point.outcome.done().map_or(f64::INFINITY, |done| done.0);
                if time(&point) <= time(&points[place]) {
                    points[place] = point;
                }
            }
        }
    }

    /// Finds the peer's time to the target, or a time that it exceeds.
    fn search(&mut self, peer: &Peer, choices: &[&str]) -> Result<(), Failure> {
        let hint = self.hints.peers.get(peer.name).cloned();
        let hint = hint.filter(|hint| choices.contains(&hint.setup.linear_algebra.as_str()));
        if let Some(Hint { setup, rung, reached }) = hint {
            let point =
                self.measure(peer, &setup, rung, self.cap(peer, TARGET), Some(LADDER_REPEATS))?;
            let is_settled = matches!(point.outcome, Outcome::Capped(_))
                || (reached && point.outcome.time_to(TARGET).is_some());
            self.open(peer, setup, point);
            if is_settled {
                return Ok(());
            }
        } else if !peer.is_projection() {
            self.choose_linear_algebra(peer, choices)?;
        }
        if peer.is_projection() {
            return self.tune(peer, self.row.guess, TARGET);
        }
        self.climb(peer, 0, TARGET)?;
        self.try_other_sizes(peer)
    }

    /// Starts the peer's first ladder with the fastest of its `choices` of linear algebra.
    fn choose_linear_algebra(&mut self, peer: &Peer, choices: &[&str]) -> Result<(), Failure> {
        let is_cheap =
            choices.len() > 1 && peer.has_tolerance() && self.shape.states <= CHEAP_STATES;
        let rung = if is_cheap { 6 * DECADE } else { FIRST };
        let mut winner: Option<(f64, Setup, Point)> = None;
        for &linear in choices {
            let record = winner.as_ref().map_or(f64::INFINITY, |winner| winner.0);
            let cap = self.cap(peer, TARGET).min(record.max(LEAST_CAP));
            let setup = Setup { linear_algebra: linear.into(), choice: 0.0 };
            let point = self.measure(peer, &setup, rung, cap, Some(3.0 * LADDER_REPEATS))?;
            let seconds = match point.outcome {
                Outcome::Done { seconds, .. } => seconds,
                Outcome::Capped(_) => f64::MAX,
                Outcome::Failed(_) => f64::INFINITY,
            };
            if winner.is_none() || seconds < record {
                winner = Some((seconds, setup, point));
            }
        }
        let (_, setup, point) = winner.ok_or("a peer has no linear algebra")?;
        self.open(peer, setup, point);
        Ok(())
    }

    fn climb(&mut self, peer: &Peer, ladder: usize, target: f64) -> Result<(), Failure> {
        let finest = if peer.is_lsim() { 1 } else { DECADE / 8 };
        loop {
            let (cap, best) = (self.cap(peer, target), self.best(target));
            let points = &self.record.peers[peer.name].ladders[ladder].points;
            let Some(rung) = Search { target, cap, best, finest }.next(points) else {
                return Ok(());
            };
            // Neighbouring rungs can round to one refinement.
            let setting = self.setting(peer, rung);
            let stands = |point: &Point| !matches!(point.outcome, Outcome::Capped(at) if at < cap);
            match points.iter().find(|point| point.setting == setting && stands(point)) {
                Some(same) => self.note(peer, ladder, Point { rung, ..same.clone() }),
                None => self.step(peer, ladder, rung, cap, LADDER_REPEATS)?,
            }
        }
    }

    /// Finds a projection's shift and size on spaces that the driver keeps, and then times them anew.
    fn tune(&mut self, peer: &Peer, guess: Space, target: f64) -> Result<(), Failure> {
        let cap = self.cap(peer, target);
        let setup = |linear: &str, shift| Setup { linear_algebra: linear.into(), choice: shift };
        let space = tuning::tune(guess, self.shape.states, |Space { shift, size }| {
            let point = self.measure(peer, &setup("kept", shift), size as i32, cap, None)?;
            Ok(match point.outcome.done() {
                Some((_, error)) if error <= target => Trial::Reached,
                Some(_) => Trial::Missed,
                None => Trial::Abandoned,
            })
        })?;
        let setup = setup("superlu", space.shift);
        let point = self.measure(peer, &setup, space.size as i32, cap, Some(LADDER_REPEATS))?;
        self.open(peer, setup, point);
        Ok(())
    }

    /// Whether the peer is near enough to the fastest that another setup or repeat could put it first.
    fn is_close(&self, peer: &Peer) -> bool {
        let margin = if self.time(peer) < SHORT_TRY { 3.0 } else { 1.2 };
        self.time(peer) < margin * self.best(TARGET)
    }

    /// Gives a peer that might yet win a ladder for each other choice of absolute tolerances.
    fn try_other_sizes(&mut self, peer: &Peer) -> Result<(), Failure> {
        if !peer.has_tolerance() || !self.is_close(peer) {
            return Ok(());
        }
        let first = self.entry(peer).ladders[0].setup.clone();
        for choice in (0..SIZES.len()).map(|set| set as f64).filter(|&set| set != first.choice) {
            let ladders = &mut self.entry(peer).ladders;
            ladders.push(Ladder { setup: Setup { choice, ..first.clone() }, points: Vec::new() });
            let ladder = ladders.len() - 1;
            self.climb(peer, ladder, TARGET)?;
        }
        Ok(())
    }

    /// Times the run that decides the peer's place as often as ours is timed.
    fn repeat_best(&mut self, peer: &Peer) -> Result<(), Failure> {
        let seconds = self.time(peer);
        if (self.is_close(peer) || self.is_baseline(peer)) && seconds < FINAL_REPEATS {
            self.time_again(peer, FINAL_REPEATS - seconds)?;
        }
        Ok(())
    }

    /// Repeats that run for these `seconds`.
    pub fn time_again(&mut self, peer: &Peer, seconds: f64) -> Result<(), Failure> {
        let best = self.entry(peer).best(TARGET).map(|(ladder, point, _)| (ladder, point.rung));
        let Some((ladder, rung)) = best else { return Ok(()) };
        self.step(peer, ladder, rung, self.cap(peer, TARGET), seconds)
    }

    /// The peers of this run that take under `seconds`, and that are or may be in a ratio.
    pub fn rivals(&self, seconds: f64) -> Vec<&'static Peer> {
        let has_run = |peer: &&Peer| {
            self.drivers.contains_key(&peer.suite) && self.record.peers.contains_key(peer.name)
        };
        let counts = |peer: &&Peer| {
            let is_near = self.time(peer) < CAP_FACTOR * self.best(TARGET);
            (is_near || self.is_baseline(peer)) && self.time(peer) < seconds
        };
        PEERS.iter().filter(has_run).filter(counts).collect()
    }
}
