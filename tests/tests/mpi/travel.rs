//! What works of steps and branches across ranks, and the refusal of the rest.

use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::{Deserialize, Serialize};
use twactor::Trace;
use twactor::prelude::*;
use twactor_tests::sequential;

use super::{mpi, on_ranks};

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Walker;

#[sim_object(persist)]
impl Walker {
    #[init]
    async fn walk(&mut self, cx: &Context<Self>) {
        for _ in 0..20 {
            cx.sleep(cx.rng().exponential(1.0)).await;
        }
    }
}

#[test]
fn a_new_seed_works_on_a_cluster_and_steps_and_forks_are_refused() {
    on_ranks(2, |_| {
        let [(mut oracle, _), (mut sim, walker)] = [sequential(), mpi(1)].map(|config| {
            let mut sim = Simulation::new(config);
            let walker = sim.add_group("walker", 4, |_, _| Walker).at(0);
            sim.run().until(5.0).wait().unwrap();
            sim.reseed(3);
            (sim, walker)
        });
        let panic = catch_unwind(AssertUnwindSafe(|| sim.pending().count())).unwrap_err();
        let mut refusals = vec![*panic.downcast::<String>().unwrap()];
        let errors = [
            sim.step().err(),
            sim.run().events(1).wait().err(),
            sim.run().break_when(walker, |_| true).wait().err(),
            sim.run().inspect(|_| {}).wait().err(),
            sim.fork().err(),
            sim.edit(walker, |_| {}).err(),
            {
                sim.keep_past();
                sim.run().wait().err()
            },
        ];
        refusals.extend(errors.map(|error| error.unwrap().to_string()));
        assert!(
            refusals.iter().all(|text| text.contains("does not work under MPI")),
            "{refusals:#?}"
        );
        assert!(
            sim.run().log(Trace::to("log")).wait().unwrap_err().to_string().contains("`--log`")
        );
        assert_eq!(sim.run().wait().unwrap().digest, oracle.run().wait().unwrap().digest);
    });
}
