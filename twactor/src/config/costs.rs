//! The cost model of the predictor.

use std::str::FromStr;
use std::time::Duration;

use crate::engine::drivers::Timing;
use crate::error::{Error, Result};

/// What things take on the machine for which [`Engine::Predict`](crate::Engine::Predict) predicts.
///
/// It parses from text such as `event=300us,latency=20us`, with the names of its methods and the units
/// `ns`, `us`, `ms` and `s`. No cost may pass an hour.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Costs(pub(crate) Timing);

const LONGEST: Duration = Duration::from_secs(3600);

impl Costs {
    /// Measured events, and the other costs of cores that share memory.
    pub fn new() -> Self {
        let nanoseconds = Duration::from_nanos;
        Self(Timing {
            event: None,
            snapshot: nanoseconds(15),
            rollback: nanoseconds(60),
            latency: nanoseconds(300),
            message: nanoseconds(20),
            gvt: nanoseconds(300),
        })
    }

    /// The time of every event, which makes a prediction repeat exactly. Without it the kernels' work
    /// is timed on this machine, snapshots and rollbacks included, and so is the sequential loop.
    pub fn event(self, time: Duration) -> Self {
        Self(Timing { event: Some(time), ..self.0 })
    }

    /// The time to save a state, where that of an event is given: 15 ns by default.
    pub fn snapshot(self, snapshot: Duration) -> Self {
        Self(Timing { snapshot, ..self.0 })
    }

    /// The time to undo an event, where that of an event is given: 60 ns by default.
    pub fn rollback(self, rollback: Duration) -> Self {
        Self(Timing { rollback, ..self.0 })
    }

    /// How long mail is on its way between workers: 300 ns by default.
    pub fn latency(self, latency: Duration) -> Self {
        Self(Timing { latency, ..self.0 })
    }

    /// What a message, an antimessage or a null message between workers takes from each of the two:
    /// 20 ns by default.
    pub fn message(self, message: Duration) -> Self {
        Self(Timing { message, ..self.0 })
    }

    /// What each new GVT or recovery from a deadlock takes from every worker: 300 ns by default.
    pub fn gvt(self, gvt: Duration) -> Self {
        Self(Timing { gvt, ..self.0 })
    }

    pub(super) fn is_in_range(&self) -> bool {
        let Timing { event, snapshot, rollback, latency, message, gvt } = self.0;
        let costs = [event.unwrap_or_default(), snapshot, rollback, latency, message, gvt];
        event != Some(Duration::ZERO) && costs.iter().all(|cost| *cost <= LONGEST)
    }
}

impl Default for Costs {
    fn default() -> Self {
        Self::new()
    }
}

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
                name => {
                    let known = "event, snapshot, rollback, latency, message and gvt";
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
