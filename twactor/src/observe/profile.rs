//! Which objects and handlers had the most events, and who rolled back whom.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::engine::World;
use crate::order::ObjectId;
use crate::runtime::ObjectLabel;
use crate::store::Name;

/// The most rows of a table.
const ROWS: usize = 12;

/// The rows of the web page's tables, added up over all workers.
pub(super) struct Profile {
    /// The number of added objects.
    pub population: usize,
    /// The committed events of all objects.
    pub events: u64,
    /// The busiest objects, each with its number of events.
    pub objects: Vec<(String, u64)>,
    /// The busiest handlers, each with its events that were kept and those that were undone.
    pub handlers: Vec<(String, u64, u64)>,
    /// A sender, a receiver, and how many events the sender's stragglers made the receiver undo.
    pub blame: Vec<(String, String, u64)>,
}

/// The largest rows by `size`, largest first, without those of size 0.
fn top<T>(rows: impl Iterator<Item = T>, size: impl Fn(&T) -> u64) -> Vec<T> {
    let mut rows: Vec<_> = rows.filter(|row| size(row) > 0).collect();
    rows.sort_by_key(|row| Reverse(size(row)));
    rows.truncate(ROWS);
    rows
}

/// A type's name without its modules.
fn short(type_name: &str) -> String {
    let words = type_name
        .split_inclusive(|letter: char| !letter.is_alphanumeric() && !"_:".contains(letter));
    words.map(|word| word.rsplit("::").next().unwrap_or(word)).collect()
}

impl Profile {
    /// Takes each worker's counts out of `world`, and adds them up.
    pub fn take(world: &mut World) -> Self {
        let (mut handlers, mut blame) =
            (BTreeMap::<_, (u64, u64)>::new(), BTreeMap::<_, u64>::new());
        let mut spawned = BTreeMap::<_, (Name, u64)>::new();
        for profile in world.observers().filter_map(|observer| observer.profile.take()) {
            for count in profile.handlers.into_values() {
                let object = short((count.handler.object_name)());
                let dot = if object.is_empty() { "" } else { "::" };
                let (ran, undone) =
                    handlers.entry(format!("{object}{dot}{}", count.handler.name)).or_default();
                (*ran, *undone) = (*ran + count.ran, *undone + count.undone);
            }
            for (id, (name, events)) in profile.spawned {
                spawned.entry(id).or_insert((name, 0)).1 += events;
            }
            profile
                .blame
                .into_iter()
                .for_each(|(pair, undone)| *blame.entry(pair).or_default() += undone);
        }
        let objects =
            world.objects().map(|index| (ObjectId::added(index), world.events_of(index).into()));
        let objects = objects.chain(spawned.iter().map(|(&id, &(_, events))| (id, events)));
        let handlers =
            handlers.into_iter().map(|(name, (ran, undone))| (name, ran - undone, undone));
        let name = |id| {
            let mut who = ObjectLabel { id, name: spawned.get(&id).map(|(name, _)| name.clone()) };
            world.complete(&mut who);
            world.names.of_label(&who)
        };
        Self {
            population: world.objects().len(),
            events: world.counters().events,
            objects: top(objects, |row| row.1)
                .into_iter()
                .map(|(id, events)| (name(id), events))
                .collect(),
            handlers: top(handlers, |row| row.1 + row.2),
            blame: top(blame.into_iter(), |row| row.1)
                .into_iter()
                .map(|((from, to), undone)| (name(from), name(to), undone))
                .collect(),
        }
    }
}
