//! Lists the objects of a model a page at a time, as the tree that their names form, and finds one.

use std::fmt::Write;

use foldhash::HashMap;
use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::engine::World;
use crate::order::{ObjectId, Target};
use crate::runtime::{Names, ObjectRef};
use crate::view::short_name;

/// A part of a list.
pub(super) struct Page {
    offset: usize,
    limit: usize,
    total: usize,
    items: Vec<Value>,
}

impl Page {
    const USUAL_LIMIT: usize = 100;
    const MOST: usize = 1000;

    pub fn new(offset: usize, limit: Option<usize>) -> Result<Self, String> {
        let limit = limit.unwrap_or(Self::USUAL_LIMIT);
        if limit > Self::MOST {
            return Err(format!(
                "`limit` can be at most {}; get the rest with `offset`",
                Self::MOST
            ));
        }
        Ok(Self { offset, limit, total: 0, items: Vec::new() })
    }

    /// Counts so many more items of the list, and makes only those that lie on this page.
    pub fn extend(&mut self, count: usize, item: impl FnMut(usize) -> Value) {
        let wanted =
            (self.offset.saturating_sub(self.total)..count).take(self.limit - self.items.len());
        self.items.extend(wanted.map(item));
        self.total += count;
    }

    pub fn into_json(self) -> Value {
        json!({ "total": self.total, "more": self.total > self.end(), "items": self.items })
    }

    /// The same for a list of which only the first have been counted.
    pub fn into_open_json(self) -> Value {
        json!({ "more": self.total > self.end(), "items": self.items })
    }

    /// The index of the first item behind it.
    pub fn end(&self) -> usize {
        self.offset.saturating_add(self.limit)
    }
}

/// How an object is known in the interface. Names need not be unique, so it takes this too.
pub(super) fn id_text(id: ObjectId) -> String {
    format!("#{:x}", id.bits())
}

fn entry(world: &World, target: Target) -> Value {
    let type_name = world.find(target).map(ObjectRef::state_name);
    json!({ "id": id_text(target.id), "name": world.name(target), "type": type_name.map(short_name) })
}

fn added(world: &World, index: u32) -> Target {
    Target::added(index, world.names.simulation)
}

/// The branches and then the objects directly under `path`. A group is a branch.
pub(super) fn children(world: &World, path: &str, page: &mut Page) {
    let spawned = world.living_spawned();
    let singles = spawned.iter().map(|(_, name)| (&**name, 1, false));
    let entries =
        world.names.entries_with_groups().map(|(name, all, is_group)| (name, all.len(), is_group));
    let mut branches = IndexMap::<&str, usize>::new();
    for (name, count, is_group) in entries.chain(singles) {
        if let Some(branch) = branch_under(path, name, is_group) {
            *branches.entry(branch).or_default() += count;
        }
    }
    page.extend(branches.len(), |index| {
        json!(
            branches
                .get_index(index)
                .map(|(path, count)| json!({ "path": path, "objects": count }))
        )
    });

    let is_leaf = |name, is_group| match is_group {
        true => name == path,
        false => rest_under(path, name).is_some() && branch_under(path, name, false).is_none(),
    };
    for (_, objects, _) in world.names.entries_with_groups().filter(|own| is_leaf(own.0, own.2)) {
        page.extend(objects.len(), |index| {
            entry(world, added(world, objects.start + index as u32))
        });
    }
    for (target, _) in spawned.iter().filter(|(_, name)| is_leaf(name, false)) {
        page.extend(1, |_| entry(world, *target));
    }
}

fn rest_under<'a>(path: &str, name: &'a str) -> Option<&'a str> {
    if path.is_empty() { Some(name) } else { name.strip_prefix(path)?.strip_prefix('/') }
}

/// The path of the branch directly under `path` in which a name lies, if it lies in one.
fn branch_under<'a>(path: &str, name: &'a str, is_group: bool) -> Option<&'a str> {
    let rest = rest_under(path, name)?;
    let end = rest.find('/').filter(|&end| end > 0).or(is_group.then_some(rest.len()))?;
    Some(&name[..name.len() - rest.len() + end]).filter(|branch| !branch.is_empty())
}

/// The objects whose names or types contain `text`, in any case.
pub(super) fn search(world: &World, text: &str, page: &mut Page) {
    let (text, mut member) = (text.to_lowercase(), String::new());
    let mut types = HashMap::default();
    let mut is_type = |name| {
        *types.entry(name).or_insert_with(|| short_name(name).to_lowercase().contains(&text))
    };
    for ((name, objects, is_group), vtable) in
        world.names.entries_with_groups().zip(world.vtables())
    {
        let name = name.to_lowercase();
        let object = |index: usize| entry(world, added(world, objects.start + index as u32));
        if name.contains(&text) || is_type((vtable.state.name)()) {
            page.extend(objects.len(), object);
        } else if is_group && text.contains(|own: char| own.is_ascii_digit() || "[]".contains(own))
        {
            for index in 0..objects.len() {
                member.clear();
                _ = write!(member, "{name}[{index}]");
                page.extend(member.contains(&text).into(), |_| object(index));
            }
        }
    }
    for (target, name) in world.living_spawned() {
        let is_found = name.to_lowercase().contains(&text)
            || world.find(target).is_some_and(|own| is_type(own.state_name()));
        page.extend(is_found.into(), |_| entry(world, target));
    }
}

/// The object with this id, or else the first that lives under this name.
pub(super) fn find(world: &World, text: &str) -> Result<ObjectId, String> {
    let bits = text.strip_prefix('#').and_then(|bits| u64::from_str_radix(bits, 16).ok());
    let exists = |id: &ObjectId| {
        id.is_spawned() || id.index().is_some_and(|index| world.objects().contains(&index))
    };
    let (stem, member) = Names::split(text);
    let by_name = || {
        let index = world.names.entries_with_groups().find_map(|(name, mut objects, is_group)| {
            match is_group {
                true => objects.nth(member.filter(|_| name == stem)? as usize),
                false => (name == text).then_some(objects.start),
            }
        });
        let spawned = || world.living_spawned().into_iter().find(|(_, name)| **name == *text);
        index.map(ObjectId::added).or_else(|| spawned().map(|(target, _)| target.id))
    };
    let id = bits.map(ObjectId::from_bits).filter(exists).or_else(by_name);
    id.ok_or_else(|| format!("no object is called {text:?} at present; `objects` lists them"))
}
