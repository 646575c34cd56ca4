//! Problem files, matrix formats, SPICE netlists and result files for ph-adapt.

mod error;
pub mod netlist;
pub mod text;

pub use error::{Error, ErrorKind, Result};
