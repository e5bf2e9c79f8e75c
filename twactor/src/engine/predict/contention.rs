//! The counts of what workers do to the memory that they share.

use serde::Serialize;

/// How often the workers of Time Warp have written to memory that they share, in a
/// [prediction](crate::Engine::Predict). Divided by the events, it tells what will hold many cores
/// back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Contention {
    /// The events that committed meanwhile. A prediction that times events runs the others in order.
    pub events: u64,
    /// Locks that were taken.
    pub locks: u64,
    /// Other writes by which workers keep in step.
    pub shared_writes: u64,
    /// Batches of messages from one worker to another. Each is written by its sender, and handed
    /// back by its receiver.
    pub mail_batches: u64,
    /// Reports to a computation of global virtual time (GVT), at one for each worker and round.
    pub gvt_reports: u64,
}

impl Contention {
    pub(super) fn add(&mut self, other: Self) {
        self.locks += other.locks;
        self.shared_writes += other.shared_writes;
        self.mail_batches += other.mail_batches;
        self.gvt_reports += other.gvt_reports;
    }
}
