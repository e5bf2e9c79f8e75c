//! Puts a user's text into messages.

/// The most characters that a message repeats from the file.
const MAX_QUOTED: usize = 60;
/// The most alternatives that a message lists.
const MAX_LISTED: usize = 16;

/// Whether a terminal would act on `character`, or reorder the text around it.
pub fn is_unprintable(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with escapes in place of its unprintable characters.
pub fn printable(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars() {
        if is_unprintable(character) {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// `text` in backticks, cut short if it is long.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(MAX_QUOTED) {
        Some((cut, _)) => format!("`{}…`", &text[..cut]),
        None => format!("`{text}`"),
    }
}

/// The remedy for a `word` that is not among the `known` ones: the likeliest, or else a list.
pub fn suggestion(word: &str, known: &[&str]) -> String {
    let word: String = word.to_lowercase().chars().take(MAX_QUOTED).collect();
    let tolerance = (word.chars().count() / 3).max(1);
    let likeliest = known
        .iter()
        .map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate))
        .filter(|&(edits, _)| edits <= tolerance)
        .min();
    if let Some((_, candidate)) = likeliest {
        return format!("did you mean {}?", quoted(candidate));
    }
    let listed: Vec<_> = known.iter().take(MAX_LISTED).map(|candidate| quoted(candidate)).collect();
    let more = if known.len() > MAX_LISTED { "…" } else { "" };
    format!("use one of {}{more}", listed.join(", "))
}
