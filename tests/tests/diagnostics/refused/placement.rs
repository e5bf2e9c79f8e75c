//! Attributes in the wrong place.

use twactor::prelude::*;

#[sim_object]
enum Light {
    Red,
    Green,
}

#[sim_object]
fn model() {}

#[sim_object(unchecked)]
struct Till;

#[sim_object]
impl Till {}

trait Serve {
    fn serve(&mut self);
}

#[sim_object]
impl Serve for Till {
    #[handler]
    fn serve(&mut self) {}
}

struct Door;

impl Door {
    #[init]
    fn unlock(&mut self) {}

    #[handler]
    fn open(&mut self) {}
}

fn main() {
    let _ = (Light::Red, Light::Green, model());
    Simulation::new(Config::new()).add("till", Till);
    Till.serve();
    Door.unlock();
    Door.open();
}
