//! Gathers the values that a model publishes, in the order in which they commit.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::summary::Summary;
use super::{Figure, Figures};
use crate::runtime::{Measurement, check_figure_name};

/// The most figures that a simulation keeps, which bounds their memory.
const MOST_FIGURES: usize = 10_000;

/// The figures of a simulation while it goes on. A checkpoint stores it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct FigureLedger {
    warm_up: f64,
    summaries: BTreeMap<String, Summary>,
}

impl FigureLedger {
    pub fn is_empty(&self) -> bool {
        self.summaries.is_empty()
    }

    /// The time at which the warm-up ends.
    pub fn warm_up(&self) -> f64 {
        self.warm_up
    }

    /// Takes a value that has committed at the time `now`, or tells why it cannot.
    pub fn record(&mut self, now: f64, measurement: &Measurement) -> Result<(), String> {
        let &Measurement { ref name, value, is_level } = measurement;
        let summary = match self.summaries.get_mut(&**name) {
            Some(summary) => summary,
            None => self.add(name, Summary::new(is_level, self.warm_up))?,
        };
        if summary.record(now, value, is_level) {
            return Ok(());
        }
        Err(clash(name, summary, &Summary::new(is_level, 0.0)))
    }

    /// Sets a plain number, or tells why it cannot.
    pub fn set_number(&mut self, name: &str, value: f64) -> Result<(), String> {
        check_figure_name(name)?;
        let number = Summary::Number(value);
        match self.summaries.get_mut(name) {
            Some(Summary::Number(old)) => *old = value,
            Some(other) => return Err(clash(name, other, &number)),
            None => _ = self.add(name, number)?,
        }
        Ok(())
    }

    fn add(&mut self, name: &str, summary: Summary) -> Result<&mut Summary, String> {
        if self.summaries.len() >= MOST_FIGURES {
            return Err(format!(
                "`{name}` is one figure too many, since a simulation keeps at most {MOST_FIGURES}; \
                 let objects observe under one name, or use `cx.emit` for a row about each"
            ));
        }
        Ok(self.summaries.entry(name.into()).or_insert(summary))
    }

    /// Has all summaries start at `warm_up`, or tells why they cannot at the time `now`.
    pub fn set_warm_up(&mut self, warm_up: f64, now: f64) -> Result<(), String> {
        if warm_up == self.warm_up {
            return Ok(());
        }
        if !(0.0..f64::INFINITY).contains(&warm_up) {
            return Err(format!("a warm-up cannot end at {warm_up}; give a finite time from 0 on"));
        }
        let has_values = self.summaries.values().any(|own| !matches!(own, Summary::Number(_)));
        if warm_up < now && has_values {
            return Err(format!(
                "a warm-up cannot end at time {warm_up}, since the figures have been counted from \
                 {} until {now}; set it before the first run, or choose {now} or later",
                self.warm_up
            ));
        }
        self.warm_up = warm_up;
        self.summaries.values_mut().for_each(|summary| summary.start_at(warm_up));
        Ok(())
    }

    /// The figures with which this ledger's simulation goes on from a checkpoint of the time `now`,
    /// which holds `stored`. The warm-up and the further numbers that the program has set stay.
    pub fn resumed(&self, mut stored: Self, now: f64) -> Result<Self, String> {
        if self.warm_up > 0.0 {
            stored.set_warm_up(self.warm_up, now)?;
        }
        for (name, summary) in &self.summaries {
            if matches!(summary, Summary::Number(_)) && !stored.summaries.contains_key(name) {
                stored.add(name, summary.clone())?;
            }
        }
        Ok(stored)
    }

    pub fn as_of(&self, now: f64) -> Figures {
        let figures = self.summaries.iter().map(|(name, own)| Figure::new(name, own.clone(), now));
        Figures { figures: figures.collect(), warm_up: self.warm_up, now }
    }
}

fn clash(name: &str, old: &Summary, new: &Summary) -> String {
    let (old, new) = (old.method(), new.method());
    format!("the figure `{name}` comes from `{old}`, so `{new}` cannot add to it; use another name")
}
