//! Who may send to whom, and how soon. Conservative engines rely on this, and all engines check it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::HashMap;

use crate::order::Time;

/// Links join added objects, by index. A spawned object counts as the one that it descends from.
#[derive(Clone, Default)]
pub(crate) struct Links {
    /// The lookahead between any two objects without a link. Without it they may not send at all.
    pub everywhere: Option<f64>,
    declared: HashMap<(u32, u32), Link>,
    clocks: Vec<Clock>,
}

#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub lookahead: f64,
    /// Only a link whose messages come in the order of their times has a clock.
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

/// A clock that an event has moved, and what it showed before.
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

    /// In no order.
    pub fn iter(&self) -> impl Iterator<Item = ((u32, u32), Link)> {
        self.declared.iter().map(|(&ends, &link)| (ends, link))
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
