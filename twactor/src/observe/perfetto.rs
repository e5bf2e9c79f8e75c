//! The JSON format of Chrome's traces, which Perfetto opens.

use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;

use foldhash::HashMap;
use serde_json::json;

use crate::config::TimeUnit;
use crate::order::ObjectId;
use crate::runtime::Event;

/// The last time on Perfetto's clock, which counts nanoseconds in 63 bits: about 292 years.
const LAST_MICROSECOND: f64 = 9.2e15;

/// The unit as which one `unit` of the model shows, in a trace that goes until the time `last`.
fn shown_unit(unit: TimeUnit, last: f64) -> TimeUnit {
    use TimeUnit::*;
    // The clock has nothing finer, and events at different times should stay apart.
    let best = if unit == Picoseconds { Nanoseconds } else { unit };
    let fits = |shown: &TimeUnit| shown.convert(last, Microseconds) <= LAST_MICROSECOND;
    [best, Seconds, Milliseconds, Microseconds, Nanoseconds, Picoseconds]
        .into_iter()
        .find(fits)
        .unwrap_or(best)
}

/// What is known of the entries that have been written.
pub(super) struct Perfetto {
    /// The number of each object's track, which the format calls a thread id.
    tracks: HashMap<ObjectId, usize>,
    /// The time at which the trace begins. No arrow can start before it.
    start: f64,
    arrows: u64,
    /// The microseconds of the trace for one unit of simulated time.
    scale: f64,
    /// The time of the first event that lies past the end of Perfetto's clock.
    overflow: Option<f64>,
}

impl Perfetto {
    /// Writes the start of a trace that covers these `times`, in the model's `unit`.
    pub fn begin(
        file: &mut impl Write,
        times: Range<f64>,
        unit: Option<TimeUnit>,
    ) -> io::Result<Self> {
        let shown = unit.map_or(TimeUnit::Seconds, |unit| shown_unit(unit, times.end));
        let name = match unit {
            Some(unit) if unit != shown => format!("simulation (1 {unit} shows as 1 {shown})"),
            _ => "simulation".into(),
        };
        let title = json!({"ph": "M", "pid": 1, "name": "process_name", "args": {"name": name}});
        write!(file, "[{title}")?;
        let scale = shown.convert(1.0, TimeUnit::Microseconds);
        Ok(Self {
            tracks: HashMap::default(),
            start: times.start,
            arrows: 0,
            scale,
            overflow: None,
        })
    }

    /// An object's first event also names its track.
    pub fn add(&mut self, file: &mut impl Write, event: &Event) -> io::Result<()> {
        let Event { time, receiver, handler, sender, sent, arguments, key } = event;
        let mut write = |entry| write!(file, ",\n{entry}");
        let from = self.tracks.get(&key.at.stamp.sender).copied().filter(|_| *sent >= self.start);
        let next = self.tracks.len() + 2;
        let track = *self.tracks.entry(key.to).or_insert(next);
        if track == next {
            write(
                json!({"ph": "M", "pid": 1, "tid": track, "name": "thread_name", "args": {"name": receiver}}),
            )?;
        }
        let microseconds = time * self.scale;
        if microseconds > LAST_MICROSECOND {
            self.overflow.get_or_insert(*time);
        }
        // The viewer sorts entries by time, and binds each end of an arrow to the latest event on
        // its track. So the start goes before this event, and the end after it.
        self.arrows += u64::from(from.is_some());
        let end_of_arrow = |phase, track, microseconds| {
            json!({
                "ph": phase, "bp": "e", "id": self.arrows, "cat": "call", "name": "call", "pid": 1, "tid": track, "ts": microseconds,
            })
        };
        from.map_or(Ok(()), |from| write(end_of_arrow("s", from, sent * self.scale)))?;
        let mut args = json!({"time": time, "depth": key.at.depth(), "from": sender, "sent": sent});
        if !arguments.is_empty() {
            args["arguments"] = json!(arguments);
        }
        write(
            json!({"ph": "i", "s": "t", "pid": 1, "tid": track, "ts": microseconds, "name": handler, "args": args}),
        )?;
        from.map_or(Ok(()), |_| write(end_of_arrow("f", track, microseconds)))
    }

    /// Writes the end of the file at `path`. Gives a warning if Perfetto cannot show all of it.
    pub fn end(&self, file: &mut impl Write, path: &Path) -> io::Result<Option<String>> {
        writeln!(file, "]")?;
        Ok(self.overflow.map(|time| {
            format!(
                "Perfetto cannot show the events of {} from time {time} on, since its clock ends \
                 after 292 years; declare the model's unit with `Config::time_unit`, and give the \
                 run or the trace an end.",
                path.display()
            )
        }))
    }
}
