//! Matching keys and keywords as people type them.

use crate::text::quoted;

/// `word` in lower case, with `_` between its parts.
pub(super) fn normalized(word: &str) -> String {
    word.trim().to_lowercase().replace(['-', ' '], "_")
}

/// The choice that `word` means, or the reason why there is none.
pub(super) fn choose(word: &str, choices: &[&'static str]) -> Result<&'static str, String> {
    let wanted = normalized(word);
    let found = choices.iter().copied().find(|choice| normalized(choice) == wanted);
    found.ok_or_else(|| format!("unknown value {}; {}", quoted(word), did_you_mean(word, choices)))
}

/// Suggests the nearest of `known`, or lists them if none is near.
pub(super) fn did_you_mean(word: &str, known: &[&str]) -> String {
    let letters = |word: &str| -> String {
        normalized(word).chars().filter(|&c| c != '_').take(64).collect()
    };
    let word = letters(word);
    let nearest = known
        .iter()
        .map(|name| {
            let spelled = letters(name);
            let likeness = strsim::jaro_winkler(&word, &spelled);
            (name, likeness.max(strsim::normalized_damerau_levenshtein(&word, &spelled)))
        })
        // The first of equals wins.
        .rev()
        .max_by(|a, b| a.1.total_cmp(&b.1));
    match nearest {
        Some((name, likeness)) if likeness >= 0.75 => format!("did you mean `{name}`?"),
        _ => format!("the choices are {}", listed(known)),
    }
}

/// The first few of `names`, for a message.
pub(super) fn listed(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 24;
    let shown: Vec<String> = names.iter().take(SHOWN).map(|name| quoted(name.as_ref())).collect();
    match names.len() {
        0 => "none".into(),
        count if count > SHOWN => format!("{} and {} more", shown.join(", "), count - SHOWN),
        _ => shown.join(", "),
    }
}
