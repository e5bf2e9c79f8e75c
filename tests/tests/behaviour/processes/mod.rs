//! Process functions, and what their tests share.

mod checkpoints;
mod forms;
mod identity;
mod interrupts;
mod limits;
mod loops;
mod results;
mod selecting;
mod unsaved;

use std::sync::Arc;

use futures::future::BoxFuture;
use twactor::prelude::*;
use twactor_tests::Transcript;

use crate::support::*;

type Plot = Arc<dyn for<'a> Fn(&'a Context<Process>) -> BoxFuture<'a, ()> + Send + Sync>;

#[twactor::process]
async fn tale(cx: &Context<Process>, plot: Plot) {
    plot(cx).await;
}

/// A process that a test states in place: `tell!(|cx| …)`.
macro_rules! tell {
    (|$cx:pat_param| $body:expr) => {
        $crate::processes::tale(std::sync::Arc::new(move |$cx| Box::pin(async move { $body })))
    };
}
use tell;

/// Sleeps for `time`, and gives `value`.
#[twactor::process(persist)]
async fn nap(cx: &Context<Process>, time: f64, value: u32) -> u32 {
    cx.sleep(time).await;
    value
}

/// Has a heckler on a worker of its own send stragglers to `processes` until time 12. They are
/// cancelled interrupts, which change nothing.
fn heckle(sim: &mut Simulation, processes: &[Addr<Process>]) {
    let heckler = sim.add("heckler", Actor::default());
    sim.place(heckler, processes.len());
    for (worker, &process) in processes.iter().enumerate() {
        sim.place(process, worker);
        for time in 0..12 {
            let heckle = act(heckler, move |_, cx| cx.cancel(cx.send(process.interrupt())));
            sim.send_at(f64::from(time) + 0.3, heckle);
        }
    }
}

/// Requires the model to write `expected` on every engine, with a rollback on some. The processes
/// that `build` gives are heckled.
#[track_caller]
fn assert_tells<const N: usize>(
    expected: &str,
    build: impl Fn(&mut Simulation) -> [Addr<Process>; N],
) {
    with_rollbacks(|config| {
        let (mut sim, output) = Transcript::of(config);
        let processes = build(&mut sim);
        heckle(&mut sim, &processes);
        let report = run(&mut sim);
        assert_eq!(output.text(), expected);
        report
    });
}

/// What the model writes on the sequential engine.
fn output_of<R>(build: impl FnOnce(&mut Simulation) -> R) -> String {
    let (mut sim, output) = Transcript::of(twactor_tests::sequential());
    build(&mut sim);
    run(&mut sim);
    output.text()
}
