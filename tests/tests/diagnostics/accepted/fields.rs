//! Fields that opt out of the checks, and types that only look like hazards.

#![deny(warnings)]

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, DefaultHasher};
use std::marker::PhantomData;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};

use twactor::prelude::*;

#[sim_object]
struct Till {
    #[sim_object(unchecked)]
    prices: HashMap<&'static str, u32>,
    #[sim_object(unchecked)]
    takings: Arc<Mutex<u32>>,
    #[sim_object(unchecked)]
    receipts: Sender<u32>,
}

#[sim_object]
impl Till {
    #[handler]
    fn sell(&mut self, cx: &Context<Self>, item: &'static str) {
        let price = self.prices[item];
        let (takings, receipts) = (self.takings.clone(), self.receipts.clone());
        cx.on_commit(move || {
            *takings.lock().unwrap() += price;
            receipts.send(price).unwrap();
        });
    }
}

mod post {
    #[derive(Clone, Default)]
    pub struct Sender<T>(pub T);

    #[derive(Clone, Default)]
    pub struct HashSet<T>(pub T);

    #[derive(Clone, Default)]
    pub struct Mutex<T>(pub T);

    #[derive(Clone)]
    pub struct Context(pub u32);
}

#[sim_object]
#[derive(Default)]
struct Namesakes {
    sender: post::Sender<u32>,
    set: Vec<post::HashSet<u32>>,
    lock: post::Mutex<u32>,
    fixed_hasher: HashMap<u32, u32, BuildHasherDefault<DefaultHasher>>,
    constants: Arc<Vec<u32>>,
    only_mentioned: PhantomData<Arc<Mutex<u32>>>,
}

#[sim_object]
impl Namesakes {
    #[handler]
    fn deliver(&mut self, context: post::Context) {
        self.sender.0 = context.0;
    }
}

fn main() -> twactor::Result<()> {
    let (takings, (receipts, printed)) = (Arc::new(Mutex::new(0)), mpsc::channel());
    let prices = HashMap::from([("tea", 3)]);
    let mut sim = Simulation::new(Config::new());
    let till = sim.add("till", Till { prices, takings: takings.clone(), receipts });
    let namesakes = sim.add("namesakes", Namesakes::default());
    sim.send_at(1.0, till.sell("tea"));
    sim.send_at(1.0, namesakes.deliver(post::Context(7)));
    sim.run().wait()?;
    assert_eq!(*takings.lock().unwrap(), 3);
    assert_eq!(printed.try_iter().collect::<Vec<_>>(), [3]);
    assert_eq!(sim.get(namesakes).sender.0, 7);
    Ok(())
}
