//! The results of a run.

use twactor::stats::Histogram;

use super::meter::Reading;
use super::timings::Summary;
use crate::command::Figures;

/// A wait that is shorter than this, in hours, comes from rounding.
const NO_WAIT: f64 = 1e-9;

/// What happened after the warm-up. Repeated parts, and all copies of the firm, share a row.
#[derive(Clone, Debug, PartialEq)]
pub struct Results {
    /// The first and the last hour that count.
    pub period: [f64; 2],
    pub components: Vec<Usage>,
    /// Each site and department. One that has both people and equipment has a row for each, such as
    /// `hq (people)`.
    pub groups: Vec<Usage>,
    /// Each site and department as a whole. Its ratios mix people with equipment, and so say little.
    pub subtrees: Vec<Usage>,
    pub paths: Vec<PathResult>,
    /// Empty for a basic scenario, unless it is run [with waits](super::Scenario::with_waits).
    pub steps: Vec<StepResult>,
}

/// The use of the components at or under one place in the tree.
#[derive(Clone, Debug, PartialEq)]
pub struct Usage {
    /// Such as `hq/legal/printer`.
    pub name: String,
    pub components: usize,
    /// The steps that they finished.
    pub served: u64,
    /// The share of their working hours in which they were busy.
    pub utilisation: f64,
    /// The work that reached them, divided by their working hours.
    pub load: f64,
    /// The mean number of documents that waited, for each queue.
    pub queue: f64,
    /// The documents that wait at the end, at all of them together.
    pub backlog: u64,
}

/// The documents of one path that started after the warm-up.
#[derive(Clone, Debug, PartialEq)]
pub struct PathResult {
    pub name: String,
    pub started: u64,
    pub finished: u64,
    /// `None` if none finished.
    pub time: Option<Summary>,
}

/// The documents that started after the warm-up, and have finished one step of a path.
#[derive(Clone, Debug, PartialEq)]
pub struct StepResult {
    /// Such as `claim/assess`, or `claim[3]` for a third step that has no name.
    pub name: String,
    /// The component, or `None` for a delay.
    pub at: Option<String>,
    /// A document counts each time that it comes.
    pub served: u64,
    /// How many of those had to wait.
    pub waited: u64,
    /// The time until work began, or the length of a delay. `None` if none was served.
    pub wait: Option<Summary>,
}

impl Results {
    /// What replications estimate. A path on which nothing finished has no times.
    pub fn figures(&self) -> Figures {
        let mut figures = Figures::new();
        let minutes = |time: &Option<Summary>| {
            time.map_or([f64::NAN; 2], |time| [60.0 * time.mean, 60.0 * time.percentile_95])
        };
        for PathResult { name, finished, time, .. } in &self.paths {
            let [mean, high] = minutes(time);
            figures.push((format!("{name}: finished"), *finished as f64));
            figures.push((format!("{name}: mean (min)"), mean));
            figures.push((format!("{name}: 95th percentile (min)"), high));
        }
        for StepResult { name, wait, .. } in &self.steps {
            let [mean, high] = minutes(wait);
            figures.push((format!("{name}: mean wait (min)"), mean));
            figures.push((format!("{name}: 95th percentile wait (min)"), high));
        }
        for Usage { name, utilisation, .. } in &self.components {
            figures.push((format!("{name}: utilisation (%)"), 100.0 * utilisation));
        }
        figures
    }

    /// The component with the highest load, unless none had any work.
    pub fn bottleneck(&self) -> Option<&Usage> {
        let loaded = self.components.iter().filter(|usage| usage.load > 0.0);
        loaded.min_by(|a, b| b.load.total_cmp(&a.load))
    }

    /// The components that were sent more work than they have hours for.
    pub fn overloaded(&self) -> impl Iterator<Item = &Usage> {
        // The margin keeps rounding from tipping a load of exactly 1.
        self.components.iter().filter(|usage| usage.load > 1.0 + 1e-9)
    }
}

impl Usage {
    pub(super) fn new(name: String, reading: Reading, period: f64) -> Self {
        let ratio = |part: f64, whole: f64| if part > 0.0 { part / whole } else { 0.0 };
        Self {
            name,
            components: reading.components,
            served: reading.served,
            utilisation: ratio(reading.busy, reading.available),
            load: ratio(reading.offered, reading.available),
            queue: ratio(reading.waited, period * reading.queues as f64),
            backlog: reading.backlog as u64,
        }
    }
}

impl StepResult {
    pub(super) fn new(name: String, at: Option<String>, waits: &Histogram) -> Self {
        let waited = waits.bins().filter(|&(wait, _)| wait > NO_WAIT).map(|(_, count)| count).sum();
        Self { name, at, served: waits.tally().count(), waited, wait: Summary::of(waits) }
    }

    /// The share of the served documents that had to wait, which is NaN if there are none.
    pub fn share_waited(&self) -> f64 {
        self.waited as f64 / self.served as f64
    }
}
