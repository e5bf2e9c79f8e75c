use twactor::prelude::*;

#[sim_object(persist)]
struct Misplaced;

#[sim_object]
struct Misspelt;

#[sim_object(persistent)]
impl Misspelt {}

#[sim_object]
struct Underived;

#[sim_object(persist)]
impl Underived {}

#[derive(Clone)]
struct Opaque;

#[sim_object]
#[derive(serde::Serialize, serde::Deserialize)]
struct Taker;

#[sim_object(persist)]
impl Taker {
    #[handler]
    fn take(&mut self, _opaque: Opaque) {}
}

#[twactor::test]
fn without_a_simulation() {}

#[twactor::test(seeds = 0)]
fn without_seeds(_sim: &mut Simulation) {}

#[twactor::test(runs = 2)]
fn with_an_unknown_option(_sim: &mut Simulation) {}

fn main() {}
