//! Finds the sinks, streams and collectors for a type of record that the model never emits.
//!
//! A record goes only to the takers of exactly its type, so `(f64, i32)` passes by a sink for
//! `(f64, u32)`. The compiler cannot notice that.

use std::any::{Any, TypeId};
use std::collections::BTreeSet;

use crate::report::Warning;
use crate::runtime::Record;
use crate::store::TypeName;

/// A sink, a stream or a collector.
pub(super) struct Taker {
    /// Which of the three it is.
    pub noun: &'static str,
    pub record: TypeName,
    /// Whether it is known to hold records from before the checkpoint that was resumed.
    pub has_older_records: bool,
}

/// The types of the records that have committed, over all runs.
#[derive(Clone, Default)]
pub(super) struct RecordTypes {
    /// Names stand for the types, since only those come from other ranks.
    names: BTreeSet<String>,
    /// The types whose names are known to be there. A model has few.
    noted: Vec<TypeId>,
    /// Whether a checkpoint was resumed, which does not tell what was emitted before it.
    pub is_partial: bool,
}

impl RecordTypes {
    pub fn note(&mut self, record: &Record) {
        let id = Any::type_id(&**record);
        if let Some(name) = record.type_name.filter(|_| !self.noted.contains(&id)) {
            self.noted.push(id);
            self.note_name(name().into());
        }
    }

    pub fn note_name(&mut self, name: String) {
        self.names.insert(name);
    }

    /// A warning for each of the `takers` whose type has not been emitted until `now`.
    pub fn warnings(&self, takers: &[Taker], now: f64) -> Vec<Warning> {
        let is_taken = |name: &str| takers.iter().any(|taker| (taker.record.name)() == name);
        let dropped = Vec::from_iter(self.names.iter().filter(|name| !is_taken(name)));
        if self.is_partial && dropped.is_empty() {
            return Vec::new();
        }
        let warning = |&Taker { noun, record, has_older_records }: &Taker| {
            let name = (record.name)();
            (!has_older_records && !self.names.contains(name)).then(|| {
                let text = format!("a {noun} for `{name}` has got no record. {}", remedy(&dropped));
                Warning::new(now, format_args!("no record {name}"), text)
            })
        };
        takers.iter().filter_map(warning).collect()
    }
}

fn remedy(dropped: &[&String]) -> String {
    const SHOWN: usize = 5;
    if dropped.is_empty() {
        return "Pass a value of exactly that type to `cx.emit`, or remove it.".into();
    }
    let names = Vec::from_iter(dropped.iter().take(SHOWN).map(|name| format!("`{name}`")));
    format!(
        "Records of {}{} were emitted, and dropped since nothing takes them. Give it exactly the \
         type that `cx.emit` is given.",
        names.join(", "),
        if dropped.len() > SHOWN { " and other types" } else { "" }
    )
}
