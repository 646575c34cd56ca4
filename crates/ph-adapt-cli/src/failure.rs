//! The ways in which a command falls short, and their exit codes.

use std::fmt::Display;
use std::io;
use std::path::Path;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    File(#[from] ph_io::Error),
    #[error("{0}")]
    Problem(String),
    #[error("cannot write to standard output: {0}")]
    Output(#[from] io::Error),
    #[error("{0}")]
    Usage(String),
    #[error("tolerance not met: {0}")]
    NotMet(String),
}

impl Failure {
    /// Something wrong with the content of the file at `path`.
    pub fn of(path: &Path, cause: impl Display) -> Self {
        Self::Problem(format!("{}: {cause}", path.display()))
    }

    pub fn exit_code(&self) -> u8 {
        match self {
            Self::File(_) | Self::Problem(_) | Self::Output(_) => 1,
            Self::Usage(_) => 2,
            Self::NotMet(_) => 3,
        }
    }

    pub fn label(&self) -> &'static str {
        match self {
            Self::NotMet(_) => "warning",
            _ => "error",
        }
    }
}
