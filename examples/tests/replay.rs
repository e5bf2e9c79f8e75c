//! The battle's replay: what its page holds, and that making it changes nothing.

mod support;

use std::fs;

use serde_json::{Value, json};
use support::command_line::{assert_refused, block_on, execute};
use support::engines::{one_of_each, sequential};
use support::models::BATTLE;
use support::{LONE_RAIDER, edited, load};
use twactor::futures::future::join;
use twactor::prelude::*;
use twactor_examples::battle::{ReplayError, Results, Scenario};

fn film(scenario: &Scenario, scale: usize, end: f64, config: Config) -> (String, Results) {
    let mut sim = Simulation::new(config);
    sim.set_stdout(std::io::sink());
    let (battle, recorder) = scenario.build_recorded(&mut sim, scale).unwrap();
    let (report, replay) = block_on(join(sim.run().until(end).into_future(), recorder.record()));
    (replay.unwrap().page(report.unwrap().time), battle.results(&sim))
}

/// The map and the records, cut out as a browser would: up to the first closing tag.
fn data(page: &str) -> Value {
    let (_, rest) = page.split_once(r#"type="application/json">"#).unwrap();
    serde_json::from_str::<Value>(rest.split_once("</").unwrap().0).unwrap()[0].take()
}

fn deeds<'a>(data: &'a Value, verb: &str) -> Vec<&'a Value> {
    let records = data["records"].as_array().unwrap();
    records.iter().filter_map(|record| record["deed"].get(verb)).collect()
}

#[test]
fn the_records_add_up_to_the_results() {
    let (page, Results { raids, bases, sites, .. }) = film(&BATTLE, 2, 300.0, sequential());
    let data = data(&page);
    let count = |verb| deeds(&data, verb).len() as u64;
    assert_eq!(count("falls"), raids.iter().map(|raid| raid.shot_down).sum::<u64>());
    assert_eq!(count("strikes"), raids.iter().map(|raid| raid.arrived).sum::<u64>());
    assert_eq!(count("takes_hit"), count("strikes"));
    assert_eq!(count("fires"), bases.iter().chain(&sites).map(|row| row.fired).sum::<u64>());
    assert_eq!(count("lands"), bases.iter().map(|base| base.engagements).sum::<u64>());
    assert!(["falls", "strikes", "flies", "patrols", "says"].iter().all(|verb| count(verb) > 0));
    assert_eq!(data["map"]["areas"][1][0], "area1/target/harbour");
    assert!(["://", "src=", "href=", "url("].iter().all(|load| !page.contains(load)));
}

#[test]
fn a_lone_raiders_course_leads_to_its_strike() {
    let data = data(&film(&load(LONE_RAIDER).unwrap(), 1, 60.0, sequential()).0);
    let point = |x: f64, y: f64| json!({ "x": x, "y": y });
    let course =
        json!({ "origin": point(100.0, 200.0), "since": 0.0, "velocity": point(0.0, -10.0) });
    assert_eq!(deeds(&data, "penetrates"), [&course]);
    assert_eq!(deeds(&data, "strikes"), [&json!({ "at": point(100.0, 0.0) })]);
    assert_eq!(deeds(&data, "says")[3], "is destroyed");
}

#[test]
fn every_engine_makes_the_same_page() {
    let (expected, _) = film(&BATTLE, 2, 50.0, sequential());
    for config in one_of_each() {
        assert!(film(&BATTLE, 2, 50.0, config.clone()).0 == expected, "{config:?}");
    }
}

#[test]
fn names_stay_text() {
    let named = |name| load(edited(LONE_RAIDER, "\"crow\"", &format!("'{name}'")));
    // The scenario refuses a slash, and with it any closing tag.
    assert!(named("</script><img src=x onerror=alert(1)>").is_err());
    for name in ["<img src=x onerror=alert(1)>", "<!--<script>", "\"{data}\\&amp;"] {
        let (page, _) = film(&named(name).unwrap(), 1, 60.0, sequential());
        assert!(!page.contains(name));
        assert_eq!(data(&page)["map"]["routes"][0]["name"], name);
    }
    // A path puts a slash between names, so there a closing tag can come about.
    let base = "[[base]]\nname = 'x<'\ncommand = 'bunker'\nat = [100, 20]\nrange = 200\nspeed = 30\n\
                missiles = 9\nkill_chance = 1\nfighters = 1\nload = 9\nendurance = 50\n\
                scramble = 2\nturnaround = 3";
    let (page, _) = film(&load([LONE_RAIDER, base].concat()).unwrap(), 1, 60.0, sequential());
    assert!(data(&page).to_string().contains("area0/base/x</fighter[0]"));
}

#[test]
fn the_flag_changes_no_result_and_no_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let [page, saved] = ["battle.html", "saved"].map(|name| folder.path().join(name));
    let plain = |end| execute(&format!("battle --end {end}"), &[]).unwrap();
    let paths = [&*page, "--checkpoint".as_ref(), &*saved];
    assert_eq!(execute("battle --end 40 --replay", &paths).unwrap(), plain(40));
    assert_eq!(fs::read_to_string(&page).unwrap(), film(&BATTLE, 1, 40.0, sequential()).0);
    assert_eq!(execute("battle --end 50 --resume", &[&saved]).unwrap(), plain(50));
}

#[test]
fn what_a_page_cannot_show_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let page = folder.path().join("battle.html");
    for (flags, phrase) in [
        ("--scale 17", "at most 16 areas"),
        ("--scale 18446744073709551615", "at most 16 areas"),
        ("--scale 0", "the scale is 0"),
        ("--end -1", "-1"),
        ("--engine mpi", "needs one process"),
        ("--resume saved", "cannot be used with"),
        ("--replications 2", "cannot be used with"),
        ("--csv means.csv", "cannot be used with"),
    ] {
        assert_refused(&format!("battle {flags} --replay"), &[&page], phrase);
        assert!(!page.exists(), "{flags}");
    }
    assert_refused("battle --replay", &[folder.path()], "cannot write `--replay` to");

    let crowded = load(edited(LONE_RAIDER, "penetrators = 1", "penetrators = 9984")).unwrap();
    let error = crowded.build_recorded(&mut Simulation::new(sequential()), 3).unwrap_err();
    assert_eq!(error, ReplayError::TooLarge { areas: 3, objects: 30_000 });
}

#[test]
fn an_endless_patrol_ends_at_the_limit() {
    let folder = tempfile::tempdir().unwrap();
    let [page, scenario] = ["battle.html", "patrol.toml"].map(|name| folder.path().join(name));
    let patrol = "patrol = [[100, 0], [100, 1]]\nspeed = 200\nrange = 1";
    let text = edited(LONE_RAIDER, "[[radar]]", "[[airborne_radar]]");
    fs::write(&scenario, edited(&text, "at = [100, 50]\nrange = 100", patrol)).unwrap();
    let line = "battle --engine sequential --end 1e9 --replay";
    assert_refused(line, &[&page, &scenario], "at most 200000 courses and events");
}
