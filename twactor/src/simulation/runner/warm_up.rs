//! Makes `--resume` work in a program that runs a warm-up of its own before `Flags::run`.
//!
//! Such a program runs its warm-up again each time it starts. The checkpoint then replaces all that
//! the warm-up has done.

use std::path::Path;

use super::Runner;
use super::checkpoint::{Resuming, bookmarks_in};
use crate::engine::Origin;
use crate::error::Result;

impl Runner {
    /// Resumes the checkpoint at `path`, unless an earlier call has done so. A second run then goes
    /// on from the first, and not from the file again.
    pub(crate) fn resume_once(&mut self, path: &Path, is_lenient: bool) -> Result<()> {
        if self.resumed_from.as_deref() == Some(path) {
            return Ok(());
        }
        self.guarded(|runner| runner.resume(path, Resuming { is_warm_up: true, is_lenient }))
    }

    /// Keeps a warm-up from emptying the sinks, whose records the checkpoint will need.
    pub(super) fn spare_sinks(&mut self) -> Result<()> {
        if let Some(path) = &self.config.resume
            && self.resumed_from.is_none()
            && self.rank() == 0
            && self.output.sinks.need_rewind()
        {
            self.output.sinks.spared = bookmarks_in(path)?;
        }
        Ok(())
    }

    /// How the first `count` objects began, if that is known.
    pub(super) fn origin_to_compare(&mut self, count: u32) -> Result<Option<Origin>> {
        if self.totals.counters.events > 0 {
            return Ok(self.origin.filter(|origin| origin.objects == count));
        }
        (count <= self.world.objects().end).then(|| self.origin_of(count)).transpose()
    }

    /// Drops all that a checkpoint does not overwrite.
    pub(super) fn forget_warm_up(&mut self) {
        self.world.clear_history();
        self.io.clear();
        self.peak_items = 0;
    }
}
