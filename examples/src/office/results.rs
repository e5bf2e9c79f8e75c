//! Adds up the statistics of all sites after a run.

use twactor::collections::StableMap;
use twactor::prelude::*;
use twactor::stats::Histogram;

use super::component::Component;
use super::dispatcher::Dispatcher;
use super::meter::Reading;
use super::scenario::Scenario;
use super::timings::Summary;
use crate::command::Figures;

/// A firm that has been added to a simulation.
pub struct Office<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) sites: Vec<Site>,
}

pub(super) struct Site {
    pub layout: usize,
    pub dispatcher: Addr<Dispatcher>,
    pub components: Vec<Option<Addr<Component>>>,
}

/// What happened after the warm-up. Repeated parts, and all copies of the firm, share a row.
#[derive(Clone, Debug, PartialEq)]
pub struct Results {
    /// The first and the last hour that count.
    pub period: [f64; 2],
    pub components: Vec<Usage>,
    pub subtrees: Vec<Usage>,
    pub paths: Vec<PathResult>,
}

/// The use of the components at or under one place in the tree.
#[derive(Clone, Debug, PartialEq)]
pub struct Usage {
    /// Such as `hq/legal/printer`.
    pub name: String,
    pub components: usize,
    /// The steps that they finished.
    pub served: u64,
    /// The share of their working hours in which they were busy.
    pub utilisation: f64,
    /// The work that reached them, divided by their working hours.
    pub load: f64,
    /// The mean number of documents that waited, for each component.
    pub queue: f64,
    /// The documents that wait at the end, at all of them together.
    pub backlog: u64,
}

/// The documents of one path that started after the warm-up.
#[derive(Clone, Debug, PartialEq)]
pub struct PathResult {
    pub name: String,
    pub started: u64,
    pub finished: u64,
    /// `None` if none finished.
    pub time: Option<Summary>,
}

impl Results {
    /// What replications estimate. A path on which nothing finished has no times.
    pub fn figures(&self) -> Figures {
        let mut figures = Figures::new();
        for PathResult { name, finished, time, .. } in &self.paths {
            let [mean, high] = time.map_or([f64::NAN; 2], |time| [time.mean, time.percentile_95]);
            figures.push((format!("{name}: finished"), *finished as f64));
            figures.push((format!("{name}: mean (min)"), 60.0 * mean));
            figures.push((format!("{name}: 95th percentile (min)"), 60.0 * high));
        }
        for Usage { name, utilisation, .. } in &self.components {
            figures.push((format!("{name}: utilisation (%)"), 100.0 * utilisation));
        }
        figures
    }

    /// The component with the highest load, unless none had any work.
    pub fn bottleneck(&self) -> Option<&Usage> {
        let loaded = self.components.iter().filter(|usage| usage.load > 0.0);
        loaded.min_by(|a, b| b.load.total_cmp(&a.load))
    }

    /// The components that were sent more work than they have hours for.
    pub fn overloaded(&self) -> impl Iterator<Item = &Usage> {
        // The margin keeps rounding from tipping a load of exactly 1.
        self.components.iter().filter(|usage| usage.load > 1.0 + 1e-9)
    }
}

impl Usage {
    fn new(name: String, reading: Reading, period: f64) -> Self {
        let ratio = |part: f64, whole: f64| if part > 0.0 { part / whole } else { 0.0 };
        Self {
            name,
            components: reading.components,
            served: reading.served,
            utilisation: ratio(reading.busy, reading.available),
            load: ratio(reading.offered, reading.available),
            queue: ratio(reading.waited, period * reading.components as f64),
            backlog: reading.backlog,
        }
    }
}

impl Office<'_> {
    /// The results up to the simulation's current time.
    pub fn results(&self, sim: &Simulation) -> Results {
        let start = self.scenario.warm_up();
        let end = sim.now().max(start);
        let (mut components, mut subtrees) = (Vec::new(), Vec::new());
        for layout in 0..self.scenario.layouts.len() {
            for (name, (is_component, reading)) in self.rows(sim, layout) {
                let table = if is_component { &mut components } else { &mut subtrees };
                table.push(Usage::new(name, reading, end - start));
            }
        }
        Results { period: [start, end], components, subtrees, paths: self.paths(sim) }
    }

    /// The totals of all sites with one layout, by name, and whether each is a component's.
    fn rows(&self, sim: &Simulation, layout: usize) -> Vec<(String, (bool, Reading))> {
        let (nodes, catalogue) = (&self.scenario.layouts[layout].nodes, &self.scenario.catalogue);
        let mut readings = vec![Reading::default(); nodes.len()];
        for site in self.sites.iter().filter(|site| site.layout == layout) {
            let dispatcher = sim.get(site.dispatcher);
            for (node, &component) in site.components.iter().enumerate() {
                if let Some(component) = component.map(|component| sim.get(component)) {
                    let demand = dispatcher.demands[node];
                    readings[node] += component.meter.reading(demand, component.hours, sim.now());
                }
            }
        }
        for node in (1..nodes.len()).rev() {
            let reading = readings[node];
            readings[nodes[node].parent as usize] += reading;
        }
        let (mut names, mut rows) = (Vec::<String>::new(), StableMap::default());
        for (node, reading) in nodes.iter().zip(readings) {
            let own = &catalogue.entries[node.part].name;
            let parent = names.get(node.parent as usize);
            let name = parent.map_or_else(|| own.clone(), |parent| format!("{parent}/{own}"));
            let is_component = node.part < catalogue.models.len();
            rows.entry(name.clone()).or_insert((is_component, Reading::default())).1 += reading;
            names.push(name);
        }
        rows.into_iter().collect()
    }

    fn paths(&self, sim: &Simulation) -> Vec<PathResult> {
        let mut totals = vec![(0, Histogram::new()); self.scenario.paths.len()];
        for site in &self.sites {
            let dispatcher = sim.get(site.dispatcher);
            for (path, (started, times)) in totals.iter_mut().enumerate() {
                *started += dispatcher.started[path];
                times.merge(&dispatcher.times[path]);
            }
        }
        let paths = self.scenario.paths.iter().zip(totals);
        let results = paths.map(|(path, (started, times))| PathResult {
            name: path.name.clone(),
            started,
            finished: times.tally().count(),
            time: Summary::of(&times),
        });
        results.collect()
    }
}
