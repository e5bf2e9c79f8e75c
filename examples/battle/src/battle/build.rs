//! Lays a scenario out over a row of areas, and wires its objects together.

use std::iter::zip;
use std::sync::Arc;

use twactor::prelude::*;

use super::airspace::Airspace;
use super::command_centre::{CommandCentre, Defence};
use super::fighter::{Fighter, Squadron};
use super::fighter_base::FighterBase;
use super::filter_centre::FilterCentre;
use super::geometry::Vector;
use super::log::Log;
use super::missile_site::{Battery, MissileSite};
use super::penetrator::{FlightPlan, Penetrator};
use super::radar::{Platform, Radar, RadarStation};
use super::results::Battle;
use super::roster::Roster;
use super::scenario::Scenario;
use super::sector::Sector;
use super::target::Target;

/// The most areas in a battle.
pub const MAX_SCALE: usize = 10_000;
/// The most objects in all areas together.
pub const MAX_OBJECTS: usize = 2_000_000;

/// A number of areas that [`Scenario::build`] refuses.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum ScaleError {
    #[error("the scale is {scale}; use 1 to {most} for this scenario")]
    OutOfRange { scale: usize, most: usize },
    #[error(
        "the scenario has {objects} objects, and the limit is {MAX_OBJECTS}; use fewer \
         penetrators or fighters"
    )]
    AreaTooLarge { objects: usize },
}

impl Scenario {
    /// Adds `scale` copies of the scenario to `sim`, side by side from west to east.
    pub fn build(&self, sim: &mut Simulation, scale: usize) -> Result<Battle<'_>, ScaleError> {
        Ok(Battle::new(self, self.add_areas(sim, scale, false)?))
    }

    pub(super) fn add_areas(
        &self,
        sim: &mut Simulation,
        scale: usize,
        records: bool,
    ) -> Result<Vec<Roster>, ScaleError> {
        let objects = Roster::size(self);
        match (MAX_OBJECTS / objects).min(MAX_SCALE) {
            0 => return Err(ScaleError::AreaTooLarge { objects }),
            most if !(1..=most).contains(&scale) => {
                return Err(ScaleError::OutOfRange { scale, most });
            }
            _ => {}
        }
        // Objects refer to each other in cycles and across borders, so addresses come first.
        let rosters: Vec<_> = (0..scale).map(|area| Roster::reserve(sim, self, area)).collect();
        for index in 0..scale {
            let area = Area::new(self, &rosters, index, records);
            area.add_terrain(sim);
            area.add_raids(sim);
            area.add_radars(sim);
            area.add_centres(sim);
            area.add_bases(sim);
            area.add_sites(sim);
        }
        Ok(rosters)
    }
}

/// One copy of the scenario. It has constants of its own, so workers share no reference count.
struct Area<'a> {
    scenario: &'a Scenario,
    roster: &'a Roster,
    /// The south-west corner, from which the scenario's points are measured.
    corner: Vector,
    airspace: Airspace,
    log: Log,
}

impl<'a> Area<'a> {
    fn new(scenario: &'a Scenario, rosters: &'a [Roster], index: usize, records: bool) -> Self {
        let (grid, first) = (scenario.grid, index.saturating_sub(1));
        let neighbourhood = &rosters[first..rosters.len().min(index + 2)];
        Self {
            scenario,
            roster: &rosters[index],
            corner: Vector { x: index as f64 * grid.size.x, y: 0.0 },
            airspace: Airspace {
                grid,
                west: first as f64 * grid.size.x,
                areas: neighbourhood.iter().map(|roster| roster.sectors).collect(),
            },
            log: Log { writes: index == 0, records },
        }
    }

    fn place(&self, points: &[Vector]) -> Vec<Vector> {
        points.iter().map(|&point| self.corner + point).collect()
    }

    fn add_terrain(&self, sim: &mut Simulation) {
        for sector in self.roster.sectors.iter() {
            sim.fill(sector, Sector::default());
        }
        for (&addr, (_, target)) in zip(&self.roster.targets, self.scenario.targets.iter()) {
            sim.fill(addr, Target::new(target.strength, self.log));
        }
    }

