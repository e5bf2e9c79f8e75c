//! PHOLD, the usual benchmark of parallel simulators: a fixed population of events, each of which
//! sends its successor to a random object after a random delay.

use std::hint::black_box;

use serde::{Deserialize, Serialize};
use twactor::ObjectRng;
use twactor::prelude::*;
use twactor::rand_distr::Exp1;

/// The shape of a PHOLD model.
#[derive(Clone, Copy, Debug, clap::Args, Serialize, Deserialize)]
pub struct Phold {
    /// The number of objects
    #[arg(long, default_value_t = 8192, value_parser = clap::value_parser!(u32).range(1..=100_000_000))]
    pub objects: u32,

    /// The events that each object starts with
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    pub events: u32,

    /// The chance that an event goes to a random object, and not to its sender
    #[arg(long, default_value_t = 0.25, value_parser = fraction, allow_negative_numbers = true)]
    pub remote: f64,

    /// The least delay; an exponential delay is added to make the mean 1
    #[arg(long, default_value_t = 0.0, value_parser = fraction, allow_negative_numbers = true)]
    pub lookahead: f64,

    /// The rounds of xorshift that each event computes; 1,000 take about 2 µs
    #[arg(long, default_value_t = 0)]
    pub work: u32,
}

fn fraction(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|value| (0.0..=1.0).contains(value))
        .ok_or("give a number from 0 to 1".into())
}

impl Phold {
    /// Adds the model to `sim`.
    pub fn build(self, sim: &mut Simulation) -> Group<Node> {
        sim.add_group("node", self.objects as usize, |_, nodes| Node {
            nodes,
            shape: self,
            count: 0,
        })
    }

    /// Draws the delay of an event, which is the same on every machine.
    #[inline]
    pub fn portable_delay(&self, rng: &mut ObjectRng) -> f64 {
        self.lookahead + rng.exponential(1.0 - self.lookahead)
    }

    /// Draws such a delay from any generator, for a loop that uses no simulator.
    #[inline]
    pub fn delay(&self, rng: &mut impl Rng) -> f64 {
        self.lookahead + (1.0 - self.lookahead) * rng.sample::<f64, _>(Exp1)
    }

    /// Draws the receiver of an event, unless it stays with its sender.
    #[inline]
    pub fn receiver(&self, rng: &mut impl Rng) -> Option<usize> {
        (rng.random::<f64>() < self.remote).then(|| rng.random_range(0..self.objects) as usize)
    }
}

/// Stands in for the computation of a real handler.
#[inline]
pub fn work(rounds: u32) {
    if rounds > 0 {
        black_box((0..rounds).fold(black_box(1_u64), |mut bits, _| {
            bits ^= bits << 13;
            bits ^= bits >> 7;
            bits ^ bits << 17
        }));
    }
}

/// One object of the model.
#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Node {
    nodes: Group<Node>,
    shape: Phold,
    /// The events that it has run.
    pub count: u64,
}

#[sim_object(persist)]
impl Node {
    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        for _ in 0..self.shape.events {
            cx.send_in(self.shape.portable_delay(&mut cx.rng()), cx.me().hold());
        }
    }

    #[handler]
    fn hold(&mut self, cx: &Context<Self>) {
        self.count += 1;
        work(self.shape.work);
        let next = self.shape.receiver(&mut cx.rng()).map_or(cx.me(), |index| self.nodes.at(index));
        cx.send_in(self.shape.portable_delay(&mut cx.rng()), next.hold());
    }
}
