//! The warnings of a report.

use twactor::sinks::JsonLines;
use twactor_tests::{Transcript, chaos, is_child, run_child, sequential, threads};

use super::shop::*;
use crate::support::*;

#[test]
fn only_a_warning_that_commits_is_reported() {
    with_speculation(|config| {
        let ((mut sim, _), mistakes) = (Transcript::of(config), Counter::default());
        let [spared, starved] = ["spared", "starved"].map(|name| sim.add(name, Mill));
        race(&mut sim, &mistakes, move |_, cx| _ = cx.send(spared.grind()));
        sim.send_at(3.5, starved.grind());
        let warnings = run_until(&mut sim, 6.0).warnings;
        let [warning] = &warnings[..] else { panic!("{warnings:?}") };
        assert_mentions(warning, &["at time 3.5, a call waits for starved", "Move the loop"]);
        mistakes.get()
    });
}

#[test]
fn a_warning_outlasts_its_run_and_a_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("mill");
    let [mut first, mut second] = [sequential(), threads(2)].map(shop_with_mill);
    let warnings = first.run().until(3.0).checkpoint(&file).wait().unwrap().warnings;
    assert_eq!(Vec::from_iter(warnings.iter().map(|warning| warning.time)), [1.5]);
    second.resume(&file).unwrap();
    for sim in [&mut first, &mut second] {
        assert_eq!(run_until(sim, 6.0).warnings, warnings);
    }
}

#[test]
fn a_taker_of_the_wrong_type_hears_what_was_dropped() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("shop");
    let warnings = |config, end| {
        let mut sim = shop(config);
        sim.add_sink::<u64>(JsonLines::create(folder.path().join("rows")).unwrap());
        let _takers = (sim.records::<i32>(), sim.collect_records::<f64>());
        // Nobody can be waiting for these.
        drop((sim.records::<u8>(), sim.collect_records::<u16>()));
        if end > 30.0 {
            sim.resume(&file).unwrap();
        }
        sim.run().until(end).checkpoint(&file).wait().unwrap().warnings
    };
    let expected = warnings(sequential(), 30.0);
    let [sink, stream, collector] = &expected[..] else { panic!("{expected:?}") };
    assert_mentions(sink, &["time 30, a sink for `u64`", "`u32` were emitted", "cx.emit"]);
    assert_mentions(stream, &["a stream for `i32`"]);
    assert_mentions(collector, &["a collector for `f64`"]);
    assert_eq!(warnings(chaos(3), 30.0), expected);
    assert_eq!(warnings(threads(2), 60.0)[0].text, sink.text);
}

#[test]
fn a_taker_whose_records_come_in_another_run_gets_no_lasting_warning() {
    let folder = tempfile::tempdir().unwrap();
    let (file, mut sim) = (folder.path().join("shop"), shop(sequential()));
    let _early = sim.collect_records::<u32>();
    assert_eq!(run_until(&mut sim, 1e-6).warnings.len(), 1);
    assert_eq!(sim.run().until(30.0).checkpoint(&file).wait().unwrap().warnings, []);
    let _late = sim.records::<u32>();
    assert_eq!(run_until(&mut sim, 30.0).warnings, []);

    let mut sim = shop(sequential());
    let _resumed = sim.collect_records::<u32>();
    sim.resume(&file).unwrap();
    assert_eq!(run_until(&mut sim, 30.0).warnings, []);
}

#[test]
fn standard_error_shows_each_warning_once_and_none_that_a_later_run_disproves() {
    if !is_child() {
        let (_, stderr) = streams(run_child(std::thread::current().name().unwrap()));
        let [starving, dropped, unfed] = Vec::from_iter(stderr.lines())[..] else {
            panic!("{stderr}")
        };
        assert_mentions(starving, &["warning: at time 1.5, a call waits for mill"]);
        assert_mentions(dropped, &["the simulation is dropped"]);
        return assert_mentions(unfed, &["warning: at time 30, a collector for `u8`"]);
    }
    let mut sim = shop_with_mill(sequential());
    let _takers = (sim.collect_records::<u32>(), sim.collect_records::<u8>());
    for end in [1e-6, 2.0, 20.0, 30.0] {
        run_until(&mut sim, end);
    }
    eprintln!("the simulation is dropped");
}
