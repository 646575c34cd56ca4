//! What was measured on one model, kept between runs of the task.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fmt, fs};

use serde::{Deserialize, Serialize};

use super::ladder::{self, Standing};
use super::ours::{OurRun, Variant};
use super::reference::Reference;
use crate::Failure;

/// The true error at which times are compared.
pub const TARGET: f64 = 1e-6;
pub const TARGETS: [f64; 3] = [1e-3, TARGET, 1e-9];

/// A time, shown to three digits.
pub struct Seconds(pub f64);

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (value, unit) = match self.0 {
            1.0.. => (self.0, "s"),
            1e-3.. => (1e3 * self.0, "ms"),
            _ => (1e6 * self.0, "µs"),
        };
        let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
        write!(f, "{value:.decimals$} {unit}")
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Outcome {
    Done {
        seconds: f64,
        error: f64,
    },
    /// Ended after this many seconds.
    Capped(f64),
    Failed(String),
}

impl Outcome {
    pub fn of(seconds: f64, error: Option<f64>) -> Self {
        let failed = || Self::Failed("outputs missing or not finite".into());
        error.map_or_else(failed, |error| Self::Done { seconds, error })
    }

    /// The seconds and the true error of a run that came to its end.
    pub fn done(&self) -> Option<(f64, f64)> {
        match *self {
            Self::Done { seconds, error } => Some((seconds, error)),
            _ => None,
        }
    }

    /// The seconds, if the run was right to `target`.
    pub fn time_to(&self, target: f64) -> Option<f64> {
        self.done().and_then(|(seconds, error)| (error <= target).then_some(seconds))
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Done { seconds, error } => write!(f, "{}, error {error:.1e}", Seconds(*seconds)),
            Self::Capped(cap) => write!(f, "slower than {}", Seconds(*cap)),
            Self::Failed(reason) => write!(f, "failed: {reason}"),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Point {
    pub rung: i32,
    /// The tolerance, or for `lsim` the refinement.
    pub setting: f64,
    pub outcome: Outcome,
}

/// The runs of one peer with one set of sizes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ladder {
    pub linear_algebra: String,
    pub sizes: String,
    /// From loose to tight.
    pub points: Vec<Point>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct PeerRecord {
    pub version: String,
    /// Why it was not run.
    pub refusal: Option<String>,
    pub ladders: Vec<Ladder>,
}

impl PeerRecord {
    /// Its fastest run that was right to `target`: the ladder's number, the point and the time.
    pub fn best(&self, target: f64) -> Option<(usize, &Point, f64)> {
        let points = self.ladders.iter().enumerate().flat_map(|(k, ladder)| {
            ladder.points.iter().filter_map(move |p| Some((k, p, p.outcome.time_to(target)?)))
        });
        points.min_by(|a, b| a.2.total_cmp(&b.2))
    }

    /// The most favourable standing of any of its ladders.
    pub fn standing(&self, target: f64) -> Option<Standing> {
        let standings = self.ladders.iter().filter_map(|l| ladder::standing(&l.points, target));
        standings.reduce(|best, other| if other < best { other } else { best })
    }
}

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub name: String,
    pub reference: Reference,
    pub ours: Vec<OurRun>,
    pub peers: BTreeMap<String, PeerRecord>,
}

impl Record {
    pub fn load(folder: &Path, name: &str) -> Result<Option<Self>, Failure> {
        let path = folder.join(name).with_extension("json");
        let read = || -> Result<Self, Failure> { Ok(serde_json::from_slice(&fs::read(&path)?)?) };
        let record = path.exists().then(read).transpose();
        record.map_err(|error| format!("{}: {error}", path.display()).into())
    }

    /// Replaces the stored record in one step, so that an interruption leaves the old one whole.
    pub fn save(&self, folder: &Path) -> Result<(), Failure> {
        let draft = folder.join(&self.name).with_extension("part");
        fs::write(&draft, serde_json::to_vec(self)?)?;
        Ok(fs::rename(&draft, draft.with_extension("json"))?)
    }

    pub fn our(&self, variant: Variant, tolerance: f64) -> Option<&OurRun> {
        self.ours.iter().find(|run| run.variant == variant && run.tolerance == tolerance)
    }

    /// The fastest peer to `target`, and its time.
    pub fn fastest(&self, target: f64) -> Option<(&str, f64)> {
        let peers = self.peers.iter();
        let times = peers.filter_map(|(name, peer)| Some((name.as_str(), peer.best(target)?.2)));
        times.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The peer that came closest to the reference, and how close.
    pub fn closest(&self) -> Option<(&str, f64)> {
        let errors = self.peers.iter().flat_map(|(name, peer)| {
            let points = peer.ladders.iter().flat_map(|ladder| &ladder.points);
            points.filter_map(|point| Some((name.as_str(), point.outcome.done()?.1)))
        });
        errors.min_by(|a, b| a.1.total_cmp(&b.1))
    }
}
