//! Ctrl-C and SIGTERM, during a run and after it. Each case needs a process of its own.

use std::os::unix::process::ExitStatusExt;
use std::process::{self, Command, Output};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::signal::unix::{SignalKind, signal};
use twactor::prelude::*;
use twactor_tests::processes::{child, role};
use twactor_tests::threads;

use crate::support::*;

fn send(signal: &str) {
    let command = format!("kill -{signal} {}", process::id());
    assert!(Command::new("sh").args(["-c", &command]).status().unwrap().success());
}

/// Long enough for any signal that ends the process to do so.
fn linger() {
    std::thread::sleep(Duration::from_millis(200));
}

fn in_child(role: &str) -> Output {
    child(std::thread::current().name().unwrap(), role, None).output().unwrap()
}

#[track_caller]
fn assert_survives(role: &str) {
    let output = in_child(role);
    assert!(output.status.success(), "{role}: {output:?}");
    assert_mentions(String::from_utf8_lossy(&output.stdout), &["1 passed"]);
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Clock;

#[sim_object(persist)]
impl Clock {
    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        cx.send_every(1.0, cx.me().tick());
    }

    #[handler]
    fn tick(&mut self) {}

    #[handler]
    fn raise(&mut self, cx: &Context<Self>, signal: String, times: u32) {
        cx.on_commit(move || {
            for _ in 0..times {
                send(&signal);
                linger();
            }
        });
    }
}

fn clock() -> (Simulation, Addr<Clock>) {
    let mut sim = Simulation::new(threads(2));
    let clock = sim.add("clock", Clock);
    (sim, clock)
}

#[test]
fn a_repeated_sigterm_is_never_fatal() {
    if role().is_none() {
        return assert_survives("");
    }
    let ((mut sim, addr), folder) = (clock(), tempfile::tempdir().unwrap());
    let file = folder.path().join("clock.twc");
    sim.send_at(5.5, addr.raise("TERM".into(), 3));
    let report = sim.run().heed_ctrl_c().checkpoint(&file).wait().unwrap();
    send("TERM");
    linger();
    let (mut resumed, _) = clock();
    resumed.resume(&file).unwrap();
    assert_eq!((report.outcome, resumed.now()), (Outcome::Interrupted, report.time));

    // It can still end a later run, even one without a checkpoint.
    sim.send_at(sim.now() + 1.0, addr.raise("TERM".into(), 1));
    assert_eq!(sim.run().heed_ctrl_c().wait().unwrap().outcome, Outcome::Interrupted);
}

#[test]
fn a_signal_that_no_run_takes_ends_the_process() {
    let Some(case) = role() else {
        for (case, number) in [("INT", 2), ("TERM", 15), ("twice", 2), ("no checkpoint", 15)] {
            assert_eq!(in_child(case).status.signal(), Some(number), "{case}");
        }
        return;
    };
    let ((mut sim, addr), folder) = (clock(), tempfile::tempdir().unwrap());
    sim.run().until(3.0).heed_ctrl_c().checkpoint(folder.path().join("file")).wait().unwrap();
    drop(folder);
    match &*case {
        "twice" => _ = sim.send_at(4.0, addr.raise("INT".into(), 2)),
        "no checkpoint" => _ = sim.send_at(4.0, addr.raise("TERM".into(), 1)),
        signal => {
            send(signal);
            return std::thread::sleep(Duration::from_secs(10));
        }
    }
    sim.run().until(9.0).heed_ctrl_c().wait().unwrap();
}

#[tokio::test]
async fn the_programs_own_handler_hears_ctrl_c_during_runs_and_after_them() {
    let Some(installed) = role() else {
        return ["before", "during", "after"].into_iter().for_each(assert_survives);
    };
    let install = || signal(SignalKind::interrupt()).unwrap();
    let early = (installed == "before").then(install);
    let mut first = Simulation::new(threads(2));
    let [actor] = actors(&mut first);
    if installed == "during" {
        first.send_at(0.0, act(actor, move |_, cx| cx.on_commit(move || drop(install()))));
    }
    first.run().heed_ctrl_c().await.unwrap();
    let mut presses = early.unwrap_or_else(install);
    let mut hear = async || {
        tokio::time::timeout(Duration::from_secs(60), presses.recv()).await.unwrap().unwrap();
    };

    let (mut sim, addr) = clock();
    for _ in 0..2 {
        send("INT");
        hear().await;
        sim.send_at(sim.now() + 1.0, addr.raise("INT".into(), 1));
        assert_eq!(sim.run().heed_ctrl_c().await.unwrap().outcome, Outcome::Interrupted);
        hear().await;
    }
}
