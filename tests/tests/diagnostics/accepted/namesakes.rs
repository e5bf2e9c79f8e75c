//! A model's own types and methods, named like those that the errors look for.

#![deny(warnings)]

use std::borrow::Cow;
use std::sync::Arc;

#[allow(unused_imports)]
use twactor::futures::FutureExt;
use twactor::prelude::*;
use twactor::resources;

#[derive(Clone)]
struct Resource;

#[derive(Clone)]
struct Permit<'a>(Cow<'a, str>);

trait Queue {
    fn queue(&self) -> u32;
}

impl Queue for Addr<resources::Resource> {
    fn queue(&self) -> u32 {
        7
    }
}

#[sim_object]
struct Office {
    _resource: Resource,
    _constant: Arc<resources::Resource>,
    name: Box<str>,
    permits: Vec<Permit<'static>>,
}

#[sim_object]
impl Office {
    #[handler]
    fn file(&mut self, permit: Permit<'static>) {
        self.permits.push(permit);
    }

    #[handler]
    fn fuse(&self) {}

    #[handler]
    fn poll(&self) {}
}

fn main() -> twactor::Result<()> {
    let mut sim = Simulation::new(Config::new());
    assert_eq!(sim.add("desks", resources::Resource::new(1)).queue(), 7);
    let _constant = Arc::new(resources::Resource::new(1));
    let office = Office { _resource: Resource, _constant, name: "town".into(), permits: vec![] };
    let office = sim.add("office", office);
    sim.send_at(1.0, office.file(Permit("town".into())));
    sim.send_at(2.0, office.fuse());
    sim.send_at(2.0, office.poll());
    sim.run().wait()?;
    assert_eq!(sim.get(office).permits[0].0, *sim.get(office).name);
    Ok(())
}
