//! The code that is written for a process raises no warning of its own.

#![deny(warnings, missing_docs, unused, unused_qualifications, unused_results, unreachable_pub)]
#![forbid(unsafe_code)]

use std::collections::VecDeque;

use twactor::prelude::*;

/// Has no argument, and never waits.
#[twactor::process]
pub async fn empty(_cx: &Context<Process>) {}

#[twactor::process]
async fn unnamed(_: &Context<Process>, _: u8, _spare: String) {}

#[twactor::process]
async fn endless(cx: &Context<Process>, period: f64, name: String) {
    loop {
        cx.sleep(period).await;
        writeln!(cx, "{}", name.len());
    }
}

#[twactor::process]
async fn never(cx: &Context<Process>) -> std::convert::Infallible {
    loop {
        cx.sleep(1.0).await;
    }
}

#[twactor::process(persist)]
async fn stored(cx: &Context<Process>, mut left: u32, (a, b): (u8, u8)) -> Result<u8, String> {
    let mut seen = Vec::new();
    let late;
    cx.sleep(1.0).await;
    late = a + b;
    let Some(limit) = late.checked_mul(2) else { return Err("too large".into()) };
    let total = limit;
    loop {
        cx.sleep(1.0).await;
        seen.push(left);
        left -= 1;
        if left == 0 {
            break Ok(total + seen.len() as u8);
        }
    }
}

#[twactor::process]
async fn counted(cx: &Context<Process>) {
    let mut rng = cx.rng();
    let mut best = None;
    for _ in 0.. {
        cx.sleep(pause(rng.random())).await;
        best = best.max(Some(rng.random::<u8>()));
    }

    fn pause(is_long: bool) -> f64 {
        if is_long { 2.0 } else { 1.0 }
    }
}

#[twactor::process]
async fn draining(cx: &Context<Process>, mut jobs: VecDeque<f64>) {
    while let Some(job) = jobs.pop_front() {
        cx.sleep(job).await;
    }
}

#[twactor::process]
#[allow(unused_variables)]
async fn allowing(cx: &Context<Process>, spare: u8) -> u8 {
    #![allow(unused_mut)]
    let mut answer = 1;
    answer
}

#[twactor::process]
async fn generic<T: Clone + Send>(cx: &Context<Process>, value: T) -> Result<T, String> {
    cx.sleep(1.0).await;
    Ok(value)
}

#[twactor::process]
async fn diverging(_cx: &Context<Process>) -> u8 {
    unimplemented!()
}

#[twactor::process]
async fn two_units(cx: &Context<Process>) {
    struct Unit;
    let Unit = Unit;
    let (std::cmp::Ordering::Less | _) = 1.cmp(&2);
    loop {
        cx.sleep(1.0).await;
    }
}

fn main() {
    let mut sim = Simulation::new(Config::new());
    sim.set_stdout(std::io::sink());
    let plain = [empty(), unnamed(0, "".into()), endless(1.0, "".into()), counted()];
    _ = plain.map(|process| sim.start(process));
    _ = [sim.start(never()), sim.start(stored(2, (1, 2))), sim.start(draining([1.0].into()))];
    _ = [sim.start(allowing(0)), sim.start(generic('x')), sim.start(two_units())];
    drop(diverging());
    assert_eq!(sim.run().until(20.0).wait().unwrap().outcome, Outcome::ReachedEnd);
}
