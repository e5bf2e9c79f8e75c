//! The figures of ready-made objects, read through their addresses.

use twactor::prelude::*;
use twactor::resources::{Container, Resource, Store};

#[sim_object]
struct Driver {
    pumps: Addr<Resource>,
    snacks: Addr<Store<u32>>,
    tank: Addr<Container>,
}

#[sim_object]
impl Driver {
    #[init]
    async fn arrive(&mut self, cx: &Context<Self>) {
        if self.pumps.queue().length().value() > 5.0 {
            return;
        }
        let _busy = cx.ask(self.pumps.in_use()).await;
        let _snacks = self.snacks.items().len();
        let _fuel = self.tank.mean_level(cx.now());
    }
}

fn main() {
    let mut sim = Simulation::new(Config::new());
    let pumps = sim.add("pumps", Resource::new(2));
    println!("{}", pumps.utilisation(sim.now()));
}
