//! A model that publishes figures from several objects and processes. The MPI tests use it too.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

/// One server, for which work takes a mean of 1. It passes each job on to the next till.
#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Till {
    next: Option<Addr<Till>>,
    present: u32,
    free_at: f64,
}

#[sim_object(persist = "published till")]
impl Till {
    #[handler]
    fn arrive(&mut self, cx: &Context<Self>) {
        self.free_at = self.free_at.max(cx.now()) + cx.rng().exponential(1.0);
        cx.send_at(self.free_at, cx.me().leave(cx.now()));
        self.present += 1;
        cx.set_level(format!("{} present", cx.name()), self.present);
    }

    #[handler]
    fn leave(&mut self, cx: &Context<Self>, arrived: f64) {
        self.present -= 1;
        cx.set_level(format!("{} present", cx.name()), self.present);
        cx.observe("stay", cx.now() - arrived);
        cx.emit(self.present);
        if let Some(next) = self.next {
            cx.send(next.arrive());
        }
    }
}

#[twactor::process(persist = "published door")]
async fn door(cx: &Context<Process>, first: Addr<Till>) {
    loop {
        let gap = cx.rng().exponential(2.0);
        cx.sleep(gap).await;
        cx.observe("gap", gap);
        cx.send(first.arrive());
    }
}

/// Three M/M/1 queues in a row, each at half load and on a worker of its own.
pub fn build(sim: &mut Simulation) {
    let tills = sim.add_group("till", 3, |index, tills: Group<Till>| Till {
        next: (index < 2).then(|| tills.at(index + 1)),
        present: 0,
        free_at: 0.0,
    });
    (0..3).for_each(|index| sim.place(tills.at(index), index));
    sim.start(door(tills.at(0)));
    sim.set_warm_up(10.0).unwrap();
}

pub fn shop(config: Config) -> Simulation {
    let mut sim = Simulation::new(config);
    build(&mut sim);
    sim
}

/// The summaries and the series as CSV, which has every digit.
pub fn tables(sim: &Simulation) -> String {
    let mut text = Vec::new();
    sim.figures().write_csv(&mut text).unwrap();
    sim.figures().write_series_csv(&mut text).unwrap();
    String::from_utf8(text).unwrap()
}

/// Once it turns, a call to `grind` never runs, and earns a warning.
#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Mill;

#[sim_object(persist = "published mill")]
impl Mill {
    #[init]
    async fn turn(&mut self, cx: &Context<Self>) {
        loop {
            cx.sleep(1.0).await;
        }
    }

    #[handler]
    pub fn grind(&mut self) {}
}

/// A shop that gets a warning at time 1.5, from its second worker.
pub fn shop_with_mill(config: Config) -> Simulation {
    let mut sim = shop(config);
    let mill = sim.add("mill", Mill);
    sim.place(mill, 1);
    sim.send_at(1.5, mill.grind());
    sim
}
