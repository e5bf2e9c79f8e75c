//! A data centre's network: a fat tree of 128 hosts and 80 switches, in which a port sends only
//! while it has credits. Few objects, tightly linked, with `Arc` tables and tracked queues.

use std::sync::Arc;

use twactor::collections::TrackedDeque;
use twactor::prelude::*;
use twactor::stats::Tally;

use super::Done;

/// The ports of a switch. Half lead down, except in the core, where all do.
const PORTS: usize = 8;
const HALF: usize = PORTS / 2;
/// A pod's nodes lie together: its hosts, then its edge switches, then its aggregation switches,
/// and then its share of the core.
const POD: usize = HALF * HALF + 2 * HALF + HALF * HALF / PORTS;
const HOSTS: usize = PORTS * HALF * HALF;

// Times are in microseconds.
const LATENCY: f64 = 0.5;
const BYTES_PER_MICROSECOND: f64 = 5000.0;
const MEAN_GAP: f64 = 0.4;
const CREDITS: u32 = 16;

#[derive(Clone, Copy, PartialEq)]
struct Packet {
    to: u32,
    /// Random digits, of which each choice of a port uses one up.
    flow: u32,
    bytes: u32,
    /// The port by which it came into the node that holds it.
    entered_by: Option<u8>,
    born: f64,
}

/// What a node knows of the network.
struct Wiring {
    /// For each port, the node and the port at its other end.
    peers: Vec<(Addr<Node>, u8)>,
    /// For each host, the ports that lie on a shortest way to it.
    routes: Vec<Vec<u8>>,
}

#[derive(Clone, Copy)]
struct Outlet {
    credits: u32,
    is_sending: bool,
}

#[sim_object]
struct Node {
    host: Option<u32>,
    wiring: Arc<Wiring>,
    outlets: [Outlet; PORTS],
    /// The packets that wait, each with the port that it leaves by.
    waiting: TrackedDeque<(u8, Packet)>,
    delays: Tally,
}

#[sim_object]
impl Node {
    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        if self.host.is_some() {
            cx.send_in(cx.rng().exponential(MEAN_GAP), cx.me().generate());
        }
    }

    #[handler]
    fn generate(&mut self, cx: &Context<Self>) {
        self.start(cx);
        let (to, flow) = (cx.rng().random_range(0..HOSTS as u32), cx.rng().random());
        let bytes = cx.rng().random_range(64..1500);
        if self.host != Some(to) {
            self.forward(cx, Packet { to, flow, bytes, entered_by: None, born: cx.now() });
        }
    }

    #[handler]
    fn arrive(&mut self, cx: &Context<Self>, packet: Packet) {
        if self.host == Some(packet.to) {
            self.delays.record(cx.now(), cx.now() - packet.born);
            self.return_credit(cx, &packet);
        } else {
            self.forward(cx, packet);
        }
    }

    #[handler]
    fn credit(&mut self, cx: &Context<Self>, port: u8) {
        self.outlets[usize::from(port)].credits += 1;
        self.send_next(cx, port);
    }

    #[handler]
    fn sent(&mut self, cx: &Context<Self>, port: u8) {
        self.outlets[usize::from(port)].is_sending = false;
        self.send_next(cx, port);
    }

    fn forward(&mut self, cx: &Context<Self>, packet: Packet) {
        let ports = &self.wiring.routes[packet.to as usize];
        let (port, flow) =
            (ports[packet.flow as usize % ports.len()], packet.flow / ports.len() as u32);
        self.waiting.push_back((port, Packet { flow, ..packet }));
        self.send_next(cx, port);
    }

    fn send_next(&mut self, cx: &Context<Self>, port: u8) {
        let outlet = &mut self.outlets[usize::from(port)];
        if outlet.is_sending || outlet.credits == 0 {
            return;
        }
        let Some(place) = self.waiting.iter().position(|&(by, _)| by == port) else { return };
        let (_, packet) = self.waiting.remove(place).expect("it was just found");
        *outlet = Outlet { credits: outlet.credits - 1, is_sending: true };
        self.return_credit(cx, &packet);
        let (peer, entered_by) = self.wiring.peers[usize::from(port)];
        let takes = f64::from(packet.bytes) / BYTES_PER_MICROSECOND;
        cx.send_in(takes, cx.me().sent(port));
        cx.send_in(takes + LATENCY, peer.arrive(Packet { entered_by: Some(entered_by), ..packet }));
    }

    fn return_credit(&self, cx: &Context<Self>, packet: &Packet) {
        if let Some(port) = packet.entered_by {
            let (peer, their_port) = self.wiring.peers[usize::from(port)];
            cx.send_in(LATENCY, peer.credit(their_port));
        }
    }
}

