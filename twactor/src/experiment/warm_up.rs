//! Suggests how much of a run's start to leave out, by the rule MSER-5.

use std::fmt;

use super::factors::Label;
use super::warnings::RunWarnings;
use super::{Cause, Experiment, table};
use crate::report::figures::brief;
use crate::stats::Tally;
use crate::{Error, Result, Simulation};

/// The 5 of MSER-5: the rule works on the means of so many values.
const BATCH: usize = 5;
/// So many batches are always kept, since the last few may agree by chance.
const KEPT: usize = 5;
const MIN_VALUES: usize = 2 * KEPT * BATCH;
/// Into how many parts a run's time is divided. A series has about as many intervals.
const PARTS: usize = 500;
/// The series of so many runs are held at once.
const RUNS_AT_ONCE: usize = 4096;

/// A suggested *warm-up*: how much of a run's start to leave out, because the model has not yet
/// settled there. It displays as a sentence.
///
/// It comes from [`Experiment::suggest_warm_up`], or from [`mser5`](Self::mser5) for values of your own.
#[derive(Clone, Debug, PartialEq)]
pub struct WarmUp {
    /// `None` if the run is too short to tell.
    end: Option<f64>,
    /// The number of values, and the time that each covers.
    values: usize,
    step: f64,
}

impl WarmUp {
    /// Applies MSER-5, the marginal standard error rule, to `values` that each cover a `step` of
    /// time. With a step of 1, the warm-up is a number of values.
    ///
    /// The rule takes the means of batches of five values. It drops as many batches from the front
    /// as makes Σ(batch − mean)² / n² least over the n that remain, of which there are at least five.
    /// If that would drop more than half, or there are under 50 values, the run is too short to tell.
    ///
    /// ```
    /// use twactor::WarmUp;
    ///
    /// let queue: Vec<f64> = (0..100).map(|hour| f64::from(hour).min(10.0)).collect();
    /// assert_eq!(WarmUp::mser5(&queue, 60.0).end(), Some(600.0));
    /// assert_eq!(WarmUp::mser5(&queue[..15], 60.0).end(), None);
    /// ```
    ///
    /// # Panics
    ///
    /// If a value is not finite, or `step` is not positive and finite.
    #[track_caller]
    pub fn mser5(values: &[f64], step: f64) -> Self {
        assert!(
            step > 0.0 && step.is_finite(),
            "a step cannot be {step}; give the positive, finite time that each value covers"
        );
        if let Some(index) = values.iter().position(|value| !value.is_finite()) {
            panic!("a warm-up needs finite values, and number {index} is {}", values[index]);
        }
        let end = batches_to_drop(values).map(|batches| (batches * BATCH) as f64 * step);
        Self { end, values: values.len(), step }
    }

    /// The time at which the warm-up ends. It is `None` if the run is too short to tell, or the
    /// model never settles.
    pub fn end(&self) -> Option<f64> {
        self.end
    }
}

fn batches_to_drop(values: &[f64]) -> Option<usize> {
    if values.len() < MIN_VALUES {
        return None;
    }
    // The values are scaled, so that no square overflows.
    let scale = values.iter().map(|value| value.abs()).fold(f64::MIN_POSITIVE, f64::max);
    let mean =
        |batch: &[f64; BATCH]| batch.iter().map(|own| own / scale).sum::<f64>() / BATCH as f64;
    let (batches, mut rest) = (values.as_chunks().0, Tally::new());
    let mut errors = vec![0.0; batches.len()];
    for (error, batch) in errors.iter_mut().zip(batches).rev() {
        rest.record(0.0, mean(batch));
        let count = rest.count() as f64;
        *error = rest.variance() * (count - 1.0) / (count * count);
    }
    errors.truncate(batches.len() - KEPT + 1);
    // Errors that differ only by rounding tie, and the shortest warm-up wins.
    let least = errors.iter().copied().fold(f64::INFINITY, f64::min) + 1e-28;
    errors.iter().position(|&error| error <= least).filter(|best| 2 * best <= batches.len())
}

