//! Turns the figures of a run into advice on making it faster, for the web page.

use super::profile::Profile;
use super::timeline::TimelinePoint;
use crate::config::{Config, Engine, Protocol};
use crate::report::Report;
use crate::report::figures::{count, duration};

/// A run that is shorter than this is mostly start-up, so its figures say little.
const SHORT_SECONDS: f64 = 0.05;

/// With a greater share of the messages between workers, those cost about what the events do.
const MUCH_TRAFFIC: f64 = 0.3;

pub(super) fn advice(
    report: &Report,
    config: &Config,
    samples: &[TimelinePoint],
    profile: &Profile,
) -> Vec<String> {
    let (mut advice, events) = (Vec::new(), report.committed.max(1) as f64);
    let percent = |part: u64| 100.0 * part as f64 / events;
    let workers = config.worker_count();
    if report.wall_seconds < SHORT_SECONDS {
        let time = duration(report.wall_seconds);
        advice.push(format!(
            "The run took only {time}, so these figures say little about a longer one."
        ));
    }
    if let Some((name, busiest)) = profile.objects.first().filter(|_| profile.population > 1)
        && percent(*busiest) > 100.0 / workers.max(4) as f64
    {
        advice.push(format!(
            "{name} has {:.0}% of all events. An object runs on one worker, so if events take equally long, no engine can be more than {:.1} times as fast as the sequential one. Split the object.",
            percent(*busiest), events / *busiest as f64,
        ));
    }
    if report.efficiency < 0.8 {
        let culprit = profile
            .blame
            .first()
            .map_or(String::new(), |(from, to, _)| format!(", such as {from} and {to},"));
        advice.push(format!(
            "{:.0}% of the events that ran were undone. Put objects that call each other with short delays{culprit} in one subtree, or on one worker with sim.place.",
            100.0 - 100.0 * report.efficiency,
        ));
    }
    if let Some(share) = report.remote_share.filter(|&share| share > MUCH_TRAFFIC) {
        advice.push(format!(
            "{:.0}% of the messages went from one worker to another, and a random placement would give {:.0}%. Unless every object talks to all others, the placement is poor. Declare who talks to whom with sim.link and call sim.place_by_links, or give neighbours names in one subtree.",
            100.0 * share, 100.0 - 100.0 / workers as f64,
        ));
    }
    if report.cancelbacks > 0 {
        let times = count(report.cancelbacks);
        advice.push(format!("The memory limit took back speculation {times} times. A slightly higher limit would be faster."));
    }
    if config.protocol().is_some_and(Protocol::is_conservative)
        && percent(report.null_messages + report.deadlocks) > 10.0
    {
        advice.push(format!(
            "There were {} null messages and {} deadlocks for {} events. Declare more lookahead, or use Time Warp.",
            count(report.null_messages), count(report.deadlocks), count(report.committed),
        ));
    }
    advice.extend(on_workers(config, samples));
    let items = |sample: &TimelinePoint| sample.total(|worker| worker.items);
    if let [.., last] = samples
        && let middle = items(&samples[samples.len() / 2])
        && samples.len() > 8
        && items(last) > 50_000.max(middle + middle / 2)
    {
        advice.push(format!(
            "Messages and states grew from {} to {} in the second half of the run. Look for a queue that is fed faster than it is served.",
            count(middle), count(items(last)),
        ));
    }
    if config.engine == Engine::Sequential && report.wall_seconds > 1.0 {
        advice.push(
            "This run used one core. --engine predict --workers N tells what more would gain."
                .into(),
        );
    }
    if advice.is_empty() {
        advice.push("Nothing in these figures holds the run back.".into());
    }
    advice
}

/// Advice on how the work was shared, if one worker ran alone or did far more than its share.
fn on_workers(config: &Config, samples: &[TimelinePoint]) -> Option<String> {
    let workers = config.worker_count();
    let [first, .., last] = samples else { return None };
    let is_alone = |sample: &&TimelinePoint| {
        sample.workers.iter().filter(|worker| worker.time.is_some()).count() == 1
    };
    let alone = samples.iter().filter(is_alone).count() as f64 / samples.len() as f64;
    if workers > 1 && config.engine == Engine::TimeWarp && alone > 0.5 && samples.len() > 8 {
        return Some(format!(
            "For {:.0}% of the time one worker ran the whole model, because more did not pay. If no other program held the cores, the model needs more objects, more work in each event, or longer delays between objects.",
            100.0 * alone,
        ));
    }
    let done = last
        .workers
        .iter()
        .zip(&first.workers)
        .map(|(last, first)| last.events.saturating_sub(first.events));
    let (most, all) = (done.clone().max()? as f64, done.sum::<u64>() as f64);
    (workers > 1 && most > 1.5 * all / workers as f64).then(|| {
        format!(
            "One of {workers} workers ran {:.0}% of the events. Unless those are the cheap ones, share them out with sim.place.",
            100.0 * most / all,
        )
    })
}
