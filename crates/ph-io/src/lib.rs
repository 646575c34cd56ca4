//! Problem files, matrix formats, SPICE netlists and result files for ph-adapt.
//!
//! - [`load`] reads a problem file or a netlist, and [`Settings`] turns into solver options.
//! - [`ResultFolder`] writes the results of a run, and [`Summary`] reads them back.
//! - [`DataFile`] gives the matrices in a MATLAB, Matrix Market, NumPy or CSV file.
//! - [`Table`] gives the columns of a measured signal.
//! - [`netlist`] turns a SPICE circuit into a problem.
//!
//! Files are recognised by content and read as they were saved, in any common encoding
//! ([`text`]). Every [`Error`] names the file, the line where there is one, and the cause.
//!
//! ```
//! use ph_io::DataFile;
//!
//! let r = DataFile::from_bytes("0,5;0\r\n0;2\r\n".into())?.only_matrix()?;
//! assert_eq!(r.to_rows(), [[0.5, 0.0], [0.0, 2.0]]);
//!
//! let error = DataFile::from_bytes("1,0\n0,#N/A\n".into()).unwrap_err();
//! assert_eq!(error.line(), Some(2));
//! # Ok::<(), ph_io::Error>(())
//! ```

mod error;
mod matrix;
pub mod netlist;
mod problem;
mod results;
mod table;
pub mod text;

pub use error::{Error, ErrorKind, Result};
pub use matrix::{DataFile, DataFormat, Variable};
pub use problem::{
    LoadOptions, Loaded, Names, Parts, Settings, SettingsError, describe, load, load_with,
    parse_size, read_times, read_times_between,
};
pub use results::{
    CouplingSummary, CycleSummary, EnergySummary, PartSummary, ResultFolder, Summary,
};
pub use table::Table;
