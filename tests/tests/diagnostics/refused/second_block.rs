use twactor::prelude::*;

#[sim_object]
struct Ship;

#[sim_object]
impl Ship {
    #[handler]
    fn sail(&mut self, cx: &Context<Self>) {
        cx.send(cx.me().sail());
    }
}

#[sim_object]
impl Ship {
    #[handler]
    fn fire(&mut self, cx: &Context<Self>) {
        cx.send(cx.me().fire());
    }
}

fn main() {
    let mut sim = Simulation::new(Config::new());
    let ship = sim.add("ship", Ship);
    sim.send_at(0.0, ship.fire());
}
