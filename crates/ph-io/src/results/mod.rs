//! Result files.

mod folder;
mod summary;
mod tables;

pub use folder::ResultFolder;
pub use summary::{CycleSummary, EnergySummary, Summary};
