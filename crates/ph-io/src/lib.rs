//! Problem files, matrix formats, SPICE netlists and result files for ph-adapt.

mod error;
mod matrix;
pub mod netlist;
mod table;
pub mod text;

pub use error::{Error, ErrorKind, Result};
pub use matrix::{DataFile, DataFormat, Variable};
pub use table::Table;
