//! Resources with rotas, limits, joint requests and monitors.

mod joint;
mod monitors;
mod permits;
mod rotas;
mod theory;
mod ties;

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::resources::{Claim, Resource, acquire_all, acquire_any};
use twactor_tests::{Transcript, chaos, sequential};

use crate::support::*;

/// How a [`job`] asks for its servers.
#[derive(Clone, Serialize, Deserialize)]
enum Ask {
    Plain(Addr<Resource>, i32),
    Claim(Claim),
    Try(Addr<Resource>),
    IfRoom(Claim),
    All(Vec<Claim>),
    Any(Vec<Claim>),
}

/// Comes at the time `at`, and waits at most for `patience`. It does its `work`, and resumes that
/// after each pre-emption.
#[twactor::process(persist)]
async fn job(cx: &Context<Process>, at: f64, ask: Ask, work: f64, patience: f64) {
    cx.sleep(at).await;
    let request = async {
        Some(match ask {
            Ask::Plain(resource, priority) => {
                vec![resource.acquire_with_priority(cx, priority).await]
            }
            Ask::Claim(claim) => vec![claim.acquire(cx).await],
            Ask::Try(resource) => vec![resource.try_acquire(cx).await?],
            Ask::IfRoom(claim) => vec![claim.acquire_if_room(cx).await?],
            Ask::All(claims) => acquire_all(cx, claims).await,
            Ask::Any(claims) => vec![acquire_any(cx, claims).await],
        })
    };
    let Some(mut permits) = cx.timeout(patience, request).await.flatten() else {
        return write!(cx, "{} leaves {}, ", cx.name(), cx.now());
    };
    let (start, mut permit) = (cx.now(), permits.remove(0));
    let mut left = permit.hold(work).await;
    while left > 0.0 {
        permit = permit.reacquire().await;
        left = permit.hold(left).await;
    }
    write!(cx, "{} {start}-{}, ", cx.name(), cx.now());
}

const PATIENT: f64 = 1000.0;

/// Starts jobs called `a`, `b` and so on, each with its time, its request and its work.
fn jobs(sim: &mut Simulation, jobs: impl IntoIterator<Item = (f64, Ask, f64)>) {
    for (name, (at, ask, work)) in ('a'..).zip(jobs) {
        sim.start(job(at, ask, work, PATIENT).named(name.to_string()));
    }
}

/// Requires the model to write `expected` on every engine, and across a checkpoint at each whole
/// time. `check` sees each finished simulation.
#[track_caller]
fn assert_plays<T>(
    expected: &str,
    build: impl Fn(&mut Simulation) -> T,
    check: impl Fn(&Simulation, T),
) {
    let file = tempfile::NamedTempFile::new().unwrap();
    let play = |config: Config, pause: Option<f64>| {
        let mut before = String::new();
        if let Some(pause) = pause {
            let (mut sim, output) = Transcript::of(sequential());
            build(&mut sim);
            sim.run().until(pause).checkpoint(file.path()).wait().unwrap();
            before = output.text();
        }
        let (mut sim, output) = Transcript::of(config);
        let model = build(&mut sim);
        if pause.is_some() {
            sim.resume(file.path()).unwrap();
        }
        let report = run(&mut sim);
        assert_eq!((before + &output.text()).trim_end_matches(", "), expected);
        assert!(report.warnings.is_empty(), "{:?}", report.warnings);
        check(&sim, model);
        (report, sim.now())
    };
    let (oracle, end) = play(sequential(), None);
    with_rollbacks(|config| {
        let (report, _) = play(config, None);
        assert_eq!(report.digest, oracle.digest);
        report
    });
    for pause in 1..end.min(12.0) as u64 {
        assert_eq!(play(chaos(pause), Some(pause as f64)).0.digest, oracle.digest);
    }
}
