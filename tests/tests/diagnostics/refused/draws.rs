//! Distributions and random numbers in fields, and a whole number as a delay.

use twactor::ObjectRng;
use twactor::prelude::*;

type Law = Box<dyn Fn(&mut ObjectRng) -> f64 + Send>;

#[sim_object]
struct Teller {
    service: Box<dyn Fn(&mut ObjectRng) -> f64 + Send>,
    pauses: Vec<Law>,
    rng: ObjectRng<'static>,
}

#[sim_object]
impl Teller {
    #[init]
    async fn serve(&mut self, cx: &Context<Self>) {
        cx.sleep((self.service)(&mut cx.rng())).await;
        cx.sleep(5).await;
    }
}

#[sim_object]
struct Door {
    gap: Box<dyn Fn() -> f64>,
}

#[sim_object]
impl Door {
    #[init]
    async fn open(&mut self, cx: &Context<Self>) {
        cx.sleep((self.gap)()).await;
    }
}

fn main() {
    Simulation::new(Config::new()).add("door", Door { gap: Box::new(|| 4.0) });
}
