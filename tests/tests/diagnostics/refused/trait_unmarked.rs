use twactor::prelude::*;

trait Target {
    #[handler]
    fn hit(&mut self, _cx: &Context<Self>) {}
}

#[sim_object]
struct Tank;

#[sim_object]
impl Tank {}

#[sim_object]
impl Target for Tank {}

fn main() {}
