//! Measures one row after another: the reference, our runs, and then the peers.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::catalog::{PEERS, Peer, Suite};
use super::contest::Contest;
use super::driver::{Answer, Driver};
use super::hints::Hints;
use super::install::{self, Program};
use super::lines::Lines;
use super::models::Model;
use super::ours::{self, Request};
use super::record::{PeerRecord, Record, Setup};
use super::reference::{Reference, Source, fingerprint, sample_times};
use super::rows::{LARGE, Row};
use super::targets::AGAINST_RELEASE;
use super::variant::Variant;
use super::{Arguments, exchange, release, rematch, store};
use crate::Failure;

/// The seconds allowed for a reference, and for our run on the large block.
const LONG_RUN: f64 = 300.0;

pub struct Session<'a> {
    pub arguments: &'a Arguments,
    pub peers: Vec<&'static Peer>,
    /// The folder for results.
    pub folder: PathBuf,
    /// The folder for the peers, the references and the hints.
    pub tools: PathBuf,
    pub ours: Program,
    /// The suites installed so far.
    pub programs: BTreeMap<Suite, Program>,
    /// Its start, in seconds since 1970.
    pub start: u64,
}

impl Session<'_> {
    pub fn program(&mut self, suite: Suite) -> Result<&Program, Failure> {
        if !self.programs.contains_key(&suite) {
            self.programs.insert(suite, install::install(suite, &self.tools)?);
        }
        Ok(&self.programs[&suite])
    }

    fn cache(&self, row: &Row, kind: &str) -> Result<PathBuf, Failure> {
        let folder = self.tools.join(kind);
        fs::create_dir_all(&folder)?;
        Ok(folder.join(row.name).with_extension("json"))
    }

    /// The stored hints that hold for this run.
    fn hints(&self, row: &Row, fingerprint: String) -> Result<Hints, Failure> {
        let stored = store::load::<Hints>(&self.cache(row, "hints")?)?;
        let stored = stored.filter(|hints| hints.fingerprint == fingerprint);
        let mut hints = stored.unwrap_or(Hints { fingerprint, ..Hints::default() });
        if self.arguments.thorough {
            hints.peers.retain(|name, _| self.peers.iter().all(|peer| peer.name != name));
        }
        Ok(hints)
    }

    /// The outputs of `source`. `file` holds the problem for the peers.
    fn solve(
        &mut self,
        source: Source,
        row: &Row,
        model: &Model,
        file: &Path,
    ) -> Result<Vec<f64>, Failure> {
        let mut peer = |suite, method, setting, choice| {
            let setup = Setup { linear_algebra: "default".into(), choice };
            let request = setup.request(method, setting, LONG_RUN);
            Driver::new(self.program(suite)?, file).ask(&request, LONG_RUN)
        };
        let answer = match source {
            Source::Projection(s) => peer(Suite::Scipy, "projection", s.size as f64, s.shift),
            Source::Adjoint(s) => peer(Suite::Scipy, "adjoint", s.size as f64, s.shift),
            Source::Lsim(refinement) => peer(Suite::Scipy, "lsim", refinement as f64, 0.0),
            Source::Dop853(tolerance) => peer(Suite::Scipy, "DOP853", tolerance, 0.0),
            Source::Arkode(tolerance) => peer(Suite::Sundials, "erk8", tolerance, 0.0),
            Source::Series(block) => return Ok(block.exact(&sample_times(model.problem.t_end()))),
            Source::FullSteps(tolerance) => {
                Request::Solve { variant: Variant::Reference, tolerance }
                    .ask(&mut Driver::new(&self.ours, row.name), LONG_RUN)
            }
        };
        match answer? {
            Answer::Done { outputs, .. } => Ok(outputs),
            Answer::Failed(reason) => Err(format!("{source} failed: {reason}").into()),
            Answer::Capped => Err(format!("{source} took over {LONG_RUN} s").into()),
        }
    }

    /// The record to add to: the stored one if a part of it is kept and has the same reference.
    fn record(&self, row: &Row, model: &Model, reference: &Reference) -> Result<Record, Failure> {
        let is_partial =
            row.has_peers() && (self.peers.len() < PEERS.len() || self.arguments.peers_only);
        let stored = if is_partial { Record::load(&self.folder, row.name)? } else { None };
        let stored =
            stored.filter(|record| record.evidence.fingerprint == reference.evidence.fingerprint);
        let mut record = stored.unwrap_or_else(|| Record {
            name: row.name.into(),
            states: model.problem.system().states(),
            evidence: reference.evidence.clone(),
            ..Record::default()
        });
        record.runs.insert(self.start);
        Ok(record)
    }

    pub fn compare(&mut self, row: &Row) -> Result<(), Failure> {
        let (arguments, model) = (self.arguments, (row.build)()?);
        let (input, states) = (Lines::new(&model)?, model.problem.system().states());
        let netlist = self.folder.join(row.name).with_extension("cir");
        if let Some(text) = &model.netlist {
            fs::write(&netlist, text)?;
        }
        let (file, contested) =
            (netlist.with_extension("problem"), row.has_peers() && !self.peers.is_empty());
        let mut hints = self.hints(row, fingerprint(&model.problem, &input, row.references))?;
        if hints.state_peaks.len() != states {
            let peaks = contested.then(|| ours::state_peaks(&self.ours, row, states));
            hints.state_peaks = peaks.transpose()?.unwrap_or(vec![1.0; states]);
        }
        let shape = exchange::write(&model, &input, &hints.state_peaks, &file)?;
        let stored = self.cache(row, "references")?;
        let solve = |source| self.solve(source, row, &model, &file);
        let reference = Reference::cached(&stored, &model, &input, row.references, solve)?;

        let mut record = self.record(row, &model, &reference)?;
        if !arguments.peers_only {
            let cap = if row.name == LARGE { LONG_RUN } else { arguments.patience.into() };
            record.ours = ours::measure(&self.ours, row, &reference, cap, arguments.curves)?;
        }
        if let Some(program) = arguments.release.as_ref().filter(|_| row.name == AGAINST_RELEASE) {
            record.release = Some(release::time(program, &netlist, &reference)?);
        }
        if contested {
            for peer in &self.peers {
                let version = self.programs[&peer.suite].version.clone();
                record
                    .peers
                    .insert(peer.name.into(), PeerRecord { version, ..PeerRecord::default() });
            }
            let drivers =
                self.programs.iter().map(|(&suite, program)| (suite, Driver::new(program, &file)));
            let mut contest = Contest {
                row,
                shape,
                reference: &reference,
                drivers: drivers.collect(),
                record: &mut record,
                hints,
                hints_file: self.cache(row, "hints")?,
                thorough: arguments.thorough,
            };
            contest.run(&self.peers, arguments.curves)?;
            if !arguments.peers_only {
                rematch::run(&mut contest, &self.ours)?;
            }
        }
        record.save(&self.folder)
    }
}