impl fmt::Display for WarmUp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (values, length) = (self.values, brief(self.values as f64 * self.step));
        match self.end {
            Some(end) => {
                write!(f, "MSER-5 suggests a warm-up of {} in a run of {length}", brief(end))
            }
            None if values < MIN_VALUES => write!(
                f,
                "{values} values are too few to tell the warm-up; give at least {MIN_VALUES}"
            ),
            None => write!(
                f,
                "a run of {length} is too short to tell the warm-up, since it has not settled by its \
                 middle; run for longer, or check that the model can keep up with its load"
            ),
        }
    }
}

impl Experiment {
    /// Suggests a warm-up from the published [figure](Simulation::figures) with this name. `run`
    /// builds the model, and runs it until the same time in each replication.
    ///
    /// The figure's series is cut into 500 equal parts of time, and each part is averaged over the
    /// replications that have the figure. [`WarmUp::mser5`] is applied to those averages. Targets
    /// such as [`until_margin`](Self::until_margin) play no part.
    ///
    /// # Errors
    ///
    /// That of the first run to fail. Runs that end at different times are refused, as is a figure
    /// that no run publishes.
    pub fn suggest_warm_up(
        &self,
        figure: &str,
        run: impl Fn(&mut Simulation) -> std::result::Result<(), Cause> + Sync,
    ) -> Result<WarmUp> {
        let plain = Self { targets: Vec::new(), ..self.clone() };
        plain.check(&[Label { name: String::new(), levels: Vec::new() }])?;
        let (warnings, mut average) = (RunWarnings::default(), Average::default());
        let course = |sim: &mut Simulation| {
            run(sim)?;
            let figures = sim.figures();
            let series = figures.get(figure).and_then(|figure| figure.series());
            let courses = figures.all().iter().filter(|own| own.series().is_some());
            let means = series.map(|series| series.means(sim.now(), PARTS));
            Ok((sim.now(), means.ok_or_else(|| table::list(courses.map(|own| own.name())))))
        };
        let result = (0..self.replications).step_by(RUNS_AT_ONCE).try_for_each(|first| {
            let count = RUNS_AT_ONCE.min(self.replications - first);
            // A series keeps the warm-up, so these runs may end within one.
            let replicate =
                |index| self.replicate((0, ""), first + index, &warnings, |_| None, course);
            self.share_out(count, replicate)?.into_iter().try_for_each(|own| average.add(own))
        });
        warnings.show();
        result.and_then(|()| average.warm_up(figure))
    }
}

/// The course of a figure, averaged over the runs so far.
#[derive(Default)]
struct Average {
    end: Option<f64>,
    parts: Vec<Tally>,
    /// The figures of a run that lacked this one.
    others: String,
}

impl Average {
    /// Takes a run's end, with its means or else the names of the figures that it has.
    fn add(&mut self, (end, means): (f64, std::result::Result<Vec<f64>, String>)) -> Result<()> {
        let first = *self.end.get_or_insert(end);
        if end != first || end == 0.0 {
            let times =
                if end == first { "time 0".into() } else { format!("times {first} and {end}") };
            return Err(Error::setup(format!(
                "the runs for a warm-up ended at {times}; run each until the same, positive time"
            )));
        }
        match means {
            Ok(means) => {
                self.parts.resize(PARTS, Tally::new());
                self.parts.iter_mut().zip(means).for_each(|(part, mean)| part.record(0.0, mean));
            }
            Err(others) => self.others = others,
        }
        Ok(())
    }

    fn warm_up(self, figure: &str) -> Result<WarmUp> {
        let means: Vec<_> = self.parts.iter().map(Tally::mean).collect();
        match self.end.filter(|_| !means.is_empty() && means.iter().all(|mean| mean.is_finite())) {
            Some(end) => Ok(WarmUp::mser5(&means, end / PARTS as f64)),
            None if means.is_empty() => Err(Error::setup(format!(
                "no run published `{figure}` with `cx.observe` or `cx.set_level`; do so, or choose \
                 a figure that has a series: {}",
                self.others
            ))),
            None => Err(Error::setup(format!(
                "`{figure}` has no finite mean in a part of a run; publish it before the run's end, \
                 with values of an ordinary size"
            ))),
        }
    }
}
