//! Measures the work and the queue of a component, in constant space.

use super::hours::Hours;

/// A count that only rises, with its integral over the time after the warm-up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Counter {
    count: u64,
    sum_of_times: f64,
}

impl Counter {
    fn add(&mut self, now: f64, warm_up: f64) {
        self.count += 1;
        self.sum_of_times += now.max(warm_up);
    }

    fn integral(self, end: f64) -> f64 {
        self.count as f64 * end - self.sum_of_times
    }
}

/// What has been sent to a component.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Demand {
    arrivals: Counter,
    work: f64,
}

impl Demand {
    pub fn add(&mut self, now: f64, work: f64, warm_up: f64) {
        self.arrivals.add(now, warm_up);
        if now >= warm_up {
            self.work += work;
        }
    }
}

/// What a component has done.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Meter {
    warm_up: f64,
    starts: Counter,
    busy_since: Option<f64>,
    busy: f64,
    served: u64,
}

impl Meter {
    pub fn new(warm_up: f64) -> Self {
        Self { warm_up, ..Self::default() }
    }

    pub fn start(&mut self, now: f64) {
        self.starts.add(now, self.warm_up);
        self.busy_since = Some(now.max(self.warm_up));
    }

    pub fn finish(&mut self, now: f64, hours: Hours) {
        self.busy += self.busy_since.take().map_or(0.0, |since| hours.between(since, now));
        self.served += u64::from(now >= self.warm_up);
    }

    /// The totals up to `end`, with the job in hand and those that still wait.
    pub fn reading(&self, demand: Demand, hours: Hours, end: f64) -> Reading {
        let end = end.max(self.warm_up);
        Reading {
            components: 1,
            served: self.served,
            backlog: demand.arrivals.count - self.starts.count,
            available: hours.between(self.warm_up, end),
            busy: self.busy + self.busy_since.map_or(0.0, |since| hours.between(since, end)),
            offered: demand.work,
            waited: (demand.arrivals.integral(end) - self.starts.integral(end)).max(0.0),
        }
    }
}

/// Totals of one or more components. Times are hours after the warm-up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    pub components: usize,
    pub served: u64,
    pub backlog: u64,
    pub available: f64,
    pub busy: f64,
    pub offered: f64,
    pub waited: f64,
}

impl std::ops::AddAssign for Reading {
    fn add_assign(&mut self, other: Self) {
        self.components += other.components;
        self.served += other.served;
        self.backlog += other.backlog;
        self.available += other.available;
        self.busy += other.busy;
        self.offered += other.offered;
        self.waited += other.waited;
    }
}
