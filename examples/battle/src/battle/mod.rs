//! A fictional air battle, in the manner of RAND's SWIRL. Distances are in kilometres, and times in
//! minutes.
//!
//! Each kind of object has a file, and the calls go round in this order:
//!
//! ```text
//! penetrator → sector → radar → filter centre → command centre → fighter base → fighter
//!     ↑                                               ↓                            │
//!     └───────────────── shots ───────────────── missile site ─────────────────────┘
//! ```
//!
//! Nothing ticks. An object works out when the next thing will happen to it, sends itself a call
//! for that time, and cancels the call if a course changes first.
//!
//! ```
//! use twactor::prelude::*;
//! use twactor_battle::battle::{DEFAULT_SCENARIO, Scenario};
//!
//! let scenario = Scenario::load(DEFAULT_SCENARIO)?;
//! let mut sim = Simulation::new(Config::new());
//! let battle = scenario.build(&mut sim, 2)?;
//! sim.run().until(scenario.end()).wait()?;
//! assert!(battle.results(&sim).raids.iter().any(|raid| raid.shot_down > 0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod airspace;
mod build;
pub mod cli;
mod command_centre;
mod fighter;
mod fighter_base;
mod filter_centre;
mod geometry;
mod log;
mod missile_site;
mod penetrator;
mod radar;
mod replay;
mod results;
mod roster;
mod scenario;
mod sector;
mod target;
mod track;

pub use build::{MAX_OBJECTS, MAX_SCALE, ScaleError};
pub use replay::{Recorder, Replay, ReplayError};
pub use results::{Battle, DefenceResult, RadarResult, RaidResult, Results, TargetResult};
pub use scenario::Scenario;

/// The path of the scenario that comes with the example.
pub const DEFAULT_SCENARIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../scenarios/battle.toml");
