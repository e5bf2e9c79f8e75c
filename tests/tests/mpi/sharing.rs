//! Names of spawned objects, and constants, across ranks.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor_tests::sequential;

use super::{mpi, on_ranks, rank};

#[derive(Clone, Serialize, Deserialize)]
struct Range(f64);

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Fort;

#[sim_object(persist)]
impl Fort {
    #[handler]
    fn raise(&self, cx: &Context<Self>, enemy: Addr<Fort>) {
        cx.send(cx.spawn("sapper", Sapper).dig(enemy));
    }

    #[handler]
    fn fall(&self, cx: &Context<Self>) {
        cx.retire();
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Sapper;

#[sim_object(persist)]
impl Sapper {
    #[handler]
    fn dig(&self, cx: &Context<Self>, enemy: Addr<Fort>) {
        cx.send_every(cx.constant::<Range>().0, enemy.fall());
    }
}

fn siege(config: Config, range: f64) -> Simulation {
    let mut sim = Simulation::new(config);
    sim.register_value::<Range>("range");
    sim.add_constant(Range(range));
    let forts = ["east", "west"].map(|name| sim.add(name, Fort));
    (0..).zip(forts).for_each(|(worker, fort)| sim.place(fort, worker));
    sim.send_at(0.0, forts[1].raise(forts[0]));
    sim
}

#[test]
fn an_error_names_a_spawned_sender_on_another_rank() {
    on_ranks(2, |_| {
        let [expected, error] =
            [sequential(), mpi(1)].map(|config| siege(config, 2.0).run().wait().unwrap_err());
        assert!(expected.to_string().contains("from sapper;"), "{expected}");
        assert_eq!(error.to_string(), expected.to_string());
        assert_eq!(error.event(), Some(expected.event().unwrap()));
    });
}

#[test]
fn constants_are_checked_between_ranks_and_not_counted_for_each() {
    on_ranks(2, |folder| {
        let error = siege(mpi(1), 2.0 + rank() as f64).run().wait().unwrap_err();
        assert!(error.to_string().contains("differ in their constants"), "{error}");

        let (mut sim, file) = (siege(mpi(1), 2.0), folder.join("saved"));
        sim.run().until(1.0).checkpoint(&file).wait().unwrap();
        assert_eq!(sim.living::<Sapper>().len(), sim.rank());
        if sim.gather().unwrap() {
            assert_eq!(sim.living::<Sapper>().len(), 1);
            siege(sequential(), 2.0).resume(&file).unwrap();
        }
    });
}
