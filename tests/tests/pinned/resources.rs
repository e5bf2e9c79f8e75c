//! Each ready-made object, with more askers than it can serve.
//!
//! Times are random, so no grant meets a timeout, and nobody comes during a warm-up. Amounts are
//! quarters, which add up exactly.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::resources::{Container, QueueStats, Resource, Store};
use twactor_tests::pins::{Pin, States};

use crate::figures;

const WARM_UP: f64 = 1.0;
const PAUSE: f64 = 20.0;

fn pin(name: &'static str, build: fn(&mut Simulation) -> States) {
    Pin { name, build, pause: Some(PAUSE), end: 50.0 }.assert_holds();
}

fn queue(stats: QueueStats, now: f64) -> String {
    let (waits, gave_up, length) = (figures(stats.waits()), stats.gave_up(), stats.length());
    format!(
        "waits {waits}; {gave_up} gave up; {} wait, mean {:.6}",
        length.value(),
        length.mean(now)
    )
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Client {
    desk: Addr<Resource>,
    index: usize,
    served: u32,
}

#[sim_object(persist = "client")]
impl Client {
    #[handler]
    async fn visit(&mut self, cx: &Context<Self>) {
        loop {
            let (desk, priority) = (self.desk, self.index as i32 % 3 - 1);
            let think = if self.index % 5 == 2 { 12.0 } else { 2.0 };
            cx.sleep(cx.rng().random_range(0.0..think)).await;
            let permit = match self.index % 5 {
                0 => Some(desk.acquire(cx).await),
                1 => Some(desk.acquire_with_priority(cx, priority).await),
                2 => Some(desk.preempt(cx, priority + 2).await),
                3 => cx.timeout(3.0, desk.acquire_with_priority(cx, priority)).await,
                _ => desk.try_acquire(cx).await,
            };
            let Some(mut permit) = permit else {
                writeln!(cx, "{}: {} gives up", cx.now(), cx.name());
                continue;
            };
            let work = cx.rng().random_range(1.0..3.0);
            // Some holders do not listen for a pre-emption.
            let left = if self.index == 5 {
                cx.sleep(work).await;
                0.0
            } else {
                permit.hold(work).await
            };
            self.served += 1;
            writeln!(cx, "{}: {} leaves {left} undone", cx.now(), cx.name());
        }
    }
}

fn desks(sim: &mut Simulation) -> States {
    let desks =
        [sim.add("desk", Resource::new(3)), sim.add("late", Resource::new(1).after(WARM_UP))];
    let clients = sim.add_group("client", 14, |index, _| Client {
        desk: desks[index / 10],
        index,
        served: 0,
    });
    clients.iter().for_each(|client| _ = sim.send_at(2.0, client.visit()));
    Box::new(move |sim| {
        let served = Vec::from_iter(clients.iter().map(|client| sim.get(client).served));
        let [first, second] = desks.map(|desk| sim.get(desk)).map(|desk| {
            let (held, busy, lost) =
                (desk.in_use(), desk.utilisation(sim.now()), desk.preemptions());
            format!("{held} held, {busy:.6} busy, {lost} lost\n{}", queue(desk.queue(), sim.now()))
        });
        format!("{served:?}\n{first}\n{second}")
    })
}

#[test]
fn a_resource_with_holders_waiters_and_preemption() {
    pin("models/resource", desks);
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Parcel {
    from: String,
    weight: f64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Place {
    Store(Addr<Store<Parcel>>),
    Tank(Addr<Container>),
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Trader {
    place: Place,
    puts: bool,
    patience: f64,
    rest: f64,
    traded: f64,
}

#[sim_object(persist = "trader")]
impl Trader {
    #[handler]
    async fn trade(&mut self, cx: &Context<Self>) {
        loop {
            cx.sleep(cx.rng().random_range(0.0..self.rest)).await;
            let weight = f64::from(cx.rng().random_range(1..=24)) / 4.0;
            let (place, puts, own) = (self.place, self.puts, Parcel { from: cx.name(), weight });
            let trade = async move {
                match (place, puts) {
                    (Place::Store(store), true) => store.put(cx, own.clone()).await,
                    (Place::Store(store), false) => return store.get(cx).await,
                    (Place::Tank(tank), true) => tank.put(cx, weight).await,
                    (Place::Tank(tank), false) => tank.get(cx, weight).await,
                }
                own
            };
            let parcel = cx.timeout(self.patience, trade).await;
            writeln!(cx, "{}: {} {parcel:?}", cx.now(), cx.name());
            self.traded += parcel.map_or(0.0, |parcel| parcel.weight);
        }
    }
}

/// Puts wait at the first place, and gets at the second.
fn traders(sim: &mut Simulation, places: [Place; 2]) -> States {
    let traders = sim.add_group("trader", 10, |index, _| {
        let (place, is_eager) = (index / 5, index % 5 > 0);
        Trader {
            place: places[place],
            puts: is_eager == (place == 0),
            patience: if index % 5 == 1 { 2.0 } else { 100.0 },
            rest: if is_eager { 1.0 } else { 3.0 },
            traded: 0.0,
        }
    });
    traders.iter().for_each(|trader| _ = sim.send_at(2.0, trader.trade()));
    Box::new(move |sim| format!("{:?}", Vec::from_iter(traders.iter().map(|t| sim.get(t).traded))))
}

fn stores(sim: &mut Simulation) -> States {
    sim.register::<Store<Parcel>>("parcels");
    let stores = [sim.add("full", Store::new(3).after(WARM_UP)), sim.add("empty", Store::new(2))];
    let traded = traders(sim, stores.map(Place::Store));
    // A put that nobody waits for.
    sim.send_at(PAUSE - 0.1, stores[0].supply(Parcel { from: "outside".into(), weight: 9.0 }));
    Box::new(move |sim| {
        let [full, empty] = stores.map(|store| sim.get(store)).map(|store| {
            let (items, mean) = (Vec::from_iter(store.items()), store.mean_items(sim.now()));
            let [puts, gets] = [store.put_queue(), store.get_queue()].map(|q| queue(q, sim.now()));
            format!("{items:?}, mean {mean:.6}\nputs: {puts}\ngets: {gets}")
        });
        format!("{}\n{full}\n{empty}", traded(sim))
    })
}

#[test]
fn stores_with_waiting_puts_and_gets() {
    pin("models/store", stores);
}

fn tanks(sim: &mut Simulation) -> States {
    let full = sim.add("full", Container::new(10.0, 7.5).after(WARM_UP));
    let tanks = [full, sim.add("empty", Container::new(8.0, 0.0))];
    let traded = traders(sim, tanks.map(Place::Tank));
    sim.send_at(PAUSE - 0.1, full.supply(2.25));
    Box::new(move |sim| {
        let [full, empty] = tanks.map(|tank| sim.get(tank)).map(|tank| {
            let (level, mean) = (tank.level(), tank.mean_level(sim.now()));
            let [puts, gets] = [tank.put_queue(), tank.get_queue()].map(|q| queue(q, sim.now()));
            format!("level {level}, mean {mean:.6}\nputs: {puts}\ngets: {gets}")
        });
        format!("{}\n{full}\n{empty}", traded(sim))
    })
}

#[test]
fn containers_with_waiting_puts_and_gets() {
    pin("models/container", tanks);
}
