//! A web page that plays a battle, made from the records that its objects emit.

mod map;

use serde::Serialize;
use twactor::Records;
use twactor::futures::StreamExt;
use twactor::prelude::*;

use self::map::Map;
use super::build::ScaleError;
use super::log::Record;
use super::results::Battle;
use super::roster::Roster;
use super::scenario::Scenario;

const MAX_AREAS: usize = 16;
const MAX_OBJECTS: usize = 20_000;
/// A patrol never ends, so the objects alone do not bound the page.
const MAX_RECORDS: usize = 200_000;

/// A battle that is too much for a page.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum ReplayError {
    #[error(transparent)]
    Scale(#[from] ScaleError),
    #[error(
        "a replay shows at most {MAX_AREAS} areas and {MAX_OBJECTS} objects, and this battle has \
         {areas} and {objects}; use a smaller `--scale` or scenario"
    )]
    TooLarge { areas: usize, objects: usize },
    #[error(
        "a replay holds at most {MAX_RECORDS} courses and events; use an earlier `--end` or a \
         smaller `--scale`"
    )]
    TooLong,
}

/// Takes the records of a simulation's next run.
#[derive(Debug)]
pub struct Recorder {
    map: Map,
    records: Records<Record>,
}

/// The map of a battle, and all that happened on it.
#[derive(Debug, Serialize)]
pub struct Replay {
    map: Map,
    records: Vec<Record>,
}

impl Scenario {
    /// As [`build`](Self::build), with objects that emit records. The history is the same.
    pub fn build_recorded(
        &self,
        sim: &mut Simulation,
        scale: usize,
    ) -> Result<(Battle<'_>, Recorder), ReplayError> {
        let objects = Roster::size(self).saturating_mul(scale);
        if scale > MAX_AREAS || objects > MAX_OBJECTS {
            return Err(ReplayError::TooLarge { areas: scale, objects });
        }
        let rosters = self.add_areas(sim, scale, true)?;
        let recorder = Recorder { map: Map::new(self, &rosters, sim), records: sim.records() };
        Ok((Battle::new(self, rosters), recorder))
    }
}

impl Recorder {
    /// Gathers records until the run ends. Await it beside the run, which otherwise waits for it.
    pub async fn record(self) -> Result<Replay, ReplayError> {
        let records: Vec<_> = self.records.take(MAX_RECORDS + 1).collect().await;
        if records.len() > MAX_RECORDS {
            return Err(ReplayError::TooLong);
        }
        Ok(Replay { map: self.map, records })
    }
}

impl Replay {
    /// One HTML file that needs no other, and plays from time 0 until `end`.
    pub fn page(&self, end: f64) -> String {
        let json = serde_json::to_string(&(self, end)).expect("a replay is plain data");
        format!(
            include_str!("page.html"),
            style = include_str!("page.css"),
            // Without a `<`, no name can end the element that holds it.
            data = json.replace('<', "\\u003c"),
            script = [include_str!("story.js"), include_str!("draw.js"), include_str!("player.js")]
                .concat(),
        )
    }
}
