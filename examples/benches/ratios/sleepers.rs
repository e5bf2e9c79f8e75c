//! Objects that loop on `sleep`, as the processes of SimPy do.

use twactor::prelude::*;
use twactor_examples::phold::Phold;

use crate::workloads::{Job, Workload};

#[sim_object]
struct Sleeper {
    shape: Phold,
    count: u64,
}

#[sim_object]
impl Sleeper {
    #[init]
    async fn live(&mut self, cx: &Context<Self>) {
        loop {
            cx.sleep(self.shape.portable_delay(&mut cx.rng())).await;
            self.count += 1;
        }
    }
}

/// As many sleepers as the workload has objects, with its delays.
pub fn on(Workload { phold, end }: Workload, config: Config) -> Job {
    Box::new(move || {
        let mut sim = Simulation::new(config.clone());
        let sleepers = sim.add_group("sleeper", phold.objects as usize, |_, _| Sleeper {
            shape: phold,
            count: 0,
        });
        sim.run().until(end).wait().expect("a sleeper cannot fail");
        sleepers.iter().map(|sleeper| sim.get(sleeper).count).sum()
    })
}
