//! Documents flowing through a firm, after Gimarc's hierarchical office models: a tree of sites,
//! departments and components, and information paths across its leaves. The clock counts hours.
//!
//! There are four kinds of object, and only a WAN link calls another site:
//!
//! ```text
//! source → dispatcher ⇄ component
//!            │  │         ⇅
//!            │  └──────→ line, if the component shares its queue or has priorities
//!            └─────────→ WAN link ──(latency)──→ another site's dispatcher
//! ```
//!
//! ```
//! use twactor::prelude::*;
//! use twactor_examples::office::{DEFAULT_SCENARIO, Scenario};
//!
//! let scenario = Scenario::load(DEFAULT_SCENARIO)?.with_period(Some(0.0), Some(12.0))?;
//! let mut sim = Simulation::new(Config::new());
//! let office = scenario.build(&mut sim, 1)?;
//! sim.run().until(scenario.end()).wait()?;
//! assert!(office.results(&sim).paths.iter().all(|path| path.finished > 0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod amount;
mod arrivals;
mod build;
mod catalogue;
pub mod cli;
mod component;
mod dispatcher;
mod document;
mod draws;
mod firm;
mod hours;
mod layout;
mod line;
mod meter;
mod model;
mod path;
mod path_checks;
mod results;
mod rota;
mod routes;
mod scenario;
mod shift;
mod source;
mod stored;
mod tables;
mod task;
mod timings;
mod variation;
mod week;

pub use build::{MAX_OBJECTS, MAX_SITES, ScaleError};
pub use firm::Office;
pub use results::{PathResult, Results, StepResult, Usage};
pub use scenario::{PeriodError, Scenario};
pub use timings::Summary;

/// The path of the scenario that comes with the example.
pub const DEFAULT_SCENARIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/office.toml");

/// One second, on a clock that counts hours.
const SECOND: f64 = 1.0 / 3600.0;
