//! How the time of a job grows with its size, and what the smallest simulation costs.
//!
//! A job in linear time takes 10 times as long at ten times the size, and a quadratic one 100 times.

use std::time::Instant;

use twactor::prelude::*;
use twactor::resources::Resource;

use crate::crowds::{self, Job};
use crate::workloads::{sequential, workers};

#[sim_object]
struct Customer(Addr<Resource>);

#[sim_object]
impl Customer {
    #[handler]
    async fn renege(&mut self, cx: &Context<Self>) {
        let patience = cx.rng().random_range(2.0..100.0);
        if let Some(_permit) = cx.timeout(patience, self.0.acquire(cx)).await {
            cx.sleep(1.0).await;
        }
    }

    #[handler]
    async fn preempt(&mut self, cx: &Context<Self>) {
        self.0.preempt(cx, cx.rng().random_range(0..1000)).await.hold(5.0).await;
    }

    #[handler]
    async fn wait_for_ever(&mut self, cx: &Context<Self>) {
        cx.sleep(f64::INFINITY).await;
    }

    #[handler]
    async fn count(&mut self, cx: &Context<Self>, steps: usize) {
        for _ in 0..steps {
            cx.sleep(1.0).await;
        }
    }

    #[handler]
    fn nothing(&mut self) {}

    #[handler]
    fn bid(&mut self, cx: &Context<Self>, auction: Addr<Auction>) {
        cx.send_at(1.0, auction.bid(cx.rng().random()));
    }
}

#[sim_object]
struct Auction {
    bids: usize,
}

#[sim_object]
impl Auction {
    #[handler(simultaneous)]
    fn bid(&mut self, bids: Vec<u32>) {
        self.bids = bids.len();
    }
}

const SOUND: &str = "the model cannot fail";

fn customers(sim: &mut Simulation, servers: usize, count: usize) -> Group<Customer> {
    let desk = sim.add("desk", Resource::new(servers));
    sim.add_group("customer", count, |_, _| Customer(desk))
}

fn reneging(sim: &mut Simulation, size: usize) {
    customers(sim, 1, size).iter().for_each(|customer| _ = sim.send_at(0.0, customer.renege()));
    sim.run().wait().expect(SOUND);
}

fn preempting(sim: &mut Simulation, size: usize) {
    let customers = customers(sim, size / 2, size);
    customers.iter().for_each(|customer| _ = sim.send_at(0.0, customer.preempt()));
    sim.run().wait().expect(SOUND);
}

/// Each run drains while one object is busy.
fn short_runs(sim: &mut Simulation, size: usize) {
    let customers = customers(sim, 1, size);
    sim.send_at(0.0, customers.at(0).wait_for_ever());
    for index in 1..size / 10 {
        sim.send_at(index as f64, customers.at(index).nothing());
        sim.run().wait().expect(SOUND);
    }
}

fn looking(sim: &mut Simulation, size: usize) {
    let customer = customers(sim, 1, 1).at(0);
    sim.send_at(0.0, customer.count(size));
    for time in 0..size {
        sim.run().until(time as f64).wait().expect(SOUND);
        sim.get(customer);
    }
}

/// The bids set out one after the other, and all arrive at time 1.
fn bidding(sim: &mut Simulation, size: usize) {
    let auction = sim.add("auction", Auction { bids: 0 });
    for (index, bidder) in customers(sim, 1, size).iter().enumerate() {
        sim.send_at(index as f64 / size as f64, bidder.bid(auction));
    }
    sim.run().wait().expect(SOUND);
    assert_eq!(sim.get(auction).bids, size);
}

/// The microseconds that a whole simulation takes, from its making to its drop.
fn time(config: &Config, job: Job, size: usize, repeats: u32) -> f64 {
    let started = Instant::now();
    (0..repeats).for_each(|_| job(&mut Simulation::new(config.clone()), size));
    started.elapsed().as_secs_f64() * 1e6 / f64::from(repeats)
}

pub fn measure(wanted: impl Fn(&str) -> bool, turns: usize) {
    let row = |name: &str, ratio: &str, sides: &dyn Fn() -> [f64; 2]| {
        let label = format!("{:<44} {ratio}", format!("growth: {name}"));
        if wanted(&label) {
            crate::print_row(&label, (0..turns).map(|_| sides()).collect(), " µs");
        }
    };
    let pinned = workers(2).pinned(true);
    // The steps stay under the 10,000 waits at which a handler gets a warning.
    let jobs: [(&str, Config, Job, usize); 7] = [
        ("reneging", sequential(), reneging, 10_000),
        ("reneging, 2 pinned workers", pinned.clone(), reneging, 10_000),
        ("pre-emption", sequential(), preempting, 4_000),
        ("pre-emption, 2 pinned workers", pinned.clone(), preempting, 4_000),
        ("short runs that drain", sequential(), short_runs, 4_000),
        ("get after each step", sequential(), looking, 500),
        ("a simultaneous set, 2 pinned workers", pinned, bidding, 5_000),
    ];
    let crowds = crowds::JOBS.into_iter().flat_map(|(name, job)| {
        [("", sequential()), (", 2 pinned workers", workers(2).pinned(true))]
            .map(|(engine, config)| (format!("{name}{engine}"), config, job, 10_000))
    });
    let jobs = jobs.map(|(name, config, job, size)| (name.to_owned(), config, job, size));
    for (name, config, job, size) in jobs.into_iter().chain(crowds) {
        row(&name, "time at 10 x / at 1 x", &|| {
            [10 * size, size].map(|size| time(&config, job, size, 1))
        });
    }
    row("a tiny simulation", "time, default / sequential", &|| {
        [Config::new(), sequential()].map(|config| time(&config, reneging, 2, 200))
    });
}
