//! Tables of numbers, as spreadsheets, instruments and scripts save them.

mod columns;
mod heading;
mod layout;
pub(crate) mod number;
mod records;

use std::path::{Path, PathBuf};

use ph_model::Matrix;

use self::columns::Column;
use self::heading::{names_time, split_unit, time_unit};
use self::layout::Layout;
use crate::matrix::limits::Limits;
use crate::matrix::recognition::{Content, recognise};
use crate::text::{self, listed, quoted};
use crate::{Error, Result};

/// The most columns that a table may have.
const MAX_COLUMNS: usize = 1_000_000;

/// Columns of numbers, with their names and the line that each row came from.
///
/// A cell that holds no number is an error only once its column is asked for. Messages number
/// rows as the file does, so that they match what an editor or a spreadsheet shows.
///
/// ```
/// let table = ph_io::Table::parse("Bench run\n\nTime [ms];Force [N]\n0;1,5\n250;-2\n")?;
/// assert_eq!(table.times(table.time_column())?, [0.0, 0.25]);
/// assert_eq!(table.column(table.find("force")?)?, [1.5, -2.0]);
/// # Ok::<(), ph_io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table {
    names: Vec<String>,
    columns: Vec<Column>,
    lines: Vec<usize>,
    /// Whether `lines` are lines of text, rather than the rows of a stored matrix.
    from_text: bool,
    path: Option<PathBuf>,
}

