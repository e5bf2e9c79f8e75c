//! The page about a run, and its trace.

use std::fs;

use serde_json::Value;
use twactor::{ErrorKind, Trace};
use twactor_tests::{Transcript, chaos, every_engine, sequential};

use crate::support::*;

#[test]
fn a_trace_holds_the_chosen_committed_events_on_every_engine() {
    let folder = tempfile::tempdir().unwrap();
    let (file, (game, _)) =
        (folder.path().join("trace.json"), Game::play(sequential(), 12, &[30.0]));
    for config in every_engine() {
        let (mut sim, output) = Transcript::of(config);
        let players = players(&mut sim, 12);
        let trace = Trace::to(&file).object("player[1]").object("player[3]").times(5.0..=20.0);
        let report = sim.run().until(30.0).trace(trace).wait().unwrap();
        assert_eq!(Game::of(&sim, players, output.text(), &report), game);

        let entries: Vec<Value> = serde_json::from_slice(&fs::read(&file).unwrap()).unwrap();
        let track = |event: &Value| {
            entries.iter().find(|entry| entry["tid"] == event["tid"]).unwrap()["args"]["name"]
                .as_str()
                .unwrap()
        };
        let events = entries.iter().filter(|entry| entry["name"] == "hit");
        let traced: Vec<_> =
            events.map(|event| (event["ts"].as_f64().unwrap() / 1e6, track(event))).collect();
        let text = output.text();
        let lines = text
            .lines()
            .map(|line| line.split(' ').collect::<Vec<_>>())
            .map(|words| (words[0].parse().unwrap(), words[1]));
        let chosen = lines.filter(|(time, name)| {
            (5.0..=20.0).contains(time) && ["player[1]", "player[3]"].contains(name)
        });
        assert!(traced.len() > 8 && traced == chosen.collect::<Vec<_>>());
    }
}

#[test]
fn the_page_names_the_bottleneck_and_who_rolls_back_whom_and_names_stay_text() {
    let folder = tempfile::tempdir().unwrap();
    let (file, (mut sim, _)) = (folder.path().join("run.html"), Transcript::of(chaos(1)));
    let hub = sim.add("<script>alert(1)</script>&", Actor::default());
    let [left, right] = actors(&mut sim);
    sim.place(hub, 2);
    for time in (0..300).map(f64::from) {
        sim.send_at(time, hub.say("tick"));
        sim.send_at(time, relay(if time < 200.0 { left } else { right }, 0.5, hub.say("tock")));
    }
    let report = sim.run().html_report(&file).wait().unwrap();
    let (page, name) =
        (fs::read_to_string(&file).unwrap(), "&lt;script&gt;alert(1)&lt;/script&gt;&amp;");
    assert!(
        report.rolled_back > 0
            && !page.contains("<script")
            && !page.contains("http:")
            && !page.contains("NaN")
    );
    assert_mentions(
        page,
        &[
            &format!("{name} has 67% of all events"),
            "more than 1.5 times as fast",
            &format!("<td>{name}</td><td class='number'>600</td>"),
            "<td>Actor::perform</td><td class='number'>300</td>",
            &format!("<td>actor[0]</td><td>{name}</td>"),
            &format!("{:016x}", report.digest),
        ],
    );

    sim.send_at(400.0, act(left, |_, _| panic!("<b>jam")));
    sim.run().html_report(&file).wait().unwrap_err();
    assert_mentions(fs::read_to_string(&file).unwrap(), &["The run failed", "&lt;b&gt;jam"]);
}

#[test]
fn a_bad_path_or_span_shows_before_the_run() {
    let (mut sim, _) = Transcript::of(sequential());
    players(&mut sim, 2);
    assert_mentions(
        sim.run().html_report("no/such/page.html").wait().unwrap_err(),
        &["no/such/page.html"],
    );
    assert_mentions(
        sim.run().trace(Trace::to("no/such/trace")).wait().unwrap_err(),
        &["no/such/trace"],
    );
    let backward = Trace::to("no/such/trace").times(f64::NAN..1.0);
    assert_eq!(sim.run().trace(backward).wait().unwrap_err().kind(), ErrorKind::Setup);
    assert_eq!(sim.now(), 0.0);
}
