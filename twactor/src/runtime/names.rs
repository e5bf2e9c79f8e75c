//! The names of added objects, and the few settings that a running handler needs with them.
//!
//! A group costs one entry, and its members' names are made on demand.

use std::collections::HashMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::constants::Constants;
use super::links::Links;
use super::reseeding::Salt;
use crate::order::ObjectId;
use crate::sample::Serialiser;
use crate::store::{HandlerInfo, Name, TypeName};

/// Stands for a spawned object whose name is no longer known.
pub(crate) const UNNAMED: &str = "a spawned object";

/// An object, with what it takes to name it. Only a spawned one carries its name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct ObjectLabel {
    pub id: ObjectId,
    pub name: Option<Name>,
}

impl ObjectLabel {
    pub fn unnamed(id: ObjectId) -> Self {
        Self { id, name: None }
    }
}

/// Tells why an object may not be spawned, or a process started, if it may not.
pub(crate) trait SpawnCheck: Send + Sync {
    fn object(&self, object: TypeName) -> Result<(), String>;

    fn function(&self, function: &HandlerInfo) -> Result<(), String>;
}

/// What all workers know of a simulation: its objects' names, its links, its constants, and
/// its checks on handlers.
#[derive(Clone, Default)]
pub(crate) struct Names {
    /// Tells this simulation's addresses from those of others.
    pub simulation: u32,
    /// `None` lets every object send to every other at once.
    pub links: Option<Arc<Links>>,
    pub constants: Constants,
    /// Set while objects may have to be written as bytes. Only the types that it allows can be
    /// spawned.
    pub spawn_check: Option<Arc<dyn SpawnCheck>>,
    /// Set while a test compares runs. Traced events then show their calls, and the types that it
    /// knows can be compared.
    pub serialiser: Option<Arc<dyn Serialiser>>,
    /// Set while a trace or a log is written, to which traced events then show their arguments.
    pub shows_arguments: bool,
    /// One for each new seed, in order.
    pub salts: Vec<Salt>,
    /// In the order added.
    entries: Vec<NameEntry>,
    /// The names in use, by their stems. The stem of `player[3]` is `player`.
    taken: HashMap<Arc<str>, Taken>,
    /// How many processes the program has started under each name.
    started: HashMap<Arc<str>, u32>,
}

#[derive(Clone)]
struct NameEntry {
    name: Arc<str>,
    objects: Range<u32>,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Object,
    Group,
    /// Processes of one name, which were started one after another.
    Processes,
}

/// The names in use that have one stem.
#[derive(Clone, Default)]
struct Taken {
    /// An object or a group has just this name.
    itself: bool,
    /// The size of the group with this name, or 0.
    group_len: u32,
    /// The lowest `i` for which a single object is called `stem[i]`.
    lowest_member: Option<u32>,
}

impl Names {
    pub fn new(simulation: u32) -> Self {
        Self { simulation, ..Self::default() }
    }

    /// Splits `player[3]` into its stem and its member index.
    pub fn split(name: &str) -> (&str, Option<u32>) {
        let member = name.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
        member
            .and_then(|(stem, digits)| {
                let index =
                    digits.parse::<u32>().ok().filter(|index| index.to_string() == digits)?;
                Some((stem, Some(index)))
            })
            .unwrap_or((name, None))
    }

    /// Each object or group, with its indices.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (&str, Range<u32>)> {
        self.entries.iter().map(|entry| (&*entry.name, entry.objects.clone()))
    }

    /// The objects that are named `path` or lie below it. A group's name stands for its members.
    pub fn under(&self, path: &str) -> impl Iterator<Item = u32> {
        let path = path.trim_end_matches('/');
        let is_under = move |name: &str| {
            path.is_empty()
                || name
                    .strip_prefix(path)
                    .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        };
        self.entries().filter(move |(name, _)| is_under(name)).flat_map(|(_, objects)| objects)
    }

    /// As [`Self::entries`], and tells of each whether it is a group.
    pub fn entries_with_groups(&self) -> impl Iterator<Item = (&str, Range<u32>, bool)> {
        self.entries.iter().map(|own| (&*own.name, own.objects.clone(), own.kind == Kind::Group))
    }

    pub fn object_count(&self) -> u32 {
        self.entries.last().map_or(0, |entry| entry.objects.end)
    }

    /// Names the next object, or the next `group_len` of them. If a name is now in use twice, gives
    /// that name.
    pub fn add(&mut self, name: &str, group_len: Option<u32>) -> Option<String> {
        let first = self.object_count();
        let name = Arc::<str>::from(name);
        let objects = first..first + group_len.unwrap_or(1);
        let kind = if group_len.is_some() { Kind::Group } else { Kind::Object };
        self.entries.push(NameEntry { name: name.clone(), objects, kind });

        let taken = self.taken.entry(name.clone()).or_default();
        if std::mem::replace(&mut taken.itself, true) {
            return Some(name.to_string());
        }
        if let Some(len) = group_len {
            taken.group_len = len;
            return taken.lowest_member.filter(|&i| i < len).map(|i| format!("{name}[{i}]"));
        }
        let (stem, Some(index)) = Self::split(&name) else { return None };
        let taken = self.taken.entry(stem.into()).or_default();
        taken.lowest_member = Some(taken.lowest_member.map_or(index, |lowest| lowest.min(index)));
        (index < taken.group_len).then(|| name.to_string())
    }

    /// Names the next object, which is a process. Gives how many have had that name before.
    pub fn add_process(&mut self, name: &str) -> u32 {
        let first = self.object_count();
        match self.entries.last_mut() {
            Some(last) if last.kind == Kind::Processes && *last.name == *name => {
                last.objects.end += 1
            }
            _ => {
                let (name, objects) = (name.into(), first..first + 1);
                self.entries.push(NameEntry { name, objects, kind: Kind::Processes });
            }
        }
        let name = self.entries[self.entries.len() - 1].name.clone();
        let count = self.started.entry(name).or_default();
        std::mem::replace(count, *count + 1)
    }

    pub fn of_label(&self, who: &ObjectLabel) -> String {
        who.name.as_ref().map_or_else(|| self.of(who.id), ToString::to_string)
    }

    pub fn of(&self, id: ObjectId) -> String {
        self.display(id).to_string()
    }

    /// Shows a name without allocating.
    pub fn display(&self, id: ObjectId) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            let Some(index) = id.index() else {
                return f.write_str(if id.is_spawned() { UNNAMED } else { "the outside" });
            };
            let place = self.entries.partition_point(|entry| entry.objects.end <= index);
            // A model's value may hold the id of any simulation's object.
            let Some(entry) = self.entries.get(place) else { return write!(f, "#{index}") };
            f.write_str(&entry.name)?;
            if entry.kind == Kind::Group {
                write!(f, "[{}]", index - entry.objects.start)
            } else {
                Ok(())
            }
        })
    }
}