impl Table {
    /// Reads a text table, or the one matrix of any [`DataFile`](crate::DataFile).
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let bytes = text::read_bytes(path, text::MAX_BYTES)?;
        let limits = Limits::for_file(bytes.len());
        let table = recognise(bytes, Some(path)).and_then(|content| match content {
            Content::Table(table) => Ok(table),
            Content::Matrices(file) => Self::from_matrix(file.only_matrix()?, limits),
        });
        Ok(Self { path: Some(path.to_owned()), ..table.map_err(|error| error.in_file(path))? })
    }

    /// Reads a table from text.
    pub fn parse(text: &str) -> Result<Self> {
        let limits = Limits::for_file(text.len());
        Self::parse_within(&text::decode_borrowing(text.as_bytes())?, limits)
    }

    pub(crate) fn parse_within(text: &str, limits: Limits) -> Result<Self> {
        let layout = Layout::find(text)?;
        let (mut columns, lines) = columns::read(text, &layout, limits)?;
        let mut names = layout.names;
        // A table need not begin in the first column of its sheet.
        let is_margin =
            |&k: &usize| !columns[k].filled && names.get(k).is_none_or(String::is_empty);
        let margin = (0..columns.len()).take_while(is_margin).count();
        columns.drain(..margin);
        names.drain(..margin.min(names.len()));
        Ok(Self { names, columns, lines, from_text: true, path: None })
    }

    fn from_matrix(matrix: Matrix, limits: Limits) -> Result<Self> {
        limits.check_entries(matrix.rows().saturating_mul(matrix.cols()))?;
        // MATLAB's vectors are rows as often as columns.
        let columns = if matrix.rows() == 1 { matrix } else { matrix.transpose() };
        check_width(columns.rows())?;
        let column = |values: Vec<f64>| Column {
            fault: (values.iter().position(|value| !value.is_finite()))
                .map(|row| (row, number::fault(&values[row].to_string()))),
            values,
            filled: true,
            numeric: true,
        };
        Ok(Self {
            names: Vec::new(),
            lines: (1..=columns.cols()).collect(),
            columns: columns.to_rows().into_iter().map(column).collect(),
            from_text: false,
            path: None,
        })
    }

    /// The number of rows of data.
    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.columns.len()
    }

    /// The name of each column, with its unit; empty if the table has no header.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The line of the file, counted from 1, that holds a row.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn line(&self, row: usize) -> usize {
        self.lines[row]
    }

    /// The unit that the header gives a column.
    pub fn unit(&self, index: usize) -> Option<&str> {
        split_unit(self.names.get(index)?).1
    }

    /// The index of the column with this name, in any letter case, with or without its unit.
    pub fn find(&self, name: &str) -> Result<usize> {
        let wanted = name.trim();
        let folded = |text: &str| text.to_lowercase().replace(char::is_whitespace, "");
        let tests: [&dyn Fn(&str) -> bool; 4] = [
            &|name| name == wanted,
            &|name| split_unit(name).0 == wanted,
            &|name| folded(name) == folded(wanted),
            &|name| folded(split_unit(name).0) == folded(wanted),
        ];
        let shown = quoted(wanted);
        for test in tests {
            let mut found = (0..self.names.len()).filter(|&k| test(&self.names[k]));
            match (found.next(), found.next()) {
                (None, _) => {}
                (Some(index), None) => return Ok(index),
                (Some(first), Some(second)) => {
                    let (first, second) = (first + 1, second + 1);
                    let cause = format!(
                        "{shown} is ambiguous: it names both column {first} and column {second}"
                    );
                    return Err(Error::invalid(cause).in_file_if_any(&self.path));
                }
            }
        }
        let known = match self.names.is_empty() {
            true => "the table has no header, so give the column's number".to_owned(),
            false => format!("the columns are {}", listed(self.names.iter().map(String::as_str))),
        };
        Err(Error::missing(format!("there is no column {shown}; {known}"))
            .in_file_if_any(&self.path))
    }

    /// The column whose name says that it is the time, or else the first.
    pub fn time_column(&self) -> usize {
        let rises = |k: usize| self.columns[k].values.is_sorted();
        let doubt = |k: usize| match split_unit(&self.names[k]) {
            (_, Some(unit)) if time_unit(unit).is_some() => Some(0),
            // `T` is as often a temperature or a torque.
            ("T", None) if rises(k) && (!rises(0) || self.has_row_labels()) => Some(2),
            ("T", _) => None,
            _ => Some(1),
        };
        let named = (0..self.names.len()).filter(|&k| names_time(&self.names[k]));
        named.filter_map(|k| Some((doubt(k)?, k))).min().map_or(0, |(_, k)| k)
    }

    /// The values of a column, counted from 0. Each must be a finite number.
    pub fn column(&self, index: usize) -> Result<Vec<f64>> {
        self.check(index).map(<[f64]>::to_vec)
    }

    /// A column that must not decrease, in seconds if its header gives a unit of time.
    pub fn times(&self, index: usize) -> Result<Vec<f64>> {
        let times = self.check(index)?;
        if let Some(row) = (1..times.len()).find(|&row| times[row] < times[row - 1]) {
            let cause = format!(
                "the times are out of order: {:?} follows {:?} in row {}, and times must increase",
                times[row],
                times[row - 1],
                self.lines[row - 1]
            );
            return Err(self.fault(row, index, &cause));
        }
        self.times_in_any_order(index)
    }

    pub(crate) fn times_in_any_order(&self, index: usize) -> Result<Vec<f64>> {
        let (seconds, per) = self.unit(index).and_then(time_unit).unwrap_or((1.0, 1.0));
        Ok(self.check(index)?.iter().map(|time| time * seconds / per).collect())
    }

    /// All numbers of the table. Under a header, row labels and columns of words are left out.
    pub fn to_matrix(&self) -> Result<Matrix> {
        let is_remark =
            |column: &Column| !self.names.is_empty() && column.filled && !column.numeric;
        let kept: Vec<_> = (usize::from(self.has_row_labels())..self.cols())
            .filter(|&k| !is_remark(&self.columns[k]))
            .collect();
        let first_fault = |&k: &usize| self.columns[k].fault.as_ref().map(|fault| (fault.0, k));
        if let Some((_, index)) = kept.iter().filter_map(first_fault).min() {
            self.check(index)?;
        }
        let entries = kept.iter().enumerate().flat_map(|(col, &k)| {
            let values = self.columns[k].values.iter().enumerate();
            values.map(move |(row, &value)| (row, col, value))
        });
        Matrix::from_triplets(self.rows(), kept.len(), entries.filter(|entry| entry.2 != 0.0))
            .map_err(|error| Error::invalid(error).in_file_if_any(&self.path))
    }

    /// pandas and R number the rows in a first column that has no name.
    fn has_row_labels(&self) -> bool {
        self.cols() > 1 && self.names.first().is_some_and(String::is_empty) && {
            let labels = &self.columns[0].values;
            let counts_from =
                |first: usize| (first..).zip(labels).all(|(k, &label)| label == k as f64);
            counts_from(0) || counts_from(1)
        }
    }

    fn check(&self, index: usize) -> Result<&[f64]> {
        let column = self.columns.get(index).ok_or_else(|| {
            let (number, count) = (index.saturating_add(1), self.cols());
            let cause = format!("there is no column {number}: the table has {count}");
            Error::missing(cause).in_file_if_any(&self.path)
        })?;
        match &column.fault {
            Some((row, cause)) => Err(self.fault(*row, index, cause)),
            None => Ok(&column.values),
        }
    }

    fn fault(&self, row: usize, index: usize, cause: &str) -> Error {
        let line = self.lines[row];
        let column = match self.names.get(index) {
            Some(name) if !name.is_empty() => quoted(name),
            _ => (index + 1).to_string(),
        };
        let error = Error::invalid(format!("row {line}, column {column}: {cause}"));
        if self.from_text { error.at_line(line) } else { error }.in_file_if_any(&self.path)
    }
}

fn check_width(columns: usize) -> Result<()> {
    if columns > MAX_COLUMNS {
        let cause = format!("the table has more columns than the limit of {MAX_COLUMNS}");
        return Err(Error::limit(cause));
    }
    Ok(())
}
