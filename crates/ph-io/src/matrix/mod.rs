//! Data files: matrices from MATLAB, Matrix Market, NumPy, SciPy and plain tables.

mod assembly;
mod catalog;
pub(crate) mod limits;
mod market;
mod mat4;
mod mat5;
mod mat73;
mod npy;
mod npz;
mod numbers;
mod old_hdf5;
pub(crate) mod recognition;

use std::fmt::{self, Debug, Display};
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use ph_model::Matrix;

use self::catalog::Item;
use self::limits::{Limits, MAX_FILE_BYTES};
use self::recognition::{Content, recognise};
use crate::text::{self, listed, quoted};
use crate::{Error, ErrorKind, Result};

/// The format of a [`DataFile`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DataFormat {
    /// MATLAB's `-v4`.
    Mat4,
    /// MATLAB's `-v6`, and what SciPy writes by default.
    Mat5,
    /// MATLAB's `-v7`: v5 with compression.
    Mat7,
    /// MATLAB's `-v7.3`, built on HDF5.
    Mat73,
    /// Matrix Market.
    MatrixMarket,
    /// One NumPy array.
    Npy,
    /// An archive of NumPy arrays.
    Npz,
    /// One sparse matrix from `scipy.sparse.save_npz`.
    SparseNpz,
    /// Text in rows and columns, such as CSV.
    Table,
}

impl Display for DataFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Mat4 => "MAT v4",
            Self::Mat5 => "MAT v5",
            Self::Mat7 => "MAT v7",
            Self::Mat73 => "MAT v7.3",
            Self::MatrixMarket => "Matrix Market",
            Self::Npy => "NumPy array",
            Self::Npz => "NumPy archive",
            Self::SparseNpz => "SciPy sparse matrix",
            Self::Table => "table",
        })
    }
}

/// A file of matrices, recognised by its content.
///
/// A named variable is decoded only when it is asked for, so one that is unusable or huge does
/// not stand in the way of the others. Fields of structs are named like `Problem.A`, and a lone
/// matrix with no name is called `matrix`.
///
/// ```
/// let text = "%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 -1.5\n";
/// let j = ph_io::DataFile::from_bytes(text.into())?.matrix("matrix")?;
/// assert_eq!(j.to_rows(), [[0.0, 1.5], [-1.5, 0.0]]);
/// # Ok::<(), ph_io::Error>(())
/// ```
pub struct DataFile {
    format: DataFormat,
    items: Vec<Item>,
    path: Option<PathBuf>,
    limits: Limits,
}

impl DataFile {
    /// Opens a file in any [`DataFormat`], gzipped or not.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let bytes = text::read_bytes(path, MAX_FILE_BYTES)?;
        Self::decode(bytes, Some(path)).map_err(|error| error.in_file(path))
    }

    /// Like [`open`](Self::open), for a file's content.
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        Self::decode(bytes, None)
    }

    fn decode(bytes: Vec<u8>, path: Option<&Path>) -> Result<Self> {
        let limits = Limits::for_file(bytes.len());
        match recognise(bytes, path)? {
            Content::Matrices(file) => Ok(file),
            Content::Table(table) => {
                let items = vec![Item::loaded(table.to_matrix()?)];
                Self::new(DataFormat::Table, items, path, limits)
            }
        }
    }

    fn new(
        format: DataFormat,
        found: Vec<Item>,
        path: Option<&Path>,
        limits: Limits,
    ) -> Result<Self> {
        if found.is_empty() {
            return Err(Error::invalid("the file holds no variables: it is empty or cut off"));
        }
        // As in MATLAB, a variable that was saved again replaces the earlier one.
        let named: IndexMap<_, _> =
            found.into_iter().map(|item| (item.name.clone(), item)).collect();
        let items = named.into_values().collect();
        Ok(Self { format, items, path: path.map(Path::to_owned), limits })
    }

    /// The format that the content was found to have.
    pub fn format(&self) -> DataFormat {
        self.format
    }

    /// The names of all variables, usable or not.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.items.iter().map(|item| item.name.as_str())
    }

    /// Whether a variable has exactly this name.
    pub fn contains(&self, name: &str) -> bool {
        self.names().any(|other| other == name)
    }

    /// The variable of this name, or else the only one that differs from it in letter case.
    pub fn matrix(&self, name: &str) -> Result<Matrix> {
        let exact = self.items.iter().find(|item| item.name == name);
        match exact.or_else(|| self.sole(|item| item.name.eq_ignore_ascii_case(name))) {
            Some(item) => self.load(item),
            None => Err(self.lacking(&format!("there is no variable {}", quoted(name)))),
        }
    }

    /// The file's one variable, or its one real matrix among variables that are not matrices.
    pub fn only_matrix(&self) -> Result<Matrix> {
        let is_candidate = |item: &Item| {
            let other_kind = |reason: &Error| reason.kind() == ErrorKind::Unsupported;
            item.shape.is_some() || !item.loader.as_ref().is_err_and(other_kind)
        };
        match self.sole(|_| true).or_else(|| self.sole(is_candidate)) {
            Some(item) => self.load(item),
            None => Err(self.lacking("name the variable to read, as in `FILE:NAME`")),
        }
    }

    /// Decodes the variables one after another.
    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        // Many variables, each within the limits, must not add up to what one may not be.
        let mut spent = 0;
        self.items.iter().map(move |item| {
            let allowed = self.limits.check_entries(spent / 4);
            let matrix = allowed.and_then(|()| item.load());
            spent += matrix.as_ref().map_or(0, |m| m.rows().max(m.nonzeros()));
            Variable { name: item.name.clone(), shape: item.shape, matrix }
        })
    }

    fn sole(&self, fits: impl Fn(&Item) -> bool) -> Option<&Item> {
        let mut fitting = self.items.iter().filter(|item| fits(item));
        fitting.next().filter(|_| fitting.next().is_none())
    }

    fn load(&self, item: &Item) -> Result<Matrix> {
        let subject = || format!("variable {}", quoted(&item.name));
        item.load().map_err(|error| error.about(subject()).in_file_if_any(&self.path))
    }

    fn lacking(&self, cause: &str) -> Error {
        let names = listed(self.names());
        Error::missing(format!("{cause}; the file holds {names}")).in_file_if_any(&self.path)
    }
}

impl Debug for DataFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DataFile")
            .field("format", &self.format)
            .field("names", &self.names().collect::<Vec<_>>())
            .finish_non_exhaustive()
    }
}

/// One variable of a [`DataFile`]: a matrix, or the reason why it cannot be used as one.
#[derive(Clone, Debug)]
pub struct Variable {
    name: String,
    shape: Option<(usize, usize)>,
    matrix: Result<Matrix>,
}

impl Variable {
    /// The name, with a dot before each struct field.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The rows and columns, if it is a matrix of numbers, real or complex.
    pub fn shape(&self) -> Option<(usize, usize)> {
        self.shape
    }

    /// The matrix, or the reason why there is none.
    pub fn matrix(&self) -> Result<&Matrix, &str> {
        self.matrix.as_ref().map_err(Error::cause)
    }

    /// Whether it is cut off, malformed or over a limit, rather than sound but of another kind.
    pub fn is_damaged(&self) -> bool {
        let reason = self.matrix.as_ref().err();
        reason.is_some_and(|reason| reason.kind() != ErrorKind::Unsupported)
    }
}
