//! A model on which lazy cancellation wins: stragglers that change nothing.
//!
//! Two pipelines of slow stages take turns, each on one worker. The last stage of each looks at the
//! first of the other just before that starts, and is always late. Aggressive cancellation then
//! undoes the whole pipeline, so the two cannot overlap. Lazy cancellation undoes one stage.

use twactor::prelude::*;
use twactor_examples::phold::work;

use crate::workloads::Job;

const STAGES: usize = 32;

#[sim_object]
struct Stage {
    next: Port,
    jobs: u64,
}

#[sim_object]
impl Stage {
    #[handler]
    fn start(&mut self, cx: &Context<Self>) {
        cx.send_every(1.0, cx.me().pass());
    }

    #[handler]
    fn pass(&mut self, cx: &Context<Self>) {
        self.jobs += 1;
        work(3000);
        cx.send_in(0.001, self.next.call(()));
    }

    #[handler]
    fn look(&self) {}
}

pub fn on(config: Config) -> Job {
    Box::new(move || {
        let mut sim = Simulation::new(config.clone());
        let lines = ["a/stage", "b/stage"].map(|name| sim.reserve_group::<Stage>(name, STAGES));
        for (line, stages) in lines.iter().enumerate() {
            for (index, stage) in stages.iter().enumerate() {
                let look = Port::to(lines[1 - line].at(0)).look();
                let next = stages.iter().nth(index + 1).map_or(look, |next| Port::to(next).pass());
                sim.fill(stage, Stage { next, jobs: 0 });
            }
            sim.send_at(line as f64 / 2.0, stages.at(0).start());
        }
        sim.run().until(1000.0).wait().expect("the model cannot fail");
        lines.iter().flat_map(Group::iter).map(|stage| sim.get(stage).jobs).sum()
    })
}