fn host_node(host: usize) -> usize {
    host / (HALF * HALF) * POD + host % (HALF * HALF)
}

/// For each node, its neighbours in the order of its ports.
fn fat_tree() -> Vec<Vec<usize>> {
    let mut neighbours = vec![Vec::new(); PORTS * POD];
    let mut join = |a: usize, b: usize| {
        neighbours[a].push(b);
        neighbours[b].push(a);
    };
    let switch = |pod: usize, index: usize| pod * POD + HALF * HALF + index;
    let core = |index: usize| switch(index % PORTS, 2 * HALF + index / PORTS);
    for pod in 0..PORTS {
        for (i, j) in (0..HALF * HALF).map(|pair| (pair / HALF, pair % HALF)) {
            join(switch(pod, i), pod * POD + i * HALF + j);
            join(switch(pod, i), switch(pod, HALF + j));
            join(switch(pod, HALF + i), core(i * HALF + j));
        }
    }
    neighbours
}

/// The number of hops from each node to `goal`.
fn hops_to(goal: usize, neighbours: &[Vec<usize>]) -> Vec<usize> {
    let (mut hops, mut reached) = (vec![usize::MAX; neighbours.len()], vec![goal]);
    hops[goal] = 0;
    for next in 0..neighbours.len() {
        let node = reached[next];
        for &neighbour in &neighbours[node] {
            if hops[neighbour] == usize::MAX {
                hops[neighbour] = hops[node] + 1;
                reached.push(neighbour);
            }
        }
    }
    hops
}

/// Every host sends to all others at random, at two fifths of its link's rate. The nodes are added
/// pod by pod, which is a good placement.
pub fn packets(config: Config) -> Done {
    run(config, (0..PORTS * POD).collect(), false)
}

/// The same network with no thought for placement: first all hosts are added, and then the switches
/// layer by layer. Its links are declared.
pub fn packets_with_links(config: Config) -> Done {
    let layer = |node: &usize| (node % POD / HALF).saturating_sub(HALF - 1);
    let mut order: Vec<_> = (0..PORTS * POD).collect();
    order.sort_by_key(layer);
    run(config, order, true)
}

/// Adds the nodes in this `order`.
fn run(config: Config, order: Vec<usize>, has_links: bool) -> Done {
    let neighbours = fat_tree();
    let hops: Vec<_> = (0..HOSTS).map(|host| hops_to(host_node(host), &neighbours)).collect();
    let mut places = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &node)| places[node] = place);
    let mut sim = Simulation::new(config);
    let nodes = sim.add_group("node", neighbours.len(), |place, nodes| {
        let index = order[place];
        let own = &neighbours[index];
        let way_back = |peer: usize| neighbours[peer].iter().position(|&node| node == index);
        let peer = |&peer: &usize| {
            (nodes.at(places[peer]), way_back(peer).expect("links go both ways") as u8)
        };
        let route = |hops: &Vec<usize>| {
            (0..own.len() as u8)
                .filter(|&port| hops[own[usize::from(port)]] < hops[index])
                .collect()
        };
        Node {
            host: (0..HOSTS).position(|host| host_node(host) == index).map(|host| host as u32),
            wiring: Arc::new(Wiring {
                peers: own.iter().map(peer).collect(),
                routes: hops.iter().map(route).collect(),
            }),
            outlets: [Outlet { credits: CREDITS, is_sending: false }; PORTS],
            waiting: TrackedDeque::new(),
            delays: Tally::new(),
        }
    });
    for (node, peers) in neighbours.iter().enumerate().filter(|_| has_links) {
        for &peer in peers {
            sim.link(nodes.at(places[node]), nodes.at(places[peer]), LATENCY);
        }
    }
    let report = sim.run().until(600.0).wait().unwrap();
    Done { work: nodes.iter().map(|node| sim.get(node).delays.count()).sum(), report }
}
