//! Looks over the model at the end of a run, for the warnings about how it stands.

use super::{Runner, Terms};
use crate::error::Result;
use crate::report::Outcome;

impl Runner {
    /// Finds the standing warnings, and shows the new ones. All ranks call this.
    pub(super) fn review(&mut self, outcome: Outcome, terms: &Terms) -> Result<()> {
        let mut warnings = self.endless_waits(outcome)?;
        if self.rank() > 0 {
            return Ok(());
        }
        let output = &mut self.output;
        output.warnings.set_standing(warnings.iter().cloned());
        output.warnings.show_standing(&output.displays);
        if outcome != Outcome::Interrupted && self.totals.counters.events > 0 {
            warnings.extend(output.record_types.warnings(&output.takers(), self.now.get()));
            output.warnings.set_standing(warnings);
        }
        // A run that has only reached its end may be one piece of many, and the next may bring the
        // records. So standard error hears of them when the simulation is dropped, unless this is
        // the main run of a program with the standard flags.
        let is_piece =
            matches!(outcome, Outcome::ReachedEnd | Outcome::ReachedCount | Outcome::Breakpoint);
        if !is_piece || terms.keeps_stop {
            output.warnings.show_standing(&output.displays);
        }
        Ok(())
    }
}
