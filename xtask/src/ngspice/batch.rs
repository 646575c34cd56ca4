//! Runs ngspice in batch mode and reads its binary raw file.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use super::Result;

/// What ngspice computed, at its own time steps.
pub struct Run {
    pub seconds: f64,
    vectors: HashMap<String, Vec<f64>>,
}

impl Run {
    /// Simulates a deck, whose includes are found from `folder`.
    pub fn new(deck: &str, folder: &Path) -> Result<Self> {
        let scratch = tempfile::tempdir()?;
        let [input, raw] = ["deck.cir", "deck.raw"].map(|name| scratch.path().join(name));
        fs::write(&input, deck)?;
        let mut command = Command::new("ngspice");
        command.args(["-n", "-b", "-r"]).args([&raw, &input]).current_dir(folder);
        let start = Instant::now();
        let output = command.output().map_err(|error| format!("cannot start ngspice: {error}"))?;
        let seconds = start.elapsed().as_secs_f64();
        match fs::read(raw).ok().filter(|_| output.status.success()).as_deref().and_then(vectors) {
            Some(vectors) => Ok(Self { seconds, vectors }),
            None => {
                Err(format!("ngspice failed: {}", String::from_utf8_lossy(&output.stderr)).into())
            }
        }
    }

    /// What a deck's `.meas` lines print, by name. ngspice takes none when it writes a raw file.
    pub fn measurements(deck: &str, folder: &Path) -> Result<HashMap<String, f64>> {
        let input = tempfile::NamedTempFile::new()?;
        fs::write(&input, deck)?;
        let output = Command::new("ngspice")
            .args(["-n", "-b"])
            .arg(input.path())
            .current_dir(folder)
            .output()?;
        let value = |line: &str| {
            let (name, rest) = line.split_once('=')?;
            Some((name.trim().to_owned(), rest.split_whitespace().next()?.parse().ok()?))
        };
        Ok(String::from_utf8_lossy(&output.stdout).lines().filter_map(value).collect())
    }

    pub fn vector(&self, name: &str) -> Option<&[f64]> {
        self.vectors.get(name).map(Vec::as_slice)
    }

    pub fn times(&self) -> &[f64] {
        self.vector("time").unwrap_or_default()
    }

    /// Keeps about `count` of the steps up to `t_end`, so that nothing has to be interpolated.
    pub fn thin(&mut self, count: usize, t_end: f64) {
        let within = self.times().partition_point(|&time| time <= t_end);
        for vector in self.vectors.values_mut() {
            *vector = vector[..within].iter().copied().step_by((within / count).max(1)).collect();
        }
    }
}

fn vectors(raw: &[u8]) -> Option<HashMap<String, Vec<f64>>> {
    const MARK: &[u8] = b"Binary:\n";
    let end = raw.windows(MARK.len()).position(|window| window == MARK)?;
    let header = String::from_utf8_lossy(&raw[..end]);
    let variables = header.split_once("\nVariables:\n")?.1.lines();
    let names: Vec<&str> = variables.filter_map(|line| line.split_whitespace().nth(1)).collect();
    let numbers = raw[end + MARK.len()..].as_chunks().0;
    let column = |first: usize| {
        let values = numbers.iter().skip(first).step_by(names.len());
        values.map(|&bytes| f64::from_ne_bytes(bytes)).collect()
    };
    Some(names.iter().enumerate().map(|(k, &name)| (name.to_owned(), column(k))).collect())
}
