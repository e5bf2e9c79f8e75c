//! The rows that compare engines.

use twactor::prelude::*;

use crate::rows::Rows;
use crate::tree;
use crate::workloads::{Job, STANDARD, Workload, office, phold, rate, sequential, workers};

fn on(engine: Engine, count: usize) -> Config {
    workers(count).engine(engine)
}

impl Rows {
    fn against_sequential(
        &mut self,
        workload: &str,
        name: &str,
        config: Config,
        job: impl Fn(Config) -> Job,
    ) {
        self.add(workload, &format!("{name} / sequential"), job(config), job(sequential()));
    }

    pub fn hierarchy(&mut self) {
        let [time_warp, hierarchical] = [Engine::TimeWarp, Engine::Hierarchical];
        self.against_sequential(
            "speed: office, 4 copies",
            "2 hierarchical",
            on(hierarchical, 2),
            office,
        );
        for (between, count) in
            [(0.0, 2), (0.001, 2), (0.01, 2), (0.1, 2), (1.0, 2), (0.01, 1), (0.01, 4)]
        {
            for engine in [time_warp, hierarchical] {
                let (name, config) = (format!("{count} {engine}"), on(engine, count).pinned(true));
                self.against_sequential(
                    &format!("tree: {between} between"),
                    &name,
                    config,
                    |config| tree::on(config, between),
                );
            }
        }
        for (interval, count) in [(0.01, 8), (0.1, 8), (1.0, 8), (0.1, 1), (0.1, 2), (0.1, 32)] {
            let config =
                on(hierarchical, 2).rollback_interval(interval).rollback_checkpoints(count);
            let name = format!("{count} checkpoints of {interval}");
            self.against_sequential("tree: 0.01 between", &name, config, |config| {
                tree::on(config, 0.01)
            });
        }
    }

    pub fn engines(&mut self) {
        let workloads: [(&str, Workload); 4] = [
            ("lookahead 0.1", phold(8192, 1, 0.25, 0.1, 200.0, 0)),
            ("lookahead 0.1, 2 us", phold(8192, 1, 0.25, 0.1, 20.0, 1000)),
            ("lookahead 0.001", phold(8192, 1, 0.25, 0.001, 100.0, 0)),
            ("no lookahead, 2 us", phold(8192, 1, 0.25, 0.0, 10.0, 1000)),
        ];
        for (name, workload) in workloads {
            for engine in [
                Engine::TimeWarp,
                Engine::Hierarchical,
                Engine::NullMessage,
                Engine::DeadlockRecovery,
            ] {
                let (name, engine, config) =
                    (format!("engine: {name}"), format!("2 {engine}"), on(engine, 2));
                self.against_sequential(&name, &engine, config, |config| {
                    workload.declaring(config)
                });
            }
        }
        if cfg!(feature = "mpi") {
            let bare = STANDARD.bare();
            self.add_sides(
                "speed: standard",
                "2 ranks / bare loop",
                [Box::new(crate::ranks::standard_on_two), Box::new(move || rate(&bare))],
            );
        }
    }
}
