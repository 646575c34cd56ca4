//! Reads the rows into columns, and settles the decimal mark from the evidence in the file.

use super::layout::{Layout, check_length};
use super::number::{self, Readings, is_spaced, stands_for_number};
use super::records::{Record, Separator, leaves_quote_open, records};
use crate::matrix::limits::Limits;
use crate::text::quoted;
use crate::{Error, Result};

#[derive(Clone, Debug, Default)]
pub(super) struct Column {
    pub values: Vec<f64>,
    /// The first row that holds no usable number, and why.
    pub fault: Option<(usize, String)>,
    /// Whether any cell is not empty.
    pub filled: bool,
    /// Whether any cell is a number or stands for one.
    pub numeric: bool,
}

impl Column {
    fn blame(&mut self, row: usize, cause: impl FnOnce() -> String) {
        if self.fault.as_ref().is_none_or(|(first, _)| row < *first) {
            self.fault = Some((row, cause()));
        }
    }
}

/// The decimal marks that some cell proves to be in use.
#[derive(Clone, Copy, Default, PartialEq)]
struct Evidence {
    point: bool,
    comma: bool,
}

/// Cells such as `1,234` or `1.234`, which are numbers under either mark.
#[derive(Clone, Default)]
struct Doubts<'a> {
    example: &'a str,
    /// Rows, and their values if the one mark in them is the decimal mark.
    cells: Vec<(usize, f64)>,
}

#[derive(Clone, Default)]
struct Draft<'a> {
    column: Column,
    evidence: Evidence,
    with_point: Doubts<'a>,
    with_comma: Doubts<'a>,
}

impl<'a> Draft<'a> {
    fn push(&mut self, cell: &'a str) {
        let row = self.column.values.len();
        let readings = Readings::of(cell);
        let value = match (readings.point, readings.comma) {
            (Some(point), Some(comma)) if point != comma && point.is_finite() => {
                let (doubts, decimal, grouped) = match cell.contains('.') {
                    true => (&mut self.with_point, point, comma),
                    false => (&mut self.with_comma, comma, point),
                };
                if doubts.cells.is_empty() {
                    doubts.example = cell;
                }
                doubts.cells.push((row, decimal));
                Some(grouped)
            }
            (point, comma) => {
                self.evidence.point |= point.is_some() && comma.is_none();
                self.evidence.comma |= comma.is_some() && point.is_none();
                point.or(comma)
            }
        };
        let column = &mut self.column;
        column.values.push(value.unwrap_or(f64::NAN));
        column.filled |= !cell.is_empty();
        column.numeric |= value.is_some() || stands_for_number(cell);
        if !value.is_some_and(f64::is_finite) {
            column.blame(row, || match cell {
                "" => "the cell is empty: a value is missing".to_owned(),
                _ => number::fault(cell),
            });
        }
    }

    /// A mark is decimal if the file proves that mark alone. It groups thousands, which changes
    /// a value a thousandfold, only if this very column proves the other mark.
    fn settle(mut self, file: Evidence, separator: Separator) -> Column {
        let own = self.evidence;
        // Semicolons are what spreadsheets write where the point groups thousands.
        let point_is_usual = file.point || separator != Separator::Mark(';');
        let verdicts = [
            (self.with_point, point_is_usual && !file.comma, own.comma && !file.point),
            (self.with_comma, file.comma && !file.point, own.point && !file.comma),
        ];
        for (doubts, decimal, grouping) in verdicts {
            if decimal {
                for (row, value) in doubts.cells {
                    self.column.values[row] = value;
                }
            } else if let (false, Some(&(row, value))) = (grouping, doubts.cells.first()) {
                let grouped = self.column.values[row];
                self.column.blame(row, || {
                    format!(
                        "{} is ambiguous: its mark may be decimal ({value}) or group thousands \
                         ({grouped}); write it as {grouped}, or with a fourth decimal",
                        quoted(doubts.example)
                    )
                });
            }
        }
        self.column
    }
}

fn check_record(record: Record, layout: &Layout) -> Result<()> {
    check_length(record)?;
    let text = record.text;
    if leaves_quote_open(text) {
        let shown = quoted(text.trim());
        return Err(Error::invalid(format!("a quote is never closed in {shown}")));
    }
    if layout.separator == Separator::Whitespace
        && layout.names.len() < 2
        && !text.is_ascii()
        && let Some(word) = text.split_ascii_whitespace().find(|word| is_spaced(word))
    {
        return Err(Error::invalid(format!(
            "{} is ambiguous: its no-break space may group thousands or part two numbers",
            quoted(word)
        )));
    }
    Ok(())
}

fn read_row<'a>(record: Record<'a>, layout: &Layout, drafts: &mut [Draft<'a>]) -> Result<()> {
    check_record(record, layout)?;
    let mut cells = layout.separator.cells(record.text);
    let mut count = 0;
    for draft in drafts {
        let cell = cells.next();
        count += usize::from(cell.is_some());
        draft.push(cell.unwrap_or_default());
    }
    let surplus = cells.enumerate().filter(|(_, cell)| !cell.is_empty()).last();
    let (count, advice) = match surplus {
        Some((index, _)) => (count + index + 1, layout.advice()),
        None if count < layout.required => (count, "; a value is missing or the row is cut off"),
        None => return Ok(()),
    };
    Err(Error::invalid(format!(
        "row {}, {}, has {count} {}, but the table has {} {}{advice}",
        record.line,
        quoted(record.text.trim()),
        if count == 1 { "cell" } else { "cells" },
        layout.width,
        if layout.width == 1 { "column" } else { "columns" },
    )))
}

/// The columns, and the line of each row.
pub(super) fn read(
    text: &str,
    layout: &Layout,
    limits: Limits,
) -> Result<(Vec<Column>, Vec<usize>)> {
    let mut drafts = vec![Draft::default(); layout.width];
    let mut lines = Vec::new();
    for record in records(text).skip_while(|record| record.line < layout.first_line) {
        if record.comment().is_none() {
            lines.push(record.line);
            limits.check_entries(lines.len().saturating_mul(layout.width))?;
            read_row(record, layout, &mut drafts).map_err(|error| error.at_line(record.line))?;
        }
    }
    let file = Evidence {
        point: drafts.iter().any(|draft| draft.evidence.point),
        comma: drafts.iter().any(|draft| draft.evidence.comma),
    };
    let columns = drafts.into_iter().map(|draft| draft.settle(file, layout.separator));
    Ok((columns.collect(), lines))
}
