//! Networks of resources, with a spawned object for each customer.

use twactor::prelude::*;
use twactor::resources::Resource;

use super::Done;

/// A source of entities, each of which is spawned and queues at resources.
#[sim_object]
struct Door {
    gap: f64,
    stations: Group<Resource>,
    /// The stations that its entities visit, and how many visits each makes.
    near: (usize, usize),
    visits: u32,
    stray: f64,
    arrivals: u64,
}

#[sim_object]
impl Door {
    #[init]
    async fn admit(&mut self, cx: &Context<Self>) {
        loop {
            cx.sleep(cx.rng().exponential(self.gap)).await;
            self.arrivals += 1;
            cx.spawn(
                "visitor",
                Visitor {
                    stations: self.stations,
                    near: self.near,
                    visits: self.visits,
                    stray: self.stray,
                },
            );
        }
    }
}

#[sim_object]
struct Visitor {
    stations: Group<Resource>,
    near: (usize, usize),
    visits: u32,
    stray: f64,
}

#[sim_object]
impl Visitor {
    #[init]
    async fn visit(&mut self, cx: &Context<Self>) {
        for _ in 0..self.visits {
            let (first, end) =
                if cx.rng().random_bool(self.stray) { (0, self.stations.len()) } else { self.near };
            let _permit = self.stations.at(cx.rng().random_range(first..end)).acquire(cx).await;
            cx.sleep(cx.rng().exponential(1.0)).await;
        }
        cx.retire();
    }
}

fn flow(
    config: Config,
    (doors, each, servers): (usize, usize, usize),
    visits: u32,
    load: f64,
    end: f64,
) -> Done {
    let mut sim = Simulation::new(config);
    let stations = sim.add_group("station", doors * each, |_, _| Resource::new(servers));
    let gap = f64::from(visits) / (load * (each * servers) as f64);
    let stray = if doors > 1 { 0.01 } else { 0.0 };
    let doors = sim.add_group("door", doors, |index, _| Door {
        gap,
        stations,
        near: (index * each, (index + 1) * each),
        visits,
        stray,
        arrivals: 0,
    });
    let report = sim.run().until(end).wait().unwrap();
    Done { work: doors.iter().map(|door| sim.get(door).arrivals).sum(), report }
}

/// M/M/1 at 0.9, with an object for each customer.
pub fn queue(config: Config) -> Done {
    flow(config, (1, 1, 1), 1, 0.9, 500_000.0 / 0.9)
}

/// Eight stations of three servers, of which each customer visits five.
pub fn network(config: Config) -> Done {
    flow(config, (1, 8, 3), 5, 0.8, 30_000.0)
}

/// 512 clinics, whose patients seldom go to another.
pub fn clinics(config: Config) -> Done {
    flow(config, (512, 3, 2), 3, 0.75, 200.0)
}
