//! Who still waits after a run, and the warnings about those who will wait for ever.

mod deadlocks;
mod list;
mod unanswered;

use twactor::prelude::*;
use twactor::resources::Resource;
use twactor_tests::sequential;

use crate::support::*;

/// Takes `first` at once, and after a `delay` waits for `second`, for no longer than its `patience`.
#[twactor::process(persist)]
async fn take_both(
    cx: &Context<Process>,
    first: Addr<Resource>,
    delay: f64,
    second: Addr<Resource>,
    patience: f64,
) {
    let _first = first.acquire(cx).await;
    cx.sleep(delay).await;
    cx.timeout(patience, second.acquire(cx)).await;
}

#[twactor::process(persist)]
async fn visit(cx: &Context<Process>, resource: Addr<Resource>, arrival: f64, stay: f64) {
    cx.sleep(arrival).await;
    let _permit = resource.acquire(cx).await;
    cx.sleep(stay).await;
}

/// A timeout with this limit never runs out.
const FOR_EVER: f64 = f64::INFINITY;

fn warnings(report: &Report) -> Vec<String> {
    report.warnings.iter().map(ToString::to_string).collect()
}

fn waiting(sim: &mut Simulation) -> Vec<String> {
    sim.waiting().iter().map(ToString::to_string).collect()
}

#[track_caller]
fn assert_warns(report: &Report, parts: &[&str]) {
    assert_eq!(report.warnings.len(), 1, "{:#?}", report.warnings);
    assert_mentions(&report.warnings[0], parts);
}

/// Requires the same warnings and waiters on every engine, and gives the report of one. `script`
/// builds the model and runs it.
#[track_caller]
fn alike_everywhere(script: impl Fn(&mut Simulation) -> Report) -> (Report, Vec<String>) {
    let carry_out = |config| {
        let mut sim = Simulation::new(config);
        (script(&mut sim), waiting(&mut sim))
    };
    let expected = carry_out(sequential());
    with_rollbacks(|config| {
        let (report, waiters) = carry_out(config);
        assert_eq!((warnings(&report), &waiters), (warnings(&expected.0), &expected.1));
        report
    });
    expected
}
