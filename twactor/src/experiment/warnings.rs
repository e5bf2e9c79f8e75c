//! Gathers the warnings of an experiment's runs, so that each is shown once.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use crate::report::figures::count;
use crate::runtime::Topic;
use crate::{Warning, stderr};

/// An experiment gives at most so many warnings.
const MAX_WARNINGS: usize = 100;

#[derive(Default)]
pub(super) struct RunWarnings(Mutex<Gathered>);

#[derive(Default)]
struct Gathered {
    runs: u64,
    by_topic: HashMap<Topic, Repeated>,
}

/// A warning as the first run to have it gave it.
struct Repeated {
    /// The run's case and replication, and the place among its warnings.
    order: ((usize, usize), usize),
    run_name: String,
    warning: Warning,
    runs: u64,
}

impl RunWarnings {
    /// Takes the warnings of a `run`, which is given by its case and replication. The order of these
    /// calls does not matter.
    pub fn add(&self, run: (usize, usize), name: impl Fn() -> String, warnings: Vec<Warning>) {
        let mut gathered = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        gathered.runs += 1;
        let mut seen = Vec::new();
        for (index, warning) in warnings.into_iter().enumerate() {
            let mut topic = warning.topic.clone();
            // A spawned object has another id in each run.
            topic.object.take_if(|id| id.is_spawned());
            if seen.contains(&topic) {
                continue;
            }
            seen.push(topic.clone());
            let new = Repeated { order: (run, index), run_name: name(), warning, runs: 1 };
            let both = match gathered.by_topic.remove(&topic) {
                Some(old) => {
                    Repeated { runs: old.runs + 1, ..if old.order < new.order { old } else { new } }
                }
                None => new,
            };
            gathered.by_topic.insert(topic, both);
        }
    }

    /// Shows each warning on standard error, with a note of the runs that had it, and gives them.
    pub fn show(self) -> Vec<Warning> {
        let Gathered { runs: all, by_topic } =
            self.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        let mut repeated = Vec::from_iter(by_topic.into_values());
        repeated.sort_unstable_by_key(|own| own.order);
        let left_out = repeated.len().saturating_sub(MAX_WARNINGS);
        let noted = repeated.into_iter().take(MAX_WARNINGS).map(|own| {
            let Repeated { run_name, mut warning, runs, .. } = own;
            warning.text +=
                &format!(" (In {} of {} runs, first in {run_name}.)", count(runs), count(all));
            warning
        });
        let mut warnings = Vec::from_iter(noted);
        if let Some(last) = warnings.last_mut().filter(|_| left_out > 0) {
            last.text += &format!(" {left_out} other warnings are left out.");
        }
        warnings.iter().for_each(stderr::warn);
        warnings
    }
}
