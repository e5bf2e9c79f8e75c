//! The course of a quantity over time, in bounded memory.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// The most intervals that a series keeps.
const MOST_INTERVALS: usize = 512;

/// The course of a quantity over time, for a plot or for choosing a warm-up.
///
/// It divides time into equal [intervals](Interval), and keeps the mean, the least and the greatest
/// value of each. When there would be more than 512, it joins neighbours. So it never takes more
/// than about 40 kB, and no peak is lost. Clones share all but the latest interval, so saving an
/// object's state is cheap.
///
/// ```
/// use twactor::stats::Series;
///
/// let mut queue = Series::of_level();
/// for (now, length) in [(0.0, 0.0), (10.0, 4.0), (15.0, 2.0), (30.0, 0.0)] {
///     queue.record(now, length);
/// }
/// assert_eq!(queue.means(40.0, 4), [0.0, 3.0, 2.0, 0.0]);
/// let peak = queue.intervals(40.0).into_iter().find(|interval| interval.max == 4.0);
/// assert_eq!(peak.unwrap().start, 10.0);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Series {
    /// Whether each value holds until the next, and counts by how long it does.
    is_level: bool,
    /// The time of the first value.
    first: f64,
    /// The latest time and value.
    latest: Option<(f64, f64)>,
    /// The length of an interval. It is a power of two, and intervals start at its multiples, so
    /// their bounds are exact.
    width: f64,
    /// The intervals before the latest that have a value, in order.
    closed: Arc<Vec<Bin>>,
    open: Option<Bin>,
}

impl crate::derive_support::interior::Known for Series {}

/// What a [`Series`] knows of one stretch of time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The time at which it starts.
    pub start: f64,
    /// The time at which it ends.
    pub end: f64,
    /// The mean of its observations, or the mean over time of a level.
    pub mean: f64,
    /// Its least value.
    pub min: f64,
    /// Its greatest value.
    pub max: f64,
}

/// An interval as it is kept.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Bin {
    start: f64,
    /// The number of observations, or the time for which a level is known.
    weight: f64,
    /// The sum of the values, each times its weight.
    sum: f64,
    min: f64,
    max: f64,
}

impl Bin {
    fn merge(&mut self, other: &Self) {
        self.weight += other.weight;
        self.sum += other.sum;
        (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
    }
}

/// The greatest power of two that is no more than `number`, or else the least normal one.
fn power_of_two_below(number: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    f64::from_bits(number.to_bits() & EXPONENT).max(f64::MIN_POSITIVE)
}

impl Series {
    /// A series of observations, such as waiting times. Each counts once.
    pub fn of_observations() -> Self {
        let (closed, width) = (Arc::default(), f64::MIN_POSITIVE);
        Self { is_level: false, first: 0.0, latest: None, width, closed, open: None }
    }

    /// A series of a quantity that changes in steps, such as the length of a queue. It starts with
    /// its first value. Each counts by how long it holds, so one that is replaced at once does not.
    pub fn of_level() -> Self {
        Self { is_level: true, ..Self::of_observations() }
    }

    /// Adds an observation, or changes the level, at the time `now`. A time before the latest one
    /// counts as that.
    ///
    /// # Panics
    ///
    /// If `now` is negative, or either number is not finite.
    #[track_caller]
    pub fn record(&mut self, now: f64, value: f64) {
        assert!(
            value.is_finite() && (0.0..f64::INFINITY).contains(&now),
            "a series cannot take {value} at time {now}; give finite numbers, and no time before 0"
        );
        if self.latest.is_none() {
            self.first = now;
        }
        let now = self.advance(now);
        self.latest = Some((now, value));
        if !self.is_level {
            self.add(now, 1.0, value);
        }
    }

    /// Makes room for the time until `now`, and fills it with the level. Gives the time reached.
    fn advance(&mut self, now: f64) -> f64 {
        let (mut from, level) = self.latest.unwrap_or((now, 0.0));
        let now = now.min(f64::MAX).max(from);
        self.thin(now);
        if self.is_level {
            for _ in 0..MOST_INTERVALS {
                if from >= now {
                    break;
                }
                let to = now.min(self.start_of(from) + self.width);
                self.add(from, to - from, level);
                from = to;
            }
        }
        now
    }

