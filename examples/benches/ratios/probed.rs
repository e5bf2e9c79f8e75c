//! A model on which lazy cancellation wins: stragglers that change nothing.
//!
//! Jobs pass along pipelines of slow stages, each on one worker. Probers on the other worker look
//! at the first stages, which undoes those, and under aggressive cancellation all that followed.

use twactor::prelude::*;
use twactor_examples::phold::work;

use crate::workloads::Job;

const STAGES: usize = 16;

#[sim_object]
struct Stage {
    next: Option<Addr<Stage>>,
    jobs: u64,
}

#[sim_object]
impl Stage {
    #[handler]
    fn pass(&mut self, cx: &Context<Self>) {
        self.jobs += 1;
        work(1000);
        if let Some(next) = self.next {
            cx.send_in(0.001, next.pass());
        }
    }

    #[handler]
    fn look(&self) {}
}

#[sim_object]
struct Driver {
    own: Addr<Stage>,
    watched: Addr<Stage>,
}

#[sim_object]
impl Driver {
    #[init]
    fn start(&mut self, cx: &Context<Self>) {
        cx.send_every(1.0, self.own.pass());
        cx.send_every(1.0, cx.me().probe());
    }

    #[handler]
    fn probe(&mut self, cx: &Context<Self>) {
        cx.send_in(cx.rng().random_range(0.0..0.1), self.watched.look());
    }
}

pub fn on(config: Config) -> Job {
    Box::new(move || {
        let mut sim = Simulation::new(config.clone());
        let lines = [0, 1].map(|line| sim.reserve_group::<Stage>(format!("{line}/stage"), STAGES));
        for (line, stages) in lines.iter().enumerate() {
            for (index, stage) in stages.iter().enumerate() {
                sim.fill(stage, Stage { next: stages.iter().nth(index + 1), jobs: 0 });
            }
            sim.add(
                format!("{line}/driver"),
                Driver { own: stages.at(0), watched: lines[1 - line].at(0) },
            );
        }
        sim.run().until(5000.0).wait().expect("the model cannot fail");
        lines.iter().flat_map(Group::iter).map(|stage| sim.get(stage).jobs).sum()
    })
}
