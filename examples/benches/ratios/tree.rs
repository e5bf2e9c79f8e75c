//! PHOLD in four subtrees, with a chosen share of traffic between them.

use twactor::prelude::*;

use crate::workloads::Job;

const SITES: usize = 4;
const DESKS: usize = 1024;

#[sim_object]
struct Desk {
    own: Group<Desk>,
    sites: [Group<Desk>; SITES],
    between: f64,
}

#[sim_object]
impl Desk {
    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        self.pass(cx);
    }

    #[handler]
    fn pass(&mut self, cx: &Context<Self>) {
        let mut rng = cx.rng();
        let site = if rng.random_bool(self.between) {
            self.sites[rng.random_range(0..SITES)]
        } else {
            self.own
        };
        twactor_examples::phold::work(100);
        cx.send_in(rng.exponential(1.0), site.at(rng.random_range(0..DESKS)).pass());
    }
}

/// The share `between` of the events goes to a site that is drawn at random.
pub fn on(config: Config, between: f64) -> Job {
    Box::new(move || {
        let mut sim = Simulation::new(config.clone());
        let sites =
            std::array::from_fn(|site| sim.reserve_group(format!("site {site}/desk"), DESKS));
        for own in sites {
            own.iter().for_each(|desk| sim.fill(desk, Desk { own, sites, between }));
        }
        sim.run().until(200.0).wait().expect("a desk cannot fail").committed
    })
}
