//! Entries that others refer to by name.

use super::wording::{quoted, suggestion};
use super::{Result, Value};

/// What [`Table::named`](super::Table::named) made of the entries of one kind, in the file's order.
#[derive(Clone, Debug, PartialEq)]
pub struct Named<T> {
    kind: &'static str,
    entries: Vec<(String, T)>,
}

impl<T> Named<T> {
    pub(super) fn new(kind: &'static str) -> Self {
        Self { kind, entries: Vec::new() }
    }

    pub(super) fn push(&mut self, name: &str, entry: T) {
        self.entries.push((name.to_owned(), entry));
    }

    pub(super) fn position(&self, name: &str) -> Option<usize> {
        self.iter().position(|(known, _)| known == name)
    }

    /// The key of the entries, such as `radar`.
    pub fn kind(&self) -> &'static str {
        self.kind
    }

    /// Each entry with its name.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &T)> {
        self.entries.iter().map(|(name, entry)| (name.as_str(), entry))
    }

    /// The index of the entry that `reference` names.
    pub fn find(&self, reference: Value<'_>) -> Result<usize> {
        let (kind, name) = (self.kind, reference.text()?);
        self.position(name).ok_or_else(|| {
            let known: Vec<_> = self.iter().map(|(name, _)| name).collect();
            let remedy = if known.is_empty() {
                format!("add a `[[{kind}]]` with that name")
            } else {
                suggestion(name, &known)
            };
            reference.error(&format!("no {kind} is named {}", quoted(name)), &remedy)
        })
    }
}

impl<T> std::ops::Index<usize> for Named<T> {
    type Output = T;

    fn index(&self, index: usize) -> &T {
        &self.entries[index].1
    }
}
