//! Options that do not exist, or do not fit their method.

use twactor::prelude::*;

#[sim_object]
struct Till {
    #[sim_object(skip)]
    takings: u32,
}

#[sim_object]
impl Till {
    #[handler(simultanous)]
    fn misspelt(&mut self, _amounts: Vec<u32>) {}

    #[handler]
    #[handler(at_gvt)]
    fn marked_twice(&mut self) {}

    #[handler(simultaneous)]
    fn set_without_a_vec(&mut self, _amount: u32) {}

    #[handler(simultaneous)]
    fn set_without_arguments(&mut self) {}

    #[init(answer)]
    fn init_with_an_answer(&mut self) {}

    #[init]
    fn init_with_arguments(&mut self, _float: u32) {}

    #[init]
    fn first_init(&mut self) {}

    #[init]
    fn second_init(&mut self) {}
}

fn main() {
    let mut sim = Simulation::new(Config::new());
    sim.add("till", Till { takings: 0 });
}

#[sim_object]
struct Clerk;

#[sim_object]
impl Clerk {
    #[handler(at_gvt)]
    async fn replayed(&mut self) {}

    #[handler]
    async fn busy(&mut self) {}

    #[handler(at_gvt)]
    fn behind_a_busy_one(&mut self) {}

    #[handler(deferred)]
    fn without_a_token(&mut self, _amount: u32) {}

    #[handler(deferred, answer)]
    fn with_two_answers(&mut self, _reply: Reply<u32>) {}
}
