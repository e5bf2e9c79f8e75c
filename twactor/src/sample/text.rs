//! Compares what `Debug` writes, allowing for what may differ between runs of a sound model: the
//! order within a hashed collection, and addresses.

use std::any::Any;
use std::mem;

/// The result of comparing two values. That of a tuple is the greatest of its members'.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    Same,
    Unknown,
    Different,
}

/// Compares two values of one type.
pub type Comparer = fn(&dyn Any, &dyn Any) -> Likeness;

/// A hexadecimal number with at least this many digits is taken for a memory address.
const ADDRESS_DIGITS: usize = 6;

/// Compares two `Debug` texts. The result is `Unknown` if they match but for addresses, or if they
/// match but hide fields.
pub(crate) fn compare(first: &str, second: &str) -> Likeness {
    if first != second {
        let [(a, has_address), (b, _)] = [first, second].map(normalised);
        if a != b {
            return Likeness::Different;
        } else if has_address {
            return Likeness::Unknown;
        }
    }
    if hides_fields(first) { Likeness::Unknown } else { Likeness::Same }
}

pub(super) fn match_but_for_addresses(first: &str, second: &str) -> bool {
    !hides_fields(first) && normalised(first).0 == normalised(second).0
}

/// Whether the value holds a channel's sender, a clone of which would keep the channel open.
pub(super) fn shows_channel(text: &str) -> bool {
    text.contains("Sender {")
}

/// Whether `Debug` has left fields out, as `finish_non_exhaustive` does.
fn hides_fields(text: &str) -> bool {
    text.contains(" .. }") || text.contains(" ..)")
}

/// The entries so far between a pair of brackets.
#[derive(Default)]
struct Level {
    entries: Vec<String>,
    latest: String,
}

impl Level {
    fn end_entry(&mut self) {
        self.entries.push(mem::take(&mut self.latest).trim().into());
    }

    fn close(mut self, is_sorted: bool) -> String {
        self.end_entry();
        if is_sorted {
            self.entries.sort_unstable();
        }
        self.entries.join(",")
    }
}

/// Sorts the entries between braces, and blanks out addresses. Also tells whether it found an
/// address.
fn normalised(mut text: &str) -> (String, bool) {
    let (mut outer, mut level, mut has_address) = (Vec::new(), Level::default(), false);
    while let Some(next) = text.chars().next() {
        let token;
        (token, text) = text.split_at(literal_length(text).unwrap_or(next.len_utf8()));
        match token {
            "{" | "[" | "(" => {
                level.latest += token;
                outer.push(mem::take(&mut level));
            }
            "}" | "]" | ")" if !outer.is_empty() => {
                let inner = mem::replace(&mut level, outer.pop().unwrap_or_default());
                level.latest += &(inner.close(token == "}") + token);
            }
            "," => level.end_entry(),
            _ if token.starts_with("0x") => {
                level.latest += "0x";
                has_address = true;
            }
            _ => level.latest += token,
        }
    }
    (outer.into_iter().chain([level]).map(|level| level.close(false)).collect(), has_address)
}

/// The length of the string, character or address that `text` starts with, if there is one.
fn literal_length(text: &str) -> Option<usize> {
    match text.as_bytes() {
        [b'"', rest @ ..] => {
            let mut is_escaped = false;
            let end = rest.iter().position(|&byte| {
                let was_escaped = is_escaped;
                is_escaped = byte == b'\\' && !was_escaped;
                byte == b'"' && !was_escaped
            });
            end.map(|end| end + 2)
        }
        [b'\'', _, b'\'', ..] => Some(3),
        [b'0', b'x', rest @ ..] => {
            let digits = rest.iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
            (digits >= ADDRESS_DIGITS).then_some(2 + digits)
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::Likeness::*;
    use super::compare;

    #[test]
    fn only_the_order_of_maps_and_addresses_are_forgiven() {
        for (first, second, likeness) in [
            ("A({1: [2, 3], 4: {5, 6}})", "A({4: {6, 5}, 1: [2, 3]})", Same),
            ("{'}', '\"', \"{,\\\"\"}", "{\"{,\\\"\", '\"', '}'}", Same),
            ("[1, 2]", "[2, 1]", Different),
            ("{1: 2, 3: 4}", "{1: 4, 3: 2}", Different),
            ("A { x: 1, y: 2 }", "A { x: 2, y: 1 }", Different),
            ("\"{a, b}\"", "\"{b, a}\"", Different),
            ("A(0x7f00aa10, 1)", "A(0x7f00bb20, 1)", Unknown),
            ("A(0x7f00aa10, 1)", "A(0x7f00bb20, 2)", Different),
            ("A(0x10)", "A(0x20)", Different),
            ("A { x: 1, .. }", "A { x: 1, .. }", Unknown),
            ("A { x: 1, .. }", "A { x: 2, .. }", Different),
            ("é) ((\"1", "é) ((\"2", Different),
        ] {
            assert_eq!(compare(first, second), likeness, "{first} and {second}");
        }
    }
}
