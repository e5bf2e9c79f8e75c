//! The ready-made objects with long queues, many ties, and grants that are never taken.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::resources::{Container, QueueStats, Request, Resource, Store};
use twactor::stats::Tally;
use twactor_tests::{chaos, hierarchical_chaos, sequential, threads};

use crate::support::*;

const END: f64 = 60.0;

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Client {
    desk: Addr<Resource>,
    tray: Addr<Store<u8>>,
    tank: Addr<Container>,
    /// At each of the three, the waits for what it took, and how often it took nothing.
    seen: [(Tally, u64); 3],
    /// A tally with a tiny spread, for the stored checkpoint.
    clock: Tally,
}

#[sim_object(persist = "client")]
impl Client {
    #[init]
    async fn visit(&mut self, cx: &Context<Self>) {
        loop {
            let (rest, priority) = (cx.rng().random_range(0..3), cx.rng().random_range(-2..3));
            let (desk, tray, tank) = (self.desk, self.tray, self.tank);
            cx.sleep(if cx.now() < END { rest.into() } else { f64::INFINITY }).await;
            self.clock.record(0.0, 1e9 + cx.now() / 7.0);
            let permit = match cx.rng().random_range(0..12) {
                0 => self.wait(cx, 1, tray.get(cx)).await.and(None),
                1 => self.wait(cx, 2, tank.get(cx, 1.5)).await.and(None),
                2 => cx.timeout(1.0, tray.put(cx, 7)).await.and(None),
                3 => cx.timeout(1.0, tank.put(cx, 1.25)).await.and(None),
                4 => self.wait(cx, 0, desk.preempt(cx, priority)).await,
                _ => self.wait(cx, 0, desk.acquire_with_priority(cx, priority)).await,
            };
            if let Some(mut permit) = permit {
                permit.hold(cx.rng().random_range(0..20).into()).await;
            }
        }
    }

    async fn wait<T>(
        &mut self,
        cx: &Context<Self>,
        place: usize,
        request: impl Request<T>,
    ) -> Option<T> {
        let (since, patience) = (cx.now(), cx.rng().random_range(0..20).into());
        let taken = if cx.rng().random_bool(0.1) {
            cx.sleep(patience).await;
            drop(request);
            None
        } else {
            cx.timeout(patience, request).await
        };
        let (waits, failures) = &mut self.seen[place];
        match taken {
            Some(_) => waits.record(0.0, cx.now() - since),
            None => *failures += 1,
        }
        taken
    }
}

struct Crowd {
    sim: Simulation,
    clients: Group<Client>,
}

impl Crowd {
    fn new(config: Config) -> Self {
        let mut sim = Simulation::new(config);
        sim.register::<Store<u8>>("tray");
        let (desk, tray) = (sim.add("desk", Resource::new(40)), sim.add("tray", Store::new(3)));
        let (tank, seen) = (sim.add("tank", Container::new(5.0, 0.0)), Default::default());
        let clients = sim.add_group("client", 120, |_, _| Client {
            desk,
            tray,
            tank,
            seen,
            clock: Tally::new(),
        });
        Self { sim, clients }
    }

    fn queues(&self) -> [QueueStats; 3] {
        let Client { desk, tray, tank, .. } = *self.sim.get(self.clients.at(0));
        let sim = &self.sim;
        [sim.get(desk).queue(), sim.get(tray).get_queue(), sim.get(tank).get_queue()]
    }

    fn finish(&mut self) -> (u64, u64) {
        let report = run_until(&mut self.sim, 2.0 * END);
        (report.committed, report.digest)
    }
}

/// The events and the digest that the first release gave, which searched plain lists.
const HISTORY: (u64, u64) = (4527, 0x8652_4cfe_06d1_41a3);

#[test]
fn long_queues_give_their_pinned_history_and_the_same_figures_on_every_engine() {
    let mut oracle = Crowd::new(sequential());
    assert_eq!(oracle.finish(), HISTORY);
    assert!(oracle.queues()[0].length().mean(END) > 40.0);
    for config in [chaos(0), chaos(1), chaos(2), hierarchical_chaos(0), threads(2)] {
        let mut crowd = Crowd::new(config);
        assert_eq!((crowd.finish(), crowd.queues()), (HISTORY, oracle.queues()));
    }
}

#[test]
fn the_figures_of_a_queue_are_those_that_its_clients_saw() {
    for seed in 0..8 {
        let mut crowd = Crowd::new(sequential().seed(seed));
        crowd.finish();
        for (place, queue) in crowd.queues().into_iter().enumerate() {
            let seen = || crowd.clients.iter().map(|client| crowd.sim.get(client).seen[place]);
            let (waits, failures): (Tally, u64) =
                (seen().map(|seen| seen.0).sum(), seen().map(|seen| seen.1).sum());
            let exact = |waits: Tally| (waits.count(), waits.total(), waits.min(), waits.max());
            assert_eq!((exact(queue.waits()), queue.gave_up()), (exact(waits), failures), "{seed}");
            assert!((queue.waits().variance() - waits.variance()).abs() < 1e-9, "{seed}");
        }
    }
}

#[test]
fn a_resumed_crowd_ends_with_the_same_figures() {
    let folder = tempfile::tempdir().unwrap();
    let (file, mut unbroken) = (folder.path().join("crowd"), Crowd::new(sequential()));
    unbroken.finish();
    let mut crowd = Crowd::new(sequential());
    for time in (5..80).step_by(5) {
        crowd.sim.run().until(time.into()).checkpoint(&file).wait().unwrap();
        crowd = Crowd::new(if time % 2 == 0 { sequential() } else { chaos(0) });
        crowd.sim.resume(&file).unwrap();
    }
    assert_eq!((crowd.finish(), crowd.queues()), (HISTORY, unbroken.queues()));
}

/// The first release wrote it at time 30.
#[test]
fn a_stored_crowd_resumes() {
    for config in [sequential(), chaos(0)] {
        let mut crowd = Crowd::new(config);
        crowd
            .sim
            .resume(concat!(env!("CARGO_MANIFEST_DIR"), "/stored/crowd-v1.checkpoint"))
            .unwrap();
        assert_eq!((crowd.sim.now(), crowd.finish()), (30.0, HISTORY));
    }
}

/// Counts its clones.
struct Item(Counter);

impl Clone for Item {
    fn clone(&self) -> Self {
        self.0.add();
        Self(self.0.clone())
    }
}

#[test]
fn saving_a_store_copies_neither_its_items_nor_its_queue() {
    let (clones, mut sim) = (Counter::default(), Simulation::new(chaos(0).save_interval(1)));
    let tray = sim.add("tray", Store::new(500));
    let [hero] = heroes(&mut sim);
    for time in 0..1000 {
        sim.send_at(time.into(), tray.supply(Item(clones.clone())));
        sim.send_at((1000 + time).into(), story!(hero, |_, cx| drop(tray.get(cx).await)));
    }
    let report = run(&mut sim);
    assert_eq!(sim.get(tray).get_queue().served(), 1000);
    let events = report.committed + report.rolled_back;
    assert!(clones.get() < 5 * events, "{} clones in {events} events", clones.get());
}
