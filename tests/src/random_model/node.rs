//! An object that does a little of everything, as its state and its random numbers dictate.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use crate::Transcript;

/// The chances of each kind of act, for one model.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Habits {
    /// If it is positive, no call to another node has less delay.
    pub lookahead: f64,
    whole_times: bool,
    no_delay: f64,
    fan_out: f64,
    cancel: f64,
    timer: f64,
    set: f64,
    at_gvt: f64,
    write: f64,
    fail: f64,
    stop: f64,
}

impl Habits {
    pub fn draw(rng: &mut impl Rng) -> Self {
        let lookahead = if rng.random_bool(0.25) { 0.25 } else { 0.0 };
        let mut sometimes =
            |most: f64| if rng.random() { rng.random_range(0.0..most) } else { 0.0 };
        Self {
            lookahead,
            whole_times: sometimes(1.0) > 0.0,
            no_delay: if lookahead > 0.0 { 0.0 } else { sometimes(0.5) },
            fan_out: sometimes(0.4),
            cancel: if lookahead > 0.0 { 0.0 } else { sometimes(0.5) },
            timer: sometimes(0.05),
            set: sometimes(0.4),
            at_gvt: sometimes(0.03),
            write: sometimes(1.0),
            fail: sometimes(0.002),
            stop: sometimes(0.01),
        }
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Node {
    nodes: Group<Node>,
    habits: Habits,
    #[serde(skip)]
    transcript: Transcript,
    /// Depends on every event so far, and on their order.
    hash: u64,
    /// Sends left, which bounds the model.
    budget: u32,
    /// Events that this node may cancel: its own, and those that others told it of.
    known: Vec<EventId>,
}

#[sim_object(persist)]
impl Node {
    pub fn new(nodes: Group<Node>, habits: Habits, transcript: Transcript) -> Self {
        Self { nodes, habits, transcript, hash: 0, budget: 150, known: Vec::new() }
    }

    pub fn summary(&self) -> String {
        format!("{:x} {} {:?}", self.hash, self.budget, self.known)
    }

    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        (0..3).for_each(|_| self.send_something(cx));
    }

    #[handler]
    pub fn small(&mut self, cx: &Context<Self>, value: u64) -> Result<(), String> {
        self.react(cx, value)
    }

    /// Its arguments are too large to lie inside a message, and own memory.
    #[handler]
    fn large(
        &mut self,
        cx: &Context<Self>,
        values: [u64; 9],
        text: String,
        id: Option<EventId>,
    ) -> Result<(), String> {
        self.known.extend(id);
        self.react(cx, values[8] ^ text.len() as u64)
    }

    #[handler(simultaneous)]
    fn set(&mut self, cx: &Context<Self>, values: Vec<u64>) -> Result<(), String> {
        values.into_iter().try_for_each(|value| self.react(cx, value))
    }

    #[handler(at_gvt)]
    fn careful(&mut self, cx: &Context<Self>, value: u64) -> Result<(), String> {
        self.react(cx, value)
    }

    fn absorb(&mut self, value: u64) {
        self.hash = (self.hash.rotate_left(23) ^ value).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }

    /// Depends on the state as well as on the stream, so that a wrong order changes all that follows.
    fn draw(&mut self, cx: &Context<Self>) -> f64 {
        self.absorb(cx.rng().random());
        (self.hash >> 11) as f64 / (1_u64 << 53) as f64
    }

    fn pick(&mut self, cx: &Context<Self>, count: usize) -> usize {
        (self.draw(cx) * count as f64) as usize
    }

    fn react(&mut self, cx: &Context<Self>, value: u64) -> Result<(), String> {
        self.absorb(value ^ cx.now().to_bits());
        if self.draw(cx) < self.habits.write {
            writeln!(cx, "{} {} {:x}", cx.now(), cx.name(), self.hash);
            let (transcript, hash) = (self.transcript.clone(), self.hash);
            cx.on_commit(move || transcript.push(&format!("action {hash:x}\n")));
        }
        self.send_something(cx);
        while self.draw(cx) < self.habits.fan_out {
            self.send_something(cx);
        }
        if self.draw(cx) < self.habits.cancel && !self.known.is_empty() {
            let index = self.pick(cx, self.known.len());
            cx.cancel(self.known[index]);
        }
        if self.draw(cx) < self.habits.stop {
            cx.stop();
        }
        if self.draw(cx) < self.habits.fail {
            match self.pick(cx, 3) {
                0 => return Err(format!("error {:x}", self.hash)),
                1 => panic!("panic {:x}", self.hash),
                _ => _ = cx.send_in(-1.0, cx.me().small(0)),
            }
        }
        Ok(())
    }

    fn send_something(&mut self, cx: &Context<Self>) {
        let Some(budget) = self.budget.checked_sub(1) else { return };
        self.budget = budget;
        let index = self.pick(cx, self.nodes.len());
        let (to, value) = (self.nodes.at(index), self.hash);
        let call = if self.draw(cx) < self.habits.set {
            to.set(value)
        } else if self.draw(cx) < self.habits.at_gvt {
            to.careful(value)
        } else if self.draw(cx) < 0.3 {
            to.large([value; 9], value.to_string(), self.known.last().copied())
        } else {
            to.small(value)
        };
        let call = call.priority([0, 0, 1, -1][self.pick(cx, 4)]);
        let delay = 0.25 + 2.0 * self.draw(cx);
        let delay = if self.habits.whole_times { delay.ceil() } else { delay };
        let id = if self.draw(cx) < self.habits.timer {
            cx.send_every(delay, call)
        } else if self.draw(cx) < self.habits.no_delay {
            // The second is lost in rounding.
            cx.send_in([0.0, 1e-300][self.pick(cx, 2)], call)
        } else {
            cx.send_in(delay, call)
        };
        self.known.push(id);
        self.known.drain(..self.known.len().saturating_sub(4));
    }
}
