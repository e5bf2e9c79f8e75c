//! A `stop` that has committed is reported once, whatever else ends its run.

use std::path::Path;
use std::sync::mpsc;

use futures::FutureExt;
use serde::{Deserialize, Serialize};
use twactor::clap::{self, Parser};
use twactor::prelude::*;
use twactor::{ErrorKind, Flags};
use twactor_tests::{every_engine, sequential};

use crate::support::*;

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Judge;

#[sim_object(persist)]
impl Judge {
    #[handler]
    fn finish(&mut self, cx: &Context<Self>) {
        (0..20).for_each(|_| _ = cx.send_in(1.0, cx.me().later()));
        cx.stop();
    }

    #[handler]
    fn later(&mut self) {}
}

fn model(config: Config) -> Simulation {
    let mut sim = Simulation::new(config);
    let judge = sim.add("judge", Judge);
    sim.send_at(1.0, judge.finish());
    sim
}

const STOPPED: (Outcome, f64, u64) = (Outcome::Stopped, 1.0, 1);
const DRAINED: (Outcome, f64, u64) = (Outcome::Drained, 2.0, 21);

fn end(report: Report) -> (Outcome, f64, u64) {
    (report.outcome, report.time, report.committed)
}

#[track_caller]
fn assert_stops_once(sim: &mut Simulation) {
    assert_eq!([run(sim), run(sim)].map(end), [STOPPED, DRAINED]);
}

#[test]
fn a_stop_survives_the_item_limit() {
    for config in every_engine() {
        let mut sim = model(config.item_limit(10));
        assert_fails(&mut sim, ErrorKind::Limit, &["limit of 10"]);
        assert_fails(&mut sim, ErrorKind::Limit, &["limit of 10"]);
        sim.set_item_limit(1000);
        assert_stops_once(&mut sim);
    }
}

#[test]
fn a_stop_survives_the_item_limit_and_a_checkpoint() {
    #[derive(Parser)]
    struct Arguments {
        #[command(flatten)]
        flags: Flags,
    }
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("judge");
    let launch = |line: &[&str], file: &Path| {
        let flags =
            Arguments::parse_from([&["judge"], line, &[file.to_str().unwrap()]].concat()).flags;
        flags.run(&mut model(flags.config()), 100.0).wait().map(end)
    };
    let error = launch(&["--item-limit", "10", "--checkpoint"], &file).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);

    let mut sim = model(sequential());
    sim.resume(&file).unwrap();
    assert_stops_once(&mut sim);
    drop(sim);
    assert_eq!(launch(&["--resume"], &file).unwrap(), STOPPED);
}

#[test]
fn a_stop_survives_a_checkpoint_that_cannot_be_written() {
    let (mut sim, folder) = (model(sequential()), tempfile::tempdir().unwrap());
    let file = folder.path().join("judge");
    let saboteur = sim.add("saboteur", Saboteur(file.to_str().unwrap().into()));
    sim.send_at(0.0, saboteur.block());
    assert_eq!(sim.run().checkpoint(&file).wait().unwrap_err().kind(), ErrorKind::Io);
    assert_eq!(end(run(&mut sim)), (Outcome::Stopped, 1.0, 2));
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Saboteur(String);

#[sim_object(persist)]
impl Saboteur {
    /// Puts a folder in the way of the file.
    #[handler]
    fn block(&mut self, cx: &Context<Self>) {
        let path = self.0.clone();
        cx.on_commit(|| std::fs::create_dir(path).unwrap());
    }
}

/// As under `tokio::select!`, when another branch wins just as the model stops.
#[test]
fn a_stop_survives_a_dropped_future() {
    for config in every_engine() {
        let (mut sim, (stopping, has_stopped)) = (Simulation::new(config), mpsc::channel());
        let ([actor], gate) = (actors(&mut sim), Counter::default());
        let opened = gate.clone();
        let stop = act(actor, move |_, cx| {
            let (stopping, opened) = (stopping.clone(), opened.clone());
            cx.on_commit(move || {
                stopping.send(()).unwrap();
                while opened.get() == 0 {
                    std::thread::yield_now();
                }
            });
            cx.stop();
        });
        sim.send_at(1.0, stop);
        sim.send_at(2.0, act(actor, |_, _| {}));

        let mut running = sim.run().into_future();
        assert!((&mut running).now_or_never().is_none());
        has_stopped.recv().unwrap();
        gate.add();
        drop(running);
        assert_eq!([run(&mut sim), run(&mut sim)].map(end), [STOPPED, (Outcome::Drained, 2.0, 2)]);
    }
}
