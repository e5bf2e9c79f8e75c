use twactor::prelude::*;

#[sim_object]
trait Mover {
    #[handler]
    async fn drive(&mut self) {}
}

#[sim_object]
struct Lorry<T>(T);

#[sim_object]
impl<T> Lorry<T> {}

#[sim_object]
impl<T> Mover for Lorry<T> {}

fn main() {
    let mut sim = Simulation::new(Config::new());
    let lorry = sim.add("lorry", Lorry(1));
    sim.send_at(0.0, lorry.drive());
}
