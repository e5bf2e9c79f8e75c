//! Brings what the workers measure to the load balancer, while they run.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::balancer::LoadBalancer;
use super::meter::{Meters, SamplePicker};
use crate::engine::drivers::Monitor;
use crate::engine::processor::BatchResult;
use crate::timewarp::Kernel;

/// How often a worker has the load balancer look at the meters.
const REVIEW_INTERVAL: Duration = Duration::from_millis(1);

/// What all workers report to, unless the placement is pinned.
pub(super) struct LoadMonitor<'a> {
    pub meters: Meters,
    pub balancer: Mutex<&'a mut LoadBalancer>,
}

/// One worker's end of that.
pub(super) struct WorkerMonitor<'a, 'balancer> {
    shared: &'a LoadMonitor<'balancer>,
    worker: usize,
    picker: SamplePicker,
    reviewed: Instant,
}

impl<'a, 'balancer> WorkerMonitor<'a, 'balancer> {
    pub fn new(shared: &'a LoadMonitor<'balancer>, worker: usize) -> Self {
        Self { shared, worker, picker: SamplePicker::default(), reviewed: Instant::now() }
    }
}

impl Monitor for WorkerMonitor<'_, '_> {
    fn pick_sample(&mut self, most: usize) -> usize {
        self.picker.pick(most)
    }

    fn note_batch(
        &mut self,
        kernel: &Kernel,
        (batch, undone): (&BatchResult, u64),
        (started, now): (Instant, Instant),
    ) -> ControlFlow<()> {
        let LoadMonitor { meters, balancer } = self.shared;
        let items = kernel.partition().items();
        meters.note(self.worker, (batch.ran as u64, undone), now - started, items, batch.sample);
        if now - self.reviewed >= REVIEW_INTERVAL
            && let Ok(mut balancer) = balancer.try_lock()
        {
            balancer.review(meters, kernel.directory());
            if balancer.wants_change() {
                return ControlFlow::Break(());
            }
            self.reviewed = now;
        }
        ControlFlow::Continue(())
    }
}
