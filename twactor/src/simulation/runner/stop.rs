//! Keeps a committed `cx.stop()` until the program has heard of it.
//!
//! The run in which it commits may end with something else: a limit that the same event passed, a
//! file that cannot be written, or a future that is dropped. The next run then ends at once.

use serde::{Deserialize, Serialize};

use super::Runner;
use crate::error::Result;
use crate::report::{Outcome, Report};

/// Whether a handler has stopped the run, and whether the program knows. A checkpoint stores this
/// as one byte.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Stop {
    None,
    /// A checkpoint has just been resumed, and the run that wrote it had ended as stopped.
    Reported,
    /// A stop has committed, and no run has yet given it to the program as its outcome.
    Unreported,
}

impl Runner {
    /// Notes that the program is being given the result of a run.
    pub(in crate::simulation) fn acknowledge(&mut self, result: &Result<Report>) {
        if result.as_ref().is_ok_and(|report| report.outcome == Outcome::Stopped) {
            self.stop = Stop::None;
        }
    }

    /// The stop to put in the checkpoint at the end of a run. At first only one rank knows of a
    /// stop, so all are asked.
    pub(super) fn stop_to_store(&self, outcome: &Result<Outcome>) -> Result<Stop> {
        if let Ok(Outcome::Stopped) = outcome {
            return Ok(Stop::Reported);
        }
        Ok(self.share("stop", self.stop)?.into_iter().fold(Stop::None, Stop::max))
    }
}
