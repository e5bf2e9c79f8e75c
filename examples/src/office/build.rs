//! Turns a scenario's tree into objects with slash paths, such as `hq/legal/printer`.

use std::sync::Arc;

use twactor::prelude::*;

use super::catalogue::Part;
use super::component::Component;
use super::dispatcher::Dispatcher;
use super::meter::Meter;
use super::results::{Office, Site};
use super::routes::{Directory, Routes};
use super::scenario::Scenario;
use super::source::Source;

/// The most sites in all copies together.
pub const MAX_SITES: usize = 10_000;
/// The most sites, departments, components and sources in all copies together.
pub const MAX_OBJECTS: usize = 1_000_000;

/// A number of copies that [`Scenario::build`] refuses.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("the scale is {scale}; use 1 to {most} for this scenario")]
pub struct ScaleError {
    pub scale: usize,
    pub most: usize,
}

impl Scenario {
    /// Adds `scale` copies of the firm to `sim`.
    pub fn build(&self, sim: &mut Simulation, scale: usize) -> Result<Office<'_>, ScaleError> {
        let most = (MAX_OBJECTS / self.size).min(MAX_SITES / self.sites().count());
        if !(1..=most).contains(&scale) {
            return Err(ScaleError { scale, most });
        }
        let root = |copy: usize, layout: usize, rank| {
            let name = self.name_of(self.layouts[layout].site(), rank);
            if scale == 1 { name } else { format!("copy{copy}/{name}") }
        };
        // Sites send each other mail, so their addresses come first. No name in a file has
        // brackets, which leaves those free for the model's own objects.
        let dispatchers = (0..scale).map(|copy| {
            let roots = self.sites().map(|(layout, rank)| root(copy, layout, rank));
            roots.map(|root| sim.subtree(root).reserve("[dispatcher]")).collect()
        });
        let directory = Arc::new(Directory {
            scenario: self.clone(),
            dispatchers: dispatchers.collect(),
            sites_with: (0..self.catalogue.entries.len())
                .map(|part| self.sites_with(part))
                .collect(),
        });
        let mut sites = Vec::new();
        for copy in 0..scale {
            for (site, (layout, rank)) in self.sites().enumerate() {
                let dispatcher = directory.dispatchers[copy][site];
                let components = self.add_site(sim, root(copy, layout, rank), layout, dispatcher);
                sites.push(Site { layout, dispatcher, components: components.clone() });
                let routes =
                    Routes { directory: directory.clone(), copy, site, layout, components };
                sim.fill(dispatcher, Dispatcher::new(routes));
            }
        }
        Ok(Office { scenario: self, sites })
    }

    /// Adds a site's components and sources, and gives the address of each node that has one.
    fn add_site(
        &self,
        sim: &mut Simulation,
        root: String,
        layout: usize,
        dispatcher: Addr<Dispatcher>,
    ) -> Vec<Option<Addr<Component>>> {
        let (mut subtrees, mut components) = (vec![root], vec![None]);
        let nodes = &self.layouts[layout].nodes;
        for node in &nodes[1..] {
            let mut parent = sim.subtree(&subtrees[node.parent as usize]);
            let name = self.name_of(node.part, node.rank);
            components.push(self.catalogue.models.get(node.part).map(|model| {
                let meter = Meter::new(self.warm_up(), model.hours);
                parent.add(&name, Component { hours: model.hours, latency: model.latency, meter })
            }));
            subtrees.push(parent.subtree(name).path().to_owned());
        }
        for (index, path) in (0..).zip(&self.paths) {
            for &(_, home) in self.layouts[layout].nearest(path.from, Routes::WHOLE_SITE) {
                let source = Source { arrivals: path.arrivals, path: index, home, dispatcher };
                sim.subtree(&subtrees[home as usize]).add(format!("[new {}]", path.name), source);
            }
        }
        components
    }

    fn sites_with(&self, part: Part) -> Vec<usize> {
        let has: Vec<_> = self.layouts.iter().map(|layout| layout.number_of(part) > 0).collect();
        let sites = self.sites().enumerate();
        sites.filter(|&(_, (layout, _))| has[layout]).map(|(site, _)| site).collect()
    }

    fn name_of(&self, part: Part, rank: Option<usize>) -> String {
        let name = &self.catalogue.entries[part].name;
        rank.map_or_else(|| name.clone(), |rank| format!("{name}[{rank}]"))
    }
}
