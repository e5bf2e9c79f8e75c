//! The scenario file: the forces of one area, checked and ready to be built.

use std::ops::RangeInclusive;
use std::path::Path;

use super::airspace::Grid;
use super::geometry::Vector;
use super::radar::Platform;
use crate::scenario_file::{self, Named, Result, Table, Value};

const MINUTES: RangeInclusive<f64> = 0.0..=100_000.0;
/// For waits that repeat, and would stop the clock if they were zero.
const PAUSE: RangeInclusive<f64> = 0.1..=100_000.0;
const SPEED: RangeInclusive<f64> = 0.1..=200.0;
const CHANCE: RangeInclusive<f64> = 0.0..=1.0;
const MISSILES: RangeInclusive<u32> = 0..=1_000_000;
const MAX_POINTS: usize = 100;
const SHORTEST_PATROL_LEG: f64 = 1.0;

/// The forces of one area. `docs/battle.md` describes the file.
#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    end: f64,
    pub(super) grid: Grid,
    pub(super) targets: Named<TargetEntry>,
    pub(super) raids: Named<RaidEntry>,
    pub(super) ground_radars: Named<RadarEntry>,
    pub(super) airborne_radars: Named<RadarEntry>,
    pub(super) filter_centres: Named<FilterEntry>,
    pub(super) command_centres: Named<CommandEntry>,
    pub(super) bases: Named<BaseEntry>,
    pub(super) sites: Named<SiteEntry>,
}

impl Scenario {
    /// Reads and checks a scenario file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let keys = [
            "end",
            "size",
            "sectors",
            "target",
            "raid",
            "radar",
            "airborne_radar",
            "filter",
            "command",
            "base",
            "site",
        ];
        scenario_file::read(path.as_ref(), &keys, |file| {
            let end = file.get("end")?.number(MINUTES)?;
            let grid = read_grid(file)?;
            let targets = read_targets(file, grid)?;
            let command_centres = read_command_centres(file)?;
            let filter_centres = read_filter_centres(file, &command_centres)?;
            Ok(Self {
                raids: read_raids(file, grid, &targets)?,
                ground_radars: read_ground_radars(file, grid, &filter_centres)?,
                airborne_radars: read_airborne_radars(file, grid, &filter_centres)?,
                bases: read_bases(file, grid, &command_centres)?,
                sites: read_sites(file, grid, &command_centres)?,
                end,
                grid,
                targets,
                filter_centres,
                command_centres,
            })
        })
    }

    /// The time at which the battle ends.
    pub fn end(&self) -> f64 {
        self.end
    }

    /// The ground radars, then the airborne ones.
    pub(super) fn radars(&self) -> impl Iterator<Item = (&str, &RadarEntry)> {
        self.ground_radars.iter().chain(self.airborne_radars.iter())
    }
}

fn read_grid(file: Table) -> Result<Grid> {
    let [width, height] = file.get("size")?.pair("[width, height]")?;
    let [columns, rows] = file.get("sectors")?.pair("[columns, rows]")?;
    Ok(Grid {
        size: Vector { x: width.number(1.0..=10_000.0)?, y: height.number(1.0..=10_000.0)? },
        columns: columns.count(1..=32)? as usize,
        rows: rows.count(1..=32)? as usize,
    })
}

/// A point of the area, or at most `margin` outside it.
fn read_point(point: Value, grid: Grid, margin: f64) -> Result<Vector> {
    let [x, y] = point.pair("[x, y]")?;
    let least = 0.0 - margin; // Negating a zero would show as "-0" in an error.
    Ok(Vector {
        x: x.number(least..=grid.size.x + margin)?,
        y: y.number(least..=grid.size.y + margin)?,
    })
}

