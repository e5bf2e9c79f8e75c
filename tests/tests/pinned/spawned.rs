//! Spawned objects of two types and several generations, retired objects, and timers.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor_tests::pins::{Pin, States};

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Hive {
    bees: Vec<(Addr<Bee>, EventId)>,
    hatching: Option<EventId>,
    honey: u32,
    reports: Vec<String>,
}

#[sim_object(persist = "hive")]
impl Hive {
    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        self.hatching = Some(cx.send_every(1.3, cx.me().hatch()));
        cx.send_at(14.0, cx.me().close());
        // It is cancelled before the checkpoint, and due after it.
        cx.cancel(cx.send_at(12.0, cx.me().report("cancelled".into())));
    }

    /// The oldest bee's timer is cancelled, and the bee retires.
    #[handler]
    fn hatch(&mut self, cx: &Context<Self>) {
        let bee = Bee { hive: cx.me(), deliver: Port::to(cx.me()).store(), trips: 0 };
        let bee = cx.spawn(format!("bee of {:.1}", cx.now()), bee);
        self.bees.push((bee, cx.send_every(0.7, bee.fly())));
        if self.bees.len() > 3 {
            let (oldest, timer) = self.bees.remove(0);
            cx.cancel(timer);
            cx.send_in(0.9, oldest.rest());
        }
        cx.spawn("scout", Scout { hive: cx.me(), generation: 0 });
    }

    #[handler]
    fn store(&mut self, honey: u32) {
        self.honey += honey;
    }

    #[handler]
    fn report(&mut self, cx: &Context<Self>, text: String) {
        writeln!(cx, "{}: {text}", cx.now());
        self.reports.push(text);
    }

    #[handler]
    fn close(&mut self, cx: &Context<Self>) {
        cx.cancel(self.hatching.take().unwrap());
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Bee {
    hive: Addr<Hive>,
    deliver: Port<u32>,
    trips: u32,
}

#[sim_object(persist = "bee")]
impl Bee {
    #[handler]
    fn fly(&mut self, cx: &Context<Self>) {
        self.trips += 1;
        cx.send_in(0.4, self.deliver.call(cx.rng().random_range(1..100)));
    }

    #[handler]
    fn rest(&mut self, cx: &Context<Self>) {
        cx.send(self.hive.report(format!("{} flew {} times", cx.name(), self.trips)));
        cx.retire();
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Scout {
    hive: Addr<Hive>,
    generation: u8,
}

#[sim_object(persist = "scout")]
impl Scout {
    #[init]
    async fn roam(&mut self, cx: &Context<Self>) {
        cx.sleep(cx.rng().random_range(0.5..2.0)).await;
        if self.generation < 2 {
            cx.spawn(cx.name() + "+", Self { generation: self.generation + 1, ..*self });
        }
        cx.ask(self.hive.store(cx.rng().random_range(1..10))).await;
        writeln!(cx, "{}: {} is back", cx.now(), cx.name());
        cx.retire();
    }
}

fn build(sim: &mut Simulation) -> States {
    let hive = |_, _| Hive { bees: Vec::new(), hatching: None, honey: 0, reports: Vec::new() };
    let hives = sim.add_group("hive", 2, hive);
    let hive = hives.at(0);
    let queen = sim.add("queen", Bee { hive, deliver: Port::to(hive).store(), trips: 0 });
    sim.send_at(1.0, queen.fly());
    sim.send_at(2.0, queen.rest());
    Box::new(move |sim| {
        let mut text = format!("the queen flew {} times\n", sim.get(queen).trips);
        for hive in hives.iter().map(|hive| sim.get(hive)) {
            text += &format!("honey {}, {:?}\n", hive.honey, hive.reports);
            for &(bee, _) in &hive.bees {
                text += &format!("{} has flown {} times\n", sim.name(bee), sim.get(bee).trips);
            }
        }
        text
    })
}

#[test]
fn spawned_objects_and_timers() {
    Pin { name: "models/spawned", build, pause: Some(9.5), end: 20.0 }.assert_holds();
}
