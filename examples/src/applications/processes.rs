//! The queue of [`flow`](super::flow), written with process functions.

use twactor::prelude::*;
use twactor::resources::Resource;

use super::Done;

#[twactor::process]
async fn customer(cx: &Context<Process>, server: Addr<Resource>) {
    let _permit = server.acquire(cx).await;
    cx.sleep(cx.rng().exponential(1.0)).await;
}

#[twactor::process]
async fn door(cx: &Context<Process>, server: Addr<Resource>, gap: f64) {
    loop {
        cx.sleep(cx.rng().exponential(gap)).await;
        cx.start(customer(server));
    }
}

/// M/M/1 at 0.9, with a process for each customer.
pub fn queue_of_processes(config: Config) -> Done {
    let mut sim = Simulation::new(config);
    let server = sim.add("server", Resource::new(1));
    sim.start(door(server, 1.0 / 0.9));
    let report = sim.run().until(500_000.0 / 0.9).wait().unwrap();
    Done { work: sim.get(server).queue().served(), report }
}
