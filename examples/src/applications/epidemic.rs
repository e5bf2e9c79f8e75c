//! An endemic disease on a small-world network: a `Vec` in every state, and cancelled events.

use twactor::prelude::*;

use super::{Done, mix};

#[sim_object]
struct Person {
    people: Group<Person>,
    contacts: Vec<u32>,
    planned: Vec<EventId>,
    immune_until: f64,
    infections: u32,
}

#[sim_object]
impl Person {
    #[handler]
    fn expose(&mut self, cx: &Context<Self>) {
        if cx.now() < self.immune_until {
            return;
        }
        self.infections += 1;
        let ill = cx.rng().gamma(4.0, 1.5);
        self.immune_until = cx.now() + ill + cx.rng().exponential(20.0);
        for &contact in &self.contacts {
            let after = cx.rng().exponential(12.0);
            if after < ill {
                self.planned.push(cx.send_in(after, self.people.at(contact as usize).expose()));
            }
        }
        cx.send_in(cx.rng().exponential(8.0).min(ill), cx.me().isolate());
    }

    #[handler]
    fn isolate(&mut self, cx: &Context<Self>) {
        self.planned.drain(..).for_each(|id| cx.cancel(id));
    }
}

pub fn epidemic(config: Config) -> Done {
    const PEOPLE: usize = 50_000;
    let mut sim = Simulation::new(config);
    let people = sim.add_group("person", PEOPLE, |index, people| {
        let mut hash = index as u64;
        let contacts = (0..12)
            .map(|_| {
                if mix(&mut hash).is_multiple_of(10) {
                    mix(&mut hash) as usize
                } else {
                    index + PEOPLE - 50 + mix(&mut hash) as usize % 101
                }
            })
            .map(|other| (other % PEOPLE) as u32)
            .collect();
        Person { people, contacts, planned: Vec::new(), immune_until: 0.0, infections: 0 }
    });
    (0..PEOPLE).step_by(50).for_each(|index| _ = sim.send_at(0.0, people.at(index).expose()));
    let report = sim.run().until(200.0).wait().unwrap();
    Done { work: people.iter().map(|person| u64::from(sim.get(person).infections)).sum(), report }
}