    fn add_raids(&self, sim: &mut Simulation) {
        for (group, (_, raid)) in zip(&self.roster.raids, self.scenario.raids.iter()) {
            let plan = Arc::new(FlightPlan {
                route: self.place(&raid.route),
                spread: raid.spread,
                speed: raid.speed,
                target: self.roster.targets[raid.target],
                target_at: self.corner + self.scenario.targets[raid.target].at,
                airspace: self.airspace.clone(),
            });
            for (rank, penetrator) in group.iter().enumerate() {
                // The leader speaks for the raid.
                let log = Log { writes: self.log.writes && rank == 0, ..self.log };
                sim.fill(penetrator, Penetrator::new(plan.clone(), log));
                sim.send_at(raid.start + rank as f64 * raid.interval, penetrator.set_out());
            }
        }
    }

    fn add_radars(&self, sim: &mut Simulation) {
        for (&addr, (_, radar)) in zip(&self.roster.radars, self.scenario.radars()) {
            let station = RadarStation {
                platform: match radar.platform {
                    Platform::Ground { at } => Platform::Ground { at: self.corner + at },
                    Platform::Airborne { ref patrol, speed } => {
                        Platform::Airborne { patrol: self.place(patrol), speed }
                    }
                },
                range: radar.range,
                filter_centre: self.roster.filter_centres[radar.filter_centre],
                log: self.log,
                airspace: self.airspace.clone(),
            };
            sim.fill(addr, Radar::new(station));
        }
    }

    fn add_centres(&self, sim: &mut Simulation) {
        let Self { scenario, roster, .. } = self;
        for (&addr, (_, filter)) in zip(&roster.filter_centres, scenario.filter_centres.iter()) {
            let command_centre = roster.command_centres[filter.command_centre];
            sim.fill(addr, FilterCentre::new(command_centre, filter.delay, self.log));
        }
        for (index, &addr) in roster.command_centres.iter().enumerate() {
            let retry = scenario.command_centres[index].retry;
            sim.fill(addr, CommandCentre::new(self.defences_under(index), retry));
        }
    }

    fn defences_under(&self, command_centre: usize) -> Arc<[Defence]> {
        let bases = zip(&self.roster.bases, self.scenario.bases.iter())
            .map(|(&addr, (_, base))| (Port::to(addr).engage(), &base.defence));
        let sites = zip(&self.roster.sites, self.scenario.sites.iter())
            .map(|(&addr, (_, site))| (Port::to(addr).engage(), &site.defence));
        bases
            .chain(sites)
            .filter(|(_, entry)| entry.command_centre == command_centre)
            .map(|(engage, entry)| Defence {
                at: self.corner + entry.at,
                range: entry.range,
                engage,
            })
            .collect()
    }

    fn add_bases(&self, sim: &mut Simulation) {
        for (index, (_, base)) in self.scenario.bases.iter().enumerate() {
            let squadron = Arc::new(Squadron {
                fighters: self.roster.squadrons[index],
                base: self.roster.bases[index],
                command_centre: self.roster.command_centres[base.defence.command_centre],
                home: self.corner + base.defence.at,
                speed: base.defence.speed,
                endurance: base.endurance,
                load: base.load,
                kill_chance: base.defence.kill_chance,
                scramble: base.scramble,
                turnaround: base.turnaround,
                log: self.log,
            });
            for fighter in squadron.fighters.iter() {
                sim.fill(fighter, Fighter::new(squadron.clone()));
            }
            sim.fill(squadron.base, FighterBase::new(squadron, base.defence.missiles));
        }
    }

    fn add_sites(&self, sim: &mut Simulation) {
        for (&addr, (_, site)) in zip(&self.roster.sites, self.scenario.sites.iter()) {
            let battery = Battery {
                at: self.corner + site.defence.at,
                range: site.defence.range,
                missile_speed: site.defence.speed,
                kill_chance: site.defence.kill_chance,
                reload: site.reload,
                command_centre: self.roster.command_centres[site.defence.command_centre],
                log: self.log,
            };
            sim.fill(addr, MissileSite::new(battery, site.defence.missiles));
        }
    }
}
