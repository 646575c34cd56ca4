//! The `[[input]]` tables.

use ph_model::{Input, Interpolation, Pulse, Signal};

use super::Names;
use super::document::{Entry, Section};
use super::sources::{Sources, time_unit_note};
use super::spelling::listed;
use crate::Result;

const KINDS: [&str; 7] = ["constant", "step", "impulse", "sine", "pulse", "table", "formula"];

fn keys_of(kind: &str) -> &'static [&'static str] {
    match kind {
        "constant" => &["value"],
        "step" | "impulse" => &["time", "value"],
        "sine" => &["amplitude", "frequency", "phase"],
        "pulse" => &["start", "width", "value", "rise", "fall", "period", "count"],
        "table" => &["times", "values", "file", "column", "time_column", "interpolation"],
        _ => &["formula", "breakpoints"],
    }
}

/// `input` plus all `[[input]]` tables.
pub(super) fn add(
    mut input: Input,
    root: &Section,
    names: &Names,
    sources: &mut Sources,
) -> Result<Input> {
    for section in root.tables("input") {
        let section = section?;
        let signal = signal(&section, sources)?;
        input =
            input.with(port(&section, names)?, signal).map_err(|error| section.invalid(error))?;
    }
    Ok(input)
}

fn port(section: &Section, names: &Names) -> Result<usize> {
    let ports = names.ports();
    if ports.is_empty() {
        return Err(section.invalid("the system has no port for this input; give it a matrix B"));
    }
    let Some(entry) = section.get("port") else { return Ok(0) };
    if let Ok(name) = entry.text() {
        return names.port(name).map_err(|error| entry.invalid(error));
    }
    match (entry.count()?, ports.len()) {
        (port, count) if (1..=count).contains(&port) => Ok(port - 1),
        (port, count) => Err(entry.invalid(format!(
            "there is no port {port}; ports count from 1, and the system has {count}"
        ))),
    }
}

fn signal(section: &Section, sources: &mut Sources) -> Result<Signal> {
    let kind = section.read("kind", |entry| entry.keyword(&KINDS))?;
    let own = kind.map_or_else(|| KINDS.map(keys_of).concat(), |kind| keys_of(kind).to_vec());
    section.allow(&[&own[..], &["kind", "port"]].concat(), |key| {
        let other = KINDS.into_iter().find(|other| keys_of(other).contains(&key))?;
        Some(format!("it belongs to kind = \"{other}\"; a {} takes {}", kind?, listed(&own)))
    })?;
    let kind = kind.ok_or_else(|| {
        section.invalid(format!("the key `kind` is missing; the choices are {}", listed(&KINDS)))
    })?;

    let number = |key| section.require(key)?.number();
    let optional = |key| section.read(key, Entry::number);
    let signal = match kind {
        "constant" => Signal::constant(number("value")?),
        "step" => Signal::step(number("time")?, number("value")?),
        "impulse" => Signal::impulse(number("time")?, number("value")?),
        "sine" => Signal::sine(
            number("amplitude")?,
            number("frequency")?,
            optional("phase")?.unwrap_or(0.0),
        ),
        "pulse" => {
            let mut pulse = Pulse::new(number("start")?, number("width")?, number("value")?)
                .rise(optional("rise")?.unwrap_or(0.0))
                .fall(optional("fall")?.unwrap_or(0.0));
            if let Some(period) = optional("period")? {
                pulse = pulse.period(period);
            }
            if let Some(count) = section.get("count") {
                section
                    .get("period")
                    .ok_or_else(|| count.invalid("a pulse repeats only with a `period`"))?;
                pulse = pulse.count(count.count()?);
            }
            Signal::pulse(pulse)
        }
        "table" => {
            let interpolation = section.get("interpolation").ok_or_else(|| {
                section.invalid("the key `interpolation` is missing; say whether the table is \"linear\" or \"hold\" between its rows")
            })?;
            let interpolation = match interpolation.keyword(&["linear", "hold"])? {
                "linear" => Interpolation::Linear,
                _ => Interpolation::Hold,
            };
            let (times, values) = match section.get("file") {
                Some(file) => table_from_file(file, section, sources)?,
                None => table_from_lists(section, sources)?,
            };
            Signal::table(times, values, interpolation)
        }
        _ => {
            let breakpoints = section.read("breakpoints", |entry| sources.vector(entry))?;
            let formula = section.require("formula")?;
            return Signal::formula(formula.text()?, breakpoints.unwrap_or_default())
                .map_err(|error| formula.invalid(error));
        }
    };
    signal.map_err(|error| section.invalid(error))
}

fn table_from_lists(section: &Section, sources: &mut Sources) -> Result<(Vec<f64>, Vec<f64>)> {
    if let Some(column) = section.get("column").or(section.get("time_column")) {
        return Err(column.invalid("this picks a column of `file`, which is missing"));
    }
    Ok((sources.vector(section.require("times")?)?, sources.vector(section.require("values")?)?))
}

fn table_from_file(
    file: Entry,
    section: &Section,
    sources: &mut Sources,
) -> Result<(Vec<f64>, Vec<f64>)> {
    if let Some(list) = section.get("times").or(section.get("values")) {
        return Err(list.invalid("a table takes either `times` and `values`, or `file`"));
    }
    let path = sources.path(file)?;
    let table = sources.table(&path).map_err(|error| file.blame(error))?;
    let column = |entry: Entry| match entry.text() {
        Ok(name) => table.find(name).map_err(|error| entry.blame(error)),
        Err(_) => match (entry.count()?, table.cols()) {
            (number, count) if (1..=count).contains(&number) => Ok(number - 1),
            (number, count) => Err(entry.invalid(format!(
                "there is no column {number}; columns count from 1, and {} has {count}",
                file.written()
            ))),
        },
    };
    let time = section.read("time_column", column)?.unwrap_or_else(|| table.time_column());
    let value = match section.read("column", column)? {
        Some(value) if value == time => {
            return Err(section
                .require("column")?
                .invalid(format!("column {} holds the times; columns count from 1", time + 1)));
        }
        Some(value) => value,
        None if table.cols() == 2 => 1 - time,
        None if table.cols() < 2 => {
            return Err(file.invalid("the table needs a column of times and one of values"));
        }
        None => {
            let names = if table.names().is_empty() {
                String::new()
            } else {
                format!(": {}", listed(table.names()))
            };
            return Err(section.invalid(format!(
                "the key `column` is missing, and the table has {} columns{names}",
                table.cols()
            )));
        }
    };
    let note = time_unit_note(&path, &table, time).filter(|note| !sources.notes.contains(note));
    sources.notes.extend(note);
    let columns = table.times(time).and_then(|times| Ok((times, table.column(value)?)));
    columns.map_err(|error| file.blame(error))
}
