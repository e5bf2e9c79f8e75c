//! Placement by links, and the share of messages between workers.

mod rings;

use std::fs;

use twactor::prelude::*;
use twactor::{ErrorKind, Optimism};
use twactor_tests::{chaos, every_engine, hierarchical, predicted, sequential, threads};

use self::rings::rings;
use crate::support::*;

/// Four rings of four. By their names, each of four workers would have one station of each ring.
fn four_rings(config: Config, more: impl FnOnce(&mut Simulation, Group<rings::Station>)) -> Report {
    let mut sim = Simulation::new(config);
    let stations = rings(&mut sim, 4, 4, |_| 1.0);
    more(&mut sim, stations);
    run_until(&mut sim, 200.0)
}

#[test]
fn linked_objects_start_together_and_the_history_stays() {
    let expected = four_rings(sequential(), |_, _| {});
    assert_eq!(expected.remote_share, None);
    let conservative = Config::new().engine(Engine::NullMessage).workers(4);
    for config in [threads(2), threads(4), predicted(Engine::TimeWarp, 4), conservative] {
        let report = four_rings(config, |_, _| {});
        assert_eq!((report.remote_share, report.migrations), (Some(0.0), 0));
    }
    every_engine()
        .for_each(|config| assert_eq!(four_rings(config, |_, _| {}).digest, expected.digest));
}

#[test]
fn a_model_that_is_placed_otherwise_follows_its_links_only_on_request() {
    type Step = fn(&mut Simulation, Group<rings::Station>);
    let others: [(Config, Step); 3] = [
        (threads(4), |sim, stations| sim.place(stations.at(0), 0)),
        (threads(4), |sim, _| sim.set_lookahead(5.0)),
        (hierarchical(4), |_, _| {}),
    ];
    for (config, step) in others {
        assert_eq!(four_rings(config.clone(), step).remote_share, Some(1.0));
        let asked = four_rings(config, |sim, stations| {
            step(sim, stations);
            sim.place_by_links();
        });
        assert_eq!(asked.remote_share, Some(0.0));
    }
    let mut sim = Simulation::new(threads(2));
    sim.place_by_links();
    assert_fails(&mut sim, ErrorKind::Setup, &["no links", "declare them first"]);
}

/// Any cut of one ring into halves has two links. The names would cut two short ones here, after
/// the places 7 and 15. Mail on those is late all the time, and on the long ones never.
#[test]
fn a_cut_goes_through_the_links_with_the_longest_lookahead() {
    let undone = |by_names: bool| {
        let mut sim =
            Simulation::new(predicted(Engine::TimeWarp, 2).optimism(Optimism::Window(4.0)));
        let stations = rings(&mut sim, 1, 16, |place| if place % 8 == 2 { 5.0 } else { 0.1 });
        if by_names {
            sim.place(stations.at(0), 0);
        }
        let report = run_until(&mut sim, 500.0);
        assert!((report.remote_share.unwrap() - 2.0 / 16.0).abs() < 0.01, "{report:?}");
        report.rolled_back
    };
    assert!(undone(true) > 0);
    assert_eq!(undone(false), 0);
}

/// Its objects are many enough to be moved by the workers' threads.
#[test]
fn a_large_model_moves_with_its_pending_events() {
    let trial = |config| {
        let mut sim = Simulation::new(config);
        rings(&mut sim, 3000, 3, |_| 0.01);
        run_until(&mut sim, 0.3)
    };
    let [expected, pinned, moved] = [sequential(), threads(3), chaos(1)].map(trial);
    assert_eq!([pinned.digest, moved.digest], [expected.digest; 2]);
    assert!(pinned.remote_share.unwrap() < 0.01 && moved.migrations > 0, "{pinned:?} {moved:?}");
}

#[test]
fn the_page_shows_the_share_and_names_a_poor_placement() {
    let folder = tempfile::tempdir().unwrap();
    let page = |by_names: bool| {
        let (file, mut sim) = (folder.path().join("run.html"), Simulation::new(threads(2)));
        let stations = rings(&mut sim, 4, 4, |_| 1.0);
        if by_names {
            sim.place(stations.at(0), 0);
        }
        sim.run().until(500.0).html_report(&file).wait().unwrap();
        fs::read_to_string(file).unwrap()
    };
    // Two of each ring's four links lead to the other half.
    assert_mentions(
        page(true),
        &["50% of the messages went", "the placement is poor", "sim.place_by_links"],
    );
    let good = page(false);
    assert!(!good.contains("the placement is poor"));
    assert_mentions(good, &["<dt>Messages between workers</dt><dd>0.0%"]);
}
