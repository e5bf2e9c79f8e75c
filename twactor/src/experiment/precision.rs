//! Running an experiment until its intervals are narrow enough.
//!
//! The runs come in rounds. The size of each round follows from the results so far and from nothing
//! else, so the number of workers cannot change where an experiment stops.

use super::comparison::check_baseline;
use super::factors::Label;
use super::{Estimates, Experiment, table};
use crate::report::figures::brief;
use crate::{Error, Result};

/// How narrow the interval of a figure must be.
#[derive(Clone, Debug)]
pub(super) struct Target {
    measure: String,
    /// The most that the margin may be.
    margin: f64,
    kind: Kind,
}

#[derive(Clone, Debug)]
enum Kind {
    Absolute,
    /// The margin is a share of the mean.
    Relative,
    /// The margin is that of the difference from this case.
    Difference(String),
}

/// An interval that is still too wide.
pub(super) struct Shortfall {
    /// The figure, in words.
    what: String,
    /// NaN if fewer than two runs gave the figure.
    margin: f64,
    wanted: f64,
}

impl Experiment {
    /// Adds replications until the interval of the figure `measure` reaches no more than `margin`
    /// to each side of its mean, in every case.
    ///
    /// The replications of [`new`](Self::new) come first. Ask for ten or more there, since a few
    /// runs may agree by chance. All cases get the same number, up to
    /// [`max_replications`](Self::max_replications). With several targets, all must be met.
    ///
    /// ```
    /// use twactor::{Config, Experiment};
    ///
    /// let experiment = Experiment::new(Config::new(), 10).until_margin("die", 0.25);
    /// let estimates = experiment.run(|sim| Ok([("die", (sim.seed() % 6 + 1) as f64)]))?;
    /// let die = estimates.tally("", "die").unwrap();
    /// assert!(estimates.is_precise() && die.margin(0.95) <= 0.25 && die.count() > 150);
    /// # twactor::Result::Ok(())
    /// ```
    pub fn until_margin(self, measure: impl Into<String>, margin: f64) -> Self {
        self.until(Target { measure: measure.into(), margin, kind: Kind::Absolute })
    }

    /// As [`until_margin`](Self::until_margin), with the margin as a `share` of the mean, such as
    /// 0.05 for 5%.
    pub fn until_relative_margin(self, measure: impl Into<String>, share: f64) -> Self {
        self.until(Target { measure: measure.into(), margin: share, kind: Kind::Relative })
    }

    /// As [`until_margin`](Self::until_margin), for the paired [difference](Estimates::difference)
    /// of each case from the case `baseline`. That usually takes far fewer runs.
    pub fn until_difference_margin(
        self,
        baseline: impl Into<String>,
        measure: impl Into<String>,
        margin: f64,
    ) -> Self {
        let kind = Kind::Difference(baseline.into());
        self.until(Target { measure: measure.into(), margin, kind })
    }

    /// The most replications of each case that [`until_margin`](Self::until_margin) and its like may
    /// lead to. It is 1,000 by default. If it is reached first, the results come with a warning, and
    /// [`Estimates::is_precise`] is false.
    pub fn max_replications(self, replications: usize) -> Self {
        Self { max_replications: Some(replications), ..self }
    }

    fn until(mut self, target: Target) -> Self {
        self.targets.push(target);
        self
    }
}

impl Target {
    /// Refuses what can be seen to be wrong before any run.
    pub fn check(&self, cases: &[Label]) -> Result<()> {
        let Self { measure, margin, kind } = self;
        let is_positive = *margin > 0.0 && margin.is_finite();
        let remedy = match kind {
            Kind::Relative if !(is_positive && *margin < 1.0) => {
                "a share between 0 and 1, such as 0.05 for 5%"
            }
            _ if !is_positive => "a positive, finite number",
            Kind::Difference(baseline) => {
                return check_baseline(baseline, cases.iter().map(|case| &case.name));
            }
            _ => return Ok(()),
        };
        Err(Error::setup(format!("the margin of `{measure}` cannot be {margin}; give {remedy}")))
    }

    /// The cases in which the target is not met. One that has not given its figure is among them.
    pub fn shortfalls(&self, estimates: &Estimates) -> Result<Vec<Shortfall>> {
        let measure = &self.measure;
        if estimates.rows().all(|row| row.1 != measure) {
            return Err(Error::setup(format!(
                "the experiment is to narrow the interval of `{measure}`, but no run gave that \
                 figure; name one that they give: {}",
                table::list(estimates.rows().map(|row| row.1))
            )));
        }
        let shortfalls = estimates.cases().filter_map(|case| {
            let own = estimates.tally(case, measure).unwrap_or_default();
            let mut what = format!("`{measure}`");
            if !case.is_empty() {
                what += &format!(" in the case `{case}`");
            }
            let (tally, wanted) = match &self.kind {
                Kind::Absolute => (own, self.margin),
                Kind::Relative => (own, self.margin * own.mean().abs()),
                Kind::Difference(baseline) if baseline == case => return None,
                Kind::Difference(baseline) => {
                    what += &format!(" minus `{baseline}`");
                    (estimates.difference(case, baseline, measure).unwrap_or_default(), self.margin)
                }
            };
            let margin = tally.margin(estimates.confidence);
            (margin.is_nan() || margin > wanted).then_some(Shortfall { what, margin, wanted })
        });
        Ok(shortfalls.collect())
    }
}

impl Shortfall {
    /// The factor by which the replications must grow, since a margin shrinks with the square root
    /// of their number.
    pub fn growth(&self) -> f64 {
        if self.margin.is_nan() { f64::INFINITY } else { (self.margin / self.wanted).powi(2) }
    }

    /// How many replications the next round goes up to. An early estimate of the spread is rough,
    /// so a round at most doubles them. It adds at least a tenth, to keep the rounds few.
    pub fn next_round(&self, replications: usize) -> usize {
        (replications as f64 * self.growth().clamp(1.1, 2.0)).ceil() as usize
    }

    /// Says that the experiment gave up with this interval, and `others`, too wide.
    pub fn describe(&self, replications: usize, others: usize) -> String {
        let Self { what, margin, wanted } = self;
        let needed = (replications as f64 * self.growth()).ceil();
        let (state, remedy) = if margin.is_nan() {
            ("has no interval".into(), "have the runs give it a finite value".into())
        } else {
            let state = format!("has a margin of {}, not {}", brief(*margin), brief(*wanted));
            if needed.is_finite() {
                (
                    state,
                    format!("raise `max_replications` to about {needed}, or make each run longer"),
                )
            } else {
                (state, "its mean is 0, so ask for an absolute margin".to_owned())
            }
        };
        let others = match others {
            0 => String::new(),
            _ => format!(", and is the worst of {} that miss their targets", others + 1),
        };
        format!(
            "the experiment stopped at its limit of {replications} replications before its \
             intervals were narrow enough: {what} {state}{others}; {remedy}"
        )
    }
}
