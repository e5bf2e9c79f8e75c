//! The air battle: totals that add up, and fights worked out on paper.

mod support;

use std::io::{Read, Seek};

use support::engines::sequential;
use support::{LONE_RAIDER, edited, load};
use twactor::prelude::*;
use twactor_examples::battle::{DEFAULT_SCENARIO, MAX_OBJECTS, MAX_SCALE};
use twactor_examples::battle::{DefenceResult, Results, ScaleError, Scenario};

struct Fought {
    log: String,
    results: Results,
    report: twactor::Report,
}

impl Fought {
    /// The log's lines, without padding or the area's name.
    fn story(&self) -> Vec<String> {
        self.log.lines().map(|line| line.trim().replace("  area0/", " ")).collect()
    }

    #[track_caller]
    fn assert_tells(&self, line: &str) {
        assert!(self.story().iter().any(|told| told == line), "no {line:?} in\n{}", self.log);
    }
}

fn fight(scenario: &Scenario, scale: usize, config: Config) -> Fought {
    fight_until(scenario.end(), scenario, scale, config)
}

fn fight_until(end: f64, scenario: &Scenario, scale: usize, config: Config) -> Fought {
    let (mut output, mut log) = (tempfile::tempfile().unwrap(), String::new());
    let mut sim = Simulation::new(config);
    sim.set_stdout(output.try_clone().unwrap());
    let battle = scenario.build(&mut sim, scale).unwrap();
    let report = sim.run().until(end).wait().unwrap();
    output.rewind().unwrap();
    output.read_to_string(&mut log).unwrap();
    Fought { log, results: battle.results(&sim), report }
}

fn default_scenario() -> Scenario {
    Scenario::load(DEFAULT_SCENARIO).unwrap()
}

#[test]
fn the_model_passes_the_check() -> twactor::Result<()> {
    let scenario = default_scenario();
    twactor::testing::check(scenario.end(), |sim| scenario.build(sim, 2).unwrap())
}

#[test]
fn the_seed_changes_the_battle() {
    let [one, other] = [1, 2].map(|seed| fight(&default_scenario(), 1, sequential().seed(seed)));
    assert_ne!(one.log, other.log);
}

#[test]
fn each_area_adds_thousands_of_events() {
    let events = |scale| fight(&default_scenario(), scale, sequential()).report.committed as f64;
    assert!(events(1) > 5000.0);
    // The outermost areas lack a neighbour, so the rate shows only between larger scales.
    let growth = events(16) / events(8);
    assert!((1.9..2.1).contains(&growth), "twice the areas give {growth} times the events");
}

#[test]
fn penetrators_and_missiles_are_conserved() {
    let scenario = default_scenario();
    for (seed, scale, end) in [(0, 1, 300.0), (1, 3, 300.0), (2, 3, 100.0), (3, 2, 60.0)] {
        let Results { raids, bases, sites, targets, .. } =
            fight_until(end, &scenario, scale, sequential().seed(seed)).results;
        let in_each_area = |figures: [u64; 5]| figures.map(|figure| figure * scale as u64);
        let defences = || bases.iter().chain(&sites);

        let sizes: Vec<_> = raids
            .iter()
            .map(|raid| raid.waiting + raid.flying + raid.shot_down + raid.arrived)
            .collect();
        assert_eq!(sizes, in_each_area([30, 30, 30, 20, 20]));

        let stocks: Vec<_> = defences().map(|row| row.fired + row.missiles_left).collect();
        assert_eq!(stocks, in_each_area([60, 80, 24, 24, 16]));

        let kills: u64 = defences().map(|row| row.kills).sum();
        assert!(kills > 0);
        assert_eq!(kills, raids.iter().map(|raid| raid.shot_down).sum::<u64>());
        assert!(defences().all(|row| row.kills <= row.fired));

        let hits: u64 = targets.iter().map(|target| target.hits).sum();
        assert_eq!(hits, raids.iter().map(|raid| raid.arrived).sum::<u64>());
    }
}

/// Ordered up at 6, the fighter takes off at 8, when the penetrator is 100 km away. They close at
/// 40 km a minute, and meet at 10.5, at y = 95.
const BASE: &str = r#"
[[base]]
name = "field"
command = "bunker"
at = [100, 20]
range = 200
speed = 30
missiles = 9
kill_chance = 1
fighters = 1
load = 9
endurance = 50
scramble = 2
turnaround = 3
"#;

