//! Names the objects of an area, and holds their addresses.

use twactor::prelude::*;

use super::command_centre::CommandCentre;
use super::fighter::Fighter;
use super::fighter_base::FighterBase;
use super::filter_centre::FilterCentre;
use super::missile_site::MissileSite;
use super::penetrator::Penetrator;
use super::radar::Radar;
use super::scenario::Scenario;
use super::sector::Sector;
use super::target::Target;
use crate::scenario_file::Named;

/// The addresses of one area. Each list is in the order of the scenario's.
#[derive(Debug)]
pub struct Roster {
    pub sectors: Group<Sector>,
    pub targets: Vec<Addr<Target>>,
    pub raids: Vec<Group<Penetrator>>,
    pub radars: Vec<Addr<Radar>>,
    pub filter_centres: Vec<Addr<FilterCentre>>,
    pub command_centres: Vec<Addr<CommandCentre>>,
    pub bases: Vec<Addr<FighterBase>>,
    pub squadrons: Vec<Group<Fighter>>,
    pub sites: Vec<Addr<MissileSite>>,
}

impl Roster {
    /// Reserves all the addresses of an area in a row, so that its objects share a worker.
    pub fn reserve(sim: &mut Simulation, scenario: &Scenario, area: usize) -> Self {
        let Scenario { grid, raids, bases, .. } = scenario;
        Self {
            sectors: sim.reserve_group(format!("area{area}/sector"), grid.columns * grid.rows),
            targets: reserve_each(sim, area, &scenario.targets),
            raids: paths(area, raids)
                .map(|(path, raid)| sim.reserve_group(path, raid.penetrators))
                .collect(),
            radars: [&scenario.ground_radars, &scenario.airborne_radars]
                .map(|radars| reserve_each(sim, area, radars))
                .concat(),
            filter_centres: reserve_each(sim, area, &scenario.filter_centres),
            command_centres: reserve_each(sim, area, &scenario.command_centres),
            bases: reserve_each(sim, area, bases),
            squadrons: paths(area, bases)
                .map(|(path, base)| sim.reserve_group(path + "/fighter", base.fighters))
                .collect(),
            sites: reserve_each(sim, area, &scenario.sites),
        }
    }

    /// The number of addresses that [`reserve`](Self::reserve) takes.
    pub fn size(scenario: &Scenario) -> usize {
        scenario.grid.columns * scenario.grid.rows
            + scenario.targets.iter().len()
            + scenario.raids.iter().map(|(_, raid)| raid.penetrators).sum::<usize>()
            + scenario.radars().count()
            + scenario.filter_centres.iter().len()
            + scenario.command_centres.iter().len()
            + scenario.bases.iter().map(|(_, base)| 1 + base.fighters).sum::<usize>()
            + scenario.sites.iter().len()
    }
}

/// Each entry with its object's name, such as `area3/radar/north`.
fn paths<E>(area: usize, entries: &Named<E>) -> impl Iterator<Item = (String, &E)> {
    entries
        .iter()
        .map(move |(name, entry)| (format!("area{area}/{}/{name}", entries.kind()), entry))
}

fn reserve_each<E, T: twactor::SimObject>(
    sim: &mut Simulation,
    area: usize,
    entries: &Named<E>,
) -> Vec<Addr<T>> {
    paths(area, entries).map(|(path, _)| sim.reserve(path)).collect()
}
