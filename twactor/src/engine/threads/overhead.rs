//! Measures what speculation costs the running model.
//!
//! Now and then the sequential loop is timed, and compared with what an event takes on a worker
//! just before and after. A spell on one worker does that best, but needs all objects moved. So
//! mostly the workers quiesce for a *probe*, which runs some events in order where they lie.

use std::time::Duration;

/// A probe lasts about this long, and has at least so many events.
const PROBE_TIME: f64 = 2e-3;
const FEWEST_EVENTS: u64 = 200;
/// The first probe comes after so many times its own length. Each later one comes after eight times
/// as long again, up to the second figure.
const GAPS: (f64, f64) = (6.0, 768.0);
/// A probe reaches between partitions and starts on cold caches, which adds about this much to each
/// event. So it says little about events that take only a few times as long.
const HANDICAP: f64 = 60e-9;
/// A probe is compared with the fastest of the window before it and so many after. The others have
/// waited for fresh memory or for their core, which is no cost of speculation.
const WINDOWS_AFTER: u32 = 4;

/// All times are in seconds.
pub(super) struct OverheadGauge {
    /// What an event took on a worker in the latest window.
    event_time: f64,
    /// The useful share by the probes before the latest.
    earlier: Option<f64>,
    latest: Option<Probe>,
    /// The time on workers since the latest probe, and how many probes' length it must reach.
    since_probe: f64,
    gap: f64,
}

struct Probe {
    /// What an event takes in order, and on a worker.
    alone: f64,
    on_worker: f64,
    windows_left: u32,
}

impl OverheadGauge {
    pub fn new() -> Self {
        Self {
            event_time: f64::INFINITY,
            earlier: None,
            latest: None,
            since_probe: 0.0,
            gap: GAPS.0,
        }
    }

    /// The share of a worker's time that the sequential loop would need for the same events. It is
    /// 1 until it has been measured.
    pub fn useful_share(&self) -> f64 {
        let Some(probe) = &self.latest else { return 1.0 };
        let share = (probe.alone / probe.on_worker).min(1.0);
        self.earlier.map_or(share, |earlier| (earlier + share) / 2.0)
    }

    /// Notes a window on several workers, in which an event took `event_time`.
    pub fn note_window(&mut self, window: Duration, event_time: f64) {
        self.event_time = event_time;
        self.since_probe += window.as_secs_f64();
        if let Some(probe) = self.latest.as_mut().filter(|probe| probe.windows_left > 0) {
            probe.on_worker = probe.on_worker.min(event_time);
            probe.windows_left -= 1;
        }
    }

    /// If a probe is due, gives its number of events.
    pub fn take_probe(&mut self) -> Option<u64> {
        let events = ((PROBE_TIME / self.event_time.max(1e-8)) as u64).max(FEWEST_EVENTS);
        (self.since_probe >= self.gap * events as f64 * self.event_time).then(|| {
            (self.since_probe, self.gap) = (0.0, GAPS.1.min(8.0 * self.gap));
            events
        })
    }

    /// Whether events are long enough for a probe to time them well.
    pub fn is_probe_exact(&self) -> bool {
        self.event_time > 10.0 * HANDICAP
    }

    /// Takes in what an event took in a probe.
    pub fn note_probe(&mut self, event_time: f64) {
        self.note_sequential((event_time - HANDICAP).max(event_time / 2.0));
    }

    /// Takes in what an event has just taken in the sequential loop.
    pub fn note_sequential(&mut self, event_time: f64) {
        self.earlier = self.latest.is_some().then(|| self.useful_share());
        self.latest = Some(Probe {
            alone: event_time,
            on_worker: self.event_time,
            windows_left: WINDOWS_AFTER,
        });
        self.since_probe = 0.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WINDOW: Duration = Duration::from_millis(2);

    #[test]
    fn the_share_is_measured_against_the_best_window_near_the_probe() {
        let mut gauge = OverheadGauge::new();
        gauge.note_window(WINDOW, 8.0);
        assert_eq!(gauge.useful_share(), 1.0);
        gauge.note_sequential(1.0);
        [4.0, 2.0, 16.0, 4.0, 1.0].into_iter().for_each(|time| gauge.note_window(WINDOW, time));
        assert_eq!(gauge.useful_share(), 0.5, "the last window came too late to count");
        gauge.note_sequential(0.25);
        assert_eq!(gauge.useful_share(), 0.375);
    }

    #[test]
    fn probes_take_a_small_and_falling_share_of_the_time() {
        for event_time in [1e-7, 1e-3] {
            let (mut gauge, mut probed) = (OverheadGauge::new(), 0.0);
            for _ in 0..50_000 {
                gauge.note_window(WINDOW, event_time);
                probed += gauge.take_probe().map_or(0.0, |events| events as f64 * event_time);
            }
            assert!(probed > 0.0 && probed < 1.0, "{probed} of 100 seconds");
        }
    }
}
