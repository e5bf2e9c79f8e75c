//! What a site knows about where to send a document.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twactor::RandomStream;
use twactor::prelude::*;
use twactor::rand::Rng;

use super::catalogue::Part;
use super::component::Component;
use super::dispatcher::Dispatcher;
use super::document::Document;
use super::draws::{Draws, Purpose};
use super::line::Line;
use super::path::Step;
use super::scenario::Scenario;
use super::stored::appended;

/// The constants of the whole run.
#[derive(Serialize, Deserialize)]
pub struct Directory {
    pub scenario: Scenario,
    /// For each copy of the firm, the dispatcher of each site.
    pub dispatchers: Vec<Vec<Addr<Dispatcher>>>,
    /// For each part, the sites of one copy that have it, in order.
    pub sites_with: Vec<Vec<usize>>,
}

/// The constants of one site. Snapshots share them, so the directory's count never changes.
#[derive(Serialize, Deserialize)]
pub struct Routes {
    #[serde(with = "twactor::shared")]
    pub directory: Arc<Directory>,
    pub copy: usize,
    pub site: usize,
    /// The index of the site's layout in the scenario.
    pub layout: usize,
    /// For each node of the layout, its address if it is a component.
    pub components: Vec<Option<Addr<Component>>>,
    #[serde(default, deserialize_with = "appended::read", skip_serializing_if = "Option::is_none")]
    pub study: Option<Study>,
}

/// The constants that a site of a basic scenario lacks.
#[derive(Serialize, Deserialize)]
pub struct Study {
    /// What the documents' own streams are split from.
    pub streams: RandomStream,
    /// For each node of the layout, the line in front of it if it has one.
    pub lines: Vec<Option<Addr<Line>>>,
}

impl Routes {
    /// The root of a layout, which is the home of a document that has just come from elsewhere.
    pub const WHOLE_SITE: u32 = 0;

    pub fn scenario(&self) -> &Scenario {
        &self.directory.scenario
    }

    pub fn step(&self, document: &Document) -> &Step {
        &self.scenario().paths[usize::from(document.path)].steps[usize::from(document.step)]
    }

    pub fn line(&self, node: usize) -> Option<Addr<Line>> {
        self.study.as_ref()?.lines[node]
    }

    #[inline]
    pub fn draws<'cx>(
        &self,
        cx: &'cx Context<Dispatcher>,
        document: &Document,
        purpose: Purpose,
    ) -> Draws<'cx> {
        Draws::new(cx, self.study.as_ref().map(|study| &study.streams), document, purpose)
    }

    /// One of the nodes of `part` that are nearest to `home`.
    pub fn nearest(&self, part: Part, home: u32, rng: &mut impl Rng) -> u32 {
        let candidates = self.scenario().layouts[self.layout].nearest(part, home);
        candidates[rng.random_range(0..candidates.len())].1
    }

    /// A site other than this one that has `unit`. The copies of the firm form a ring, and some
    /// mail goes to the two neighbours.
    pub fn other_site_with(&self, unit: Part, rng: &mut impl Rng) -> Addr<Dispatcher> {
        let Directory { scenario, dispatchers, sites_with } = &*self.directory;
        let (copies, sites) = (dispatchers.len(), &sites_with[unit]);
        if copies > 1 && rng.random_bool(scenario.between_copies) {
            let copy = (self.copy + if rng.random() { 1 } else { copies - 1 }) % copies;
            return dispatchers[copy][sites[rng.random_range(0..sites.len())]];
        }
        let index = match sites.binary_search(&self.site) {
            Ok(own) => (own + rng.random_range(1..sites.len())) % sites.len(),
            Err(_) => rng.random_range(0..sites.len()),
        };
        dispatchers[self.copy][sites[index]]
    }
}
