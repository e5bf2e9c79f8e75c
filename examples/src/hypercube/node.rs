//! One corner of the cube, with a server for each link that leaves it.
//!
//! A job is sent on as soon as its departure is certain, which is what gives the conservative
//! engines their lookahead. Jobs of one class are alike, so a queue is only a count.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::shape::{Discipline, Hypercube};

/// A job's priority, which it keeps for good.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Class {
    High,
    Low,
}

/// Finished services, by class.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Departures {
    pub high: u64,
    pub low: u64,
}

impl Departures {
    /// Those of the whole network.
    pub fn of(sim: &Simulation, nodes: Group<Node>) -> Self {
        let counts = nodes.iter().map(|node| sim.get(node).received);
        counts.fold(Self::default(), |sum, own| Self {
            high: sum.high + own.high,
            low: sum.low + own.low,
        })
    }

    pub fn total(self) -> u64 {
        self.high + self.low
    }

    /// Departures per unit of time, or 0 if no time has passed.
    pub fn throughput(self, elapsed: f64) -> f64 {
        if elapsed > 0.0 { self.total() as f64 / elapsed } else { 0.0 }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Server {
    /// When the last job that has been sent on leaves.
    free_at: f64,
    /// Low-priority jobs that cannot be sent on yet.
    held: u32,
    /// Under pre-emption, the planned departure of the first of them.
    departure: Option<EventId>,
}

/// One node of the network.
#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Node {
    shape: Hypercube,
    corner: usize,
    nodes: Group<Node>,
    /// One for each axis of the cube.
    servers: Vec<Server>,
    padding: Vec<u8>,
    /// The neighbours' departures to this node. They are counted here, when they happen, since the
    /// sender deals with most of them ahead of time.
    pub received: Departures,
}

#[sim_object(persist)]
impl Node {
    pub(super) fn new(shape: Hypercube, corner: usize, nodes: Group<Node>) -> Self {
        Self {
            shape,
            corner,
            nodes,
            servers: vec![Server::default(); shape.dimension as usize],
            padding: vec![0; shape.state_bytes as usize],
            received: Departures::default(),
        }
    }

    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        for class in self.shape.jobs_at(self.corner) {
            self.enqueue(cx, class);
        }
    }

    /// Takes in a job, and queues it for a random link.
    #[handler]
    pub fn arrive(&mut self, cx: &Context<Self>, class: Class) {
        match class {
            Class::High => self.received.high += 1,
            Class::Low => self.received.low += 1,
        }
        self.enqueue(cx, class);
    }

    /// Starts a held job, unless high-priority jobs have taken its turn.
    #[handler]
    fn offer_turn(&mut self, cx: &Context<Self>, axis: usize) {
        if self.servers[axis].free_at <= cx.now() {
            self.servers[axis].held -= 1;
            self.serve_and_send(cx, axis, Class::Low);
        }
        if self.servers[axis].held > 0 {
            self.plan_turn(cx, axis);
        }
    }

    /// Sends on a held job that nothing has displaced.
    #[handler]
    fn depart(&mut self, cx: &Context<Self>, axis: usize) {
        cx.send(self.neighbour(axis).arrive(Class::Low));
        let server = &mut self.servers[axis];
        (server.held, server.departure) = (server.held - 1, None);
        if server.held > 0 {
            self.plan_departure(cx, axis);
        }
    }

    fn enqueue(&mut self, cx: &Context<Self>, class: Class) {
        let axis = cx.rng().random_range(0..self.shape.dimension) as usize;
        let server = &mut self.servers[axis];
        match (self.shape.discipline, class) {
            (Discipline::Fcfs, _) | (Discipline::Priority, Class::High) => {
                self.serve_and_send(cx, axis, class);
            }
            (Discipline::Priority, Class::Low) => {
                if server.held == 0 && server.free_at <= cx.now() {
                    return self.serve_and_send(cx, axis, class);
                }
                server.held += 1;
                if server.held == 1 {
                    self.plan_turn(cx, axis);
                }
            }
            (Discipline::Preempt, Class::High) => {
                let displaced = server.departure.take();
                self.serve_and_send(cx, axis, class);
                if let Some(departure) = displaced {
                    cx.cancel(departure);
                    self.plan_departure(cx, axis);
                }
            }
            (Discipline::Preempt, Class::Low) => {
                server.held += 1;
                if server.held == 1 {
                    self.plan_departure(cx, axis);
                }
            }
        }
    }

    fn serve_and_send(&mut self, cx: &Context<Self>, axis: usize, class: Class) {
        let end = self.draw_end_of_service(cx, axis);
        self.servers[axis].free_at = end;
        cx.send_at(end, self.neighbour(axis).arrive(class));
    }

    fn plan_turn(&self, cx: &Context<Self>, axis: usize) {
        // A high-priority job that arrives at that very time goes first.
        cx.send_at(self.servers[axis].free_at, cx.me().offer_turn(axis).priority(-1));
    }

    fn plan_departure(&mut self, cx: &Context<Self>, axis: usize) {
        let end = self.draw_end_of_service(cx, axis);
        // A job that arrives just as this one ends is too late to displace it.
        self.servers[axis].departure = Some(cx.send_at(end, cx.me().depart(axis).priority(1)));
    }

    /// When a service would end that follows those of all the jobs sent on so far.
    fn draw_end_of_service(&self, cx: &Context<Self>, axis: usize) -> f64 {
        let least = self.shape.min_service;
        self.servers[axis].free_at.max(cx.now()) + least + cx.rng().exponential(1.0 - least)
    }

    fn neighbour(&self, axis: usize) -> Addr<Node> {
        self.nodes.at(self.corner ^ (1 << axis))
    }
}
