//! The ratios that the benchmark prints.

use twactor::Cancellation;
use twactor::prelude::*;

use crate::dispatch::{BySubtrait, ByTrait, Direct};
use crate::probed;
use crate::variants::{Bulky, Delays, Hotspot, Timed, Tracking, Uneven};
use crate::workloads::{
    DENSE, GRAIN, Job, LARGE, STANDARD, TIGHT, Workload, phold, rate, sequential, workers,
};

/// Runs one side of a ratio, and gives its millions of events a second.
pub type Side = Box<dyn Fn() -> f64>;

/// Each a label, and the sides above and below the line.
#[derive(Default)]
pub struct Rows(Vec<(String, [Side; 2])>);

pub fn all() -> Vec<(String, [Side; 2])> {
    let mut rows = Rows::default();
    rows.speed();
    rows.hierarchy();
    rows.engines();
    rows.busy();
    rows.shapes();
    rows.queue();
    rows.state();
    rows.traits();
    rows.policies();
    rows.0
}

impl Rows {
    pub fn add(&mut self, workload: &str, ratio: &str, above: Job, below: Job) {
        self.add_sides(
            workload,
            ratio,
            [above, below].map(|job| Box::new(move || rate(&job)) as Side),
        );
    }

    pub fn add_sides(&mut self, workload: &str, ratio: &str, sides: [Side; 2]) {
        self.0.push((format!("{workload:<32} {ratio}"), sides));
    }

    fn speedup(&mut self, workload: &str, job: impl Fn(Config) -> Job) {
        self.add(workload, "2 workers / sequential", job(workers(2)), job(sequential()));
    }

    fn speed(&mut self) {
        for (name, phold) in
            [("standard", STANDARD), ("dense", DENSE), ("large", LARGE), ("tight", TIGHT)]
        {
            let name = format!("speed: {name}");
            self.add(&name, "2 workers / bare loop", phold.on(workers(2)), phold.bare());
            self.add(&name, "sequential / bare loop", phold.on(sequential()), phold.bare());
        }
        let hotspot = |index| Hotspot {
            quarter: 4 * index / GRAIN.phold.objects as usize,
            phase: GRAIN.end / 10.0,
        };
        self.speedup("speed: moving hot quarter", |config| Uneven::job(GRAIN, config, hotspot));
    }

    fn shapes(&mut self) {
        for (objects, events, remote, lookahead) in
            [(4096, 1, 0.5, 0.0), (4096, 4, 0.9, 0.1), (2048, 2, 1.0, 0.0)]
        {
            let shape = phold(
                objects,
                events,
                remote,
                lookahead,
                f64::from(4_000_000 / objects / events),
                0,
            );
            let name = format!("shape: {objects} x {events}, remote {remote}");
            self.add(&name, "2 workers / bare loop", shape.on(workers(2)), shape.bare());
        }
        // Here a second worker costs more than it brings, which the load balancer must find out.
        let shape = phold(1024, 1, 1.0, 0.0, 4000.0, 0);
        for (name, config) in [("2 workers", workers(2)), ("2 pinned", workers(2).pinned(true))] {
            let ratio = format!("{name} / sequential");
            self.add("shape: 1024 x 1, remote 1", &ratio, shape.on(config), shape.on(sequential()));
        }
    }

    fn queue(&mut self) {
        let until = |end| Workload { end, ..STANDARD };
        let mut add = |name: &str, end, delays: fn(usize) -> Delays| {
            let usual = Timed::job(until(300.0), sequential(), |_| Delays::Usual);
            self.add(
                &format!("queue: {name}"),
                "sequential / with usual delays",
                Timed::job(until(end), sequential(), delays),
                usual,
            );
        };
        add("equal times", 300.0, |_| Delays::Equal);
        add("whole numbers", 300.0, |_| Delays::Whole);
        add("a few far ahead", 300.0, |index| Delays::Outliers { is_far: index % 100 == 0 });
        add("a shift of scale", 150.000_150, |_| Delays::Shifting { at: 150.0 });
    }

    fn state(&mut self) {
        self.add(
            "state: dense",
            "2 KB of state / none",
            Bulky::job(DENSE, workers(2), |_| [0; 256]),
            DENSE.on(workers(2)),
        );
        let few = phold(64, 16, 0.25, 0.1, 4000.0, 0);
        for (name, config) in [("default", workers(2)), ("pinned", workers(2).pinned(true))] {
            let [large, small] = [1 << 17, 1 << 7]
                .map(|words| Tracking::job(few, config.clone(), move |_| vec![0; words].into()));
            self.add(&format!("state: 64 objects, {name}"), "1 MB tracked / 1 KB", large, small);
        }
    }

    fn traits(&mut self) {
        self.add(
            "traits: dyn Trait",
            "sequential / with direct calls",
            ByTrait::job(),
            Direct::job(),
        );
        self.add(
            "traits: dyn Subtrait",
            "sequential / with direct calls",
            BySubtrait::job(),
            Direct::job(),
        );
    }

    fn policies(&mut self) {
        let peak = u64::from(DENSE.phold.objects * (DENSE.phold.events + 1));
        for factor in [1.0, 1.01, 1.05, 1.25, 2.0, 4.0] {
            let limited = DENSE.on(workers(2).item_limit((factor * peak as f64) as u64));
            self.add(
                "limit: dense",
                &format!("{factor} x the peak / no limit"),
                limited,
                DENSE.on(workers(2)),
            );
        }
        let pinned = workers(2).pinned(true);
        let lazy = pinned.clone().cancellation(Cancellation::Lazy);
        let [lazily, aggressively] = [Cancellation::Lazy, Cancellation::Aggressive]
            .map(|policy| probed::on(workers(2).cancellation(policy)));
        self.add("lazy: probed pipelines", "lazy / aggressive", lazily, aggressively);
        self.add("lazy: standard", "lazy / aggressive", STANDARD.on(lazy), STANDARD.on(pinned));
    }
}
