//! Sorts the blocked waiters by what holds them up.
//!
//! In the graph, a blocked waiter points to the objects that it has asked, and a resource to its
//! holders. If the run has drained, no wait can end. Otherwise a node is *free* if anything that it
//! waits for may still act, and only a cycle of nodes that are not free is certain.
//!
//! Each waiter that is stuck belongs to one [`Finding`]: the cycle that it leads to, or else the
//! wait at the end of its chain.

use foldhash::HashMap;
use indexmap::IndexMap;

use super::blocked::{Ask, Blocked, Lender};
use super::graph::Graph;
use crate::order::ObjectId;
use crate::runtime::Names;

/// The blocked waiters of all ranks, and the resources that they have asked. In the graph, the
/// resources are numbered after the waiters.
pub(super) struct Scene {
    /// In the order in which they began to wait.
    pub waiters: Vec<Blocked>,
    pub resources: Vec<Lender>,
    nodes: HashMap<ObjectId, usize>,
}

/// One cause of endless waits.
pub(super) struct Finding {
    pub root: Root,
    /// How many waiters it holds up, directly or not.
    pub waiters: usize,
}

pub(super) enum Root {
    /// Nodes that each wait for the next. The first is a waiter.
    Cycle(Vec<usize>),
    /// The earliest of the waiters whose like requests nothing can answer, and how many they are.
    Unanswered { first: usize, count: usize },
}

impl Scene {
    pub fn new(mut waiters: Vec<Blocked>, mut resources: Vec<Lender>) -> Self {
        waiters.sort_unstable_by(|a, b| a.since.total_cmp(&b.since).then(a.who.id.cmp(&b.who.id)));
        resources.sort_unstable_by_key(|own| own.id);
        // A joint request waits only for those of its resources that are full, if any is.
        let has_spare = |ask: &Ask| {
            let index = resources.binary_search_by_key(&ask.to.id, |own| own.id);
            index.is_ok_and(|index| resources[index].has_spare)
        };
        for Blocked { asks, .. } in &mut waiters {
            if asks.iter().any(|ask| ask.is_joint() && !has_spare(ask)) {
                asks.retain(|ask| !(ask.is_joint() && has_spare(ask)));
            }
        }
        let ids = waiters.iter().map(|own| own.who.id).chain(resources.iter().map(|own| own.id));
        Self { nodes: ids.zip(0..).collect(), waiters, resources }
    }

    pub fn node(&self, id: ObjectId) -> Option<usize> {
        self.nodes.get(&id).copied()
    }

    fn cause(&self, node: usize, names: &Names) -> Option<String> {
        Some(self.waiters.get(node)?.complaint()?.cause(names))
    }

    /// The graph, without the edges of the nodes that are free.
    fn graph(&self, is_drained: bool) -> Graph {
        let waiters = self.waiters.iter().map(|waiter| {
            let asked = waiter.asks.iter().map(|ask| self.node(ask.to.id));
            (asked.collect::<Vec<_>>(), false)
        });
        let resources = self.resources.iter().map(|servers| {
            let holders = servers.holders.iter().map(|&holder| self.node(holder?.id));
            // One that wants several servers keeps those behind it from the spare ones.
            let may_give_up = |&id: &ObjectId| {
                let waiter = self.node(id).and_then(|node| self.waiters.get(node));
                waiter.is_none_or(|waiter| waiter.asks.len() > 1)
            };
            let may_serve = servers.may_grow
                || servers.holders.is_empty()
                || servers.has_spare && servers.waiters.iter().any(may_give_up);
            (holders.collect(), may_serve)
        });
        let (mut edges, mut free) = (Vec::new(), Vec::new());
        for (node, (awaited, may_serve)) in waiters.chain(resources).enumerate() {
            free.extend((may_serve || awaited.contains(&None)).then_some(node));
            edges.push(awaited.into_iter().flatten().collect());
        }
        let graph = Graph::new(edges);
        if is_drained { graph } else { graph.without(&free) }
    }

    /// The findings, by the causes of the waits at their roots.
    pub fn findings(&self, is_drained: bool, names: &Names) -> IndexMap<Vec<String>, Finding> {
        let graph = self.graph(is_drained);
        let is_waiter = |node: &usize| *node < self.waiters.len();
        let mut findings = IndexMap::new();
        for mut knot in graph.knots() {
            // `find_deadlock` warns of a cycle without a resource.
            if !is_drained && knot.cycle.iter().all(is_waiter) {
                continue;
            }
            let first = (0..knot.cycle.len()).min_by_key(|&index| knot.cycle[index]);
            knot.cycle.rotate_left(first.unwrap_or(0));
            let mut causes: Vec<_> =
                knot.cycle.iter().filter_map(|&node| self.cause(node, names)).collect();
            causes.sort_unstable();
            causes.dedup();
            let finding = Finding { root: Root::Cycle(knot.cycle), waiters: 0 };
            let finding = findings.entry(causes).or_insert(finding);
            finding.waiters += knot.members.into_iter().filter(is_waiter).count();
        }
        if is_drained {
            self.add_unanswered(&graph, names, &mut findings);
        }
        findings
    }

    /// Gives a finding to each waiter of a drained run that leads to no cycle.
    fn add_unanswered(
        &self,
        graph: &Graph,
        names: &Names,
        findings: &mut IndexMap<Vec<String>, Finding>,
    ) {
        let mut finding_of = vec![None; self.nodes.len()];
        for node in graph.acyclic_order() {
            let further = graph.successors(node).iter().find_map(|&next| finding_of[next]);
            finding_of[node] = further.or_else(|| {
                let entry = findings.entry(vec![self.cause(node, names)?]);
                let (index, root) = (entry.index(), Root::Unanswered { first: node, count: 0 });
                let finding = entry.or_insert(Finding { root, waiters: 0 });
                if let Root::Unanswered { first, count } = &mut finding.root {
                    (*first, *count) = (node.min(*first), *count + 1);
                }
                Some(index)
            });
            if let Some(index) = finding_of[node].filter(|_| node < self.waiters.len()) {
                findings[index].waiters += 1;
            }
        }
    }
}
