//! A table of a scenario: its top level, a `[section]` or one `[[entry]]`.

use toml::de::DeTable;

use super::source::Source;
use super::wording::{quoted, suggestion};
use super::{Named, Result, Value};

/// A table whose keys are all known ones.
#[derive(Clone, Copy, Debug)]
pub struct Table<'a> {
    source: &'a Source,
    entries: &'a DeTable<'a>,
    /// The key and the offset of the header, which the top level lacks.
    header: Option<(&'a str, usize)>,
}

impl<'a> Table<'a> {
    pub(super) fn root(source: &'a Source, entries: &'a DeTable<'a>) -> Self {
        Self { source, entries, header: None }
    }

    pub(super) fn nested(
        source: &'a Source,
        entries: &'a DeTable<'a>,
        key: &'a str,
        offset: usize,
    ) -> Self {
        Self { source, entries, header: Some((key, offset)) }
    }

    /// Refuses the first key in the file that is not among `keys`.
    pub(super) fn allowing(self, keys: &[&str]) -> Result<Self> {
        let unknown = self.entries.keys().filter(|key| !keys.contains(&key.get_ref().as_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else { return Ok(self) };
        let problem = format!("unknown key {}", quoted(key.get_ref()));
        Err(self.source.error(Some(key.span().start), &problem, &suggestion(key.get_ref(), keys)))
    }

    /// The value of a key that must be there.
    pub fn get(&self, key: &str) -> Result<Value<'a>> {
        self.optional(key).ok_or_else(|| match self.header {
            Some((kind, offset)) => self.source.error(
                Some(offset),
                &format!("this `{kind}` has no `{key}`"),
                &format!("add `{key} = …` to it"),
            ),
            None => self.source.error(
                Some(0),
                &format!("the scenario has no `{key}`"),
                &format!("add `{key} = …` above the first header"),
            ),
        })
    }

    /// The value of a key that may be left out.
    pub fn optional(&self, key: &str) -> Option<Value<'a>> {
        let (key, value) = self.entries.get_key_value(key)?;
        Some(Value::new(self.source, key.get_ref(), value))
    }

    /// Reads each `[[kind]]` entry, of which there may be none. An entry has a `name` of its own,
    /// and may hold `keys`.
    pub fn named<T>(
        &self,
        kind: &'static str,
        keys: &[&str],
        mut interpret: impl FnMut(Table<'a>) -> Result<T>,
    ) -> Result<Named<T>> {
        let keys = [&["name"], keys].concat();
        let mut named = Named::new(kind);
        let mut names: Vec<Value<'a>> = Vec::new();
        for entry in self.optional(kind).map_or(Ok(Vec::new()), Value::entries)? {
            let table = entry.table(&keys)?;
            let value = table.get("name")?;
            let name = value.name()?;
            if let Some(twin) = named.position(name) {
                let line = names[twin].line();
                let remedy = format!("the {kind} on line {line} has that name, so choose another");
                return Err(value.refuse(remedy));
            }
            named.push(name, interpret(table)?);
            names.push(value);
        }
        Ok(named)
    }
}
