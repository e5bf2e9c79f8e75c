//! What a run keeps ready between its segments, so that the next one starts at once.

use super::crowding::Crowding;
use super::thread_pool::ThreadPool;
use super::watchdog::Watchdog;
use crate::timewarp::IdleKernel;

#[derive(Default)]
pub(super) struct Standby {
    pub threads: Threads,
    pub watchdog: Option<Watchdog>,
    /// One for each partition, or none.
    pub kernels: Vec<IdleKernel>,
}

/// The worker threads, and how many of them to use.
#[derive(Default)]
pub(super) struct Threads {
    pub pool: ThreadPool,
    pub crowding: Crowding,
}

impl Standby {
    /// Lets all of it go. A program may hold thousands of simulations that are not running.
    pub fn release(&mut self) {
        self.threads.pool.stop();
        (self.watchdog, self.kernels) = (None, Vec::new());
    }
}
