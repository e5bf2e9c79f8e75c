//! Making a resource, and choosing its options.

use super::Resource;
use super::duty::Duty;
use crate::Schedule;
use crate::collections::TrackedMap;
use crate::collections::queue::TrackedQueue;
use crate::resources::QueueStats;
use crate::resources::details::Details;
use crate::resources::extremes::Extremes;
use crate::stats::Level;

impl Resource {
    /// A resource that serves `capacity` holders at a time.
    ///
    /// # Panics
    ///
    /// If `capacity` is zero. For a resource that starts closed, use [`scheduled`](Self::scheduled).
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        assert!(capacity > 0, "a resource with a capacity of 0 serves nobody; give it 1 or more");
        Self {
            capacity,
            busy: 0,
            waiters: TrackedQueue::new(),
            holders: TrackedQueue::new(),
            victims: TrackedMap::new(),
            stats: QueueStats::default(),
            extremes: Extremes::default(),
            in_use: Level::new(0.0),
            requests: 0,
            grants: 0,
            preemptions: 0,
            extras: None,
        }
    }

    /// A resource whose capacity follows `schedule`, which may also give 0. When it falls, holders
    /// finish their work, and nobody is served until fewer servers are held than there are.
    ///
    /// A schedule keeps a run going only while someone waits for it to change.
    ///
    /// # Panics
    ///
    /// Unless the values of `schedule` are whole numbers from 0 to 10¹⁵.
    #[track_caller]
    pub fn scheduled(schedule: Schedule) -> Self {
        let mut resource = Self { capacity: schedule.value_at(0.0) as usize, ..Self::new(1) };
        resource.extras().duty = Duty::following(schedule);
        resource
    }

    /// When the capacity falls, pre-empts the holders that are then too many, in place of letting
    /// them finish. Those of the lowest priority go first, and of these the last to be granted.
    #[must_use]
    pub fn preempting_off_duty(mut self) -> Self {
        self.extras().preempts_off_duty = true;
        self
    }

    /// Settles each instant as a whole, after all other events of that time. Releases come first,
    /// and then requests by priority and in the order of the events that made them. So a request
    /// finds a server that is released at the same time, and one that times out then is not served.
    ///
    /// Without this, each call is decided as it arrives, and equal requests of one time go by
    /// sender. With it, each instant at which anyone asks or waits takes one more event.
    #[must_use]
    pub fn fair(mut self) -> Self {
        self.extras().is_fair = true;
        self
    }

    /// Lets at most `limit` requests wait, which may be 0. An
    /// [`acquire_if_room`](super::ResourceAddr::acquire_if_room) that finds no room is
    /// [turned away](Self::turned_away). An `acquire` could not be told, and fails the run instead.
    #[must_use]
    pub fn queue_limit(mut self, limit: usize) -> Self {
        self.extras().queue_limit = Some(limit);
        self
    }

    /// Keeps the [details](Self::details) of the queue.
    #[must_use]
    pub fn detailed(mut self) -> Self {
        self.extras().details = Details::beside(self.stats);
        self
    }

    /// Publishes three [figures](crate::Simulation::figures), which the report page plots. For a resource
    /// called `beds`, they are the levels `beds waiting` and `beds in use`, and the observations
    /// `beds wait`. A wait is observed when its service ends.
    #[must_use]
    pub fn monitored(mut self) -> Self {
        self.extras().monitor.publishes = true;
        self
    }

    /// [Emits](crate::Context::emit) a [`RequestRecord`](super::RequestRecord) for each request when that ends.
    #[must_use]
    pub fn logged(mut self) -> Self {
        self.extras().monitor.logs = true;
        self
    }

    /// Leaves the time before `warm_up` out of the utilisation, the counts and the queue's
    /// statistics.
    #[must_use]
    pub fn after(mut self, warm_up: f64) -> Self {
        self.stats = self.stats.after(warm_up);
        self.in_use = self.in_use.after(warm_up);
        if self.extras.is_some() {
            self.extras().details.warm_up(warm_up);
        }
        self
    }
}
