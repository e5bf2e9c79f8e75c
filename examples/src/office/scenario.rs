//! The scenario file: one firm, checked and ready to be built.

use std::collections::BTreeSet;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::build::MAX_OBJECTS;
use super::catalogue::{Catalogue, read_entries};
use super::layout::Layout;
use super::model::{KINDS, Model};
use super::path::{self, Path};
use crate::scenario_file::{self, Result, Table};

const MAX_HOURS: f64 = 100_000.0;

/// A firm and its information paths. `docs/office.md` describes the file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scenario {
    /// No object reads it, and a checkpoint leaves it out, so a resumed run may end later.
    #[serde(skip)]
    end: f64,
    warm_up: f64,
    pub(super) between_copies: f64,
    pub(super) catalogue: Catalogue,
    pub(super) layouts: Vec<Layout>,
    pub(super) paths: Vec<Path>,
    /// At least as many as the objects of one copy.
    pub(super) size: usize,
    /// Whether each document has random streams of its own. Only building reads this and the next.
    #[serde(skip)]
    pub(super) has_streams: bool,
    /// Whether the wait at each step is measured.
    #[serde(skip)]
    pub(super) keeps_waits: bool,
}

/// A warm-up or an end that [`Scenario::with_period`] refuses.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum PeriodError {
    #[error("the end is {0}; give `--end` more than 0 and at most {MAX_HOURS} hours")]
    End(f64),
    #[error(
        "the warm-up is {warm_up} hours and the end {end}; give a `--warm-up` of 0 or more that \
         is less than the end"
    )]
    WarmUp { warm_up: f64, end: f64 },
}

impl Scenario {
    /// Reads and checks a scenario file.
    pub fn load(file: impl AsRef<std::path::Path>) -> Result<Self> {
        let keys = ["end", "warm_up", "between_copies", "site", "department", "path"];
        let keys = [&keys[..], &KINDS.map(|(kind, _)| kind)].concat();
        scenario_file::read(file.as_ref(), &keys, Self::read)
    }

    fn read(file: Table<'_>) -> Result<Self> {
        let or = |key, default, range| file.optional(key).map_or(Ok(default), |v| v.number(range));
        let end = file.get("end")?.number(0.001..=MAX_HOURS)?;
        let warm_up = or("warm_up", 0.0, 0.0..=MAX_HOURS)?;
        if warm_up >= end {
            return Err(file.get("warm_up")?.refuse(format!("use less than the `end`, {end}")));
        }
        let between_copies = or("between_copies", 0.1, 0.0..=1.0)?;
        let catalogue = Catalogue::read(file)?;
        if catalogue.sites.is_empty() {
            return Err(file.get("end")?.error("the scenario has no site", "add a `[[site]]`"));
        }
        let sites = catalogue.sites.iter();
        let layouts: Vec<_> =
            sites.map(|&(site, count)| Layout::new(&catalogue, site, count)).collect();
        let mut size = layouts.iter().map(|site| site.count * site.nodes.len()).sum();
        let mut paths = Vec::new();
        read_entries(file, "path", &path::KEYS, |entry| {
            let path = Path::read(entry, &catalogue, &layouts)?;
            size +=
                layouts.iter().map(|site| site.count * site.number_of(path.from)).sum::<usize>();
            if size > MAX_OBJECTS {
                let remedy =
                    format!("start paths in fewer places, to stay within {MAX_OBJECTS} objects");
                return Err(entry.get("from")?.refuse(remedy));
            }
            paths.push(path);
            Ok(())
        })?;
        // A basic scenario keeps the draws and the tables that release 0.1 gave it.
        let is_basic =
            paths.iter().all(Path::is_basic) && catalogue.models.iter().all(Model::is_basic);
        let (has_streams, keeps_waits) = (!is_basic, !is_basic);
        let mut scenario = Self {
            end,
            warm_up,
            between_copies,
            catalogue,
            layouts,
            paths,
            size,
            has_streams,
            keeps_waits,
        };
        let lines = scenario.layouts.iter().map(|site| site.count * scenario.lines(site).len());
        scenario.size += lines.sum::<usize>();
        if scenario.size > MAX_OBJECTS {
            let problem = format!("with its lines the firm has over {MAX_OBJECTS} objects");
            return Err(file.get("site")?.error(&problem, "start paths in fewer places"));
        }
        Ok(scenario)
    }

    /// The same firm, with the wait at each step among its results. The history stays the same.
    #[must_use]
    pub fn with_waits(self) -> Self {
        Self { keeps_waits: true, ..self }
    }

    /// The same firm, fit for a paired comparison: each document has random streams of its own. That
    /// changes the draws of a basic scenario, and of no other.
    #[must_use]
    pub fn for_comparison(self) -> Self {
        Self { has_streams: true, ..self.with_waits() }
    }

    /// The same firm with another warm-up or end, where one is given.
    pub fn with_period(
        self,
        warm_up: Option<f64>,
        end: Option<f64>,
    ) -> std::result::Result<Self, PeriodError> {
        let (warm_up, end) = (warm_up.unwrap_or(self.warm_up), end.unwrap_or(self.end));
        if !(end > 0.0 && end <= MAX_HOURS) {
            Err(PeriodError::End(end))
        } else if !(0.0..end).contains(&warm_up) {
            Err(PeriodError::WarmUp { warm_up, end })
        } else {
            Ok(Self { warm_up, end, ..self })
        }
    }

    /// The hour at which the run ends.
    pub fn end(&self) -> f64 {
        self.end
    }

    /// The hour from which results count.
    pub fn warm_up(&self) -> f64 {
        self.warm_up
    }

    /// The nodes behind each line of a site. A component has a line if it shares its queue, or if
    /// its steps differ in priority.
    pub(super) fn lines(&self, site: &Layout) -> Vec<Range<usize>> {
        let mut priorities = vec![BTreeSet::new(); self.catalogue.models.len()];
        for step in self.paths.iter().flat_map(|path| &path.steps) {
            if let Some(at) = step.at {
                priorities[at].insert(step.task.priority);
            }
        }
        let mut lines: Vec<Range<usize>> = Vec::new();
        for (index, node) in site.nodes.iter().enumerate() {
            let Some(model) = self.catalogue.models.get(node.part) else { continue };
            match lines.last_mut() {
                Some(line) if model.shares_queue() && node.rank > Some(0) => line.end += 1,
                _ if model.shares_queue() || priorities[node.part].len() > 1 => {
                    lines.push(index..index + 1);
                }
                _ => {}
            }
        }
        lines
    }

    /// Each site of the firm, as the index of its layout and its number among its like.
    pub(super) fn sites(&self) -> impl Iterator<Item = (usize, Option<usize>)> {
        self.layouts.iter().enumerate().flat_map(|(layout, &Layout { count, .. })| {
            (0..count).map(move |rank| (layout, (count > 1).then_some(rank)))
        })
    }
}
