//! The parts that a scenario defines: models of component, and the departments and sites made of
//! them.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::SECOND;
use super::hours::Hours;
use super::variation::Variation;
use crate::scenario_file::{Result, Table, Value};

/// The most entries of one kind, such as `[[printer]]`.
const MAX_OF_A_KIND: usize = 100;
/// The most levels of departments in departments.
const MAX_DEPTH: usize = 8;
/// The most sites, departments and components in a file, with their repeats.
pub const MAX_NODES: usize = 100_000;
pub const SECONDS: RangeInclusive<f64> = 0.0..=1_000_000.0;
const MEGABITS_PER_KILOBYTE: f64 = 0.008;

/// Each kind of component, with the keys that are its own.
pub const KINDS: [(&str, &[&str]); 7] = [
    ("clerk", &["speed"]),
    ("workstation", &["speed"]),
    ("printer", &["pages_per_minute", "page_size"]),
    ("lan", &["bandwidth"]),
    ("file_server", &["bandwidth"]),
    ("mail_gateway", &["bandwidth"]),
    ("wan", &["bandwidth", "latency"]),
];

/// An index into the catalogue: components first, then departments, then sites.
pub type Part = usize;

/// What the time for a document depends on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Pace {
    Work { speed: f64 },
    Pages { per_minute: f64, page_size: f64 },
    Bits { bandwidth: f64 },
}

/// The parameters of a component.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Model {
    pace: Pace,
    /// Seconds for each document, whatever its size.
    setup: f64,
    pub variation: Variation,
    pub hours: Hours,
    /// Hours, and zero except on a WAN link.
    pub latency: f64,
}

impl Model {
    fn read(kind: &str, entry: Table<'_>) -> Result<Self> {
        let or = |key, default, range| entry.optional(key).map_or(Ok(default), |v| v.number(range));
        let pace = match kind {
            "clerk" | "workstation" => Pace::Work { speed: or("speed", 1.0, 0.01..=100.0)? },
            "printer" => Pace::Pages {
                per_minute: entry.get("pages_per_minute")?.number(0.1..=10_000.0)?,
                page_size: or("page_size", 50.0, 0.1..=1_000_000.0)?,
            },
            _ => Pace::Bits { bandwidth: entry.get("bandwidth")?.number(0.001..=1_000_000.0)? },
        };
        let latency = match kind {
            "wan" => entry.get("latency")?.number(0.001..=*SECONDS.end())? * SECOND,
            _ => 0.0,
        };
        let variation = if matches!(pace, Pace::Work { .. }) { 1.0 } else { 0.0 };
        Ok(Self {
            pace,
            setup: or("setup", 0.0, SECONDS)?,
            variation: Variation::read(entry, variation)?,
            hours: Hours::read(entry)?,
            latency,
        })
    }

    pub fn is_wan(&self) -> bool {
        self.latency > 0.0
    }

    /// The hours for a step with `work` seconds of its own, and a document of `size` kilobytes.
    pub fn mean_time(&self, work: f64, size: f64) -> f64 {
        let seconds = match self.pace {
            Pace::Work { speed } => work / speed,
            Pace::Pages { per_minute, page_size } => {
                work + (size / page_size).ceil() * 60.0 / per_minute
            }
            Pace::Bits { bandwidth } => work + size * MEGABITS_PER_KILOBYTE / bandwidth,
        };
        (self.setup + seconds) * SECOND
    }
}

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
            read_entries(
                file,
                kind,
                &[keys, &["setup", "variation", "hours"]].concat(),
                |entry| {
                    catalogue.models.push(Model::read(kind, entry)?);
                    catalogue.add(entry, Vec::new())
                },
            )?;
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
