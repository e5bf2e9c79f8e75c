//! Keeps a committed `cx.stop()` until the program has heard of it.
//!
//! The run in which it commits may end with something else: a limit that the same event passed, a
//! file that cannot be written, or a future that is dropped. The next run then ends at once.

use serde::{Deserialize, Serialize};

use super::Runner;
use crate::error::Result;
use crate::report::{Outcome, Report};

/// A checkpoint stores this as one byte.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Stop {
    None,
    /// The run that wrote the checkpoint which was just resumed had ended as stopped.
    Reported,
    Unreported,
}

impl Runner {
    /// Notes that the program is being given the result of a run.
    pub(in crate::simulation) fn acknowledge(&mut self, result: &Result<Report>) {
        if result.as_ref().is_ok_and(|report| report.outcome == Outcome::Stopped) {
            self.stop = Stop::None;
        }
    }

    /// What the checkpoint at the end of a run says. Only one rank knows of a stop at first.
    pub(super) fn stop_to_store(&self, outcome: &Result<Outcome>) -> Result<Stop> {
        if let Ok(Outcome::Stopped) = outcome {
            return Ok(Stop::Reported);
        }
        Ok(self.share("stop", self.stop)?.into_iter().fold(Stop::None, Stop::max))
    }
}
