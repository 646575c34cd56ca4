//! Runs the peers on one model, each no longer than it takes to show that it is not the fastest.

use std::collections::BTreeMap;

use super::catalog::{Peer, Suite};
use super::driver::{Answer, Driver};
use super::exchange::Shape;
use super::ladder::{self, DECADE, FIRST, SHORT, Search, TIGHTEST};
use super::record::{Ladder, Outcome, PeerRecord, Point, Record, TARGET, TARGETS};
use super::{FINAL_REPEATS, least_time};
use crate::Failure;

/// A run may take this many times the best time to its error, and at least `LEAST_CAP` seconds.
const CAP_FACTOR: f64 = 2.0;
const LEAST_CAP: f64 = 1.0;
/// The cap until some peer has reached the error.
const FIRST_CAP: f64 = 60.0;
/// The seconds for which a run on the way is repeated.
const LADDER_REPEATS: f64 = 0.03;
/// Up to this size, kinds of linear algebra are compared at a tolerance near the deciding one.
const CHEAP_STATES: usize = 2000;

pub struct Contest<'a> {
    pub shape: Shape,
    pub drivers: BTreeMap<Suite, Driver<'a>>,
    pub record: &'a mut Record,
}

impl Contest<'_> {
    pub fn run(&mut self, peers: &[&Peer]) -> Result<(), Failure> {
        let mut entrants = Vec::new();
        for &peer in peers {
            match peer.linear_algebra(&self.shape) {
                Ok(choices) => entrants.push((peer, choices)),
                Err(reason) => self.entry(peer).refusal = Some(reason.into()),
            }
        }
        entrants.sort_by_key(|(peer, _)| peer.turn(&self.shape));
        for (peer, choices) in &entrants {
            self.open_ladder(peer, choices)?;
            self.climb(peer, 0, TARGET)?;
        }
        let mut peers: Vec<&Peer> = entrants.into_iter().map(|(peer, _)| peer).collect();
        for peer in peers.iter().filter(|peer| !peer.is_lsim()) {
            self.try_other_sizes(peer)?;
        }

        peers.sort_by(|a, b| self.time(a).total_cmp(&self.time(b)));
        let [rough, _, fine] = TARGETS;
        for peer in &peers {
            let Some((ladder, ..)) = self.entry(peer).best(TARGET) else { continue };
            self.climb(peer, ladder, rough)?;
            // On long runs, a peer that was well behind would only meet the cap.
            if self.time(peer) < LEAST_CAP.max(self.best(fine)) {
                self.climb(peer, ladder, fine)?;
            }
        }
        if let Some(peer) = peers.iter().find(|peer| !peer.is_lsim()) {
            self.confirm_reference(peer)?;
        }
        peers.iter().try_for_each(|peer| self.repeat_best(peer))
    }

    fn entry(&mut self, peer: &Peer) -> &mut PeerRecord {
        self.record.peers.entry(peer.name.into()).or_default()
    }

    fn time(&self, peer: &Peer) -> f64 {
        self.record.peers[peer.name].best(TARGET).map_or(f64::INFINITY, |best| best.2)
    }

    fn best(&self, target: f64) -> f64 {
        self.record.fastest(target).map_or(f64::INFINITY, |(_, seconds)| seconds)
    }

    fn cap(&self, target: f64) -> f64 {
        // A thousandth of the error takes a method of order 4 about 6 times as long.
        let best = self.best(target.min(TARGET)).min(6.0 * self.best(TARGET));
        (CAP_FACTOR * best).clamp(LEAST_CAP, FIRST_CAP)
    }

    fn setting(&self, peer: &Peer, rung: i32) -> f64 {
        let alignment = self.shape.alignment.filter(|_| peer.is_lsim());
        alignment.map_or(ladder::tolerance(rung), |alignment| ladder::refinement(rung, alignment))
    }

    /// Runs `peer` at `rung` for at most `cap` seconds, and again for `repeats` seconds in all.
    fn measure(
        &mut self,
        peer: &Peer,
        (linear, sizes): (&str, usize),
        rung: i32,
        cap: f64,
        repeats: f64,
    ) -> Result<Point, Failure> {
        let setting = self.setting(peer, rung);
        let request = format!("{} {linear} {setting:e} {sizes}", peer.method);
        let driver = self.drivers.get_mut(&peer.suite).expect("every suite in use has a driver");
        let outcome = match driver.ask(&request, cap)? {
            Answer::Capped => Outcome::Capped(cap),
            Answer::Failed(reason) => Outcome::Failed(reason),
            Answer::Done { seconds, outputs } => {
                let again = || match driver.ask(&request, cap)? {
                    Answer::Done { seconds, .. } => Ok(seconds),
                    _ => Ok(cap),
                };
                Outcome::of(
                    least_time(seconds, repeats, again)?,
                    self.record.reference.error(&outputs),
                )
            }
        };
        eprintln!("  {:<32}{setting:<10.1e}{outcome}", format!("{} {linear} {sizes}", peer.name));
        Ok(Point { rung, setting, outcome })
    }

    /// Runs `rung` on a ladder, whose number is that of its set of sizes, and notes the result.
    fn step(
        &mut self,
        peer: &Peer,
        ladder: usize,
        rung: i32,
        cap: f64,
        repeats: f64,
    ) -> Result<(), Failure> {
        let linear = self.entry(peer).ladders[ladder].linear_algebra.clone();
        let point = self.measure(peer, (&linear, ladder), rung, cap, repeats)?;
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

    /// Starts the peer's first ladder with the fastest of its `choices` of linear algebra.
    fn open_ladder(&mut self, peer: &Peer, choices: &[&str]) -> Result<(), Failure> {
        let is_cheap = choices.len() > 1 && self.shape.states <= CHEAP_STATES;
        let rung = if is_cheap { 6 * DECADE } else { FIRST };
        let mut winner: Option<(f64, Ladder)> = None;
        for &linear in choices {
            let record = winner.as_ref().map_or(f64::INFINITY, |winner| winner.0);
            let cap = self.cap(TARGET).min(record.max(LEAST_CAP));
            let point = self.measure(peer, (linear, 0), rung, cap, 3.0 * LADDER_REPEATS)?;
            let seconds = match point.outcome {
                Outcome::Done { seconds, .. } => seconds,
                Outcome::Capped(_) => f64::MAX,
                Outcome::Failed(_) => f64::INFINITY,
            };
            if winner.is_none() || seconds < record {
                let (linear_algebra, sizes) = (linear.into(), self.shape.sizes[0].into());
                winner = Some((seconds, Ladder { linear_algebra, sizes, points: vec![point] }));
            }
        }
        self.entry(peer).ladders.extend(winner.map(|(_, ladder)| ladder));
        Ok(())
    }

    fn climb(&mut self, peer: &Peer, ladder: usize, target: f64) -> Result<(), Failure> {
        let finest = if peer.is_lsim() { 1 } else { DECADE / 8 };
        loop {
            let search = Search { target, cap: self.cap(target), best: self.best(target), finest };
            let points = &self.record.peers[peer.name].ladders[ladder].points;
            let Some(rung) = search.next(points) else { return Ok(()) };
            // Neighbouring rungs can round to one refinement.
            let setting = self.setting(peer, rung);
            let stands =
                |point: &Point| !matches!(point.outcome, Outcome::Capped(cap) if cap < search.cap);
            match points.iter().find(|point| point.setting == setting && stands(point)) {
                Some(same) => self.note(peer, ladder, Point { rung, ..same.clone() }),
                None => self.step(peer, ladder, rung, search.cap, LADDER_REPEATS)?,
            }
        }
    }

    /// Gives a peer that is quick or might yet win a ladder for each other choice of absolute tolerances.
    fn try_other_sizes(&mut self, peer: &Peer) -> Result<(), Failure> {
        let margin = if self.time(peer) < LEAST_CAP { 3.0 } else { 1.2 };
        let limit = SHORT.max(margin * self.best(TARGET));
        if self.time(peer) > limit {
            return Ok(());
        }
        for index in 1..self.shape.sizes.len() {
            let sizes = self.shape.sizes[index].into();
            let ladders = &mut self.entry(peer).ladders;
            let linear_algebra = ladders[0].linear_algebra.clone();
            ladders.push(Ladder { linear_algebra, sizes, points: Vec::new() });
            self.climb(peer, index, TARGET)?;
        }
        Ok(())
    }

    /// Runs `peer` far tighter than any target, to see whether it converges to the reference.
    fn confirm_reference(&mut self, peer: &Peer) -> Result<(), Failure> {
        let Some((ladder, point, seconds)) = self.entry(peer).best(TARGETS[2]) else {
            return Ok(());
        };
        let (rung, cap) = (TIGHTEST.min(point.rung + 5 * DECADE / 2), 4.0 * seconds.max(LEAST_CAP));
        self.step(peer, ladder, rung, cap, 0.0)
    }

    /// Times the run that decides the peer's place as often as ours is timed.
    fn repeat_best(&mut self, peer: &Peer) -> Result<(), Failure> {
        let limit = FINAL_REPEATS.max(1.2 * self.best(TARGET));
        match self.entry(peer).best(TARGET).map(|(k, point, seconds)| (k, point.rung, seconds)) {
            Some((ladder, rung, seconds)) if seconds < limit => {
                let close = seconds < 3.0 * self.best(TARGET);
                let repeats = if close { FINAL_REPEATS } else { 0.2 * FINAL_REPEATS };
                self.step(peer, ladder, rung, self.cap(TARGET), repeats)
            }
            _ => Ok(()),
        }
    }
}
