use twactor::prelude::*;

#[sim_object]
struct Unlisted;

#[sim_object]
impl Unlisted {}

#[sim_object(part = gunnery)]
impl Unlisted {
    #[handler]
    fn fire(&mut self) {}
}

#[sim_object]
struct Missing;

#[sim_object(parts(gunnery))]
impl Missing {}

#[sim_object]
struct Ship;

#[sim_object(parts(gunnery, sailing))]
impl Ship {}

#[sim_object(part = gunnery, mortal)]
impl Ship {}

#[sim_object(part = sailing)]
impl Ship {
    #[init]
    fn launch(&mut self) {}
}

fn main() {}
