//! Adds up the committed state of all areas, and prints it as tables.

use std::fmt;

use console::{Alignment, measure_text_width, pad_str};
use twactor::prelude::*;
use twactor::stats::Level;

use super::penetrator::Fate;
use super::roster::Roster;
use super::scenario::Scenario;
use crate::command::Figures;

/// A scenario as it was built into a simulation.
#[derive(Debug)]
pub struct Battle<'scenario> {
    scenario: &'scenario Scenario,
    areas: Vec<Roster>,
}

/// The state of a battle: a row for each entry of the scenario, summed over the areas.
#[derive(Clone, Debug, PartialEq)]
pub struct Results {
    pub raids: Vec<RaidResult>,
    pub radars: Vec<RadarResult>,
    pub bases: Vec<DefenceResult>,
    pub sites: Vec<DefenceResult>,
    pub targets: Vec<TargetResult>,
    /// The mean over time of the fighters that were not ready at their bases.
    pub fighters_away: f64,
}

/// What has become of a raid's penetrators.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RaidResult {
    pub name: String,
    pub waiting: u64,
    pub flying: u64,
    pub shot_down: u64,
    pub arrived: u64,
}

/// What a radar has seen.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RadarResult {
    pub name: String,
    /// The number of times that a penetrator came into range.
    pub detections: u64,
}

/// What a fighter base or a missile site has done.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DefenceResult {
    pub name: String,
    /// The orders that it accepted: a base's sorties, or a site's launches.
    pub engagements: u64,
    pub fired: u64,
    pub kills: u64,
    pub missiles_left: u64,
}

/// What a target has suffered.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TargetResult {
    pub name: String,
    pub hits: u64,
    /// The number of areas in which it is destroyed.
    pub destroyed: u64,
}

impl Results {
    /// What replications estimate: the totals, then what each raid, defence and target came to.
    pub fn figures(&self) -> Figures {
        let Self { raids, bases, sites, targets, .. } = self;
        let mut counts: Vec<(String, u64)> = vec![
            ("shot down".into(), raids.iter().map(|raid| raid.shot_down).sum()),
            ("arrived".into(), raids.iter().map(|raid| raid.arrived).sum()),
            ("sorties".into(), bases.iter().map(|base| base.engagements).sum()),
            ("missiles fired".into(), bases.iter().chain(sites).map(|row| row.fired).sum()),
        ];
        counts.extend(raids.iter().map(|row| (format!("raid/{}: arrived", row.name), row.arrived)));
        for (kind, rows) in [("base", bases), ("site", sites)] {
            counts
                .extend(rows.iter().map(|row| (format!("{kind}/{}: kills", row.name), row.kills)));
        }
        for TargetResult { name, hits, destroyed } in targets {
            counts.push((format!("target/{name}: hits"), *hits));
            counts.push((format!("target/{name}: destroyed"), *destroyed));
        }
        counts.into_iter().map(|(name, count)| (name, count as f64)).collect()
    }
}

impl<'scenario> Battle<'scenario> {
    pub(super) fn new(scenario: &'scenario Scenario, areas: Vec<Roster>) -> Self {
        Self { scenario, areas }
    }

    /// The results so far. `sim` is the simulation that the battle was built into.
    pub fn results(&self, sim: &Simulation) -> Results {
        let scenario = self.scenario;
        let bases = self.areas.iter().flat_map(|area| &area.bases);
        Results {
            fighters_away: bases.map(|&base| sim.get(base).away).sum::<Level>().mean(sim.now()),
            raids: rows(scenario.raids.iter(), |index, name| self.raid(sim, index, name)),
            radars: rows(scenario.radars(), |index, name| self.radar(sim, index, name)),
            bases: rows(scenario.bases.iter(), |index, name| self.base(sim, index, name)),
            sites: rows(scenario.sites.iter(), |index, name| self.site(sim, index, name)),
            targets: rows(scenario.targets.iter(), |index, name| self.target(sim, index, name)),
        }
    }

