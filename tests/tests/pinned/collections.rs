//! The collections and the statistics, as fields and in a nested struct.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twactor::collections::{StableMap, StableSet, TrackedDeque, TrackedMap, TrackedVec};
use twactor::prelude::*;
use twactor::stats::{Histogram, Level, Tally};
use twactor_tests::pins::{Pin, States};

use crate::figures;

#[sim_object]
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Shelves {
    slots: TrackedVec<u16>,
    recent: TrackedDeque<u16>,
    counts: TrackedMap<u16, u32>,
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Archive {
    peers: Group<Archive>,
    #[serde(with = "twactor::shared")]
    delays: Arc<[f64]>,
    shelves: Shelves,
    log: TrackedVec<(u16, bool)>,
    names: StableMap<String, u16>,
    seen: StableSet<u16>,
}

#[sim_object(persist = "archive")]
impl Archive {
    #[handler]
    fn file(&mut self, cx: &Context<Self>, item: u16) {
        let Shelves { slots, recent, counts } = &mut self.shelves;
        slots[usize::from(item) % 4] += item;
        recent.push_back(item);
        if recent.len() > 5 {
            counts.remove(&recent.pop_front().unwrap());
        }
        *counts.entry(item % 16).or_default() += 1;
        let is_new = self.seen.insert(item % 12);
        if !is_new {
            self.seen.remove(&(item % 12));
            self.names.remove(&format!("n{}", item % 5));
        }
        self.names.insert(format!("n{}", item % 7), item);
        self.log.push((item, is_new));
        if self.log.len() > 8 {
            self.log.sort();
            self.log.truncate(4);
        }
        writeln!(cx, "{} {:?} {:?}", cx.name(), self.seen.first(), self.names.first());
        let (peer, next) = (cx.rng().random_range(0..3), cx.rng().random_range(0..32));
        cx.send_in(*self.delays.choose(&mut cx.rng()).unwrap(), self.peers.at(peer).file(next));
    }
}

fn archives(sim: &mut Simulation) -> States {
    let delays: Arc<[f64]> = [0.25, 0.3, 0.7, 1.0].into();
    let archives = sim.add_group("archive", 3, |_, peers| Archive {
        peers,
        delays: delays.clone(),
        shelves: Shelves { slots: vec![0; 4].into(), ..Shelves::default() },
        log: TrackedVec::new(),
        names: StableMap::default(),
        seen: StableSet::default(),
    });
    archives.iter().for_each(|archive| _ = sim.send_at(0.0, archive.file(1)));
    Box::new(move |sim| {
        let describe = |archive| {
            let Archive { shelves: Shelves { slots, recent, counts }, log, names, seen, .. } =
                &*sim.get(archive);
            let (slots, recent, counts, log) = (&**slots, &**recent, &**counts, &**log);
            let (names, seen) = (Vec::from_iter(names.iter()), Vec::from_iter(seen.iter()));
            format!("{slots:?} {recent:?} {counts:?}\n{log:?}\n{names:?} {seen:?}\n")
        };
        archives.iter().map(describe).collect()
    })
}

#[test]
fn tracked_and_stable_collections() {
    Pin { name: "models/collections", build: archives, pause: Some(15.0), end: 20.0 }
        .assert_holds();
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Gauge {
    tally: Tally,
    level: Level,
    histogram: Histogram,
}

#[sim_object(persist = "gauge")]
impl Gauge {
    #[init]
    fn read(&mut self, cx: &Context<Self>) {
        cx.send_every(0.3, cx.me().record());
    }

    #[handler]
    fn record(&mut self, cx: &Context<Self>) {
        let (now, value) = (cx.now(), cx.rng().random_range(-5.0..20.0));
        self.tally.record(now, value);
        self.level.add(now, value);
        self.histogram.record(now, value);
    }
}

fn gauges(sim: &mut Simulation) -> States {
    // One has no warm-up, one ends it before the checkpoint, and one after it.
    let gauges = sim.add_group("gauge", 3, |index, _| {
        let warm_up = [0.0, 4.0, 14.0][index];
        Gauge {
            tally: Tally::new().after(warm_up),
            level: Level::new(2.0).after(warm_up),
            histogram: Histogram::new().after(warm_up),
        }
    });
    Box::new(move |sim| {
        let describe = |gauge| {
            let Gauge { tally, level, histogram } = &*sim.get(gauge);
            let (value, mean) = (level.value(), level.mean(sim.now()));
            let quantiles = [0.1, 0.25, 0.5, 0.75, 0.9].map(|share| histogram.quantile(share));
            let (tally, binned) = (figures(*tally), figures(histogram.tally()));
            format!("{tally}\nlevel {value:.6}, mean {mean:.6}\n{binned}, {quantiles:?}\n")
        };
        gauges.iter().map(describe).collect()
    })
}

#[test]
fn statistics() {
    Pin { name: "models/statistics", build: gauges, pause: Some(10.0), end: 20.0 }.assert_holds();
}
