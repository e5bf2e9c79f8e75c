//! A bank with two tellers, whose customers leave if the queue takes too long. Times are minutes.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::resources::Resource;

use super::Summary;

/// The length of the morning.
pub const END: f64 = 60.0;

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Door {
    tellers: Addr<Resource>,
    arrivals: u32,
}

#[sim_object(persist)]
impl Door {
    #[init]
    async fn admit(&mut self, cx: &Context<Self>) {
        loop {
            cx.sleep(cx.rng().exponential(2.5)).await;
            self.arrivals += 1;
            cx.spawn(format!("customer {}", self.arrivals), Customer { tellers: self.tellers });
        }
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Customer {
    tellers: Addr<Resource>,
}

#[sim_object(persist)]
impl Customer {
    #[init]
    async fn visit(&mut self, cx: &Context<Self>) {
        let (arrived, patience) = (cx.now(), cx.rng().random_range(1.0..4.0));
        if let Some(_teller) = cx.timeout(patience, self.tellers.acquire(cx)).await {
            writeln!(
                cx,
                "{:5.1}  {} is served after {:.1}",
                cx.now(),
                cx.name(),
                cx.now() - arrived
            );
            cx.sleep(cx.rng().exponential(6.0)).await;
        } else {
            writeln!(cx, "{:5.1}  {} walks out after {patience:.1}", cx.now(), cx.name());
        }
        cx.retire();
    }
}

/// Adds the bank to `sim`.
pub fn build(sim: &mut Simulation) -> Summary {
    let tellers = sim.add("tellers", Resource::new(2));
    sim.add("door", Door { tellers, arrivals: 0 });
    Box::new(move |sim| {
        let (queue, busy) = (sim.get(tellers).queue(), sim.get(tellers).utilisation(sim.now()));
        format!(
            "{} served, {} walked out, tellers {:.0}% busy",
            queue.served(),
            queue.gave_up(),
            100.0 * busy
        )
    })
}
