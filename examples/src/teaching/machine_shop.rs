//! Machines that break down, and one repairer who drops routine work to mend them. Times are hours.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::resources::Resource;

use super::Summary;

/// Four weeks of shifts.
pub const END: f64 = 160.0;
const URGENT: i32 = 1;

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Machine {
    repairer: Addr<Resource>,
    parts: u32,
}

#[sim_object(persist)]
impl Machine {
    #[init]
    fn switch_on(&mut self, cx: &Context<Self>) {
        cx.send(cx.me().produce());
        cx.send_in(cx.rng().exponential(40.0), cx.me().break_down());
    }

    #[handler]
    async fn produce(&mut self, cx: &Context<Self>) {
        loop {
            cx.sleep(cx.rng().random_range(0.2..0.3)).await;
            self.parts += 1;
        }
    }

    /// Ends `produce`, and spoils the part in hand.
    #[handler(interrupt)]
    async fn break_down(&mut self, cx: &Context<Self>) {
        let broke = cx.now();
        let _repairer = self.repairer.preempt(cx, URGENT).await;
        cx.sleep(cx.rng().random_range(2.0..5.0)).await;
        writeln!(cx, "{:6.1}  {} runs again after {:.1}", cx.now(), cx.name(), cx.now() - broke);
        self.switch_on(cx);
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Chores {
    repairer: Addr<Resource>,
    done: u32,
}

#[sim_object(persist)]
impl Chores {
    #[init]
    async fn work(&mut self, cx: &Context<Self>) {
        loop {
            let mut left = 3.0;
            while left > 0.0 {
                left = self.repairer.acquire(cx).await.hold(left).await;
            }
            self.done += 1;
        }
    }
}

/// Adds the shop to `sim`.
pub fn build(sim: &mut Simulation) -> Summary {
    let repairer = sim.add("repairer", Resource::new(1));
    let chores = sim.add("chores", Chores { repairer, done: 0 });
    let machines = sim.add_group("machine", 6, |_, _| Machine { repairer, parts: 0 });
    Box::new(move |sim| {
        let parts: Vec<_> = machines.iter().map(|machine| sim.get(machine).parts).collect();
        let (done, dropped) = (sim.get(chores).done, sim.get(repairer).preemptions());
        format!("parts {parts:?}, {done} chores done, {dropped} put aside for a repair")
    })
}
