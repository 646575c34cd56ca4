//! Text and numbers as they appear in markup.

/// Escapes `text` for HTML and SVG, in content and in attributes, cut to `limit` characters.
pub(crate) fn escape(text: &str, limit: usize) -> String {
    let mut escaped = String::new();
    for (count, character) in text.chars().enumerate() {
        if count == limit {
            escaped.push('…');
            break;
        }
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\n' | '\t' => escaped.push(' '),
            // XML forbids the first kinds; direction overrides would reorder the text around them.
            '\0'..='\u{1f}'
            | '\u{7f}'..='\u{9f}'
            | '\u{fffe}'..='\u{ffff}'
            | '\u{202a}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}' => escaped.push('\u{fffd}'),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// The SI prefix of 10^`exponent`, from atto to tera; few readers know the others.
pub(crate) fn si_prefix(exponent: i32) -> Option<&'static str> {
    const PREFIXES: [&str; 11] = ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];
    let index = usize::try_from(exponent.div_euclid(3) + 6).ok()?;
    PREFIXES.get(index).copied().filter(|_| exponent % 3 == 0)
}

/// `value` with at most `digits` significant digits, in plain notation where that is short.
pub(crate) fn number(value: f64, digits: usize) -> String {
    let rounded = format!("{value:.*e}", digits - 1);
    match rounded.parse::<f64>() {
        Ok(0.0) => "0".into(),
        Ok(value) if (1e-2..1e6).contains(&value.abs()) => value.to_string(),
        Ok(value) if value.is_finite() => format!("{value:e}"),
        _ => rounded,
    }
}

/// `value` followed by `unit` with an SI prefix, or a plain number if there is no unit.
pub(crate) fn quantity(value: f64, unit: &str) -> String {
    const DIGITS: usize = 5;
    if unit.is_empty() {
        return number(value, DIGITS);
    }
    let unit = escape(unit, 20);
    if value.is_normal() {
        let exponent = (value.abs().log10() / 3.0).floor() as i32 * 3;
        if let Some(prefix) = si_prefix(exponent) {
            let mantissa = number(value / 10f64.powi(exponent), DIGITS);
            return format!("{mantissa} {prefix}{unit}");
        }
    }
    format!("{} {unit}", number(value, DIGITS))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short() {
        assert_eq!(number(1e-6, 3), "1e-6");
        assert_eq!(number(0.123456, 3), "0.123");
        assert_eq!(number(-0.0, 3), "0");
        assert_eq!(number(f64::MAX, 3), "1.80e308");
        assert_eq!(number(f64::NAN, 3), "NaN");
        assert_eq!(quantity(-4.7e-5, "J"), "-47 µJ");
        assert_eq!(quantity(2e-30, "J"), "2e-30 J");
    }
}