    fn raid(&self, sim: &Simulation, index: usize, name: String) -> RaidResult {
        let mut row = RaidResult { name, ..RaidResult::default() };
        for penetrator in self.areas.iter().flat_map(|area| area.raids[index].iter()) {
            match sim.get(penetrator).fate {
                Fate::Waiting => row.waiting += 1,
                Fate::Flying => row.flying += 1,
                Fate::ShotDown => row.shot_down += 1,
                Fate::Arrived => row.arrived += 1,
            }
        }
        row
    }

    fn radar(&self, sim: &Simulation, index: usize, name: String) -> RadarResult {
        let radars = self.areas.iter().map(|area| sim.get(area.radars[index]));
        RadarResult { name, detections: radars.map(|radar| u64::from(radar.detections)).sum() }
    }

    fn base(&self, sim: &Simulation, index: usize, name: String) -> DefenceResult {
        let mut row = DefenceResult { name, ..DefenceResult::default() };
        for area in &self.areas {
            let base = sim.get(area.bases[index]);
            row.engagements += u64::from(base.sorties);
            row.missiles_left += u64::from(base.missiles);
            for fighter in area.squadrons[index].iter().map(|fighter| sim.get(fighter)) {
                row.fired += u64::from(fighter.fired);
                row.kills += u64::from(fighter.kills);
                row.missiles_left += u64::from(fighter.missiles);
            }
        }
        row
    }

    fn site(&self, sim: &Simulation, index: usize, name: String) -> DefenceResult {
        let mut row = DefenceResult { name, ..DefenceResult::default() };
        for site in self.areas.iter().map(|area| sim.get(area.sites[index])) {
            row.engagements += u64::from(site.fired);
            row.fired += u64::from(site.fired);
            row.kills += u64::from(site.kills);
            row.missiles_left += u64::from(site.missiles);
        }
        row
    }

    fn target(&self, sim: &Simulation, index: usize, name: String) -> TargetResult {
        let mut row = TargetResult { name, ..TargetResult::default() };
        for target in self.areas.iter().map(|area| sim.get(area.targets[index])) {
            row.hits += u64::from(target.hits);
            row.destroyed += u64::from(target.is_destroyed());
        }
        row
    }
}

fn rows<'a, Entry, Row>(
    entries: impl Iterator<Item = (&'a str, Entry)>,
    row: impl Fn(usize, String) -> Row,
) -> Vec<Row> {
    entries.enumerate().map(|(index, (name, _))| row(index, name.to_owned())).collect()
}

/// Each table that has rows, after an empty line.
impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        table(f, "raid", ["waiting", "flying", "shot down", "arrived"], &self.raids, |raid| {
            (&raid.name, [raid.waiting, raid.flying, raid.shot_down, raid.arrived])
        })?;
        table(f, "radar", ["detections"], &self.radars, |radar| (&radar.name, [radar.detections]))?;
        table(f, "base", ["sorties", "fired", "kills", "left"], &self.bases, |base| {
            (&base.name, [base.engagements, base.fired, base.kills, base.missiles_left])
        })?;
        table(f, "site", ["fired", "kills", "left"], &self.sites, |site| {
            (&site.name, [site.fired, site.kills, site.missiles_left])
        })?;
        table(f, "target", ["hits", "destroyed"], &self.targets, |target| {
            (&target.name, [target.hits, target.destroyed])
        })?;
        if !self.bases.is_empty() {
            writeln!(
                f,
                "\n{:.2} fighters were away from their bases on average",
                self.fighters_away
            )?;
        }
        Ok(())
    }
}

fn table<Row, const COLUMNS: usize>(
    f: &mut fmt::Formatter<'_>,
    kind: &str,
    headings: [&str; COLUMNS],
    rows: &[Row],
    cells: impl Fn(&Row) -> (&String, [u64; COLUMNS]),
) -> fmt::Result {
    let Some(longest) = rows.iter().map(|row| measure_text_width(cells(row).0)).max() else {
        return Ok(());
    };
    let width = longest.max(12);
    write!(f, "\n{kind:width$}")?;
    headings.iter().try_for_each(|heading| write!(f, " {heading:>10}"))?;
    for (name, figures) in rows.iter().map(cells) {
        write!(f, "\n{}", pad_str(name, width, Alignment::Left, None))?;
        figures.iter().try_for_each(|figure| write!(f, " {figure:>10}"))?;
    }
    writeln!(f)
}
