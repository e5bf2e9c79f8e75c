//! Predictions for models whose speedup can be worked out on paper.

use std::time::Duration;

use twactor::prelude::*;
use twactor::{Costs, ErrorKind};
use twactor_tests::{predicted, sequential};

use crate::support::*;

#[sim_object]
struct Runner(Addr<Runner>);

#[sim_object]
impl Runner {
    #[handler]
    fn carry(&mut self, cx: &Context<Self>) {
        cx.send_in(1.0, self.0.carry());
    }
}

/// Each of eight runners passes its baton `stride` places on, for 1,000 units of time.
fn relay_race(config: Config, batons: usize, stride: usize) -> Report {
    let mut sim = Simulation::new(config);
    let runners = sim.add_group("runner", 8, |index, all| Runner(all.at((index + stride) % 8)));
    runners.iter().take(batons).for_each(|runner| _ = sim.send_at(0.0, runner.carry()));
    sim.set_lookahead(1.0);
    run_until(&mut sim, 1000.0)
}

fn predict(workers: usize, costs: &str) -> Config {
    let costs = format!("event=1ms,snapshot=0,rollback=0,latency=0,message=0,gvt=0,line=0,{costs}");
    Config::new().engine(Engine::Predict).workers(workers).costs(costs.parse().unwrap())
}

#[track_caller]
fn assert_near(figure: Option<f64>, expected: f64) {
    assert!((figure.unwrap() / expected - 1.0).abs() < 0.01, "{figure:?} is not {expected}");
}

#[test]
fn independent_chains_gain_a_factor_for_each_core_up_to_their_number() {
    for (workers, expected) in [(1, 1.0), (2, 2.0), (4, 4.0), (8, 8.0), (64, 8.0)] {
        for engine in [Engine::TimeWarp, Engine::Hierarchical, Engine::NullMessage] {
            let report = relay_race(predict(workers, "gvt=0").predict(engine), 8, 0);
            assert_near(report.predicted_speedup, expected);
            assert_eq!((report.critical_path_speedup, report.efficiency), (Some(8.0), 1.0));
        }
    }
    // A snapshot that takes as long as its event halves that.
    assert_near(relay_race(predict(8, "snapshot=1ms"), 8, 0).predicted_speedup, 4.0);
}

#[test]
fn one_chain_gains_nothing_and_pays_for_every_hop() {
    for (costs, expected) in [("latency=0", 1.0), ("latency=3ms", 0.25), ("message=500us", 0.5)] {
        let report = relay_race(predict(8, costs), 1, 1);
        assert_near(report.predicted_speedup, expected);
        assert_eq!(report.critical_path_speedup, Some(1.0));
    }
}

#[test]
fn workers_pay_for_the_cache_lines_that_they_share() {
    let speedup = |workers, costs| relay_race(predict(workers, costs), 8, 0).predicted_speedup;
    // One worker fetches each line once. Eight take the tally of each round away from each other,
    // which makes a round of two events last at least 8 lines of 1 ms.
    assert_near(speedup(1, "line=1ms"), 1.0);
    assert!(speedup(8, "line=1ms").unwrap() < 8.0 / 2.0);
}

#[test]
fn more_workers_with_the_same_work_each_do_not_write_more_to_shared_memory() {
    let for_each_event = |workers: usize| {
        let mut sim = Simulation::new(predicted(Engine::TimeWarp, workers));
        let count = 32 * workers;
        let runners = sim.add_group("runner", count, |own, all| Runner(all.at((own + 1) % count)));
        runners.iter().for_each(|runner| _ = sim.send_at(0.0, runner.carry()));
        let counts = run_until(&mut sim, 200.0).contention.unwrap();
        assert!(counts.locks > 0 && counts.mail_batches > 0 && counts.events == 200 * count as u64);
        [counts.gvt_reports, counts.locks + counts.shared_writes]
            .map(|own| own as f64 / counts.events as f64)
    };
    let (few, many) = (for_each_event(2), for_each_event(64));
    assert!(many[0] < 1.1 * few[0] && many[1] < 1.1 * few[1], "{few:?} {many:?}");
}

#[test]
fn the_critical_path_is_the_models_own_whatever_is_rolled_back_or_measured() {
    let play = |config| Game::play(config, 16, &[30.0, 300.0]);
    let (game, hasty) = play(predict(5, "latency=7ms"));
    assert_eq!(game, play(sequential()).0);
    assert!(hasty.efficiency < 0.9 && hasty.rollbacks > 0 && hasty.rollbacks < hasty.rolled_back);
    assert!(hasty.predicted_speedup < hasty.critical_path_speedup);
    assert_eq!(hasty.predicted_speedup, play(predict(5, "latency=7ms")).1.predicted_speedup);

    let (same, measured) = play(Config::new().engine(Engine::Predict).workers(3));
    assert!(same == game && measured.predicted_speedup.unwrap() > 0.0);
    for other in [
        measured,
        play(predict(1, "gvt=0")).1,
        play(predict(4, "gvt=0").predict(Engine::Hierarchical)).1,
    ] {
        assert_eq!(other.critical_path_speedup, hasty.critical_path_speedup);
    }
    assert_eq!(play(sequential()).1.predicted_speedup, None);
}

#[test]
fn costs_parse_and_bad_ones_are_refused() {
    let expected =
        Costs::new().event(Duration::from_micros(300)).latency(Duration::from_nanos(2500));
    assert_eq!("event=0.3ms, latency = 2.5 us".parse::<Costs>().unwrap(), expected);
    for (text, remedy) in
        [("evnt=1s", "the costs are event"), ("event=3", "event=2.5us"), ("gvt=-1s", "gvt=2.5us")]
    {
        assert_mentions(text.parse::<Costs>().unwrap_err(), &[remedy]);
    }
    for (config, remedy) in [
        (predict(2, "event=0"), "at least 1 ns"),
        (predict(2, "gvt=0").predict(Engine::Chaos), "cannot be predicted"),
        (Config::new().queue_limit(0), "1 or more"),
    ] {
        assert_fails(&mut Simulation::new(config), ErrorKind::Setup, &[remedy]);
    }
}
