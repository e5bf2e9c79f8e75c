//! Checkpoints from the middle of an instant in which grants cross with their askers' leaving.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::resources::{Container, Resource, Store};
use twactor_tests::pins::{Pin, States};

const INSTANT: f64 = 5.0;

#[sim_object]
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Visitor {
    desk: Addr<Resource>,
    store: Addr<Store<u8>>,
    tank: Addr<Container>,
}

#[sim_object(persist = "visitor")]
impl Visitor {
    #[handler]
    async fn hold(&mut self, cx: &Context<Self>) {
        let _desk = self.desk.acquire(cx).await;
        cx.sleep(INSTANT).await;
    }

    /// Wants one of each, and leaves so many depths into the instant `until`.
    #[handler]
    async fn want(&mut self, cx: &Context<Self>, until: f64, depths: u8) {
        let wishes = (self.desk.acquire(cx), self.store.get(cx), self.tank.get(cx, 1.5));
        cx.sleep(until - cx.now()).await;
        for _ in 0..depths {
            cx.sleep(0.0).await;
        }
        drop(wishes);
    }

    /// Takes what the others left.
    #[handler]
    async fn take(&mut self, cx: &Context<Self>) {
        let (desk, item, fuel) =
            (self.desk.acquire(cx), self.store.get(cx), self.tank.get(cx, 1.0));
        let (_desk, item, ()) = futures::join!(desk, item, fuel);
        writeln!(cx, "{}: {} takes {item}", cx.now(), cx.name());
        cx.sleep(1.0).await;
    }

    #[handler]
    fn stop_in(&self, cx: &Context<Self>, depths: u8) {
        match depths {
            0 => cx.stop(),
            _ => _ = cx.send(cx.me().stop_in(depths - 1)),
        }
    }
}

fn build(sim: &mut Simulation, stop_depth: u8) -> States {
    sim.register::<Store<u8>>("bytes");
    let places = [0, 1, 2].map(|depths| {
        let place = Visitor {
            desk: sim.add(format!("desk{depths}"), Resource::new(1)),
            store: sim.add(format!("store{depths}"), Store::new(4)),
            tank: sim.add(format!("tank{depths}"), Container::new(4.0, 0.0)),
        };
        let visitors = sim.add_group(format!("visitor{depths}"), 3, |_, _| place);
        sim.send_at(0.0, visitors.at(0).hold());
        sim.send_at(1.0, visitors.at(1).want(INSTANT, depths));
        sim.send_at(2.0, visitors.at(2).take());
        sim.send_at(INSTANT, place.store.supply(10 + depths));
        sim.send_at(INSTANT, place.tank.supply(2.0));
        place
    });
    let stopper = sim.add("stopper", places[0]);
    sim.send_at(INSTANT, stopper.stop_in(stop_depth));
    Box::new(move |sim| {
        let describe = |Visitor { desk, store, tank }| {
            let (held, level) = (sim.get(desk).in_use(), sim.get(tank).level());
            format!("{held} held, {} items, level {level}\n", sim.get(store).items().len())
        };
        places.map(describe).concat()
    })
}

#[test]
fn grants_that_nobody_takes() {
    for (name, depth) in [("models/crossing-1", 1), ("models/crossing-2", 2)] {
        let build = |sim: &mut Simulation| build(sim, depth);
        Pin { name, build, pause: Some(INSTANT), end: 10.0 }.assert_holds();
    }
}
