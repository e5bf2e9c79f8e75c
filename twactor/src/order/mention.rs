//! Lets the `Debug` text of a model's value show objects by their names.
//!
//! `Debug` takes no context, and only a simulation knows names. So while a value is being shown, an
//! id writes a *mention*: its bits between two marks. [`name_mentions`] later replaces each.

use std::cell::Cell;
use std::fmt;

use super::ids::ObjectId;

/// Characters for private use, which `Debug` escapes in any string.
pub(crate) const MENTION_START: char = '\u{e000}';
const MENTION_END: char = '\u{e001}';

thread_local! {
    static IS_MENTIONING: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn is_mentioning() -> bool {
    IS_MENTIONING.get()
}

/// Makes ids write mentions while `format` runs.
pub(crate) fn mentioning<R>(format: impl FnOnce() -> R) -> R {
    struct Restore(bool);

    impl Drop for Restore {
        fn drop(&mut self) {
            IS_MENTIONING.set(self.0);
        }
    }

    let _restore = Restore(IS_MENTIONING.replace(true));
    format()
}

/// Writes a mention in one piece, so that a text which is cut short never ends inside one.
pub(super) fn mention(id: ObjectId, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    f.write_str(&format!("{MENTION_START}{:x}{MENTION_END}", id.bits()))
}

/// Replaces each mention in `text` with the `name` of its object.
pub(crate) fn name_mentions(text: &str, mut name: impl FnMut(ObjectId) -> String) -> String {
    let mut pieces = text.split(MENTION_START);
    let mut named = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let parts = piece.split_once(MENTION_END);
        match parts.and_then(|(bits, rest)| Some((u64::from_str_radix(bits, 16).ok()?, rest))) {
            Some((bits, rest)) => named.extend([&name(ObjectId::from_bits(bits)), rest]),
            None => named.push_str(piece),
        }
    }
    named
}
