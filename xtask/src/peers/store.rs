//! Keeps results, references and hints between runs of the task.

use std::fs;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Failure;

/// What is stored at `path`, unless there is nothing or it has another form than today's.
pub fn load<T: DeserializeOwned>(path: &Path) -> Result<Option<T>, Failure> {
    if !path.exists() {
        return Ok(None);
    }
    let bytes = fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
    let stored = serde_json::from_slice(&bytes);
    Ok(stored.inspect_err(|error| eprintln!("ignoring {}: {error}", path.display())).ok())
}

/// Replaces the file in one step, so that an interruption leaves the old one whole.
pub fn save(path: &Path, value: &impl Serialize) -> Result<(), Failure> {
    let draft = path.with_extension("part");
    let written = fs::write(&draft, serde_json::to_vec(value)?);
    let replaced = written.and_then(|()| fs::rename(&draft, path));
    replaced.map_err(|error| format!("{}: {error}", path.display()).into())
}
