//! A resource that was never added to the simulation.

use twactor::prelude::*;
use twactor::resources::Resource;

#[sim_object]
struct Driver;

#[sim_object]
impl Driver {
    #[init]
    async fn arrive(&mut self, cx: &Context<Self>) {
        let pumps = Resource::new(2);
        let _pump = pumps.acquire(cx).await;
    }
}

fn main() {
    Simulation::new(Config::new()).add("driver", Driver);
}
