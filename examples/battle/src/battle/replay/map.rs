//! What stands still in a replay.

use serde::Serialize;
use twactor::prelude::*;

use crate::battle::geometry::Vector;
use crate::battle::radar::Platform;
use crate::battle::roster::Roster;
use crate::battle::scenario::{DefenceEntry, Scenario};

/// One area's features, measured from its south-west corner. The page repeats them for each area.
#[derive(Debug, Serialize)]
pub struct Map {
    size: Vector,
    sectors: [usize; 2],
    targets: Vec<Place>,
    radars: Vec<Place>,
    bases: Vec<Place>,
    sites: Vec<Place>,
    routes: Vec<Line>,
    patrols: Vec<Line>,
    /// For each area, the names under which its targets emit records.
    areas: Vec<Vec<String>>,
}

#[derive(Debug, Serialize)]
struct Place {
    name: String,
    at: Vector,
    range: f64,
}

#[derive(Debug, Serialize)]
struct Line {
    name: String,
    points: Vec<Vector>,
}

impl Map {
    pub fn new(scenario: &Scenario, rosters: &[Roster], sim: &Simulation) -> Self {
        let Scenario { grid, targets, raids, bases, sites, .. } = scenario;
        let place = |name: &str, at, range| Place { name: name.into(), at, range };
        let defence = |name, entry: &DefenceEntry| place(name, entry.at, entry.range);
        let (mut radars, mut patrols) = (Vec::new(), Vec::new());
        for (name, radar) in scenario.radars() {
            match &radar.platform {
                Platform::Ground { at } => radars.push(place(name, *at, radar.range)),
                Platform::Airborne { patrol, .. } => {
                    let points = [patrol, &patrol[..1]].concat();
                    patrols.push(Line { name: name.into(), points });
                }
            }
        }
        let routes = raids.iter().map(|(name, raid)| Line {
            name: name.into(),
            points: [&raid.route[..], &[targets[raid.target].at]].concat(),
        });
        let names = |roster: &Roster| roster.targets.iter().map(|&addr| sim.name(addr)).collect();
        Self {
            size: grid.size,
            sectors: [grid.columns, grid.rows],
            targets: targets.iter().map(|(name, target)| place(name, target.at, 0.0)).collect(),
            radars,
            bases: bases.iter().map(|(name, base)| defence(name, &base.defence)).collect(),
            sites: sites.iter().map(|(name, site)| defence(name, &site.defence)).collect(),
            routes: routes.collect(),
            patrols,
            areas: rosters.iter().map(names).collect(),
        }
    }
}
