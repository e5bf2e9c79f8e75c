//! Objects that loop on `sleep`, as the processes of SimPy do.

use twactor::prelude::*;

use super::Done;

#[sim_object]
struct Sleeper {
    wakes: u64,
}

#[sim_object]
impl Sleeper {
    #[init]
    async fn doze(&mut self, cx: &Context<Self>) {
        loop {
            cx.sleep(cx.rng().exponential(1.0)).await;
            self.wakes += 1;
        }
    }
}

pub fn sleepers(config: Config) -> Done {
    let mut sim = Simulation::new(config);
    let sleepers = sim.add_group("sleeper", 8192, |_, _| Sleeper { wakes: 0 });
    let report = sim.run().until(600.0).wait().unwrap();
    Done { work: sleepers.iter().map(|sleeper| sim.get(sleeper).wakes).sum(), report }
}
