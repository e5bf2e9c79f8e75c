//! A fictional land battle between Red and Blue, which shows how a large model shares behaviour.
//!
//! The [`Map`] is cut into [`Sector`]s. At each end of each *front*, a [`Depot`] raises units and
//! sends them across. A unit that gets to the far end has broken through. Times are in minutes.
//!
//! ```text
//!            Unit            takes damage
//!           /    \
//!      Mover      Sensor     advances; looks for enemies
//!           \    /
//!          Fighter           fires at what it sees
//! ```
//!
//! A [`Tank`] and [`Infantry`] are fighters. A [`Scout`] and a [`Howitzer`] only move and sense: the
//! scout radios what it sees, and the howitzers that listen shell that sector.

mod body;
mod depot;
mod howitzer;
mod infantry;
mod map;
mod roles;
mod scout;
mod sector;
mod tank;

use std::fmt;

use twactor::prelude::*;
use twactor::resources::Topic;

pub use self::body::{Body, Kind, Side};
pub use self::depot::{Depot, Tally};
pub use self::howitzer::Howitzer;
pub use self::infantry::Infantry;
pub use self::map::{COLUMNS, Map, Place, ROWS_PER_FRONT, Terrain};
pub use self::roles::{
    Fighter, FighterCalls, Mover, MoverCalls, Sensor, SensorCalls, Unit, UnitCalls,
};
pub use self::scout::{Scout, Sighting};
pub use self::sector::{Contact, Sector};
pub use self::tank::Tank;

/// Ten hours.
pub const END: f64 = 600.0;

/// The settings of a battle.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Ground {
    /// How many fronts lie side by side, each of 3 by 8 sectors
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    pub fronts: u16,

    /// Write a line for each unit that is destroyed or breaks through
    #[arg(long)]
    pub log: bool,
}

/// A battle that has been added to a simulation.
pub struct Battle {
    depots: Vec<(Side, Addr<Depot>)>,
}

impl Ground {
    pub fn build(self, sim: &mut Simulation) -> Battle {
        sim.register::<Topic<Sighting>>("ground::Net");
        sim.register_value::<Map>("ground::Map");
        let (mut sectors, mut depots) = (Vec::new(), Vec::new());
        for index in 0..self.fronts {
            // A subtree shares a worker, and so do the units that its depots raise.
            let mut front = sim.subtree(format!("front{index}"));
            let count = usize::from(ROWS_PER_FRONT * COLUMNS);
            sectors.extend(front.add_group("sector", count, |_, _| Sector::default()));
            for side in [Side::Red, Side::Blue] {
                let net = front.add(format!("{side}/net"), Topic::new());
                depots
                    .push((side, front.add(format!("{side}/depot"), Depot::new(side, index, net))));
            }
        }
        sim.add_constant(Map::drawn(sectors, &mut sim.random_stream("terrain"), self.log));
        Battle { depots }
    }
}

/// How each kind of unit has fared on each side. It displays as a table.
#[derive(Debug, PartialEq)]
pub struct Results(pub Vec<(Side, Kind, Tally, usize)>);

impl Battle {
    pub fn results(&self, sim: &Simulation) -> Results {
        let living = [
            living::<Tank>(sim),
            living::<Infantry>(sim),
            living::<Scout>(sim),
            living::<Howitzer>(sim),
        ];
        let mut rows = Vec::new();
        for side in [Side::Red, Side::Blue] {
            for (kind, living) in Kind::ALL.into_iter().zip(&living) {
                let depots = self.depots.iter().filter(|(own, _)| *own == side);
                let tally = depots
                    .map(|&(_, depot)| sim.get(depot).tally(kind))
                    .fold(Tally::default(), Tally::with);
                rows.push((side, kind, tally, living.iter().filter(|own| **own == side).count()));
            }
        }
        Results(rows)
    }
}

/// The side of each unit of one kind that is in the field.
fn living<T: Unit + twactor::SimObject>(sim: &Simulation) -> Vec<Side> {
    sim.living::<T>().into_iter().map(|unit| sim.get(unit).body().side).collect()
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "side  kind       raised  destroyed  broke through  in the field")?;
        self.0.iter().try_for_each(|(side, kind, Tally { raised, destroyed, broke_through }, living)| {
            writeln!(f, "{side:<5} {kind:<9} {raised:>7} {destroyed:>10} {broke_through:>14} {living:>13}")
        })
    }
}
