use twactor::prelude::*;

#[sim_object]
trait Ship {
    #[handler]
    fn sail(&mut self) {}
}

fn main() {
    Simulation::new(Config::new()).living::<dyn Ship>();
}
