//! PHOLD with other states, delays and loads.

use std::hint::black_box;
use std::ops::IndexMut;

use twactor::collections::TrackedVec;
use twactor::prelude::*;
use twactor::rand_distr::Exp1;
use twactor_examples::phold::{Phold, work};

use crate::workloads::{Job, Workload};

/// What a node does besides counting an event and passing it on.
pub trait Habit: Clone + Send + Sync + 'static {
    fn act(&mut self, _shape: &Phold, _now: f64, _count: u64) {}

    fn delay(&self, shape: &Phold, _now: f64, rng: &mut impl Rng) -> f64 {
        shape.delay(rng)
    }
}

/// Defines the object for a habit, since the macro must see a field's type to know how to save it.
macro_rules! node {
    ($name:ident, $habit:ty) => {
        #[sim_object]
        pub struct $name {
            nodes: Group<$name>,
            shape: Phold,
            habit: $habit,
            count: u64,
        }

        #[sim_object]
        impl $name {
            #[init]
            fn start(&mut self, cx: &Context<Self>) {
                for _ in 0..self.shape.events {
                    cx.send_in(self.habit.delay(&self.shape, 0.0, &mut cx.rng()), cx.me().hold());
                }
            }

            #[handler]
            fn hold(&mut self, cx: &Context<Self>) {
                self.count += 1;
                self.habit.act(&self.shape, cx.now(), self.count);
                let next = self
                    .shape
                    .receiver(&mut cx.rng())
                    .map_or(cx.me(), |index| self.nodes.at(index));
                cx.send_in(self.habit.delay(&self.shape, cx.now(), &mut cx.rng()), next.hold());
            }

            pub fn job(
                workload: Workload,
                config: Config,
                habit: impl Fn(usize) -> $habit + 'static,
            ) -> Job {
                let Workload { phold: shape, end } = workload;
                Box::new(move || {
                    let mut sim = Simulation::new(config.clone());
                    let nodes = sim.add_group("node", shape.objects as usize, |index, nodes| {
                        $name { nodes, shape, habit: habit(index), count: 0 }
                    });
                    sim.run().until(end).wait().expect("PHOLD cannot fail");
                    nodes.iter().map(|node| sim.get(node).count).sum()
                })
            }
        }
    };
}

/// Changes three words in a row. The next event changes the next three, so all get their turn.
fn scribble(words: &mut impl IndexMut<usize, Output = u64>, len: usize, count: u64) {
    for offset in 0..3 {
        words[(3 * count as usize + offset) & (len - 1)] += count;
    }
}

impl Habit for [u64; 256] {
    fn act(&mut self, _: &Phold, _: f64, count: u64) {
        scribble(self, 256, count);
    }
}

impl Habit for TrackedVec<u64> {
    fn act(&mut self, _: &Phold, _: f64, count: u64) {
        let len = self.len();
        scribble(self, len, count);
    }
}

/// A quarter of the objects do eight times the work, and that quarter moves on every `phase`.
#[derive(Clone)]
pub struct Hotspot {
    pub quarter: usize,
    pub phase: f64,
}

impl Habit for Hotspot {
    fn act(&mut self, shape: &Phold, now: f64, _: u64) {
        let is_hot = (now / self.phase) as usize % 4 == self.quarter;
        work(black_box(shape.work * if is_hot { 8 } else { 1 }));
    }
}

/// Delays that are hard on a calendar queue.
#[derive(Clone, Copy)]
pub enum Delays {
    Usual,
    /// All pending events have one time or the next.
    Equal,
    Whole,
    /// One object in a hundred sends its event very far ahead.
    Outliers {
        is_far: bool,
    },
    /// For a moment in mid-run, everything is a million times as fast.
    Shifting {
        at: f64,
    },
}

impl Habit for Delays {
    fn delay(&self, _: &Phold, now: f64, rng: &mut impl Rng) -> f64 {
        let delay = rng.sample::<f64, _>(Exp1);
        match *self {
            Self::Equal => 1.0,
            Self::Whole => (3.0 * delay).ceil() / 4.0,
            Self::Outliers { is_far: true } if now == 0.0 => 1e12 * delay,
            Self::Shifting { at } if now >= at => 1e-6 * delay,
            Self::Shifting { at } => delay.min(at - now + 1e-6 * delay),
            Self::Usual | Self::Outliers { .. } => delay,
        }
    }
}

node!(Bulky, [u64; 256]);
node!(Tracking, TrackedVec<u64>);
node!(Uneven, Hotspot);
node!(Timed, Delays);
