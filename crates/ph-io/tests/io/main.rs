//! The readers and writers, through the crate's public interface.

mod data_files;
mod netlist;
mod tables;
mod text;
mod problem;
mod settings;
