//! Peak resident memory, each figure from a process of its own. It reads Linux's `/proc`.

use std::process::Command;
use std::time::Instant;

use twactor::Start;
use twactor::prelude::*;
use twactor::resources::Resource;
use twactor_examples::phold::{Phold, work};

use crate::workloads::{Job, LARGE, Workload, sequential, workers};

/// Names the row that a child process measures.
const CHILD: &str = "TWACTOR_BENCH_ROW";

#[sim_object]
struct Source(Addr<Consumer>);

#[sim_object]
impl Source {
    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        cx.send_every(1.0, cx.me().produce());
    }

    #[handler]
    fn produce(&mut self, cx: &Context<Self>) {
        cx.send(self.0.consume());
    }
}

#[sim_object]
struct Consumer;

#[sim_object]
impl Consumer {
    #[handler]
    fn consume(&mut self) {
        work(300);
    }
}

fn pipe(config: Config, end: f64) -> Job {
    Box::new(move || {
        let mut sim = Simulation::new(config.clone());
        let consumer = sim.add("consumer", Consumer);
        sim.add("source", Source(consumer));
        sim.run().until(end).wait().expect("the model cannot fail").committed
    })
}

#[sim_object]
struct Mayfly;

#[sim_object]
impl Mayfly {
    #[handler]
    async fn breed(&mut self, cx: &Context<Self>) {
        loop {
            cx.sleep(1.0).await;
            cx.send(cx.spawn("mayfly", Self).live());
        }
    }

    #[handler]
    async fn live(&mut self, cx: &Context<Self>) {
        cx.sleep(cx.rng().exponential(2.0)).await;
        cx.retire();
    }
}

fn mayflies(births: u32) -> Job {
    Box::new(move || {
        let mut sim = Simulation::new(workers(2));
        let parents = sim.add_group("parent", 100, |_, _| Mayfly);
        parents.iter().for_each(|parent| _ = sim.send_at(0.0, parent.breed()));
        sim.run().until(f64::from(births / 100)).wait().expect("the model cannot fail").committed
    })
}

#[twactor::process]
async fn sleeper(cx: &Context<Process>) {
    cx.sleep(1e9).await;
}

#[twactor::process]
async fn looper(cx: &Context<Process>) {
    loop {
        cx.sleep(cx.rng().exponential(f64::from(WAITING))).await;
    }
}

#[twactor::process]
async fn customer(cx: &Context<Process>, server: Addr<Resource>) {
    let _permit = server.acquire(cx).await;
    cx.sleep(1e9).await;
}

#[twactor::process]
async fn door(cx: &Context<Process>, server: Addr<Resource>, kind: Kind) {
    for _ in 0..WAITING {
        cx.start(kind(server));
        cx.sleep(1.0).await;
    }
}

/// Makes one of the processes that wait.
type Kind = fn(Addr<Resource>) -> Start;

const WAITING: u32 = 1_000_000;

/// Processes that come one by one, and all wait in the end. One that loops does so some ten times.
fn waiting(kind: Kind) -> Job {
    Box::new(move || {
        let mut sim = Simulation::new(sequential());
        let server = sim.add("server", Resource::new(1));
        sim.start(door(server, kind));
        sim.run().until(10.0 * f64::from(WAITING)).wait().expect("the model cannot fail").committed
    })
}

/// Each with its count of objects, if its figure is for each of them.
fn rows() -> Vec<(String, u32, Job)> {
    let mut rows = Vec::new();
    for objects in [100_000, LARGE.phold.objects, 10_000_000] {
        let workload = Workload { phold: Phold { objects, ..LARGE.phold }, ..LARGE };
        rows.push((format!("memory: large, {objects} objects"), objects, workload.on(workers(2))));
    }
    for (name, config) in [("default", workers(2)), ("pinned", workers(2).pinned(true))] {
        for end in [3e5, 3e6] {
            rows.push((
                format!("memory: fast source, {name}, until {end}"),
                0,
                pipe(config.clone(), end),
            ));
        }
    }
    for births in [100_000, 1_000_000] {
        rows.push((format!("memory: {births} short-lived objects"), 0, mayflies(births)));
    }
    let kinds: [(_, Kind); 3] =
        [("asleep", |_| sleeper()), ("in a queue", customer), ("in a loop", |_| looper())];
    for (name, kind) in kinds {
        rows.push((format!("memory: {WAITING} processes {name}"), WAITING, waiting(kind)));
    }
    rows
}

/// Measures the row that the environment names, if it names one.
pub fn serve_as_child() -> bool {
    let Ok(wanted) = std::env::var(CHILD) else { return false };
    let (label, objects, job) =
        rows().into_iter().find(|(label, ..)| *label == wanted).expect("a row");
    let started = Instant::now();
    let events = job();
    let each = started.elapsed().as_nanos() as u64 / events;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<u64>().ok()
    });
    match peak {
        Some(peak) if objects > 0 => println!(
            "{label:<48} {:6} bytes an object, {each} ns an event",
            peak * 1024 / u64::from(objects)
        ),
        Some(peak) => println!("{label:<48} {peak:6} KiB"),
        None => println!("{label:<48} cannot be measured on this system"),
    }
    true
}

/// Prints the rows that are `wanted`.
pub fn measure(wanted: impl Fn(&str) -> bool) {
    for (label, ..) in rows().iter().filter(|(label, ..)| wanted(label)) {
        let program = std::env::current_exe().expect("the benchmark has a path");
        assert!(Command::new(program).env(CHILD, label).status().expect("it runs").success());
    }
}
