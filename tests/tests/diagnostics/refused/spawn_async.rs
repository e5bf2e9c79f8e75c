//! Async code where an object belongs.

use twactor::prelude::*;

#[sim_object]
struct Door;

#[sim_object]
impl Door {
    #[init]
    async fn open(&mut self, cx: &Context<Self>) {
        cx.spawn("patient", async move {});
    }
}

async fn patient() {}

fn main() {
    Simulation::new(Config::new()).add("patient", patient());
}
