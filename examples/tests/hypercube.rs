//! The hypercube network against queueing theory, against small worked cases, and on every engine.

use std::time::Duration;

use twactor::Costs;
use twactor::prelude::*;
use twactor_examples::hypercube::experiments::{FCFS, Predictions, Trial};
use twactor_examples::hypercube::{Class, Departures, Discipline, Hypercube};

const DISCIPLINES: [Discipline; 3] = [Discipline::Fcfs, Discipline::Priority, Discipline::Preempt];

fn sequential() -> Config {
    Config::new().seed(11).engine(Engine::Sequential)
}

fn on(engine: Engine) -> Config {
    sequential().engine(engine).workers(3).pinned(true)
}

fn cube(dimension: u32, density: u32, discipline: Discipline) -> Hypercube {
    Hypercube { dimension, density, discipline, ..Hypercube::default() }
}

fn run(cube: Hypercube, config: Config, end: f64) -> (Departures, Report) {
    let mut sim = Simulation::new(config);
    let nodes = cube.build(&mut sim).unwrap();
    let report = sim.run().until(end).wait().unwrap();
    (Departures::of(&sim, nodes), report)
}

/// With exponential service, all ways to spread the jobs over the links are equally likely.
fn theory(links: u64, jobs: u64) -> f64 {
    (links * jobs) as f64 / (jobs + links - 1) as f64
}

/// A count of 50,000 has a standard deviation of about 0.5%.
#[track_caller]
fn assert_near(count: u64, expected: f64, cube: Hypercube) {
    assert!((count as f64 / expected - 1.0).abs() < 0.015, "{count}, not {expected}: {cube:?}");
}

/// Exponential service has no memory, so neither the order of service nor a fresh start changes how
/// many jobs are at each link.
#[test]
fn throughput_matches_theory_under_every_discipline() {
    for discipline in DISCIPLINES {
        for (dimension, density) in [(1, 1), (3, 2), (4, 8)] {
            let cube = cube(dimension, density, discipline);
            let end = 50_000.0 / theory(cube.links(), cube.jobs());
            assert_near(run(cube, sequential(), end).0.total(), 50_000.0, cube);
        }
    }
}

#[test]
fn high_priority_jobs_that_preempt_move_as_if_alone() {
    let cube = Hypercube { high: 0.25, ..cube(3, 8, Discipline::Preempt) };
    let end = 50_000.0 / theory(cube.links(), cube.jobs() / 4);
    assert_near(run(cube, sequential(), end).0.high, 50_000.0, cube);
}

/// Two nodes each start with a high and a low job, and every service takes 1. Both links finish a
/// job at each whole time. With priorities, a high job always arrives just as the other leaves.
#[test]
fn priorities_starve_the_low_jobs_of_two_nodes_in_step() {
    for (discipline, (high, low)) in DISCIPLINES.into_iter().zip([(10, 10), (20, 0), (20, 0)]) {
        let cube = Hypercube { min_service: 1.0, ..cube(1, 2, discipline) };
        let departures = run(cube, sequential(), 10.5).0;
        assert_eq!(departures, Departures { high, low }, "{discipline:?}");
        assert_eq!(departures.throughput(10.0), 2.0);
    }
}

/// Two nodes each start with a low job, every service takes 1, and a high job joins the first node
/// at 0.5. Gives what the second node receives before 3.25.
fn arrivals_after_an_intruder(discipline: Discipline) -> Vec<(f64, Class)> {
    let mut sim = Simulation::new(sequential());
    let cube = Hypercube { high: 0.0, min_service: 1.0, ..cube(1, 1, discipline) };
    let nodes = cube.build(&mut sim).unwrap();
    sim.send_at(0.5, nodes.at(0).arrive(Class::High));
    let (mut arrivals, mut before) = (Vec::new(), Departures::default());
    for time in (0..=6).map(|halves| f64::from(halves) / 2.0) {
        sim.run().until(time + 0.25).wait().unwrap();
        let after = sim.get(nodes.at(1)).received;
        arrivals.extend((before.high..after.high).map(|_| (time, Class::High)));
        arrivals.extend((before.low..after.low).map(|_| (time, Class::Low)));
        before = after;
    }
    arrivals
}

#[test]
fn without_preemption_a_service_is_finished() {
    let expected = [(1.0, Class::Low), (2.0, Class::High), (3.0, Class::Low)];
    assert_eq!(arrivals_after_an_intruder(Discipline::Priority), expected);
}

/// Had the displaced job kept its first half, it would leave at 2.
#[test]
fn a_displaced_job_starts_afresh() {
    let expected = [(1.5, Class::High), (2.5, Class::Low)];
    assert_eq!(arrivals_after_an_intruder(Discipline::Preempt), expected);
}

#[test]
fn a_job_that_cannot_be_overtaken_takes_one_event_a_hop() {
    for (discipline, high) in DISCIPLINES.into_iter().zip([0.5, 1.0, 1.0]) {
        let cube = Hypercube { high, min_service: 0.25, ..cube(3, 4, discipline) };
        let (departures, report) = run(cube, sequential(), 50.0);
        assert_eq!(report.committed, cube.nodes() + departures.total(), "{discipline:?}");
        assert_eq!(cube.lookahead(), 0.25);
    }
}

