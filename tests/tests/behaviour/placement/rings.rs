//! A model whose best placement is known, and is the opposite of what its names suggest.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

#[sim_object]
#[derive(Serialize, Deserialize)]
pub struct Station {
    next: Addr<Station>,
    delay: f64,
}

#[sim_object(persist)]
impl Station {
    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        self.pass(cx);
    }

    #[handler]
    fn pass(&mut self, cx: &Context<Self>) {
        cx.send_in(self.delay + cx.rng().random_range(0.0..0.1), self.next.pass());
    }
}

/// So many `rings` of `length` stations, with their links. The first stations of all rings are
/// added first, then all second ones, and so on. `delay` is that of the link from each place.
pub fn rings(
    sim: &mut Simulation,
    rings: usize,
    length: usize,
    delay: fn(usize) -> f64,
) -> Group<Station> {
    let next = |index: usize| (index + rings) % (rings * length);
    let station = |index, all: Group<Station>| Station {
        next: all.at(next(index)),
        delay: delay(index / rings),
    };
    let all = sim.add_group("station", rings * length, station);
    (0..all.len())
        .for_each(|index| sim.link(all.at(index), all.at(next(index)), delay(index / rings)));
    all
}
