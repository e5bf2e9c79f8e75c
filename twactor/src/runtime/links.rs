//! Who may send to whom, and how soon. Conservative engines rely on this, and all engines check it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::HashMap;

use super::effect::Fault;
use super::frame::Frame;
use crate::order::{ObjectId, Time};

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

impl Frame {
    /// Fails the running handler if it may not send to the object at `home` for `time`.
    #[inline(never)]
    pub(super) fn check_link(&mut self, home: u32, time: Time) {
        let Some(links) = self.links.as_ref().filter(|_| home != self.me.home) else { return };
        let fault = match links.between(self.me.home, home) {
            None => {
                "is not declared; add it with `sim.link`, or allow all with `sim.set_lookahead`"
                    .into()
            }
            Some(Link { lookahead, .. }) if time.get() < self.at.time.get() + lookahead => format!(
                "has a lookahead of {lookahead}, but this was sent for time {}; send it later, or \
                 declare less (an `ask`, an answer and a `cancel` need 0)",
                time.get()
            ),
            Some(Link { clock: None, .. }) => return,
            // It would share the clock with an object that rolls back apart from it.
            Some(_) if self.me.id.is_spawned() => {
                "is ordered, so a spawned object may not use it; declare it with `sim.link`".into()
            }
            Some(Link { clock: Some(clock), .. }) => {
                let latest = links.clock(clock);
                if time >= latest {
                    links.set_clock((clock, time));
                    return self
                        .clock_changes
                        .iter_mut()
                        .for_each(|clock_changes| clock_changes.push((clock, latest)));
                }
                format!(
                    "is ordered, but this was sent for time {time:?} after one for {latest:?}; declare \
                     it with `sim.link`"
                )
            }
        };
        let name = |home| self.names.as_ref().map(|names| names.of(ObjectId::added(home)));
        let [from, to] = [self.me.home, home].map(|home| name(home).unwrap_or_default());
        self.fail(Fault::Misuse(format!("the link from {from} to {to} {fault}")));
    }

    /// Turns back the clocks that events have moved, the latest first.
    pub fn restore_clocks(&self, clock_changes: &[ClockChange]) {
        if let Some(links) = &self.links {
            clock_changes.iter().rev().for_each(|&change| links.set_clock(change));
        }
    }
}
