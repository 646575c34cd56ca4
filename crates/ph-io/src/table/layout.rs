//! Finds where the data begins, how wide it is and what its columns are called.
//!
//! A line is passed over only if it cannot be a row of data. In doubt it is kept as one, so that
//! it is refused by name where it is not.

use std::collections::HashMap;

use super::check_width;
use super::heading::{is_units_row, names_time, spaced_names, split_unit, unbracketed};
use super::number::{is_number, stands_for_number};
use super::records::{Record, Separator, records};
use crate::text::quoted;
use crate::{Error, Result};

/// How many records, and about how many bytes, are looked at to find the layout.
const SAMPLE_RECORDS: usize = 2000;
const SAMPLE_BYTES: usize = 256 << 10;
const MAX_LINE_BYTES: usize = 8 << 20;

pub(super) struct Layout {
    pub separator: Separator,
    pub first_line: usize,
    /// One for each column, or none.
    pub names: Vec<String>,
    /// The columns that a row may fill.
    pub width: usize,
    /// The cells that a row must have.
    pub required: usize,
}

/// What kinds of cell a record has.
struct Profile<'a> {
    record: Record<'a>,
    cells: usize,
    /// Cells up to the last one that is not empty.
    width: usize,
    /// Cells up to the last number.
    numeric_width: usize,
    filled: usize,
    numbers: usize,
    /// Cells that are neither numbers nor stand for one.
    words: usize,
    first: &'a str,
}

impl<'a> Profile<'a> {
    fn of(record: Record<'a>, separator: Separator) -> Self {
        let mut profile = Self {
            record,
            cells: 0,
            width: 0,
            numeric_width: 0,
            filled: 0,
            numbers: 0,
            words: 0,
            first: "",
        };
        for cell in separator.cells(record.text) {
            profile.cells += 1;
            if cell.is_empty() {
                continue;
            }
            if profile.filled == 0 {
                profile.first = cell;
            }
            profile.filled += 1;
            profile.width = profile.cells;
            if is_number(cell) {
                profile.numbers += 1;
                profile.numeric_width = profile.cells;
            } else if !stands_for_number(cell) {
                profile.words += 1;
            }
        }
        profile
    }

    /// Whether a line just above the clear rows of data may be a spoilt one.
    fn may_be_data(&self, separator: Separator, width: usize) -> bool {
        let numeric = match separator {
            Separator::Mark(_) => self.numbers > 0,
            Separator::Whitespace => {
                self.numbers >= width || (self.width == width && self.numbers > 0)
            }
        };
        let spoilt = self.words == 0 && (self.width >= width || self.cells >= width);
        (numeric || spoilt) && !names_time(self.first)
    }
}

pub(super) fn check_length(record: Record) -> Result<()> {
    if record.text.len() > MAX_LINE_BYTES {
        let cause = format!("the line is longer than the limit of {} MiB", MAX_LINE_BYTES >> 20);
        return Err(Error::limit(cause).at_line(record.line));
    }
    Ok(())
}

/// A line such as `-----` or `|:--|--:|`.
fn is_rule(record: &Record) -> bool {
    let drawn = |c: char| c.is_whitespace() || "-=_|:+*".contains(c);
    record.text.chars().all(drawn)
        && ["---", "===", "___", "***"].iter().any(|run| record.text.contains(run))
}

impl Layout {
    pub fn find(text: &str) -> Result<Self> {
        let mut filled = records(text).filter(|record| record.comment().is_none()).peekable();
        let declared = filled.peek().copied().and_then(Separator::declared);
        let (mut sample, mut bytes) = (Vec::new(), 0);
        for record in filled.skip(usize::from(declared.is_some())).take(SAMPLE_RECORDS) {
            check_length(record)?;
            if bytes > SAMPLE_BYTES && sample.len() > 3 {
                break;
            }
            bytes += record.text.len();
            sample.extend(Some(record).filter(|record| !is_rule(record)));
        }
        let separator = declared.unwrap_or_else(|| Separator::detect(&sample));
        let profiles: Vec<_> =
            sample.iter().map(|&record| Profile::of(record, separator)).collect();
        check_width(profiles.iter().map(|profile| profile.cells).max().unwrap_or(0))?;
        let Some(usual) = usual_row(&profiles) else {
            return Err(no_numbers(&profiles));
        };

        let begins_data = |profile: &Profile| {
            is_number(profile.first) && (profile.words == 0 || profile.width == usual.width)
        };
        // Where a column of labels comes first, no row begins with a number.
        let labelled = |profile: &Profile| profile.numbers > 0 && profile.width == usual.width;
        let mut start = match is_number(usual.first) {
            true => profiles.iter().position(begins_data),
            false => profiles.iter().position(|p| begins_data(p) || labelled(p)),
        }
        .unwrap_or(0);
        let mut layout = Self {
            separator,
            first_line: 0,
            names: Vec::new(),
            width: usual.width,
            required: usual.numeric_width,
        };
        while start > 0
            && (profiles[start - 1].may_be_data(separator, usual.width)
                || layout.ends_below_header(&profiles[..start]))
            && layout.names_with_units(&profiles[..start]).is_none()
        {
            start -= 1;
        }
        layout.first_line = profiles[start].record.line;
        layout.names = match layout.header(&profiles[..start])? {
            Some(names) => names,
            None => layout.commented_header(text).unwrap_or_default(),
        };
        layout.width = layout.width.max(layout.names.len());
        if declared.is_none() {
            layout.check_single_column(&profiles[..start], &profiles[start..])?;
        }
        Ok(layout)
    }

