//! The cost model of the predictor.

use std::str::FromStr;
use std::time::Duration;

use crate::engine::drivers::Timing;
use crate::error::{Error, Result};

/// How long each step of a parallel run takes on the machine for which
/// [`Engine::Predict`](crate::Engine::Predict) predicts a speedup.
///
/// It parses from text, with the names of its methods and the units `ns`, `us`, `ms` and `s`. No
/// cost may be more than an hour. To describe a cluster with a slow network:
///
/// ```
/// use std::time::Duration;
/// use twactor::Costs;
///
/// let costs = Costs::new().event(Duration::from_micros(300)).latency(Duration::from_micros(20));
/// assert_eq!("event=300us,latency=20us".parse::<Costs>()?, costs);
/// # twactor::Result::Ok(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Costs(pub(crate) Timing);

const LONGEST: Duration = Duration::from_secs(3600);

impl Costs {
    /// The costs of cores that share memory. The time of events is measured during the run.
    pub fn new() -> Self {
        let nanoseconds = Duration::from_nanos;
        Self(Timing {
            event: None,
            snapshot: nanoseconds(15),
            rollback: nanoseconds(60),
            latency: nanoseconds(300),
            message: nanoseconds(20),
            gvt: nanoseconds(300),
            line: nanoseconds(100),
        })
    }

    /// The time of every event, which makes a prediction repeat exactly. Without it, the workers'
    /// work is timed on this machine, including the saving and undoing, and so is the sequential
    /// loop.
    pub fn event(self, time: Duration) -> Self {
        Self(Timing { event: Some(time), ..self.0 })
    }

    /// The time to save a state: 15 ns by default. It counts only if [`event`](Self::event) is set.
    pub fn snapshot(self, snapshot: Duration) -> Self {
        Self(Timing { snapshot, ..self.0 })
    }

    /// The time to undo an event: 60 ns by default. It counts only if [`event`](Self::event) is
    /// set.
    pub fn rollback(self, rollback: Duration) -> Self {
        Self(Timing { rollback, ..self.0 })
    }

    /// How long a message is on its way between workers: 300 ns by default.
    pub fn latency(self, latency: Duration) -> Self {
        Self(Timing { latency, ..self.0 })
    }

    /// The time that a message between workers takes from its sender, and again from its receiver:
    /// 20 ns by default. The same goes for an *antimessage*, which cancels a message, and for a
    /// *null message*, which only promises that nothing earlier will come.
    pub fn message(self, message: Duration) -> Self {
        Self(Timing { message, ..self.0 })
    }

    /// The time that every worker spends on each new value of global virtual time (GVT), the point
    /// before which nothing can be undone: 300 ns by default. A recovery from a deadlock takes the
    /// same.
    pub fn gvt(self, gvt: Duration) -> Self {
        Self(Timing { gvt, ..self.0 })
    }

    /// The time to fetch a cache line that another core has written, or to take one away from other
    /// cores: 100 ns by default. Time Warp's workers pay it for the words and locks that they share,
    /// and those who write to one line queue for it.
    pub fn line(self, line: Duration) -> Self {
        Self(Timing { line, ..self.0 })
    }

    pub(super) fn is_in_range(&self) -> bool {
        let Timing { event, snapshot, rollback, latency, message, gvt, line } = self.0;
        let costs = [event.unwrap_or_default(), snapshot, rollback, latency, message, gvt, line];
        event != Some(Duration::ZERO) && costs.iter().all(|cost| *cost <= LONGEST)
    }
}

impl Default for Costs {
    fn default() -> Self {
        Self::new()
    }
}

/// Parses a time such as `2.5us`. Only zero needs no unit.
fn duration(text: &str) -> Option<Duration> {
    let units = [("ns", 1e-9), ("us", 1e-6), ("µs", 1e-6), ("ms", 1e-3), ("s", 1.0), ("", 0.0)];
    let (number, unit) =
        units.iter().find_map(|(name, unit)| Some((text.strip_suffix(name)?, *unit)))?;
    let number = number.trim().parse::<f64>().ok().filter(|&number| unit > 0.0 || number == 0.0)?;
    Duration::try_from_secs_f64(number * unit).ok()
}

impl FromStr for Costs {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.split(',').try_fold(Self::new(), |costs, item| {
            let (name, time) = item.split_once('=').unwrap_or((item, ""));
            let set = match name.trim() {
                "event" => Self::event,
                "snapshot" => Self::snapshot,
                "rollback" => Self::rollback,
                "latency" => Self::latency,
                "message" => Self::message,
                "gvt" => Self::gvt,
                "line" => Self::line,
                name => {
                    let known = "event, snapshot, rollback, latency, message, gvt and line";
                    return Err(Error::setup(format!(
                        "there is no cost `{name}`; the costs are {known}"
                    )));
                }
            };
            duration(time.trim()).map(|time| set(costs, time)).ok_or_else(|| {
                Error::setup(format!(
                    "`{item}` gives no time; write it as in `{name}=2.5us`, in ns, us, ms or s"
                ))
            })
        })
    }
}
