//! The folder of results, which changes only once every new file is complete.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use ph_adapt::Solution;
use ph_model::Problem;
use tempfile::NamedTempFile;

use super::{Summary, report, tables};
use crate::{Error, ErrorKind, Names, Result};

const TRAJECTORY: &str = "trajectory.csv";
const CELLS: &str = "cells.csv";
const REPORT: &str = "report.html";
const SUMMARY: &str = "summary.json";

/// A folder that is known to take results.
///
/// Prepare it before solving, so that a bad path costs no time. Dropped unused, it removes the
/// folders that it created.
#[derive(Debug)]
pub struct ResultFolder {
    path: PathBuf,
    /// Innermost first.
    created: Vec<PathBuf>,
}

impl ResultFolder {
    /// Creates the folder if need be, and checks that the result files can be written there.
    pub fn prepare(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let missing = path.ancestors().take_while(|folder| folder.symlink_metadata().is_err());
        let folder = Self { path: path.to_owned(), created: missing.map(Path::to_owned).collect() };
        if path.exists() && !path.is_dir() {
            return Err(cannot_write(path, "this is a file, not a directory"));
        }
        fs::create_dir_all(path)
            .and_then(|()| folder.temporary())
            .map_err(|error| cannot_write(path, error))?;
        folder.check_targets()?;
        Ok(folder)
    }

    /// Writes `trajectory.csv`, `cells.csv`, `summary.json` and `report.html`, headed `title`.
    ///
    /// The files get their names only after all of them are safely on disk.
    pub fn write(
        mut self,
        title: &str,
        problem: &Problem,
        names: &Names,
        solution: &Solution,
        summary: &Summary,
    ) -> Result<()> {
        if summary.outputs().len() != solution.samples().outputs() {
            return Err(Error::invalid("the summary does not name the solution's outputs"));
        }
        let report = report::html(title, problem, names, solution, summary);
        let staged = [
            self.stage(TRAJECTORY, |out| tables::trajectory(out, solution, summary.outputs()))?,
            self.stage(CELLS, |out| tables::cells(out, solution))?,
            self.stage(REPORT, |out| out.write_all(report.as_bytes()))?,
            self.stage(SUMMARY, |out| writeln!(out, "{}", summary.to_json()))?,
        ];
        self.check_targets()?;
        self.created.clear();
        for (file, target) in staged {
            file.persist(&target).map_err(|failure| cannot_write(&target, failure.error))?;
        }
        Ok(())
    }

    /// Finds what would stop the renaming halfway.
    fn check_targets(&self) -> Result<()> {
        for target in [TRAJECTORY, CELLS, REPORT, SUMMARY].map(|name| self.path.join(name)) {
            if target.is_dir() {
                return Err(cannot_write(&target, "a directory of this name is in the way"));
            }
            // Windows cannot replace a file that a spreadsheet holds open.
            if cfg!(windows) && target.exists() {
                File::options()
                    .append(true)
                    .open(&target)
                    .map_err(|error| cannot_write(&target, error))?;
            }
        }
        Ok(())
    }

    /// Made with `create_new` to get the usual permissions, not those of a private file.
    fn temporary(&self) -> io::Result<NamedTempFile> {
        tempfile::Builder::new()
            .prefix(".ph-adapt-")
            .suffix(".partial")
            .make_in(&self.path, |path| File::create_new(path))
    }

    fn stage(
        &self,
        name: &str,
        content: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
    ) -> Result<(NamedTempFile, PathBuf)> {
        let target = self.path.join(name);
        let written = self.temporary().and_then(|file| {
            let mut out = BufWriter::with_capacity(1 << 18, file.as_file());
            content(&mut out)?;
            out.into_inner()?.sync_data()?;
            Ok(file)
        });
        Ok((written.map_err(|error| cannot_write(&target, error))?, target))
    }
}

impl Drop for ResultFolder {
    fn drop(&mut self) {
        for folder in &self.created {
            // Fails, as it should, on a folder that something else has filled since.
            let _ = fs::remove_dir(folder);
        }
    }
}

fn cannot_write(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Io, cause).about("cannot write the results").in_file(path)
}
