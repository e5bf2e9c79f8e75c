//! A model with a little of everything that must survive being written as bytes.
//!
//! Changing it makes the stored checkpoint of version 1 unreadable, so leave it as it is.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twactor::collections::{StableMap, StableSet, TrackedDeque, TrackedMap, TrackedVec};
use twactor::prelude::*;
use twactor::resources::{Container, Resource, Store};
use twactor::stats::Histogram;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Delivery {
    pub time: f64,
    pub lorry: String,
    pub load: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Toll(u32);

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Depot {
    pub lorries: Group<Lorry>,
    pub office: Addr<Office>,
    ramps: Addr<Resource>,
    crates: Addr<Store<u32>>,
    fuel: Addr<Container>,
}

impl Depot {
    pub fn build(sim: &mut Simulation, lorries: usize) -> Self {
        sim.register::<Store<u32>>("crates");
        sim.register_value::<Delivery>("delivery");
        sim.register_value::<Toll>("toll");
        let depot = Self {
            lorries: sim.reserve_group("lorry", lorries),
            office: sim.reserve("office"),
            ramps: sim.add("yard/ramps", Resource::new(lorries.div_ceil(3))),
            crates: sim.add("yard/crates", Store::new(5)),
            fuel: sim.add("fuel", Container::new(100.0, 50.0)),
        };
        let roads: Arc<[f64]> = (0..2000).map(|road| 0.5 + f64::from(road) / 1000.0).collect();
        for lorry in depot.lorries.iter() {
            let report = Port::to(depot.office).note();
            sim.fill(
                lorry,
                Lorry { depot, roads: roads.clone(), report, trips: TrackedVec::new(), last: None },
            );
        }
        let (times, recent, by_load, names, loads, timer, later) = Default::default();
        sim.fill(
            depot.office,
            Office { depot, times, recent, by_load, names, loads, timer, later },
        );
        depot
    }

    pub fn summary(&self, sim: &Simulation) -> String {
        let trips: Vec<_> = self
            .lorries
            .iter()
            .map(|lorry| (sim.get(lorry).trips.len(), sim.get(lorry).last))
            .collect();
        let Office { times, recent, by_load, names, loads, .. } = &*sim.get(self.office);
        format!(
            "{trips:?} {:?} {recent:?} {by_load:?} {names:?} {loads:?} {:?} {}",
            times.quantile(0.9),
            sim.get(self.ramps).queue().waits().mean(),
            sim.get(self.fuel).level()
        )
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Lorry {
    depot: Depot,
    #[serde(with = "twactor::shared")]
    pub roads: Arc<[f64]>,
    report: Port<(String, u32, f64)>,
    trips: TrackedVec<u8>,
    /// Formats that describe themselves would confuse `Some(None)` with `None`.
    last: Option<Option<()>>,
}

#[sim_object(persist = "lorry")]
impl Lorry {
    #[init]
    async fn drive(&mut self, cx: &Context<Self>) {
        loop {
            let (started, Depot { ramps, crates, fuel, .. }) = (cx.now(), self.depot);
            let ramp = ramps.acquire(cx).await;
            let load = cx.timeout(0.5, crates.get(cx)).await.unwrap_or(0);
            self.last = Some(cx.timeout(0.25, fuel.get(cx, 3.0)).await);
            drop(ramp);
            self.trips.push(load as u8);
            if cx.rng().random_bool(0.02) {
                let Toll(minutes) = cx.io(async move { Toll(load % 3) }).await;
                cx.sleep(minutes.into()).await;
            }
            cx.sleep(*self.roads.choose(&mut cx.rng()).unwrap()).await;
            cx.emit(Delivery { time: cx.now(), lorry: cx.name(), load });
            cx.send(self.report.call((cx.name(), load, cx.now() - started)));
        }
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Office {
    depot: Depot,
    times: Histogram,
    recent: TrackedDeque<u32>,
    by_load: TrackedMap<u32, u32>,
    names: StableMap<String, u32>,
    loads: StableSet<u32>,
    timer: Option<EventId>,
    later: Option<Call>,
}

#[sim_object(persist = "office")]
impl Office {
    #[init]
    fn open(&mut self, cx: &Context<Self>) {
        self.later = Some(cx.me().hire());
        self.timer = Some(cx.send_every(0.7, cx.me().hire()));
    }

    #[handler]
    fn hire(&mut self, cx: &Context<Self>) {
        cx.spawn(format!("packer of {:.1}", cx.now()), Packer(self.depot));
    }

    #[handler]
    fn note(&mut self, cx: &Context<Self>, lorry: String, load: u32, time: f64) {
        writeln!(cx, "{:.3} {lorry} {load}", cx.now());
        self.times.record(cx.now(), time);
        self.recent.push_back(load);
        if self.recent.len() > 4 {
            self.recent.pop_front();
        }
        *self.by_load.entry(load).or_default() += 1;
        *self.names.entry(lorry).or_default() += 1;
        self.loads.insert(load);
        if load == 7 {
            let timer = cx.send_every(0.6, self.later.clone().unwrap());
            self.timer.replace(timer).into_iter().for_each(|old| cx.cancel(old));
        }
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Packer(Depot);

#[sim_object(persist = "packer")]
impl Packer {
    #[init]
    async fn pack(&mut self, cx: &Context<Self>) {
        cx.sleep(cx.rng().random_range(0.0..3.0)).await;
        cx.timeout(2.0, self.0.crates.put(cx, cx.rng().random_range(1..10))).await;
        cx.timeout(2.0, self.0.fuel.put(cx, 5.0)).await;
        cx.retire();
    }
}
