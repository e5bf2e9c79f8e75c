//! Adds up the statistics of all sites after a run.

use twactor::collections::StableMap;
use twactor::prelude::*;
use twactor::stats::Histogram;

use super::component::Component;
use super::dispatcher::Dispatcher;
use super::meter::Reading;
use super::results::{PathResult, Results, StepResult, Usage};
use super::scenario::Scenario;
use super::timings::Summary;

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

/// The totals at or under one place in the tree.
#[derive(Clone, Copy, Default)]
struct Totals {
    all: Reading,
    people: Reading,
    equipment: Reading,
}

impl std::ops::AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.all += other.all;
        self.people += other.people;
        self.equipment += other.equipment;
    }
}

impl Office<'_> {
    /// The results up to the simulation's current time.
    pub fn results(&self, sim: &Simulation) -> Results {
        let start = self.scenario.warm_up();
        let end = sim.now().max(start);
        let usage = |name: &str, reading| Usage::new(name.into(), reading, end - start);
        let (mut components, mut subtrees, mut groups) = (Vec::new(), Vec::new(), Vec::new());
        for layout in 0..self.scenario.layouts.len() {
            for (name, (is_component, Totals { all, people, equipment })) in self.rows(sim, layout)
            {
                if is_component {
                    components.push(usage(&name, all));
                    continue;
                }
                subtrees.push(usage(&name, all));
                if people.components > 0 && equipment.components > 0 {
                    groups.push(usage(&format!("{name} (people)"), people));
                    groups.push(usage(&format!("{name} (equipment)"), equipment));
                } else {
                    groups.push(usage(&name, all));
                }
            }
        }
        let (paths, steps) = (self.paths(sim), self.steps(sim));
        Results { period: [start, end], components, groups, subtrees, paths, steps }
    }

    /// The totals of all sites with one layout, by name, and whether each is a component's.
    fn rows(&self, sim: &Simulation, layout: usize) -> Vec<(String, (bool, Totals))> {
        let (nodes, catalogue) = (&self.scenario.layouts[layout].nodes, &self.scenario.catalogue);
        let mut totals = vec![Totals::default(); nodes.len()];
        for site in self.sites.iter().filter(|site| site.layout == layout) {
            let dispatcher = sim.get(site.dispatcher);
            for (index, (node, &component)) in nodes.iter().zip(&site.components).enumerate() {
                let Some(component) = component.map(|component| sim.get(component)) else {
                    continue;
                };
                let (model, demand) = (catalogue.model(node.part), dispatcher.demands[index]);
                let mut all = component.meter.reading(demand, &component.hours, sim.now());
                if model.shares_queue() && node.rank > Some(0) {
                    all.queues = 0;
                }
                let none = Reading::default();
                let (people, equipment) = if model.is_person { (all, none) } else { (none, all) };
                totals[index] += Totals { all, people, equipment };
            }
        }
        for node in (1..nodes.len()).rev() {
            let own = totals[node];
            totals[nodes[node].parent as usize] += own;
        }
        let (mut names, mut rows) = (Vec::<String>::new(), StableMap::default());
        for (node, totals) in nodes.iter().zip(totals) {
            let own = &catalogue.entries[node.part].name;
            let parent = names.get(node.parent as usize);
            let name = parent.map_or_else(|| own.clone(), |parent| format!("{parent}/{own}"));
            let is_component = node.part < catalogue.models.len();
            rows.entry(name.clone()).or_insert((is_component, Totals::default())).1 += totals;
            names.push(name);
        }
        rows.into_iter().collect()
    }

    fn steps(&self, sim: &Simulation) -> Vec<StepResult> {
        let Scenario { paths, catalogue, keeps_waits: true, .. } = self.scenario else {
            return Vec::new();
        };
        let mut waits: Vec<_> =
            paths.iter().map(|path| vec![Histogram::new(); path.steps.len()]).collect();
        for site in &self.sites {
            for (&(path, step), own) in sim.get(site.dispatcher).waits.by_step.iter() {
                waits[usize::from(path)][usize::from(step)].merge(own);
            }
        }
        let mut results = Vec::new();
        for (path, waits) in paths.iter().zip(waits) {
            for (number, (step, waits)) in (1..).zip(path.steps.iter().zip(waits)) {
                let name = match &step.name {
                    Some(name) => format!("{}/{name}", path.name),
                    None => format!("{}[{number}]", path.name),
                };
                let at = step.at.map(|at| catalogue.entries[at].name.clone());
                results.push(StepResult::new(name, at, &waits));
            }
        }
        results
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
