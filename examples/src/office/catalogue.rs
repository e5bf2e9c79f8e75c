//! The parts that a scenario defines: models of component, and the departments and sites made of
//! them.

use serde::{Deserialize, Serialize};

use super::model::{self, KINDS, Model};
use crate::scenario_file::{Result, Table, Value};

/// The most entries of one kind, such as `[[printer]]`.
const MAX_OF_A_KIND: usize = 100;
/// The most levels of departments in departments.
const MAX_DEPTH: usize = 8;
/// The most sites, departments and components in a file, with their repeats.
pub const MAX_NODES: usize = 100_000;

/// An index into the catalogue: components first, then departments, then sites.
pub type Part = usize;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub name: String,
    /// Its direct parts, and how many of each.
    pub has: Vec<(Part, usize)>,
    /// The nodes of its subtree, itself included.
    nodes: usize,
    depth: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Catalogue {
    pub entries: Vec<Entry>,
    /// The parameters of the first entries, which are the components.
    pub models: Vec<Model>,
    /// Each site, and how many of it the firm has.
    pub sites: Vec<(Part, usize)>,
}

impl Catalogue {
    pub fn read(file: Table<'_>) -> Result<Self> {
        let mut catalogue = Self::default();
        for (kind, keys) in KINDS {
            read_entries(file, kind, &[keys, &model::KEYS].concat(), |entry| {
                catalogue.models.push(Model::read(kind, entry)?);
                catalogue.add(entry, Vec::new())
            })?;
        }
        read_entries(file, "department", &["has"], |entry| {
            let has = catalogue.read_parts(entry.get("has")?, catalogue.entries.len())?;
            catalogue.add(entry, has)
        })?;
        let (first_site, mut nodes) = (catalogue.entries.len(), 0);
        read_entries(file, "site", &["has", "count"], |entry| {
            let (part, count) = (catalogue.entries.len(), entry.optional("count"));
            catalogue.add(entry, catalogue.read_parts(entry.get("has")?, first_site)?)?;
            let repeats = count.map_or(Ok(1), |count| count.count(1..=100))? as usize;
            catalogue.sites.push((part, repeats));
            nodes += repeats * catalogue.entries[part].nodes;
            check_size(nodes, count.unwrap_or(entry.get("has")?))
        })?;
        Ok(catalogue)
    }

    pub fn model(&self, component: Part) -> &Model {
        &self.models[component]
    }

    /// Whether a step is at a WAN link, and so leads to another site.
    pub fn is_wan(&self, at: Option<Part>) -> bool {
        at.is_some_and(|at| self.model(at).is_wan())
    }

    pub fn find_component(&self, name: Value<'_>) -> Result<Part> {
        name.choice("component", &self.names()[..self.models.len()])
    }

    pub fn find_unit(&self, name: Value<'_>) -> Result<Part> {
        let first = self.models.len();
        Ok(first + name.choice("site or department", &self.names()[first..])?)
    }

    fn names(&self) -> Vec<&str> {
        self.entries.iter().map(|entry| entry.name.as_str()).collect()
    }

    /// Reads a `has`, which may name the first `known` parts. So no department holds itself.
    fn read_parts(&self, has: Value<'_>, known: usize) -> Result<Vec<(Part, usize)>> {
        if known == 0 {
            return Err(has.refuse("first define a component, such as a `[[clerk]]`"));
        }
        let names = &self.names()[..known];
        let table = has.table(names)?;
        let given = names.iter().enumerate().filter_map(|(part, name)| {
            Some(table.optional(name)?.count(0..=10_000).map(|count| (part, count as usize)))
        });
        given.filter(|given| !matches!(given, Ok((_, 0)))).collect()
    }

    fn add(&mut self, entry: Table<'_>, has: Vec<(Part, usize)>) -> Result<()> {
        let name = entry.get("name")?;
        if self.names().contains(&name.text()?) {
            return Err(name.refuse("another component, department or site has it; choose another"));
        }
        let (mut nodes, mut depth) = (1, 0);
        for &(part, count) in &has {
            nodes += count * self.entries[part].nodes;
            depth = depth.max(self.entries[part].depth + 1);
            check_size(nodes, entry.get("has")?)?;
        }
        if depth > MAX_DEPTH {
            let remedy = format!("keep the tree within {MAX_DEPTH} levels below a site");
            return Err(entry.get("has")?.refuse(remedy));
        }
        self.entries.push(Entry { name: name.text()?.to_owned(), has, nodes, depth });
        Ok(())
    }
}

fn check_size(nodes: usize, cause: Value<'_>) -> Result<()> {
    if nodes > MAX_NODES {
        let remedy = format!("keep the firm within {MAX_NODES} sites, departments and components");
        return Err(cause.refuse(remedy));
    }
    Ok(())
}

/// Reads each `[[kind]]`, up to the limit.
pub fn read_entries<'a>(
    file: Table<'a>,
    kind: &'static str,
    keys: &[&str],
    mut read: impl FnMut(Table<'a>) -> Result<()>,
) -> Result<()> {
    let mut count = 0;
    let entries = file.named(kind, keys, |entry| {
        count += 1;
        if count > MAX_OF_A_KIND {
            let problem = format!("there are too many entries `[[{kind}]]`");
            return Err(entry
                .get("name")?
                .error(&problem, &format!("keep at most {MAX_OF_A_KIND}")));
        }
        read(entry)
    });
    entries.map(drop)
}
