//! Information paths, and the documents that follow them.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::rand::Rng;

use super::catalogue::{Catalogue, Part, SECONDS};
use super::hours::Hours;
use super::layout::Layout;
use super::path_checks::{check_places, check_rework};
use super::variation::Variation;
use crate::scenario_file::{Result, Table, Value};

pub const KEYS: [&str; 6] = ["from", "rate", "variation", "hours", "size", "steps"];
const STEP_KEYS: [&str; 5] = ["name", "at", "work", "to", "branch"];
const MAX_STEPS: usize = 50;
const MAX_BRANCHES: usize = 10;
/// The target of a branch that leaves the path.
const END: &str = "end";
/// How far chances that are meant to add up to 1 may miss it.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Document {
    pub born: f64,
    /// Kilobytes.
    pub size: f64,
    pub path: u16,
    pub step: u16,
    /// The node of the site or department that has it now.
    pub home: u32,
}

/// How one site or department produces a path's documents.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Arrivals {
    pub rate: f64,
    pub variation: Variation,
    pub hours: Hours,
    pub size: [f64; 2],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub at: Part,
    /// Seconds.
    pub work: f64,
    /// The document's home afterwards, if that changes.
    pub to: Option<Part>,
    /// Each step that may follow, or `None` for the end, with a chance above zero.
    pub exits: Vec<(Option<u16>, f64)>,
}

impl Step {
    /// Draws the step that follows, if any does.
    pub fn next(&self, rng: &mut impl Rng) -> Option<u16> {
        let (last, others) = self.exits.split_last().expect("the chances add up to 1");
        let mut draw: f64 = if others.is_empty() { 0.0 } else { rng.random() };
        let taken = others.iter().find(|(_, chance)| {
            draw -= chance;
            draw < 0.0
        });
        taken.unwrap_or(last).0
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Path {
    pub name: String,
    pub from: Part,
    pub arrivals: Arrivals,
    pub steps: Vec<Step>,
}

impl Path {
    pub fn read(entry: Table<'_>, catalogue: &Catalogue, layouts: &[Layout]) -> Result<Self> {
        let from = catalogue.find_unit(entry.get("from")?)?;
        let arrivals = Arrivals {
            rate: entry.get("rate")?.number(0.0001..=100_000.0)?,
            variation: Variation::read(entry, 1.0)?,
            hours: Hours::read(entry)?,
            size: entry.optional("size").map_or(Ok([0.0; 2]), read_size)?,
        };
        let list = entry.get("steps")?.list(1..=MAX_STEPS)?;
        let tables: Vec<_> =
            list.iter().map(|step| step.table(&STEP_KEYS)).collect::<Result<_>>()?;
        let targets = read_targets(&tables)?;
        let steps = (1..).zip(&tables).map(|(next, &table)| {
            let next = (usize::from(next) < tables.len()).then_some(next);
            read_step(table, catalogue, read_exits(table, &targets, next)?)
        });
        let steps = steps.collect::<Result<_>>()?;
        let path = Self { name: entry.get("name")?.text()?.to_owned(), from, arrivals, steps };
        check_rework(&path, &tables)?;
        check_places(&path, entry, &tables, catalogue, layouts)?;
        Ok(path)
    }
}

fn read_size(size: Value<'_>) -> Result<[f64; 2]> {
    let bounds = if size.is_list() { size.pair("[least, most]")? } else { [size; 2] };
    let [least, most] = bounds.map(|bound| bound.number(0.0..=10_000_000.0));
    match [least?, most?] {
        [least, most] if least > most => Err(size.refuse("put the smaller size first")),
        bounds => Ok(bounds),
    }
}

/// The names that a branch may use, and where each leads.
fn read_targets<'a>(steps: &[Table<'a>]) -> Result<Vec<(&'a str, Option<u16>)>> {
    let mut targets = vec![(END, None)];
    for (index, step) in (0..).zip(steps) {
        let Some(value) = step.optional("name") else { continue };
        let name = value.name()?;
        if targets.iter().any(|&(known, _)| known == name) {
            return Err(value.refuse("choose a name that is neither `end` nor another step's"));
        }
        targets.push((name, Some(index)));
    }
    Ok(targets)
}

fn read_exits(
    step: Table<'_>,
    targets: &[(&str, Option<u16>)],
    next: Option<u16>,
) -> Result<Vec<(Option<u16>, f64)>> {
    let Some(branch) = step.optional("branch") else { return Ok(vec![(next, 1.0)]) };
    let chances = branch.table(&targets.iter().map(|&(name, _)| name).collect::<Vec<_>>())?;
    let mut exits = Vec::new();
    for &(name, target) in targets {
        if let Some(chance) = chances.optional(name) {
            exits.push((target, chance.number(0.0..=1.0)?));
        }
    }
    let rest = 1.0 - exits.iter().map(|(_, chance)| chance).sum::<f64>();
    if exits.len() > MAX_BRANCHES {
        return Err(branch.refuse(format!("keep at most {MAX_BRANCHES} branches")));
    } else if rest < -ROUNDING {
        return Err(branch.refuse("use chances that add up to 1 or less"));
    } else if rest > ROUNDING {
        exits.push((next, rest));
    }
    exits.retain(|&(_, chance)| chance > 0.0);
    Ok(exits)
}

fn read_step(
    step: Table<'_>,
    catalogue: &Catalogue,
    exits: Vec<(Option<u16>, f64)>,
) -> Result<Step> {
    let at = catalogue.find_component(step.get("at")?)?;
    let to = if catalogue.model(at).is_wan() { Some(step.get("to")?) } else { step.optional("to") };
    Ok(Step {
        at,
        work: step.optional("work").map_or(Ok(0.0), |work| work.number(SECONDS))?,
        to: to.map(|to| catalogue.find_unit(to)).transpose()?,
        exits,
    })
}
