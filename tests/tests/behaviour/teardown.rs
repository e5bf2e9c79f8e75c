//! Panics outside handlers end a run, and a simulation can be dropped at any point.

use std::time::Duration;

use twactor::ErrorKind;
use twactor::prelude::*;
use twactor_tests::{Transcript, every_engine};

use crate::support::*;

/// Counts its copies. One that has a fuse panics when it is cloned or dropped for that many'th time.
struct Fragile {
    made: Counter,
    dropped: Counter,
    fuses: [u64; 2],
}

impl Fragile {
    fn new(fuses: [u64; 2]) -> Self {
        let fragile = Self { made: Counter::default(), dropped: Counter::default(), fuses };
        fragile.made.add();
        fragile
    }
}

impl Clone for Fragile {
    fn clone(&self) -> Self {
        assert!(self.made.add() != self.fuses[0], "the copy broke");
        Self { made: self.made.clone(), dropped: self.dropped.clone(), fuses: self.fuses }
    }
}

impl Drop for Fragile {
    fn drop(&mut self) {
        assert!(self.dropped.add() != self.fuses[1], "the drop broke");
    }
}

#[sim_object]
struct Carrier(Group<Carrier>, Fragile);

#[sim_object]
impl Carrier {
    #[handler]
    async fn carry(&mut self, cx: &Context<Self>, load: Fragile) {
        cx.sleep(cx.rng().exponential(1.0)).await;
        cx.emit(load.clone());
        cx.send(self.0.at(cx.rng().random_range(0..4)).carry(load));
    }
}

fn carriers(config: Config, fragile: &Fragile) -> Simulation {
    let (mut sim, _) = Transcript::of(config);
    let carriers = sim.add_group("carrier", 4, |_, all| Carrier(all, fragile.clone()));
    carriers.iter().for_each(|carrier| _ = sim.send_at(0.0, carrier.carry(fragile.clone())));
    sim
}

#[test]
fn a_panic_in_a_clone_or_a_drop_ends_the_run_or_is_rolled_back() {
    let mut failures = 0;
    for config in every_engine() {
        for fuse in [40, 41, 42, 43, 97, 150] {
            for fuses in [[fuse, u64::MAX], [u64::MAX, fuse]] {
                let fragile = Fragile::new(fuses);
                if let Err(error) = carriers(config.clone(), &fragile).run().until(40.0).wait() {
                    assert!(
                        error.kind() == ErrorKind::Unrepeatable
                            || error.to_string().contains("broke"),
                        "{error}"
                    );
                    failures += 1;
                }
            }
        }
    }
    assert!(failures > 100);
}

struct Brittle;

#[twactor::async_trait]
impl twactor::Sink<Fragile> for Brittle {
    async fn write(&mut self, _: Fragile) -> std::io::Result<()> {
        panic!("the sink broke")
    }
}

#[test]
fn a_panic_in_a_sink_ends_an_endless_run() {
    for config in every_engine() {
        let mut sim = carriers(config, &Fragile::new([u64::MAX; 2]));
        sim.add_sink(Brittle);
        assert_fails(&mut sim, ErrorKind::Panic, &["the sink broke"]);
    }
}

#[tokio::test]
async fn a_simulation_that_is_dropped_in_mid_run_drops_every_value_once() {
    for (index, config) in every_engine().enumerate() {
        let fragile = Fragile::new([u64::MAX; 2]);
        let mut sim = carriers(config, &fragile);
        let task = tokio::spawn(async move { sim.run().await });
        tokio::time::sleep(Duration::from_millis(index as u64 % 5)).await;
        task.abort();
        assert!(task.await.unwrap_err().is_cancelled());
        assert_eq!(fragile.made.get(), fragile.dropped.get() + 1);
    }
}
