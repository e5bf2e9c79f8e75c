//! What large models share: traits with handlers, mortal objects, broadcasts and constants, and the
//! harness that tests one object.

mod blocks;
mod broadcasts;
mod constants;
mod harness;
mod mortal;
mod names;
mod traits;
mod try_ask;

use twactor::prelude::*;
use twactor_tests::{Transcript, chaos, sequential, threads};

use crate::support::{run, with_rollbacks};

/// Provokes rollbacks, and changes nothing else: it sends calls and cancels them at once.
#[sim_object]
#[derive(serde::Serialize, serde::Deserialize)]
struct Heckler(Vec<Call>);

#[sim_object(persist)]
impl Heckler {
    #[init]
    fn heckle(&self, cx: &Context<Self>) {
        (0..12).for_each(|time| _ = cx.send_at(f64::from(time) + 0.25, cx.me().shout()));
    }

    #[handler]
    fn shout(&self, cx: &Context<Self>) {
        self.0.iter().for_each(|call| cx.cancel(cx.send(call.clone())));
    }
}

/// Requires the model to write `expected` and to drop so many calls: on every engine, with a rollback
/// on some, and when it is resumed from a checkpoint at each whole time. `build` gives a call to each
/// object that is to be rolled back.
#[track_caller]
fn assert_history(
    expected: &str,
    dropped_calls: u64,
    build: impl Fn(&mut Simulation) -> Vec<Call>,
) {
    let model = |config| {
        let (mut sim, output) = Transcript::of(config);
        let calls = build(&mut sim);
        let heckler = sim.add("heckler", Heckler(calls));
        sim.place(heckler, 7);
        (sim, output)
    };
    let digest = run(&mut model(sequential()).0).digest;
    with_rollbacks(|config| {
        let (mut sim, output) = model(config);
        let report = run(&mut sim);
        assert_eq!(
            (&*output.text(), report.dropped_calls, report.digest),
            (expected, dropped_calls, digest)
        );
        report
    });

    let folder = tempfile::tempdir().unwrap();
    let (file, mut text) = (folder.path().join("saved"), String::new());
    let ends = (1..12).map(f64::from).chain([f64::INFINITY]);
    let configs = [chaos(1), sequential(), threads(2)].into_iter().cycle();
    let reports = ends.zip(configs).map(|(end, config)| {
        let (mut sim, output) = model(config);
        if file.exists() {
            sim.resume(&file).unwrap();
        }
        let report = sim.run().until(end).checkpoint(&file).wait().unwrap();
        text += &output.text();
        report
    });
    let last = reports.reduce(|_, later| later).unwrap();
    assert_eq!((&*text, last.dropped_calls, last.digest), (expected, dropped_calls, digest));
}
