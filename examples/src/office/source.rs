//! Where one department's documents of one path come from.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::dispatcher::Dispatcher;
use super::path::{Arrivals, Document};

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Source {
    pub arrivals: Arrivals,
    pub path: u16,
    pub home: u32,
    pub dispatcher: Addr<Dispatcher>,
}

#[sim_object(persist)]
impl Source {
    #[init]
    async fn produce(&mut self, cx: &Context<Self>) {
        loop {
            let Arrivals { rate, variation, hours, size: [least, most] } = self.arrivals;
            let gap = variation.draw(1.0 / rate, &mut cx.rng());
            cx.sleep(hours.time_for(gap, cx.now())).await;
            let size = cx.rng().random_range(least..=most);
            let (path, home) = (self.path, self.home);
            cx.send(self.dispatcher.admit(Document { born: cx.now(), size, path, step: 0, home }));
        }
    }
}
