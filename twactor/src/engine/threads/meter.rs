//! What workers measure of their own work.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::balance::Sample;

/// A worker keeps no more samples than this.
const MAX_SAMPLES: usize = 2048;
/// In nanoseconds, about what speculation adds to an event, but never more than a third of it.
const OVERHEAD: f64 = 25.0;

/// What one worker has done since it was last read.
#[derive(Default)]
struct Reading {
    busy: Duration,
    ran: u64,
    undone: u64,
    samples: Vec<Sample>,
}

/// What all workers have done, less what was undone.
#[derive(Default)]
pub(super) struct Work {
    pub events: u64,
    /// An estimate of the time that the sequential loop would have taken.
    pub useful: Duration,
    pub samples: Vec<Sample>,
}

pub(super) struct Meters(Vec<CachePadded<Mutex<Reading>>>);

impl Meters {
    pub fn new(workers: usize) -> Self {
        Self((0..workers).map(|_| CachePadded::default()).collect())
    }

    /// Notes a batch of events, and how many have been undone since the one before.
    pub fn note(&self, seat: usize, (ran, undone): (u64, u64), busy: Duration, sample: Sample) {
        let mut reading = self.0[seat].lock().unwrap_or_else(PoisonError::into_inner);
        reading.busy += busy;
        reading.ran += ran;
        reading.undone += undone;
        if reading.samples.len() < MAX_SAMPLES {
            reading.samples.push(sample);
        }
    }

    /// Moves all readings into `work`.
    pub fn read_into(&self, work: &mut Work) {
        for reading in &self.0 {
            let reading = &mut *reading.lock().unwrap_or_else(PoisonError::into_inner);
            let events = reading.ran.saturating_sub(reading.undone);
            let each = reading.busy.as_nanos() as f64 / reading.ran.max(1) as f64;
            work.events += events;
            work.useful +=
                Duration::from_nanos((events as f64 * (each - OVERHEAD).max(each * 2.0 / 3.0)) as u64);
            // A sample that includes the loss of the core would outweigh all others.
            let longest = 16.0 * each as f32;
            let scale =
                events as f32 / reading.samples.iter().map(|sample| sample.events).sum::<f32>();
            work.samples.extend(reading.samples.drain(..).map(|sample| Sample {
                events: sample.events * scale,
                nanoseconds: sample.nanoseconds.min(longest),
                ..sample
            }));
            (reading.busy, reading.ran, reading.undone) = (Duration::ZERO, 0, 0);
        }
    }
}
