//! What workers measure of their own work, for the load balancer.

use std::sync::Mutex;
use std::time::Duration;

use crossbeam_utils::CachePadded;

use crate::engine::processor::EventSample;
use crate::sync::lock;

/// A worker keeps no more samples than this.
const MAX_SAMPLES: usize = 2048;

/// What one worker has done since it was last read.
#[derive(Default)]
struct MeterReading {
    busy: Duration,
    ran: u64,
    undone: u64,
    /// The messages and states that it held last. Reading leaves this as it is.
    items: usize,
    samples: Vec<EventSample>,
}

/// What all workers have done, less what was undone.
#[derive(Default)]
pub(super) struct Work {
    pub events: u64,
    /// The time that these events took, on all workers together.
    pub busy: Duration,
    /// The messages and states that they hold now.
    pub items: usize,
    pub samples: Vec<EventSample>,
}

/// Picks the event of a batch that is timed. It cannot always be the first, which has mostly just
/// come from another worker, and finds the caches at their coldest.
#[derive(Default)]
pub(super) struct SamplePicker {
    phase: u16,
}

impl SamplePicker {
    pub fn pick(&mut self, batch: usize) -> usize {
        // Steps of the golden ratio cover a batch evenly within a few turns.
        self.phase = self.phase.wrapping_add(0x9E37);
        (usize::from(self.phase) * batch) >> u16::BITS
    }
}

/// One reading for each worker, which that worker adds to and the load balancer empties.
pub(super) struct Meters(Vec<CachePadded<Mutex<MeterReading>>>);

impl Meters {
    pub fn new(workers: usize) -> Self {
        Self((0..workers).map(|_| CachePadded::default()).collect())
    }

    /// Notes a batch of events, how many have been undone since the one before, and the `items`
    /// that the worker now holds.
    pub fn note(
        &self,
        worker_index: usize,
        (ran, undone): (u64, u64),
        busy: Duration,
        items: usize,
        sample: Option<EventSample>,
    ) {
        let mut reading = lock(&self.0[worker_index]);
        reading.busy += busy;
        reading.ran += ran;
        reading.items = items;
        reading.undone += undone;
        if reading.samples.len() < MAX_SAMPLES {
            reading.samples.extend(sample);
        }
    }

    /// Moves all readings into `work`.
    pub fn read_into(&self, work: &mut Work) {
        work.items = 0;
        for reading in &self.0 {
            let reading = &mut *lock(reading);
            work.items += reading.items;
            let events = reading.ran.saturating_sub(reading.undone);
            let each = reading.busy.as_nanos() as f64 / reading.ran.max(1) as f64;
            work.events += events;
            work.busy += Duration::from_nanos((events as f64 * each) as u64);
            // The samples only say how the work is shared among objects. The total is known
            // exactly, so they are scaled to it. The placement search uses the even and the odd
            // samples apart, so each half is scaled by itself.
            reading.samples.truncate(reading.samples.len() / 2 * 2);
            for half in 0..2 {
                let half = reading.samples.iter_mut().skip(half).step_by(2).collect();
                calibrate(half, events as f32 / 2.0, each as f32);
            }
            work.samples.append(&mut reading.samples);
            (reading.busy, reading.ran, reading.undone) = (Duration::ZERO, 0, 0);
        }
    }
}

/// Scales `samples` so that they stand for `events` that took `each` on average.
fn calibrate(mut samples: Vec<&mut EventSample>, events: f32, each: f32) {
    let (mut count, mut time) = (0.0, f32::MIN_POSITIVE);
    for sample in &mut samples {
        // A sample during which the thread lost its core would outweigh all others.
        sample.nanoseconds = sample.nanoseconds.min(16.0 * each);
        count += sample.events;
        time += sample.events * sample.nanoseconds;
    }
    for sample in samples {
        sample.nanoseconds *= each * count / time;
        sample.events *= events / count;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_place_in_a_batch_is_sampled_equally_often() {
        let (mut sampler, mut counts) = (SamplePicker::default(), [0; 10]);
        (0..1000).for_each(|_| counts[sampler.pick(10)] += 1);
        assert!(counts.iter().all(|count| (97..=103).contains(count)), "{counts:?}");
    }
}
