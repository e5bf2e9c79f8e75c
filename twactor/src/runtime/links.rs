//! Links: who may send to whom, and with what least delay (the lookahead).
//!
//! Conservative engines rely on them, and all engines check them.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::HashMap;

use crate::order::Time;

/// The declared links. They join added objects, by index. A spawned object counts as the added one
/// that it descends from.
#[derive(Clone, Default)]
pub(crate) struct Links {
    /// The lookahead between any two objects without a link. If it is `None`, they may not send at
    /// all.
    pub everywhere: Option<f64>,
    declared: HashMap<(u32, u32), Link>,
    clocks: Vec<Clock>,
}

#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub lookahead: f64,
    /// The index of the link's clock. Only an ordered link has one: its messages must be sent in
    /// the order of their times.
    pub clock: Option<u32>,
}

/// The time of the latest message on an ordered link. Only the sender's worker touches it.
#[derive(Default)]
struct Clock(AtomicU64);

impl Clone for Clock {
    fn clone(&self) -> Self {
        Self(AtomicU64::new(self.0.load(Relaxed)))
    }
}

/// The index of a clock that an event has moved, and the time that it showed before.
pub(crate) type ClockChange = (u32, Time);

impl Links {
    /// Replaces any link between the same two.
    pub fn declare(&mut self, from: u32, to: u32, lookahead: f64, is_ordered: bool) {
        let clock = is_ordered.then(|| {
            self.clocks.push(Clock::default());
            self.clocks.len() as u32 - 1
        });
        self.declared.insert((from, to), Link { lookahead, clock });
    }

    /// The declared links with their two ends, in no order.
    pub fn iter(&self) -> impl Iterator<Item = ((u32, u32), Link)> {
        self.declared.iter().map(|(&ends, &link)| (ends, link))
    }

    /// The number of declared links.
    pub fn len(&self) -> usize {
        self.declared.len()
    }

    /// Whether running changes it.
    pub fn has_clocks(&self) -> bool {
        !self.clocks.is_empty()
    }

    pub fn clock(&self, clock: u32) -> Time {
        Time::new(f64::from_bits(self.clocks[clock as usize].0.load(Relaxed)))
    }

    pub fn set_clock(&self, (clock, time): ClockChange) {
        self.clocks[clock as usize].0.store(time.bits(), Relaxed);
    }

    pub fn between(&self, from: u32, to: u32) -> Option<Link> {
        let general = self.everywhere.map(|lookahead| Link { lookahead, clock: None });
        self.declared.get(&(from, to)).copied().or(general)
    }
}
