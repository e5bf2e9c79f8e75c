//! Chooses how many threads run the workers.
//!
//! Workers wait for each other all the time. If their threads must share cores, each such wait lasts
//! until the system gets round to the other thread, and a run all but stops. So there are no more
//! threads than cores, and half as many whenever other programs turn out to hold those. A thread
//! notices that when it yields its core while it waits, and does not get it back for a while.

use std::time::Duration;

use super::cores;

/// A yield that takes longer than this has given the core to other work.
pub(super) const LONG_YIELD: Duration = Duration::from_micros(5);
/// The threads are judged over at least this much time, and so many events.
const WINDOW: Duration = Duration::from_millis(10);
const FEWEST_EVENTS: u64 = 256;
/// They are crowded if they lose more than this share of their time in long yields.
const MOST_LOST: f64 = 0.25;
/// The least and the most time until twice as many are tried again.
const HOLDS: (Duration, Duration) = (Duration::from_millis(100), Duration::from_secs(2));

/// What the threads have done for a while.
#[derive(Clone, Copy, Default)]
pub(super) struct Usage {
    pub time: Duration,
    /// In long yields, on all threads together.
    pub lost: Duration,
    pub events: u64,
}

pub(super) struct Crowding {
    /// The threads that the machine allows, and those that may be used now.
    most: usize,
    allowed: usize,
    window: Usage,
    was_crowded: bool,
    /// The time that must pass without crowding before more are tried, and how much has.
    hold: Duration,
    held: Duration,
}

impl Default for Crowding {
    /// Even one core gets two threads, so that a test on it still meets real concurrency.
    fn default() -> Self {
        Self::new(cores::count().max(2))
    }
}

impl Crowding {
    fn new(most: usize) -> Self {
        let (window, hold, held) = Default::default();
        Self { most, allowed: most, window, was_crowded: false, hold, held }
    }

    /// The threads for so many workers.
    pub fn threads(&self, workers: usize) -> usize {
        self.allowed.min(workers)
    }

    /// Takes in what the threads of so many `workers` have done since the latest call. Tells
    /// whether they must be dealt out again, which also takes each back to its own core.
    pub fn note(&mut self, workers: usize, usage: Usage) -> bool {
        let Usage { time, lost, events } = self.window;
        self.window = Usage {
            time: time + usage.time,
            lost: lost + usage.lost,
            events: events + usage.events,
        };
        if self.window.time < WINDOW || self.window.events < FEWEST_EVENTS {
            return false;
        }
        let (Usage { time, lost, .. }, threads) =
            (std::mem::take(&mut self.window), self.threads(workers));
        self.held += time;
        let is_crowded = threads > 1 && lost.div_duration_f64(time) > MOST_LOST * threads as f64;
        // One such window may only mean that the system has put two of them on one core.
        if std::mem::replace(&mut self.was_crowded, is_crowded) && is_crowded {
            self.was_crowded = false;
            // If the latest try has failed at once, the next one waits longer.
            let hold = if self.held < HOLDS.0 { 2 * self.hold } else { Duration::ZERO };
            self.hold = hold.clamp(HOLDS.0, HOLDS.1);
            (self.allowed, self.held) = (threads / 2, Duration::ZERO);
        } else if self.allowed < self.most && self.held >= self.hold {
            (self.allowed, self.held) = (self.most.min(2 * self.allowed), Duration::ZERO);
        }
        is_crowded || self.threads(workers) != threads
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The threads of 8 workers on 4 cores after each of so many windows, if all but `free` lose
    /// all their time.
    fn threads(crowding: &mut Crowding, free: usize, windows: usize) -> Vec<usize> {
        let window = |_| {
            let lost = WINDOW * crowding.threads(8).saturating_sub(free) as u32;
            _ = crowding.note(8, Usage { time: WINDOW, lost, events: FEWEST_EVENTS });
            crowding.threads(8)
        };
        (0..windows).map(window).collect()
    }

    #[test]
    fn threads_give_way_to_other_programs_and_come_back() {
        let mut crowding = Crowding::new(4);
        assert_eq!(threads(&mut crowding, 4, 50), [4; 50]);
        let crowded = threads(&mut crowding, 1, 1000);
        assert_eq!(crowded[..5], [4, 2, 2, 1, 1]);
        // After 0.2, 0.4, 0.8 and 1.6 seconds, and then every 2.
        assert_eq!(crowded.windows(2).filter(|pair| pair == &[1, 2]).count(), 7);
        assert_eq!(threads(&mut crowding, 4, 400).last(), Some(&4));
    }
}