/// The penetrator comes into range at 14. A missile fired then meets it at 15, at y = 50.
const SITE: &str = r#"
[[site]]
name = "yard"
command = "bunker"
at = [100, 0]
range = 60
speed = 50
missiles = 2
kill_chance = 1
reload = 3
"#;

const ALWAYS_MISS: (&str, &str) = ("kill_chance = 1", "kill_chance = 0");

/// The lone raider against `defence`, after `edits` to either.
fn duel(defence: &str, edits: &[(&str, &str)]) -> Fought {
    let text = [LONE_RAIDER, defence].concat();
    let text = edits.iter().fold(text, |text, (old, new)| edited(&text, old, new));
    fight(&load(text).unwrap(), 1, sequential())
}

fn fired_kills_left(row: &DefenceResult) -> [u64; 3] {
    [row.fired, row.kills, row.missiles_left]
}

#[test]
fn an_unopposed_penetrator_is_seen_and_arrives_on_time() {
    let fought = duel("", &[]);
    assert_eq!(
        fought.story(),
        [
            "0.00 raid/crow[0] sets out from (100, 200)",
            "5.00 filter/room has its first track at (100, 150)",
            "20.00 raid/crow[0] reaches its target",
            "20.00 target/mill is destroyed",
        ]
    );
    assert_eq!(fought.results.radars[0].detections, 1);
    assert_eq!(fought.report.outcome, Outcome::Drained);
}

#[test]
fn a_turn_withdraws_a_predicted_detection() {
    // It turns 10 km short of the radar's range, flies 40 km out and back, and so is 8 minutes late.
    let route = "[[100, 200], [100, 160], [140, 160], [100, 160]]";
    let fought = duel("", &[("[[100, 200]]", route)]);
    fought.assert_tells("13.00 filter/room has its first track at (100, 150)");
    fought.assert_tells("28.00 raid/crow[0] reaches its target");
    assert_eq!(fought.results.radars[0].detections, 1);
}

#[test]
fn an_airborne_radar_meets_the_penetrator_half_way() {
    // They start 150 km out of range, and close at 20 km a minute.
    let patrol = "patrol = [[100, 0], [100, 200]]\nspeed = 10\nrange = 50";
    let edits = [("[[radar]]", "[[airborne_radar]]"), ("at = [100, 50]\nrange = 100", patrol)];
    duel("", &edits).assert_tells("7.50 filter/room has its first track at (100, 125)");
}

#[test]
fn a_radar_sees_a_raid_from_the_next_area() {
    // The first area's raid starts over the second's radar, and the second's over no radar.
    let scenario = load(edited(LONE_RAIDER, "[[100, 200]]", "[[300, 50]]")).unwrap();
    let detections = |scale| fight(&scenario, scale, sequential()).results.radars[0].detections;
    assert_eq!([1, 2, 3].map(detections), [1, 3, 5]);
}

#[test]
fn a_fighter_meets_the_penetrator_head_on() {
    let fought = duel(BASE, &[]);
    fought.assert_tells("6.00 base/field scrambles its first fighter");
    fought.assert_tells("10.50 raid/crow[0] is shot down at (100, 95)");
    assert_eq!(fired_kills_left(&fought.results.bases[0]), [1, 1, 8]);
    assert_eq!(fought.results.targets[0].hits, 0);
}

#[test]
fn a_fighter_stays_down_until_its_fuel_would_last() {
    // The first order needs 2.5 minutes out, 1 to turn and 2.5 home. The retry at 8 needs 5 in all.
    let with = |endurance| duel(BASE, &[("endurance = 50", endurance)]);
    with("endurance = 6.1").assert_tells("10.50 raid/crow[0] is shot down at (100, 95)");
    with("endurance = 5.9").assert_tells("12.00 raid/crow[0] is shot down at (100, 80)");
}