    /// The cells of a line above the data, up to the last one that is not empty.
    fn headings(&self, text: &str) -> Vec<String> {
        let tidy = |cell: &str| {
            cell.replace("\"\"", "\"").split_whitespace().collect::<Vec<_>>().join(" ")
        };
        let mut cells: Vec<_> = self.separator.cells(text).map(tidy).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        match self.separator {
            Separator::Whitespace => spaced_names(text, cells, self.width),
            Separator::Mark(_) => cells,
        }
    }

    /// Reads the last two lines as names and their units, if that is what they are.
    fn names_with_units(&self, above: &[Profile]) -> Option<Vec<String>> {
        let [.., upper, lower] = above else {
            return None;
        };
        let (mut names, units) =
            (self.headings(upper.record.text), self.headings(lower.record.text));
        let aligned = self.separator != Separator::Whitespace || units.len() == names.len();
        if names.len() < self.width || !aligned || lower.numbers > 0 || !is_units_row(&units) {
            return None;
        }
        for (name, unit) in names.iter_mut().zip(&units) {
            if !matches!(unbracketed(unit), "" | "-") {
                *name = format!("{name} [{}]", unbracketed(unit));
            }
        }
        Some(names)
    }

    /// Whether the last line follows one that is plainly the header, and so is a row of data.
    fn ends_below_header(&self, above: &[Profile]) -> bool {
        let has_time = |line: &Profile| self.separator.cells(line.record.text).any(names_time);
        let [.., upper, lower] = above else {
            return false;
        };
        self.separator != Separator::Whitespace
            && (upper.words, lower.width) == (self.width, self.width)
            && has_time(upper)
            && !has_time(lower)
    }

    fn header(&self, above: &[Profile]) -> Result<Option<Vec<String>>> {
        if let Some(names) = self.names_with_units(above) {
            return Ok(Some(names));
        }
        // A subtitle may stand between the names and the data.
        for profile in above.iter().rev() {
            let mut names = self.headings(profile.record.text);
            if names.len() == self.width {
                return Ok(Some(names));
            }
            if self.separator == Separator::Whitespace || profile.filled < 2 {
                continue;
            }
            if profile.cells < self.width {
                let cause = format!(
                    "the header {} has {} names, but the rows have {} cells{}",
                    quoted(profile.record.text.trim()),
                    names.len(),
                    self.width,
                    self.advice()
                );
                return Err(Error::invalid(cause).at_line(profile.record.line));
            }
            names.resize(names.len().max(self.width), String::new());
            return Ok(Some(names));
        }
        Ok(None)
    }

    /// `numpy.savetxt` writes its header as the last comment above the data.
    fn commented_header(&self, text: &str) -> Option<Vec<String>> {
        let above = records(text).take_while(|record| record.line < self.first_line);
        let last = above.last().filter(|&record| check_length(record).is_ok())?;
        let names = self.headings(last.comment()?);
        (names.len() == self.width && !names.iter().any(|name| is_number(name))).then_some(names)
    }

    /// `1,5` is two whole numbers, unless something hints at one number with a decimal comma.
    fn check_single_column(&self, above: &[Profile], rows: &[Profile]) -> Result<()> {
        let could_be_one = |row: &Profile| {
            let text = row.record.text.trim().trim_end_matches(';');
            !text.contains('.') && is_number(text)
        };
        let Some(example) = rows.iter().find(|row| row.record.text.contains(',')) else {
            return Ok(());
        };
        let hinted = match self.separator {
            Separator::COMMA if self.names.len() < 2 => {
                let one_name = above.last().is_some_and(|title| {
                    title.cells == 1 && !split_unit(title.first).0.contains(' ')
                });
                let zero_padded = |row: &Profile| {
                    let fraction = row.record.text.split_once(",0").map(|parts| parts.1);
                    fraction.is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
                };
                one_name || rows.iter().any(|row| row.cells == 1 || zero_padded(row))
            }
            // MATLAB ends the rows of a matrix in this way.
            Separator::Mark(';') => self.width == 1 && self.names.is_empty(),
            _ => false,
        };
        if hinted && rows.iter().all(could_be_one) {
            let cause = format!(
                "{} is ambiguous: it may be two numbers or one with a decimal comma; add the \
                 first line `sep=,` for two columns (each row must fill both) or `sep=;` for one",
                quoted(example.record.text.trim())
            );
            return Err(Error::invalid(cause).at_line(example.record.line));
        }
        Ok(())
    }

    pub fn advice(&self) -> &'static str {
        match self.separator {
            Separator::COMMA => "; with commas inside numbers, separate the cells by semicolons",
            _ => "",
        }
    }
}

/// The first row of the width that most rows of numbers have.
fn usual_row<'a, 'b>(profiles: &'a [Profile<'b>]) -> Option<&'a Profile<'b>> {
    let leading = profiles.iter().any(|profile| is_number(profile.first));
    let is_row = |p: &&Profile| if leading { is_number(p.first) } else { p.numbers > 0 };
    let mut counts = HashMap::new();
    for row in profiles.iter().filter(is_row) {
        *counts.entry(row.width).or_insert(0) += 1;
    }
    let rows = profiles.iter().filter(is_row).rev();
    rows.max_by_key(|row| (counts[&row.width], row.words == 0))
}

fn no_numbers(profiles: &[Profile]) -> Error {
    match profiles.last() {
        None => Error::invalid("the table is empty: it has no rows of numbers"),
        Some(Profile { record, .. }) => {
            let shown = quoted(record.text.trim());
            let cause = format!("the table has no rows of numbers: this line holds {shown}");
            Error::invalid(cause).at_line(record.line)
        }
    }
}