    fn start_of(&self, time: f64) -> f64 {
        (time / self.width).floor() * self.width
    }

    /// Widens the intervals until few enough of them reach from the first value to `now`.
    fn thin(&mut self, now: f64) {
        let most = MOST_INTERVALS as f64;
        let fits = |series: &Self| {
            series.start_of(now) - series.start_of(series.first) < most * series.width
        };
        // Shorter intervals than this would have bounds that a float cannot tell apart.
        let finest = now * f64::EPSILON;
        if self.width >= finest && fits(self) {
            return;
        }
        let least = power_of_two_below(f64::max((now - self.first) / most, 2.0 * finest));
        self.width = self.width.max(least);
        while !fits(self) && self.width.is_finite() {
            self.width *= 2.0;
        }
        let bins = self.bins().map(|bin| Bin { start: self.start_of(bin.start), ..*bin });
        let mut bins = Vec::from_iter(bins);
        bins.dedup_by(|next, bin| (next.start == bin.start).then(|| bin.merge(next)).is_some());
        self.open = bins.pop();
        self.closed = Arc::new(bins);
    }

    fn add(&mut self, time: f64, weight: f64, value: f64) {
        let start = self.start_of(time);
        let new = Bin { start, weight, sum: weight * value, min: value, max: value };
        match &mut self.open {
            Some(open) if open.start == start => open.merge(&new),
            open => {
                if let Some(full) = open.replace(new) {
                    Arc::make_mut(&mut self.closed).push(full);
                }
            }
        }
    }

    fn bins(&self) -> impl Iterator<Item = &Bin> {
        self.closed.iter().chain(&self.open)
    }

    /// Each interval with its weight, as of `now`.
    fn weighted(&self, now: f64) -> Vec<(Interval, f64)> {
        if self.latest.is_none() {
            return Vec::new();
        }
        let mut series = self.clone();
        let now = series.advance(now);
        let weighted = series.bins().map(|&Bin { start, weight, sum, min, max }| {
            let (start, end) = (start.max(self.first), now.min(start + series.width));
            (Interval { start, end, mean: (sum / weight).max(min).min(max), min, max }, weight)
        });
        weighted.collect()
    }

    /// The intervals from the first value until `now`, which is no earlier than the last. Those
    /// without an observation are left out.
    pub fn intervals(&self, now: f64) -> Vec<Interval> {
        self.weighted(now).into_iter().map(|(interval, _)| interval).collect()
    }

    /// The means of `count` equal parts of the time from 0 until `now`. Those of several runs line
    /// up, so they can be averaged.
    ///
    /// An interval that lies across two parts is shared between them, so more than about 250 parts
    /// show no more detail. A part without a value repeats the mean before it, or else the first
    /// that there is. All are NaN if the series is empty.
    pub fn means(&self, now: f64, count: usize) -> Vec<f64> {
        let Some(last) = count.checked_sub(1) else { return Vec::new() };
        let (step, mut parts) = (now / count as f64, vec![(0.0, 0.0); count]);
        let part_at = |time: f64| ((time / step) as usize).min(last);
        for (Interval { start, end, mean, .. }, weight) in self.weighted(now) {
            for (part, (sum, total)) in
                parts.iter_mut().enumerate().take(part_at(end) + 1).skip(part_at(start))
            {
                let overlap = end.min((part + 1) as f64 * step) - start.max(part as f64 * step);
                let share = if end > start { overlap.max(0.0) / (end - start) } else { 1.0 };
                *sum += share * weight * mean;
                *total += share * weight;
            }
        }
        let means = parts.iter().map(|&(sum, total)| (total > 0.0).then(|| sum / total));
        let mut latest = means.clone().flatten().next().unwrap_or(f64::NAN);
        let filled = means.map(|mean| {
            latest = mean.unwrap_or(latest);
            latest
        });
        filled.collect()
    }
}
