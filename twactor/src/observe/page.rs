//! Renders a run's report as one web page, which has no scripts and loads nothing.

use super::advice::advice;
use super::chart::{Line, chart};
use super::html::{escape, items, table};
use super::profile::Profile;
use super::results::ModelResults;
use super::timeline::TimelinePoint;
use crate::config::Config;
use crate::engine::Reading;
use crate::error::Result;
use crate::report::Report;
use crate::report::figures::{brief, count, duration, simulated_time};

/// The most workers that a chart draws.
const MOST_LINES: usize = 64;

pub(super) fn render(
    report: &Result<Report>,
    results: &ModelResults,
    config: &Config,
    samples: &[TimelinePoint],
    profile: &Profile,
) -> String {
    let model = results.render(config.time_unit);
    let summary = match report {
        Ok(report) => {
            let advice = items(&advice(report, config, samples, profile));
            let heading = if model.is_empty() { "" } else { "<h2>The engine</h2>" };
            format!("{model}{heading}{}<h2>Advice</h2><ul>{advice}</ul>", figures(report))
        }
        Err(error) => {
            format!("<p class='error'>The run failed: {}</p>{model}", escape(&error.to_string()))
        }
    };
    let workers = config.worker_count();
    format!(
        "<!doctype html><html lang='en'><meta charset='utf-8'>\
         <meta name='viewport' content='width=device-width'>\
         <meta http-equiv='Content-Security-Policy' content=\"default-src 'none'; style-src 'unsafe-inline'\">\
         <title>Run report</title><style>{}</style><h1>Run report</h1>\
         <p>Engine {}, {workers} worker{}, seed {}, {} objects</p>{summary}\
         <h2>Over the run</h2><div class='panels'>{}</div><div class='panels'>{}</div></html>\n",
        include_str!("page.css"),
        config.engine,
        if workers == 1 { "" } else { "s" },
        config.seed,
        count(profile.population as u64),
        charts(samples),
        tables(profile),
    )
}

/// The headline numbers. The rarer counts are left out while they are zero.
fn figures(report: &Report) -> String {
    let mut figures = vec![
        (
            "Outcome",
            format!("{:?} at {}", report.outcome, simulated_time(report.time, report.time_unit)),
        ),
        ("Events", count(report.committed)),
        ("Wall time", duration(report.wall_seconds)),
        ("Rolled back", count(report.rolled_back)),
        ("Efficiency", format!("{:.1}%", 100.0 * report.efficiency)),
        ("Peak items", count(report.peak_items)),
        ("Digest", format!("{:016x}", report.digest)),
    ];
    let rare = [
        ("Migrations", report.migrations),
        ("Cancelbacks", report.cancelbacks),
        ("Null messages", report.null_messages),
        ("Deadlocks", report.deadlocks),
    ];
    figures.extend(
        rare.into_iter()
            .filter(|(_, number)| *number > 0)
            .map(|(name, number)| (name, count(number))),
    );
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    figures.extend(report.remote_share.map(|share| ("Messages between workers", percent(share))));
    figures.extend(report.predicted_speedup.map(|speedup| ("Predicted speedup", brief(speedup))));
    figures.extend(report.critical_path_speedup.map(|bound| ("Critical-path bound", brief(bound))));
    let items: String = figures
        .iter()
        .map(|(name, value)| format!("<div><dt>{name}</dt><dd>{value}</dd></div>"))
        .collect();
    format!("<dl class='figures'>{items}</dl>")
}

fn charts(samples: &[TimelinePoint]) -> String {
    let line = |name: &str, value: &dyn Fn(&TimelinePoint) -> Option<f64>| Line {
        name: name.into(),
        points: samples.iter().map(|sample| (sample.seconds, value(sample))).collect(),
        is_reference: false,
    };
    let each_worker = |value: fn(f64, f64) -> f64| {
        let workers = 0..samples[0].workers.len().min(MOST_LINES);
        let of = |worker: usize, sample: &TimelinePoint| {
            Some(value(sample.workers[worker].time?.get(), sample.gvt()))
        };
        workers
            .map(|worker| line(&format!("worker {worker}"), &|sample| of(worker, sample)))
            .collect::<Vec<_>>()
    };
    let mut times = each_worker(|time, _| time);
    times.push(Line { is_reference: true, ..line("GVT", &|sample| Some(sample.gvt())) });
    // Workers publish their counts only now and then, so a rate is taken over several samples.
    let rate = |name: &str, figure: fn(&Reading) -> u64| {
        let points = (1..samples.len()).map(|index| {
            (
                samples[index].seconds,
                Some(samples[index].rate(&samples[index.saturating_sub(8)], figure)),
            )
        });
        Line { name: name.into(), points: points.collect(), is_reference: false }
    };
    let rates =
        [rate("kept", |worker| worker.events), rate("rolled back", |worker| worker.rolled_back)];
    let items = line("items", &|sample| Some(sample.total(|worker| worker.items) as f64));
    let memory = line("memory", &|sample| Some(sample.bytes? as f64 / f64::from(1 << 20)));
    [
        chart("Each worker's simulated time, and GVT", &times),
        chart("Each worker's lead over GVT", &each_worker(|time, gvt| (time - gvt).max(0.0))),
        chart("Events a second", &rates),
        chart(
            "Events rolled back so far",
            &[line(
                "rolled back",
                &|sample| Some(sample.total(|worker| worker.rolled_back) as f64),
            )],
        ),
        chart("Messages and states held", &[items]),
        chart("Resident memory, in MiB", &[memory]),
    ]
    .concat()
}

fn tables(profile: &Profile) -> String {
    let share =
        |events: u64| format!("{:.1}%", 100.0 * events as f64 / profile.events.max(1) as f64);
    let objects =
        profile.objects.iter().map(|(name, events)| [name.clone(), count(*events), share(*events)]);
    let handlers = profile
        .handlers
        .iter()
        .map(|(name, kept, undone)| [name.clone(), count(*kept), count(*undone)]);
    let blame =
        profile.blame.iter().map(|(from, to, undone)| [from.clone(), to.clone(), count(*undone)]);
    [
        table("Busiest objects", (["Object", "Events", "Share"], 1), objects),
        table("Busiest handlers", (["Handler", "Events", "Rolled back"], 1), handlers),
        table(
            "Who rolls back whom",
            (["Sender of stragglers", "Receiver", "Events undone"], 2),
            blame,
        ),
    ]
    .concat()
}
