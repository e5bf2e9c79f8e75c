//! Distributions in fields, as the errors advise, and random numbers that are held across waits.

#![deny(warnings)]

use std::sync::Arc;

use twactor::ObjectRng;
use twactor::prelude::*;

#[sim_object]
struct Teller {
    service: Arc<dyn Fn(&mut ObjectRng) -> f64 + Send + Sync>,
    pause: fn(&mut ObjectRng) -> f64,
    holds_rng: bool,
}

#[sim_object]
impl Teller {
    #[init]
    async fn serve(&mut self, cx: &Context<Self>) {
        if self.holds_rng {
            let mut rng = cx.rng();
            cx.sleep((self.service)(&mut rng)).await;
            cx.sleep((self.pause)(&mut rng)).await;
        } else {
            cx.sleep((self.service)(&mut cx.rng())).await;
            cx.sleep((self.pause)(&mut cx.rng())).await;
        }
    }
}

fn build(sim: &mut Simulation, holds_rng: bool) {
    let mean = 6.0;
    let service = Arc::new(move |rng: &mut ObjectRng| rng.exponential(mean));
    sim.add("teller", Teller { service, pause: |rng| rng.exponential(1.0), holds_rng });
}

fn end(holds_rng: bool) -> twactor::Result<f64> {
    let mut sim = Simulation::new(Config::new());
    build(&mut sim, holds_rng);
    sim.run().wait()?;
    Ok(sim.now())
}

fn main() -> twactor::Result<()> {
    assert!(end(true)? > 0.0);
    assert_eq!(end(true)?, end(false)?);
    twactor::testing::check(100.0, |sim| build(sim, true))?;
    Ok(())
}
