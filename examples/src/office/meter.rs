//! Measures the work and the queue of a component, in constant space.

use serde::{Deserialize, Serialize};
use twactor::stats::{Level, Tally};

use super::hours::Hours;

/// What has been sent to a component.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Demand {
    /// The documents so far. Those that the component has not started are its queue.
    arrivals: Level,
    work: Tally,
}

impl Demand {
    pub fn new(warm_up: f64) -> Self {
        Self { arrivals: Level::new(0.0).after(warm_up), work: Tally::new().after(warm_up) }
    }

    pub fn add(&mut self, now: f64, work: f64) {
        self.arrivals.add(now, 1.0);
        self.work.record(now, work);
    }
}

/// What a component has done.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Meter {
    warm_up: f64,
    starts: Level,
    /// 1 with a job in hand. Its clock counts only working hours.
    busy: Level,
    served: u64,
}

impl Meter {
    pub fn new(warm_up: f64, hours: &Hours) -> Self {
        let busy = Level::new(0.0).after(hours.worked_by(warm_up));
        Self { warm_up, starts: Level::new(0.0).after(warm_up), busy, served: 0 }
    }

    pub fn start(&mut self, now: f64, hours: &Hours) {
        self.starts.add(now, 1.0);
        self.busy.set(hours.worked_by(now), 1.0);
    }

    pub fn finish(&mut self, now: f64, hours: &Hours) {
        self.busy.set(hours.worked_by(now), 0.0);
        self.served += u64::from(now >= self.warm_up);
    }

    /// The totals up to `end`, with the job in hand and those that still wait.
    pub fn reading(&self, demand: Demand, hours: &Hours, end: f64) -> Reading {
        Reading {
            components: 1,
            queues: 1,
            served: self.served,
            backlog: (demand.arrivals.value() - self.starts.value()) as i64,
            available: (hours.worked_by(end) - hours.worked_by(self.warm_up)).max(0.0),
            busy: self.busy.area(hours.worked_by(end)),
            offered: demand.work.total(),
            waited: demand.arrivals.area(end) - self.starts.area(end),
        }
    }
}

/// Totals of one or more components. Times are hours after the warm-up.
///
/// A component with a shared line starts documents that were counted at another, so `backlog` and
/// `waited` make sense only once all who share it are added up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    pub components: usize,
    pub queues: usize,
    pub served: u64,
    pub backlog: i64,
    pub available: f64,
    pub busy: f64,
    pub offered: f64,
    pub waited: f64,
}

impl std::ops::AddAssign for Reading {
    fn add_assign(&mut self, other: Self) {
        self.components += other.components;
        self.queues += other.queues;
        self.served += other.served;
        self.backlog += other.backlog;
        self.available += other.available;
        self.busy += other.busy;
        self.offered += other.offered;
        self.waited += other.waited;
    }
}
