//! Ready-made objects in fields. Their uses add no errors.

use twactor::prelude::*;
use twactor::resources::{Container, Resource, Store};

#[sim_object]
struct Station {
    pumps: Resource,
    shelves: Vec<Store<u32>>,
    tank: Option<Box<Container>>,
}

#[sim_object]
impl Station {
    #[init]
    async fn serve(&mut self, cx: &Context<Self>) {
        let _pump = self.pumps.acquire(cx).await;
        let _snack = self.shelves[0].get(cx).await;
        self.tank.as_ref().unwrap().get(cx, 40.0).await;
    }
}

fn main() {}