/// Checks `config` against the sequential engine with no lookahead, with some, and with the many
/// ties of a constant service time. Gives its reports.
fn same_history(config: &Config) -> Vec<Report> {
    let shapes = DISCIPLINES.into_iter().flat_map(|discipline| {
        let cube = Hypercube { high: 0.3, state_bytes: 64, ..cube(4, 3, discipline) };
        [0.0, 0.1, 1.0].map(|min_service| Hypercube { min_service, ..cube })
    });
    let check = |cube| {
        let [expected, actual] = [sequential(), config.clone()].map(|on| run(cube, on, 25.0));
        let results = |(departures, report): &(Departures, Report)| {
            (*departures, report.time, report.committed, report.digest)
        };
        assert_eq!(results(&actual), results(&expected), "{cube:?} on {config:?}");
        actual.1
    };
    shapes.map(check).collect()
}

#[test]
fn optimistic_engines_give_the_sequential_history() {
    same_history(&on(Engine::TimeWarp));
    same_history(&on(Engine::Hierarchical));
    for schedule_seed in 0..3 {
        for report in same_history(&on(Engine::Chaos).schedule_seed(schedule_seed)) {
            assert!(report.rollbacks > 0, "{report}");
        }
    }
}

fn assert_conservative(config: &Config) -> Vec<Report> {
    let reports = same_history(config);
    for report in &reports {
        assert_eq!(report.rolled_back, 0, "{config:?}");
    }
    reports
}

#[test]
fn null_messages_give_the_sequential_history_without_rollback() {
    for has_table in [false, true] {
        let reports = assert_conservative(&on(Engine::NullMessage).blocking_table(has_table));
        assert!(reports.iter().any(|report| report.null_messages > 0));
    }
}

#[test]
fn deadlock_recovery_gives_the_sequential_history_without_rollback() {
    let unbounded = on(Engine::DeadlockRecovery);
    for config in [unbounded.clone().queue_limit(1), unbounded.clone().queue_limit(8), unbounded] {
        assert!(assert_conservative(&config).iter().any(|report| report.deadlocks > 0));
    }
}

#[test]
fn predictions_give_the_sequential_history_and_a_possible_speedup() {
    let given = Costs::new().event(Duration::from_micros(300));
    for engine in
        [Engine::TimeWarp, Engine::Hierarchical, Engine::NullMessage, Engine::DeadlockRecovery]
    {
        let is_conservative = matches!(engine, Engine::NullMessage | Engine::DeadlockRecovery);
        let check = if is_conservative { assert_conservative } else { same_history };
        let measured = on(Engine::Predict).predict(engine);
        // Measuring quiesces the workers in turns, and any that is ahead of GVT then goes back.
        same_history(&measured);
        for report in check(&measured.costs(given)) {
            let bound = report.critical_path_speedup.unwrap().min(3.0);
            assert!(report.predicted_speedup.is_some_and(|speedup| speedup <= bound), "{report}");
        }
    }
}

/// One processor never rolls back and sends no mail. Each event of 300 µs saves 25 words at 624 ns,
/// and each GVT adds 10 µs. A round opens after two events, and its news takes one more to arrive.
#[test]
fn one_butterfly_processor_loses_only_the_time_to_save_state() {
    let trial = Trial::at_scale(FCFS, 1, 1);
    let prediction = Predictions::run([trial]).unwrap().of(trial);
    assert!((prediction.speedup - 300.0 / (315.6 + 10.0 / 3.0)).abs() < 0.001, "{prediction:?}");
    assert_eq!(prediction.efficiency, 100.0);
}

#[test]
fn a_checkpoint_resumes_on_another_engine() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cube.checkpoint");
    for discipline in DISCIPLINES {
        let cube = Hypercube { min_service: 0.1, state_bytes: 16, ..cube(3, 4, discipline) };
        let (departures, whole) = run(cube, sequential(), 40.0);

        let mut first = Simulation::new(on(Engine::Chaos));
        cube.build(&mut first).unwrap();
        first.run().until(15.0).checkpoint(&path).wait().unwrap();

        for engine in [Engine::Sequential, Engine::TimeWarp, Engine::NullMessage] {
            let mut second = Simulation::new(on(engine));
            let nodes = cube.build(&mut second).unwrap();
            second.resume(&path).unwrap();
            assert_eq!(second.now(), 15.0);
            let resumed = second.run().until(40.0).wait().unwrap();
            assert_eq!(
                (Departures::of(&second, nodes), resumed.committed, resumed.digest),
                (departures, whole.committed, whole.digest),
                "{discipline:?} on {engine}"
            );
        }
    }
}

#[test]
fn a_shape_out_of_range_is_refused_by_the_name_of_its_flag() {
    let base = Hypercube::default();
    for (cube, expected) in [
        (Hypercube { dimension: 0, ..base }, "`--dimension` cannot be 0; give 1 to 16"),
        (Hypercube { dimension: 64, ..base }, "`--dimension` cannot be 64"),
        (Hypercube { density: 0, ..base }, "`--density` cannot be 0"),
        (Hypercube { density: 4097, ..base }, "`--density` cannot be 4097"),
        (Hypercube { high: f64::NAN, ..base }, "`--high` cannot be NaN"),
        (Hypercube { high: 1.5, ..base }, "`--high` cannot be 1.5"),
        (Hypercube { min_service: -0.1, ..base }, "`--min-service` cannot be -0.1"),
        (Hypercube { state_bytes: 65_537, ..base }, "`--state-bytes` cannot be 65537"),
        (Hypercube { dimension: 16, density: 65, ..base }, "lower `--dimension` or `--density`"),
        (Hypercube { dimension: 16, state_bytes: 4097, ..base }, "or `--state-bytes`"),
    ] {
        let error = cube.build(&mut Simulation::new(sequential())).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
