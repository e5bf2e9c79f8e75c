//! Turns a scenario's tree into objects with slash paths, such as `hq/legal/printer`.

use std::ops::Range;
use std::sync::Arc;

use twactor::RandomStream;
use twactor::prelude::*;

use super::catalogue::Part;
use super::component::Component;
use super::dispatcher::Dispatcher;
use super::firm::{Office, Site};
use super::line::{Line, Post};
use super::meter::Meter;
use super::routes::{Directory, Routes, Study};
use super::scenario::Scenario;
use super::source::Source;

/// The most sites in all copies together.
pub const MAX_SITES: usize = 10_000;
/// The most sites, departments, components, lines and sources in all copies together.
pub const MAX_OBJECTS: usize = 1_000_000;

/// For each node of a site, the address of its object if it has one.
type ByNode<T> = Vec<Option<Addr<T>>>;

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
        let streams = self.has_streams.then(|| sim.random_stream("documents"));
        let lines: Vec<_> = self.layouts.iter().map(|layout| self.lines(layout)).collect();
        let mut sites = Vec::new();
        for copy in 0..scale {
            for (site, (layout, rank)) in self.sites().enumerate() {
                let dispatcher = directory.dispatchers[copy][site];
                let names = self.names(sim, root(copy, layout, rank), layout);
                let (components, lines) = self.add_components(sim, &names, layout, &lines[layout]);
                self.add_sources(sim, &names, layout, dispatcher, &streams);
                sites.push(Site { layout, dispatcher, components: components.clone() });
                let study = streams.clone().map(|streams| Study { streams, lines });
                let directory = directory.clone();
                let routes = Routes { directory, copy, site, layout, components, study };
                sim.fill(dispatcher, Dispatcher::new(routes));
            }
        }
        Ok(Office { scenario: self, sites })
    }

    /// The whole name of each node of a site.
    fn names(&self, sim: &mut Simulation, root: String, layout: usize) -> Vec<String> {
        let mut names = vec![root];
        for node in &self.layouts[layout].nodes[1..] {
            let mut parent = sim.subtree(&names[node.parent as usize]);
            names.push(parent.subtree(self.name_of(node.part, node.rank)).path().to_owned());
        }
        names
    }

    /// Adds a site's components, and a line for each range of nodes in `queues`.
    fn add_components(
        &self,
        sim: &mut Simulation,
        names: &[String],
        layout: usize,
        queues: &[Range<usize>],
    ) -> (ByNode<Component>, ByNode<Line>) {
        let nodes = &self.layouts[layout].nodes;
        let (mut components, mut lines) = (vec![None; nodes.len()], vec![None; nodes.len()]);
        for queue in queues {
            let line = sim.reserve(format!("{} [line]", names[queue.start]));
            lines[queue.clone()].fill(Some(line));
        }
        for (index, node) in nodes.iter().enumerate() {
            components[index] = self.catalogue.models.get(node.part).map(|model| {
                let shift = node.rank.unwrap_or(0) % model.shifts().len();
                let hours = model.shifts()[shift].clone();
                let post = lines[index].map(|line| Post { line, shift });
                let meter = Meter::new(self.warm_up(), &hours);
                sim.add(&names[index], Component { hours, latency: model.latency, meter, post })
            });
        }
        for queue in queues {
            let shifts = self.catalogue.model(nodes[queue.start].part).shifts();
            let members = components[queue.clone()].iter().flatten().copied();
            let line = Line::new(shifts.to_vec(), (0..shifts.len()).cycle().zip(members));
            sim.fill(lines[queue.start].expect("it has been reserved"), line);
        }
        (components, lines)
    }

    fn add_sources(
        &self,
        sim: &mut Simulation,
        names: &[String],
        layout: usize,
        dispatcher: Addr<Dispatcher>,
        streams: &Option<RandomStream>,
    ) {
        for (index, path) in (0..).zip(&self.paths) {
            for &(_, home) in self.layouts[layout].nearest(path.from, Routes::WHOLE_SITE) {
                let (arrivals, streams) = (path.arrivals.clone(), streams.clone());
                let source = Source { arrivals, path: index, home, dispatcher, streams };
                sim.subtree(&names[home as usize]).add(format!("[new {}]", path.name), source);
            }
        }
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