#[test]
fn a_fighter_breaks_off_when_its_fuel_runs_short() {
    // It can fire at 10.5, 12, 13.5 and 15, for which it needs 6, 7, 8 and 9 minutes of fuel.
    for (endurance, shots) in [(6.5, 1), (7.5, 2), (8.5, 3)] {
        let endurance = format!("endurance = {endurance}");
        let one_sortie = ("turnaround = 3", "turnaround = 30");
        let fought = duel(BASE, &[ALWAYS_MISS, one_sortie, ("endurance = 50", &endurance)]);
        assert_eq!(fired_kills_left(&fought.results.bases[0]), [shots, 0, 9 - shots]);
        fought.assert_tells("20.00 target/mill is destroyed");
    }
}

#[test]
fn a_base_runs_out_of_missiles() {
    // The fighter fires at 10.5 and 12, turns until 13, lands at 15 and is ready at 18.
    let fought = duel(BASE, &[ALWAYS_MISS, ("missiles = 9", "missiles = 2")]);
    fought.assert_tells("18.00 base/field is out of missiles");
    assert_eq!(fired_kills_left(&fought.results.bases[0]), [2, 0, 0]);
    assert_eq!(fought.results.bases[0].engagements, 1);
    // It was away from its order at 6 until then.
    assert_eq!(fought.results.fighters_away, 12.0 / fought.report.time);
}

#[test]
fn a_site_fires_when_the_penetrator_comes_into_range() {
    let fought = duel(SITE, &[]);
    fought.assert_tells("14.00 site/yard opens fire");
    fought.assert_tells("15.00 raid/crow[0] is shot down at (100, 50)");
    assert_eq!(fired_kills_left(&fought.results.sites[0]), [1, 1, 1]);
}

#[test]
fn a_site_reloads_and_runs_out_of_missiles() {
    // After the miss at 15 it reloads until 18, so it declines the retry at 17 and takes that at 19.
    let fought = duel(SITE, &[ALWAYS_MISS]);
    fought.assert_tells("19.00 site/yard fires its last missile");
    assert_eq!(fired_kills_left(&fought.results.sites[0]), [2, 0, 0]);
}

#[test]
fn a_missile_misses_a_penetrator_that_turns() {
    // It turns east at 14.2, and at 15 is 11 km from where the missile was aimed.
    let turn = ("[[100, 200]]", "[[100, 200], [100, 58], [130, 58]]");
    let fought = duel(SITE, &[turn, ("missiles = 2", "missiles = 1")]);
    assert_eq!(fired_kills_left(&fought.results.sites[0]), [1, 0, 0]);
    assert_eq!(fought.results.raids[0].arrived, 1);
}

fn refusal(text: &str, scale: usize) -> ScaleError {
    load(text).unwrap().build(&mut Simulation::new(sequential()), scale).unwrap_err()
}

#[test]
fn a_scale_beyond_the_limits_is_refused() {
    for scale in [0, MAX_SCALE + 1, usize::MAX] {
        assert_eq!(refusal(LONE_RAIDER, scale), ScaleError::OutOfRange { scale, most: MAX_SCALE });
    }
    // With 12 sectors and 4 other objects, an area has 10,000.
    let crowded = edited(LONE_RAIDER, "penetrators = 1", "penetrators = 9984");
    let message = "the scale is 201; use 1 to 200 for this scenario";
    assert_eq!(refusal(&crowded, 201).to_string(), message);
}

#[test]
fn an_area_with_too_many_objects_is_refused() {
    let raid = "target = 'mill'\npenetrators = 10000\nstart = 0\ninterval = 0\nspeed = 1";
    let raids: String = (0..MAX_OBJECTS / 10_000)
        .map(|index| format!("[[raid]]\nname = 'r{index}'\n{raid}\nroute = [[0, 0]]\n"))
        .collect();
    let error = refusal(&[LONE_RAIDER, &raids].concat(), 1);
    assert_eq!(error, ScaleError::AreaTooLarge { objects: MAX_OBJECTS + 17 });
}

#[test]
fn tables_line_up_with_wide_and_combining_characters() {
    let table = |name: &str| {
        let scenario = load(edited(LONE_RAIDER, "crow", name)).unwrap();
        let mut sim = Simulation::new(sequential());
        scenario.build(&mut sim, 1).unwrap().results(&sim).to_string()
    };
    // Each name is as wide as its plain twin.
    for (name, twin) in [("烏烏烏烏烏烏烏", "xxxxxxxxxxxxxx"), ("烏", "xx"), ("x\u{301}x", "xx")]
    {
        assert_eq!(table(name).replace(name, twin), table(twin));
    }
}
