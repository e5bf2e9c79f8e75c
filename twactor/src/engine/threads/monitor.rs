//! Brings what a worker measures to its meter.

use std::time::Duration;

use super::meter::{Meters, SamplePicker};
use crate::engine::drivers::Monitor;
use crate::engine::processor::BatchResult;
use crate::timewarp::Kernel;

#[repr(align(128))]
pub(super) struct WorkerMonitor<'a> {
    meters: &'a Meters,
    worker: usize,
    picker: SamplePicker,
}

impl<'a> WorkerMonitor<'a> {
    pub fn new(meters: &'a Meters, worker: usize) -> Self {
        Self { meters, worker, picker: SamplePicker::default() }
    }
}

impl Monitor for WorkerMonitor<'_> {
    fn pick_sample(&mut self, most: usize) -> usize {
        self.picker.pick(most)
    }

    fn note_batch(
        &mut self,
        kernel: &Kernel,
        (batch, undone): (&BatchResult, u64),
        took: Duration,
    ) {
        let items = kernel.partition().items();
        self.meters.note(self.worker, (batch.ran as u64, undone), took, items, batch.sample);
    }
}
