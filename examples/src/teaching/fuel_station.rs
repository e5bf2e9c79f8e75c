//! Two pumps that draw on one tank, and a tanker that is called when it runs low. Times are
//! minutes, and amounts litres.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::resources::{Container, Resource};

use super::Summary;

/// Four hours.
pub const END: f64 = 240.0;
const TANK: f64 = 600.0;

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Road {
    car: Car,
}

#[sim_object(persist)]
impl Road {
    #[init]
    async fn bring_cars(&mut self, cx: &Context<Self>) {
        loop {
            cx.sleep(cx.rng().exponential(6.0)).await;
            cx.spawn("car", self.car);
        }
    }
}

#[sim_object]
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Car {
    pumps: Addr<Resource>,
    tank: Addr<Container>,
}

#[sim_object(persist)]
impl Car {
    #[init]
    async fn refuel(&mut self, cx: &Context<Self>) {
        let (arrived, litres) = (cx.now(), cx.rng().random_range(20.0..55.0));
        let _pump = self.pumps.acquire(cx).await;
        self.tank.get(cx, litres).await;
        cx.sleep(2.0 + litres / 30.0).await;
        writeln!(cx, "{:5.1}  a car took {litres:.0} in {:.1}", cx.now(), cx.now() - arrived);
        cx.retire();
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Manager {
    tank: Addr<Container>,
}

#[sim_object(persist)]
impl Manager {
    #[init]
    async fn watch_tank(&mut self, cx: &Context<Self>) {
        loop {
            cx.sleep(15.0).await;
            if cx.ask(self.tank.level()).await < TANK / 4.0 {
                cx.sleep(25.0).await;
                let litres = TANK - cx.ask(self.tank.level()).await;
                self.tank.put(cx, litres).await;
                writeln!(cx, "{:5.1}  the tanker brought {litres:.0}", cx.now());
            }
        }
    }
}

/// Adds the station to `sim`.
pub fn build(sim: &mut Simulation) -> Summary {
    let pumps = sim.add("pumps", Resource::new(2));
    let tank = sim.add("tank", Container::new(TANK, TANK));
    sim.add("manager", Manager { tank });
    sim.add("road", Road { car: Car { pumps, tank } });
    Box::new(move |sim| {
        let (pump, fuel) =
            (sim.get(pumps).queue().waits().mean(), sim.get(tank).get_queue().waits().mean());
        format!("a car waited {pump:.1} for a pump and {fuel:.1} for fuel, on average")
    })
}
