//! Finds the first difference between two runs, and reports what could not be compared.

use std::collections::BTreeSet;
use std::hash::Hasher;
use std::io::{self, Write};
use std::sync::Mutex;

use crate::observe::ModelResults;
use crate::sample::{Comparison, Gaps, Part};
use crate::simulation::{DETAILED_EVENTS, Journal, JournalEntry};
use crate::sync::lock;

/// Compares the journals of runs, and remembers over all of them what it could not compare.
#[derive(Default)]
pub(super) struct Judge {
    gaps: Gaps,
    /// Whether a run had more events than a journal keeps in full.
    was_too_long: bool,
}

impl Judge {
    /// Describes the first difference among the events that both journals have, if there is one.
    pub fn in_common_events(&mut self, first: &Journal, second: &Journal) -> Option<String> {
        let mut comparison = Comparison::across_runs(&first.sampler, &mut self.gaps);
        let mut pairs = first.entries.iter().zip(&second.entries).zip(1..);
        pairs.find_map(|((a, b), number)| {
            Some(format!("event {number} {}", between_events(&mut comparison, Some(a), Some(b))?))
        })
    }

    /// Describes any other difference: in the number of events, in those that were not kept in
    /// full, in the final states or in the pending events.
    pub fn in_the_rest(&mut self, first: &Journal, second: &Journal) -> Option<String> {
        self.was_too_long |= first.overflow.is_some();
        let mut comparison = Comparison::across_runs(&first.sampler, &mut self.gaps);
        let common = first.entries.len().min(second.entries.len());
        let (a, b) = (first.entries.get(common), second.entries.get(common));
        if let Some(difference) = between_events(&mut comparison, a, b) {
            return Some(format!("event {} {difference}", common + 1));
        }
        if (first.events, first.digest) != (second.events, second.digest) {
            return Some(format!("they have other events after the first {common}"));
        }
        let late_output = |journal: &Journal| journal.overflow.as_ref().map(Hasher::finish);
        if late_output(first) != late_output(second) {
            return Some(format!("they write other output after event {common}"));
        }
        let ids = |journal: &Journal| Vec::from_iter(journal.final_states.iter().map(|own| own.id));
        if ids(first) != ids(second) {
            let (a, b) = (first.final_states.len(), second.final_states.len());
            return Some(format!("they end with other objects, {a} and {b} of them"));
        }
        let in_states = first.final_states.iter().zip(&second.final_states).find_map(|(a, b)| {
            let difference = comparison.samples(Part::State(a.type_name), &a.state, &b.state)?;
            Some(format!("{} ends with another value in {difference}", a.name))
        });
        in_states.or_else(|| {
            (0..first.pending.len().max(second.pending.len())).find_map(|index| {
                let (a, b) = (first.pending.get(index), second.pending.get(index));
                Some(format!("a pending event {}", between_events(&mut comparison, a, b)?))
            })
        })
    }

    /// Lists what could not be compared on standard error, if there is anything.
    pub fn report(&self, who: &str) {
        let mut lines = Vec::from_iter(self.gaps.0.iter().map(|gap| match gap {
            (part, Some(type_name)) => format!("{part}, with the type `{type_name}`"),
            (part, None) => part.to_string(),
        }));
        let remedy = if lines.is_empty() { "" } else { REMEDY };
        if self.was_too_long {
            lines.push(format!("arguments, answers and records after event {DETAILED_EVENTS}"));
        }
        if !lines.is_empty() {
            let text = format!(
                "warning: {who} could not compare these, so a difference in them would pass:\n  {}\n{remedy}",
                lines.join("\n  ")
            );
            warn_once(text);
        }
    }
}

/// Describes the first difference in the figures or the warnings of two runs, if there is one.
pub(super) fn in_results(first: &ModelResults, second: &ModelResults) -> Option<String> {
    let (ours, theirs) = (&first.figures, &second.figures);
    let in_figures = ours.all().iter().chain(theirs.all()).find_map(|figure| {
        let name = figure.name();
        let [a, b] = [ours, theirs].map(|figures| figures.get(name));
        // `Debug` shows every bit of a figure, and NaN as equal to itself.
        (format!("{a:?}") != format!("{b:?}")).then(|| {
            let [a, b] = [a, b].map(|own| own.map_or("none".into(), |own| own.mean().to_string()));
            format!("they end with another figure `{name}` (its mean is {a}, then {b})")
        })
    });
    in_figures.or_else(|| {
        let (ours, theirs) = (&first.warnings, &second.warnings);
        let lone =
            ours.iter().chain(theirs).find(|own| ours.contains(own) != theirs.contains(own))?;
        Some(format!("only one of them has the warning \"{lone}\""))
    })
}

/// Writes a warning unless this process has written it before, since a model may be checked for
/// many seeds.
fn warn_once(text: String) {
    static GIVEN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let mut given = lock(&GIVEN);
    if !given.contains(&text) {
        // The test harness would hide `eprintln!` in a test that passes.
        _ = io::stderr().write_all(text.as_bytes());
        given.insert(text);
    }
}

const REMEDY: &str = "Derive `PartialEq`, `Debug` or `Serialize` for such a type. A record's type needs \
    `sim.register_value`, and a generic object a `PartialEq` bound or `sim.register`. \
    `#[sim_object(unchecked)]` leaves a field out.\n";

/// Describes how two events differ, if they do. `None` stands for a run that has no such event.
fn between_events(
    comparison: &mut Comparison<'_>,
    first: Option<&JournalEntry>,
    second: Option<&JournalEntry>,
) -> Option<String> {
    fn outline(entry: &JournalEntry) -> impl PartialEq {
        (entry.at, entry.object, &entry.name, entry.handler, &entry.text)
    }
    if first.map(outline) != second.map(outline) {
        let (a, b) = (describe(first), describe(second));
        return Some(format!("is {a} in the first, and {b} in the second"));
    }
    let (a, b) = (first?, second?);
    let (ours, theirs) = (&a.measurements, &b.measurements);
    if let Some(index) = (0..ours.len().max(theirs.len())).find(|&i| ours.get(i) != theirs.get(i)) {
        let [one, other] = [ours, theirs].map(|all| {
            all.get(index)
                .map_or("nothing".into(), |own| format!("{} as `{}`", own.value, own.name))
        });
        return Some(format!("is {} in both, but publishes {one}, then {other}", describe(first)));
    }
    // A list of values has the calls first and the records after them. The event is the same in
    // both, so lists of different lengths must differ in their records.
    let difference = comparison.parts(Part::Record(a.handler), &a.values, &b.values)?;
    Some(format!("is {} in both, but with another value in {difference}", describe(first)))
}

fn describe(entry: Option<&JournalEntry>) -> String {
    let Some(JournalEntry { at, name, handler, text, .. }) = entry else {
        return "no event".into();
    };
    let wrote = if text.is_empty() { String::new() } else { format!(" (which wrote {text:?})") };
    format!("handler `{handler}` of {name} at time {}{wrote}", at.time.get())
}
