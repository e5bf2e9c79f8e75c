//! The simulation's methods for the figures that a model publishes, and for its warnings.

use super::setup::Simulation;
use crate::error::{Error, Result};
use crate::observe::ModelResults;
use crate::report::Figures;

impl Simulation {
    /// A copy of the figures that have been published, as of now. They are counted over all runs,
    /// and are the same on every engine. Under MPI only rank 0 has those that handlers publish.
    pub fn figures(&self) -> Figures {
        self.runner().output.figures.as_of(self.now())
    }

    pub(crate) fn results(&self) -> ModelResults {
        ModelResults { warnings: self.warnings(), figures: self.figures() }
    }

    /// Keeps the report's warnings off standard error, for a caller that shows them itself.
    pub(crate) fn mute_warnings(&mut self) {
        self.runner_mut().output.warnings.is_muted = true;
    }

    /// Adds a plain number to the [figures](Self::figures), or replaces one. It suits a result that
    /// the program works out after a run, such as a quantile or a cost, for a table or an
    /// [`Experiment`](crate::Experiment).
    ///
    /// It fails if handlers publish under the name, or if that is empty or has over 256 bytes.
    pub fn set_figure(&mut self, name: impl AsRef<str>, value: f64) -> Result<()> {
        self.runner_mut().note_change();
        self.runner_mut().output.figures.set_number(name.as_ref(), value).map_err(Error::setup)
    }

    /// Leaves what happens before the time `end` out of the [figures](Self::figures). Such a
    /// *warm-up* is the first part of a run, in which the model has not yet settled. The figures'
    /// series still show it. It does not affect the statistics in objects' fields.
    ///
    /// Until a run has passed `end`, a level has no mean. An [`Experiment`](crate::Experiment) warns of
    /// replications that end so early.
    ///
    /// Once a handler has published, it fails for a time that has passed.
    pub fn set_warm_up(&mut self, end: f64) -> Result<()> {
        let now = self.now();
        self.runner_mut().note_change();
        self.runner_mut().output.figures.set_warm_up(end, now).map_err(Error::setup)
    }
}
