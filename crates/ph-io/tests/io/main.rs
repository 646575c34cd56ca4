//! The readers and writers, through the crate's public interface.

mod data_files;
mod netlist;
mod problem;
mod settings;
mod tables;
mod text;
