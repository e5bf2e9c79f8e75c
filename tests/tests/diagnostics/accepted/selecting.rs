//! The library's waits go into `select_biased!` as they are, inline or stored.

use twactor::futures::select_biased;
use twactor::prelude::*;
use twactor::resources::Resource;

#[sim_object]
struct Worker {
    desk: Addr<Resource>,
}

#[sim_object]
impl Worker {
    #[init]
    async fn work(&mut self, cx: &Context<Self>) {
        let mut permit = self.desk.acquire(cx).await;
        select_biased! { _ = permit.hold(1.0) => (), _ = cx.sleep(2.0) => () }
        let mut second = cx.timeout(1.0, self.desk.acquire(cx));
        select_biased! { _ = second => (), _ = cx.sleep(2.0) => () }
    }
}

fn main() {
    let mut sim = Simulation::new(Config::new());
    let desk = sim.add("desk", Resource::new(1));
    sim.add("worker", Worker { desk });
    assert_eq!(sim.run().wait().unwrap().time, 2.0);
}
