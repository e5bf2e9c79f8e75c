//! Information paths.

use serde::{Deserialize, Serialize};
use twactor::rand::{Rng, RngExt};

use super::arrivals::Arrivals;
use super::catalogue::{Catalogue, Part};
use super::layout::Layout;
use super::path_checks::{check_places, check_rework};
use super::stored::{optional_index, widened};
use super::task::{Task, read_priority};
use crate::scenario_file::{Result, Table};

pub const KEYS: [&str; 9] =
    ["from", "rate", "variation", "hours", "days", "breaks", "size", "priority", "steps"];
const STEP_KEYS: [&str; 10] =
    ["name", "at", "work", "priority", "delay", "hours", "days", "breaks", "to", "branch"];
const MAX_STEPS: usize = 50;
const MAX_BRANCHES: usize = 10;
/// The target of a branch that leaves the path.
const END: &str = "end";
/// How far chances that are meant to add up to 1 may miss it.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    /// Only the results use it.
    #[serde(skip)]
    pub name: Option<String>,
    /// `None` for a delay.
    #[serde(with = "optional_index")]
    pub at: Option<Part>,
    #[serde(rename = "work", with = "widened")]
    pub task: Task,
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
        let (arrivals, priority) = (Arrivals::read(entry)?, read_priority(entry, 0)?);
        let list = entry.get("steps")?.list(1..=MAX_STEPS)?;
        let tables: Vec<_> =
            list.iter().map(|step| step.table(&STEP_KEYS)).collect::<Result<_>>()?;
        let targets = read_targets(&tables)?;
        let steps = (1..).zip(&tables).map(|(next, &table)| {
            let next = (usize::from(next) < tables.len()).then_some(next);
            read_step(table, catalogue, priority, read_exits(table, &targets, next)?)
        });
        let steps = steps.collect::<Result<_>>()?;
        let path = Self { name: entry.get("name")?.text()?.to_owned(), from, arrivals, steps };
        check_rework(&path, &tables)?;
        check_places(&path, entry, &tables, catalogue, layouts)?;
        Ok(path)
    }

    /// Whether it uses only what release 0.1 had.
    pub fn is_basic(&self) -> bool {
        let is_basic = |Step { at, task, .. }: &Step| {
            at.is_some() && task.priority == 0 && !task.time.is_drawn()
        };
        !self.arrivals.hours.is_weekly()
            && !self.arrivals.size.is_drawn()
            && self.steps.iter().all(is_basic)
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
    priority: u32,
    exits: Vec<(Option<u16>, f64)>,
) -> Result<Step> {
    let (at, task) = match step.optional("delay") {
        Some(_) => (None, Task::read_delay(step)?),
        None => {
            (Some(catalogue.find_component(step.get("at")?)?), Task::read_work(step, priority)?)
        }
    };
    let to = if catalogue.is_wan(at) { Some(step.get("to")?) } else { step.optional("to") };
    Ok(Step {
        name: step.optional("name").map(|name| name.text().map(String::from)).transpose()?,
        at,
        task,
        to: to.map(|to| catalogue.find_unit(to)).transpose()?,
        exits,
    })
}
