//! Where objects start.

use std::any::TypeId;
use std::collections::BTreeMap;

use foldhash::HashSet;

use super::World;
use super::moving::Exports;
use super::placement::cut;
use crate::engine::graph::{Depth, Graph};
use crate::runtime::Process;

/// A model with more links or objects than this is placed by links only on request, since that
/// takes a good part of a second.
const LARGEST_GRAPH: usize = 1 << 18;
/// What a link adds to the load of either end. To cut one with the usual lookahead costs as much again.
const LINK_LOAD: i64 = 16;

/// Whether a group is spread evenly over the workers as soon as it is added. The members of other
/// groups are placed later, along with single objects.
fn is_spread(name: &str, count: usize) -> bool {
    count >= 256 && !name.contains('/')
}

impl World {
    /// The workers on which to reserve `count` new objects, each with how many it gets.
    pub(super) fn shares(
        &mut self,
        name: &str,
        count: usize,
        is_process: bool,
    ) -> Vec<(u32, usize)> {
        let (workers, own) = (self.workers(), self.partitions.len());
        let top = name.split('/').next().unwrap_or(name);
        if is_spread(name, count) || own < workers && count > 1 && top == name {
            let share = |worker| count * (worker + 1) / workers - count * worker / workers;
            return (0..workers).map(|worker| (worker as u32, share(worker))).collect();
        }
        if own == workers {
            return vec![(0, count)];
        }
        // A rank must not hold the others' objects until the whole model is known and can be cut.
        // So each top-level name goes to a worker at once, with the ranks taking turns.
        let (ranks, next) = (workers / own, self.dealt.len());
        let turn = if is_process && top == name {
            self.directory.len()
        } else {
            *self.dealt.entry(top.into()).or_insert(next)
        };
        vec![((turn % ranks * own + turn / ranks % own) as u32, count)]
    }

    /// Notes the user's choice of worker for an object. [`Self::settle`] carries it out.
    pub fn choose_worker(&mut self, index: u32, worker: usize) {
        self.is_placed_by_hand = true;
        self.chosen.push((index, (worker % self.workers()) as u32));
    }

    /// Notes that a new process is to start wherever the object at `home` lies by then.
    pub fn choose_neighbour(&mut self, index: u32, home: u32) {
        self.neighbours.push((index, home));
    }

    /// Moves new objects to their default workers, and placed ones to their chosen workers. All
    /// objects must be filled. These moves do not count as migrations.
    ///
    /// If it `follows_links`, those decide the default, unless the user has placed any object.
    pub fn settle(&mut self, follows_links: bool) -> Exports {
        let (end, migrations) = (self.objects().end, self.migrations);
        let first = std::mem::replace(&mut self.placed, end);
        self.settlements += u64::from(first < end || !self.chosen.is_empty());
        let mut defaults = Vec::new();
        if self.workers() > 1 && self.partitions.len() == self.workers() && first < end {
            let new =
                self.names.entries().zip(self.vtables()).filter(|((name, objects), vtable)| {
                    let are_processes = vtable.state.id == TypeId::of::<Process>();
                    objects.end > first && (are_processes || !is_spread(name, objects.len()))
                });
            let new = new.map(|((name, objects), _)| (name, objects.start.max(first)..objects.end));
            defaults = cut(new, self.workers(), 0.2);
        }
        // Beside a general lookahead, the links do not tell who talks to whom.
        let links = self.names.links.as_ref().filter(|links| links.everywhere.is_none());
        let links = links.map_or(0, |links| links.len());
        // Once events have run, the load balancer knows better, and a search each time a running
        // model grows would take long.
        if follows_links
            && links > self.links_placed
            && links.max(end as usize) <= LARGEST_GRAPH
            && (first == 0 || self.counters().events == 0)
            && !self.is_placed_by_hand
            && self.workers() > 1
        {
            let mut by_names: Vec<_> = self.directory.iter().map(|place| place.worker).collect();
            for (objects, worker) in &defaults {
                by_names[objects.start as usize..objects.end as usize].fill(*worker);
            }
            let by_links = self.link_graph().improve(by_names, self.workers());
            defaults =
                (0..).zip(by_links).map(|(index, worker)| (index..index + 1, worker)).collect();
            (self.links_placed, self.settlements) = (links, self.settlements + 1);
        }
        // Only an object's last move counts, or it might have to leave a rank before it has
        // arrived.
        let mut chosen: BTreeMap<_, _> = self.chosen.drain(..).collect();
        let by_end: BTreeMap<_, _> = defaults.iter().map(|own| (own.0.end, own)).collect();
        for (index, home) in std::mem::take(&mut self.neighbours) {
            let default = by_end.range(home + 1..).next().filter(|(_, own)| own.0.contains(&home));
            let worker = chosen.get(&home).or(default.map(|(_, (_, worker))| worker)).copied();
            chosen.entry(index).or_insert(worker.unwrap_or(self.worker_of(home)));
        }
        let defaults = defaults
            .into_iter()
            .flat_map(|(objects, worker)| objects.map(move |index| (index, worker)));
        let exports = self.relocate(defaults.chain(chosen));
        self.migrations = migrations;
        exports
    }

    /// Chooses every object's worker by the links that have been declared.
    pub fn choose_by_links(&mut self) {
        let workers = self.link_graph().partition(self.workers(), Depth::Thorough);
        let followers: HashSet<_> = self.neighbours.iter().map(|&(index, _)| index).collect();
        let free = (0..).zip(workers).filter(|(index, _)| !followers.contains(index));
        free.for_each(|(index, worker)| self.choose_worker(index, worker as usize));
    }

    /// The added objects and their links. Each link is taken to carry as many messages as any other,
    /// so an object's work follows from their number. To cut one costs the more the shorter its
    /// lookahead is, since its messages are then likelier to be stragglers.
    fn link_graph(&self) -> Graph {
        let links = self.names.links.iter().flat_map(|links| links.iter());
        let links: Vec<_> = links.map(|(ends, link)| (ends, link.lookahead.abs())).collect();
        let mut lookaheads: Vec<_> =
            links.iter().map(|link| link.1).filter(|&time| time > 0.0).collect();
        lookaheads.sort_unstable_by(f64::total_cmp);
        let usual = lookaheads.get(lookaheads.len() / 2).copied().unwrap_or(1.0);
        let mut loads = vec![LINK_LOAD; self.directory.len()];
        for &((from, to), _) in &links {
            loads[from as usize] += LINK_LOAD;
            loads[to as usize] += LINK_LOAD;
        }
        let cost = |lookahead: f64| {
            (LINK_LOAD as f64 * (usual / lookahead).clamp(1.0 / 16.0, 16.0)) as i64
        };
        Graph::new(loads, links.into_iter().map(|((from, to), time)| (from, to, cost(time))))
    }
}
