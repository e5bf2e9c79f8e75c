//! The progress bar.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use bytesize::ByteSize;

use super::screen::Screen;
use super::timeline::TimelinePoint;
use crate::config::TimeUnit;
use crate::order::Time;
use crate::report::figures::{brief, duration};

/// How many of the latest drawings a rate is taken over.
const WINDOW: usize = 30;
const BAR_WIDTH: usize = 30;

/// The figures at one drawing: seconds of wall time, global virtual time (GVT), events, and events
/// rolled back.
type Mark = [f64; 4];

fn mark(sample: &TimelinePoint) -> Mark {
    let (events, undone) =
        (sample.total(|worker| worker.events), sample.total(|worker| worker.rolled_back));
    [sample.seconds, sample.gvt(), events as f64, undone as f64]
}

/// The bar of a run from the simulated time `start` to `end`. A run without an end shows only text.
pub(super) struct Progress {
    screen: Arc<Screen>,
    start: f64,
    end: f64,
    unit: Option<TimeUnit>,
    marks: VecDeque<Mark>,
}

impl Progress {
    pub const PERIOD: Duration = Duration::from_millis(100);

    pub fn new(
        screen: Arc<Screen>,
        (start, end): (Time, Time),
        unit: Option<TimeUnit>,
        first: &TimelinePoint,
    ) -> Self {
        Self { screen, start: start.get(), end: end.get(), unit, marks: [mark(first)].into() }
    }

    /// Redraws the bar, unless it was drawn less than about one period ago.
    pub fn show(&mut self, sample: &TimelinePoint) {
        let (oldest, latest, now) = (self.marks[0], self.marks[self.marks.len() - 1], mark(sample));
        if now[0] - latest[0] < 0.9 * Self::PERIOD.as_secs_f64() {
            return;
        }
        self.marks.push_back(now);
        if self.marks.len() > WINDOW {
            self.marks.pop_front();
        }
        let [seconds, advance, events, undone] =
            std::array::from_fn(|index| (now[index] - oldest[index]).max(0.0));
        let gvt = now[1].clamp(self.start, self.end);
        let time = self.unit.map_or_else(|| brief(gvt), |unit| unit.format(gvt));
        let mut parts = vec![format!("GVT {time}")];
        if self.end.is_finite() && advance > 0.0 {
            parts.push(format!("{} left", duration(((self.end - gvt) * seconds / advance).ceil())));
        }
        parts.push(format!("{} events/s", brief((events / seconds).round())));
        parts
            .push(format!("{:.0}% efficient", 100.0 - 100.0 * undone / (events + undone).max(1.0)));
        parts.extend(sample.bytes.map(|bytes| ByteSize(bytes).to_string()));
        let (text, share) = (parts.join(", "), (gvt - self.start) / (self.end - self.start));
        self.screen.draw(|width| {
            // The bar keeps its width while the text changes.
            let room = width.saturating_sub(68).min(BAR_WIDTH);
            if self.end.is_infinite() || room < 5 {
                return text;
            }
            format!("[{:<room$}] {text}", "=".repeat((share * room as f64) as usize))
        });
    }
}
