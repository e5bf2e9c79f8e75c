//! Keeps the warnings of a simulation, and shows each on standard error once.

use std::collections::HashSet;

use crate::observe::Displays;
use crate::report::Warning;
use crate::runtime::{Notice, Topic};

/// The most warnings that events can add to a report, and also the most that the end of a run can.
const MOST_WARNINGS: usize = 100;

/// A warning as a checkpoint stores it.
pub(super) type StoredWarning = (f64, Notice);

#[derive(Default)]
pub(super) struct Warnings {
    /// Those about what has happened, which stay true. They are in the order of their times.
    lasting: Vec<Warning>,
    /// Those about how the latest run left the model, which a later run may change.
    standing: Vec<Warning>,
    shown: HashSet<Topic>,
    pub is_muted: bool,
}

/// Adds a warning to a list that lacks its topic, and tells whether the list has grown. One that is
/// full gets a last warning that says so.
fn add(list: &mut Vec<Warning>, warning: Warning) -> bool {
    if list.len() > MOST_WARNINGS || list.iter().any(|given| given.topic == warning.topic) {
        return false;
    }
    let is_full = list.len() == MOST_WARNINGS;
    list.push(if is_full { too_many(warning.time) } else { warning });
    true
}

fn too_many(time: f64) -> Warning {
    let text = format!(
        "there are over {MOST_WARNINGS} warnings, and the rest are left out. Deal with those above \
         to see them."
    );
    Warning::new(time, "too many", text)
}

impl Warnings {
    /// A copy that shows only what happens from now on, or nothing if it `is_muted`.
    pub fn fork(&self, is_muted: bool) -> Self {
        let shown = self.lasting.iter().map(|own| own.topic.clone()).chain(self.shown.clone());
        Self {
            lasting: self.lasting.clone(),
            standing: Vec::new(),
            shown: shown.collect(),
            is_muted,
        }
    }

    /// Keeps and shows a warning about something that has happened, unless its topic has had one.
    pub fn give(&mut self, warning: Warning, displays: &Displays) {
        if add(&mut self.lasting, warning) {
            self.show_lasting(displays);
        }
    }

    /// Shows those that this process has not shown, such as the ones from a checkpoint.
    pub fn show_lasting(&mut self, displays: &Displays) {
        if !self.is_muted {
            show(&self.lasting, &mut self.shown, displays);
        }
    }

    /// Replaces the warnings about how the model stands. It does not show them.
    pub fn set_standing(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        self.standing.clear();
        warnings.into_iter().for_each(|warning| _ = add(&mut self.standing, warning));
    }

    pub fn show_standing(&mut self, displays: &Displays) {
        if !self.is_muted {
            show(&self.standing, &mut self.shown, displays);
        }
    }

    pub fn all(&self) -> Vec<Warning> {
        let is_new = |own: &&Warning| self.lasting.iter().all(|other| other.topic != own.topic);
        self.lasting.iter().chain(self.standing.iter().filter(is_new)).cloned().collect()
    }

    pub fn to_store(&self) -> Vec<StoredWarning> {
        let stored = |Warning { time, text, topic }| (time, Notice { topic, text });
        self.lasting.iter().cloned().map(stored).collect()
    }

    /// Replaces all warnings with those of a checkpoint.
    pub fn restore(&mut self, stored: Vec<StoredWarning>) {
        self.lasting.clear();
        self.standing.clear();
        for (time, notice) in stored {
            add(&mut self.lasting, Warning::at(time, notice));
        }
    }
}

fn show(warnings: &[Warning], shown: &mut HashSet<Topic>, displays: &Displays) {
    for warning in warnings {
        // A program of many runs could otherwise show new standing warnings without end.
        if shown.len() < 10 * MOST_WARNINGS && !shown.contains(&warning.topic) {
            shown.insert(warning.topic.clone());
            displays.warn(&warning.to_string());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_topic_is_kept_once_and_a_flood_is_cut_short() {
        let mut warnings = Warnings { is_muted: true, ..Warnings::default() };
        for step in 0..1_000 {
            warnings.give(Warning::new(step.into(), step / 2, "jam"), &Displays::default());
        }
        let all = warnings.all();
        assert!(all.iter().map(|own| own.time).eq((0..=100).map(|topic| f64::from(2 * topic))));
        assert!(all[99].text == "jam" && all[100].text.contains("over 100 warnings"));
    }
}
