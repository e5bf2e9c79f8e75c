//! What handlers log through `tracing` and `log`.

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::FmtSpan;
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::{EnvFilter, Layer, registry};
use twactor::prelude::*;
use twactor_tests::{Transcript, chaos, every_engine, sequential, threads};

use crate::support::*;

/// Runs `work` under a subscriber, and gives what that printed.
fn logged(level: Level, work: impl FnOnce()) -> String {
    let (transcript, format) = (
        Transcript::default(),
        tracing_subscriber::fmt().without_time().with_ansi(false).with_target(false),
    );
    let writer = transcript.clone();
    tracing::subscriber::with_default(
        format.with_max_level(level).with_writer(move || writer.clone()).finish(),
        work,
    );
    transcript.text()
}

fn helper(step: u32) {
    let _span = tracing::info_span!("left out").entered();
    tracing::info!(step, word = "hop", list = ?[1, 2], "step {step}");
    tracing::debug!("filtered out");
}

#[test]
fn logs_wait_for_commit_and_carry_object_and_time() {
    with_speculation(|config| {
        let mistakes = Counter::default();
        let text = logged(Level::INFO, || {
            let (mut sim, _) = Transcript::of(config);
            let [hero] = heroes(&mut sim);
            let hasty = race(&mut sim, &mistakes, |_, _| tracing::error!("a mistake"));
            sim.send_at(2.5, act(hasty, |_, _| tracing::warn!("plain")));
            sim.send_at(
                1.5,
                story!(hero, |_, cx| for step in 0..2 {
                    helper(step);
                    cx.sleep(2.0).await;
                }),
            );
            for end in [3.0, 4.0, 9.0] {
                run_until(&mut sim, end);
                assert_eq!(sim.get(hero).count, 0, "a replay logs nothing");
            }
            tracing::info!("outside");
        });
        let expected = [
            r#" INFO sim{object=hero[0] time=1.5}: step 0 step=0 word="hop" list=[1, 2]"#,
            r#" WARN sim{object=actor[1] time=2.5}: plain"#,
            r#" INFO sim{object=hero[0] time=3.5}: step 1 step=1 word="hop" list=[1, 2]"#,
            r#" INFO outside"#,
        ];
        assert_eq!(text.lines().collect::<Vec<_>>(), expected);
        mistakes.get()
    });
}

#[test]
fn the_kernel_has_spans_of_its_own() {
    let text = logged(Level::TRACE, || _ = Game::play(threads(2), 4, &[500.0]));
    assert_mentions(text, &["worker{seat=1}", "commit{gvt=", "run{engine=timewarp"]);
}

fn printer<S>(transcript: &Transcript, spans: FmtSpan) -> impl Layer<S> + use<S>
where
    S: tracing::Subscriber + for<'span> LookupSpan<'span>,
{
    let (writer, layer) = (transcript.clone(), tracing_subscriber::fmt::layer());
    layer
        .without_time()
        .with_ansi(false)
        .with_span_events(spans)
        .with_writer(move || writer.clone())
}

/// All that [`chatter`] logs.
const CHATTER: [&str; 6] = [
    " INFO sim{object=hero[0] time=1.5}: shop: tracing",
    " INFO sim{object=hero[0] time=1.5}: till: log",
    "DEBUG sim{object=actor[1] time=2.5}: shop: tracing",
    "DEBUG sim{object=actor[1] time=2.5}: till: log",
    " WARN sim{object=hero[0] time=3.5}: till: log",
    " WARN till: outside",
];

/// Logs through both crates, in events that commit, are replayed, and are undone. Gives the count
/// of the last.
fn chatter(config: Config, subscriber: impl tracing::Subscriber + Send + Sync) -> u64 {
    // The process has one logger, which another test may have set.
    _ = tracing_log::LogTracer::init();
    let (mistakes, _default) = (Counter::default(), tracing::subscriber::set_default(subscriber));
    let (mut sim, _) = Transcript::of(config);
    let [hero] = heroes(&mut sim);
    let hasty = race(&mut sim, &mistakes, |_, _| log::error!(target: "till", "a mistake"));
    let details = act(hasty, |_, _| {
        tracing::debug!(target: "shop", "tracing");
        log::debug!(target: "till", "log");
    });
    sim.send_at(2.5, details);
    let story = story!(hero, |_, cx| {
        tracing::info!(target: "shop", "tracing");
        log::info!(target: "till", "log");
        cx.sleep(2.0).await;
        log::warn!(target: "till", "log");
    });
    sim.send_at(1.5, story);
    for end in [3.0, 9.0] {
        run_until(&mut sim, end);
        assert_eq!(sim.get(hero).count, 0);
    }
    log::warn!(target: "till", "outside");
    mistakes.get()
}

#[track_caller]
fn assert_lines(transcript: &Transcript, lines: &[usize], filter: &str) {
    let expected = Vec::from_iter(lines.iter().map(|&line| CHATTER[line]));
    assert_eq!(Vec::from_iter(transcript.text().lines()), expected, "under `{filter}`");
}

#[test]
fn log_lines_commit_once_and_in_order_on_every_engine() {
    let run = |config| {
        let (transcript, filter) = (Transcript::default(), "shop=debug,till=debug");
        let subscriber = registry().with(EnvFilter::new(filter));
        let mistakes = chatter(config, subscriber.with(printer(&transcript, FmtSpan::NONE)));
        assert_lines(&transcript, &[0, 1, 2, 3, 4, 5], filter);
        mistakes
    };
    assert!(every_engine().map(run).sum::<u64>() > 0);
}

#[test]
fn filters_choose_by_target_and_by_the_span_globally_and_for_one_layer() {
    let filters: [(&str, &[usize]); 9] = [
        ("info", &[0, 1, 4, 5]),
        ("till=info", &[1, 4, 5]),
        ("info,till=off", &[0]),
        ("log=trace", &[]),
        ("[sim]=debug", &[0, 1, 2, 3, 4]),
        ("[sim]=info", &[0, 1, 4]),
        ("warn,[sim{object=actor.1.}]=debug", &[2, 3, 4, 5]),
        ("[sim{time=1.5}]=trace", &[0, 1]),
        ("[sim{object=nobody}]=trace", &[]),
    ];
    for (filter, lines) in filters {
        for config in [sequential(), threads(2), chaos(0)] {
            let [global, own, other] = std::array::from_fn(|_| Transcript::default());
            let subscriber = registry().with(EnvFilter::new(filter));
            chatter(config.clone(), subscriber.with(printer(&global, FmtSpan::NONE)));
            assert_lines(&global, lines, filter);

            let shop = Targets::new().with_target("shop", Level::DEBUG);
            let subscriber = registry()
                .with(printer(&own, FmtSpan::NONE).with_filter(EnvFilter::new(filter)))
                .with(printer(&other, FmtSpan::NONE).with_filter(shop));
            chatter(config, subscriber);
            assert_lines(&own, lines, filter);
            assert_lines(&other, &[0, 2], filter);
        }
    }
}

#[test]
fn a_layer_gets_no_span_for_an_event_that_it_does_not_want() {
    let [all, warnings] = std::array::from_fn(|_| Transcript::default());
    let subscriber = registry()
        .with(printer(&all, FmtSpan::NONE).with_filter(EnvFilter::new("[sim]=debug")))
        .with(printer(&warnings, FmtSpan::NEW).with_filter(EnvFilter::new("warn")));
    chatter(chaos(0), subscriber);
    assert_eq!(warnings.text().matches("twactor: new").count(), 1, "{}", warnings.text());
}
