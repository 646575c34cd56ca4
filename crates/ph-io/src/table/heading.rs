//! The names of columns, and the units that come with them.

const TIME_NAMES: [&str; 11] = [
    "t",
    "time",
    "times",
    "timestamp",
    "seconds",
    "zeit",
    "temps",
    "tiempo",
    "tempo",
    "tijd",
    "tid",
];

/// Splits `u [V]`, `u (V)`, `u/V`, `u in V` or `t_ms` into name and unit.
pub(super) fn split_unit(heading: &str) -> (&str, Option<&str>) {
    let bracketed = |open, close| heading.strip_suffix(close)?.rsplit_once(open);
    let parts = bracketed('[', ']')
        .or_else(|| bracketed('(', ')'))
        .or_else(|| heading.split_once(" in "))
        .or_else(|| heading.split_once('/'))
        .or_else(|| {
            let parts = heading.rsplit_once(['_', ' ']);
            parts.filter(|(name, unit)| is_time_name(name) && time_unit(unit).is_some())
        });
    match parts {
        Some((name, unit)) => (name.trim(), Some(unit.trim())),
        None => (heading, None),
    }
}

fn is_time_name(name: &str) -> bool {
    TIME_NAMES.iter().any(|time| name.trim().eq_ignore_ascii_case(time))
}

pub(super) fn names_time(heading: &str) -> bool {
    is_time_name(split_unit(heading).0)
}

/// The seconds in a unit of time, as a fraction so that converting rounds only once.
pub(super) fn time_unit(unit: &str) -> Option<(f64, f64)> {
    let unit = unit.to_lowercase();
    let singular = unit.strip_suffix('s').filter(|rest| rest.chars().count() > 1);
    Some(match singular.unwrap_or(&unit) {
        "s" | "sec" | "second" => (1.0, 1.0),
        "ms" | "msec" | "millisecond" => (1.0, 1e3),
        "us" | "µs" | "μs" | "usec" | "µsec" | "microsecond" => (1.0, 1e6),
        "ns" | "nsec" | "nanosecond" => (1.0, 1e9),
        "ps" | "picosecond" => (1.0, 1e12),
        "fs" | "femtosecond" => (1.0, 1e15),
        "min" | "minute" => (60.0, 1.0),
        "h" | "hr" | "hour" => (3600.0, 1.0),
        "day" => (86400.0, 1.0),
        _ => return None,
    })
}

pub(super) fn unbracketed(cell: &str) -> &str {
    let inside = |open, close| cell.strip_prefix(open)?.strip_suffix(close);
    inside('[', ']').or_else(|| inside('(', ')')).unwrap_or(cell)
}

/// Whether a row under the names gives their units.
pub(super) fn is_units_row(cells: &[String]) -> bool {
    const UNITS: [&str; 16] =
        ["", "-", "V", "A", "N", "m", "W", "K", "J", "Pa", "Hz", "Nm", "m/s", "rad", "°C", "Ohm"];
    let is_unit = |cell: &String| {
        let unprefixed =
            cell.strip_prefix(['k', 'M', 'm', 'µ', 'μ', 'n']).filter(|rest| !rest.is_empty());
        unbracketed(cell) != cell
            || UNITS.contains(&cell.as_str())
            || unprefixed.is_some_and(|rest| UNITS.contains(&rest))
    };
    !cells.iter().any(|cell| names_time(cell) && time_unit(cell).is_none())
        && (cells.iter().all(is_unit)
            || cells.iter().any(|cell| time_unit(unbracketed(cell)).is_some()))
}

/// The names in a header whose columns are parted by spaces, as the names' own words may be.
pub(super) fn spaced_names(text: &str, words: Vec<String>, width: usize) -> Vec<String> {
    let mut joined: Vec<String> = Vec::new();
    for word in &words {
        match joined.last_mut() {
            Some(name) if word.starts_with(['[', '(']) && !name.starts_with(['[', '(']) => {
                name.push(' ');
                name.push_str(word);
            }
            _ => joined.push(word.clone()),
        }
    }
    let parted = |gap: &str| -> Vec<String> {
        let names = text.split(gap).map(|name| name.trim().trim_matches('"'));
        names.filter(|name| !name.is_empty()).map(str::to_owned).collect()
    };
    let ways = [joined, parted("\t"), parted("  "), parted(",")];
    let mut fitting = ways.into_iter().filter(|names| names.len() == width);
    fitting.next().unwrap_or(words)
}
