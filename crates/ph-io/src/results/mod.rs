//! Result files.

mod folder;
mod report;
mod summary;
mod tables;

pub use folder::ResultFolder;
pub use summary::{CycleSummary, EnergySummary, Summary};