/// A range ends within the neighbouring areas, which keeps the work linear in their number.
fn read_range(entry: Table, grid: Grid) -> Result<f64> {
    entry.get("range")?.number(0.1..=grid.size.x)
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct TargetEntry {
    pub at: Vector,
    pub strength: u32,
}

fn read_targets(file: Table, grid: Grid) -> Result<Named<TargetEntry>> {
    file.named("target", &["at", "strength"], |target| {
        Ok(TargetEntry {
            at: read_point(target.get("at")?, grid, 0.0)?,
            strength: target.get("strength")?.count(1..=1_000_000)?,
        })
    })
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct RaidEntry {
    pub target: usize,
    pub penetrators: usize,
    pub start: f64,
    pub interval: f64,
    pub speed: f64,
    pub route: Vec<Vector>,
    pub spread: f64,
}

fn read_raids(file: Table, grid: Grid, targets: &Named<TargetEntry>) -> Result<Named<RaidEntry>> {
    let keys = ["target", "penetrators", "start", "interval", "speed", "route", "spread"];
    file.named("raid", &keys, |raid| {
        let width = grid.size.x;
        let spread = raid.optional("spread").map_or(Ok(0.0), |value| value.number(0.0..=width))?;
        let route = raid.get("route")?.list(1..=MAX_POINTS)?.into_iter();
        Ok(RaidEntry {
            target: targets.find(raid.get("target")?)?,
            penetrators: raid.get("penetrators")?.count(0..=10_000)? as usize,
            start: raid.get("start")?.number(MINUTES)?,
            interval: raid.get("interval")?.number(MINUTES)?,
            speed: raid.get("speed")?.number(SPEED)?,
            route: route
                .map(|point| read_point(point, grid, width - spread))
                .collect::<Result<_>>()?,
            spread,
        })
    })
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct RadarEntry {
    pub filter_centre: usize,
    pub platform: Platform,
    pub range: f64,
}

fn read_ground_radars(
    file: Table,
    grid: Grid,
    filter_centres: &Named<FilterEntry>,
) -> Result<Named<RadarEntry>> {
    file.named("radar", &["filter", "at", "range"], |radar| {
        Ok(RadarEntry {
            filter_centre: filter_centres.find(radar.get("filter")?)?,
            platform: Platform::Ground { at: read_point(radar.get("at")?, grid, 0.0)? },
            range: read_range(radar, grid)?,
        })
    })
}

fn read_airborne_radars(
    file: Table,
    grid: Grid,
    filter_centres: &Named<FilterEntry>,
) -> Result<Named<RadarEntry>> {
    file.named("airborne_radar", &["filter", "patrol", "speed", "range"], |radar| {
        Ok(RadarEntry {
            filter_centre: filter_centres.find(radar.get("filter")?)?,
            platform: Platform::Airborne {
                patrol: read_patrol(radar.get("patrol")?, grid)?,
                speed: radar.get("speed")?.number(SPEED)?,
            },
            range: read_range(radar, grid)?,
        })
    })
}

fn read_patrol(patrol: Value, grid: Grid) -> Result<Vec<Vector>> {
    let values = patrol.list(2..=MAX_POINTS)?;
    let points: Vec<_> =
        values.iter().map(|&point| read_point(point, grid, 0.0)).collect::<Result<_>>()?;
    for (index, value) in values.iter().enumerate() {
        if points[index].distance_to(points[(index + 1) % points.len()]) < SHORTEST_PATROL_LEG {
            return Err(value.refuse(format!(
                "keep each point at least {SHORTEST_PATROL_LEG} km from the next, and the last \
                 from the first"
            )));
        }
    }
    Ok(points)
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct FilterEntry {
    pub command_centre: usize,
    pub delay: f64,
}

fn read_filter_centres(
    file: Table,
    command_centres: &Named<CommandEntry>,
) -> Result<Named<FilterEntry>> {
    file.named("filter", &["command", "delay"], |filter| {
        Ok(FilterEntry {
            command_centre: command_centres.find(filter.get("command")?)?,
            delay: filter.get("delay")?.number(MINUTES)?,
        })
    })
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct CommandEntry {
    pub retry: f64,
}

fn read_command_centres(file: Table) -> Result<Named<CommandEntry>> {
    file.named("command", &["retry"], |command| {
        Ok(CommandEntry { retry: command.get("retry")?.number(PAUSE)? })
    })
}

/// What bases and sites have in common.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct DefenceEntry {
    pub command_centre: usize,
    pub at: Vector,
    pub range: f64,
    pub speed: f64,
    pub missiles: u32,
    pub kill_chance: f64,
}

const DEFENCE_KEYS: &[&str] = &["command", "at", "range", "speed", "missiles", "kill_chance"];

fn read_defence(
    defence: Table,
    grid: Grid,
    command_centres: &Named<CommandEntry>,
) -> Result<DefenceEntry> {
    Ok(DefenceEntry {
        command_centre: command_centres.find(defence.get("command")?)?,
        at: read_point(defence.get("at")?, grid, 0.0)?,
        range: read_range(defence, grid)?,
        speed: defence.get("speed")?.number(SPEED)?,
        missiles: defence.get("missiles")?.count(MISSILES)?,
        kill_chance: defence.get("kill_chance")?.number(CHANCE)?,
    })
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct BaseEntry {
    pub defence: DefenceEntry,
    pub fighters: usize,
    pub load: u32,
    pub endurance: f64,
    pub scramble: f64,
    pub turnaround: f64,
}

fn read_bases(
    file: Table,
    grid: Grid,
    command_centres: &Named<CommandEntry>,
) -> Result<Named<BaseEntry>> {
    let keys = [DEFENCE_KEYS, &["fighters", "load", "endurance", "scramble", "turnaround"]];
    file.named("base", &keys.concat(), |base| {
        Ok(BaseEntry {
            defence: read_defence(base, grid, command_centres)?,
            fighters: base.get("fighters")?.count(0..=1000)? as usize,
            load: base.get("load")?.count(1..=100)?,
            endurance: base.get("endurance")?.number(MINUTES)?,
            scramble: base.get("scramble")?.number(MINUTES)?,
            turnaround: base.get("turnaround")?.number(PAUSE)?,
        })
    })
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct SiteEntry {
    pub defence: DefenceEntry,
    pub reload: f64,
}

fn read_sites(
    file: Table,
    grid: Grid,
    command_centres: &Named<CommandEntry>,
) -> Result<Named<SiteEntry>> {
    file.named("site", &[DEFENCE_KEYS, &["reload"]].concat(), |site| {
        Ok(SiteEntry {
            defence: read_defence(site, grid, command_centres)?,
            reload: site.get("reload")?.number(MINUTES)?,
        })
    })
}
